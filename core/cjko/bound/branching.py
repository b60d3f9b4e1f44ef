"""Branch and bound on a stand-in, with the Lagrangian bound at each node (after Görtz and Klose, 2012).

The search is best-first, and stops when its work is spent. The least bound of the nodes that are left is then a bound
on the stand-in's optimum, if it has one period. With several, a chromosome's cost is an estimate, and so is that.
"""

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from cjko.bound.costs import StandInCosts
from cjko.bound.staging import unsolved
from cjko.bound.volume import Relaxation, Relaxer, capacity_prices
from cjko.formulation.network import BARRED
from cjko.model.instance import Flags, Floats, Ints
from cjko.model.openings import FREE, MUST_CLOSE, MUST_OPEN

CLOSED_GAP = 1e-6  # Nodes that cannot save this share of the cost are dropped.


@dataclass(order=True)
class _Node:
    """Some sites decided, with a bound on all openings that agree, and prices to start from."""

    bound: float
    fixings: Ints = field(compare=False)
    windows: Ints = field(compare=False)
    prices: Floats = field(compare=False)


class Tree:
    """The nodes that are left to search, each with some sites decided."""

    def __init__(
        self, relaxer: Relaxer, costs: StandInCosts, fixings: Ints, prices: Floats, bound: float, ceiling: float = 0.0
    ) -> None:
        """All openings that cost less than the ceiling are looked for, even once a cheaper one is known."""
        self._relaxer = relaxer
        self._costs = costs
        self._ceiling = ceiling
        self._nodes = [_Node(bound, fixings, relaxer.windows, prices)]

    @property
    def bound(self) -> float:
        """No openings within the first fixings cost less."""
        cutoff = self._cutoff()
        least = min(cutoff, self._nodes[0].bound) if self._nodes else cutoff
        return max(least, 0.0)

    def search(self, stop: Callable[[], bool], nodes: float = math.inf, work: float = math.inf) -> None:
        """Expand the node with the least bound, up to this many times, or until this many lanes were looked at."""
        while self._nodes and self._nodes[0].bound < self._cutoff() and nodes > 0 and work > 0 and not stop():
            node = heapq.heappop(self._nodes)
            self._expand(node)
            nodes -= 1
            sites = np.count_nonzero(node.fixings != MUST_CLOSE)
            work -= (
                self._relaxer.params.node_ascent.iterations
                * sites
                * (node.prices.size + self._relaxer.params.site_work)
            )

    def _wanted(self) -> float:
        return max(self._costs.least, self._ceiling)

    def _cutoff(self) -> float:
        return min(self._wanted() * (1 - CLOSED_GAP), BARRED / 2)

    def _expand(self, node: _Node) -> None:
        costs = self._costs
        cutoff = self._cutoff()
        ascent = self._relaxer.params.node_ascent
        relaxation = self._relaxer.maximise(costs.problem, node.prices, ascent, cutoff, node.fixings, node.windows)
        if relaxation.value >= cutoff:
            return
        near = unsolved(costs.stages, capacity_prices(costs.problem, relaxation))
        costs.of(tuple(relaxation.genes.tolist()), self._wanted(), near)

        fixings = self._fixed_by_reduced_cost(node.fixings, relaxation)
        undecided = _undecided(fixings, node.windows, costs.problem.limit.shape[1])
        if not undecided.any():
            costs.of(tuple(np.where(fixings == MUST_OPEN, node.windows[:, 0] + 1, 0).tolist()), self._wanted(), near)
            return
        sites, periods = np.nonzero(undecided)
        is_open = np.cumsum(relaxation.openings, axis=1)[undecided]
        doubt = np.minimum(is_open, 1 - is_open)
        chosen = np.lexsort((np.abs(relaxation.reduced_costs[sites]), -doubt))[0]
        for decisions in _branches(fixings, node.windows, int(sites[chosen]), int(periods[chosen])):
            heapq.heappush(self._nodes, _Node(max(relaxation.value, node.bound), *decisions, relaxation.prices))

    def _fixed_by_reduced_cost(self, fixings: Ints, relaxation: Relaxation) -> Ints:
        """Decide the sites whose other decision would lift the bound past the cutoff."""
        reduced_costs = relaxation.reduced_costs
        decided = (fixings == FREE) & (relaxation.linear_value + np.abs(reduced_costs) >= self._cutoff())
        return np.where(decided, np.where(reduced_costs < 0, MUST_OPEN, MUST_CLOSE), fixings)


def _undecided(fixings: Ints, windows: Ints, periods: int) -> Flags:
    """J×T. Whether each site may yet be open by that period, and may also not be."""
    period = np.arange(periods)
    ends = windows[:, 1] + (fixings == FREE)
    return np.asarray((fixings != MUST_CLOSE)[:, None] & (windows[:, :1] <= period) & (period < ends[:, None]))


def _branches(fixings: Ints, windows: Ints, site: int, period: int) -> list[tuple[Ints, Ints]]:
    """The fixings and windows with the site open by that period, and those with it not."""
    by_then = fixings.copy(), windows.copy()
    by_then[0][site] = MUST_OPEN
    by_then[1][site, 1] = period
    later = fixings.copy(), windows.copy()
    if period == windows[site, 1]:
        later[0][site] = MUST_CLOSE
    else:
        later[1][site, 0] = period + 1
    return [by_then, later]
