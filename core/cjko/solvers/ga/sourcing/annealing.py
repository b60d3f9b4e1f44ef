"""Simulated annealing on an assignment, with a price on overloads that rises where they last and falls elsewhere."""

from typing import NamedTuple

import numpy as np

from cjko.compiled import kernel, kernel_in_place
from cjko.formulation.network import BARRED, Demand
from cjko.model.instance import Flags, Floats, Ints
from cjko.solvers.ga.sourcing.assignment import (
    COST,
    FITS,
    NOBODY,
    OVERLOADED,
    Assignment,
    Sourcing,
    chain_cost,
    may_use,
    reassign,
    settle,
)
from cjko.solvers.ga.sourcing.moves import change_margins, dissolve, relocate, set_margins, shift

MOVES_PER_CUSTOMER = 5  # At each temperature.
PLAIN_SHIFTS = 0.3  # The share of customers' moves that eject nobody.
SWAPS = 0.35  # And of those that send the ejected customer to the other's place.
RARE_MOVES = 0.03  # The share of moves that change margins or sites, or go far.
MARGINS_BELOW = 0.2  # A random number picks their kind: margins, dissolve, relocate, or else a far shift.
DISSOLVE_BELOW = 0.22
RELOCATE_BELOW = 0.7
HIGHEST_OVERLOAD = 1e6  # As a multiple of the least.
OVERLOAD_RISE = 1.05  # After a step in which the assignment never fitted.
OVERLOAD_FALL = 0.95  # And after one in which it did.

CHANCES = 6  # Random numbers for each move.


class Record(NamedTuple):
    """The cheapest assignment without an overload."""

    slot_of: Ints
    is_open: Flags
    margin_shares: Floats
    cost: Floats  # One number.


class Run(NamedTuple):
    """What one annealing works on, besides its assignment."""

    margin_shares: Floats
    ranked: Ints  # groups×I×R. Each customer's slots, the cheapest first, whether open or not.
    choices: Ints  # groups×I×L. The first few of those that are open.
    customer_cost: Floats  # groups×I. Roughly the most that moving a customer can save in stock.
    least_price: float  # Of an overload.
    moves_sites: bool
    record: Record


@kernel
def fill(problem: Sourcing, demand: Demand, state: Assignment, run: Run, slot_of: Ints) -> None:
    """Make a blank assignment, whose open sites are marked, into this one."""
    for group in range(len(slot_of)):
        for customer in range(slot_of.shape[1]):
            reassign(problem, state, group, customer, slot_of[group, customer])
    set_margins(problem, demand, state, run.margin_shares)
    _keep_if_record(problem, state, run)


@kernel
def anneal(problem: Sourcing, demand: Demand, state: Assignment, run: Run, temperatures: Floats, seed: int) -> None:
    """At each temperature, try a few moves for each customer, then update the prices of overloads."""
    chances = np.empty(CHANCES)
    generator = np.full(1, seed, np.uint64)
    _list_choices(problem, state, run)
    for temperature in temperatures:
        fitted, sites_changed = _try_moves(problem, demand, state, run, temperature, generator, chances)
        _update_overload_prices(problem, state, run, fitted)
        if problem.far.size:
            _update_tolls(problem, state, run, fitted)
        if sites_changed:
            _list_choices(problem, state, run)


@kernel_in_place
def _try_moves(
    problem: Sourcing,
    demand: Demand,
    state: Assignment,
    run: Run,
    temperature: float,
    generator: np.ndarray,
    chances: Floats,
) -> tuple[bool, bool]:
    """Returns whether the assignment fitted at any time, and whether a site may have opened or closed."""
    groups, customers = state.slot_of.shape
    fitted = state.totals[OVERLOADED] == 0
    sites_changed = False
    for _ in range(MOVES_PER_CUSTOMER):
        for group in range(groups):
            for customer in range(customers):
                for number in range(CHANCES):
                    chances[number] = _uniform(generator)
                before = state.totals[COST]
                allowed = -temperature * np.log(1 - chances[0])
                if chances[1] < RARE_MOVES:
                    sites_changed |= _rare_move(problem, demand, state, run, group, customer, chances, allowed)
                else:
                    _move_customer(problem, state, run, group, customer, chances, allowed)
                if state.totals[COST] != before and state.totals[OVERLOADED] == 0:
                    fitted = True
                    _keep_if_record(problem, state, run)
    return fitted, sites_changed


