"""The chromosomes near a draft. Its dual prices say which are worth a try."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, combinations, zip_longest

import numpy as np

from cjko.model.instance import Flags, Floats, Ints
from cjko.model.plan import CLOSED
from cjko.solvers.ga.adjust import lane_prices
from cjko.solvers.ga.decoder import Decoder, Draft
from cjko.solvers.ga.network import BARRED, Genes, Network, from_period_on

Change = tuple[int, int]  # A site, and its new gene.

BREADTH = 20  # How many new openings are considered.
REPLACEMENTS, POOL = 5, 20_000  # How many are tried for each open site, and from how many lanes.
EXCHANGED = 10  # How many changes of each direction are combined.


def kicked(decoder: Decoder, draft: Draft, rng: np.random.Generator) -> Genes:
    """The chromosome with a few open sites exchanged for promising ones, at random."""
    network, genes = decoder.network, draft.genes
    sides = (_removals(network, genes), _additions(network, genes, _worths(decoder, draft)[0]))
    return _changed(genes, [side[n] for side in sides for n in rng.permutation(len(side))[: rng.integers(2, 5)]])


def neighbours(decoder: Decoder, draft: Draft) -> Iterator[Genes]:
    """Chromosomes one or two changes away, the most promising first by the draft's prices."""
    worths = _worths(decoder, draft)
    rankings = [*(_by_gain(decoder.network, draft.genes, w) for w in worths), _replacements(decoder, draft, worths[1])]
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


def _replacements(decoder: Decoder, draft: Draft, worth: Floats) -> Iterator[Genes]:
    """Close a site, and open the one that earns most once its customers pay their next best price."""
    network, slots, state, genes = decoder.network, draft.slots, draft.state, np.array(draft.genes)
    closed = [site for site in network.free_sites if not genes[site]]
    pool = np.array(sorted(closed, key=lambda site: -worth[site].max())[: POOL // network.cost[0].size + 1], dtype=int)
    lanes, groups = lane_prices(decoder.demand, draft), range(decoder.demand.groups)
    rents = (state.multipliers.sum(axis=1) - slots.price) * state.stock

    def prices(kept: Flags) -> Floats:
        return np.array([lanes[kept & (slots.group == group)].min(axis=0, initial=ceiling) for group in groups])

    ceiling = 2 * lanes[lanes < BARRED].max()
    now, moves = prices(slots.site >= 0), list[tuple[float, tuple[Change, ...]]]()
    for site in (site for site in network.free_sites if genes[site]):
        after = prices(slots.site != site)
        loss = decoder.demand.coverage * (after - now).sum() + rents[slots.site == site].sum()
        loss -= network.opening_cost[site, genes[site] - 1]
        offers = from_period_on(_slot_earnings(decoder, after, pool)) - network.opening_cost[pool]
        best = np.unravel_index(np.argsort(-offers, axis=None, kind="stable")[:REPLACEMENTS], offers.shape)
        moves += [(loss, ((site, CLOSED),))]
        moves += [
            (loss - offers[j, t], ((site, CLOSED), (int(pool[j]), int(t) + 1))) for j, t in zip(*best, strict=True)
        ]
    yield from (_changed(draft.genes, changes) for _, changes in sorted(moves))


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
    earnings = _slot_earnings(decoder, draft.state.customer_prices, np.arange(len(genes)))
    worth = from_period_on(earnings) - decoder.network.opening_cost
    best_closed = worth[genes == CLOSED].max(axis=0, initial=0.0)
    return [np.where(np.isin(np.arange(1, worth.shape[1] + 1), genes), worth - best_closed, -np.inf), worth]


def _slot_earnings(decoder: Decoder, prices: Floats, sites: Ints) -> Floats:
    """What each slot of these sites would earn if customers paid these prices: a knapsack."""
    network, demand = decoder.network, decoder.demand
    volume = np.maximum(demand.mean, 1e-6)
    bulk = volume * max(network.pooled_need * 1.15 / (demand.coverage * volume.sum()), 1.0)
    cost, price, limit = network.cost[sites], network.price[sites], network.limit[sites]
    margin = np.where(cost < BARRED, prices[network.group] - cost * volume, -BARRED) / bulk
    margin = np.maximum(margin - np.maximum(price, 0.0)[:, :, None], 0.0)
    order = np.argsort(-margin, axis=2)
    wanted = demand.coverage * bulk[order]
    taken = np.clip(limit[:, :, None] - (np.cumsum(wanted, axis=2) - wanted), 0.0, wanted)
    earned = (taken * np.take_along_axis(margin, order, axis=2)).sum(axis=2)
    return earned - np.minimum(price, 0.0) * np.minimum(limit, network.pooled_need)
