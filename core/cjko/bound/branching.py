"""Branch and bound on a one-period stand-in, with the Lagrangian bound at each node (after Görtz and Klose, 2012).

The search is best-first, and stops when its work is spent. The least bound of the nodes that are left is then a bound
on the stand-in's optimum.
"""

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from cjko.bound.costs import StandInCosts
from cjko.bound.volume import Relaxation, Relaxer, capacity_prices
from cjko.formulation.network import BARRED
from cjko.model.instance import Floats, Ints
from cjko.model.openings import FREE, MUST_CLOSE, MUST_OPEN

CLOSED_GAP = 1e-6  # Nodes that cannot save this share of the cost are dropped.


@dataclass(order=True)
class _Node:
    """Some sites decided, with a bound on all openings that agree, and prices to start from."""

    bound: float
    fixings: Ints = field(compare=False)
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
        self._nodes = [_Node(bound, fixings, prices)]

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
        relaxation = self._relaxer.maximise(
            costs.problem, node.prices, self._relaxer.params.node_ascent, cutoff, node.fixings
        )
        if relaxation.value >= cutoff:
            return
        site_prices = capacity_prices(costs.problem, relaxation)
        costs.of(tuple(relaxation.genes.tolist()), self._wanted(), site_prices)
        fixings = self._fixed_by_reduced_cost(node.fixings, relaxation)
        free = np.flatnonzero(fixings == FREE)
        if not free.size:
            costs.of(tuple((fixings == MUST_OPEN).astype(int).tolist()), self._wanted(), site_prices)
            return
        openings = relaxation.openings[free, 0]
        doubt = np.minimum(openings, 1 - openings)
        site = free[np.lexsort((np.abs(relaxation.reduced_costs[free]), -doubt))[0]]
        for decision in (MUST_OPEN, MUST_CLOSE):
            child = fixings.copy()
            child[site] = decision
            heapq.heappush(self._nodes, _Node(max(relaxation.value, node.bound), child, relaxation.prices))

    def _fixed_by_reduced_cost(self, fixings: Ints, relaxation: Relaxation) -> Ints:
        """Decide the sites whose other decision would lift the bound past the cutoff."""
        reduced_costs = relaxation.reduced_costs
        decided = (fixings == FREE) & (relaxation.linear_value + np.abs(reduced_costs) >= self._cutoff())
        return np.where(decided, np.where(reduced_costs < 0, MUST_OPEN, MUST_CLOSE), fixings)