@kernel_in_place
def _uniform(generator: np.ndarray) -> float:
    """Knuth's linear congruential generator, whose upper bits are good enough here, and far quicker than NumPy's."""
    generator[0] = generator[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return float(np.int64(generator[0] >> np.uint64(11))) / 2.0**53


@kernel_in_place
def _move_customer(
    problem: Sourcing, state: Assignment, run: Run, group: int, customer: int, chances: Floats, allowed: float
) -> None:
    """Move the customer to one of its near slots. Mostly another is ejected there: to this one's place, or its own."""
    choices = run.choices
    periods = problem.periods
    source = last = state.slot_of[group, customer]
    target = choices[group, customer, int(chances[2] ** 2 * choices.shape[2])]
    ejected = NOBODY
    if target == source or not state.is_open[target // periods]:
        return
    change = problem.cost[customer, target] - problem.cost[customer, source]
    hope = run.customer_cost[group, customer] + _overload_cost(problem, state, source)
    if chances[3] > PLAIN_SHIFTS and state.served[target] > 0:
        ejected = state.members[target, int(chances[4] * state.served[target])]
        if chances[3] > PLAIN_SHIFTS + SWAPS:
            last = choices[group, ejected, int(chances[5] ** 2 * choices.shape[2])]
        if last == target or not state.is_open[last // periods]:
            return
        change += problem.cost[ejected, last] - problem.cost[ejected, target]
        hope += run.customer_cost[group, ejected] + _overload_cost(problem, state, target)
    if state.served[source] == 1:
        hope += state.site_cost[source // periods]
    if change - hope >= allowed or change >= BARRED / 2:
        return
    if change + chain_cost(problem, state, customer, source, target, ejected, last) < allowed:
        reassign(problem, state, group, customer, target)
        if ejected != NOBODY:
            reassign(problem, state, group, ejected, last)
        for slot in (target, last, source):
            settle(problem, state, slot // periods)


@kernel_in_place
def _overload_cost(problem: Sourcing, state: Assignment, slot: int) -> float:
    return float(state.overload_price[slot // problem.periods] * max(state.need[slot] - problem.limit[slot], 0.0))


@kernel_in_place
def _rare_move(
    problem: Sourcing,
    demand: Demand,
    state: Assignment,
    run: Run,
    group: int,
    customer: int,
    chances: Floats,
    allowed: float,
) -> bool:
    """One that starts from this customer's slot. Returns whether a site may have opened or closed."""
    source = state.slot_of[group, customer]
    kind = chances[2]
    if kind < MARGINS_BELOW:
        if len(run.margin_shares) > 1:
            change_margins(problem, demand, state, run.margin_shares, source, chances[3:], allowed)
        return False
    site = source // problem.periods
    target = run.ranked[group, customer, int(chances[3] ** 3 * run.ranked.shape[2])]
    new = target // problem.periods
    if kind < DISSOLVE_BELOW:
        return run.moves_sites and dissolve(problem, state, site, run.choices, allowed)
    if kind < RELOCATE_BELOW and new != site and not state.is_open[new]:
        return run.moves_sites and relocate(problem, state, site, new, allowed)
    if target == source or not may_use(problem, state, customer, target) or not (run.moves_sites or state.is_open[new]):
        return False
    change = problem.cost[customer, target] - problem.cost[customer, source]
    if change + chain_cost(problem, state, customer, source, target, NOBODY, source) >= allowed:
        return False
    shift(problem, state, group, customer, target)
    return True


@kernel
def _list_choices(problem: Sourcing, state: Assignment, run: Run) -> None:
    """Each customer's cheapest slots among those that serve anyone, or follow one that does."""
    in_use = np.zeros(len(state.served), np.bool_)
    for slot in range(len(in_use)):
        later = slot % problem.periods > 0 and in_use[slot - 1]
        last = slot % problem.periods == problem.periods - 1
        in_use[slot] = state.served[slot] > 0 or later or (last and state.is_open[slot // problem.periods])
    groups, customers, most = run.choices.shape
    for group in range(groups):
        for customer in range(customers):
            found = 0
            for place in range(run.ranked.shape[2]):
                slot = run.ranked[group, customer, place]
                if found == most or problem.cost[customer, slot] >= BARRED:
                    break
                if in_use[slot]:
                    run.choices[group, customer, found] = slot
                    found += 1
            for place in range(found, most):
                run.choices[group, customer, place] = run.choices[group, customer, place % found]


@kernel_in_place
def _update_overload_prices(problem: Sourcing, state: Assignment, run: Run, fitted: bool) -> None:
    """As in Yagiura, Ibaraki and Glover (2004): all fall if the assignment has fitted, or else the overloaded rise."""
    for site in range(len(state.is_open)):
        overloaded = False
        for slot in range(site * problem.periods, (site + 1) * problem.periods):
            overloaded |= state.need[slot] > problem.limit[slot] * FITS
        price = state.overload_price[site]
        if overloaded and not fitted:
            price = min(price * OVERLOAD_RISE, HIGHEST_OVERLOAD * run.least_price)
        elif fitted and state.is_open[site] and not overloaded:
            price = max(price * OVERLOAD_FALL, run.least_price)
        state.overload_price[site] = price
        if overloaded:
            settle(problem, state, site)


@kernel_in_place
def _update_tolls(problem: Sourcing, state: Assignment, run: Run, fitted: bool) -> None:
    """They rise and fall as the prices of overloads do."""
    for group in range(len(problem.tolls)):
        toll = max(problem.tolls[group] * OVERLOAD_FALL, run.least_price) if fitted else problem.tolls[group]
        if not fitted and state.far[group] > problem.far_allowed[group]:
            toll = min(max(toll, run.least_price) * OVERLOAD_RISE, HIGHEST_OVERLOAD * run.least_price)
        rise = toll - problem.tolls[group]
        problem.tolls[group] = toll
        state.totals[COST] += rise * state.far[group]
        for customer in range(len(problem.far) if rise else 0):
            for slot in range(len(problem.group)):
                problem.cost[customer, slot] += rise * problem.far[customer, slot] * (problem.group[slot] == group)


@kernel_in_place
def _keep_if_record(problem: Sourcing, state: Assignment, run: Run) -> None:
    record = run.record
    cost = state.totals[COST]
    for group in range(len(state.far)):
        cost -= problem.tolls[group] * state.far[group]
    if state.totals[OVERLOADED] > 0 or cost >= record.cost[0] - 1e-9:
        return
    record.cost[0] = cost
    for group in range(len(state.slot_of)):
        for customer in range(state.slot_of.shape[1]):
            record.slot_of[group, customer] = state.slot_of[group, customer]
    for site in range(len(state.is_open)):
        record.is_open[site] = state.is_open[site]
    for n in range(len(run.margin_shares)):
        record.margin_shares[n] = run.margin_shares[n]
