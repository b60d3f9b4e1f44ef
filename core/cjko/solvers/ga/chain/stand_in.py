"""The chain with one scenario of fitted loads, and the costs of the chromosomes that were tried in it."""

from collections.abc import Container
from typing import NamedTuple

import numpy as np

from cjko.bound.stand_in import cheapest_rates, lane_costs
from cjko.formulation.network import BARRED, INFEASIBLE, NO_CUTOFF, Network
from cjko.model.instance import Floats, Ints
from cjko.model.openings import FREE, Genes
from cjko.model.plan import is_open
from cjko.solvers.ga.chain.flows import Chain, Flows, chain_cost, fill_earnings

NO_SHARES = np.zeros((0, 0))
MOST_FLOORS = 200_000  # Beyond this many, those of dear chromosomes are forgotten.
LEAST_LOAD = 1e-9


class Fit(NamedTuple):
    """What makes the stand-in like the real problem, near some plan.

    Attributes:
        loads: groups×I. The stock that each column takes up.
        supplier_ratio: What a supplier must be able to send, for each unit of stock that it feeds.
        tolls: groups. On each unit that travels further than `service_km`.
    """

    loads: Floats
    supplier_ratio: float
    tolls: Floats


class Solved(NamedTuple):
    """A chromosome with its solution.

    Attributes:
        net_cost: R×(T + 1). For each row and gene, the opening cost less what the row earns at these prices. A move
            adds at least about as much to the cost as it adds to the sum of these.
    """

    genes: Ints
    cost: float
    flows: Flows
    net_cost: Floats


class ChainStandIn:
    """Prices chromosomes, and remembers what each costs.

    Attributes:
        room: R×(T + 1)×needs. What each row and gene brings towards `needs`: for each stage and coverage group, the
            capacity for each product and for all together.
        work: Roughly how many lanes have been looked at.
    """

    def __init__(self, network: Network, fit: Fit) -> None:
        self.network = network
        self.order = np.argsort(network.product, kind="stable")
        self.chain = _chain(network, fit, self.order)
        self.room, self.needs = _rooms_and_needs(self.chain)
        inbound = network.inbound
        fixings = np.append(network.allowed.fixings, inbound.fixings if inbound else [])
        self.free = np.asarray(fixings == FREE)
        self.fullest = np.append(network.fullest_genes, inbound.usable_genes if inbound else []).astype(np.int64)
        self.work = 0.0
        self._rows = np.arange(len(fixings))
        self._near = None
        if network.far_shares.size:
            self._near = (network.far_shares == 0) & (network.cost < BARRED)
            self._weights = network.far_shares.max(axis=0)
        self._scratch = self._blank()
        self._exact: dict[bytes, float] = {}
        self._floors: dict[bytes, float] = {}

    def spare_room(self, genes: Ints) -> Floats:
        return np.asarray(self.room[self._rows, genes].sum(axis=0) - self.needs)

    def cost(self, genes: Ints, cutoff: float = NO_CUTOFF, near: Solved | None = None) -> float:
        """The cost, or a floor under it that is above the cutoff."""
        key = genes.astype(np.uint8).tobytes()
        if key in self._exact:
            return self._exact[key]
        if self._floors.get(key, -NO_CUTOFF) > cutoff:
            return self._floors[key]
        self._scratch.rents[:] = near.flows.rents if near else 0.0
        cost = chain_cost(self.chain, genes, cutoff, self._scratch, NO_SHARES)
        self.work += np.count_nonzero(genes) * self.chain.load.size
        if cost <= cutoff and not self.keeps_rules(genes):
            cost = INFEASIBLE
        if cost <= cutoff:
            self._exact[key] = cost
        else:
            if len(self._floors) >= MOST_FLOORS:
                self._floors.clear()
            self._floors[key] = cost
        return cost

    def solved(self, genes: Ints, near: Solved | None = None, shares: Floats = NO_SHARES) -> Solved:
        """Unless `shares` (J·T×I) is empty, it gets those of the sites, with the columns in `order`."""
        chain = self.chain
        flows = self._blank()
        flows.rents[:] = near.flows.rents if near else 0.0
        cost = chain_cost(chain, genes, NO_CUTOFF, flows, shares)
        earnings = np.zeros(len(chain.limit))
        fill_earnings(chain, genes, flows, earnings)
        self.work += chain.cost.size
        by_period = earnings[:-1].reshape(len(genes), -1)
        net_cost = chain.opening_cost.copy()
        net_cost[:, 1:] -= np.cumsum(by_period[:, ::-1], axis=1)[:, ::-1]
        return Solved(genes, cost, flows, net_cost)

    def keeps_rules(self, genes: Ints) -> bool:
        """Those on the openings, and the service level as far as the openings alone decide it."""
        network = self.network
        sites = genes[: self.chain.sites]
        if network.allowed.limits.binding and not network.allowed.obeyed_by(tuple(sites)):
            return False
        if self._near is None:
            return True
        serving = is_open(sites, len(network.group))
        for group in range(network.demand.groups):
            reached = self._near[serving & (network.group == group)].any(axis=0)
            if self._weights[group] @ ~reached > 1 - (network.instance.service_share or 0.0):
                return False
        return True

    def cheapest(self, count: int, without: Container[Genes] = ()) -> list[Ints]:
        found: list[Ints] = []
        for key in sorted(self._exact, key=self._exact.__getitem__):
            if len(found) == count or self._exact[key] >= INFEASIBLE:
                break
            if tuple(key) not in without:
                found.append(np.frombuffer(key, np.uint8).astype(np.int64))
        return found

    def _blank(self) -> Flows:
        shape = self.chain.product_limit.shape
        return Flows(np.zeros(shape), np.zeros(shape))


