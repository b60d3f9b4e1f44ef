"""What one site would do if customers paid it given prices: the subproblem of the Lagrangian relaxation.

Each slot solves a continuous knapsack: it serves the customers who pay most per unit of stock. Stock never falls, which
ties a site's slots together. That is an isotonic problem, solved by pooling adjacent violators from the last period
back, which gives the optimum for every opening period on the way.
"""

from typing import NamedTuple

import numpy as np

from cjko.bound.stand_in import StandIn
from cjko.compiled import kernel_in_place
from cjko.formulation.network import BARRED
from cjko.model.instance import Floats, Ints

SHORTLIST = 0.9  # Customers who pay under this share of a full slot's last are looked at only if need be.


class Offers(NamedTuple):
    """For each slot, the customers who would pay more than they cost, the best first. J×T×I unless noted."""

    length: Ints  # J×T
    customer: Ints
    profit: Floats
    rate: Floats  # The profit per unit of stock.
    filled: Floats  # The stock taken up by this customer and those before.
    last_rate: Floats  # J×T. That of the customer who fills the slot to its limit, or 0.
    stock: Floats  # J×T. The best levels.
    trial_stock: Floats  # T. Room for one site's levels while they are pooled.
    places: Ints  # T. And for its places in the lists.
    net_prices: Floats  # I. And for what the customers pay it, less any toll.


def no_offers(sites: int, periods: int, customers: int) -> Offers:
    lanes = (sites, periods, customers)
    slots = (sites, periods)
    return Offers(
        np.zeros(slots, np.int64),
        np.zeros(lanes, np.int64),
        np.zeros(lanes),
        np.zeros(lanes),
        np.zeros(lanes),
        np.zeros(slots),
        np.zeros(slots),
        np.zeros(periods),
        np.zeros(periods, np.int64),
        np.zeros(customers),
    )


@kernel_in_place
def best_opening(
    problem: StandIn, prices: Floats, offers: Offers, site: int, earliest: int, latest: int
) -> tuple[float, int]:
    """The site's least net cost if it opens within these periods, and in which. They are counted from 0."""
    last_period = problem.limit.shape[1] - 1
    for t in range(earliest, last_period + 1):
        _rank_offers(problem, prices, offers, site, t)
    if last_period == 0:
        offers.stock[site, 0] = _only_level(problem, offers, site)
        return problem.opening_cost[site, 0] + _running_cost(problem, offers, site, 0, offers.stock[site, 0]), 0

    stock = offers.trial_stock
    places = offers.places
    least = BARRED
    best = 0
    for first in range(last_period, earliest - 1, -1):
        last = first
        level = _pooled_level(problem, offers, site, first, last, places)
        while last < last_period and level > stock[last + 1]:
            last += 1
            while last < last_period and stock[last + 1] == stock[last]:
                last += 1
            level = _pooled_level(problem, offers, site, first, last, places)
        for t in range(first, last + 1):
            stock[t] = level
        cost = problem.opening_cost[site, first]
        for t in range(first, last_period + 1):
            cost += _running_cost(problem, offers, site, t, stock[t])
        offers.stock[site, first] = level  # What the slot would hold, even if the site does not open so early.
        if first <= latest and cost <= least:
            least = cost
            best = first
            for t in range(first, last_period + 1):
                offers.stock[site, t] = stock[t]
    return least, best


@kernel_in_place
def add_shares(offers: Offers, site: int, period: int, weight: float, shares: Floats) -> None:
    """Add to `shares` (I) those that the slot takes at its best level of stock, times the weight."""
    stock = offers.stock[site, period]
    before = 0.0
    customers = offers.customer[site, period]
    filled = offers.filled[site, period]
    for place in range(offers.length[site, period]):
        if filled[place] > stock:
            shares[customers[place]] += weight * (stock - before) / (filled[place] - before)
            break
        shares[customers[place]] += weight
        before = filled[place]


@kernel_in_place
def share_of(offers: Offers, site: int, period: int, weights: Floats) -> float:
    """The sum of those shares, each times its customer's weight."""
    stock = offers.stock[site, period]
    before = 0.0
    total = 0.0
    for place in range(offers.length[site, period]):
        weight = weights[offers.customer[site, period, place]]
        filled = offers.filled[site, period, place]
        if filled > stock:
            return total + weight * (stock - before) / (filled - before)
        total += weight
        before = filled
    return total


