"""The decoder's inner loop: a primal-dual method for the stock and shares of fixed openings.

    minimise    price·S + w·mean + θ‖w‖
    subject to  Y_k·d_n + r_n‖Y_k‖ ≤ S_k   for every slot k and kept scenario n, with the multiplier λ_kn

Scenario n is owed the margin r_n = s_n·R, where s_n in [0, 1] is its share of the full margin R, and 0 gives it up.
With R² = Nθ² / (ηN − Σ(1 − s_n²)), any such shares satisfy the chance constraint, so they are variables like the rest.

A service level is one more row for each coverage group. Its multiplier is a toll on the lanes that are too long.

Each iteration raises the multipliers at extrapolated loads, then takes a projected gradient step in the shares. The
sum of a slot's multipliers is the dual price of its stock. It has a step of its own, because all scenarios point in
much the same direction.
"""

from typing import NamedTuple

import numpy as np

from cjko.compiled import kernel, kernel_in_place, shared_kernel
from cjko.formulation.network import BARRED, Demand, Slots
from cjko.model.instance import Floats

INERTIA = 3.4
PRICE_INERTIA = 0.4  # How much the dual prices add to it.
DUAL_PRICE_STEP = 0.7
SHARING_STEP = 0.18
LOOKAHEAD = 1.5
MARGIN_STEP = 0.05
SPARE_KEPT = 0.8  # The share of the spare allowance that one step in the margins must leave.
JOINING_CUSTOMERS = 1.5  # Dual steps leave room for this many more typical customers.
TRUSTED_ERROR = 0.01  # Steps can swing where a few large customers fill a slot. Error beyond this counts.
DAMPING = 0.5  # What the dual steps become after a round that raised such an error.
SETTLED = 0.1  # A round that moves the value by this share of the tolerance is the last.

SMALL_NORM = 0.03  # Below this, ‖Y‖ is smoothed.
ROUND = 10  # Iterations between two looks at the bound.


class State(NamedTuple):
    """The primal and dual variables, which `iterate` changes in place."""

    shares: Floats  # K×I
    stock: Floats  # K
    multipliers: Floats  # K×N
    customer_prices: Floats  # groups×I
    margin_shares: Floats  # N
    tolls: Floats  # groups


@kernel_in_place
def spare_allowance(demand: Demand, margin_shares: Floats) -> float:
    spare = demand.allowance
    for n in range(len(margin_shares)):
        spare -= 1 - margin_shares[n] ** 2
    return spare


@kernel_in_place
def full_margin(demand: Demand, spare: float) -> float:
    return demand.radius * np.sqrt(len(demand.scenarios) / max(spare, 1e-12))


@shared_kernel
def spread_evenly(slots: Slots, demand: Demand, shares: Floats) -> None:
    """Share every customer out over the usable lanes in proportion to capacity."""
    totals = np.zeros((demand.groups, shares.shape[1]))
    for k in range(len(shares)):
        for i in range(shares.shape[1]):
            shares[k, i] = slots.limit[k] + 1e-30 if slots.cost[k, i] < BARRED else 0.0
            totals[slots.group[k], i] += shares[k, i]
    for k in range(len(shares)):
        for i in range(shares.shape[1]):
            shares[k, i] *= demand.wanted[slots.group[k], i] / totals[slots.group[k], i]


@shared_kernel
def add_product(weights: Floats, table: Floats, sums: Floats) -> None:
    """sums += weights @ table, for weights that are mostly 0. Four rows at a time spare most of the stores."""
    used = np.zeros(weights.shape[1] + 4, np.uint64)
    for k in range(len(weights)):
        count = 0
        for row in range(weights.shape[1]):
            used[count] = row
            count += weights[k, row] != 0
        for at in range(0, count, 4):
            a = used[at]
            b = used[at + 1]
            c = used[at + 2]
            d = used[at + 3]
            wa = weights[k, a]
            wb = weights[k, b] * (at + 1 < count)
            wc = weights[k, c] * (at + 2 < count)
            wd = weights[k, d] * (at + 3 < count)
            for column in range(table.shape[1]):
                sums[k, column] += (
                    wa * table[a, column] + wb * table[b, column] + wc * table[c, column] + wd * table[d, column]
                )


