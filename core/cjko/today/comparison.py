"""A plan beside today's network: what it saves, on what, and how far the two can be compared."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cjko.model.certificate import Certificate, certify
from cjko.model.instance import Instance, column_names, product_names
from cjko.model.plan import Plan, by_product
from cjko.model.replay import replay
from cjko.model.rules import rules_of
from cjko.model.rules.coverage import Coverage
from cjko.model.rules.lanes import Lanes
from cjko.model.rules.suppliers import Suppliers
from cjko.model.usage import COST_PARTS, cost_parts
from cjko.model.worst_reliability import TOLERANCE
from cjko.today.network import Move, moves, todays_plan

TIE = 1e-6  # Costs that differ by a smaller share are the same.


class CostPart(NamedTuple):
    """What one part of the cost, such as transport, comes to today and under the plan."""

    name: str
    today: float
    planned: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Today:
    """Today's network, judged like the plan that it is set beside.

    Attributes:
        plan, certificate: Its own, with the cheapest stock that is certified, or as much of that as fits.
        saving: By how much the other plan is cheaper. It is 0 in a tie, and negative if that plan is dearer.
        met, planned_met: The share of the history that each fully meets.
        broken: The ways in which it breaks a rule that the other plan must keep, apart from the next two.
        unpriced: The lanes that it uses and a plan may not, as the names of both ends. They are not in its cost.
        unserved: The columns of demand that it gives less than the coverage.
    """

    plan: Plan
    certificate: Certificate
    saving: float
    parts: list[CostPart]
    moves: list[Move]
    met: float
    planned_met: float
    broken: list[str]
    unpriced: list[tuple[str, str]]
    unserved: list[int]


def compare_with_today(instance: Instance, plan: Plan, certificate: Certificate) -> Today | None:
    """None if the instance does not say who serves whom today."""
    if instance.current is None:
        return None
    today = todays_plan(instance, instance.current, plan, certificate.radius)
    judged = certify(instance, today, certificate.radius)
    saving = judged.objective - certificate.objective
    before = cost_parts(instance, today, judged)
    after = cost_parts(instance, plan, certificate)
    names = [name for name in COST_PARTS if name in before or name in after]
    others = [rule for rule in rules_of(instance) if not isinstance(rule, Lanes | Coverage | Suppliers)]
    return Today(
        plan=today,
        certificate=judged,
        saving=saving if abs(saving) > TIE * judged.objective else 0.0,
        parts=[CostPart(name, before.get(name, 0.0), after.get(name, 0.0)) for name in names],
        moves=moves(instance, today, plan),
        met=replay(instance, today, instance.demand).reliability,
        planned_met=replay(instance, plan, instance.demand).reliability,
        broken=[violation for rule in others for violation in rule.violations(instance, today)],
        unpriced=_unpriced(instance, today),
        unserved=np.flatnonzero(instance.current.sum(axis=0) < instance.coverage - TOLERANCE).tolist(),
    )


def _unpriced(instance: Instance, today: Plan) -> list[tuple[str, str]]:
    columns = column_names(instance)
    barred = ((today.shares > 0) & np.isinf(instance.transport_cost)).any(axis=2)
    lanes = [(instance.sites[j], columns[i]) for j, i in np.argwhere(barred).tolist()]
    if today.supply is not None:
        products = product_names(instance)
        unfed = (by_product(instance, today.shares > 0) & ~today.supply.any(axis=0)).any(axis=2)
        for j, p in np.argwhere(unfed).tolist():
            lanes.append((f"a supplier of {products[p]}" if products else "a supplier", instance.sites[j]))
    return lanes
