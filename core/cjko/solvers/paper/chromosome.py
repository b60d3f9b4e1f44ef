"""The published chromosome, [X, S, Y], with its compiled repair and mutation.

A site's gene is one row: its opening period, its T stock levels, then its T×I shares. The kernels work on the rows
of the open sites, in the network's units.
"""

import numpy as np

from cjko.compiled import kernel
from cjko.formulation.decoding.primal_dual import fill_loads, fill_rates
from cjko.formulation.network import BARRED, AllSlots, Demand, Slots, open_slots
from cjko.model.instance import Floats, Ints

OVERLOAD_PRICE = 50.0
SHIFT_ROUNDS = 4
SHIFT_WORK = 50_000_000  # The lanes that a round may look at, so that no repair outlasts a time limit.
SMALLEST_SHARE = 1e-3


@kernel
def unpack(all_slots: AllSlots, sites: Ints, rows: Floats) -> tuple[Slots, Floats, Floats]:
    """The open slots, with their stock and shares."""
    periods, customers = all_slots.cost.shape[1:]
    genes = np.zeros(len(all_slots.cost), np.int64)
    for row, j in enumerate(sites):
        genes[j] = int(rows[row, 0])
    slots = open_slots(all_slots, genes)
    row = 0
    stock = np.empty(len(slots.site))
    shares = np.empty(slots.cost.shape)
    for k, t in enumerate(slots.period):
        row += sites[row] != slots.site[k]
        stock[k] = rows[row, 1 + t]
        for i in range(customers):
            share = rows[row, 1 + periods + t * customers + i]
            shares[k, i] = share if slots.cost[k, i] < BARRED and share > SMALLEST_SHARE else 0.0
    return slots, stock, shares


@kernel
def pack(slots: Slots, stock: Floats, shares: Floats, rows: Floats) -> None:
    customers = shares.shape[1]
    periods = (rows.shape[1] - 1) // (customers + 1)
    row = -1
    for k in range(len(stock)):
        if k == 0 or slots.site[k] != slots.site[k - 1]:
            row += 1
            rows[row, 1:].fill(0.0)
        rows[row, 1 + slots.period[k]] = stock[k]
        for i in range(customers):
            rows[row, 1 + periods + slots.period[k] * customers + i] = shares[k, i]


@kernel
def restore_coverage(slots: Slots, demand: Demand, shares: Floats) -> int:
    """Scale each customer's shares to the coverage. Returns how many customers no open slot can reach."""
    cut_off = 0
    for group in range(demand.groups):
        for i in range(shares.shape[1]):
            total = 0.0
            cheapest = -1
            for k in range(len(shares)):
                if slots.group[k] == group and slots.cost[k, i] < BARRED:
                    total += shares[k, i]
                    cheapest = k if cheapest < 0 or slots.cost[k, i] < slots.cost[cheapest, i] else cheapest
            if cheapest < 0:
                cut_off += 1
            elif total == 0:
                shares[cheapest, i] = demand.wanted[group, i]
            else:
                for k in range(len(shares)):
                    shares[k, i] *= demand.wanted[group, i] / total if slots.group[k] == group else 1.0
    return cut_off


@kernel
def owed_margins(demand: Demand, distances: Floats) -> Floats:
    """Shift the scenarios' distances from a shortage alike, until the chance flow spoils just the allowance."""
    whole = int(demand.allowance)
    nearest = np.sort(distances)
    if demand.radius == 0:
        return np.minimum(distances - nearest[whole], 0.0)
    last = int(np.ceil(demand.allowance)) - 1
    budget = len(distances) * demand.radius**2
    lift = np.sqrt(budget / (demand.allowance - last)) - nearest[last]
    for _ in range(8):  # Newton's method on a convex function stays on the safe side.
        spent = -budget
        slope = 0.0
        for n in range(last + 1):
            weight = min(demand.allowance - n, 1.0)
            distance = max(nearest[n] + lift, 0.0)
            spent = spent + weight * distance**2
            slope = slope + 2 * weight * distance
        lift -= spent / slope
    return np.minimum(distances, nearest[last]) + lift


@kernel
def fill_needs(slots: Slots, demand: Demand, shares: Floats, stock: Floats) -> None:
    """Replace the stock by the least that covers the cloud which the chance flow would make of the history."""
    loads = np.empty((len(stock), len(demand.scenarios)))
    norms = np.empty(len(stock))
    fill_loads(demand, shares, loads, norms)
    distances = np.full(loads.shape[1], BARRED)
    for k in range(len(stock)):
        level = min(stock[k], slots.limit[k])
        for n in range(loads.shape[1] if norms[k] > 0 else 0):
            distances[n] = min(distances[n], (level - loads[k, n]) / norms[k])
    margins = owed_margins(demand, distances)
    for k in range(len(stock)):
        stock[k] = 0.0
        for n in range(loads.shape[1]):
            stock[k] = max(stock[k], loads[k, n] + margins[n] * norms[k] if margins[n] >= 0 else 0.0)


