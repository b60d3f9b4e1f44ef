"""Local search on the openings, with the moves ranked by a candidate's own dual prices."""

from collections.abc import Callable, Iterable

import numpy as np

from cjko.formulation.decoding.decoder import Candidate, Decoder, beats
from cjko.formulation.network import NO_CUTOFF
from cjko.model.openings import Genes
from cjko.solvers.ga.search.exchanges import exchanges
from cjko.solvers.ga.search.neighbours import neighbours, perturbed
from cjko.solvers.ga.tuning import DescentParams


class Descent:
    """Moves from a candidate to cheaper neighbours, and remembers where it found none."""

    def __init__(
        self, decoder: Decoder, params: DescentParams, rng: np.random.Generator, stop: Callable[[], bool]
    ) -> None:
        self._params = params
        self._decoder = decoder
        self._rng = rng
        self._stop = stop
        self._settled: dict[Genes, float] = {}  # The cost at which each local optimum was found to be one.

    def descend(self, leader: Candidate, thorough: bool = True) -> list[Candidate]:
        """Move to a cheaper neighbour while there is one. Returns the candidates on the way and their close rivals."""
        decoder = self._decoder
        found = list[Candidate]()
        tried = {leader.genes}
        tries = round(
            self._params.neighbour_tries * decoder.affordable(leader) * (1 if thorough else self._params.hasty_tries)
        )
        while not self._stop() and beats(
            leader.cost, self._settled.get(leader.genes, NO_CUTOFF), self._params.clear_gain
        ):
            rivals = self._rivals(leader, neighbours(decoder, leader, self._params), tries, tried)
            stuck = self._best(leader, rivals) is leader
            if thorough and stuck and np.count_nonzero(leader.genes) >= self._params.many_sites:
                rivals += self._rivals(
                    leader, exchanges(decoder, leader, self._params, self._stop), self._params.exchange_tries, tried
                )
            found += rivals
            best = self._best(leader, rivals)
            if best is leader:
                self._settled[leader.genes] = leader.cost
            leader = best
        return found

    def explore(self, leader: Candidate, perturbations: int) -> list[Candidate]:
        """Exchange a few sites at random and descend from there, again and again. Returns those that took the lead."""
        decoder = self._decoder
        found = []
        for _ in range(perturbations):
            if self._stop():
                break
            genes = perturbed(decoder, leader, self._params, self._rng)
            if not decoder.may_work(genes):
                continue
            reached = self.descend(decoder.adapt(leader, genes, NO_CUTOFF), thorough=False)
            best = self._best(leader, reached)
            if best is not leader:
                leader = best
                found.append(best)
        return found

    def _rivals(self, leader: Candidate, near: Iterable[Genes], tries: int, tried: set[Genes]) -> list[Candidate]:
        """Decode neighbours until one is clearly cheaper. The closest then choose their own scenarios to give up."""
        decoder = self._decoder
        rivals = list[Candidate]()
        cutoff = leader.cost * self._params.rival_cutoff if decoder.has_choice else leader.cost
        for genes in near:
            if genes in tried or not decoder.may_work(genes):
                continue
            tried.add(genes)
            rivals.append(decoder.adapt(leader, genes, cutoff))
            if len(rivals) >= tries or beats(rivals[-1].cost, leader.cost, self._params.clear_gain) or self._stop():
                break

        rivals.sort(key=lambda candidate: candidate.cost)
        moves = round(self._params.rival_moves * decoder.affordable(leader))
        improved = []
        for rival in rivals[: self._params.close_rivals if decoder.has_choice else 1]:
            if rival.cost < leader.cost * self._params.rival_reach:
                improved.append(decoder.improve(rival, moves, 0.0, self._rng, self._stop))
        return improved

    def _best(self, leader: Candidate, rivals: list[Candidate]) -> Candidate:
        best = min(rivals, key=lambda candidate: candidate.cost, default=leader)
        if beats(best.cost, leader.cost, self._params.least_gain):
            return best
        return leader
