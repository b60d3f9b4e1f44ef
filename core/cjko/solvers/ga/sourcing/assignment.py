"""Each customer at one slot: the loads that this makes, what it costs, and the changes that the annealing is built of.

Slots are numbered by site and then by period. A slot may be overloaded, at a price.
"""

from typing import NamedTuple

import numpy as np

from cjko.compiled import kernel_in_place
from cjko.formulation.network import BARRED
from cjko.model.instance import Flags, Floats, Ints
from cjko.model.openings import Limits

NOBODY = -1
FITS = 1 + 1e-11  # A need that is no more than this multiple of the limit fits.


class Sourcing(NamedTuple):
    """What all assignments share. S is the number of slots, whether open or not."""

    cost: Floats  # I×S, of carrying all that the customer wants
    opening_cost: Floats  # S, the least at which the site can be open by that period
    limit: Floats  # S
    price: Floats  # S
    group: Ints  # S
    wanted: Floats  # groups×I
    history: Floats  # I×N
    periods: int
    unit: float  # One whole unit of stock, or 0.
    limits: Limits
    far: Floats  # I×S, what the customer wants if the lane is far. Empty without a service level.
    far_allowed: Floats  # groups
    tolls: Floats  # groups. On each unit of that. They are part of `cost`, and the annealing changes both.


class Assignment(NamedTuple):
    """Which slot serves each customer, with the loads and costs that follow. The annealing changes it in place."""

    slot_of: Ints  # groups×I
    place: Ints  # groups×I. Where the customer is in its slot's list.
    members: Ints  # S×I
    served: Ints  # S. How many members each slot has.
    loads: Floats  # S×N
    squares: Floats  # S. ‖Y‖²
    need: Floats  # S
    margins: Floats  # N
    offsets: Floats  # N. Far below 0 for the scenarios that are given up, so that they never set a need.
    is_open: Flags  # J
    site_cost: Floats  # J. Opening and stock, with the price of any overload.
    overload_price: Floats  # J
    undo: Ints  # Room for a customer and a slot for each coverage constraint.
    far: Floats  # groups. What travels on far lanes.
    totals: Floats  # The cost, the number of overloaded slots and missed service levels, and that of open sites.


COST = 0
OVERLOADED = 1
OPENED = 2


@kernel_in_place
def need_after(problem: Sourcing, state: Assignment, slot: int, leaving: int, joining: int) -> float:
    """The stock that the slot would need if one customer left it and one joined. Either may be NOBODY."""
    one = max(leaving, 0)
    other = max(joining, 0)
    group = problem.group[slot]
    less = problem.wanted[group, one] if leaving != NOBODY else 0.0
    more = problem.wanted[group, other] if joining != NOBODY else 0.0
    norm = np.sqrt(max(state.squares[slot] - less**2 + more**2, 0.0))
    need = 0.0
    for n in range(len(state.margins)):
        load = state.loads[slot, n] - less * problem.history[one, n] + more * problem.history[other, n]
        load += state.margins[n] * norm + state.offsets[n]
        need = load if load > need else need
    return need


@kernel_in_place
def cost_with_loads_of(problem: Sourcing, state: Assignment, site: int, source: int) -> float:
    """What the site costs while it is open, if its slots have the needs of the source site's."""
    periods = problem.periods
    cost = 0.0
    level = 0.0
    opens = periods - 1
    for period in range(periods):
        slot = site * periods + period
        need = state.need[source * periods + period]
        if state.served[source * periods + period] > 0:
            opens = min(opens, period)
        if need > problem.limit[slot] * FITS:
            cost += state.overload_price[site] * (need - problem.limit[slot])
        level = max(level, np.ceil(need / problem.unit - 1e-9) * problem.unit if problem.unit else need)
        cost += problem.price[slot] * level
    return cost + problem.opening_cost[site * periods + opens]


@kernel_in_place
def stays_open(problem: Sourcing, state: Assignment, site: int) -> bool:
    """A site is open while it serves anyone, and after that if a rule demands it or if closing costs more."""
    members = 0
    for slot in range(site * problem.periods, (site + 1) * problem.periods):
        members += state.served[slot]
    if members > 0 or not state.is_open[site]:
        return members > 0
    if problem.opening_cost[site * problem.periods] < 0:
        return True
    return bool(problem.limits.required[problem.limits.site_of[site]] or state.totals[OPENED] <= problem.limits.fewest)


