"""The Lagrangian relaxation of a stand-in, maximised by the volume algorithm (Barahona and Anbil, 2000).

Each customer's coverage is replaced by a dual price. Every site then decides on its own what it would earn, and a
knapsack on total capacity picks the sites. Whatever the prices, the value is a lower bound on the stand-in's optimum.
The algorithm steps along a running average of the subgradients, and that same average of the openings tends to a
fractional optimum.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cjko.bound.covering import cheapest_cover
from cjko.bound.params import Ascent, BoundParams
from cjko.bound.selection import cheapest_selection
from cjko.bound.site_problem import Offers, add_shares, best_opening, no_offers, share_of
from cjko.bound.stand_in import StandIn
from cjko.compiled import kernel, kernel_in_place
from cjko.formulation.network import BARRED, NO_CUTOFF, Network
from cjko.model.instance import Flags, Floats, Ints
from cjko.model.openings import MUST_CLOSE, MUST_OPEN, Limits

AIM_ABOVE = 0.03  # Without a known cost to aim at, steps aim this share above the best value.
LONGER_STEP = 1.1  # What the step becomes after a good iteration.
SHORTER_STEP = 0.66  # And when the patience is used up.
LONGEST_STEP = 2.0

NOT_WANTED = np.zeros((0, 0, 0))

ROUNDING = 1e-10  # The share of the prices' sum that a value keeps back for the errors of floating point.
LIKELY_OPEN = 0.2
LANES_AT_ONCE = 1e8  # The clock is looked at after this many.


class Relaxation(NamedTuple):
    """The best prices found, and what goes with them. The volume algorithm changes the arrays in place."""

    prices: Floats  # groups×I
    openings: Floats  # J×T. The average of the openings, from 0 to 1.
    direction: Floats  # groups×I. The average of the subgradients.
    genes: Ints  # J. The openings at those prices.
    periods: Ints  # J. The period in which each site would best open at them, counted from 1.
    reduced_costs: Floats  # J. By how much the linear value rises if the site opens. If negative: if it closes.
    stock_prices: Floats  # J×T. What a unit of each slot's stock is worth: its cost, and more if the slot is full.
    values: Floats  # The bound, the same with the knapsack relaxed, and the step that the algorithm ended with.

    @property
    def value(self) -> float:
        return float(self.values[0])

    @property
    def linear_value(self) -> float:
        return float(self.values[1])


class Relaxer:
    """Runs the volume algorithm on the stand-ins of one network, and keeps its work space between runs."""

    def __init__(self, network: Network, stop: Callable[[], bool], params: BoundParams) -> None:
        self.params = params
        self.fixings = network.allowed.fixings
        limits = network.allowed.limits
        self.windows = np.zeros((len(self.fixings), 2), np.int64)  # The earliest and latest period for each site.
        self.windows[~limits.required[limits.site_of], 1] = network.instance.periods - 1
        self.stop = stop
        self._offers = no_offers(*network.cost.shape)

    def maximise(
        self,
        problem: StandIn,
        prices: Floats,
        ascent: Ascent,
        cutoff: float = NO_CUTOFF,
        fixings: Ints | None = None,
        windows: Ints | None = None,
    ) -> Relaxation:
        """The best relaxation found from these prices. Once it is time to stop, the one at these very prices."""
        best = starting_from(problem, prices, ascent.step)
        self.resume(problem, best, ascent, cutoff, fixings, windows)
        return best

    def resume(
        self,
        problem: StandIn,
        best: Relaxation,
        ascent: Ascent,
        cutoff: float = NO_CUTOFF,
        fixings: Ints | None = None,
        windows: Ints | None = None,
        served: Floats = NOT_WANTED,
    ) -> None:
        """Go on with a relaxation's prices, direction and step. Its value is worked out anew, for this stand-in."""
        if fixings is None:
            fixings = self.fixings
        if windows is None:
            windows = self.windows
        left = ascent.iterations
        while True:
            iterations = 0 if self.stop() else min(left, int(LANES_AT_ONCE / problem.cost.size) + 1)
            ascend(
                problem,
                problem.limits if problem.limits.binding else None,
                fixings,
                windows,
                self._offers,
                best,
                iterations,
                ascent.memory,
                ascent.patience,
                cutoff,
                served,
            )
            left -= iterations
            if left == 0 or best.value >= cutoff or self.stop():
                return


def starting_from(problem: StandIn, prices: Floats, step: float) -> Relaxation:
    """A relaxation that is yet to be worked out."""
    sites = len(problem.limit)
    return Relaxation(
        prices=prices.copy(),
        openings=np.zeros(problem.limit.shape),
        direction=np.zeros(prices.shape),
        genes=np.zeros(sites, np.int64),
        periods=np.ones(sites, np.int64),
        reduced_costs=np.zeros(sites),
        stock_prices=np.zeros(problem.limit.shape),
        values=np.array([0.0, 0.0, step]),
    )


