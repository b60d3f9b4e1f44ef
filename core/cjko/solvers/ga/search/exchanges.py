"""Chromosomes up to four changes away, the most promising first by the measured effect of each change alone.

Changes interact mostly through the total capacity, whose surplus and lack both cost. So the effects are taken to add
up, apart from a term in the square of the net change in capacity.
"""

from collections.abc import Callable, Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from cjko.formulation.decoding.decoder import Candidate, Decoder
from cjko.model.openings import Genes
from cjko.solvers.ga.search.neighbours import Change, additions, changed, gain, removals, worths
from cjko.solvers.ga.tuning import DescentParams

CURVATURE_PROBES = 3


class _Effect(NamedTuple):
    """What some changes to a chromosome do to its cost and its capacity."""

    cost: float
    capacity: float
    changes: tuple[Change, ...]


def exchanges(
    decoder: Decoder, candidate: Candidate, params: DescentParams, stop: Callable[[], bool]
) -> Iterator[Genes]:
    singles = sorted(
        _measure(decoder, candidate, params, stop, change) for change in _single_changes(decoder, candidate, params)
    )
    more = [effect for effect in singles if effect.capacity > 0]
    less = [effect for effect in singles if effect.capacity < 0]

    curvatures = []
    for one, other in zip(more[:CURVATURE_PROBES], less, strict=False):
        both = _measure(decoder, candidate, params, stop, *one.changes, *other.changes)
        if both.cost < np.inf:
            curvatures.append((both.cost - one.cost - other.cost) / (2 * one.capacity * other.capacity))
    curvature = max(float(np.median(curvatures or [0.0])), 0.0)

    ranked = []
    fewer = _up_to_two(less, curvature, params.exchanged)
    for added in _up_to_two(more, curvature, params.exchanged):
        for removed in fewer:
            estimate = added.cost + removed.cost + curvature * (added.capacity + removed.capacity) ** 2
            ranked.append((estimate, added.changes + removed.changes))
    for _, changes in sorted(ranked):
        if _on_different_sites(changes):
            yield changed(candidate.genes, changes)


def _single_changes(decoder: Decoder, candidate: Candidate, params: DescentParams) -> list[Change]:
    network = decoder.network
    genes = candidate.genes
    relative, absolute = worths(decoder, candidate)
    opening = additions(network, genes, relative, params.new_openings) + additions(
        network, genes, absolute, params.new_openings
    )
    closing = sorted(removals(network, genes), key=lambda change: -gain(absolute, genes, change))
    return list(dict.fromkeys(opening + closing[: 2 * params.new_openings]))


def _measure(
    decoder: Decoder, candidate: Candidate, params: DescentParams, stop: Callable[[], bool], *changes: Change
) -> _Effect:
    genes = changed(candidate.genes, changes)
    if stop() or not _on_different_sites(changes) or not decoder.may_work(genes):
        return _Effect(np.inf, 0.0, changes)
    other = decoder.adapt(candidate, genes, candidate.cost * params.exchange_cutoff)
    return _Effect(other.cost - candidate.cost, other.slots.limit.sum() - candidate.slots.limit.sum(), changes)


def _up_to_two(effects: list[_Effect], curvature: float, count: int) -> list[_Effect]:
    """None, one or two of the best changes, with their costs net of what the change in capacity explains."""
    net = sorted(effect._replace(cost=effect.cost - curvature * effect.capacity**2) for effect in effects)
    best = net[:count]
    pairs = [_Effect(a.cost + b.cost, a.capacity + b.capacity, a.changes + b.changes) for a, b in combinations(best, 2)]
    return [_Effect(0.0, 0.0, ()), *best, *pairs]


def _on_different_sites(changes: tuple[Change, ...]) -> bool:
    return len({site for site, _ in changes}) == len(changes)
