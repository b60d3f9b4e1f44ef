"""From a chromosome to stock, shares and an estimate of the cost."""

import math
from dataclasses import dataclass

import numpy as np

from cjko.compiled import kernel
from cjko.model.instance import Floats, Ints
from cjko.model.worst_cost import cost_pieces, worst_case_cost
from cjko.model.worst_reliability import least_lift
from cjko.solvers.ga.give_ups import NO_CUTOFF, anneal, pick_greedily
from cjko.solvers.ga.network import BARRED, Demand, Genes, Network, Slots, Terrain, open_slots
from cjko.solvers.ga.primal_dual import State, fill_rates, iterate

INFEASIBLE = 1e100  # Chromosomes that cannot work cost this much, times more the further they are from working.
FULL_EFFORT_SIZE = 4_000  # Slots × (customers + scenarios).


@dataclass(frozen=True, eq=False)
class Draft:
    """Approximate stock and shares for one chromosome, in the network's units."""

    genes: Genes
    slots: Slots
    state: State
    plain_cost: float  # Without the shortage penalty, and so a floor under the cost.
    cost: float


class Decoder:
    def __init__(self, network: Network) -> None:
        self.network, self.demand = network, network.demand
        self.first_care = pooled_care(self.demand)
        self.has_choice = self.demand.allowance >= 1 or self.demand.radius > 0

    def shortage(self, slots: Slots) -> float:
        """Above 0 if these slots surely cannot work: the share of capacity that they lack, plus customers cut off."""
        return _shortage(slots, self.demand, self.network.pooled_need)

    def effort(self, draft: Draft) -> float:
        """The share of the usual search that a draft of this size can be given."""
        return min(1.0, math.sqrt(FULL_EFFORT_SIZE / (len(draft.slots.site) * sum(self.demand.scenarios.shape))))

    def cost(self, genes: Genes, cutoff: float) -> float:
        """The GA's fitness. It is rough for a chromosome that is clearly dearer than the cutoff."""
        network = self.network
        cost = _fitness(network.terrain, self.demand, np.array(genes), self.first_care, network.pooled_need, cutoff)
        return cost if math.isfinite(cost) else INFEASIBLE

    def decode(self, genes: Genes, slots: Slots) -> Draft:
        """Start from nothing."""
        state = _blank(slots, self.demand, self.first_care)
        return self._draft(genes, slots, state, _decode(slots, self.demand, state, NO_CUTOFF), NO_CUTOFF)

    def adapt(self, draft: Draft, genes: Genes, slots: Slots, cutoff: float) -> Draft:
        """Start from a draft with similar openings, and keep its given-up scenarios."""
        state = _blank(slots, self.demand, draft.state.care)
        _inherit(draft.slots, draft.state, slots, state)
        value = iterate(slots, self.demand, state, 12, 2e-4, cutoff)
        return self._draft(genes, slots, state, value, cutoff)

    def improve(self, draft: Draft, moves: int, heat: float, rng: np.random.Generator) -> Draft:
        """Search for a better set of given-up scenarios, then let the iterations settle."""
        slots, best = draft.slots, _copy(draft.state)
        value = iterate(slots, self.demand, best, 10, 1e-4, NO_CUTOFF)
        if self.has_choice and moves:
            anneal(slots, self.demand, best, _copy(best), _copy(best), value, heat, rng.random((moves, 4)))
        value = iterate(slots, self.demand, best, 60, 2e-5, NO_CUTOFF)
        return self._draft(draft.genes, slots, best, value, NO_CUTOFF)

    def _draft(self, genes: Genes, slots: Slots, state: State, value: float, cutoff: float) -> Draft:
        if not math.isfinite(value):
            return Draft(genes, slots, state, INFEASIBLE, INFEASIBLE)
        penalty = _penalty_estimate(slots, self.demand, state, value) if value < cutoff else 0.0
        return Draft(genes, slots, state, value, value + penalty)


def _copy(state: State) -> State:
    return State(*(array.copy() for array in state))


def pooled_care(demand: Demand) -> Floats:
    """The margins that a single site serving everyone would keep."""
    return care_for(demand, -demand.scenarios.sum(axis=1) / math.sqrt(len(demand.mean)))


def care_for(demand: Demand, distances: Floats) -> Floats:
    """The care that fits scenarios at these signed distances from a shortage, once stock just meets the constraint."""
    if demand.radius == 0:
        care = np.ones(len(distances))
        care[np.argsort(distances, kind="stable")[: int(demand.allowance)]] = 0.0
        return care
    distances = distances + least_lift(distances, demand.allowance, demand.radius)
    last_bought = np.sort(distances)[math.ceil(demand.allowance) - 1]
    return np.clip(distances / last_bought, 0.0, 1.0) if last_bought > 0 else np.where(distances < 0, 0.0, 1.0)


@kernel
def _fitness(terrain: Terrain, demand: Demand, genes: Ints, care: Floats, need: float, cutoff: float) -> float:
    slots = open_slots(terrain, genes)
    lacking = _shortage(slots, demand, need)
    if lacking > 0:
        return INFEASIBLE * (1 + lacking)
    value = _floor(slots, demand, need)
    if value > cutoff:
        return value
    state = _blank(slots, demand, care)
    value = _decode(slots, demand, state, cutoff)
    return value + _penalty_estimate(slots, demand, state, value) if value < cutoff else value


