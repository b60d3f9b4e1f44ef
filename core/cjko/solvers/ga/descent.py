"""Local search on the openings."""

from collections.abc import Callable, Iterable
from itertools import islice

import numpy as np

from cjko.solvers.ga.decoder import Decoder, Draft
from cjko.solvers.ga.give_ups import NO_CUTOFF
from cjko.solvers.ga.neighbours import exchanges, kicked, neighbours
from cjko.solvers.ga.network import Genes

TRIES, EXCHANGE_TRIES = 100, 20  # How many neighbours are decoded in one step.
MANY_SITES = 10  # With this many open, the prices alone cannot tell the best exchange from the rest.


class Descent:
    def __init__(self, decoder: Decoder, rng: np.random.Generator, stop: Callable[[], bool]) -> None:
        self._decoder, self._rng, self._stop = decoder, rng, stop
        self._settled: dict[Genes, float] = {}  # The cost at which each local optimum was found to be one.
        # A rival that is this close may still win, once it has chosen its own scenarios to give up.
        self._reach, self._closest = (1.005, 4) if decoder.has_choice else (1.0, 1)

    def descend(self, leader: Draft, thorough: bool = True) -> list[Draft]:
        """Move to a cheaper neighbour while there is one. Returns the drafts on the way and their closest rivals."""
        decoder, found, tried = self._decoder, list[Draft](), {leader.genes}
        tries = round(TRIES * decoder.effort(leader) * (1 if thorough else 0.4))
        while not self._stop() and _beats(leader.cost, self._settled.get(leader.genes, NO_CUTOFF), 1e-3):
            found += (rivals := self._rivals(leader, neighbours(decoder, leader), tries, tried))
            if thorough and _best(leader, rivals) is leader and np.count_nonzero(leader.genes) >= MANY_SITES:
                found += (rivals := self._rivals(leader, exchanges(decoder, leader, self._stop), EXCHANGE_TRIES, tried))
            if (best := _best(leader, rivals)) is leader:
                self._settled[leader.genes] = leader.cost
            leader = best
        return found

    def explore(self, leader: Draft, kicks: int) -> list[Draft]:
        """Exchange a few sites at random and descend from there, again and again. Returns those that took the lead."""
        decoder, found = self._decoder, []
        for _ in range(kicks):
            slots = decoder.network.slots(genes := kicked(decoder, leader, self._rng))
            if not (self._stop() or decoder.shortage(slots)):
                reached = self.descend(decoder.adapt(leader, genes, slots, NO_CUTOFF), thorough=False)
                if (best := _best(leader, reached)) is not leader:
                    found.append(leader := best)
        return found

    def _rivals(self, leader: Draft, candidates: Iterable[Genes], tries: int, tried: set[Genes]) -> list[Draft]:
        decoder, rivals = self._decoder, []
        fresh = (genes for genes in candidates if genes not in tried)
        usable = ((genes, slots) for genes in fresh if not decoder.shortage(slots := decoder.network.slots(genes)))
        for genes, slots in islice(usable, tries):
            tried.add(genes)
            rivals.append(decoder.adapt(leader, genes, slots, leader.cost * self._reach))
            if _beats(rivals[-1].cost, leader.cost, 1e-3) or self._stop():
                break
        closest = sorted(rivals, key=lambda draft: draft.cost)[: self._closest]
        moves = round(12 * decoder.effort(leader))
        return [decoder.improve(draft, moves, 0.0, self._rng) for draft in closest if draft.cost < leader.cost * 1.015]


def _best(leader: Draft, rivals: list[Draft]) -> Draft:
    best = min(rivals, key=lambda draft: draft.cost, default=leader)
    return best if _beats(best.cost, leader.cost, 1e-5) else leader


def _beats(cost: float, other: float, share: float) -> bool:
    """Where nothing costs anything, an estimate can be below zero."""
    return cost < other - share * abs(other) - 1e-12
