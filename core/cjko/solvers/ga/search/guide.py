"""What a stand-in and its relaxation say of the openings: where to start, and which moves to try."""

import heapq
from collections.abc import Callable, Container, Sequence

import numpy as np

from cjko.bound.branching import Tree
from cjko.bound.costs import StandInCosts
from cjko.bound.params import Ascent
from cjko.bound.stand_in import StandIn
from cjko.bound.volume import Relaxer, capacity_prices
from cjko.formulation.decoding.decoder import Decoder, beats
from cjko.formulation.network import BARRED, INFEASIBLE
from cjko.model.instance import Floats, Ints
from cjko.model.openings import FREE, MUST_CLOSE, MUST_OPEN, Genes
from cjko.model.plan import CLOSED, is_open
from cjko.solvers.evolution import evolve
from cjko.solvers.ga.search.neighbours import Change, changed
from cjko.solvers.ga.search.openings import GuidedOpenings
from cjko.solvers.ga.tuning import Tuning
from cjko.solvers.params import GeneticParams

Move = tuple[Change, ...]

NOMINAL_COST = 1e-3  # The share of the whole cost that even the most promising site is taken to add.


class Guide:
    """One stand-in with its relaxation, and the chromosomes that have been priced in it."""

    def __init__(
        self, decoder: Decoder, tuning: Tuning, relaxer: Relaxer, problem: StandIn, prices: Floats, ascent: Ascent
    ) -> None:
        self.problem = problem
        self.relaxation = relaxer.maximise(problem, prices, ascent)
        self._decoder = decoder
        self._tuning = tuning
        self._params = tuning.guided
        self._relaxer = relaxer
        self._allowed = decoder.network.allowed
        self.costs = StandInCosts(problem, capacity_prices(problem, self.relaxation), self._allowed)
        self._periods = len(problem.group)
        self._open_by = np.clip(np.cumsum(self.relaxation.openings, axis=1), 0.0, 1.0)
        self._reaches = problem.cost < BARRED
        self._needs = self.costs.stages.demand.sum(axis=1) * (1 - 1e-11)

    def evolve(
        self,
        params: GeneticParams,
        rng: np.random.Generator,
        known: Sequence[Genes],
        on_generation: Callable[[float], None] = lambda cost: None,
    ) -> None:
        """Run the genetic algorithm, whose chromosomes end up in `costs`."""
        breeding = self._tuning.breeding
        species = GuidedOpenings(self._decoder, breeding, self.costs.of, rng, known, self.rounded, self._open_by[:, -1])
        evolve(species, params, rng, self._relaxer.stop, on_generation)

    def branch(self, nodes: int, rng: np.random.Generator) -> None:
        """Search the promising sites by branch and bound, which also adds to `costs`."""
        self.costs.of(self.rounded(rng))
        closed = self._closed_by_promise(np.array(self.costs.best or self.relaxation.genes))
        fixings = self._relaxer.fixings.copy()
        fixings[closed[self._params.promising_sites :]] = MUST_CLOSE
        tree = Tree(self._relaxer, self.costs, fixings, self.relaxation.prices, self.relaxation.value)
        tree.search(self._relaxer.stop, nodes=nodes)

    def rounded(self, rng: np.random.Generator) -> Genes:
        """Open each site as often and as early as the relaxation does, and then more, until all can be served."""
        fixings = self._relaxer.fixings
        drawn = rng.random((len(fixings), 1)) < self._open_by
        genes = np.where(drawn[:, -1], drawn.argmax(axis=1) + 1, CLOSED)
        genes[fixings == MUST_OPEN] = 1
        for group in range(len(self._needs)):
            self._fill_up(genes, group)
            if self.problem.far.size:
                self._bring_near(genes, group)
        return self._allowed.enforce(genes.tolist(), rng)

    def descend(self, genes: Genes) -> Genes:
        """Make every move that pays in the stand-in, until none does."""
        cost = self.costs.of(genes)
        while cost < INFEASIBLE and not self._relaxer.stop():
            before = genes
            for move in self.best_moves(before, self._params.stand_in_tries, (), -self._tuning.descent.least_gain):
                if all(genes[site] == before[site] for site, _ in move):
                    other = changed(genes, move)
                    if beats(self.costs.of(other, cost), cost, self._tuning.descent.least_gain):
                        genes = other
                        cost = self.costs.of(other)
            if genes == before:
                break
        return genes

    def best_moves(self, genes: Genes, count: int, tried: Container[Genes], reach: float) -> list[Move]:
        """The moves that cost the stand-in least, among those that add no more than this share."""
        here = self.costs.of(genes)
        if here >= INFEASIBLE:
            return []
        shares, solution = self.costs.shares(genes)
        cutoff = here * (1 + reach)
        best: list[tuple[float, Move]] = []
        for move in self._moves(np.array(genes), shares):
            other = changed(genes, move)
            if other in tried:
                continue
            cost = self.costs.of(other, cutoff, solution)
            if cost <= cutoff:
                heapq.heappush(best, (-cost, move))
                if len(best) > count:
                    cutoff = -heapq.heappop(best)[0]
            if self._relaxer.stop():
                break
        return [move for _, move in sorted(best, reverse=True)]

    def _fill_up(self, genes: Ints, group: int) -> None:
        """Open or advance the most promising sites, until this group has its capacity and reaches everyone."""
        in_group = self.problem.group == group
        last = int(np.flatnonzero(in_group)[-1]) + 1
        serving = is_open(genes, self._periods) & in_group
        held = self.problem.limit[serving].sum()
        reached = self._reaches[serving].any(axis=0)
        need = self.problem.need if last == self._periods else self._needs[group]
        idle = np.flatnonzero(~serving.any(axis=1) & (self._relaxer.fixings == FREE))
        for site in idle[np.lexsort((self.relaxation.reduced_costs[idle], -self._open_by[idle, last - 1].round(1)))]:
            if held >= need and reached.all():
                return
            opens = min(int(self.relaxation.periods[site]), last)
            slots = in_group & (np.arange(1, self._periods + 1) >= opens)
            reaches = self._reaches[site, slots].any(axis=0)
            if held < need or (reaches & ~reached).any():
                genes[site] = opens
                held += self.problem.limit[site, slots].sum()
                reached |= reaches

    def _bring_near(self, genes: Ints, group: int) -> None:
        """Open or advance the sites that bring most demand near for their reduced cost, until enough of it is."""
        problem = self.problem
        period = int(np.flatnonzero(problem.group == group)[-1])
        near = (problem.far[:, period] == 0) & self._reaches[:, period]
        left_far = problem.far[:, period].max(axis=0) * ~near[is_open(genes, self._periods)[:, period]].any(axis=0)
        costs = np.maximum(self.relaxation.reduced_costs, 0.0) + NOMINAL_COST * abs(self.relaxation.value) + 1e-12
        while left_far.sum() > problem.far_share:
            gains = np.minimum(near @ left_far, left_far.sum() - problem.far_share) * (self._relaxer.fixings == FREE)
            if not gains.any():
                return
            site = int((gains / costs).argmax())
            genes[site] = period + 1
            left_far[near[site]] = 0.0

    def _moves(self, genes: Ints, shares: Floats) -> list[Move]:
        """Those that close, delay or advance a site, swap two sites' periods, or bring a promising site in."""
        opened = np.flatnonzero((genes != CLOSED) & (self._relaxer.fixings == FREE))
        moves: list[Move] = []
        for site in opened.tolist():
            opens = int(genes[site])
            moves.append(((site, CLOSED),))
            moves += [((site, period),) for period in (opens - 1, opens + 1) if 1 <= period <= self._periods]
        served = shares[opened].sum(axis=1)
        if len(set(genes[opened])) > 1:
            for site in opened.tolist():
                moves += self._advances(genes, site, opened, served)
        for site in self._closed_by_promise(genes)[: self._params.promising_sites].tolist():
            moves += self._entries(genes, site, opened, served)
        return list(dict.fromkeys(moves))

    def _advances(self, genes: Ints, site: int, opened: Ints, served: Floats) -> list[Move]:
        """The site takes the period of an earlier one, which takes the site's own, or closes."""
        earlier = genes[opened] < genes[site]
        moves: list[Move] = []
        for other in self._partners(site, opened[earlier], served[earlier]):
            moves.append(((site, int(genes[other])), (other, int(genes[site]))))
            moves.append(((site, int(genes[other])), (other, CLOSED)))
            if genes[other] + 1 < genes[site]:
                moves.append(((site, int(genes[site]) - 1), (other, int(genes[other]) + 1)))
        return moves

    def _entries(self, genes: Ints, site: int, opened: Ints, served: Floats) -> list[Move]:
        """The site opens alone or in place of another, which closes or opens last. Another size of it closes."""
        site_of = self._allowed.limits.site_of
        other_sizes = np.flatnonzero((genes != CLOSED) & (site_of == site_of[site])).tolist()
        closing = tuple((row, CLOSED) for row in other_sizes)
        periods = {int(self.relaxation.periods[site]), self._periods, *(int(genes[row]) for row in other_sizes)}
        moves: list[Move] = [((site, period), *closing) for period in sorted(periods)]
        if self._periods == 1:  # Then it is plain which sites can be done without.
            room = self.problem.room
            spare = room[opened] <= room[genes != CLOSED].sum() + room[site] - self.problem.need
            opened = opened[spare]
            served = served[spare]
        for other in self._partners(site, opened, served):
            if other not in other_sizes:
                opens = int(genes[other])
                moves.append(((site, opens), (other, CLOSED), *closing))
                if opens < self._periods:
                    moves.append(((site, opens + 1), (other, CLOSED), *closing))
        return moves

    def _partners(self, site: int, others: Ints, served: Floats) -> list[int]:
        """Of the others, those whose customers the site wants most, and those of least worth."""
        overlap = served @ self._appeal(site)
        by_nearness = np.argsort(-overlap, kind="stable")[: self._params.swap_partners]
        by_worth = np.argsort(-self.relaxation.reduced_costs[others], kind="stable")[: self._params.swap_partners]
        return [int(row) for row in others[np.union1d(by_nearness[overlap[by_nearness] > 0], by_worth)]]

    def _appeal(self, site: int) -> Floats:
        """I. What the site would earn from each customer in the last period, before it pays for capacity."""
        problem = self.problem
        own_cost = problem.cost[site, -1] + problem.price[site, -1] * problem.load[site, -1]
        return np.maximum(self.relaxation.prices[-1, : len(own_cost)] - own_cost, 0.0)

    def _closed_by_promise(self, genes: Ints) -> Ints:
        closed = np.flatnonzero((genes == CLOSED) & (self._relaxer.fixings == FREE))
        return closed[np.argsort(self.relaxation.reduced_costs[closed], kind="stable")]
