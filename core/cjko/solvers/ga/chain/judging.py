"""From a chromosome of the chain to a candidate, with the decoder's estimate of what it really costs."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cjko.formulation.adjusting.adjust import cover_for
from cjko.formulation.adjusting.supplying import SupplierLimits, cheapest_supply
from cjko.formulation.decoding.decoder import Candidate, Decoder, marginal_loads
from cjko.formulation.decoding.primal_dual import State, iterate
from cjko.formulation.network import BARRED, INFEASIBLE, NO_CUTOFF, Slots
from cjko.model.instance import Floats, Ints
from cjko.solvers.ga.chain.stand_in import ChainStandIn, Fit
from cjko.solvers.ga.tuning import Tuning

EXCESS_COST = 3.0  # Of a unit that the suppliers cannot send, in typical unit costs. Other shares may do without it.
FEW_ITERATIONS = (2, 1e-4)


class Judge:
    """The decoder knows only slots with limits of their own. So each site's space is dealt out among its products,
    and dealt again by what they would pay for more. The suppliers' capacity enters through the stand-in's rents."""

    def __init__(self, decoder: Decoder, tuning: Tuning, rng: np.random.Generator, stop: Callable[[], bool]) -> None:
        self._decoder = decoder
        self._network = decoder.network
        self._tuning = tuning
        self._rng = rng
        self._stop = stop
        self._rents: dict[tuple[int, ...], Floats] = {}  # For each chromosome: what they add to a unit in each slot.

    def as_solved(self, stand_in: ChainStandIn, genes: Ints, margin_shares: Floats) -> Candidate:
        """With the stand-in's own shares, prices and cost."""
        network = self._network
        demand = network.demand
        slots = network.slots(tuple(genes.tolist()))
        by_slot = np.zeros(stand_in.chain.cost.shape)
        solved = stand_in.solved(genes, stand_in.solved(genes), by_slot)
        periods = len(network.group)
        numbers = slots.site * periods + slots.period
        shares = np.empty(slots.cost.shape)
        shares[:, stand_in.order] = by_slot[numbers]
        shares *= demand.wanted[slots.group] * (slots.cost < BARRED)

        rents = np.zeros(len(numbers))
        if network.inbound:
            lanes = np.minimum(network.inbound_lanes(slots), BARRED)
            suppliers = (len(network.limit) + np.arange(len(lanes)))[:, None] * periods + slots.period
            rents = (lanes + solved.flows.rents[suppliers, slots.product]).min(axis=0) - lanes.min(axis=0)
        self._rents[tuple(genes.tolist())] = rents
        prices = stand_in.chain.stock_price[numbers] + solved.flows.rents[numbers, slots.product]
        multipliers = prices[:, None] * margin_shares / margin_shares.sum()
        stock = solved.flows.loads[numbers, slots.product]
        state = State(
            shares, stock, multipliers, np.zeros(demand.wanted.shape), margin_shares.copy(), np.zeros(demand.groups)
        )
        return Candidate(tuple(genes.tolist()), slots, state, solved.cost, solved.cost)

    def decoded(self, candidate: Candidate, moves: int = 0) -> Candidate:
        """With the shares and stock that the history needs, after so many changes to the scenarios given up."""
        decoder = self._decoder
        params = self._tuning.chain
        slots = candidate.slots
        rents = self._rents[candidate.genes]
        priced = slots._replace(cost=np.minimum(slots.cost + rents[:, None], BARRED))
        state = State(*(array.copy() for array in candidate.state))
        found = replace(candidate, state=state)
        for annealing in (moves, 0) if moves else (0,):
            for _ in range(params.dealings if self._network.instance.products else 0):
                priced = priced._replace(limit=self._dealt_out(slots, found.state))
                iterate(priced, decoder.demand, found.state, FEW_ITERATIONS, NO_CUTOFF)
            temperature = self._tuning.descent.temperature
            found = decoder.improve(replace(found, slots=priced), annealing, temperature, self._rng, self._stop)
        if found.cost >= INFEASIBLE:
            return replace(found, slots=slots)
        rent = float(rents @ (found.state.shares @ decoder.demand.mean))
        correction = self._supply_cost(slots, found.state) - rent
        return Candidate(found.genes, slots, found.state, found.plain_cost + correction, found.cost + correction)

    def fit(self, candidate: Candidate) -> Fit:
        """For a stand-in that is right about this candidate."""
        network = self._network
        demand = network.demand
        own = marginal_loads(demand, candidate)
        weight = self._tuning.guided.own_load_weight
        mean = demand.mean * demand.wanted
        same_product = network.product[:, None] == np.unique(network.product)
        ratios = (own @ same_product) / np.maximum(mean @ same_product, 1e-300)
        loads = weight * own + (1 - weight) * mean * ratios[:, network.product]
        return Fit(loads, self._supplier_ratio(candidate), candidate.state.tolls.copy())

    def _supplier_ratio(self, candidate: Candidate) -> float:
        """Less than 1, since a supplier pools the swings of several sites."""
        network = self._network
        if network.inbound is None:
            return 1.0
        shares = candidate.state.shares
        cover = cover_for(network.demand, candidate.state.margin_shares)
        limits = SupplierLimits(network, candidate.slots)
        supply = cheapest_supply(network, candidate.slots, cover, shares).shares
        fed = (supply[limits.supplier] * limits.feeds) @ cover.needs(shares).max(axis=1)
        return float(limits.needs(cover, supply, shares).sum() / fed.sum()) if fed.any() else 1.0

    def _supply_cost(self, slots: Slots, state: State) -> float:
        """What the suppliers' limits add to the cost of these shares."""
        network = self._network
        if network.inbound is None:
            return 0.0
        supply, excess = cheapest_supply(network, slots, cover_for(network.demand, state.margin_shares), state.shares)
        lanes = np.minimum(network.inbound_lanes(slots), BARRED)
        extra = (supply * (lanes - lanes.min(axis=0))).sum(axis=0)
        return float(extra @ (state.shares @ network.demand.mean)) + EXCESS_COST * excess

    def _dealt_out(self, slots: Slots, state: State) -> Floats:
        """A limit for each slot, such that those of a site fill its space. A slot whose stock is dear gets more."""
        network = self._network
        rents = np.maximum(state.multipliers.sum(axis=1) - np.maximum(slots.price, 0.0), 0.0)
        place = slots.site * len(network.group) + slots.period
        space = network.limit.ravel()
        size = state.stock + self._tuning.chain.least_dealt * space[place] / network.true_product_limit.shape[1]
        size = np.minimum(size, slots.limit)
        wish = state.stock * (1 + self._tuning.chain.dealing_step * np.minimum(rents, 1.0))
        # Each is its wish plus the same multiple of its size, found by bisection.
        low = np.full(len(space), -2.0)
        high = np.full(len(space), 1e3)
        for _ in range(50):
            middle = (low + high) / 2
            fits = np.bincount(place, np.clip(wish + middle[place] * size, 0.0, slots.limit), len(space)) <= space
            low = np.where(fits, middle, low)
            high = np.where(fits, high, middle)
        return np.clip(wish + low[place] * size, 0.0, slots.limit)
