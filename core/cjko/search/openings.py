"""The chromosome of `solver=ga`: per site, closed or the period in which it opens."""

import random
from collections.abc import Iterator
from itertools import chain, zip_longest

import numpy as np

from cjko.model.instance import Floats
from cjko.model.plan import CLOSED, is_open
from cjko.search.decoder import INFEASIBLE, Decoder, Draft
from cjko.search.give_ups import NO_CUTOFF
from cjko.search.network import BARRED, Genes, Network
from cjko.search.operators import Individual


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
        room = _from_period_on(np.minimum(network.limit, max(network.pooled_need, 1e-9)))
        lanes = np.minimum(np.quantile(network.cost, 0.2, axis=2, method="lower"), 1e3)
        running = _from_period_on(np.minimum(network.limit, network.pooled_need) * (network.price + lanes))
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
            slots = self.network.slots(key)
            if shortage := self.decoder.shortage(slots):
                self.costs[key] = INFEASIBLE * (1 + shortage)
            else:
                self.costs[key] = self.decoder.decode(key, slots, min(cutoff, NO_CUTOFF)).cost
        return Individual(key, self.costs[key])


def neighbours(decoder: Decoder, draft: Draft, breadth: int) -> Iterator[Genes]:
    """Chromosomes one or two changes away, the most promising first by the draft's prices."""
    network, earnings = decoder.network, _slot_earnings(decoder, draft)
    # A new slot lowers the prices that it would earn. If they fall in a straight line, it gets half.
    halved = np.where(is_open(np.array(draft.genes), earnings.shape[1]), earnings, earnings / 2)
    modest, hopeful = (_from_period_on(earned) - network.opening_cost for earned in (halved, earnings))
    like_for_like = (
        genes for genes in _by_gain(network, draft.genes, modest, breadth) if sorted(genes) == sorted(draft.genes)
    )
    rankings = (like_for_like, *(_by_gain(network, draft.genes, worth, breadth) for worth in (modest, hopeful)))
    return filter(None, chain.from_iterable(zip_longest(*rankings)))


def _by_gain(network: Network, genes: Genes, worth: Floats, breadth: int) -> Iterator[Genes]:
    """`worth` is what each site would earn, net, by opening in each period."""
    free = np.zeros(len(genes), dtype=bool)
    free[network.free_sites] = True
    current = np.array(genes)
    offers = np.where(free[:, None] & (np.arange(1, worth.shape[1] + 1) != current[:, None]), worth, -np.inf)
    best = np.argsort(-offers, axis=None, kind="stable")[:breadth]
    additions = [(int(j), int(t) + 1) for j, t in zip(*np.unravel_index(best, offers.shape), strict=True)]
    additions = [(site, opens) for site, opens in additions if offers[site, opens - 1] > -np.inf]
    opened = [site for site in network.free_sites if genes[site]]
    removals = [(site, CLOSED) for site in opened]
    removals += [(site, genes[site] + 1) for site in opened if genes[site] < worth.shape[1]]

    def gain(changes: tuple[tuple[int, int], ...]) -> float:
        return sum(
            (worth[site, opens - 1] if opens else 0.0) - (worth[site, genes[site] - 1] if genes[site] else 0.0)
            for site, opens in changes
        )

    moves: list[tuple[tuple[int, int], ...]] = [(change,) for change in additions + removals]
    moves += [(added, removed) for added in additions for removed in removals if added[0] != removed[0]]
    for changes in sorted(moves, key=gain, reverse=True):
        changed = list(genes)
        for site, opens in changes:
            changed[site] = opens
        yield tuple(changed)


def _slot_earnings(decoder: Decoder, draft: Draft) -> Floats:
    """J×T. What each slot would earn if customers paid the draft's prices: a knapsack."""
    network, demand = decoder.network, decoder.demand
    volume = np.maximum(demand.mean, 1e-6)
    bulk = volume * max(network.pooled_need * 1.15 / (demand.coverage * volume.sum()), 1.0)
    prices = draft.state.customer_prices[network.group]
    margin = np.where(network.cost < BARRED, prices - network.cost * volume, -BARRED) / bulk
    margin = np.maximum(margin - np.maximum(network.price, 0.0)[:, :, None], 0.0)
    order = np.argsort(-margin, axis=2)
    wanted = demand.coverage * bulk[order]
    taken = np.clip(network.limit[:, :, None] - (np.cumsum(wanted, axis=2) - wanted), 0.0, wanted)
    earned = (taken * np.take_along_axis(margin, order, axis=2)).sum(axis=2)
    return earned - np.minimum(network.price, 0.0) * np.minimum(network.limit, network.pooled_need)


def _from_period_on(values: Floats) -> Floats:
    return np.cumsum(values[:, ::-1], axis=1)[:, ::-1]
