"""From drafts to the cheapest certified plan: one best-first search over the drafts and their whole-number stock."""

import heapq
from dataclasses import dataclass, field

import numpy as np

from cjko.model.instance import Floats
from cjko.solvers.contract import Clock
from cjko.solvers.ga.adjust import adjust, repair
from cjko.solvers.ga.allocation import Allocation, Solution
from cjko.solvers.ga.decoder import Draft
from cjko.solvers.ga.network import Network
from cjko.solvers.ga.rounding import NEARLY_WHOLE, Incumbent

GAP = 5e-5  # Branches that cannot save this share of the cost are dropped.
WORK = 4_000  # In solves × lanes, so that the finish takes a like share of the time at every size.
SOLVES = (24, 250)


@dataclass(order=True)
class _Branch:
    """A draft that is not solved yet, or a solved one with narrower limits on its stock."""

    priority: float
    bound: float = field(compare=False)
    draft: Draft = field(compare=False)
    limits: tuple[Allocation, Floats, Floats] | None = field(compare=False, default=None)


def finish(network: Network, drafts: list[Draft], clock: Clock, first_will_do: bool = False) -> Incumbent:
    incumbent = Incumbent(network)
    if not drafts:
        return incumbent
    branches = [_Branch((draft.cost + draft.plain_cost) / 2, draft.plain_cost, draft) for draft in drafts]
    heapq.heapify(branches)
    solves_left = 0.0 if first_will_do else float(np.clip(WORK / drafts[0].slots.cost.size, *SOLVES))
    if drafts[0].cost > 1.01 * drafts[0].plain_cost:
        solves_left *= 4  # The penalty blurs the drafts' ranking, and its cuts take rounds.
    while branches and not clock.past() and (solves_left > 0 or incumbent.plan is None):
        branch = heapq.heappop(branches)
        if branch.bound * network.money >= incumbent.objective * (1 - GAP):
            continue
        slots = branch.draft.slots
        if branch.limits is None:
            allocation, solution = adjust(network, branch.draft, incumbent, clock)
            lower, upper = np.zeros(len(slots.limit)), slots.limit
        else:
            allocation, lower, upper = branch.limits
            allocation.solves = 0
            if solution := allocation.solve(clock, lower, upper):
                incumbent.offer(slots, allocation.cover, solution.shares, solution.stock)
        solves_left -= allocation.solves
        if solution is not None and network.instance.integer_stock:
            for limits in _split(network, branch.draft, solution, lower, upper):
                heapq.heappush(branches, _Branch(solution.bound, solution.bound, branch.draft, (allocation, *limits)))
    if incumbent.plan is None or clock.past():
        for draft in drafts[: 1 if incumbent.plan is not None else 5]:
            repair(network, draft, incumbent)
    return incumbent.tidied()


def _split(
    network: Network, draft: Draft, solution: Solution, lower: Floats, upper: Floats
) -> list[tuple[Floats, Floats]]:
    """Branch on the stock that costs the most to round up."""
    units = solution.stock * network.goods
    rounded_up = np.ceil(units - NEARLY_WHOLE) - units
    waste = np.where(rounded_up > NEARLY_WHOLE, rounded_up * (np.abs(draft.slots.price) + 1e-3), 0.0)
    if not waste.any():
        return []
    slot = int(waste.argmax())
    same_site, order = draft.slots.site == draft.slots.site[slot], np.arange(len(units))
    below = np.where(same_site & (order <= slot), np.minimum(upper, np.floor(units[slot]) / network.goods), upper)
    above = np.where(same_site & (order >= slot), np.maximum(lower, np.ceil(units[slot]) / network.goods), lower)
    return [(lower, below), (above, upper)]
