"""The costs of chromosomes in a stand-in, each worked out once."""

from collections.abc import Callable, Container

import numpy as np

from cjko.bound.staging import Staged, staged_cost, stages_of, unsolved
from cjko.bound.stand_in import StandIn
from cjko.bound.tolls import Tolls
from cjko.formulation.network import BARRED, INFEASIBLE, NO_CUTOFF
from cjko.model.instance import Floats, Ints
from cjko.model.openings import AllowedOpenings, Genes

NO_SHARES = np.zeros((0, 0))
MOST_FLOORS = 20_000  # Beyond this many, those of dear chromosomes are forgotten.


class StandInCosts:
    """Remembers what each chromosome costs, and which is the cheapest so far."""

    def __init__(self, problem: StandIn, capacity_prices: Floats, allowed: AllowedOpenings) -> None:
        self.problem = problem
        self.least = INFEASIBLE
        self.best: Genes = ()
        self.on_lead: Callable[[Genes], None] = lambda genes: None
        self.stages = stages_of(problem)
        self.tolls = Tolls(problem, self.stages) if problem.far.size else None
        self._allowed = allowed
        self._start = unsolved(self.stages, capacity_prices)
        self._scratch = unsolved(self.stages, capacity_prices)
        self._exact: dict[Genes, float] = {}
        self._floors: dict[Genes, float] = {}

    def of(self, genes: Genes, cutoff: float = NO_CUTOFF, near: Staged | None = None) -> float:
        """The cost, or a floor under it that is above the cutoff. The solution of similar openings makes it quicker."""
        if genes in self._exact:
            return self._exact[genes]
        if self._floors.get(genes, -NO_CUTOFF) > cutoff:
            return self._floors[genes]
        if not self._allowed.obeyed_by(genes):
            return 2 * INFEASIBLE
        opens = _as_array(genes)
        cost = staged_cost(self.stages, opens, near or self._start, cutoff, self._scratch, NO_SHARES)
        if self.tolls and cost <= min(cutoff, BARRED):
            missed = self.tolls.out_of_reach(opens)
            cost = INFEASIBLE * (1 + missed) if missed else self.tolls.cost(opens, self._scratch, cutoff, NO_SHARES)
        if cost > cutoff:
            if len(self._floors) >= MOST_FLOORS:
                self._floors.clear()
            self._floors[genes] = cost
            return cost
        self._exact[genes] = cost
        if cost < self.least:
            self.least = cost
            self.best = genes
            self.on_lead(genes)
        return cost

    def is_dearer(self, genes: Genes, other: Genes, share: float) -> bool:
        cutoff = self.of(other) * (1 + share)
        return self.of(genes, cutoff) > cutoff

    def shares(self, genes: Genes) -> tuple[Floats, Staged]:
        """J×T×I, with the solution for these openings before any service level."""
        found = unsolved(self.stages, self._start.capacity_price)
        shares = np.zeros(self.stages.unit_cost.shape)
        staged_cost(self.stages, _as_array(genes), self._start, NO_CUTOFF, found, shares)
        if self.tolls:
            self.tolls.cost(_as_array(genes), unsolved(self.stages, found.capacity_price), NO_CUTOFF, shares)
        return shares.reshape(self.problem.cost.shape), found

    def cheapest(self, count: int, without: Container[Genes] = ()) -> list[Genes]:
        usable = [genes for genes, cost in self._exact.items() if cost < INFEASIBLE and genes not in without]
        return sorted(usable, key=self._exact.__getitem__)[:count]


def _as_array(genes: Genes) -> Ints:
    return np.frombuffer(bytes(genes), np.uint8).astype(np.int64)  # Far quicker than making an array of the tuple.
