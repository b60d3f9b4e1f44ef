"""What a chromosome costs in a stand-in: a transportation problem for each coverage group.

With one period that is exact. With several, stock that never falls ties the groups together, and is priced afterwards.
Slots are numbered by site and then by period.
"""

from typing import NamedTuple

import numpy as np

from cjko.bound.stand_in import StandIn
from cjko.bound.transport import Transport, transport_cost
from cjko.compiled import kernel, kernel_in_place
from cjko.formulation.network import BARRED, NO_CUTOFF
from cjko.model.instance import Floats, Ints

CLOSED_SLOT = -1.0  # In place of its price.
IDLE_SHARE = 0.6  # Of the cost of stock that a later period leaves idle. Serving others with it wins back the rest.


class Stages(NamedTuple):
    """A stand-in whose loads are the same at every site."""

    opening_cost: Floats  # J×T
    closing_cost: float
    price: Floats  # J×T
    limit: Floats  # By slot
    unit_cost: Floats  # slots×I
    demand: Floats  # groups×I
    group: Ints  # T


class Staged(NamedTuple):
    """The solution for one chromosome. Those near it reuse the groups that they leave as they are."""

    stock_price: Floats  # By slot, or CLOSED_SLOT
    capacity_price: Floats  # By slot
    loads: Floats  # By slot
    costs: Floats  # By group


def stages_of(problem: StandIn) -> Stages:
    demand = problem.load[0]
    unit_cost = np.divide(problem.cost, demand, out=np.zeros(problem.cost.shape), where=demand > 0)
    unit_cost = np.where(problem.cost < BARRED, np.minimum(unit_cost, BARRED / 1e3), BARRED)
    by_group = demand[: problem.group[-1] + 1].copy()
    by_slot = unit_cost.reshape(problem.limit.size, -1)
    price = np.minimum(problem.price, BARRED / 1e3)
    return Stages(
        problem.opening_cost, problem.closing_cost, price, problem.limit.ravel(), by_slot, by_group, problem.group
    )


def unsolved(stages: Stages, capacity_prices: Floats) -> Staged:
    """One that is like no chromosome, and only lends its prices (J×T)."""
    slots = len(stages.limit)
    return Staged(
        np.full(slots, 2 * CLOSED_SLOT), capacity_prices.flatten(), np.zeros(slots), np.zeros(len(stages.demand))
    )


@kernel
def staged_cost(stages: Stages, genes: Ints, near: Staged, cutoff: float, found: Staged, shares: Floats) -> float:
    """The cost, or a floor under it that is above the cutoff.

    If it is not above, `found` is its solution. Unless `shares` (slots×I) is empty, those of the groups that differ
    from `near` are added to it.
    """
    sites, periods = stages.price.shape
    groups = len(stages.demand)
    total = _fill_stock_prices(stages, genes, found.stock_price)
    slots = np.empty((groups, sites * periods), np.int64)
    counts = np.zeros(groups, np.int64)
    differs = np.zeros(groups, np.int64)
    for slot in range(sites * periods):
        group = stages.group[slot % periods]
        found.capacity_price[slot] = near.capacity_price[slot]
        found.loads[slot] = near.loads[slot]
        if found.stock_price[slot] != near.stock_price[slot]:
            differs[group] = 1
        if found.stock_price[slot] != CLOSED_SLOT:
            slots[group, counts[group]] = slot
            counts[group] += 1
    for group in range(groups):
        found.costs[group] = 0.0 if differs[group] else near.costs[group]
        total += found.costs[group]

    # With several to solve, a first pass gives each a floor, so that the cutoff can be shared out.
    for attempt in range(0 if differs.sum() > 1 else 1, 2):
        for group in range(groups):
            if differs[group]:
                total -= found.costs[group]
                problem = Transport(stages.limit, found.stock_price, stages.unit_cost, stages.demand[group])
                allowed = cutoff - total if attempt else -NO_CUTOFF
                members = slots[group, : counts[group]]
                found.costs[group] = transport_cost(
                    problem, members, found.capacity_price, allowed, found.loads, shares
                )
                total += found.costs[group]
                if total > min(cutoff, BARRED):
                    return total
    return total + IDLE_SHARE * _idle_stock_cost(found, periods)


@kernel_in_place
def _fill_stock_prices(stages: Stages, genes: Ints, prices: Floats) -> float:
    """Returns the opening cost. Where buying early pays, the gain goes to the next slot, for which it is bought."""
    sites, periods = stages.price.shape
    opening_cost = stages.closing_cost
    for j in range(sites):
        gain = 0.0
        for t in range(periods):
            slot = j * periods + t
            prices[slot] = CLOSED_SLOT
            if genes[j] == t + 1:
                opening_cost += stages.opening_cost[j, t]
            if 0 < genes[j] <= t + 1:
                price = stages.price[j, t] - gain
                prices[slot] = max(price, 0.0)
                if t + 1 < periods:
                    gain = max(-price, 0.0) * stages.limit[slot] / max(stages.limit[slot + 1], 1e-100)
    return opening_cost


@kernel_in_place
def _idle_stock_cost(found: Staged, periods: int) -> float:
    cost = 0.0
    level = 0.0
    for slot in range(len(found.loads)):
        if slot % periods == 0:
            level = 0.0
        if found.stock_price[slot] != CLOSED_SLOT:
            level = max(level, found.loads[slot])
            cost += found.stock_price[slot] * (level - found.loads[slot])
    return cost
