"""One site for each column, for openings that are given: an assignment problem, which HiGHS solves.

A column's share is 0 or w, so ‖Y‖² = w·Y is linear. The root is concave, and so any tangent to it is a safe margin.
"""

from dataclasses import replace

import numpy as np

from cjko.formulation.adjusting.adjust import cover_for
from cjko.formulation.adjusting.cover import Cover, largest
from cjko.formulation.adjusting.supplying import SupplierLimits, cheapest_supply
from cjko.formulation.clock import Clock
from cjko.formulation.decoding.decoder import Candidate, lane_prices
from cjko.formulation.highs import solve_mixed
from cjko.formulation.network import BARRED, Network, Slots
from cjko.formulation.plan_variables import whole_plan
from cjko.formulation.programme import Programme
from cjko.model.instance import Flags, Floats
from cjko.solvers.ga.tuning import ChainParams

MOST_ROUNDS = 6
FIRST_ROWS = 6
SAFETY = 1e-5  # The share of stock that is held back for the solvers' tolerances, where there is a radius.
TIGHTENING = 1.005  # Of a supplier's ratio of need to mean flow.


def single_sourced(network: Network, split: Candidate, params: ChainParams, clock: Clock) -> list[Candidate]:
    """The candidate with every lane barred but those of an assignment, if one is found. At first most columns stay."""
    for free in (params.free_columns, network.demand.wanted.size):
        lanes = _lanes(network, split, free, params.assignment_lanes)
        if found := _assigned(network, split, lanes, params, clock):
            return [found]
        if free >= network.demand.wanted.size:
            break
    return []


def _lanes(network: Network, split: Candidate, free: int, cheapest: int) -> Flags:
    """K×I. The main lane of each column. Those that are most split get their other lanes, and their cheapest few."""
    slots = split.slots
    demand = network.demand
    shares = split.state.shares
    prices = lane_prices(demand, split)
    lanes = np.zeros(shares.shape, dtype=bool)
    for group in range(demand.groups):
        members = np.flatnonzero(slots.group == group)
        liking = np.where(slots.cost[members] < BARRED, shares[members], -1.0).T
        doubt = demand.size * (demand.wanted[group] - liking.max(axis=1))
        ranked = np.sort(prices[members], axis=0)
        regret = (ranked[min(1, len(members) - 1)] - ranked[0]) / demand.size
        is_free = np.zeros(len(doubt), dtype=bool)
        is_free[np.lexsort((regret, -doubt.round(3)))[: free // demand.groups]] = True
        others = (liking > 0) | largest(-prices[members].T, cheapest)
        lanes[members] = (largest(liking, 1) | (others & is_free[:, None])).T
    return lanes & (slots.cost < BARRED)


def _assigned(network: Network, split: Candidate, lanes: Flags, params: ChainParams, clock: Clock) -> Candidate | None:
    """Solve again with more scenarios and less room at the suppliers, until the assignment holds."""
    slots = split.slots._replace(cost=np.where(lanes, split.slots.cost, BARRED))
    mean = network.demand.mean
    cover = cover_for(network.demand, split.state.margin_shares)
    shares = split.state.shares
    rows = largest(cover.needs(shares + 1e-3 * lanes), FIRST_ROWS)
    limits = SupplierLimits(network, slots) if network.inbound else None
    ratios = limits.peak_ratios(cover, mean, np.ones(limits.cost.shape), shares) if limits else np.zeros(0)
    for _ in range(MOST_ROUNDS):
        solved = _solve(network, slots, cover, rows, shares, limits.rooms(ratios) if limits else None, params, clock)
        if solved is None:
            return None
        shares, stock, cost = solved
        needs = cover.needs(shares)
        missed = (needs > stock[:, None] + 1e-7) & ~rows
        rows |= missed
        excess = 0.0
        if limits:
            supply, excess = cheapest_supply(network, slots, cover, shares)
            if excess:
                ratios = np.maximum(ratios, TIGHTENING * limits.peak_ratios(cover, mean, supply, shares))
        if not excess and _fits(network, slots, needs.max(axis=1)):
            barred = slots._replace(cost=np.where(_one_each(network, slots, shares), slots.cost, BARRED))
            state = split.state._replace(shares=shares, stock=stock)
            return replace(split, slots=barred, state=state, plain_cost=cost * (1 - params.assignment_gap), cost=cost)
    return None


def _one_each(network: Network, slots: Slots, shares: Floats) -> Flags:
    """K×I. The lanes in use. A column that takes nothing keeps all of its own."""
    return (shares > 0) | (network.demand.wanted[slots.group] == 0)


def _fits(network: Network, slots: Slots, needs: Floats) -> bool:
    units = needs * network.goods
    if network.instance.integer_stock:
        units = np.ceil(units * (1 - 1e-10))
    held = np.zeros(network.true_product_limit.shape)
    held[slots.site, slots.product, slots.period] = units * (1 - 1e-10)
    held = np.maximum.accumulate(held, axis=2)
    return bool((held <= network.true_product_limit).all() and (held.sum(axis=1) <= network.true_limit).all())


def _solve(
    network: Network,
    slots: Slots,
    cover: Cover,
    rows: Flags,
    near: Floats,
    supplier_rooms: Floats | None,
    params: ChainParams,
    clock: Clock,
) -> tuple[Floats, Floats, float] | None:
    """The shares, the stock and the cost, with each slot holding the scenarios in `rows`. Tangents touch at `near`."""
    demand = network.demand
    programme = Programme()
    whole_units = network.instance.integer_stock and network.goods <= params.whole_units_up_to
    plan, _ = whole_plan(programme, network, slots, slots.limit, whole_units, supplier_rooms=supplier_rooms)
    assert plan.choices is not None
    opens = plan.choices.opens
    first = np.diff(plan.choices.site, prepend=-1) > 0
    programme.lower[opens] = programme.upper[opens] = first
    programme.cost[opens] = 0.0

    wanted = demand.wanted[slots.group]
    norms = np.sqrt((near * wanted).sum(axis=1)).clip(min=wanted.max(axis=1))
    # A slot that all but emptied may empty: its line goes through 0, and is never under the root of whole columns.
    through_zero = norms <= wanted.max(axis=1)
    slopes = np.where(through_zero[:, None], 1.0, wanted / np.maximum(2 * norms[:, None], 1e-12))
    slot, scenario = np.nonzero(rows)
    every = np.arange(len(slot))
    row, column = np.nonzero(plan.share[slot] >= 0)
    weights = cover.scenarios[scenario[row], column] + cover.margins[scenario[row]] * slopes[slot[row], column]
    held = plan.stock_unit * (1 - SAFETY if demand.radius else 1.0)
    limits = -cover.margins[scenario] * np.where(through_zero, 0.0, norms / 2)[slot]
    programme.at_most(limits, (row, plan.share[slot[row], column], weights), (every, plan.stock[slot], -held))

    found = solve_mixed(
        programme.for_highs(), None, params.assignment_gap, clock.left(), clock.stop, nodes=params.assignment_nodes
    )
    if found.values is None:
        return None
    shares = np.where((plan.share >= 0) & (found.values[plan.share] > wanted / 2), wanted, 0.0)
    rates = (np.where(shares > 0, slots.cost, 0.0) * shares).sum(axis=0)
    cost = programme.cost @ found.values - network.closing_cost + slots.opening_cost
    return shares, found.values[plan.stock] * plan.stock_unit, float(cost + demand.radius * np.linalg.norm(rates))
