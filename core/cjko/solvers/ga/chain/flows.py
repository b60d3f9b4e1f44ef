"""What a chromosome costs in the chain's stand-in: from sites to customers, then from suppliers to sites.

Each stage is a transportation problem. The first sees the suppliers through the rents on their capacity, and is solved
again if those change. The result is the cost of a solution that works, and nearly the least.

Rows are the sites and then the suppliers, and slots are numbered by row and then by period. The columns of demand are
sorted by product.
"""

from typing import NamedTuple

import numpy as np

from cjko.bound.site_problem import sort_falling
from cjko.bound.transport import Transport, transport_cost
from cjko.compiled import kernel
from cjko.formulation.network import BARRED, INFEASIBLE, NO_CUTOFF
from cjko.model.instance import Floats, Ints

UNSUPPLIED = 30.0  # What a unit costs that no open supplier has room for, in typical unit costs.
MOST_PASSES = 3
SETTLED = 2e-5  # The share of the cost that another pass must be able to save.
ROUNDING = 1e-9


class Chain(NamedTuple):
    """One scenario with linear costs. R rows have S = R·T slots, of which the first J·T are the sites'."""

    opening_cost: Floats  # R×(T + 1), by gene
    fixed_cost: float
    limit: Floats  # S, never more than the products' limits together
    product_limit: Floats  # S×P
    stock_price: Floats  # S
    cost: Floats  # J·T×I, for a unit of load
    inbound_cost: Floats  # K·T×P×J, likewise
    load: Floats  # groups×I
    starts: Ints  # P + 1. Where each product's columns begin.
    group: Ints  # T
    sites: int


class Flows(NamedTuple):
    """The solution for one chromosome, as far as those near it can use it."""

    rents: Floats  # S×P. What a further unit of capacity is worth.
    loads: Floats  # S×P


class _Stage(NamedTuple):
    """A transportation problem with n open slots, whose m columns are sorted by product."""

    slots: Ints
    cost: Floats  # n×m, with the price of stock
    load: Floats  # m
    starts: Ints
    shares: Floats  # n×m. The solution.


@kernel
def chain_cost(chain: Chain, genes: Ints, cutoff: float, flows: Flows, shares: Floats) -> float:
    """The cost, or a floor under it that is above the cutoff.

    `flows` holds rents to start from, and gets the solution. So does `shares` (J·T×I), unless it is empty.
    """
    total = chain.fixed_cost
    for row in range(len(genes)):
        total += chain.opening_cost[row, genes[row]]
    floors = np.zeros(len(chain.load))
    for group in range(len(floors)):
        floors[group] = _floor(chain, genes, group, flows.rents)
        total += floors[group]
    for group in range(len(floors)):
        if total > min(cutoff, BARRED / 2):
            return total if total < BARRED / 2 else INFEASIBLE
        total -= floors[group]
        total += _group_cost(chain, genes, group, cutoff - total, flows, shares)
    return total


@kernel
def open_in(chain: Chain, genes: Ints, group: int, first: int, last: int) -> Ints:
    """The slots of these rows that are open and count towards the coverage group."""
    periods = len(chain.group)
    slots = np.empty((last - first) * periods, np.int64)
    count = 0
    for row in range(first, last):
        for period in range(genes[row] - 1 if genes[row] else periods, periods):
            if chain.group[period] == group:
                slots[count] = row * periods + period
                count += 1
    return slots[:count]


@kernel
def landed_costs(chain: Chain, sites: Ints, suppliers: Ints, rents: Floats) -> Floats:
    """n×P. What a further unit of stock costs these slots of sites, with the rent of its cheapest supplier."""
    periods = len(chain.group)
    landed = np.empty((len(sites), rents.shape[1]))
    for n in range(len(sites)):
        site = sites[n] // periods
        for p in range(rents.shape[1]):
            cheapest = BARRED if len(chain.inbound_cost) else 0.0
            for slot in suppliers:
                if (slot - sites[n]) % periods == 0:
                    cheapest = min(cheapest, chain.inbound_cost[slot - len(chain.cost), p, site] + rents[slot, p])
            landed[n, p] = cheapest + chain.stock_price[sites[n]]
    return landed


