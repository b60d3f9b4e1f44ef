"""The chromosome of `solver=ga`: per site, closed or the period in which it opens."""

import random
from collections.abc import Iterator

import numpy as np

from cjko.model.plan import CLOSED
from cjko.solvers.ga.decoder import Decoder
from cjko.solvers.ga.give_ups import NO_CUTOFF
from cjko.solvers.ga.network import Genes, from_period_on
from cjko.solvers.operators import Individual


class Openings:
    def __init__(self, decoder: Decoder, rng: np.random.Generator) -> None:
        self.decoder, self.network, self.rng = decoder, decoder.network, rng
        self.periods = self.network.instance.periods
        self.costs: dict[Genes, float] = {}
        self._fixed = [site for site, status in enumerate(self.network.instance.status) if status]

    def seeds(self) -> Iterator[list[int]]:
        """A noisy greedy on cost per unit of capacity, with a varying surplus."""
        network, demand = self.network, self.network.demand
        yield list(network.fullest_genes)
        room = from_period_on(np.minimum(network.limit, max(network.pooled_need, 1e-9)))
        lanes = np.minimum(np.quantile(network.cost, 0.2, axis=2, method="lower"), 1e3)
        running = from_period_on(np.minimum(network.limit, network.pooled_need) * (network.price + lanes))
        unit_cost = (network.opening_cost + running) / np.maximum(room, 1e-9) + 1e-6
        free = np.array(network.free_sites, dtype=np.int64)
        while True:
            noisy = unit_cost * self.rng.lognormal(0.0, self.rng.uniform(0.05, 0.5), unit_cost.shape)
            opens = noisy.argmin(axis=1) if demand.groups == 1 else np.zeros(len(noisy), np.int64)
            order = free[np.argsort(noisy[free, opens[free]], kind="stable")]
            genes = list(network.forced_genes)
            held = np.cumsum(room[order, opens[order]] if demand.groups == 1 else network.limit[order, 0])
            enough = int(np.searchsorted(held, network.pooled_need * self.rng.uniform(1.0, 1.5))) + 1
            for number, site in enumerate(order):
                if number >= enough and not self.decoder.shortage(network.slots(tuple(genes))):
                    break
                genes[site] = int(opens[site]) + 1
            if self.rng.random() < 0.25:  # Where transport is dear, far more sites pay than capacity calls for.
                for site in order[: self.rng.integers(min(len(order), 4 * enough + 8) + 1)]:
                    genes[site] = int(opens[site]) + 1
            yield genes

    def move(self, genes: list[int], random: random.Random) -> None:
        """Replace an open site by a closed one, or open, close or shift one."""
        opened = [site for site in self.network.free_sites if genes[site]]
        closed = [site for site in self.network.free_sites if not genes[site]]
        kind = random.random()
        if opened and closed and kind < 0.5:
            old = random.choice(opened)
            genes[random.choice(closed)], genes[old] = genes[old], CLOSED
        elif closed and (kind < 0.65 or not opened):
            genes[random.choice(closed)] = genes[random.choice(opened)] if opened else 1
        elif opened:
            site = random.choice(opened)
            genes[site] = CLOSED if kind < 0.8 or self.periods == 1 else random.randint(1, self.periods)

    def judge(self, genes: list[int], cutoff: float) -> Individual[int]:
        for site in self._fixed:
            genes[site] = self.network.forced_genes[site]
        key = tuple(genes)
        if key not in self.costs:
            self.costs[key] = self.decoder.cost(key, min(cutoff, NO_CUTOFF))
        return Individual(key, self.costs[key])
