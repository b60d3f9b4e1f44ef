"""Searches over the openings of sites and suppliers, in the chain's stand-in: the GA's chromosome, and annealing."""

import random
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from cjko.formulation.network import INFEASIBLE, NO_CUTOFF
from cjko.model.instance import Ints
from cjko.model.plan import CLOSED
from cjko.solvers.ga.chain.stand_in import ChainStandIn, Solved
from cjko.solvers.ga.tuning import ChainParams
from cjko.solvers.operators import Individual

# A move changes up to two open rows and up to two others. These are the kinds, with how often each is drawn.
MOVE_KINDS = np.array([[1, 0, 1, 0], [1, 0, 0, 0], [0, 0, 1, 0], [1, 1, 1, 0], [1, 0, 1, 1], [1, 1, 1, 1]], dtype=bool)
KIND_CHANCES = (0.3, 0.02, 0.02, 0.16, 0.16, 0.34)
OTHER_PERIOD = 0.4  # The chance that a row moves to a random period, where there are several.


class ChainOpenings:
    """The chromosomes of the genetic algorithm. `known` ones join the first generation."""

    def __init__(
        self, stand_in: ChainStandIn, params: ChainParams, rng: np.random.Generator, known: Sequence[Ints]
    ) -> None:
        self._stand_in = stand_in
        self._params = params
        self._rng = rng
        self._known = known
        self._leader: Solved | None = None

    def seeds(self) -> Iterator[list[int]]:
        for genes in (*self._known, self._stand_in.fullest):
            yield genes.tolist()
        while True:
            yield self._thinned_out()

    def move(self, genes: list[int], random: random.Random) -> None:
        """Give a row another gene, and most often give its old one to a row like it."""
        stand_in = self._stand_in
        sites = stand_in.chain.sites
        row = random.choice([row for row, gene in enumerate(genes) if gene] or [0])
        other = random.randrange(sites) if row < sites else random.randrange(sites, len(genes))
        if random.random() < self._params.exchanges:
            genes[row], genes[other] = genes[other], genes[row]
        else:
            genes[random.choice([row, other])] = random.randint(CLOSED, len(stand_in.chain.group))

    def judge(self, genes: list[int], cutoff: float) -> Individual[int]:
        stand_in = self._stand_in
        sites = stand_in.chain.sites
        opens = np.where(stand_in.free, genes, stand_in.fullest)
        opens[:sites] = stand_in.network.allowed.enforce(genes[:sites], self._rng)
        lacking = np.maximum(-stand_in.spare_room(opens), 0.0).sum()
        cost = INFEASIBLE * (1 + lacking) if lacking else stand_in.cost(opens, min(cutoff, NO_CUTOFF), self._leader)
        if cost < min(self._leader.cost if self._leader else INFEASIBLE, cutoff):
            self._leader = stand_in.solved(opens, self._leader)
        return Individual(tuple(opens.tolist()), cost)

    def _thinned_out(self) -> list[int]:
        """From everything open, close or delay rows while some room is to spare: roughly the dearest for it first."""
        stand_in = self._stand_in
        rng = self._rng
        genes = stand_in.fullest.copy()
        room = np.minimum(stand_in.room[:, 1], stand_in.needs).sum(axis=1) + 1e-9
        noise = rng.lognormal(0.0, rng.uniform(*self._params.seed_noise), len(genes))
        spare = stand_in.spare_room(genes) - stand_in.needs * self._params.seed_surplus * rng.random() ** 3
        for row in np.argsort(-noise * (stand_in.chain.opening_cost[:, 1] + 1e-9) / room).tolist():
            if not (stand_in.free[row] and genes[row]):
                continue
            for gene in (CLOSED, *range(len(stand_in.chain.group), 1, -1)):
                left = spare - stand_in.room[row, 1] + stand_in.room[row, gene]
                genes[row] = gene
                if ((left >= 0) | (left == spare)).all() and stand_in.keeps_rules(genes):
                    spare = left
                    break
                genes[row] = 1
        return [int(gene) for gene in genes]


