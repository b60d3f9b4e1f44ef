"""From many candidates to a few finalists.

The decoder's quick choice of given-up scenarios is off by about as much as good chromosomes differ. So the best
candidates run rounds with ever more annealing of that choice, and between rounds the leaders try their neighbours.
"""

from collections.abc import Callable, Iterable

import numpy as np

from cjko.formulation.decoding.decoder import Candidate, Decoder
from cjko.formulation.network import INFEASIBLE
from cjko.model.openings import Genes
from cjko.solvers.ga.tuning import DescentParams, Round


class Pool:
    """The candidates so far, one for each chromosome. `on_lead` is told of each that takes the lead."""

    def __init__(self, on_lead: Callable[[Candidate], None]) -> None:
        self.leader: Candidate | None = None
        self._candidates: dict[Genes, Candidate] = {}
        self._on_lead = on_lead

    def __contains__(self, genes: Genes) -> bool:
        return genes in self._candidates

    def add(self, candidate: Candidate) -> None:
        """Keep the candidate, unless a cheaper one has the same openings."""
        if candidate.genes not in self or candidate.cost < self._candidates[candidate.genes].cost:
            self.replace(candidate)

    def replace(self, candidate: Candidate) -> None:
        """Keep the candidate in any case, since its estimate is the more exact."""
        if candidate.cost >= INFEASIBLE:
            return
        self._candidates[candidate.genes] = candidate
        self.leader = min(self._candidates.values(), key=lambda each: each.cost)
        if self.leader is candidate:
            self._on_lead(candidate)

    def ranking(self) -> list[Candidate]:
        return sorted(self._candidates.values(), key=lambda candidate: candidate.cost)

    def keep_best(self, count: int) -> None:
        self._candidates = {candidate.genes: candidate for candidate in self.ranking()[:count]}


def run_contest(
    decoder: Decoder,
    pool: Pool,
    rounds: Iterable[Round],
    descend: Callable[[Candidate], Iterable[Candidate]],
    params: DescentParams,
    effort: float,
    rng: np.random.Generator,
    stop: Callable[[], bool],
) -> None:
    for each in rounds:
        leader = pool.leader
        if leader is None or stop():
            return
        # With no radius, more scenarios are given up and no margin smooths the choice, so it is harder.
        moves = round(effort * each.moves * decoder.affordable(leader) ** 2 * (1 if decoder.demand.radius else 2))
        for candidate in pool.ranking()[: each.entrants]:
            if candidate.plain_cost <= leader.cost * (1 + each.lag) and not stop():
                pool.replace(decoder.improve(candidate, moves, params.temperature, rng, stop))
        for candidate in pool.ranking()[: each.descents]:
            for found in descend(candidate):
                pool.add(found)
