"""The search for small networks: the decoder judges every chromosome."""

from bisect import insort
from collections.abc import Callable
from itertools import pairwise

from cjko.formulation.decoding.decoder import Candidate, Decoder, beats
from cjko.formulation.network import INFEASIBLE, NO_CUTOFF
from cjko.model.openings import Genes
from cjko.solvers.contract import Task
from cjko.solvers.evolution import evolve
from cjko.solvers.ga.search.contest import Pool, run_contest
from cjko.solvers.ga.search.descent import Descent
from cjko.solvers.ga.search.openings import Openings, all_openings, starting_genes
from cjko.solvers.ga.tuning import DescentParams, Tuning
from cjko.solvers.ga.watch import Watch

NOTABLE_GAIN = 1e-4


class DirectSearch:
    """A genetic algorithm and a local search, both on decoded costs."""

    def __init__(self, task: Task, decoder: Decoder, watch: Watch, tuning: Tuning) -> None:
        self._tuning = tuning
        self._task = task
        self._decoder = decoder
        self._watch = watch
        self._leaders: list[Candidate] = []
        self.bound = 0.0

    def run(self, effort: float) -> list[Candidate]:
        """The candidates of one more genetic algorithm, cheapest first. They compete with the best so far."""
        task = self._task
        decoder = self._decoder
        watch = self._watch
        watch.begin("evolving the openings", self._tuning.schedule.evolve_until)
        known = [] if self._leaders else starting_genes(decoder.network, task.start, task.rng)
        known += _best_of_all(decoder, self._tuning.breeding.enumerated, task.params.population, watch.stop)
        species = Openings(decoder, self._tuning.breeding, decoder.cost, task.rng, known, on_lead=watch.see)
        population, costs = evolve(species, task.params.scaled(effort), task.rng, watch.stop, watch.note)

        watch.begin("refining the best openings", self._tuning.schedule.refine_until)
        pool = Pool(watch.see)
        for individual in population[: self._tuning.descent.contest[0].entrants]:
            if individual.cost < INFEASIBLE and (pool.leader is None or not watch.stop()):
                pool.add(decoder.decode(individual.genes))
        descent = Descent(decoder, self._tuning.descent, task.rng, watch.stop)
        for leader in pool.ranking()[:1] + self._leaders:
            for found in descent.explore(leader, _perturbations(leader, costs, self._tuning.descent)):
                pool.add(found)
        for leader in self._leaders:
            pool.add(leader)
        run_contest(
            decoder,
            pool,
            self._tuning.descent.contest,
            descent.descend,
            self._tuning.descent,
            effort,
            task.rng,
            watch.stop,
        )
        self._leaders = pool.ranking()[:1]
        return pool.ranking()


def _best_of_all(decoder: Decoder, most: int, count: int, stop: Callable[[], bool]) -> list[Genes]:
    costs: list[tuple[float, Genes]] = []
    for genes in all_openings(decoder.network, most):
        if not stop():
            insort(costs, (decoder.cost(genes, costs[count - 1][0] if len(costs) >= count else NO_CUTOFF), genes))
    return [genes for _, genes in costs[:count]]


def _perturbations(leader: Candidate, costs: list[float], params: DescentParams) -> int:
    """Where the GA improved often, local optima are many, and worth escaping."""
    gains = sum(beats(after, before, NOTABLE_GAIN) for before, after in pairwise(costs))
    return int(gains * min(params.most_perturbations, params.perturbed_lanes / leader.slots.cost.size))
