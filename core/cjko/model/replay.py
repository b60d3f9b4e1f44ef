"""How a plan fares on demand that it was not made for."""

from dataclasses import dataclass

import numpy as np

from cjko.model.instance import Floats, Instance
from cjko.model.plan import Plan, UsedSlots, first_stage_cost, guarded_slots, transport_rates, used_slots
from cjko.model.worst_reliability import runs_short, share_met


@dataclass(frozen=True)
class Replay:
    """Out-of-sample performance.

    Attributes:
        reliability: The share of scenarios in which no site or supplier ran short.
        cost: The first-stage cost plus the mean second-stage cost.
        shortfall: The mean of the units that the sites lacked.
        fill_rate: The share of allocated demand that stock covered.
        scenarios: How many scenarios were replayed.
    """

    reliability: float
    cost: float
    shortfall: float
    fill_rate: float
    scenarios: int


def replay(instance: Instance, plan: Plan, demand: Floats) -> Replay:
    slots = used_slots(instance, plan)
    shortfall = float(shortfalls(slots, demand).sum(axis=1).mean())
    allocated = float(demand.mean(axis=0) @ slots.shares.sum(axis=0))
    return Replay(
        reliability=share_met(guarded_slots(instance, plan), demand),
        cost=first_stage_cost(instance, plan) + float(second_stage_costs(instance, slots, demand).mean()),
        shortfall=shortfall,
        fill_rate=1 - shortfall / allocated if allocated else 1.0,
        scenarios=len(demand),
    )


def shortfalls(slots: UsedSlots, demand: Floats) -> Floats:
    """N×K. The units that each slot lacks in each scenario."""
    return np.where(runs_short(slots, demand), demand @ slots.shares.T - slots.stock, 0.0)


def second_stage_costs(instance: Instance, slots: UsedSlots, demand: Floats) -> Floats:
    """h(d) of each scenario: transport, plus the penalty where one customer alone exceeds a slot's stock."""
    costs = demand @ transport_rates(instance, slots)
    for k, i in np.argwhere(slots.shares * demand.max(axis=0) > slots.stock[:, None]):
        costs += instance.shortage_penalty[i] * np.maximum(slots.shares[k, i] * demand[:, i] - slots.stock[k], 0.0)
    return costs