def _chain(network: Network, fit: Fit, order: Ints) -> Chain:
    demand = network.demand
    sites, _, columns = network.cost.shape
    products = network.true_product_limit.shape[1]
    load = np.maximum(fit.loads, LEAST_LOAD)
    carried = lane_costs(network, cheapest_rates(network), demand.coverage)
    if demand.far.size:
        carried += (fit.tolls[:, None] * demand.wanted)[network.group] * demand.far[:, None]
    cost = np.where(network.cost < BARRED, np.minimum(carried / load[network.group], BARRED / 1e3), BARRED)
    # Stock that is bought early is taken to be there for free later on.
    storage = np.minimum.accumulate(np.cumsum(network.price[:, ::-1], axis=1)[:, ::-1], axis=1)
    stock_price = np.minimum(-np.diff(storage, axis=1, append=0.0), BARRED / 1e3)

    opening_cost = network.opening_cost
    fixed_cost = network.closing_cost - float(fit.tolls @ demand.far_allowed)
    limit = network.limit
    product_limit = network.true_product_limit / network.goods
    inbound_cost = np.zeros((0, products, sites))
    if inbound := network.inbound:
        of_product = network.product == np.arange(products)[:, None]
        flow_per_load = ((demand.wanted * demand.mean) @ of_product.T / (load @ of_product.T))[network.group]
        inbound_cost = np.where(np.isfinite(inbound.cost), inbound.cost, np.nan) * flow_per_load.T
        inbound_cost = np.nan_to_num(inbound_cost, nan=BARRED).transpose(0, 3, 2, 1).reshape(-1, products, sites)
        opening_cost = np.vstack([opening_cost, inbound.opening_cost])
        fixed_cost += inbound.closing_cost
        limit = np.vstack([limit, inbound.limit / fit.supplier_ratio])
        product_limit = np.vstack([product_limit, inbound.product_limit / fit.supplier_ratio])

    # The last slot is the supplier of last resort. No slot needs room for more than everything.
    starts = np.searchsorted(network.product[order], np.arange(products + 1))
    everything = 2 * np.add.reduceat(load[:, order], starts[:-1], axis=1).max(axis=0)
    product_limit = np.vstack([product_limit.transpose(0, 2, 1).reshape(-1, products), everything])
    product_limit = np.minimum(product_limit, everything)
    return Chain(
        opening_cost=np.column_stack([np.zeros(len(opening_cost)), opening_cost]),
        fixed_cost=fixed_cost,
        limit=np.minimum(np.append(limit, np.inf), product_limit.sum(axis=1)),
        product_limit=np.ascontiguousarray(product_limit),
        stock_price=stock_price.ravel(),
        cost=np.ascontiguousarray(cost.reshape(-1, columns)[:, order]),
        inbound_cost=np.ascontiguousarray(inbound_cost),
        load=np.ascontiguousarray(load[:, order]),
        starts=starts,
        group=network.group,
        sites=sites,
    )


def _rooms_and_needs(chain: Chain) -> tuple[Floats, Floats]:
    rows = len(chain.opening_cost)
    periods = len(chain.group)
    limits = np.column_stack([chain.product_limit, chain.limit])[:-1].reshape(rows, periods, -1)
    by_product = np.add.reduceat(chain.load, chain.starts[:-1], axis=1)
    needs = np.column_stack([by_product, by_product.sum(axis=1)]) * (1 - 1e-10)
    room = np.zeros((rows, periods + 1, 2, *needs.shape))
    stage = (np.arange(rows) >= chain.sites).astype(int)
    for gene in range(1, periods + 1):
        for period in range(gene - 1, periods):
            room[np.arange(rows), gene, stage, chain.group[period]] += limits[:, period]
    stages = stage[-1] + 1
    return room[:, :, :stages].reshape(rows, periods + 1, -1), np.tile(needs.ravel(), stages)
