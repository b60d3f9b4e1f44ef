"""From a chromosome to stock, shares and an estimate of the cost."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cjko.compiled import kernel, kernel_in_place, shared_kernel
from cjko.formulation.decoding.give_ups import TRYING, anneal, pick_greedily
from cjko.formulation.decoding.penalty import penalty_estimate
from cjko.formulation.decoding.primal_dual import (
    State,
    fill_gradient,
    full_margin,
    iterate,
    spare_allowance,
    spread_evenly,
)
from cjko.formulation.network import BARRED, INFEASIBLE, NO_CUTOFF, AllSlots, Demand, Network, Slots, open_slots
from cjko.formulation.params import DecodingParams
from cjko.model.instance import Floats, Ints
from cjko.model.openings import Genes
from cjko.model.worst_reliability import least_lift

ROUGH_CUTOFFS = (1.06, 1.03)  # Decoding stops this far above the cutoff, round by round.
LAST_ROUGH_CUTOFF = 1.015
DECODING = (8, 2e-3)  # The most rounds, and the tolerance, for each use.

ONE_ROUND = (1, 0.0)
MOVES_AT_ONCE = 10  # The clock is looked at after this many annealing moves.


@dataclass(frozen=True, eq=False)
class Candidate:
    """Approximate stock and shares for one chromosome, in the network's units."""

    genes: Genes
    slots: Slots
    state: State
    plain_cost: float  # Without the shortage penalty, and so a floor under the cost.
    cost: float

    def penalty_exceeds(self, share: float) -> bool:
        return self.cost > (1 + share) * self.plain_cost


class Decoder:
    """Gives rough stock, shares and a cost to the chromosomes of one network."""

    def __init__(self, network: Network, params: DecodingParams) -> None:
        self._params = params
        self.network = network
        self.demand = network.demand
        self.has_choice = self.demand.allowance >= 1 or self.demand.radius > 0
        self._first_margins = pooled_margin_shares(self.demand)

    def may_work(self, genes: Genes) -> bool:
        """False if these openings surely break a rule, lack capacity, or leave customers cut off or too far."""
        network = self.network
        return (
            network.allowed.obeyed_by(genes) and _shortage(network.slots(genes), self.demand, network.pooled_needs) == 0
        )

    def affordable(self, candidate: Candidate) -> float:
        """The share of the usual search that a candidate of this size can be given."""
        size = len(candidate.slots.site) * sum(self.demand.scenarios.shape)
        return min(1.0, math.sqrt(self._params.full_search_size / size))

    def cost(self, genes: Genes, cutoff: float) -> float:
        """The GA's fitness. It is rough for a chromosome that is clearly dearer than the cutoff."""
        network = self.network
        cost = _fitness(
            network.all_slots, self.demand, np.array(genes), self._first_margins, network.pooled_needs, cutoff
        )
        return cost if math.isfinite(cost) else INFEASIBLE

    def decode(self, genes: Genes) -> Candidate:
        """Start from nothing."""
        slots = self.network.slots(genes)
        state = _blank(slots, self.demand, self._first_margins)
        return self._candidate(genes, slots, state, _decode(slots, self.demand, state, NO_CUTOFF), NO_CUTOFF)

    def adapt(self, near: Candidate, genes: Genes, cutoff: float) -> Candidate:
        """Start from a candidate with similar openings, and keep its given-up scenarios."""
        slots = self.network.slots(genes)
        state = _blank(slots, self.demand, near.state.margin_shares)
        _inherit(near.slots, near.state, slots, state)
        state.tolls[:] = near.state.tolls
        value = iterate(slots, self.demand, state, self._params.adapting, cutoff)
        return self._candidate(genes, slots, state, value, cutoff)

    def from_transport(self, genes: Genes, shares: Floats, capacity_prices: Floats, cost: float) -> Candidate:
        """With one scenario and no radius, the optimum of the transportation problem needs no decoding."""
        slots = self.network.slots(genes)
        demand = self.demand
        state = _blank(slots, demand, self._first_margins)
        state.shares[:] = demand.wanted * shares
        state.stock[:] = state.shares @ demand.mean
        state.multipliers[:, 0] = slots.price + capacity_prices
        return Candidate(genes, slots, state, cost, cost)

    def improve(
        self, candidate: Candidate, moves: int, temperature: float, rng: np.random.Generator, stop: Callable[[], bool]
    ) -> Candidate:
        """Search for a better set of given-up scenarios, then let the iterations settle."""
        slots = candidate.slots
        best = _copy(candidate.state)
        value = iterate(slots, self.demand, best, self._params.warming, NO_CUTOFF)
        if self.has_choice and moves:
            chances = rng.random((moves, 4))
            values = np.array([value, value])
            chances[:, 3] = -temperature * (1 - np.arange(moves) / moves) * np.log(1 - chances[:, 3])
            current = _copy(best)
            trial = _copy(best)
            for first in range(0, moves, MOVES_AT_ONCE):
                if not stop():
                    anneal(slots, self.demand, best, current, trial, values, chances[first : first + MOVES_AT_ONCE])
        value = iterate(slots, self.demand, best, TRYING if stop() else self._params.settling, NO_CUTOFF)
        return self._candidate(candidate.genes, slots, best, value, NO_CUTOFF)

    def _candidate(self, genes: Genes, slots: Slots, state: State, value: float, cutoff: float) -> Candidate:
        if not math.isfinite(value):
            return Candidate(genes, slots, state, INFEASIBLE, INFEASIBLE)
        penalty = penalty_estimate(slots, self.demand, state, value) if value < cutoff else 0.0
        return Candidate(genes, slots, state, value, value + penalty)


