"""The cheapest set of sites with enough capacity between them: a 0-1 knapsack, by Horowitz and Sahni's search."""

import numpy as np

from cjko.bound.site_problem import sort_falling
from cjko.compiled import kernel, kernel_in_place
from cjko.formulation.network import BARRED
from cjko.model.instance import Flags, Floats

KNAPSACK_STEPS = 2_000  # After these, the linear relaxation's cost stands in for the knapsack's optimum.


@kernel
def cheapest_cover(
    costs: Floats, sizes: Floats, candidates: Flags, need: float, chosen: Flags
) -> tuple[float, float, float]:
    """Mark in `chosen` candidates whose sizes add up to the need. Their costs are not negative.

    Returns a cost that no cover goes below, that of the linear relaxation, and its dual price per unit of size.
    """
    if need <= 0:
        return 0.0, 0.0, 0.0
    order = np.empty(len(costs), np.int64)
    keys = np.empty(len(costs))
    count = 0
    for j in range(len(costs)):
        if candidates[j] and sizes[j] > 0:
            order[count] = j
            keys[count] = -costs[j] / sizes[j]
            count += 1
    sort_falling(keys, order, count)
    cost = np.empty(count)
    size = np.empty(count)
    for place in range(count):
        cost[place] = costs[order[place]]
        size[place] = sizes[order[place]]
    relaxed, critical = _fractional_cost(cost, size, 0, need)
    if relaxed >= BARRED:
        return BARRED, BARRED, 0.0

    taken = np.empty(count, np.int64)
    best = np.empty(count, np.int64)
    least = BARRED
    best_count = 0
    depth = 0
    place = 0
    spent = 0.0
    lacking = need
    steps = 0
    while steps < KNAPSACK_STEPS + count:
        steps += 1
        if spent + _fractional_cost(cost, size, place, lacking)[0] < least * (1 - 1e-12):
            while place < count and size[place] < lacking:
                taken[depth] = place
                depth = depth + 1
                spent = spent + cost[place]
                lacking = lacking - size[place]
                place = place + 1
            if place < count and spent + cost[place] < least:
                least = spent + cost[place]
                best_count = depth + 1
                taken[depth] = place
                for level in range(best_count):
                    best[level] = taken[level]
            place += 1
        elif depth:
            depth -= 1
            spent = spent - cost[taken[depth]]
            lacking = lacking + size[taken[depth]]
            place = taken[depth] + 1
        else:
            break
    for level in range(best_count):
        chosen[order[best[level]]] = True
    solved = steps < KNAPSACK_STEPS + count
    return least if solved else relaxed, relaxed, cost[critical] / size[critical]


@kernel_in_place
def _fractional_cost(cost: Floats, size: Floats, start: int, lacking: float) -> tuple[float, int]:
    """The cost of covering with the items from `start` on, the last one in part, and which item that is."""
    total = 0.0
    for place in range(start, len(cost)):
        if size[place] >= lacking:
            return total + cost[place] * lacking / size[place], place
        total += cost[place]
        lacking -= size[place]
    return 2 * BARRED, 0