@kernel
def cheapest_offers(chain: Chain, sites: Ints, landed: Floats, rents: Floats) -> Floats:
    """I. What a further unit costs each column."""
    cheapest = np.full(chain.cost.shape[1], BARRED)
    for n in range(len(sites)):
        for p in range(rents.shape[1]):
            price = landed[n, p] + rents[sites[n], p]
            lanes = chain.cost[sites[n], chain.starts[p] : chain.starts[p + 1]]
            least = cheapest[chain.starts[p] : chain.starts[p + 1]]
            for i in range(len(lanes)):
                least[i] = min(least[i], lanes[i] + price)
    return cheapest


@kernel
def _floor(chain: Chain, genes: Ints, group: int, rents: Floats) -> float:
    """The dual value at these rents."""
    sites = open_in(chain, genes, group, 0, chain.sites)
    suppliers = open_in(chain, genes, group, chain.sites, len(genes))
    offers = cheapest_offers(chain, sites, landed_costs(chain, sites, suppliers, rents), rents)
    value = -_rent_roll(chain, sites, rents) - _rent_roll(chain, suppliers, rents)
    for i in range(len(offers)):
        value += chain.load[group, i] * offers[i] if offers[i] < BARRED else BARRED
    return value


@kernel
def _rent_roll(chain: Chain, slots: Ints, rents: Floats) -> float:
    """What all the capacity of these slots is worth. The rent that all products pay is that of the shared space."""
    total = 0.0
    for slot in slots:
        shared = _least(rents[slot])
        total += shared * chain.limit[slot]
        for p in range(rents.shape[1]):
            total += (rents[slot, p] - shared) * chain.product_limit[slot, p]
    return total


@kernel
def _least(values: Floats) -> float:
    least = BARRED
    for value in values:
        least = min(least, value)
    return least


@kernel
def _group_cost(chain: Chain, genes: Ints, group: int, cutoff: float, flows: Flows, shares: Floats) -> float:
    sites = open_in(chain, genes, group, 0, chain.sites)
    suppliers = open_in(chain, genes, group, chain.sites, len(genes))
    shape = (len(sites), chain.cost.shape[1])
    stage = _Stage(sites, np.empty(shape), chain.load[group], chain.starts, np.empty(shape))
    room = _product_limits(chain, sites)
    cost = INFEASIBLE
    for attempt in range(MOST_PASSES):
        landed = landed_costs(chain, sites, suppliers, flows.rents)
        for n in range(len(sites)):
            for p in range(landed.shape[1]):
                for i in range(chain.starts[p], chain.starts[p + 1]):
                    stage.cost[n, i] = chain.cost[sites[n], i] + landed[n, p]
        refund = _rent_roll(chain, suppliers, flows.rents)
        floor = _serve(chain, stage, room, cutoff + refund, flows) - refund
        if floor > min(cutoff, BARRED):
            return cost if attempt else floor
        for n in range(len(sites) if shares.size else 0):
            for i in range(shape[1]):
                shares[sites[n], i] = stage.shares[n, i]
        if len(chain.inbound_cost) == 0:
            return floor
        cost = floor + refund + _feed(chain, sites, suppliers, room, flows)
        for n in range(len(sites)):
            for p in range(landed.shape[1]):
                cost -= flows.loads[sites[n], p] * (landed[n, p] - chain.stock_price[sites[n]])
        if cost - floor <= SETTLED * abs(cost):
            break
    return cost


@kernel
def _product_limits(chain: Chain, slots: Ints) -> Floats:
    room = np.empty((len(slots), chain.product_limit.shape[1]))
    for n in range(len(slots)):
        for p in range(room.shape[1]):
            room[n, p] = chain.product_limit[slots[n], p]
    return room


