"""The cheapest rows to open under limits on the number of sites, with one size for each.

The need for capacity gets a dual price of its own. At any such price the choice is exact by sorting, and its value is a
lower bound. The best price is where the lines of a selection with too little and one with enough capacity cross.
"""

import numpy as np

from cjko.bound.site_problem import sort_falling
from cjko.compiled import kernel, kernel_in_place
from cjko.formulation.network import BARRED
from cjko.model.instance import Flags, Floats, Ints
from cjko.model.openings import MUST_CLOSE, MUST_OPEN, Limits

MOST_CROSSINGS = 12


@kernel
def cheapest_selection(
    limits: Limits, fixings: Ints, costs: Floats, sizes: Floats, need: float, chosen: Flags
) -> float:
    """A cost that no allowed selection with this much capacity goes below. `chosen` gets one that has it.

    Each cost is replaced by how much that value rises if the row opens, or, if negative, if it closes.
    """
    net = costs.copy()
    changes = np.empty(len(costs))
    trial = np.zeros(len(costs), np.bool_)
    value = _select(limits, fixings, net, chosen, changes)
    short_cost = _total(costs, chosen)
    short_room = _total(sizes, chosen)
    if value < BARRED and short_room < need:
        for row in range(len(net)):
            net[row] = -sizes[row]
        _select(limits, fixings, net, chosen, changes)
        if _total(sizes, chosen) < need:
            return BARRED
        for _ in range(MOST_CROSSINGS):
            price = max((_total(costs, chosen) - short_cost) / (_total(sizes, chosen) - short_room), 0.0)
            for row in range(len(net)):
                net[row] = costs[row] - price * sizes[row]
            value = price * need + _select(limits, fixings, net, trial, changes)
            if value >= short_cost + price * (need - short_room) - 1e-12 * abs(value):
                break
            if _total(sizes, trial) < need:
                short_cost = _total(costs, trial)
                short_room = _total(sizes, trial)
            else:
                for row in range(len(net)):
                    chosen[row] = trial[row]
    for row in range(len(net)):
        costs[row] = changes[row]
    return value


@kernel_in_place
def _total(values: Floats, chosen: Flags) -> float:
    total = 0.0
    for row in range(len(values)):
        total += values[row] if chosen[row] else 0.0
    return total


@kernel
def _select(limits: Limits, fixings: Ints, costs: Floats, chosen: Flags, changes: Floats) -> float:
    """The cheapest allowed rows and their cost, or BARRED if the fixings allow none."""
    sites = len(limits.required)
    best = np.full(sites, -1)
    runner_up = np.full(sites, BARRED)
    must = limits.required.copy()
    chosen.fill(False)
    changes.fill(0.0)
    if not _best_sizes(limits, fixings, costs, best, runner_up, must):
        return BARRED
    order = np.empty(sites, np.int64)
    keys = np.empty(sites)
    optional = 0
    opened = 0
    for site in range(sites):
        if must[site]:
            if best[site] < 0:
                return BARRED
            chosen[best[site]] = True
            opened += 1
        elif best[site] >= 0:
            order[optional] = site
            keys[optional] = -costs[best[site]]
            optional += 1
    sort_falling(keys, order, optional)
    taken = 0
    while taken < optional and opened + taken < (limits.most if keys[taken] > 0 else limits.fewest):
        chosen[best[order[taken]]] = True
        taken += 1
    opened += taken
    if not limits.fewest <= opened <= limits.most:
        return BARRED

    # What takes the place of a site that closes, and what makes way for one that opens.
    entering = -keys[taken] if taken < optional else BARRED
    leaving = -keys[taken - 1] if taken else -BARRED
    entering = min(entering, 0.0) if opened > limits.fewest else entering
    leaving = max(leaving, 0.0) if opened < limits.most else leaving
    for row in range(len(costs)):
        site = limits.site_of[row]
        if chosen[row]:
            changes[row] = costs[row] - (runner_up[site] if must[site] else min(runner_up[site], entering))
        elif fixings[row] != MUST_CLOSE:
            changes[row] = max(costs[row] - (costs[best[site]] if chosen[best[site]] else leaving), 0.0)
    return _total(costs, chosen)


@kernel_in_place
def _best_sizes(limits: Limits, fixings: Ints, costs: Floats, best: Ints, runner_up: Floats, must: Flags) -> bool:
    """Fill in each site's cheapest row, the cost of its next, and whether it must open. False if two rows must."""
    for row in range(len(costs)):
        site = limits.site_of[row]
        leader = best[site]
        settled = leader >= 0 and fixings[leader] == MUST_OPEN
        if fixings[row] == MUST_OPEN:
            if settled:
                return False
            best[site] = row
            runner_up[site] = BARRED
            must[site] = True
        elif fixings[row] != MUST_CLOSE and not settled:
            if leader < 0 or costs[row] < costs[leader]:
                best[site] = row
                runner_up[site] = costs[leader] if leader >= 0 else BARRED
            else:
                runner_up[site] = min(runner_up[site], costs[row])
    return True