@kernel
def _floor(slots: Slots, demand: Demand, need: float) -> float:
    """A cost that these slots cannot go below: every customer on the cheapest lane, and stock at the lowest price."""
    cheapest, lowest = np.full((demand.groups, len(demand.mean)), BARRED), np.full(demand.groups, BARRED)
    value = slots.opening_cost
    for k in range(len(slots.site)):
        value += min(slots.price[k], 0.0) * slots.limit[k]
        lowest[slots.group[k]] = min(lowest[slots.group[k]], max(slots.price[k], 0.0))
        for i in range(len(demand.mean)):
            cheapest[slots.group[k], i] = min(cheapest[slots.group[k], i], slots.cost[k, i])
    for group in range(demand.groups):
        value += lowest[group] * need
        for i in range(len(demand.mean)):
            value += demand.coverage * demand.mean[i] * cheapest[group, i]
    return value


@kernel
def _blank(slots: Slots, demand: Demand, care: Floats) -> State:
    count, customers = slots.cost.shape
    prices = np.zeros((demand.groups, customers))
    return State(np.zeros((count, customers)), np.zeros(count), np.zeros((count, len(care))), prices, care.copy())


@kernel
def _shortage(slots: Slots, demand: Demand, need: float) -> float:
    lacking = 0.0
    for group in range(demand.groups):
        room = 0.0
        for k in range(len(slots.limit)):
            room += slots.limit[k] if slots.group[k] == group else 0.0
        if room < need * (1 - 1e-9):
            lacking += 1 - room / need
        for i in range(len(demand.mean)):
            k = 0
            while k < len(slots.limit) and (slots.group[k] != group or slots.cost[k, i] >= BARRED):
                k += 1
            lacking += 1.0 if k == len(slots.limit) else 0.0
    return lacking


@kernel
def spread_evenly(slots: Slots, demand: Demand, shares: Floats) -> None:
    """Share every customer out over the usable lanes in proportion to capacity."""
    totals = np.zeros((demand.groups, shares.shape[1]))
    for k in range(len(shares)):
        for i in range(shares.shape[1]):
            shares[k, i] = slots.limit[k] + 1e-30 if slots.cost[k, i] < BARRED else 0.0
            totals[slots.group[k], i] += shares[k, i]
    for k in range(len(shares)):
        for i in range(shares.shape[1]):
            shares[k, i] *= demand.coverage / totals[slots.group[k], i]


@kernel
def _decode(slots: Slots, demand: Demand, state: State, cutoff: float) -> float:
    spread_evenly(slots, demand, state.shares)
    value = iterate(slots, demand, state, np.int64(1), 0.0, NO_CUTOFF)
    for slack in (1.06, 1.03):
        if value > slack * cutoff:
            return value
        if demand.allowance >= 1:
            pick_greedily(demand, state)
        value = iterate(slots, demand, state, np.int64(1), 0.0, NO_CUTOFF)
    if value > 1.015 * cutoff:
        return value
    return iterate(slots, demand, state, np.int64(8), 2e-3, cutoff)


@kernel
def _inherit(old_slots: Slots, old: State, slots: Slots, state: State) -> None:
    for k in range(len(slots.site)):
        for source in range(len(old_slots.site)):
            if old_slots.site[source] == slots.site[k] and old_slots.period[source] == slots.period[k]:
                for i in range(state.shares.shape[1]):
                    state.shares[k, i] = old.shares[source, i]
                for n in range(len(state.care)):
                    state.multipliers[k, n] = old.multipliers[source, n]


@kernel
def _penalty(slots: Slots, demand: Demand, shares: Floats, stock: Floats) -> tuple[float, float]:
    """What the shortage penalty adds to the worst-case cost, and the storage and transport cost without it."""
    rates = np.empty(len(demand.mean))
    transport, storage = demand.radius * fill_rates(slots, shares, rates), 0.0
    for i in range(len(rates)):
        transport += rates[i] * demand.mean[i]
    for k in range(len(stock)):
        storage += slots.price[k] * stock[k]
    worst, _ = worst_case_cost(cost_pieces(rates, demand.penalty, shares, stock), demand.scenarios, demand.radius, 0.03)
    return max(worst - transport, 0.0), storage + transport


@kernel
def _penalty_estimate(slots: Slots, demand: Demand, state: State, value: float) -> float:
    """The iterations ignore the penalty. Where it matters, see what full sites and even shares would save."""
    if demand.penalty.max() == 0:
        return 0.0
    shares, stock = state.shares.copy(), state.stock.copy()
    for k in range(len(stock)):
        for i in range(shares.shape[1]):
            if stock[k] < 1e-2 * demand.size[i]:  # A slot that has all but emptied will be emptied.
                shares[k, i] = 0.0
    least, plain = _penalty(slots, demand, shares, stock)
    if least < 5e-3 * value:
        return least
    even, mixed, raised = np.empty(shares.shape), np.empty(shares.shape), np.empty(len(stock))
    spread_evenly(slots, demand, even)
    for mix, fill in ((0.0, 1.0), (0.1, 0.1), (0.3, 0.3), (0.3, 1.0), (0.65, 1.0), (1.0, 1.0)):
        for k in range(len(stock)):
            raised[k] = stock[k] + fill * (slots.limit[k] - stock[k])
            for i in range(shares.shape[1]):
                mixed[k, i] = shares[k, i] + mix * (even[k, i] - shares[k, i])
        penalty, dearer = _penalty(slots, demand, mixed, raised)
        least = min(least, penalty + max(dearer - plain, 0.0))
    return least