@kernel
def _feed(chain: Chain, sites: Ints, suppliers: Ints, room: Floats, flows: Flows) -> float:
    """The cost of bringing the sites their loads. A site that cannot get all of one has its `room` cut to what it can.

    The last slot of the chain is a supplier of last resort.
    """
    periods = len(chain.group)
    products = room.shape[1]
    count = len(sites)
    slots = np.full(len(suppliers) + 1, len(chain.limit) - 1)
    cost = np.full((len(slots), products * count), UNSUPPLIED)
    load = np.empty(products * count)
    starts = np.empty(products + 1, np.int64)
    for p in range(products + 1):
        starts[p] = p * count
    for column in range(len(load)):
        load[column] = flows.loads[sites[column % count], column // count]
    for k in range(len(suppliers)):
        slots[k] = suppliers[k]
        for column in range(len(load)):
            site = sites[column % count]
            lane = chain.inbound_cost[slots[k] - len(chain.cost), column // count, site // periods]
            cost[k, column] = lane if (slots[k] - site) % periods == 0 else BARRED
    stage = _Stage(slots, cost, load, starts, np.empty(cost.shape))
    value = _serve(chain, stage, _product_limits(chain, slots), np.float64(NO_CUTOFF), flows)
    for column in range(len(load)):
        lacking = load[column] * stage.shares[-1, column]
        if lacking > ROUNDING:
            room[column % count, column // count] = load[column] - lacking
            for slot in suppliers:  # Their rents are those of the last resort, which say nothing of the lanes.
                flows.rents[slot, column // count] = 0.0
    return value


@kernel
def _serve(chain: Chain, stage: _Stage, room: Floats, cutoff: float, flows: Flows) -> float:
    """Solve a stage, whose slots hold up to `room` (n×P) of each product.

    Where products share space, all are served together first. One that exceeds a limit of its own is then served
    again, alone, in the space that the others leave.
    """
    slots = stage.slots
    products = room.shape[1]
    limit = np.empty(len(slots))
    rents = np.empty(len(slots))
    loads = np.zeros(len(slots))
    shared = False
    for n in range(len(slots)):
        limit[n] = min(chain.limit[slots[n]], room[n].sum())
        rents[n] = _least(flows.rents[slots[n]])
        shared |= limit[n] < room[n].sum() * (1 - ROUNDING)
    costs = np.zeros(products)
    if shared:
        value = _transport(stage, 0, len(stage.load), limit, rents, cutoff, loads)
        if value > min(cutoff, BARRED):
            return value
    for p in range(products):
        for n in range(len(slots)):
            flows.loads[slots[n], p] = 0.0
            flows.rents[slots[n], p] = rents[n] if shared else flows.rents[slots[n], p]
        costs[p] = _tally(stage, p, flows) if shared else _product_floor(stage, p, room, flows)

    for p in range(products):
        exceeded = not shared
        for n in range(len(slots)):
            exceeded |= flows.loads[slots[n], p] > room[n, p] * (1 + ROUNDING)
            limit[n] = chain.limit[slots[n]]
            for other in range(products):
                limit[n] -= min(flows.loads[slots[n], other], room[n, other]) if other != p else 0.0
            limit[n] = max(min(limit[n], room[n, p]), 0.0)
            rents[n] = flows.rents[slots[n], p]
        if exceeded:
            left = cutoff - costs.sum() + costs[p]
            costs[p] = _transport(stage, stage.starts[p], stage.starts[p + 1], limit, rents, left, loads)
            if costs[p] > min(left, BARRED):
                break
            for n in range(len(slots)):
                flows.loads[slots[n], p] = loads[n]
                flows.rents[slots[n], p] = rents[n]
    return costs.sum()


@kernel
def _transport(
    stage: _Stage, first: int, last: int, limit: Floats, rents: Floats, cutoff: float, loads: Floats
) -> float:
    """Serve these columns, and put their shares in the stage's."""
    count = len(limit)
    cost = np.empty((count, last - first))
    every = np.empty(count, np.int64)
    for n in range(count):
        every[n] = n
        for i in range(last - first):
            cost[n, i] = stage.cost[n, first + i]
    shares = np.zeros(cost.shape)
    problem = Transport(limit, np.zeros(count), cost, stage.load[first:last])
    value = transport_cost(problem, every, rents, cutoff, loads, shares)
    for n in range(count if value <= cutoff else 0):
        for i in range(last - first):
            stage.shares[n, first + i] = shares[n, i]
    return value


@kernel
def _tally(stage: _Stage, product: int, flows: Flows) -> float:
    """Add up the loads of one product in the stage's solution. Returns what they cost."""
    cost = 0.0
    for n in range(len(stage.slots)):
        load = 0.0
        for i in range(stage.starts[product], stage.starts[product + 1]):
            load += stage.shares[n, i] * stage.load[i]
            cost += stage.shares[n, i] * stage.load[i] * stage.cost[n, i]
        flows.loads[stage.slots[n], product] = load
    return cost


@kernel
def _product_floor(stage: _Stage, product: int, room: Floats, flows: Flows) -> float:
    """The dual value of one product, at its rents."""
    first = stage.starts[product]
    cheapest = np.full(stage.starts[product + 1] - first, BARRED)
    value = 0.0
    for n in range(len(stage.slots)):
        rent = flows.rents[stage.slots[n], product]
        value -= rent * room[n, product]
        for i in range(len(cheapest)):
            cheapest[i] = min(cheapest[i], stage.cost[n, first + i] + rent)
    for i in range(len(cheapest)):
        value += cheapest[i] * stage.load[first + i]
    return value


@kernel
def fill_earnings(chain: Chain, genes: Ints, flows: Flows, earnings: Floats) -> None:
    """What each slot earns at the prices of this solution, or would if it opened. Those that are closed get rents."""
    periods = len(chain.group)
    products = flows.rents.shape[1]
    everything = np.ones(len(genes), np.int64)
    for group in range(len(chain.load)):
        sites = open_in(chain, genes, group, 0, chain.sites)
        suppliers = open_in(chain, genes, group, chain.sites, len(genes))
        landed = landed_costs(chain, sites, suppliers, flows.rents)
        offers = cheapest_offers(chain, sites, landed, flows.rents)
        gains = np.empty(len(offers))
        all_sites = open_in(chain, everything, group, 0, chain.sites)
        all_landed = landed_costs(chain, all_sites, suppliers, flows.rents)
        for n, slot in enumerate(all_sites):
            for p in range(products):
                for i in range(chain.starts[p], chain.starts[p + 1]):
                    gains[i] = offers[i] - chain.cost[slot, i] - all_landed[n, p]
            earnings[slot] = _earning(chain, genes, slot, gains, chain.load[group], chain.starts, flows.rents)

        gains = np.empty(products * len(sites))
        loads = np.empty(len(gains))
        starts = np.empty(products + 1, np.int64)
        for p in range(products + 1):
            starts[p] = p * len(sites)
        for slot in open_in(chain, everything, group, chain.sites, len(genes)):
            for column in range(len(gains)):
                p, n = divmod(column, len(sites))
                lane = chain.inbound_cost[slot - len(chain.cost), p, sites[n] // periods]
                gains[column] = landed[n, p] - chain.stock_price[sites[n]] - lane
                loads[column] = flows.loads[sites[n], p] if (slot - sites[n]) % periods == 0 else 0.0
            earnings[slot] = _earning(chain, genes, slot, gains, loads, starts, flows.rents)


@kernel
def _earning(chain: Chain, genes: Ints, slot: int, gains: Floats, loads: Floats, starts: Ints, rents: Floats) -> float:
    """The slot takes the columns that gain most on a unit, while it has room: a continuous knapsack."""
    row, period = divmod(slot, len(chain.group))
    if 0 < genes[row] <= period + 1:
        return _rent_roll(chain, np.full(1, slot), rents)
    keys = np.empty(len(gains))
    columns = np.empty(len(gains), np.int64)
    product = np.empty(len(gains), np.int64)
    room = np.empty(len(starts) - 1)
    count = 0
    for p in range(len(room)):
        room[p] = chain.product_limit[slot, p]
        rents[slot, p] = 0.0
        for i in range(starts[p], starts[p + 1]):
            keys[count] = gains[i]
            columns[count] = i
            product[i] = p
            count += gains[i] > 0
    sort_falling(keys, columns, count)
    space = chain.limit[slot]
    earned = 0.0
    for place in range(count):
        i = columns[place]
        taken = min(loads[i], room[product[i]], space)
        if taken < loads[i]:
            rents[slot, product[i]] = max(rents[slot, product[i]], keys[place])
        earned += taken * keys[place]
        room[product[i]] -= taken
        space -= taken
    return earned
