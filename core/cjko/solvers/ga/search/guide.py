"""What a one-period stand-in and its relaxation say of the openings: where to start, and which moves to try."""

import heapq
from collections.abc import Callable, Sequence

import numpy as np

from cjko.bound.branching import Tree
from cjko.bound.costs import StandInCosts
from cjko.bound.params import Ascent
from cjko.bound.stand_in import StandIn
from cjko.bound.volume import Relaxer, capacity_prices
from cjko.formulation.decoding.decoder import Decoder
from cjko.formulation.network import BARRED, INFEASIBLE
from cjko.model.instance import Floats, Ints
from cjko.model.openings import FREE, MUST_CLOSE, MUST_OPEN, Genes
from cjko.solvers.evolution import evolve
from cjko.solvers.ga.search.openings import GuidedOpenings
from cjko.solvers.ga.tuning import Tuning
from cjko.solvers.params import GeneticParams

Swap = tuple[int, ...]  # The sites that change from closed to open, or from open to closed.


class Guide:
    """One stand-in with its relaxation, and the chromosomes that have been priced in it."""

    def __init__(
        self, decoder: Decoder, tuning: Tuning, relaxer: Relaxer, problem: StandIn, prices: Floats, ascent: Ascent
    ) -> None:
        self._tuning = tuning
        self._decoder = decoder
        self._relaxer = relaxer
        self.problem = problem
        self._allowed = decoder.network.allowed
        self.relaxation = relaxer.maximise(problem, prices, ascent)
        self.costs = StandInCosts(problem, capacity_prices(problem, self.relaxation), self._allowed)
        self._fractions = np.clip(self.relaxation.openings[:, 0], 0.0, 1.0)
        self._reaches = problem.cost[:, 0] < BARRED

    def evolve(
        self,
        params: GeneticParams,
        rng: np.random.Generator,
        known: Sequence[Genes],
        on_generation: Callable[[float], None] = lambda cost: None,
    ) -> None:
        """Run the genetic algorithm, whose chromosomes end up in `costs`."""
        species = GuidedOpenings(
            self._decoder, self._tuning.breeding, self.costs.of, rng, known, self.rounded, self._fractions
        )
        evolve(species, params, rng, self._relaxer.stop, on_generation)

    def branch(self, nodes: int, rng: np.random.Generator) -> None:
        """Search the promising sites by branch and bound, which also adds to `costs`."""
        self.costs.of(self.rounded(rng))
        fixings = self._relaxer.fixings.copy()
        fixings[
            self._closed_by_promise(np.array(self.costs.best or self.relaxation.genes))[
                self._tuning.guided.promising_sites :
            ]
        ] = MUST_CLOSE
        tree = Tree(self._relaxer, self.costs, fixings, self.relaxation.prices, self.relaxation.value)
        tree.search(self._relaxer.stop, nodes=nodes)

    def rounded(self, rng: np.random.Generator) -> Genes:
        """Open each site as often as the relaxation does, and then more, until all can be served."""
        fixings = self._relaxer.fixings
        is_open = (rng.random(len(fixings)) < self._fractions) | (fixings == MUST_OPEN)
        held = self.problem.limit[is_open, 0].sum()
        reached = self._reaches[is_open].any(axis=0)
        for site in self._closed_by_promise(is_open.astype(np.int64)):
            if held >= self.problem.need and reached.all():
                break
            if held < self.problem.need or (self._reaches[site] & ~reached).any():
                is_open[site] = True
                held = held + self.problem.limit[site, 0]
                reached = reached | self._reaches[site]
        return self._allowed.enforce(is_open.astype(int).tolist(), rng)

    def best_swaps(self, genes: Genes, count: int, tried: set[Genes]) -> list[Swap]:
        """The swaps that cost the stand-in least, if they are not much dearer than no change."""
        here = self.costs.of(genes)
        if here >= INFEASIBLE:
            return []
        shares, site_prices = self.costs.solution(genes)
        cutoff = here * (1 + self._tuning.guided.swap_reach)
        best = list[tuple[float, Swap]]()
        for swap in self._swaps(np.array(genes), shares):
            other = swapped(genes, swap)
            if other in tried:
                continue
            cost = self.costs.of(other, cutoff, site_prices)
            if cost <= cutoff:
                heapq.heappush(best, (-cost, swap))
                if len(best) > count:
                    cutoff = -heapq.heappop(best)[0]
            if self._relaxer.stop():
                break
        return [swap for _, swap in sorted(best, reverse=True)]

    def _swaps(self, genes: Ints, shares: Floats) -> list[Swap]:
        """Close a site, or open a promising one: alone, or in place of a site near it or of one of little worth."""
        opened = np.flatnonzero(genes)
        limit = self.problem.limit[:, 0]
        free = self._relaxer.fixings[opened] == FREE
        surplus = limit[opened].sum() - self.problem.need
        by_worth = np.argsort(-self.relaxation.reduced_costs[opened], kind="stable")
        swaps: list[Swap] = [(int(site),) for site in opened[free & (limit[opened] <= surplus)]]
        for new in self._closed_by_promise(genes)[: self._tuning.guided.promising_sites].tolist():
            may_close = free & (limit[opened] <= surplus + limit[new])
            overlap = shares @ self._appeal(new)
            by_nearness = np.argsort(-overlap, kind="stable")
            near = by_nearness[(may_close & (overlap > 0))[by_nearness]][: self._tuning.guided.swap_partners]
            weak = by_worth[may_close[by_worth]][: self._tuning.guided.swap_partners]
            other_size = opened[self._allowed.limits.site_of[opened] == self._allowed.limits.site_of[new]].tolist()
            swaps.append((new, *other_size))
            for old in opened[np.union1d(near, weak)].tolist():
                if old not in other_size:
                    swaps.append((new, old, *other_size))
        return swaps

    def _appeal(self, site: int) -> Floats:
        """I. What the site would earn from each customer at the relaxation's prices, before it pays for capacity."""
        problem = self.problem
        own_cost = problem.cost[site, 0] + problem.price[site, 0] * problem.load[site, 0]
        return np.maximum(self.relaxation.prices[0] - own_cost, 0.0)

    def _closed_by_promise(self, genes: Ints) -> Ints:
        closed = np.flatnonzero((genes == 0) & (self._relaxer.fixings == FREE))
        return closed[np.argsort(self.relaxation.reduced_costs[closed], kind="stable")]


def swapped(genes: Genes, swap: Swap) -> Genes:
    changed = list(genes)
    for site in swap:
        changed[site] = 1 - changed[site]
    return tuple(changed)
