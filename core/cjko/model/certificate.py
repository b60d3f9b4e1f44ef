"""The judgement of a plan: its exact worst cases, and every constraint that it breaks."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cjko.errors import InputError
from cjko.model import rules
from cjko.model.ball import DEFAULT_STEPS, Ball
from cjko.model.instance import Instance, allowance
from cjko.model.plan import Plan, UsedSlots, check_fit, first_stage_cost, guarded_slots, transport_rates, used_slots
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
    guarded = guarded_slots(instance, plan) if instance.suppliers else slots
    reliability = worst_case_reliability(guarded, instance.demand, radius)
    violations = (*rules.violations(instance, plan), *_reliability_violations(instance, reliability, radius))
    objective = first_stage + second_stage
    return Certificate(radius, objective, first_stage, second_stage, reliability, not violations, violations)


def plan_pieces(instance: Instance, slots: UsedSlots) -> Pieces:
    # Copies, so that read-only or strided arrays never make Numba compile a second version.
    arrays = (transport_rates(instance, slots), instance.shortage_penalty, slots.shares, slots.stock)
    return cost_pieces(*(np.array(array, order="C") for array in arrays))


def _reliability_violations(instance: Instance, reliability: float, radius: float) -> Iterator[str]:
    if reliability < instance.reliability - TOLERANCE:
        yield f"The worst-case reliability is {reliability:.6g}, below the required {instance.reliability:g}."
    elif radius > 0 and allowance(instance) == 0:
        yield "Reliability 1 is impossible with a positive radius."