def beats(cost: float, other: float, share: float) -> bool:
    """Whether the cost is lower by more than this share. Where nothing costs anything, an estimate can be below 0."""
    return cost < other - share * abs(other) - 1e-12


def lane_prices(demand: Demand, candidate: Candidate) -> Floats:
    """K×I. What a little more of each share would cost, with the stock that it takes up."""
    shares = candidate.state.shares
    gradient = np.empty(shares.shape)
    norms = np.linalg.norm(shares, axis=1)
    fill_gradient(candidate.slots, demand, candidate.state, norms, gradient, np.empty(len(shares)))
    return gradient


def marginal_loads(demand: Demand, candidate: Candidate) -> Floats:
    """groups×I. The stock that each customer takes up in the scenarios that bind at its slots, margins included."""
    shares = candidate.state.shares
    margin_shares = candidate.state.margin_shares
    margins = margin_shares * full_margin(demand, spare_allowance(demand, margin_shares))
    norms = np.maximum(np.linalg.norm(shares, axis=1, keepdims=True), 1e-100)
    needs = np.where(margin_shares > 0, shares @ demand.scenarios.T + norms * margins, -np.inf)
    # A slot whose stock is free has no multipliers. Its largest need is then the one that binds.
    weights = candidate.state.multipliers + 1e-9 * (needs == needs.max(axis=1, keepdims=True))
    weights /= weights.sum(axis=1, keepdims=True)
    loads = weights @ demand.scenarios + (weights @ margins)[:, None] * shares / norms
    in_group = candidate.slots.group == np.arange(demand.groups)[:, None]
    return np.asarray(in_group @ (loads * shares))


def _copy(state: State) -> State:
    return State(*(array.copy() for array in state))


def pooled_margin_shares(demand: Demand) -> Floats:
    """The margins that a single site serving everyone would keep."""
    return margin_shares_for(demand, -demand.scenarios.sum(axis=1) / math.sqrt(len(demand.mean)))


def margin_shares_for(demand: Demand, distances: Floats) -> Floats:
    """The margins that fit scenarios at these signed distances from a shortage, once stock just suffices."""
    if demand.radius == 0:
        margin_shares = np.ones(len(distances))
        margin_shares[np.argsort(distances, kind="stable")[: int(demand.allowance)]] = 0.0
        return margin_shares
    distances = distances + least_lift(distances, demand.allowance, demand.radius)
    last_bought = np.sort(distances)[math.ceil(demand.allowance) - 1]
    if last_bought > 0:
        return np.clip(distances / last_bought, 0.0, 1.0)
    return np.where(distances < 0, 0.0, 1.0)


