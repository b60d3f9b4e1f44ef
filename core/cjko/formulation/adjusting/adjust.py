"""The paper's loop on one set of openings: cJKO on cost, cJKO on chance, check, adjust, and again."""

import numpy as np

from cjko.flow.targets import ChanceTarget, CostTarget, cjko_on_chance, cjko_on_cost
from cjko.formulation.adjusting.allocation import MOST_ROUNDS, Allocation, Solution, without_stray_shares
from cjko.formulation.adjusting.cover import Cover
from cjko.formulation.adjusting.rounding import Incumbent
from cjko.formulation.clock import Clock
from cjko.formulation.decoding.decoder import Candidate, lane_prices, margin_shares_for
from cjko.formulation.decoding.primal_dual import full_margin, spare_allowance, spread_evenly
from cjko.formulation.network import Demand, Network, Slots
from cjko.formulation.params import AdjustingParams
from cjko.model.instance import Flags, Floats
from cjko.model.plan import UsedSlots
from cjko.model.worst_cost import cost_pieces
from cjko.model.worst_reliability import TOLERANCE

BLENDS = (0.0, 0.003, 0.01, 0.03, 0.1, 0.3, 0.6, 1.0)  # How far a repair moves the shares towards even ones.


def adjust(allocation: Allocation, incumbent: Incumbent, clock: Clock, margin_rounds: int) -> Solution | None:
    """Fit stock and shares to the worst cases, until these stay as they are. Every plan goes to the incumbent.

    Returns the cheapest solution, and leaves the allocation with its margins.
    """
    demand = allocation.network.demand
    slots = allocation.slots
    best = solution = None
    for _ in range(MOST_ROUNDS):
        adjusted = allocation.solve(clock)
        if adjusted is None:
            break
        solution = adjusted
        costliest = worst_for_cost(demand, slots, solution)
        riskiest = worst_for_chance(demand, slots, solution.shares, solution.stock)
        allocation.certified |= incumbent.offer(slots, solution.cover, solution.shares, solution.stock).certified

        if allocation.cover_cost(costliest, solution):
            continue
        if best is not None and solution.bound > best.bound * (1 - allocation.params.margin_gain):
            break
        best = solution
        cover = cover_against(demand, riskiest)
        if margin_rounds == 0 or cover.is_like(solution.cover):
            break
        allocation.set_cover(cover, solution.shares)
        margin_rounds -= 1

    best = best or solution
    if best is not None and best.cover is not allocation.cover:
        allocation.set_cover(best.cover, best.shares)
    return best


def worst_for_cost(demand: Demand, slots: Slots, solution: Solution) -> CostTarget:
    stock = np.maximum(solution.stock, solution.cover.needs(solution.shares).max(axis=1))
    pieces = cost_pieces((slots.cost * solution.shares).sum(axis=0), demand.penalty, solution.shares, stock)
    return cjko_on_cost(pieces, demand.scenarios, demand.radius, precision=1e-9)


def worst_for_chance(demand: Demand, slots: Slots, shares: Floats, stock: Floats) -> ChanceTarget:
    used = shares.any(axis=1)
    rows = UsedSlots(
        slots.site[used], slots.period[used], stock[used], shares[used], slots.product[used], np.zeros(used.sum())
    )
    return cjko_on_chance(rows, demand.scenarios, demand.radius)


def cover_against(demand: Demand, riskiest: ChanceTarget) -> Cover:
    """Each scenario is owed the distance that the chance flow must move it."""
    return cover_for(demand, margin_shares_for(demand, riskiest.distances))


def cover_for(demand: Demand, margin_shares: Floats) -> Cover:
    kept = margin_shares > 0
    margin = full_margin(demand, spare_allowance(demand, margin_shares))
    return Cover(demand.scenarios[kept], margin_shares[kept] * margin)


def allocation_for(network: Network, candidate: Candidate, params: AdjustingParams) -> Allocation:
    """The exact programme for a candidate's openings, starting from its margins, rows and lanes."""
    cover = cover_for(network.demand, candidate.state.margin_shares)
    lanes = _promising_lanes(network.demand, candidate, params)
    return Allocation(network, candidate.slots, cover, candidate.state.shares, params, lanes)


def repair(network: Network, candidate: Candidate, incumbent: Incumbent) -> None:
    """Certify a candidate without a cone solver, by blending in the even shares, which need the least capacity."""
    slots = candidate.slots
    demand = network.demand
    own = without_stray_shares(network, slots, candidate.state.shares, 1e-3 / len(slots.site))
    even = np.empty(slots.cost.shape)
    spread_evenly(slots, demand, even)
    own_cover = cover_for(demand, candidate.state.margin_shares)
    for blend in BLENDS:
        shares = without_stray_shares(network, slots, own + blend * (even - own), 1e-20)
        for cover in (own_cover, cover_against(demand, worst_for_chance(demand, slots, shares, slots.limit))):
            # A certificate takes long where every slot serves everyone, so shares that do not fit are spared it.
            fits = (cover.needs(shares).max(axis=1) <= slots.limit * (1 + TOLERANCE)).all()
            if fits and incumbent.offer(slots, cover, shares, candidate.state.stock).certified:
                return


def _promising_lanes(demand: Demand, candidate: Candidate, params: AdjustingParams) -> Flags | None:
    """The lanes in use, and each customer's cheapest few at the candidate's prices."""
    slots = candidate.slots
    shares = candidate.state.shares
    if shares.size <= params.few_lanes or candidate.penalty_exceeds(params.lane_penalty):
        return None
    gradient = lane_prices(demand, candidate)
    lanes = shares > 0
    for group in range(demand.groups):
        members = np.flatnonzero(slots.group == group)
        cheapest = np.argsort(gradient[members], axis=0, kind="stable")[: params.first_lanes]
        lanes[members[cheapest], np.arange(shares.shape[1])] = True
    return lanes