@kernel
def shift_overloads(slots: Slots, demand: Demand, shares: Floats, needs: Floats) -> bool:
    """Move shares from slots past their limit to slots with room, by the cheapest detours. False if none moved."""
    moved = False
    work = 0
    for k in range(len(needs)):
        for _ in range(shares.shape[1]):
            if needs[k] <= slots.limit[k] or work > SHIFT_WORK:
                break
            work += shares.size
            detour = BARRED / 2
            customer = -1
            target = -1
            for other in range(len(needs)):
                if slots.group[other] == slots.group[k] and needs[other] < 0.99 * slots.limit[other]:
                    for i in range(shares.shape[1]):
                        if shares[k, i] > 0 and slots.cost[other, i] - slots.cost[k, i] < detour:
                            detour = slots.cost[other, i] - slots.cost[k, i]
                            customer = i
                            target = other
            if target < 0:
                break
            size = demand.size[customer]
            volume = min(1.2 * (needs[k] - slots.limit[k]) + 0.005 * size, slots.limit[target] - needs[target])
            share = min(shares[k, customer], volume / size)
            shares[k, customer] = shares[k, customer] - share
            needs[k] = needs[k] - share * size
            shares[target, customer] = shares[target, customer] + share
            needs[target] = needs[target] + share * size
            moved = True
    return moved


@kernel
def repair(all_slots: AllSlots, demand: Demand, sites: Ints, rows: Floats) -> float:
    """Mend the rows in place, as far as their openings allow. Returns their cost, with a price on what is left."""
    slots, stock, shares = unpack(all_slots, sites, rows)
    cut_off = restore_coverage(slots, demand, shares)
    if cut_off:
        return BARRED * cut_off
    fill_needs(slots, demand, shares, stock)
    for _ in range(SHIFT_ROUNDS):
        if not shift_overloads(slots, demand, shares, stock):
            break
        fill_needs(slots, demand, shares, stock)
    pack(slots, stock, shares, rows)
    rates = np.empty(shares.shape[1])
    cost = slots.opening_cost + demand.radius * fill_rates(slots, shares, rates) + (rates * demand.mean).sum()
    overload = np.maximum(stock - slots.limit, 0.0).sum()
    round_stock(slots, all_slots.unit, stock)
    return (cost + (slots.price * stock).sum()) * (1.05 if overload > 0 else 1.0) + OVERLOAD_PRICE * overload


@kernel
def round_stock(slots: Slots, unit: float, stock: Floats) -> None:
    """Whole units that never fall, bought early where that is cheaper."""
    for k in range(len(stock)):
        stock[k] = min(np.ceil(stock[k] / unit - 1e-9) * unit if unit else stock[k], slots.limit[k])
        if k and slots.site[k] == slots.site[k - 1]:
            stock[k] = max(stock[k], stock[k - 1])
    for k in range(len(stock) - 2, -1, -1):
        if slots.site[k] == slots.site[k + 1] and slots.price[k] < 0:
            stock[k] = min(stock[k + 1], slots.limit[k])


@kernel
def mutate(all_slots: AllSlots, demand: Demand, sites: Ints, rows: Floats, chances: Floats) -> None:
    """Nudge a stock level, or move some of a share to the cheaper of two slots, perhaps in exchange for another."""
    slots, stock, shares = unpack(all_slots, sites, rows)
    count, customers = shares.shape
    source = int(chances[0] * count)
    served = np.flatnonzero(shares[source])
    if chances[1] < 0.15 or len(served) == 0:
        stock[source] *= 0.9 + 0.2 * chances[2]
    else:
        i = served[int(chances[2] * len(served))]
        target = int(chances[3] * count)
        rival = int(chances[4] * count)
        target = rival if slots.cost[rival, i] < slots.cost[target, i] or target == source else target
        if slots.group[target] == slots.group[source] and slots.cost[target, i] < BARRED:
            share = shares[source, i] * min(1.5 * chances[5] ** 2, 1.0)
            back = int(chances[6] * customers)
            shares[source, i] -= share
            shares[target, i] += share
            for other in range(customers):
                gain = slots.cost[target, other] - slots.cost[source, other]
                better = shares[target, back] == 0 or gain > slots.cost[target, back] - slots.cost[source, back]
                back = other if better and other != i and shares[target, other] > 0 else back
            returned = min(shares[target, back], share * demand.size[i] / demand.size[back])
            returned = returned if chances[1] < 0.6 and slots.cost[source, back] < BARRED else 0.0
            shares[target, back] -= returned
            shares[source, back] += returned
            moved = share * demand.size[i] - returned * demand.size[back]
            stock[source], stock[target] = stock[source] - moved, stock[target] + moved
    pack(slots, stock, shares, rows)
