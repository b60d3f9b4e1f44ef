"""What a planner should know about an instance before trusting a plan for it."""

import numpy as np

from cjko.errors import amount, count, listing
from cjko.model.instance import Flags, Floats, Instance
from cjko.model.openings import row_name
from cjko.model.rules import rules_of
from cjko.model.supply import inbound_lanes

FAR = 6.0  # Holiday weeks in real histories lie up to 3 times as far from the median as three quarters of the rest.
# As multiples of the spread.
TINY_RADIUS = 0.01
HUGE_RADIUS = 5.0


def sizes_of(instance: Instance) -> str:
    sizes = [
        (len(set(instance.sites)), "site"),
        (len(set(instance.customers)), "customer"),
        (instance.periods, "period"),
        (len(instance.demand), "scenario"),
    ]
    return ", ".join(count(*size) for size in sizes)


def describe(instance: Instance) -> list[str]:
    scope = "in each period" if instance.coverage_per == "period" else "over the horizon"
    return [
        f"{instance.name}: {sizes_of(instance)}. "
        f"Coverage {instance.coverage:g} {scope}, reliability {instance.reliability:g}.",
        *_forecast(instance),
        *instance.notes,
        *(line for rule in rules_of(instance) for line in rule.described(instance)),
    ]


def _forecast(instance: Instance) -> list[str]:
    mean = instance.demand.mean(axis=0)
    if instance.forecast is None or not mean.any():
        return []
    levels = [f"{level:.3g}" for level in mean @ instance.forecast / mean.sum()]
    return [f"Forecast: total demand by period is {listing(levels, 12)} times the history's."]


def data_warnings(instance: Instance) -> list[str]:
    warnings = []
    cut_off = np.isinf(instance.transport_cost).all(axis=(1, 2)) & (np.array(instance.status) != "closed")
    if names := [f'"{row_name(instance, int(site))}"' for site in np.flatnonzero(cut_off)]:
        warnings.append(f"No usable lanes lead from {listing(names)}, so no customer can be served from there.")
    if instance.suppliers:
        unreached = ~inbound_lanes(instance).any(axis=(0, 2, 3)) & (np.array(instance.status) != "closed")
        if names := [f'"{row_name(instance, int(site))}"' for site in np.flatnonzero(unreached)]:
            warnings.append(f"No supplier reaches {listing(names)}, so no customer can be served from there.")
    falling = (np.diff(instance.capacity, axis=1) < 0).any(axis=1)
    if names := [f'"{row_name(instance, int(site))}"' for site in np.flatnonzero(falling)]:
        warnings.append(
            f"The capacity of {listing(names)} falls. Stock never does, so that limits earlier periods too."
        )
    if labels := [instance.scenarios[scenario] for scenario in np.flatnonzero(outliers(instance.demand))]:
        warnings.append(
            f"Far outside the rest: {count(len(labels), 'scenario')} ({listing(labels, 10)}). "
            "A few extreme scenarios decide the plan, so check that they are real."
        )
    return warnings


def outliers(demand: Floats) -> Flags:
    """Scenarios that are far off as a whole, in one customer, or by being all but empty."""
    if len(demand) < 8:
        return np.zeros(len(demand), dtype=bool)
    low, median, high = np.quantile(demand, [0.1, 0.5, 0.9], axis=0)
    distances = np.linalg.norm(demand - median, axis=1)
    totals = demand.sum(axis=1)
    usual = max(float(np.quantile(distances, 0.75)), 0.05 * float(np.linalg.norm(median)))
    spikes = (demand > 10 * high) & (low > 0) & (demand - median > usual)
    return (distances > FAR * usual) & (usual > 0) | spikes.any(axis=1) | (totals < 0.1 * np.quantile(totals, 0.1))


def spread(demand: Floats) -> float:
    """The scale for a radius: the root mean square of the customers' standard deviations.

    A history without variation gets a tenth of its typical demand.
    """
    typical = float(np.sqrt((demand**2).mean()))
    varying = float(np.sqrt(demand.var(axis=0).mean()))
    return varying if varying > 1e-9 * typical else 0.1 * typical


def radius_warning(scale: float, radius: float) -> str | None:
    """`scale` is the spread of the demand."""
    if radius == 0 or scale == 0 or TINY_RADIUS <= radius / scale <= HUGE_RADIUS:
        return None
    verdict = "tiny" if radius < scale else "huge"
    effect = "it protects against almost nothing" if radius < scale else "plans will be needlessly dear or impossible"
    return (
        f"The radius {amount(radius)} is {verdict} beside the spread of demand, {amount(scale)} per customer, "
        f"so {effect}. Try radius={float(f'{0.25 * scale:.2g}'):.12g}, or let `cjko calibrate` choose."
    )
