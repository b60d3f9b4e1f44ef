"""The chromosome of `solver=ga`: per site, closed or the period in which it opens."""

import math
import random
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, product

import numpy as np

from cjko.formulation.decoding.decoder import Decoder
from cjko.formulation.network import BARRED, INFEASIBLE, NO_CUTOFF, Network, from_period_on
from cjko.model.instance import Floats, Ints
from cjko.model.openings import Genes
from cjko.model.plan import CLOSED, Plan
from cjko.solvers.ga.tuning import BreedingParams
from cjko.solvers.operators import Individual

Fitness = Callable[[Genes, float], float]  # The cost of a chromosome. Above the cutoff that is given, it may be rough.


class Openings:
    """Chromosomes for a search that knows nothing yet. `known` ones join the first generation."""

    def __init__(
        self,
        decoder: Decoder,
        params: BreedingParams,
        fitness: Fitness,
        rng: np.random.Generator,
        known: Sequence[Genes],
        on_lead: Callable[[Genes], None] = lambda genes: None,
    ) -> None:
        self.decoder = decoder
        self.network = decoder.network
        self.rng = rng
        self._params = params
        self._fitness = fitness
        self._known = known
        self._on_lead = on_lead
        self._costs: dict[Genes, float] = {}
        self._least = INFEASIBLE

    def seeds(self) -> Iterator[list[int]]:
        for genes in self._known:
            yield list(genes)
        yield from self._new_seeds()

    def move(self, genes: list[int], random: random.Random) -> None:
        """Replace an open site by a closed one, or open, close or shift one."""
        opened = [site for site in self.network.free_sites if genes[site]]
        closed = [site for site in self.network.free_sites if not genes[site]]
        kind = random.random()
        periods = self.network.instance.periods
        if opened and closed and kind < self._params.replace_below:
            old = self._to_close(opened, random)
            genes[self._to_open(closed, random)] = genes[old]
            genes[old] = CLOSED
        elif closed and (kind < self._params.open_below or not opened):
            genes[self._to_open(closed, random)] = genes[random.choice(opened)] if opened else 1
        elif opened:
            site = self._to_close(opened, random)
            genes[site] = CLOSED if kind < self._params.close_below or periods == 1 else random.randint(1, periods)

    def judge(self, genes: list[int], cutoff: float) -> Individual[int]:
        key = self.network.allowed.enforce(genes, self.rng)
        if key not in self._costs:
            self._costs[key] = self._fitness(key, min(cutoff, NO_CUTOFF))
            if self._costs[key] < self._least:
                self._least = self._costs[key]
                self._on_lead(key)
        return Individual(key, self._costs[key])

    def _to_open(self, closed: list[int], random: random.Random) -> int:
        return random.choice(closed)

    def _to_close(self, opened: list[int], random: random.Random) -> int:
        return random.choice(opened)

    def _new_seeds(self) -> Iterator[list[int]]:
        """Every site open, and then a noisy greedy on cost per unit of capacity, with a varying surplus."""
        network = self.network
        rng = self.rng
        yield list(network.fullest_genes)
        room = from_period_on(np.minimum(network.limit, max(network.pooled_need, 1e-9)))
        lanes = np.minimum(np.quantile(network.cost, self._params.seed_lane_quantile, axis=2, method="lower"), 1e3)
        running = from_period_on(np.minimum(network.limit, network.pooled_need) * (network.price + lanes))
        unit_cost = (network.opening_cost + running) / np.maximum(room, 1e-9) + 1e-6
        free = np.array(network.free_sites, dtype=np.int64)
        every_period = network.demand.groups > 1
        while True:
            noisy = unit_cost * rng.lognormal(0.0, rng.uniform(*self._params.seed_noise), unit_cost.shape)
            opens = np.zeros(len(noisy), np.int64) if every_period else noisy.argmin(axis=1)
            order = free[np.argsort(noisy[free, opens[free]], kind="stable")]
            held = np.cumsum(network.limit[order, 0] if every_period else room[order, opens[order]])
            enough = int(np.searchsorted(held, network.pooled_need * rng.uniform(1.0, self._params.seed_surplus))) + 1
            genes = self._first_that_work(order, opens, enough)
            if rng.random() < self._params.crowded_seeds:
                for site in order[: rng.integers(min(len(order), 4 * enough + 8) + 1)]:
                    genes[site] = int(opens[site]) + 1
            yield genes

    def _first_that_work(self, order: Ints, opens: Ints, fewest: int) -> list[int]:
        genes = list(self.network.forced_genes)
        for number, site in enumerate(order):
            if number >= fewest and (self.network.allowed.limits.binding or self.decoder.may_work(tuple(genes))):
                break
            genes[site] = int(opens[site]) + 1
        return genes


class GuidedOpenings(Openings):
    """Chromosomes whose seeds and moves follow a relaxation's fractional openings."""

    def __init__(
        self,
        decoder: Decoder,
        params: BreedingParams,
        fitness: Fitness,
        rng: np.random.Generator,
        known: Sequence[Genes],
        rounded: Callable[[np.random.Generator], Genes],
        fractions: Floats,
    ) -> None:
        super().__init__(decoder, params, fitness, rng, known)
        self._rounded = rounded
        self._opening_weights = (fractions + self._params.unpromising_weight).tolist()
        self._closing_weights = (1 - fractions + self._params.unpromising_weight).tolist()

    def _to_open(self, closed: list[int], random: random.Random) -> int:
        return random.choices(closed, [self._opening_weights[site] for site in closed])[0]

    def _to_close(self, opened: list[int], random: random.Random) -> int:
        return random.choices(opened, [self._closing_weights[site] for site in opened])[0]

    def _new_seeds(self) -> Iterator[list[int]]:
        network = self.network
        if network.allowed.limits.binding or network.far_shares.size or (network.cost >= BARRED).any():
            yield list(network.fullest_genes)  # Those that follow may all fail.
        while True:
            yield list(self._rounded(self.rng))


def starting_genes(network: Network, start: Plan | None, rng: np.random.Generator) -> list[Genes]:
    if start is None:
        return []
    return [network.allowed.enforce(start.opens.tolist(), rng)]


def all_openings(network: Network, most: int) -> list[Genes]:
    """Every chromosome that obeys the rules, if these leave few enough to try them all. Otherwise none."""
    limits = network.allowed.limits
    periods = network.instance.periods
    forced = sum(network.forced_genes)
    numbers = range(max(limits.fewest - forced, 0), limits.most - forced + 1)
    choices = sum(math.comb(len(network.free_sites), number) * periods**number for number in numbers)
    if not limits.binding or choices > most:
        return []
    every = []
    for number in numbers:
        for sites, opens in product(combinations(network.free_sites, number), product(range(periods), repeat=number)):
            genes = list(network.forced_genes)
            for site, period in zip(sites, opens, strict=True):
                genes[site] = period + 1
            every.append(tuple(genes))
    return [genes for genes in every if network.allowed.obeyed_by(genes)]
