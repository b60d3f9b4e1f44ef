"""The cheapest way to serve one demand from some sites: a transportation problem. A site here may be any slot.

It is solved by successive shortest paths between the open sites and a sink, which takes each site's stock. Every
customer starts at the site that is cheapest at the sites' dual prices, so good prices leave little to repair. The dual
value only rises on the way, and so the work can stop once it passes a cutoff.
"""

from typing import NamedTuple

import numpy as np

from cjko.bound.shipments import Shipments, move, place_of, ship, update_detours
from cjko.compiled import kernel, kernel_in_place
from cjko.formulation.network import BARRED, INFEASIBLE
from cjko.model.instance import Floats, Ints

BALANCED = 1e-11  # An excess under this share of all demand counts as none.
HOP = 1e-10  # Of equally cheap paths the shortest is taken, or a crumb of flow could go back and forth without end.
MOST_PATHS = 20  # For each customer and site. Should they run out, the dual value is still a floor.


class Transport(NamedTuple):
    """A transportation problem with J sites, of which only some are open."""

    limit: Floats  # J
    stock_price: Floats  # J, per unit, and not negative
    unit_cost: Floats  # J×I
    demand: Floats  # I


class _Nodes(NamedTuple):
    """The K open sites. `excess` and `prices` also have the sink, last."""

    limit: Floats
    stock: Floats
    excess: Floats
    prices: Floats


class _Paths(NamedTuple):
    """Dijkstra's tree over the nodes."""

    distance: Floats
    settled: Ints
    previous: Ints
    hops: Ints


@kernel
def transport_cost(
    problem: Transport, sites: Ints, site_prices: Floats, cutoff: float, loads: Floats, shares: Floats
) -> float:
    """The least cost with these sites open, or a lower bound on it that is above the cutoff.

    `site_prices` (J) holds a guess. If it is solved, that is replaced, `loads` (J) gets each open site's load, and its
    shares are added to `shares` (J×I), unless that is empty.
    """
    sink = len(sites)
    customers = len(problem.demand)
    limit = np.empty(sink)
    prices = np.zeros(sink + 1)
    value = 0.0
    for k in range(sink):
        limit[k] = problem.limit[sites[k]]
        prices[k] = site_prices[sites[k]]
        value -= prices[k] * limit[k]
    total = problem.demand.sum()
    if sink == 0 or limit.sum() < total * (1 - BALANCED):
        return INFEASIBLE * (2 - limit.sum() / max(total, 1e-300))
    cheapest = np.full(customers, BARRED)
    choice = np.zeros(customers, np.int64)
    for k in range(sink):
        row = problem.unit_cost[sites[k]]
        price = prices[k] + problem.stock_price[sites[k]]
        for i in range(customers):
            better = row[i] + price < cheapest[i]
            cheapest[i] = row[i] + price if better else cheapest[i]
            choice[i] = k if better else choice[i]
    cut_off = 0
    for i in range(customers):
        cut_off += cheapest[i] >= BARRED
        value += problem.demand[i] * cheapest[i]
    if cut_off or value > cutoff:
        return INFEASIBLE * (1 + cut_off) if cut_off else value

    shipments = ship(problem.unit_cost, sites, problem.stock_price, problem.demand, choice)
    nodes = _Nodes(limit, np.empty(sink), np.zeros(sink + 1), prices)
    for i in range(customers):
        nodes.excess[choice[i]] += problem.demand[i]
    for k in range(sink):
        nodes.stock[k] = limit[k] if prices[k] > 0 else min(nodes.excess[k], limit[k])
        nodes.excess[k] -= nodes.stock[k]
    nodes.excess[sink] = nodes.stock.sum() - total

    value = _balance(shipments, nodes, value, cutoff, BALANCED * total)
    for k in range(sink):
        site_prices[sites[k]] = max(prices[k] - prices[sink], 0.0)
        loads[sites[k]] = nodes.stock[k]
        for place in range(shipments.served[k] if shares.size else 0):
            i = shipments.customer[k, place]
            shares[sites[k], i] += shipments.amount[k, place] / problem.demand[i]
    for i in range(customers if shares.size else 0):
        if problem.demand[i] == 0:
            shares[sites[choice[i]], i] += 1.0
    return value