@kernel_in_place
def _rank_offers(problem: StandIn, all_prices: Floats, offers: Offers, site: int, period: int) -> None:
    prices = all_prices[problem.group[period]]
    if problem.far.size:
        for i in range(len(offers.net_prices)):
            offers.net_prices[i] = prices[i] - prices[-1] * problem.far[site, period, i]
        prices = offers.net_prices
    cost = problem.cost[site, period]
    load = problem.load[site, period]
    customers = offers.customer[site, period]
    rates = offers.rate[site, period]
    filled = offers.filled[site, period]
    limit = problem.limit[site, period]
    alone = problem.limit.shape[1] == 1
    # With several periods, stock that another period pays for can come free.
    lowest_rate = problem.price[site, period] if alone else 0.0
    floor = max(lowest_rate, SHORTLIST * offers.last_rate[site, period])
    while True:
        # An unsigned index spares Numba's check for a negative one.
        found = np.uint64(0)
        total = 0.0
        for i in range(len(prices)):
            customers[found] = i
            found += np.uint64(prices[i] - cost[i] > floor * load[i])
        count = int(np.int64(found))
        for place in range(count):
            total += load[customers[place]]
        if total >= limit or floor <= lowest_rate:
            break
        floor = lowest_rate
    for place in range(count):
        i = customers[place]
        rates[place] = (prices[i] - cost[i]) / max(load[i], 1e-30)
    if total > limit or not alone:
        sort_falling(rates, customers, count)
    total = 0.0
    last_rate = 0.0
    for place in range(count):
        if total < limit <= total + load[customers[place]]:
            last_rate = rates[place]
        total += load[customers[place]]
        filled[place] = total
        offers.profit[site, period, place] = prices[customers[place]] - cost[customers[place]]
    offers.length[site, period] = count
    offers.last_rate[site, period] = last_rate


@kernel_in_place
def sort_falling(keys: Floats, items: Ints, count: int) -> None:
    """Shell's sort of the first `count` keys, with their items. It is in place, and quick on short lists."""
    gap = 1
    while gap < count // 9:
        gap = 3 * gap + 1
    while gap > 0:
        for end in range(gap, count):
            key = keys[end]
            item = items[end]
            place = end
            while place >= gap and keys[place - gap] < key:
                keys[place] = keys[place - gap]
                items[place] = items[place - gap]
                place -= gap
            keys[place] = key
            items[place] = item
        gap //= 3


@kernel_in_place
def _only_level(problem: StandIn, offers: Offers, site: int) -> float:
    """With one period, every offer pays for its stock."""
    count = offers.length[site, 0]
    return min(offers.filled[site, 0, count - 1], problem.limit[site, 0]) if count else 0.0


@kernel_in_place
def _pooled_level(problem: StandIn, offers: Offers, site: int, first: int, last: int, places: Ints) -> float:
    """The best stock for these periods to hold alike: raise it while their next customers pay for it."""
    level = 0.0
    limit = problem.limit[site, first]
    price = 0.0
    for t in range(first, last + 1):
        places[t] = 0
        price += problem.price[site, t]
    while level < limit:
        rate = 0.0
        next_level = limit
        for t in range(first, last + 1):
            while places[t] < offers.length[site, t] and offers.filled[site, t, places[t]] <= level:
                places[t] += 1
            if places[t] < offers.length[site, t]:
                rate += offers.rate[site, t, places[t]]
                next_level = min(next_level, offers.filled[site, t, places[t]])
        if rate <= price:
            break
        level = next_level
    return level


@kernel_in_place
def _running_cost(problem: StandIn, offers: Offers, site: int, period: int, stock: float) -> float:
    """What this much stock costs the slot, less what it earns."""
    rates = offers.rate[site, period]
    filled = offers.filled[site, period]
    cost = problem.price[site, period] * stock
    before = 0.0
    for place in range(offers.length[site, period]):
        if filled[place] > stock:
            return cost - rates[place] * (stock - before)
        cost -= offers.profit[site, period, place]
        before = filled[place]
    return cost
