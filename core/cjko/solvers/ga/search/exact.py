"""The search for one period and one certain demand. The stand-in is then the problem itself, and can be solved."""

import numpy as np

from cjko.bound.branching import Tree
from cjko.bound.cases import SLACK
from cjko.bound.proof import deterministic_stand_in
from cjko.bound.volume import Relaxer, first_prices
from cjko.formulation.decoding.decoder import Candidate, Decoder
from cjko.formulation.network import INFEASIBLE
from cjko.model.openings import Genes
from cjko.solvers.contract import Task
from cjko.solvers.ga.search.guide import Guide
from cjko.solvers.ga.search.openings import starting_genes
from cjko.solvers.ga.tuning import Tuning
from cjko.solvers.ga.watch import Watch


class ExactSearch:
    """A genetic algorithm for a cost to beat, and then branch and bound."""

    def __init__(self, task: Task, decoder: Decoder, watch: Watch, tuning: Tuning) -> None:
        self._tuning = tuning
        self._task = task
        self._decoder = decoder
        self._watch = watch
        self._relaxer = Relaxer(decoder.network, watch.stop, tuning.bound)
        self._begun: tuple[Guide, Tree] | None = None
        self.bound = 0.0

    def run(self, effort: float) -> list[Candidate]:
        """The cheapest openings after more branch and bound. The genetic algorithm gives it a cost to beat."""
        guide, tree = self._begun = self._begun or self._evolve(effort)
        self._watch.begin("branching on the openings", self._tuning.schedule.refine_until)
        network = self._decoder.network
        if guide.costs.best or network.allowed.limits.binding or guide.costs.of(network.fullest_genes) < INFEASIBLE:
            tree.search(self._watch.stop, work=effort * self._tuning.guided.tree_work)
        self.bound = tree.bound * (1 - SLACK)
        self._watch.note(guide.costs.least)
        return [self._candidate(guide, genes) for genes in guide.costs.cheapest(self._tuning.guided.exact_finalists)]

    def cheaper_than(self, cost: float, count: int, effort: float) -> list[Candidate]:
        """After a run: the cheapest openings under this cost that a limited search finds, and not just the best."""
        assert self._begun is not None
        guide = self._begun[0]
        ceiling = min(cost, guide.costs.least * (1 + self._tuning.sourcing.widest_ceiling))
        tree = Tree(self._relaxer, guide.costs, self._relaxer.fixings, guide.relaxation.prices, 0.0, ceiling)
        tree.search(
            self._watch.stop,
            nodes=effort * self._tuning.sourcing.certain_nodes,
            work=effort * self._tuning.guided.tree_work,
        )
        cheapest = guide.costs.cheapest(count)
        return [self._candidate(guide, genes) for genes in cheapest if guide.costs.of(genes) < cost]

    def _evolve(self, effort: float) -> tuple[Guide, Tree]:
        task = self._task
        network = self._decoder.network
        watch = self._watch
        watch.begin("evolving the openings", self._tuning.schedule.evolve_until)
        problem = deterministic_stand_in(network)
        relaxer = self._relaxer
        guide = Guide(
            self._decoder, self._tuning, relaxer, problem, first_prices(problem), self._tuning.bound.cold_ascent
        )
        guide.costs.on_lead = watch.see
        known = starting_genes(network, task.start, task.rng)
        guide.evolve(task.params.scaled(effort), task.rng, known, watch.note)
        return guide, Tree(relaxer, guide.costs, relaxer.fixings, guide.relaxation.prices, guide.relaxation.value)

    def _candidate(self, guide: Guide, genes: Genes) -> Candidate:
        shares, solution = guide.costs.shares(genes)
        opened = np.flatnonzero(genes)
        prices = solution.capacity_price[opened]
        return self._decoder.from_transport(genes, shares[opened, 0], prices, guide.costs.of(genes))