@kernel
def _fitness(
    all_slots: AllSlots, demand: Demand, genes: Ints, margin_shares: Floats, needs: Floats, cutoff: float
) -> float:
    slots = open_slots(all_slots, genes)
    lacking = _shortage(slots, demand, needs)
    if lacking > 0:
        return INFEASIBLE * (1 + lacking)
    value = _floor(slots, demand, needs)
    if value > cutoff:
        return value
    state = _blank(slots, demand, margin_shares)
    value = _decode(slots, demand, state, cutoff)
    return value + penalty_estimate(slots, demand, state, value) if value < cutoff else value


@kernel
def _floor(slots: Slots, demand: Demand, needs: Floats) -> float:
    """A cost that these slots cannot go below: every customer on the cheapest lane, and stock at the lowest price."""
    cheapest = np.full((demand.groups, len(demand.mean)), BARRED)
    lowest = np.full(demand.groups, BARRED)
    value = slots.opening_cost
    for k in range(len(slots.site)):
        value += min(slots.price[k], 0.0) * slots.limit[k]
        lowest[slots.group[k]] = min(lowest[slots.group[k]], max(slots.price[k], 0.0))
        for i in range(len(demand.mean)):
            cheapest[slots.group[k], i] = min(cheapest[slots.group[k], i], slots.cost[k, i])
    for group in range(demand.groups):
        value += lowest[group] * needs[group]
        for i in range(len(demand.mean)):
            value += demand.wanted[group, i] * demand.mean[i] * cheapest[group, i]
    return value


@kernel
def _blank(slots: Slots, demand: Demand, margin_shares: Floats) -> State:
    count, customers = slots.cost.shape
    prices = np.zeros((demand.groups, customers))
    return State(
        np.zeros((count, customers)),
        np.zeros(count),
        np.zeros((count, len(margin_shares))),
        prices,
        margin_shares.copy(),
        np.zeros(demand.groups),
    )


@kernel_in_place
def _shortage(slots: Slots, demand: Demand, needs: Floats) -> float:
    lacking = 0.0
    for group in range(demand.groups):
        room = 0.0
        for k in range(len(slots.limit)):
            room += slots.limit[k] if slots.group[k] == group else 0.0
        if room < needs[group] * (1 - 1e-9):
            lacking += 1 - room / needs[group]
        for i in range(len(demand.mean)):
            k = 0
            while k < len(slots.limit) and (slots.group[k] != group or slots.cost[k, i] >= BARRED):
                k += 1
            lacking += 1.0 if k == len(slots.limit) else 0.0
        too_far = 0.0
        for i in range(demand.far.shape[1]):
            least = demand.mean[i]
            for k in range(len(slots.limit)):
                if slots.group[k] == group and slots.cost[k, i] < BARRED:
                    least = min(least, demand.far[slots.site[k], i])
            too_far += least * demand.wanted[group, i]
        if too_far > demand.far_allowed[group] * (1 + 1e-9):
            lacking += 1 - demand.far_allowed[group] / too_far
    return lacking


@shared_kernel
def _decode(slots: Slots, demand: Demand, state: State, cutoff: float) -> float:
    spread_evenly(slots, demand, state.shares)
    value = iterate(slots, demand, state, ONE_ROUND, NO_CUTOFF)
    for slack in ROUGH_CUTOFFS:
        if value > slack * cutoff:
            return value
        if demand.allowance >= 1:
            pick_greedily(demand, state)
        value = iterate(slots, demand, state, ONE_ROUND, NO_CUTOFF)
    if value > LAST_ROUGH_CUTOFF * cutoff:
        return value
    return iterate(slots, demand, state, DECODING, cutoff)


@kernel_in_place
def _inherit(old_slots: Slots, old: State, slots: Slots, state: State) -> None:
    for k in range(len(slots.site)):
        for source in range(len(old_slots.site)):
            if old_slots.site[source] == slots.site[k] and old_slots.period[source] == slots.period[k]:
                for i in range(state.shares.shape[1]):
                    state.shares[k, i] = old.shares[source, i]
                for n in range(len(state.margin_shares)):
                    state.multipliers[k, n] = old.multipliers[source, n]
