"""The chromosomes near a candidate. Its dual prices say which are worth a try."""

from collections.abc import Iterable, Iterator
from itertools import chain, zip_longest

import numpy as np

from cjko.formulation.decoding.decoder import Candidate, Decoder, lane_prices
from cjko.formulation.network import BARRED, Network, from_period_on
from cjko.model.instance import Flags, Floats, Ints
from cjko.model.openings import Genes
from cjko.model.plan import CLOSED
from cjko.solvers.ga.tuning import DescentParams

Change = tuple[int, int]  # A site, and its new gene.

PERTURBED_SITES = (2, 4)  # The fewest and the most that a perturbation closes, and that it opens.
STOCK_SURPLUS = 1.15  # Beside the pooled stock, what split customers are taken to need.


def perturbed(decoder: Decoder, candidate: Candidate, params: DescentParams, rng: np.random.Generator) -> Genes:
    """The chromosome with a few open sites exchanged for promising ones, at random."""
    network = decoder.network
    genes = candidate.genes
    changes = []
    for side in (
        removals(network, genes),
        additions(network, genes, worths(decoder, candidate)[0], params.new_openings),
    ):
        for number in rng.permutation(len(side))[: rng.integers(*PERTURBED_SITES, endpoint=True)]:
            changes.append(side[number])
    return network.allowed.enforce(list(changed(genes, changes)), rng)


def neighbours(decoder: Decoder, candidate: Candidate, params: DescentParams) -> Iterator[Genes]:
    """Chromosomes one or two changes away, the most promising first by the candidate's prices."""
    relative, absolute = worths(decoder, candidate)
    rankings = [
        _by_gain(decoder.network, candidate.genes, relative, params.new_openings),
        _by_gain(decoder.network, candidate.genes, absolute, params.new_openings),
        _replacements(decoder, candidate, params, absolute),
    ]
    return filter(None, chain.from_iterable(zip_longest(*rankings)))


def _by_gain(network: Network, genes: Genes, worth: Floats, count: int) -> Iterator[Genes]:
    opening = additions(network, genes, worth, count)
    closing = removals(network, genes)
    gains = {change: gain(worth, genes, change) for change in opening + closing}
    moves: list[tuple[float, tuple[Change, ...]]] = [(-gains[change], (change,)) for change in gains]
    for new in opening:
        for old in closing:
            if new[0] != old[0]:
                moves.append((-gains[new] - gains[old], (new, old)))
    return (changed(genes, changes) for _, changes in sorted(moves))


def _replacements(decoder: Decoder, candidate: Candidate, params: DescentParams, worth: Floats) -> Iterator[Genes]:
    """Close a site, and open the one that earns most once its customers pay their next best price."""
    network = decoder.network
    slots = candidate.slots
    state = candidate.state
    genes = np.array(candidate.genes)
    closed = [site for site in network.free_sites if not genes[site]]
    pool = np.array(
        sorted(closed, key=lambda site: -worth[site].max())[: params.replacement_lanes // network.cost[0].size + 1],
        dtype=int,
    )
    lanes = lane_prices(decoder.demand, candidate)
    groups = range(decoder.demand.groups)
    earnings = (state.multipliers.sum(axis=1) - slots.price) * state.stock

    def prices(kept: Flags) -> Floats:
        return np.array([lanes[kept & (slots.group == group)].min(axis=0, initial=ceiling) for group in groups])

    ceiling = 2 * lanes[lanes < BARRED].max()
    now = prices(slots.site >= 0)
    moves = list[tuple[float, tuple[Change, ...]]]()
    for site in (site for site in network.free_sites if genes[site]):
        after = prices(slots.site != site)
        loss = (decoder.demand.wanted * (after - now)).sum() + earnings[slots.site == site].sum()
        loss -= network.opening_cost[site, genes[site] - 1]
        offers = from_period_on(_slot_earnings(decoder, after, pool)) - network.opening_cost[pool]
        best = np.unravel_index(np.argsort(-offers, axis=None, kind="stable")[: params.replacements], offers.shape)
        moves.append((loss, ((site, CLOSED),)))
        for j, t in zip(*best, strict=True):
            moves.append((loss - offers[j, t], ((site, CLOSED), (int(pool[j]), int(t) + 1))))
    yield from (changed(candidate.genes, changes) for _, changes in sorted(moves))


def additions(network: Network, genes: Genes, worth: Floats, count: int) -> list[Change]:
    free = np.isin(np.arange(len(genes)), network.free_sites)[:, None]
    offers = np.where(free & (np.arange(1, worth.shape[1] + 1) != np.array(genes)[:, None]), worth, -np.inf)
    best = np.unravel_index(np.argsort(-offers, axis=None, kind="stable")[:count], offers.shape)
    return [(int(j), int(t) + 1) for j, t in zip(*best, strict=True) if offers[j, t] > -np.inf]


def removals(network: Network, genes: Genes) -> list[Change]:
    """Close an open site, or open it a period later."""
    opened = [site for site in network.free_sites if genes[site]]
    later = [(site, genes[site] + 1) for site in opened if genes[site] < network.instance.periods]
    return [(site, CLOSED) for site in opened] + later


def changed(genes: Genes, changes: Iterable[Change]) -> Genes:
    changed = list(genes)
    for site, opens in changes:
        changed[site] = opens
    return tuple(changed)


def gain(worth: Floats, genes: Genes, change: Change) -> float:
    site, opens = change
    return float((worth[site, opens - 1] if opens else 0.0) - (worth[site, genes[site] - 1] if genes[site] else 0.0))


def worths(decoder: Decoder, candidate: Candidate) -> list[Floats]:
    """J×T. What each opening would earn, net: relative to its period's best closed site, and absolute.

    A new slot lowers the prices that it would earn, so the prices flatter early openings, which add the most slots.
    Within one period, they rank well.
    """
    genes = np.array(candidate.genes)
    earnings = _slot_earnings(decoder, candidate.state.customer_prices, np.arange(len(genes)))
    worth = from_period_on(earnings) - decoder.network.opening_cost
    best_closed = worth[genes == CLOSED].max(axis=0, initial=0.0)
    return [np.where(np.isin(np.arange(1, worth.shape[1] + 1), genes), worth - best_closed, -np.inf), worth]


def _slot_earnings(decoder: Decoder, prices: Floats, sites: Ints) -> Floats:
    """What each slot of these sites would earn if customers paid these prices: a knapsack."""
    network = decoder.network
    demand = decoder.demand
    volume = np.maximum(demand.mean, 1e-6)
    bulk = volume * max(network.pooled_need * STOCK_SURPLUS / max((demand.wanted @ volume).max(), 1e-300), 1.0)
    cost = network.cost[sites]
    price = network.price[sites]
    limit = network.limit[sites]
    margin = np.where(cost < BARRED, prices[network.group] - cost * volume, -BARRED) / bulk
    margin = np.maximum(margin - np.maximum(price, 0.0)[:, :, None], 0.0)
    order = np.argsort(-margin, axis=2)
    wanted = np.take_along_axis((demand.wanted[network.group] * bulk)[None], order, axis=2)
    taken = np.clip(limit[:, :, None] - (np.cumsum(wanted, axis=2) - wanted), 0.0, wanted)
    earned = (taken * np.take_along_axis(margin, order, axis=2)).sum(axis=2)
    return earned - np.minimum(price, 0.0) * np.minimum(limit, network.pooled_need)
