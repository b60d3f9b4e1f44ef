"""What a chromosome costs in a stand-in with a service level.

The level is one row for each coverage group. Its dual price is a toll on the far lanes, and the cost is the most that
any toll gives: the top of a concave function, found where the lines of two solutions cross, one with too much on far
lanes and one without.
"""

from typing import NamedTuple

import numpy as np

from cjko.bound.staging import Staged, Stages, staged_cost, unsolved
from cjko.bound.stand_in import StandIn
from cjko.formulation.network import BARRED, INFEASIBLE
from cjko.model.instance import Floats, Ints
from cjko.model.plan import is_open

TOLL_RISE = 6.0
HIGHEST_TOLL = 1e6  # Per unit, in typical unit costs. A level that this does not reach cannot be reached.
MOST_PROBES = 30
PRECISION = 1e-7


class _Line(NamedTuple):
    """A solution for each group: what it costs without the toll, and by how much it has too much on far lanes."""

    cost: Floats
    excess: Floats
    shares: Floats  # Of the open slots.


class Tolls:
    """Adds the service level to the costs of one stand-in's chromosomes."""

    def __init__(self, problem: StandIn, stages: Stages) -> None:
        self._problem = problem
        self._stages = stages
        self._far = problem.far.reshape(stages.unit_cost.shape)
        self._weights = problem.far.max(axis=0)[: len(stages.demand)]
        self._near = (self._far == 0) & (stages.unit_cost < BARRED)
        self._group = np.tile(problem.group, len(problem.limit))
        self._tolled = stages._replace(unit_cost=stages.unit_cost.copy())
        self._shares = np.zeros(stages.unit_cost.shape)
        self._totals = np.maximum(stages.demand.sum(axis=1), 1e-9)

    def out_of_reach(self, genes: Ints) -> float:
        """By what share of the demand the level is missed, even if everyone with a near site is served from one."""
        slots = np.flatnonzero(is_open(genes, len(self._problem.group)))
        missed = 0.0
        for group, weights in enumerate(self._weights):
            reached = self._near[slots[self._group[slots] == group]].any(axis=0)
            missed += max(weights @ ~reached - self._problem.far_share, 0.0)
        return missed

    def cost(self, genes: Ints, found: Staged, cutoff: float, shares: Floats) -> float:
        """The cost, or a floor under it above the cutoff. `found` holds prices to start from, and gets the last.

        Unless `shares` is empty, it is filled in.
        """
        slots = np.flatnonzero(is_open(genes, len(self._problem.group)))
        tolls = np.zeros(len(self._totals))
        value, low = self._probe(genes, slots, tolls, found, cutoff)
        high = latest = low
        for _ in range(MOST_PROBES):
            if value > min(cutoff, BARRED):
                return value
            unmet = high.excess > 0
            if (tolls[unmet] > HIGHEST_TOLL * self._totals[unmet]).any():
                return INFEASIBLE
            crossing = np.maximum(high.cost - low.cost, 0.0) / np.maximum(low.excess - high.excess, 1e-12)
            left_to_gain = low.cost + crossing * low.excess - latest.cost - tolls * latest.excess
            if not unmet.any() and left_to_gain.sum() <= PRECISION * abs(value):
                break
            tolls = np.where(unmet, np.maximum(TOLL_RISE * tolls, self._totals / TOLL_RISE), crossing)
            probed, latest = self._probe(genes, slots, tolls, found, cutoff)
            value = max(value, probed)
            low = self._merged(slots, low, latest, latest.excess > 0)
            high = self._merged(slots, high, latest, unmet | (latest.excess <= 0))
        if shares.size:
            mix = np.clip(-high.excess / np.maximum(low.excess - high.excess, 1e-12), 0.0, 1.0)
            shares[slots] = high.shares + mix[self._group[slots], None] * (low.shares - high.shares)
        return value

    def _probe(self, genes: Ints, slots: Ints, tolls: Floats, found: Staged, cutoff: float) -> tuple[float, _Line]:
        """The dual value at these tolls, and the solution if that is not above the cutoff."""
        stages = self._stages
        group = self._group[slots]
        far = self._far[slots]
        if tolls.any():
            per_unit = tolls[group, None] * far / np.maximum(stages.demand[group], 1e-12)
            self._tolled.unit_cost[slots] = stages.unit_cost[slots] + per_unit
            stages = self._tolled
        refund = tolls.sum() * self._problem.far_share
        self._shares[slots] = 0.0
        start = unsolved(stages, found.capacity_price)
        value = staged_cost(stages, genes, start, cutoff + refund, found, self._shares) - refund
        shares = self._shares[slots]
        on_far_lanes = np.bincount(group, (shares * far).sum(axis=1), len(tolls)).astype(float)
        return value, _Line(found.costs - tolls * on_far_lanes, on_far_lanes - self._problem.far_share, shares)

    def _merged(self, slots: Ints, old: _Line, new: _Line, groups: np.ndarray) -> _Line:
        """The new line in these groups, and the old one in the others."""
        shares = np.where(groups[self._group[slots], None], new.shares, old.shares)
        return _Line(np.where(groups, new.cost, old.cost), np.where(groups, new.excess, old.excess), shares)