def first_prices(problem: StandIn) -> Floats:
    """Each customer's cheapest offer, if every site were full and charged for its opening and its stock."""
    periods = problem.limit.shape[1]
    room = np.maximum(problem.limit * np.arange(periods, 0, -1), 1e-9)
    unit_cost = np.minimum(problem.opening_cost / room, 1e6) + np.maximum(problem.price, 0.0)
    return _cheapest_offers(problem, unit_cost, np.ones(problem.limit.shape, dtype=bool))


def rescaled_prices(old: StandIn, relaxation: Relaxation, new: StandIn) -> Floats:
    """Prices for another stand-in. Each moves as much as the customer's cheapest offer from an open slot does."""
    is_open = np.cumsum(relaxation.openings, axis=1) > LIKELY_OPEN
    before, after = (_cheapest_offers(problem, relaxation.stock_prices, is_open) for problem in (old, new))
    return relaxation.prices + np.where(before < BARRED, after - before, 0.0)


def capacity_prices(problem: StandIn, relaxation: Relaxation) -> Floats:
    """J×T. Roughly what a further unit of each slot's capacity is worth."""
    return np.maximum(relaxation.stock_prices - np.maximum(problem.price, 0.0), 0.0)


def _cheapest_offers(problem: StandIn, stock_prices: Floats, is_open: Flags) -> Floats:
    site, period = np.nonzero(is_open)
    offers = problem.cost[site, period] + stock_prices[site, period, None] * problem.load[site, period]
    groups = range(problem.group[-1] + 1)
    cheapest = np.array([offers[problem.group[period] == group].min(axis=0, initial=BARRED) for group in groups])
    if problem.far.size:
        return np.column_stack([cheapest, np.zeros(len(cheapest))])  # No toll.
    return cheapest


@kernel
def ascend(
    problem: StandIn,
    limits: Limits | None,
    fixings: Ints,
    windows: Ints,
    offers: Offers,
    best: Relaxation,
    iterations: int,
    memory: float,
    patience: int,
    cutoff: float,
    served: Floats,
) -> None:
    """Raise the bound from the prices in `best`, until the iterations are spent or it passes the cutoff.

    Unless `served` is empty, the shares that each slot would take are added to it (J×T×I). The limits on the openings
    are None unless they bind, so that the code for them is compiled only then.
    """
    groups, customers = best.prices.shape
    sites = len(fixings)
    prices = best.prices.copy()
    lacking = np.empty((groups, customers))
    direction = best.direction
    genes = np.zeros(sites, np.int64)
    periods = np.ones(sites, np.int64)
    reduced_costs = np.zeros(sites)
    step = best.values[2]
    failures = 0
    scale = 1e-9
    for g in range(groups):
        for i in range(customers):
            scale += 0.5 * abs(prices[g, i])  # The value itself can be near 0 while the prices are poor.
    for iteration in range(iterations + 1):
        value, linear_value = _evaluate(
            problem, limits, fixings, windows, prices, offers, genes, periods, reduced_costs
        )
        _fill_lacking(problem, offers, genes, prices, lacking)
        if served.size:
            _add_served(fixings, offers, served)
        weight, agreement = _blend(problem.size, lacking, direction, memory)
        length = 1e-12
        for g in range(groups):
            for i in range(customers):
                direction[g, i] += weight * (lacking[g, i] - direction[g, i])
                length += problem.size[i] * direction[g, i] ** 2
        for j in range(sites):
            for t in range(best.openings.shape[1]):
                best.openings[j, t] += weight * ((genes[j] == t + 1) - best.openings[j, t])

        if iteration == 0 or value > best.values[0]:
            _keep(problem, offers, prices, genes, periods, reduced_costs, best)
            best.values[0] = value
            best.values[1] = linear_value
            if agreement > 0 and iteration > 0:
                step = min(step * LONGER_STEP, LONGEST_STEP)
            failures = 0
        elif failures + 1 >= patience:
            step = step * SHORTER_STEP
            failures = 0
        else:
            failures += 1
        if best.values[0] >= min(cutoff, BARRED / 2) or length < 1e-11:
            break
        reach = AIM_ABOVE * max(abs(best.values[0]), scale)
        reach = min(reach, cutoff - best.values[0] + 0.02 * reach)
        for g in range(groups):
            for i in range(customers):
                prices[g, i] = best.prices[g, i] + step * reach / length * problem.size[i] * direction[g, i]
            if problem.far.size:
                prices[g, -1] = max(prices[g, -1], 0.0)
    best.values[2] = step


