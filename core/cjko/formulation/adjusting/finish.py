"""From candidates to the cheapest certified plan: one best-first search over them and their whole-number stock."""

import heapq
from dataclasses import dataclass, field

import numpy as np

from cjko.formulation.adjusting.adjust import adjust, allocation_for, repair
from cjko.formulation.adjusting.allocation import NEARLY_WHOLE, Allocation, Solution
from cjko.formulation.adjusting.rounding import Incumbent
from cjko.formulation.clock import Clock
from cjko.formulation.decoding.decoder import Candidate
from cjko.formulation.params import AdjustingParams
from cjko.model.instance import Floats

MOST_REPAIRS = 5


@dataclass(order=True)
class _Branch:
    """A candidate that is not solved yet, or a solved one with narrower limits on its stock."""

    priority: float
    bound: float = field(compare=False)
    candidate: Candidate = field(compare=False)
    allocation: Allocation | None = field(compare=False, default=None)
    limits: tuple[Floats, Floats] | None = field(compare=False, default=None)


def finish(
    candidates: list[Candidate], incumbent: Incumbent, clock: Clock, effort: float, params: AdjustingParams
) -> None:
    """Give the incumbent the best plans that these candidates lead to. At an effort of 0, the first will do."""
    if not candidates:
        return
    network = incumbent.network
    branches = [_Branch((each.cost + each.plain_cost) / 2, each.plain_cost, each) for each in candidates]
    heapq.heapify(branches)
    solves_left = effort * _affordable_solves(candidates[0], params)
    while branches and not clock.past() and (solves_left > 0 or incumbent.plan is None):
        branch = heapq.heappop(branches)
        if branch.bound * network.money >= incumbent.objective * (1 - params.finish_gap):
            continue
        allocation, solution = _solve(branch, incumbent, clock, params)
        solves_left -= allocation.solves
        if solution is not None and network.instance.integer_stock:
            for limits in _split(allocation, solution):
                heapq.heappush(branches, _Branch(solution.bound, solution.bound, branch.candidate, allocation, limits))
    for candidate in candidates[:MOST_REPAIRS]:
        if incumbent.plan is None or (clock.past() and candidate is candidates[0]):
            repair(network, candidate, incumbent)


def _affordable_solves(candidate: Candidate, params: AdjustingParams) -> float:
    solves = float(np.clip(params.finish_work / candidate.slots.cost.size, *params.finish_solves))
    if candidate.penalty_exceeds(params.heavy_penalty):
        return solves * params.penalty_solves
    return solves


def _solve(
    branch: _Branch, incumbent: Incumbent, clock: Clock, params: AdjustingParams
) -> tuple[Allocation, Solution | None]:
    if branch.allocation is None or branch.limits is None:
        allocation = allocation_for(incumbent.network, branch.candidate, params)
        solution = adjust(allocation, incumbent, clock, params.margin_rounds)
        if not allocation.certified and not clock.past():
            repair(incumbent.network, branch.candidate, incumbent)
        return allocation, solution
    allocation = branch.allocation
    allocation.solves = 0
    allocation.lower, allocation.upper = branch.limits
    return allocation, adjust(allocation, incumbent, clock, margin_rounds=0)


def _split(allocation: Allocation, solution: Solution) -> list[tuple[Floats, Floats]]:
    """Branch on the stock that costs the most to round up."""
    slots = allocation.slots
    goods = allocation.network.goods
    lower = allocation.lower
    upper = allocation.upper
    units = solution.stock * goods
    rounded_up = np.ceil(units - NEARLY_WHOLE) - units
    waste = np.where(rounded_up > NEARLY_WHOLE, rounded_up * (np.abs(slots.price) + 1e-3), 0.0)
    if not waste.any():
        return []
    slot = int(waste.argmax())
    same_site = (slots.site == slots.site[slot]) & (slots.product == slots.product[slot])
    order = np.arange(len(units))
    below = np.where(same_site & (order <= slot), np.minimum(upper, np.floor(units[slot]) / goods), upper)
    above = np.where(same_site & (order >= slot), np.maximum(lower, np.ceil(units[slot]) / goods), lower)
    return [(lower, below), (above, upper)]
