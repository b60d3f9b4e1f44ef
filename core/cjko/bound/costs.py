"""The exact costs of chromosomes in a one-period stand-in, each worked out once."""

from collections.abc import Callable, Container

import numpy as np

from cjko.bound.stand_in import StandIn
from cjko.bound.transport import transport_cost, transport_of
from cjko.formulation.network import INFEASIBLE, NO_CUTOFF
from cjko.model.instance import Floats
from cjko.model.openings import AllowedOpenings, Genes

NO_SHARES = np.zeros((0, 0))
MOST_FLOORS = 20_000  # Beyond this many, those of dear chromosomes are forgotten.


class StandInCosts:
    """Remembers what each chromosome costs, and which is the cheapest so far."""

    def __init__(self, problem: StandIn, site_prices: Floats, allowed: AllowedOpenings) -> None:
        self.problem = problem
        self._allowed = allowed
        self.least = INFEASIBLE
        self.best: Genes = ()
        self.on_lead: Callable[[Genes], None] = lambda genes: None
        self._transport = transport_of(problem)
        self._site_prices = site_prices
        self._exact: dict[Genes, float] = {}
        self._floors: dict[Genes, float] = {}

    def of(self, genes: Genes, cutoff: float = NO_CUTOFF, site_prices: Floats | None = None) -> float:
        """The cost, or a floor under it that is above the cutoff. Good `site_prices` make it quicker."""
        if genes in self._exact:
            return self._exact[genes]
        if self._floors.get(genes, -NO_CUTOFF) > cutoff:
            return self._floors[genes]
        if not self._allowed.obeyed_by(genes):
            return 2 * INFEASIBLE
        prices = (self._site_prices if site_prices is None else site_prices).copy()
        cost = transport_cost(self._transport, _open_sites(genes), prices, cutoff, NO_SHARES)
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

    def solution(self, genes: Genes) -> tuple[Floats, Floats]:
        """The shares of the open sites (K×I), and the dual price of each site's capacity (J)."""
        sites = _open_sites(genes)
        prices = self._site_prices.copy()
        shares = np.zeros((len(sites), len(self._transport.demand)))
        transport_cost(self._transport, sites, prices, NO_CUTOFF, shares)
        return shares, prices

    def cheapest(self, count: int, without: Container[Genes] = ()) -> list[Genes]:
        usable = [genes for genes, cost in self._exact.items() if cost < INFEASIBLE and genes not in without]
        return sorted(usable, key=self._exact.__getitem__)[:count]


def _open_sites(genes: Genes) -> np.ndarray:
    return np.frombuffer(bytes(genes), np.uint8).nonzero()[0]  # Far quicker than making an array of the tuple.
