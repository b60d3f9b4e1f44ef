"""The paper's loop on one draft: find the worst cases, adjust stock and shares to them, and repeat."""

import numpy as np

from cjko.model.instance import Flags, Floats
from cjko.model.plan import UsedSlots
from cjko.model.worst_reliability import slot_distances
from cjko.solvers.contract import Clock
from cjko.solvers.ga.allocation import Allocation, Cover, Solution, clear_dust
from cjko.solvers.ga.decoder import Draft, care_for, spread_evenly
from cjko.solvers.ga.network import Demand, Network, Slots
from cjko.solvers.ga.primal_dual import fill_gradient, full_margin, spare_allowance
from cjko.solvers.ga.rounding import Incumbent

MOST_ROUNDS = 4
LANES_PER_CUSTOMER = 3
FEW_LANES = 60  # Up to this many, all lanes enter the programme.


def adjust(network: Network, draft: Draft, incumbent: Incumbent, clock: Clock) -> tuple[Allocation, Solution | None]:
    """Solve the draft exactly. The chance flow's distances then become the margins, while that lowers the cost."""
    slots, demand = draft.slots, network.demand
    cover = cover_for(demand, draft.state.care)
    allocation = Allocation(network, slots, cover, draft.state.shares, _promising_lanes(demand, draft))
    solution = allocation.solve(clock)
    if solution is None or not incumbent.offer(slots, cover, solution.shares, solution.stock).certified:
        repair(network, draft, incumbent)
    for _ in range(MOST_ROUNDS):
        if solution is None:
            break
        cover = allocation.cover
        spoiled = cover_for(demand, spoiling_care(demand, slots, solution.shares, solution.stock))
        if spoiled.margins.shape == cover.margins.shape and all(map(_alike, spoiled, cover)):
            break
        allocation.set_cover(spoiled, solution.shares)
        better = allocation.solve(clock)
        if better is None or better.bound > solution.bound * (1 - 1e-4):
            allocation.set_cover(cover, solution.shares)
            break
        solution = better
        incumbent.offer(slots, spoiled, solution.shares, solution.stock)
    return allocation, solution


def repair(network: Network, draft: Draft, incumbent: Incumbent) -> None:
    """Certify a draft without a cone solver, by blending it with the even shares, which need the least capacity."""
    slots, demand = draft.slots, network.demand
    own, even = clear_dust(network, slots, draft.state.shares, 1e-3 / len(slots.site)), np.empty(slots.cost.shape)
    spread_evenly(slots, demand, even)
    for blend in (0.0, 0.003, 0.01, 0.03, 0.1, 0.3, 0.6, 1.0):
        shares = clear_dust(network, slots, own + blend * (even - own), 1e-20)
        for care in (draft.state.care, spoiling_care(demand, slots, shares, slots.limit)):
            if incumbent.offer(slots, cover_for(demand, care), shares, draft.state.stock).certified:
                return


def cover_for(demand: Demand, care: Floats) -> Cover:
    kept = care > 0
    return Cover(demand.scenarios[kept], care[kept] * full_margin(demand, spare_allowance(demand, care)))


def spoiling_care(demand: Demand, slots: Slots, shares: Floats, stock: Floats) -> Floats:
    """The care that follows the chance flow: each scenario is owed the distance that the adversary must move it."""
    used = shares.any(axis=1)
    rows = UsedSlots(slots.site[used], slots.period[used], stock[used], shares[used])
    return care_for(demand, slot_distances(rows, demand.scenarios).min(axis=1))


def lane_prices(demand: Demand, draft: Draft) -> Floats:
    """K×I. What a little more of each share would cost, with the stock that it takes up."""
    shares = draft.state.shares
    gradient = np.empty(shares.shape)
    fill_gradient(draft.slots, demand, draft.state, np.linalg.norm(shares, axis=1), gradient, np.empty(len(shares)))
    return gradient


def _alike(one: Floats, other: Floats) -> bool:
    return np.allclose(one, other, rtol=1e-3, atol=0.0)


def _promising_lanes(demand: Demand, draft: Draft) -> Flags | None:
    """The lanes in use, and each customer's cheapest few at the draft's prices."""
    slots, shares = draft.slots, draft.state.shares
    if shares.size <= FEW_LANES or draft.cost > 1.002 * draft.plain_cost:
        return None
    gradient, lanes = lane_prices(demand, draft), shares > 0
    for group in range(demand.groups):
        members = np.flatnonzero(slots.group == group)
        cheapest = np.argsort(gradient[members], axis=0, kind="stable")[:LANES_PER_CUSTOMER]
        lanes[members[cheapest], np.arange(shares.shape[1])] = True
    return lanes
