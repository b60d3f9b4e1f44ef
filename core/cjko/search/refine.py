"""From the GA's last population to a few finalists.

The decoder's quick choice of given-up scenarios is off by about as much as good chromosomes differ. So the best
chromosomes run heats with ever more annealing of that choice, and between heats the leaders try their neighbours.
"""

from collections.abc import Callable, Iterable
from itertools import islice

import numpy as np

from cjko.search.decoder import INFEASIBLE, Decoder, Draft
from cjko.search.network import Genes
from cjko.search.openings import neighbours

# Per heat: how many drafts run, how far behind they may be, their annealing moves, and how many try their neighbours.
HEATS = [(30, 0.05, 8, 2), (10, 0.025, 40, 1), (4, 0.015, 120, 0), (2, 0.007, 300, 1)]
TEMPERATURE = 1.5e-3
NEIGHBOURS = 100
FULL_EFFORT_SIZE = 4_000  # Slots × (customers + scenarios). Larger drafts get fewer moves.


def refine(
    decoder: Decoder, chromosomes: list[Genes], rng: np.random.Generator, stop: Callable[[], bool]
) -> list[Draft]:
    """Drafts of the most promising chromosomes, cheapest first."""
    drafts: dict[Genes, Draft] = {}

    def enter(entrants: Iterable[Draft]) -> list[Draft]:
        for draft in entrants:
            drafts[draft.genes] = draft
            if stop():
                break
        return sorted((draft for draft in drafts.values() if draft.cost < INFEASIBLE), key=lambda draft: draft.cost)

    ranking = enter(decoder.decode(genes, decoder.network.slots(genes)) for genes in chromosomes[: HEATS[0][0]])
    for runners, lag, moves, leaders in HEATS:
        if stop() or not ranking:
            break
        size = len(ranking[0].slots.site) * sum(decoder.demand.scenarios.shape)
        # With no radius, more scenarios are given up and no margin smooths the choice, so it is harder.
        moves = round(moves * min(1.0, (FULL_EFFORT_SIZE / size) ** 0.5) * (1 if decoder.demand.radius else 2))
        in_reach = [draft for draft in ranking[:runners] if draft.plain_cost <= ranking[0].cost * (1 + lag)]
        ranking = enter(decoder.improve(draft, moves, TEMPERATURE, rng) for draft in in_reach)
        for leader in ranking[:leaders]:
            found = _descend(decoder, leader, rng, stop)
            ranking = enter(
                draft for draft in found if draft.genes not in drafts or draft.cost < drafts[draft.genes].cost
            )
    return ranking


def _descend(decoder: Decoder, leader: Draft, rng: np.random.Generator, stop: Callable[[], bool]) -> list[Draft]:
    """Move to a cheaper neighbour while there is one. Returns the drafts on the way and their closest rivals."""
    found, tried = [], {leader.genes}
    while not stop():
        rivals = []
        fresh = (genes for genes in neighbours(decoder, leader, breadth=20) if genes not in tried)
        usable = ((genes, slots) for genes in fresh if not decoder.shortage(slots := decoder.network.slots(genes)))
        for genes, slots in islice(usable, NEIGHBOURS):
            tried.add(genes)
            rivals.append(decoder.adapt(leader, genes, slots, leader.cost * 1.005))
            if rivals[-1].cost < leader.cost * (1 - 1e-3) or stop():
                break
        closest = sorted(rivals, key=lambda draft: draft.cost)[:4]
        closest = [decoder.improve(draft, 12, 0.0, rng) for draft in closest if draft.cost < leader.cost * 1.015]
        found += closest
        best = min(closest, key=lambda draft: draft.cost, default=leader)
        if best.cost >= leader.cost * (1 - 1e-5):
            break
        leader = best
    return found