@kernel_in_place
def fill_loads(demand: Demand, shares: Floats, loads: Floats, norms: Floats) -> None:
    for k in range(len(norms)):
        squares = 0.0
        for i in range(shares.shape[1]):
            squares += shares[k, i] ** 2
        norms[k] = np.sqrt(squares)
        for n in range(loads.shape[1]):
            loads[k, n] = 0.0
    add_product(shares, demand.by_customer, loads)


@kernel_in_place
def fill_rates(slots: Slots, shares: Floats, rates: Floats) -> float:
    """Fill in w, and return its norm."""
    cost = slots.cost
    squares = 0.0
    for i in range(len(rates)):
        rates[i] = 0.0
    for k in range(len(shares)):
        for i in range(len(rates)):
            rates[i] += cost[k, i] * shares[k, i]
    for i in range(len(rates)):
        squares += rates[i] ** 2
    return np.sqrt(squares)


@shared_kernel
def fill_gradient(slots: Slots, demand: Demand, state: State, norms: Floats, gradient: Floats, bend: Floats) -> float:
    """The Lagrangian's gradient in the shares, and the curvature of each slot's norm. Returns the transport cost."""
    shares = state.shares
    multipliers = state.multipliers
    margin_shares = state.margin_shares
    cost = slots.cost
    scenarios = demand.scenarios
    mean = demand.mean
    margin = full_margin(demand, spare_allowance(demand, margin_shares))
    volume = np.empty(len(mean))
    push = demand.radius / max(fill_rates(slots, shares, volume), 1e-9)
    transport = 0.0
    for i in range(len(mean)):
        rate = volume[i]
        volume[i] = mean[i] + push * rate
        transport += rate * volume[i]
    for k in range(len(norms)):
        owed = 0.0
        for n in range(len(margin_shares)):
            owed += multipliers[k, n] * margin_shares[n]
        curvature = bend[k] = margin * owed / max(norms[k], SMALL_NORM)
        for i in range(len(mean)):
            gradient[k, i] = (BARRED if cost[k, i] >= BARRED else cost[k, i] * volume[i]) + curvature * shares[k, i]
        for i in range(demand.far.shape[1]):
            gradient[k, i] += state.tolls[slots.group[k]] * demand.far[slots.site[k], i]
    add_product(multipliers, scenarios, gradient)
    return transport


@kernel
def step_shares(slots: Slots, demand: Demand, state: State, gradient: Floats, bend: Floats, inertia: float) -> None:
    """A gradient step, projected so that each customer's shares add up to the coverage.

    Y = step·(price − ask)₊, where Newton's method finds each customer's price from the last one.
    """
    shares = state.shares
    prices = state.customer_prices
    group = slots.group
    size = demand.size
    count, customers = shares.shape
    wanted = demand.wanted
    step = np.empty((count, customers))
    ask = np.empty((count, customers))
    lowest = np.full(prices.shape, 2 * BARRED)
    ceiling = np.full(prices.shape, 2 * BARRED)
    for k in range(count):
        g = group[k]
        curvature = bend[k]
        for i in range(customers):
            resistance = inertia * size[i] + curvature
            step[k, i] = 1 / resistance
            ask[k, i] = gradient[k, i] - resistance * shares[k, i]
            lowest[g, i] = min(lowest[g, i], ask[k, i])
            ceiling[g, i] = min(ceiling[g, i], ask[k, i] + resistance * wanted[g, i])
    for g in range(len(prices)):
        for i in range(customers):
            prices[g, i] = prices[g, i] if lowest[g, i] < prices[g, i] < ceiling[g, i] else ceiling[g, i]
    total = lowest
    slope = ceiling
    for _ in range(count + 2):
        for g in range(len(prices)):
            for i in range(customers):
                total[g, i] = -wanted[g, i]
                slope[g, i] = 1e-300
        for k in range(count):
            g = group[k]
            for i in range(customers):
                moving = step[k, i] if prices[g, i] > ask[k, i] else 0.0
                shares[k, i] = moving * (prices[g, i] - ask[k, i])
                total[g, i] += shares[k, i]
                slope[g, i] += moving
        error = 0.0
        for g in range(len(prices)):
            for i in range(customers):
                error += abs(total[g, i])
                prices[g, i] -= total[g, i] / slope[g, i]
        if error < 1e-7:
            break