@kernel_in_place
def site_cost_change(problem: Sourcing, state: Assignment, site: int) -> float:
    cost = cost_with_loads_of(problem, state, site, site) if stays_open(problem, state, site) else 0.0
    return float(cost - state.site_cost[site])


@kernel_in_place
def chain_cost(
    problem: Sourcing, state: Assignment, customer: int, source: int, target: int, ejected: int, last: int
) -> float:
    """What it adds to the cost of the sites if the customer moves, and the ejected one goes on to the last slot.

    That may be the source, which makes it a swap. Without an ejected customer, `last` is the source too.
    """
    need = state.need
    served = state.served
    periods = problem.periods
    before = need[source], need[target], need[last]
    need[source] = need_after(problem, state, source, customer, ejected if last == source else NOBODY)
    need[target] = need_after(problem, state, target, ejected, customer)
    if last != source:
        need[last] = need_after(problem, state, last, NOBODY, ejected)
    gaining = target if ejected == NOBODY else last
    served[source] -= 1
    served[gaining] += 1

    first = source // periods
    second = target // periods
    third = last // periods
    change = site_cost_change(problem, state, first)
    if second != first:
        change += site_cost_change(problem, state, second)
    if third != first and third != second:
        change += site_cost_change(problem, state, third)

    served[source] += 1
    served[gaining] -= 1
    need[source], need[target], need[last] = before
    return change


@kernel_in_place
def reassign(problem: Sourcing, state: Assignment, group: int, customer: int, target: int) -> None:
    """Move the customer. The two sites' costs are out of date until `settle` is called on them."""
    source = state.slot_of[group, customer]
    wanted = problem.wanted[group, customer]
    if source != NOBODY:
        state.served[source] -= 1
        last = state.members[source, state.served[source]]
        state.members[source, state.place[group, customer]] = last
        state.place[group, last] = state.place[group, customer]
        state.totals[COST] -= problem.cost[customer, source]
        _add_load(problem, state, source, customer, -wanted)
    state.slot_of[group, customer] = target
    state.place[group, customer] = state.served[target]
    state.members[target, state.served[target]] = customer
    state.served[target] += 1
    state.totals[COST] += problem.cost[customer, target]
    _add_load(problem, state, target, customer, wanted)
    if problem.far.size:
        state.totals[OVERLOADED] -= state.far[group] > problem.far_allowed[group]
        state.far[group] += problem.far[customer, target] - (problem.far[customer, source] if source != NOBODY else 0.0)
        state.totals[OVERLOADED] += state.far[group] > problem.far_allowed[group]


@kernel_in_place
def _add_load(problem: Sourcing, state: Assignment, slot: int, customer: int, share: float) -> None:
    kept = 1.0 if state.served[slot] > 0 else 0.0  # An empty slot sheds the errors of rounding.
    state.squares[slot] = kept * (state.squares[slot] + share * abs(share))
    for n in range(len(state.margins)):
        state.loads[slot, n] = kept * (state.loads[slot, n] + share * problem.history[customer, n])
    update_need(problem, state, slot)


@kernel_in_place
def update_need(problem: Sourcing, state: Assignment, slot: int) -> None:
    state.totals[OVERLOADED] -= state.need[slot] > problem.limit[slot] * FITS
    state.need[slot] = need_after(problem, state, slot, NOBODY, NOBODY)
    state.totals[OVERLOADED] += state.need[slot] > problem.limit[slot] * FITS


@kernel_in_place
def settle(problem: Sourcing, state: Assignment, site: int) -> None:
    """Open or close the site as its members call for, and bring its cost up to date."""
    change = site_cost_change(problem, state, site)
    is_open = stays_open(problem, state, site)
    state.site_cost[site] += change
    state.totals[COST] += change
    state.totals[OPENED] += int(is_open) - int(state.is_open[site])
    state.is_open[site] = is_open


@kernel_in_place
def open_size(problem: Sourcing, state: Assignment, site: int) -> int:
    """The row that is open at the same place as this one, or NOBODY."""
    site_of = problem.limits.site_of
    for other in range(len(site_of) if len(site_of) > len(problem.limits.required) else 0):
        if state.is_open[other] and site_of[other] == site_of[site]:
            return other
    return NOBODY


@kernel_in_place
def may_use(problem: Sourcing, state: Assignment, customer: int, slot: int) -> bool:
    site = slot // problem.periods
    if problem.cost[customer, slot] >= BARRED:
        return False
    return bool(
        state.is_open[site]
        or (state.totals[OPENED] < problem.limits.most and open_size(problem, state, site) == NOBODY)
    )
