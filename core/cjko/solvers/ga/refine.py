"""From the GA's last population to a few finalists.

The decoder's quick choice of given-up scenarios is off by about as much as good chromosomes differ. So the best
chromosomes run heats with ever more annealing of that choice, and between heats the leaders try their neighbours.
"""

from collections.abc import Callable, Iterable

import numpy as np

from cjko.solvers.ga.decoder import INFEASIBLE, Decoder, Draft
from cjko.solvers.ga.descent import Descent
from cjko.solvers.ga.network import Genes

# Per heat: how many drafts run, how far behind they may be, their annealing moves, and how many try their neighbours.
HEATS = [(30, 0.05, 8, 2), (10, 0.025, 40, 1), (4, 0.015, 120, 0), (2, 0.007, 300, 1)]
TEMPERATURE = 1.5e-3
KICKED_LANES = 700  # A draft with this many lanes gets one kick for each improvement that the GA made.


def refine(
    decoder: Decoder, chromosomes: list[Genes], ruggedness: int, rng: np.random.Generator, stop: Callable[[], bool]
) -> list[Draft]:
    """Drafts of the most promising chromosomes, cheapest first.

    `ruggedness` is how often the GA improved. Where that was often, local optima are many, and worth escaping.
    """
    drafts, descent = dict[Genes, Draft](), Descent(decoder, rng, stop)

    def enter(entrants: Iterable[Draft]) -> list[Draft]:
        for draft in entrants:
            drafts[draft.genes] = draft
            if stop():
                break
        return sorted((draft for draft in drafts.values() if draft.cost < INFEASIBLE), key=lambda draft: draft.cost)

    ranking = enter(decoder.decode(genes, decoder.network.slots(genes)) for genes in chromosomes[: HEATS[0][0]])
    if ranking:
        kicks = int(ruggedness * min(1.5, KICKED_LANES / ranking[0].slots.cost.size))
        ranking = enter(descent.explore(ranking[0], kicks))
    for runners, lag, moves, leaders in HEATS:
        if stop() or not ranking:
            break
        # With no radius, more scenarios are given up and no margin smooths the choice, so it is harder.
        moves = round(moves * decoder.effort(ranking[0]) ** 2 * (1 if decoder.demand.radius else 2))
        in_reach = [draft for draft in ranking[:runners] if draft.plain_cost <= ranking[0].cost * (1 + lag)]
        ranking = enter(decoder.improve(draft, moves, TEMPERATURE, rng) for draft in in_reach)
        for leader in ranking[:leaders]:
            found = descent.descend(leader)
            ranking = enter(
                draft for draft in found if draft.genes not in drafts or draft.cost < drafts[draft.genes].cost
            )
    return ranking