@kernel_in_place
def water_level(heights: Floats, k: int, mass: float, level: float, top: float) -> float:
    """The level above which row k of `heights` holds this mass, by Newton's method from a guess."""
    if mass < 1e-14:
        return top
    level = level if top - mass < level < top else top - mass
    for _ in range(heights.shape[1] + 2):
        above = 0.0
        count = 0.0
        for n in range(heights.shape[1]):
            above += max(heights[k, n] - level, 0.0)
            count += 1.0 if heights[k, n] > level else 0.0
        if abs(above - mass) <= 1e-7 * mass or count == 0:
            break
        level += (above - mass) / count
    return level


@kernel_in_place
def fit_stock(slots: Slots, wanted: Floats, stiffness: Floats, stock: Floats) -> None:
    """Minimise Σ price·S + stiffness/2·(wanted − S)₊² over stock that never falls, by pooling adjacent violators."""
    period = slots.period
    price = slots.price
    limit = slots.limit
    for last in range(len(stock)):
        first = last
        while True:
            total_price = 0.0
            for k in range(first, last + 1):
                total_price += price[k]
            level = limit[first] if total_price < 0 else 0.0
            for _ in range(last - first + 1 if total_price >= 0 else 0):
                pull = -total_price
                weight = 0.0
                for k in range(first, last + 1):
                    if wanted[k] > level:
                        pull += stiffness[k] * wanted[k]
                        weight += stiffness[k]
                if weight > 0:
                    level = min(max(pull / weight, level), limit[first])
            if first == 0 or period[first - 1] != period[first] - 1 or stock[first - 1] <= level:
                break
            first -= 1
            while first and period[first - 1] == period[first] - 1 and stock[first - 1] == stock[first]:
                first -= 1
        for k in range(first, last + 1):
            stock[k] = level


@kernel
def step_multipliers(slots: Slots, state: State, needs: Floats, dual_prices: Floats, steps: Floats) -> None:
    """Move each slot's dual price by its overload, and share it out over the scenarios that need the most stock."""
    multipliers = state.multipliers
    stock = state.stock
    count, scenarios = needs.shape
    levels = np.empty(count)
    tops = np.empty(count)
    wanted = np.empty(count)
    for k in range(count):
        top = -BARRED
        guess = 0.0
        step = steps[1, k]
        for n in range(scenarios):
            guess += multipliers[k, n] * needs[k, n]
            multipliers[k, n] += step * needs[k, n]
        for n in range(scenarios):
            top = multipliers[k, n] if multipliers[k, n] > top else top
        tops[k] = top
        levels[k] = water_level(multipliers, k, dual_prices[k], step * guess / max(dual_prices[k], 1e-14), top)
        wanted[k] = levels[k] / step + dual_prices[k] / steps[0, k]
    fit_stock(slots, wanted, steps[0], stock)
    for k in range(count):
        dual_prices[k] = steps[0, k] * max(wanted[k] - stock[k], 0.0)
        level = water_level(multipliers, k, dual_prices[k], levels[k], tops[k])
        for n in range(scenarios):
            multipliers[k, n] = max(multipliers[k, n] - level, 0.0)


