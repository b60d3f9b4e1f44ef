"""The judgement of a plan: its exact worst cases, and every constraint that it breaks."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cjko.errors import InputError, amount
from cjko.model.ball import DEFAULT_STEPS, Ball
from cjko.model.instance import Instance, allowance
from cjko.model.openings import number_violations, row_name, status_violations
from cjko.model.plan import Plan, UsedSlots, check_fit, first_stage_cost, is_open, transport_rates, used_slots
from cjko.model.worst_cost import Pieces, cost_pieces, worst_case_cost
from cjko.model.worst_reliability import TOLERANCE, worst_case_reliability

PRECISION = 1e-14


@dataclass(frozen=True)
class Certificate:
    """What a plan costs and guarantees against every demand distribution within `radius` of the history."""

    radius: float
    objective: float
    first_stage_cost: float
    second_stage_cost: float
    worst_case_reliability: float
    certified: bool
    violations: tuple[str, ...]


def certify(
    instance: Instance,
    plan: Plan,
    radius: float | None = None,
    *,
    epsilon: float | None = None,
    steps: int = DEFAULT_STEPS,
) -> Certificate:
    """Judge a plan by closed formulas, at `radius` or at steps·√epsilon. It is certified if it breaks nothing."""
    if not isinstance(instance, Instance) or not isinstance(plan, Plan):
        raise InputError("certify takes an Instance, then a Plan.")
    if radius is None and epsilon is None:
        raise InputError("Give the radius at which to certify the plan, or epsilon.")
    radius = Ball.of(epsilon, radius, steps).radius
    check_fit(instance, plan)
    slots = used_slots(instance, plan)
    first_stage = first_stage_cost(instance, plan)
    second_stage, _ = worst_case_cost(plan_pieces(instance, slots), np.array(instance.demand), radius, PRECISION)
    reliability = worst_case_reliability(slots, instance.demand, radius)
    violations = (
        *status_violations(instance, plan.opens),
        *decision_violations(instance, plan),
        *_stock_violations(instance, plan),
        *_share_violations(instance, plan),
        *_reliability_violations(instance, reliability, radius),
    )
    objective = first_stage + second_stage
    return Certificate(radius, objective, first_stage, second_stage, reliability, not violations, violations)


def plan_pieces(instance: Instance, slots: UsedSlots) -> Pieces:
    # Copies, so that read-only or strided arrays never make Numba compile a second version.
    arrays = (transport_rates(instance, slots), instance.shortage_penalty, slots.shares, slots.stock)
    return cost_pieces(*(np.array(array, order="C") for array in arrays))


def decision_violations(instance: Instance, plan: Plan) -> Iterator[str]:
    """Those of the number of sites, of one size for each, and of single sourcing."""
    yield from number_violations(instance, plan.opens)
    if not instance.single_source:
        return
    by_period = instance.coverage_per == "period"
    served = plan.shares > 0
    sources = served.sum(axis=0) if by_period else served.sum(axis=(0, 2))[:, None]
    for i, t in np.argwhere(sources > 1):
        where = f"sites in period {t + 1}" if by_period and instance.periods > 1 else "sites"
        where = "sites or periods" if not by_period and instance.periods > 1 else where
        yield f'Customer "{instance.customers[i]}" is split over {sources[i, t]} {where}, and single_source allows one.'


def _stock_violations(instance: Instance, plan: Plan) -> Iterator[str]:
    stock = plan.stock
    opened = is_open(plan.opens, instance.periods)
    before = np.column_stack([np.zeros(len(stock)), stock[:, :-1]])
    for broken, fault in [
        (stock < 0, "which is negative"),
        (~opened & (stock > 0), "when it is not open"),
        (opened & (stock > instance.capacity), "above its capacity of {capacity}"),
        ((stock >= 0) & (stock < before), "down from {before}, and stock may never fall"),
        ((stock % 1 != 0) & instance.integer_stock, "which is not a whole number"),
    ]:
        for j, t in np.argwhere(broken):
            detail = fault.format(capacity=amount(instance.capacity[j, t]), before=amount(before[j, t]))
            yield f'Site "{row_name(instance, j)}" has a stock of {stock[j, t]:,.12g} in period {t + 1}, {detail}.'


def _share_violations(instance: Instance, plan: Plan) -> Iterator[str]:
    served = plan.shares > 0
    for broken, fault in [
        (plan.shares < 0, "with a negative share"),
        (served & np.isinf(instance.transport_cost), "on a lane that cannot be used"),
        (served & ~is_open(plan.opens, instance.periods)[:, None, :], "when it is not open"),
    ]:
        for j, i, t in np.argwhere(broken) if broken.any() else ():
            yield f'Site "{row_name(instance, j)}" serves "{instance.customers[i]}" in period {t + 1} {fault}.'
    by_period = instance.coverage_per == "period"
    covered = plan.shares.sum(axis=0) if by_period else plan.shares.sum(axis=(0, 2))[:, None]
    for i, t in np.argwhere((covered < instance.coverage - TOLERANCE) | (covered > 1 + TOLERANCE)):
        when = f" in period {t + 1}" if by_period else ""
        limit = "above 1" if covered[i, t] > 1 else f"below the coverage of {instance.coverage:g}"
        yield f'The shares of customer "{instance.customers[i]}"{when} add up to {covered[i, t]:.10g}, {limit}.'


def _reliability_violations(instance: Instance, reliability: float, radius: float) -> Iterator[str]:
    if reliability < instance.reliability - TOLERANCE:
        yield f"The worst-case reliability is {reliability:.6g}, below the required {instance.reliability:g}."
    elif radius > 0 and allowance(instance) == 0:
        yield "Reliability 1 is impossible with a positive radius."
