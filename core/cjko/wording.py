"""A plan's judgement in words, the same in a terminal, a report and a notebook."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from cjko.errors import amount, count, listing
from cjko.model.certificate import Certificate
from cjko.model.dates import PER_YEAR
from cjko.model.deliveries import supplier_uses
from cjko.model.distances import haul
from cjko.model.instance import Instance, product_count, product_names
from cjko.model.openings import row_name
from cjko.model.plan import Plan, stock_by_product
from cjko.model.replay import Replay
from cjko.model.usage import FULL, capacity_used, counts_space, penalty_is_idle, split_customers
from cjko.model.worst_reliability import TOLERANCE

Table = tuple[list[str], list[list[str]]]  # A header, and rows.

_MOST_NAMES = 6
LOOSE_GAP = 0.01  # Above it, the gap says more about the bound than about the plan.
LOOSE_BOUND = "The bound may be loose, so the plan may be much nearer the optimum than the gap shows."


def certificate_lines(instance: Instance, certificate: Certificate) -> list[str]:
    verdict = "Certified" if certificate.certified else "Not certified"
    first_stage = priced(instance, certificate.first_stage_cost)
    second_stage = priced(instance, certificate.second_stage_cost)
    in_a_year = yearly(instance, certificate.objective)
    return [
        f"{verdict} for {instance.name} at radius {amount(certificate.radius)}.",
        f"Worst-case cost: {per_period(instance, certificate.objective)} = {first_stage} to open and stock "
        f"+ {second_stage} for transport and penalties.",
        *([f"That is {in_a_year}."] if in_a_year else []),
        f"Worst-case reliability: {percent(certificate.worst_case_reliability)}, "
        f"against a target of {percent(instance.reliability)}.",
    ]


def bound_lines(bound: float | None, gap: float | None, instance: Instance | None = None) -> list[str]:
    """Nothing without a gap, since only then does the bound hold for every certified plan."""
    if bound is None or gap is None:
        return []
    least = with_unit(instance, at_least(bound)) if instance else at_least(bound)
    proven = f"Proven bound: no certified plan costs less than {least}, so the gap is {gap:.2%}."
    return [proven, LOOSE_BOUND] if gap > LOOSE_GAP else [proven]


def penalty_lines(instance: Instance, plan: Plan, certificate: Certificate) -> list[str]:
    if not penalty_is_idle(instance, plan, certificate):
        return []
    return [
        "shortage_penalty has no effect on this plan's cost: it prices only a shortfall that one customer causes "
        "alone. To run short less often, raise reliability."
    ]


def replay_lines(instance: Instance, test: Replay | None) -> list[str]:
    if test is None:
        return []
    return [
        f"On {count(test.scenarios, 'test scenario')}: {percent(test.reliability)} fully met, "
        f"fill rate {percent(test.fill_rate)}, mean cost {per_period(instance, test.cost)}.",
        *below_target(test.reliability, instance.reliability),
    ]


def below_target(tested: float | None, target: float, margin: str = "radius") -> list[str]:
    """A sentence for a plan that did worse on test demand than it should."""
    if tested is None or reaches(tested, target):
        return []
    return [f"That is below the target of {percent(target)}. Unless it is chance, it calls for a larger {margin}."]


def reaches(reliability: float, target: float) -> bool:
    return reliability >= target - TOLERANCE


def distance_lines(instance: Instance, plan: Plan) -> list[str]:
    if (found := haul(instance, plan)) is None:
        return []
    shares: dict[float, str] = {}
    for distance, share in found.within.items():
        if percent(share) not in shares.values() or distance == instance.service_km:
            shares[distance] = percent(share)
    bands = ", ".join(f"{share} within {km(distance)}" for distance, share in shares.items())
    lines = [
        f"Goods travel {km(found.mean)} to a customer on average, and {km(found.longest)} at most.",
        f"Of the demand, {bands.replace(' within', ' is served within', 1)}.",
    ]
    if found.unknown > TOLERANCE:
        lines.append(f"That leaves out the {share_of(found.unknown)} that goes on lanes of unknown length.")
    return lines


def full_lines(instance: Instance, plan: Plan) -> list[str]:
    """The sites, their limits for one product, and the suppliers that have next to no room left."""
    lines = _full_site_lines(instance, plan)
    if instance.product_capacity is not None:
        stock = stock_by_product(instance, plan)[:, :, -1]
        products = product_names(instance)
        full = np.argwhere((stock > 0) & (stock >= FULL * instance.product_capacity)).tolist()
        if names := [f"{row_name(instance, row)} ({products[product]})" for row, product in full]:
            lines.append(f"At {'its' if len(names) == 1 else 'their'} limit for one product: {in_words(names)}.")
    busy = [use for use in supplier_uses(instance, plan) if use.sites and use.peak_load >= FULL * use.capacity]
    names = [instance.suppliers[use.supplier] for use in busy]
    if len(names) == 1:
        lines.append(f"At its peak, supplier {names[0]} sends {FULL:.0%} or more of what it can.")
    elif names:
        lines.append(f"At their peaks, the suppliers {in_words(names)} send {FULL:.0%} or more of what they can.")
    return lines


def _full_site_lines(instance: Instance, plan: Plan) -> list[str]:
    used = capacity_used(instance, plan)
    rows = [row for row, share in enumerate(used) if share >= FULL]
    if not rows:
        return []
    names = in_words([row_name(instance, row) for row in rows])
    opened = int((plan.opens > 0).sum())
    least = math.floor(round(100 * used[rows].min(), 1))
    held = "all that fits" if least >= 100 else f"{least}%{' or more' if len(rows) > 1 else ''} of what fits"
    if len(rows) == 1:
        return [f"{names} is full: it holds {held}."]
    if len(rows) < opened:
        return [f"{len(rows):,} of the {opened:,} sites are full, and hold {held}: {names}."]
    every = "Both" if opened == 2 else f"All {opened:,}"
    return [f"{every} sites are full: each holds {held}. More stock would soon need more space."]


def split_lines(instance: Instance, plan: Plan) -> list[str]:
    split = split_customers(instance, plan)
    if not split:
        return []
    customers = count(len(set(instance.customers)), "customer")
    if product_count(instance) > 1:
        verb = "gets" if len(split) == 1 else "get"
        return [f"{len(split):,} of the {customers} {verb} the same product from several sites."]
    return [f"{len(split):,} of the {customers} {'is' if len(split) == 1 else 'are'} split between sites."]


def space_lines(instance: Instance) -> list[str]:
    if instance.product_space is None or not counts_space(instance):
        return []
    sizes = zip(product_names(instance), instance.product_space.tolist(), strict=True)
    taken = in_words([f"{amount(space)} for {product}" for product, space in sizes])
    return [f"Stock and loads are in units of space, of which one unit of a product takes {taken}."]


def units(quantity: float) -> str:
    """No more digits than a planner would read."""
    if quantity >= 100:
        return f"{quantity:,.0f}"
    return amount(float(f"{quantity:.3g}"))


def sources(shares: Mapping[str, float]) -> str:
    """Such as "Novara (83.6%), Imola (16.4%)", or just the name of a site that serves it all."""
    if list(shares.values()) == [1.0]:
        return next(iter(shares))
    named = zip(shares, percents(list(shares.values())), strict=True)
    return ", ".join(f"{name} ({share})" for name, share in named) or "nowhere"


def in_words(names: Sequence[str]) -> str:
    """Such as "Ash, Birch and Cedar"."""
    if len(names) < 2 or len(names) > _MOST_NAMES + 1:  # One more name is no longer than "and 1 more".
        return listing(names, _MOST_NAMES)
    return f"{', '.join(names[:-1])} and {names[-1]}"


def money(value: float | None, like: float | None = None) -> str:
    """Five digits or so, whatever the currency. Figures that are added up take their decimals from one `like` them."""
    if value is None:
        return "–"
    return f"{value:z,.{_decimals(value if like is None else like)}f}"


def priced(instance: Instance, value: float) -> str:
    """Such as "€5,669.0" or "5,669.0 CHF"."""
    return _in_currency(instance, money(value))


def per_period(instance: Instance, value: float) -> str:
    """Such as "€5,669.0 per week"."""
    return with_unit(instance, money(value))


def with_unit(instance: Instance, figure: str) -> str:
    return f"{_in_currency(instance, figure)} {period_words(instance)}".rstrip()


def yearly(instance: Instance, value: float) -> str | None:
    """Such as "€295,800 per year". None if the period is unknown, or is a year already."""
    if (times := times_a_year(instance)) is None:
        return None
    return f"{priced(instance, times * value)} {period_words(instance, 'year')}"


def times_a_year(instance: Instance) -> float | None:
    if instance.scenario_length in (None, "year"):
        return None
    return PER_YEAR[instance.scenario_length]


def period_words(instance: Instance, length: str | None = None, summed: bool = True) -> str:
    """The cost of a plan with several periods is that of one scenario in each of them, `summed`."""
    if instance.scenario_length is None:
        return ""
    words = f"per {length or instance.scenario_length}"
    if summed and instance.periods > 1:
        words += f" summed over the {instance.periods} periods"
    return words


def money_unit(instance: Instance, length: str | None = None, summed: bool = True) -> str:
    """For the head of a table, such as "€ per week"."""
    return f"{instance.currency or ''} {period_words(instance, length, summed)}".strip()


def titled(title: str, instance: Instance, summed: bool = True) -> str:
    """Such as "cost (€ per week)"."""
    unit = money_unit(instance, summed=summed)
    return f"{title} ({unit})" if unit else title


def _in_currency(instance: Instance, figure: str) -> str:
    if not instance.currency:
        return figure
    if instance.currency[-1].isalpha() or instance.currency[-1] == ".":
        return f"{figure} {instance.currency}"
    return f"{instance.currency}{figure}"


def km(distance: float) -> str:
    return f"{distance:,.0f} km" if distance >= 100 else f"{distance:.3g} km"


def at_least(bound: float | None) -> str:
    """A bound as money, rounded down so that what is shown is still a bound."""
    if bound is None:
        return "–"
    scale = 10 ** _decimals(bound)
    return money(math.floor(bound * scale) / scale)


def percent(value: float | None) -> str:
    """Never rounded up to 100%, which would be a promise."""
    if value is None:
        return "–"
    return "99.9%" if 0.999 < value < 1 - 1e-12 else f"{value:.1%}"


def share_of(share: float) -> str:
    """Like `percent`, and never rounded down to nothing."""
    return "<0.1%" if 0 < share < 0.0005 else percent(share)


def change(share: float) -> str:
    """Such as "+1.2%". One too small to show has no sign."""
    return "0.0%" if abs(share) < 0.0005 else f"{share:+.1%}"


def percents(shares: Sequence[float]) -> list[str]:
    """To a tenth of a percent, rounded so that they add up to their total."""
    return [f"{tenths / 10:.1f}%" if tenths else "<0.1%" for tenths in _apportioned(shares, 1000)]


def money_parts(costs: Sequence[float], like: float | None = None) -> list[str]:
    """Rounded so that they add up to their total, as that is shown with its own decimals or those of one `like` it."""
    like = sum(costs) if like is None else like
    scale = 10 ** _decimals(like)
    return [money(steps / scale, like=like) for steps in _apportioned(costs, scale)]


def _apportioned(values: Sequence[float], scale: int) -> list[int]:
    """The values times the scale, as whole numbers. Those with the largest remainders are rounded up."""
    steps = [math.floor(scale * value) for value in values]
    by_remainder = sorted(range(len(values)), key=lambda at: steps[at] - scale * values[at])
    for at in by_remainder[: round(scale * sum(values)) - sum(steps)]:
        steps[at] += 1
    return steps


def _decimals(value: float) -> int:
    decimals = 4 - math.floor(math.log10(abs(value))) if value else 0
    return min(max(decimals, 0), 2 if abs(value) >= 1 else 12)