@kernel
def step_margins(demand: Demand, state: State, norms: Floats) -> None:
    """Lower the margins that cost more than their part of the allowance is worth, and raise the others."""
    multipliers = state.multipliers
    margin_shares = state.margin_shares
    burden = np.zeros(len(margin_shares))
    total = 1e-12
    for k in range(len(norms)):
        for n in range(len(margin_shares)):
            burden[n] += multipliers[k, n] * norms[k]
    for n in range(len(margin_shares)):
        total += burden[n] * margin_shares[n]
    spare = spare_allowance(demand, margin_shares)
    least_spare = SPARE_KEPT * spare
    for n in range(len(margin_shares)):
        if margin_shares[n] > 0:
            moved = margin_shares[n] - MARGIN_STEP * min(burden[n] * spare / total - margin_shares[n], 2.0)
            moved = min(max(moved, 0.0), 1.0)
            if spare + moved**2 - margin_shares[n] ** 2 > least_spare:
                spare += moved**2 - margin_shares[n] ** 2
                margin_shares[n] = moved


@kernel_in_place
def step_tolls(slots: Slots, demand: Demand, state: State, inertia: float, lookahead: float, excess: Floats) -> None:
    """Move each toll by how much more than is allowed travels far, which `excess` is brought up to date with."""
    for g in range(demand.groups):
        too_far = -demand.far_allowed[g]
        volume = JOINING_CUSTOMERS
        for k in range(len(slots.site)):
            for i in range(demand.far.shape[1] if slots.group[k] == g else 0):
                units = demand.far[slots.site[k], i] * state.shares[k, i]
                too_far += units
                volume += demand.size[i] if units > 0 else 0.0
        push = too_far + lookahead * (too_far - excess[g])
        state.tolls[g] = max(state.tolls[g] + DUAL_PRICE_STEP * inertia / volume * push, 0.0)
        excess[g] = too_far


@kernel_in_place
def fill_dual_steps(demand: Demand, shares: Floats, inertia: float, steps: Floats) -> None:
    """The longest stable steps for each slot's dual price and for its sharing out, given its customers."""
    size = demand.size
    variance = demand.variance
    typical_variance = 1e-3
    for i in range(len(size)):
        typical_variance += variance[i] / size[i] / len(size)
    for k in range(len(shares)):
        volume = JOINING_CUSTOMERS
        spread = JOINING_CUSTOMERS * typical_variance
        for i in range(len(size)):
            if shares[k, i] > 0:
                volume += size[i]
                spread += variance[i] / size[i] + 1e-3 * size[i]
        steps[0, k] = DUAL_PRICE_STEP * inertia / volume
        steps[1, k] = SHARING_STEP * inertia / spread


@kernel_in_place
def price_scale(slots: Slots, demand: Demand) -> float:
    """How much dearer a customer's second-best lane is than the best, on average."""
    cost = slots.cost
    total = 0.0
    for i in range(cost.shape[1]):
        best = second = BARRED
        for k in range(len(cost)):
            if slots.group[k] == demand.groups - 1:
                best, second = min(best, cost[k, i]), min(second, max(best, cost[k, i]))
        total += demand.size[i] * min(second - best, 2.0)
    return 0.02 + total / cost.shape[1]


@kernel
def share_gap(slots: Slots, demand: Demand, shares: Floats, gradient: Floats) -> float:
    """How far the Lagrangian could fall at most if the shares alone were optimised."""
    cheapest = np.full((demand.groups, shares.shape[1]), BARRED)
    gap = 0.0
    for k in range(len(shares)):
        g = slots.group[k]
        for i in range(shares.shape[1]):
            cheapest[g, i] = min(cheapest[g, i], gradient[k, i])
            gap += gradient[k, i] * shares[k, i]
    for g in range(len(cheapest)):
        for i in range(shares.shape[1]):
            gap -= demand.wanted[g, i] * cheapest[g, i]
    return gap


