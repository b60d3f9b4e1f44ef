"""Local search on the openings. A draft's dual prices say which changes are worth a try."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, combinations, islice, zip_longest

import numpy as np

from cjko.model.instance import Floats
from cjko.model.plan import CLOSED
from cjko.search.decoder import Decoder, Draft
from cjko.search.network import BARRED, Genes, Network, from_period_on

Change = tuple[int, int]  # A site, and its new gene.

BREADTH, TRIES = 20, 100  # How many openings are considered, and how many neighbours are decoded, in one step.
MANY_SITES = 10  # With this many open, the prices alone cannot tell the best exchange from the rest.
EXCHANGED, EXCHANGE_TRIES = 10, 20


def descend(decoder: Decoder, leader: Draft, rng: np.random.Generator, stop: Callable[[], bool]) -> list[Draft]:
    """Move to a cheaper neighbour while there is one. Returns the drafts on the way and their closest rivals."""
    found, tried = [], {leader.genes}

    def best_of(candidates: Iterable[Genes], tries: int) -> Draft:
        rivals, fresh = [], (genes for genes in candidates if genes not in tried)
        usable = ((genes, slots) for genes in fresh if not decoder.shortage(slots := decoder.network.slots(genes)))
        for genes, slots in islice(usable, tries):
            tried.add(genes)
            rivals.append(decoder.adapt(leader, genes, slots, leader.cost * 1.005))
            if rivals[-1].cost < leader.cost * (1 - 1e-3) or stop():
                break
        closest = sorted(rivals, key=lambda draft: draft.cost)[:4]
        moves = round(12 * decoder.effort(leader))
        closest = [decoder.improve(draft, moves, 0.0, rng) for draft in closest if draft.cost < leader.cost * 1.015]
        found.extend(closest)
        best = min(closest, key=lambda draft: draft.cost, default=leader)
        return best if best.cost < leader.cost * (1 - 1e-5) else leader

    while not stop():
        best = best_of(neighbours(decoder, leader), round(TRIES * decoder.effort(leader)))
        if best is leader and np.count_nonzero(leader.genes) >= MANY_SITES and not stop():
            best = best_of(exchanges(decoder, leader, stop), EXCHANGE_TRIES)
        if best is leader:
            break
        leader = best
    return found


def neighbours(decoder: Decoder, draft: Draft) -> Iterator[Genes]:
    """Chromosomes one or two changes away, the most promising first by the draft's prices."""
    rankings = (_by_gain(decoder.network, draft.genes, worth) for worth in _worths(decoder, draft))
    return filter(None, chain.from_iterable(zip_longest(*rankings)))


def exchanges(decoder: Decoder, draft: Draft, stop: Callable[[], bool]) -> Iterator[Genes]:
    """Chromosomes up to four changes away, the most promising first by the measured effect of each change alone.

    Changes interact mostly through the total capacity, whose surplus and lack both cost. So the effects are taken to
    add up, apart from a term in the square of the net change in capacity.
    """
    network, held = decoder.network, draft.slots.limit.sum()

    def effect(*changes: Change) -> tuple[float, float]:
        """On the cost, and on the capacity."""
        slots = network.slots(genes := _changed(draft.genes, changes))
        if stop() or decoder.shortage(slots):
            return np.inf, 0.0
        return decoder.adapt(draft, genes, slots, draft.cost * 1.03).cost - draft.cost, slots.limit.sum() - held

    worths = _worths(decoder, draft)
    additions = dict.fromkeys(chain.from_iterable(_additions(network, draft.genes, worth) for worth in worths))
    removals = sorted(_removals(network, draft.genes), key=lambda change: -_gain(worths[1], draft.genes, change))
    effects = {change: effect(change) for change in (*additions, *removals[: 2 * BREADTH])}
    more, less = ([c for c in sorted(effects, key=effects.__getitem__) if sign * effects[c][1] > 0] for sign in (1, -1))
    curvatures = [
        (both - effects[one][0] - effects[other][0]) / (2 * effects[one][1] * effects[other][1])
        for one, other in zip(more[:3], less, strict=False)
        if one[0] != other[0] and (both := effect(one, other)[0]) < np.inf
    ]
    curvature = max(float(np.median(curvatures or [0.0])), 0.0)
    own = {change: cost - curvature * capacity**2 for change, (cost, capacity) in effects.items()}

    def subsets(changes: list[Change]) -> list[tuple[tuple[Change, ...], float, float]]:
        best = sorted(changes, key=own.__getitem__)[:EXCHANGED]
        chosen = chain.from_iterable(combinations(best, size) for size in range(3))
        return [(some, sum(own[c] for c in some), sum(effects[c][1] for c in some)) for some in chosen]

    fewer = subsets(less)
    ranked = sorted((a[1] + b[1] + curvature * (a[2] + b[2]) ** 2, a[0] + b[0]) for a in subsets(more) for b in fewer)
    return (_changed(draft.genes, changes) for _, changes in ranked if len(dict(changes)) == len(changes))


def _by_gain(network: Network, genes: Genes, worth: Floats) -> Iterator[Genes]:
    additions, removals = _additions(network, genes, worth), _removals(network, genes)
    gains = {change: _gain(worth, genes, change) for change in additions + removals}
    moves: list[tuple[float, tuple[Change, ...]]] = [(-gain, (change,)) for change, gain in gains.items()]
    moves += [(-gains[new] - gains[old], (new, old)) for new in additions for old in removals if new[0] != old[0]]
    return (_changed(genes, changes) for _, changes in sorted(moves))


def _additions(network: Network, genes: Genes, worth: Floats) -> list[Change]:
    free = np.isin(np.arange(len(genes)), network.free_sites)[:, None]
    offers = np.where(free & (np.arange(1, worth.shape[1] + 1) != np.array(genes)[:, None]), worth, -np.inf)
    best = np.unravel_index(np.argsort(-offers, axis=None, kind="stable")[:BREADTH], offers.shape)
    return [(int(j), int(t) + 1) for j, t in zip(*best, strict=True) if offers[j, t] > -np.inf]


def _removals(network: Network, genes: Genes) -> list[Change]:
    """Close an open site, or open it a period later."""
    opened = [site for site in network.free_sites if genes[site]]
    later = [(site, genes[site] + 1) for site in opened if genes[site] < network.instance.periods]
    return [(site, CLOSED) for site in opened] + later


def _changed(genes: Genes, changes: Iterable[Change]) -> Genes:
    changed = list(genes)
    for site, opens in changes:
        changed[site] = opens
    return tuple(changed)


def _gain(worth: Floats, genes: Genes, change: Change) -> float:
    site, opens = change
    return float((worth[site, opens - 1] if opens else 0.0) - (worth[site, genes[site] - 1] if genes[site] else 0.0))


def _worths(decoder: Decoder, draft: Draft) -> list[Floats]:
    """J×T. What opening each site in each period would earn, net: beside its period's best closed site, and as it is.

    A new slot lowers the prices that it would earn, so the prices flatter early openings, which add the most slots.
    Within one period, they rank well.
    """
    genes = np.array(draft.genes)
    worth = from_period_on(_slot_earnings(decoder, draft)) - decoder.network.opening_cost
    best_closed = worth[genes == CLOSED].max(axis=0, initial=0.0)
    return [np.where(np.isin(np.arange(1, worth.shape[1] + 1), genes), worth - best_closed, -np.inf), worth]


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