@kernel
def _evaluate(
    problem: StandIn,
    limits: Limits | None,
    fixings: Ints,
    windows: Ints,
    prices: Floats,
    offers: Offers,
    genes: Ints,
    periods: Ints,
    reduced_costs: Floats,
) -> tuple[float, float]:
    """The Lagrangian at these prices, and the same with the knapsack relaxed. Fills in the sites' decisions."""
    sites = len(fixings)
    value = problem.closing_cost * (1 - ROUNDING)
    need = problem.need
    for g in range(len(prices)):
        for i in range(problem.cost.shape[2]):
            value += prices[g, i] - ROUNDING * abs(prices[g, i])
        if problem.far.size:
            value -= prices[g, -1] * (problem.far_share + ROUNDING)
    chosen = np.zeros(sites, np.bool_)
    sizes = problem.room
    for j in range(sites):
        reduced_costs[j] = 0.0
        if fixings[j] != MUST_CLOSE:
            reduced_costs[j], period = best_opening(problem, prices, offers, j, windows[j, 0], windows[j, 1])
            periods[j] = period + 1
    net_costs = reduced_costs if limits is None else reduced_costs.copy()
    cost, linear_cost = _cheapest_free_choice(fixings, reduced_costs, sizes, need, chosen)
    if limits is not None:  # One choice keeps the capacity exactly, and one the limits. The dearer is the closer.
        allowed = np.zeros(sites, np.bool_)
        allowed_cost = cheapest_selection(limits, fixings, net_costs, sizes, need, allowed)
        if allowed_cost >= cost:
            cost = allowed_cost
            linear_cost = allowed_cost
            chosen = allowed
            for j in range(sites):
                reduced_costs[j] = net_costs[j]
    for j in range(sites):
        genes[j] = periods[j] if chosen[j] else 0
    return value + cost, value + linear_cost


@kernel
def _cheapest_free_choice(
    fixings: Ints, costs: Floats, sizes: Floats, need: float, chosen: Flags
) -> tuple[float, float]:
    """Open the sites that pay, and the cheapest others that bring enough capacity. The costs become reduced ones."""
    value = 0.0
    undecided = np.zeros(len(costs), np.bool_)
    for j in range(len(costs)):
        chosen[j] = fixings[j] == MUST_OPEN or costs[j] < 0
        undecided[j] = fixings[j] != MUST_CLOSE and not chosen[j]
        if chosen[j]:
            value += costs[j]
            need -= sizes[j]
    cover, linear_cover, capacity_price = cheapest_cover(costs, sizes, undecided, need, chosen)
    for j in range(len(costs)):
        costs[j] -= capacity_price * sizes[j]
    return value + cover, value + linear_cover


@kernel_in_place
def _fill_lacking(problem: StandIn, offers: Offers, genes: Ints, prices: Floats, lacking: Floats) -> None:
    """The subgradient: the share of each customer that the open sites leave unserved, and the excess on far lanes."""
    lacking.fill(1.0)
    for g in range(len(lacking) if problem.far.size else 0):
        lacking[g, -1] = -problem.far_share
    for j in range(len(genes)):
        if genes[j]:
            for t in range(genes[j] - 1, len(problem.group)):
                add_shares(offers, j, t, -1.0, lacking[problem.group[t]])
                if problem.far.size:
                    lacking[problem.group[t], -1] += share_of(offers, j, t, problem.far[j, t])
    for g in range(len(lacking) if problem.far.size else 0):
        if prices[g, -1] == 0:  # A toll cannot fall any further.
            lacking[g, -1] = max(lacking[g, -1], 0.0)


@kernel_in_place
def _add_served(fixings: Ints, offers: Offers, served: Floats) -> None:
    for j in range(len(fixings)):
        if fixings[j] != MUST_CLOSE:
            for t in range(served.shape[1]):
                add_shares(offers, j, t, 1.0, served[j, t])


@kernel_in_place
def _blend(size: Floats, new: Floats, average: Floats, most: float) -> tuple[float, float]:
    """The weight for the new subgradient that makes the average shortest, and the inner product of the two."""
    both = 0.0
    own = 0.0
    old = 0.0
    for g in range(len(new)):
        for i in range(len(size)):
            both += size[i] * new[g, i] * average[g, i]
            own += size[i] * new[g, i] ** 2
            old += size[i] * average[g, i] ** 2
    if old == 0:  # There is no average yet.
        return 1.0, 0.0
    shortest = (old - both) / max(own + old - 2 * both, 1e-30)
    return min(max(shortest, 0.1 * most), most), both


@kernel_in_place
def _keep(
    problem: StandIn,
    offers: Offers,
    prices: Floats,
    genes: Ints,
    periods: Ints,
    reduced_costs: Floats,
    best: Relaxation,
) -> None:
    for g in range(len(prices)):
        for i in range(prices.shape[1]):
            best.prices[g, i] = prices[g, i]
    for j in range(len(genes)):
        best.genes[j] = genes[j]
        best.periods[j] = periods[j]
        best.reduced_costs[j] = reduced_costs[j]
        for t in range(len(problem.group)):
            best.stock_prices[j, t] = max(offers.last_rate[j, t], problem.price[j, t])