def anneal(
    stand_in: ChainStandIn,
    start: Ints,
    hottest: float,
    work: float,
    params: ChainParams,
    rng: np.random.Generator,
    stop: Callable[[], bool],
) -> None:
    """Simulated annealing from these genes, until so much work is done. What it finds is kept by the stand-in.

    Moves are drawn many at a time, and only those that the rows' net costs and room leave a chance are priced.
    """
    here = stand_in.solved(start)
    if here.cost >= INFEASIBLE:
        return
    typical_row = abs(here.cost) / max(int(np.count_nonzero(start)), 1)
    done_at = stand_in.work + work
    while stand_in.work < done_at and not stop():
        left = (done_at - stand_in.work) / work
        temperature = typical_row * params.coldest * (hottest / params.coldest) ** left
        stand_in.work += params.draw_work
        for genes, cutoff in _hopeful_moves(stand_in, here, temperature, params, rng):
            stand_in.work += params.move_work
            if stand_in.cost(genes, cutoff, here) < cutoff:
                here = stand_in.solved(genes, here)
                break


def _hopeful_moves(
    stand_in: ChainStandIn, here: Solved, temperature: float, params: ChainParams, rng: np.random.Generator
) -> Iterator[tuple[Ints, float]]:
    """Neighbours, each with the most that it may cost."""
    rows, new = _random_moves(stand_in, here, params.moves_at_once, rng)
    old = here.genes[rows]
    allowed = temperature * rng.exponential(size=len(rows))
    hopeful = (here.net_cost[rows, new] - here.net_cost[rows, old]).sum(axis=1) < allowed
    moves = np.flatnonzero(hopeful & (new != old).any(axis=1))
    more_room = (stand_in.room[rows[moves], new[moves]] - stand_in.room[rows[moves], old[moves]]).sum(axis=1)
    moves = moves[(more_room + stand_in.spare_room(here.genes) >= 0).all(axis=1)]
    for move in moves[: params.most_priced]:
        changed = new[move] != old[move]
        genes = here.genes.copy()
        genes[rows[move, changed]] = new[move, changed]
        yield genes, here.cost + allowed[move]


def _random_moves(stand_in: ChainStandIn, here: Solved, count: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """count×4: the rows of each move, all sites or all suppliers, and their new genes."""
    periods = len(stand_in.chain.group)
    is_site = np.arange(len(here.genes)) < stand_in.chain.sites
    promise = here.net_cost[:, 1] / (np.minimum(stand_in.room[:, 1], stand_in.needs).sum(axis=1) + 1e-9)
    parts = [np.zeros((0, 4), np.int64)]
    for stage in (is_site & stand_in.free, ~is_site & stand_in.free):
        drawn = round(count * stage.sum() / max(stand_in.free.sum(), 1))
        if drawn:
            opened = _any_or_all(stage & (here.genes != CLOSED), stage)
            others = _any_or_all(stage & (here.genes != 1), stage)
            others = others[np.argsort(promise[others], kind="stable")]
            leaving = opened[rng.integers(len(opened), size=(drawn, 2))]
            entering = others[(len(others) * rng.random((drawn, 2)) ** 2).astype(int)]
            parts.append(np.hstack([leaving, entering]))
    rows = rng.permutation(np.vstack(parts))
    old = here.genes[rows]
    new = np.hstack([np.full((len(rows), 2), CLOSED), np.maximum(old[:, :2], 1)])
    if periods > 1:
        new = np.where(rng.random(new.shape) < OTHER_PERIOD, rng.integers(1, periods + 1, new.shape), new)
    changes = MOVE_KINDS[rng.choice(len(MOVE_KINDS), len(rows), p=KIND_CHANCES)]
    for column in range(1, 4):  # No row changes twice.
        changes[:, column] &= ~((rows[:, :column] == rows[:, column, None]) & changes[:, :column]).any(axis=1)
    return rows, np.where(changes, new, old)


def _any_or_all(some: np.ndarray, every: np.ndarray) -> Ints:
    return np.flatnonzero(some if some.any() else every)