@kernel
def _balance(shipments: Shipments, nodes: _Nodes, value: float, cutoff: float, tolerance: float) -> float:
    """Send each excess to the nearest node that lacks some, the largest first. Returns the dual value."""
    excess = nodes.excess
    count = len(nodes.excess)
    paths = _Paths(np.empty(count), np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count, np.int64))
    for _ in range(MOST_PATHS * (count + shipments.customer.shape[1])):
        source = 0
        for node in range(count):
            source = node if excess[node] > excess[source] else source
        if excess[source] <= 2 * tolerance or value > cutoff:
            break
        target = _nearest_lack(shipments, nodes, source, paths, tolerance / count)
        if target < 0:
            return INFEASIBLE
        for node in range(count):
            if paths.settled[node]:
                rise = paths.distance[target] - paths.distance[node] - HOP * (paths.hops[target] - paths.hops[node])
                nodes.prices[node] += rise
                value += rise * excess[node]
        _send(shipments, nodes, source, target, paths.previous)
    return value


@kernel_in_place
def _nearest_lack(shipments: Shipments, nodes: _Nodes, source: int, paths: _Paths, tolerance: float) -> int:
    """Dijkstra's search on the reduced costs. Returns -1 if no node that lacks flow can be reached."""
    distance, settled, previous, hops = paths
    limit, stock, excess, prices = nodes
    sink = len(limit)
    detour = shipments.detour
    distance.fill(BARRED / 2)
    settled.fill(0)
    distance[source] = 0.0
    hops[source] = 0
    node = source
    while node >= 0 and excess[node] >= -tolerance:
        settled[node] = 1
        here = distance[node] - prices[node] + HOP
        if node == sink:
            for k in range(sink):
                if stock[k] > 0 and not settled[k] and here + prices[k] < distance[k]:
                    distance[k] = here + prices[k]
                    previous[k] = sink
        else:
            if stock[node] < limit[node] and not settled[sink] and here + prices[sink] < distance[sink]:
                distance[sink] = here + prices[sink]
                previous[sink] = node
            if not shipments.has_detours[node]:
                update_detours(shipments, node)
            for k in range(sink):
                arriving = here + detour[node, k] + prices[k]
                better = (arriving < distance[k]) & (settled[k] == 0)
                distance[k] = arriving if better else distance[k]
                previous[k] = node if better else previous[k]
        node = -1
        nearest = BARRED / 2
        for k in range(sink + 1):
            waiting = BARRED if settled[k] else distance[k]
            if waiting < nearest:
                node = k
                nearest = waiting
        if node >= 0:
            hops[node] = hops[previous[node]] + 1
    return node


@kernel_in_place
def _send(shipments: Shipments, nodes: _Nodes, source: int, target: int, previous: Ints) -> None:
    """Send as much along the path as it takes. It is walked backwards, so no move changes a detour yet to be taken."""
    limit, stock, excess, _ = nodes
    sink = len(limit)
    amount = min(excess[source], -excess[target])
    node = target
    while node != source:
        before = previous[node]
        if node == sink:
            amount = min(amount, limit[before] - stock[before])
        elif before == sink:
            amount = min(amount, stock[node])
        else:
            amount = min(amount, shipments.amount[before, place_of(shipments, before, shipments.mover[before, node])])
        node = before
    excess[source] -= amount
    excess[target] += amount
    node = target
    while node != source:
        before = previous[node]
        if node == sink:
            stock[before] = limit[before] if amount >= limit[before] - stock[before] else stock[before] + amount
        elif before == sink:
            stock[node] -= amount
        else:
            move(shipments, shipments.mover[before, node], before, node, amount)
        node = before
