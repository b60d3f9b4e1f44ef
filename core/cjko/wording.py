"""A plan's judgement in words, the same in a terminal, a report and a notebook."""

import math

from cjko.errors import amount, count
from cjko.model.certificate import Certificate
from cjko.model.instance import Instance
from cjko.model.openings import row_name
from cjko.model.plan import Plan
from cjko.model.replay import Replay
from cjko.model.usage import penalty_is_idle
from cjko.model.worst_reliability import TOLERANCE

LOOSE_GAP = 0.01  # Above it, the gap says more about the bound than about the plan.
LOOSE_BOUND = "The bound may be loose, so the plan may be much nearer the optimum than the gap shows."


def certificate_lines(instance: Instance, certificate: Certificate) -> list[str]:
    verdict = "Certified" if certificate.certified else "Not certified"
    return [
        f"{verdict} for {instance.name} at radius {amount(certificate.radius)}.",
        f"Worst-case cost: {money(certificate.objective)} = {money(certificate.first_stage_cost)} to open and stock "
        f"+ {money(certificate.second_stage_cost)} for transport and penalties.",
        f"Worst-case reliability: {percent(certificate.worst_case_reliability)}, "
        f"against a target of {percent(instance.reliability)}.",
    ]


def bound_lines(bound: float | None, gap: float | None) -> list[str]:
    """Nothing without a gap, since only then does the bound hold for every certified plan."""
    if bound is None or gap is None:
        return []
    proven = f"Proven bound: no certified plan costs less than {at_least(bound)}, so the gap is {gap:.2%}."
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
        f"fill rate {percent(test.fill_rate)}, mean cost {money(test.cost)}.",
        *below_target(test.reliability, instance.reliability),
    ]


def below_target(tested: float | None, target: float) -> list[str]:
    """A sentence for a plan that did worse on test demand than it should."""
    if tested is None or reaches(tested, target):
        return []
    return [f"That is below the target of {percent(target)}. Unless it is chance, it calls for a larger radius."]


def reaches(reliability: float, target: float) -> bool:
    return reliability >= target - TOLERANCE


def open_sites(instance: Instance, plan: Plan) -> tuple[list[str], list[list[str]]]:
    """The header and the rows of a table of the open sites and their stock."""
    staged = instance.periods > 1
    header = ["site", "stock"]
    if staged:
        header = ["site", "opens in period", *(f"stock {period + 1}" for period in range(instance.periods))]
    rows = []
    for row, (opens, stock) in enumerate(zip(plan.opens, plan.stock, strict=True)):
        if opens:
            rows.append([row_name(instance, row), *([str(opens)] if staged else []), *map(amount, stock)])
    return header, rows


def money(value: float | None) -> str:
    """Five digits or so, whatever the currency."""
    return "–" if value is None else f"{value:,.{_decimals(value)}f}"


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


def _decimals(value: float) -> int:
    decimals = 4 - math.floor(math.log10(abs(value))) if value else 0
    return min(max(decimals, 0), 2 if abs(value) >= 1 else 12)
