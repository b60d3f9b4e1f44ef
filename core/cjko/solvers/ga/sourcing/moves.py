"""The rarer moves of the annealing: those of whole sites, and those of the margins.

Each is given how much it may add to the cost, and is made only if it adds less.
"""

import numpy as np

from cjko.compiled import kernel_in_place
from cjko.formulation.decoding.give_ups import may_give_up
from cjko.formulation.decoding.primal_dual import full_margin, spare_allowance
from cjko.formulation.network import BARRED, Demand
from cjko.model.instance import Floats, Ints
from cjko.solvers.ga.sourcing.assignment import (
    COST,
    NOBODY,
    OPENED,
    Assignment,
    Sourcing,
    chain_cost,
    cost_with_loads_of,
    may_use,
    open_size,
    reassign,
    settle,
    update_need,
)

ONE_SIDED_MARGINS = 0.3  # The share of changes that only lower a margin, and that only raise one.

GIVEN_UP = -1e9


@kernel_in_place
def relocate(problem: Sourcing, state: Assignment, site: int, new: int, allowed: float) -> bool:
    """Close a site, and open another with all its customers."""
    periods = problem.periods
    limits = problem.limits
    resizing = limits.site_of[site] == limits.site_of[new]
    if state.is_open[new] or not (resizing or open_size(problem, state, new) == NOBODY):
        return False
    if limits.required[limits.site_of[site]] and not resizing:
        return False
    change = cost_with_loads_of(problem, state, new, site) - state.site_cost[site]
    for period in range(periods):
        for place in range(state.served[site * periods + period]):
            customer = state.members[site * periods + period, place]
            if problem.cost[customer, new * periods + period] >= BARRED:
                return False
            change += problem.cost[customer, new * periods + period] - problem.cost[customer, site * periods + period]
    if change >= allowed:
        return False
    for period in range(periods):
        slot = site * periods + period
        while state.served[slot] > 0:
            reassign(problem, state, problem.group[slot], state.members[slot, 0], new * periods + period)
    state.is_open[site] = False
    state.is_open[new] = True
    settle(problem, state, site)
    settle(problem, state, new)
    return True


@kernel_in_place
def dissolve(problem: Sourcing, state: Assignment, site: int, choices: Ints, allowed: float) -> bool:
    """Close a site, and send each of its customers to the open slot that is then cheapest."""
    periods = problem.periods
    before = state.totals[COST]
    moved = 0
    if state.totals[OPENED] <= problem.limits.fewest or problem.limits.required[problem.limits.site_of[site]]:
        return False
    undo = state.undo
    stuck = False
    for slot in range(site * periods, (site + 1) * periods):
        group = problem.group[slot]
        while state.served[slot] > 0 and not stuck:
            customer = state.members[slot, 0]
            target = _best_elsewhere(problem, state, customer, slot, choices[group, customer])
            stuck = target == NOBODY
            if not stuck:
                shift(problem, state, group, customer, target)
                undo[moved, 0] = customer
                undo[moved, 1] = slot
                moved += 1
    if not stuck and state.totals[COST] - before < allowed:
        return True
    for step in range(moved):
        shift(problem, state, problem.group[undo[step, 1]], undo[step, 0], undo[step, 1])
    return False


@kernel_in_place
def shift(problem: Sourcing, state: Assignment, group: int, customer: int, target: int) -> None:
    source = state.slot_of[group, customer]
    reassign(problem, state, group, customer, target)
    settle(problem, state, target // problem.periods)
    settle(problem, state, source // problem.periods)


@kernel_in_place
def _best_elsewhere(problem: Sourcing, state: Assignment, customer: int, source: int, choices: Ints) -> int:
    best = NOBODY
    least = BARRED
    for target in choices:
        site = target // problem.periods
        if site != source // problem.periods and state.is_open[site] and may_use(problem, state, customer, target):
            cost = problem.cost[customer, target]
            cost += chain_cost(problem, state, customer, source, target, NOBODY, source)
            if cost < least:
                best = target
                least = cost
    return best


@kernel_in_place
def set_margins(problem: Sourcing, demand: Demand, state: Assignment, margin_shares: Floats) -> None:
    """Work out every need and every site's cost anew."""
    margin = full_margin(demand, spare_allowance(demand, margin_shares))
    for n in range(len(margin_shares)):
        state.margins[n] = margin * margin_shares[n]
        state.offsets[n] = 0.0 if margin_shares[n] > 0 else GIVEN_UP
    for site in range(len(state.is_open)):
        if state.is_open[site]:
            for slot in range(site * problem.periods, (site + 1) * problem.periods):
                update_need(problem, state, slot)
            settle(problem, state, site)


@kernel_in_place
def change_margins(
    problem: Sourcing, demand: Demand, state: Assignment, shares: Floats, slot: int, chances: Floats, allowed: float
) -> None:
    """Lower the margin of the scenario that binds at this slot, or raise that of another, or both."""
    norm = np.sqrt(max(state.squares[slot], 0.0))
    binding = 0
    top = -BARRED
    other = NOBODY
    lowered = 0
    for n in range(len(shares)):
        need = state.loads[slot, n] + state.margins[n] * norm + state.offsets[n]
        if need > top:
            binding = n
            top = need
        lowered += shares[n] < 1
    passed = int(chances[0] * lowered)
    for n in range(len(shares)):
        if shares[n] < 1:
            other = n if passed == 0 else other
            passed = passed - 1
    other = binding if other == NOBODY else other
    before = state.totals[COST]
    old = (shares[binding], shares[other])
    if demand.radius == 0:
        shares[other] = 1.0 if spare_allowance(demand, shares) < 1 else shares[other]
        shares[binding] = 0.0
    else:
        step = 2 * chances[2] ** 3  # Mostly small, and sometimes the whole way.
        if chances[1] > ONE_SIDED_MARGINS:
            shares[other] = min(shares[other] + step, 1.0)
        if chances[1] < 1 - ONE_SIDED_MARGINS:
            shares[binding] = max(shares[binding] - step, 0.0)
    spare = spare_allowance(demand, shares)
    if may_give_up(demand, spare):
        set_margins(problem, demand, state, shares)
        if state.totals[COST] - before < allowed:
            return
    shares[binding], shares[other] = old
    set_margins(problem, demand, state, shares)