@shared_kernel
def iterate(slots: Slots, demand: Demand, state: State, limits: tuple[int, float], cutoff: float) -> float:
    """Improve the state in place, until it converges or is clearly dearer than the cutoff.

    `limits` are the most rounds, and the tolerance as a share of the value.

    Returns the Lagrangian, whose error is the product of the primal and the dual errors, and so far below either.
    """
    rounds, tolerance = limits
    shares = state.shares
    stock = state.stock
    multipliers = state.multipliers
    margin_shares = state.margin_shares
    count, scenarios = multipliers.shape
    loads = np.empty((count, scenarios))
    needs = np.empty((count, scenarios))
    norms = np.empty(count)
    last_needs = np.empty((count, scenarios))
    gradient = np.empty(shares.shape)
    bend = np.empty(count)
    dual_prices = np.zeros(count)
    steps = np.empty((2, count))
    too_far = np.zeros(demand.groups)
    for k in range(count):
        for n in range(scenarios):
            multipliers[k, n] = multipliers[k, n] if margin_shares[n] > 0 else 0.0
            dual_prices[k] += multipliers[k, n]
    lane_scale = price_scale(slots, demand)
    inertia = 0.0
    lookahead = 0.0
    last_needs.fill(0.0)
    value = settled = 0.0
    error = BARRED
    damping = 1.0
    for iteration in range(rounds * ROUND + 1):
        if iteration % ROUND == 0:
            inertia = INERTIA * (lane_scale + min(PRICE_INERTIA * dual_prices.sum() / count, 1e3))
        if iteration < ROUND or iteration % 2 == 0:
            fill_dual_steps(demand, shares, damping * inertia, steps)
        fill_loads(demand, shares, loads, norms)
        margin = full_margin(demand, spare_allowance(demand, margin_shares))
        for k in range(count):
            owed = margin * norms[k]
            for n in range(scenarios):
                need = loads[k, n] + owed * margin_shares[n]
                needs[k, n] = need + lookahead * (need - last_needs[k, n]) if margin_shares[n] > 0 else -1e3
                last_needs[k, n] = need
        if demand.far.size:
            step_tolls(slots, demand, state, damping * inertia, lookahead, too_far)
        lookahead = LOOKAHEAD
        step_multipliers(slots, state, needs, dual_prices, steps)
        value = slots.opening_cost + fill_gradient(slots, demand, state, norms, gradient, bend)
        if iteration % ROUND == 0 and iteration:
            slack = 0.0
            for k in range(count):
                priced = 0.0
                top = 0.0
                for n in range(scenarios):
                    priced += multipliers[k, n] * last_needs[k, n]
                    top = max(top, last_needs[k, n] if margin_shares[n] > 0 else 0.0)
                value += (slots.price[k] - dual_prices[k]) * stock[k] + priced
                slack += dual_prices[k] * (top + abs(top - stock[k]) * 0.25) - priced
                slack += max(top - slots.limit[k], 0.0) * lane_scale
            for g in range(demand.groups):
                value += state.tolls[g] * too_far[g]
                slack += abs(state.tolls[g] * too_far[g]) + max(too_far[g], 0.0) * lane_scale
            gap = share_gap(slots, demand, shares, gradient)
            if gap + slack > max(error, TRUSTED_ERROR * value):
                damping *= DAMPING
            error = gap + slack
            if value - 0.5 * gap > cutoff or gap + slack <= tolerance * value or iteration == rounds * ROUND:
                break
            if abs(value - settled) <= SETTLED * tolerance * value:
                break
            settled = value
        step_shares(slots, demand, state, gradient, bend, inertia)
        if demand.radius > 0:
            step_margins(demand, state, norms)
    return value + max(error - TRUSTED_ERROR * abs(value), 0.0) if rounds > 1 else value
