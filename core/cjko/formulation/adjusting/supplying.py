"""Which suppliers feed each slot, once the shares are known. Their limits are then cones in Z alone."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from cjko.formulation.adjusting.cover import HEADROOM, STRAY_SHARE, Cover, largest
from cjko.formulation.clock import Clock
from cjko.formulation.network import Network, Slots
from cjko.formulation.plan_variables import lane_variables
from cjko.formulation.programme import Programme
from cjko.model.instance import Flags, Floats, Ints
from cjko.model.openings import MUST_OPEN
from cjko.model.plan import Plan, by_product
from cjko.model.rules.rule import Term
from cjko.model.worst_reliability import TOLERANCE

EXCESS_PRICE = 1e3  # On what a supplier sends beyond a limit. It keeps the programme feasible.
ROWS_AT_ONCE = 12
MOST_ROUNDS = 10


class Supplied(NamedTuple):
    """The suppliers' shares of some slots, suppliers×K, and by how much they exceed the limits in all."""

    shares: Floats
    excess: float


class SupplierLimits:
    """The L finite limits of the open suppliers. Each is a slot of the chance constraint.

    Attributes:
        supplier, product, period: L. Whose limit it is. The product P stands for all together.
        feeds: L×K. Whether a slot's goods count towards it.
    """

    def __init__(self, network: Network, slots: Slots) -> None:
        inbound = network.inbound
        assert inbound is not None
        own = np.where(inbound.product_limit < inbound.limit[:, None], inbound.product_limit, np.inf)
        self.every = np.concatenate([own, inbound.limit[:, None]], axis=1)  # suppliers×(P + 1)×T
        self.cost = network.inbound_lanes(slots)
        supplier, product, period = np.nonzero(np.isfinite(self.every))
        of_product = (product[:, None] == slots.product) | (product[:, None] == own.shape[1])
        feeds = of_product & (period[:, None] == slots.period) & np.isfinite(self.cost[supplier])
        used = feeds.any(axis=1)
        self.supplier = supplier[used]
        self.product = product[used]
        self.period = period[used]
        self.feeds = feeds[used]
        self.limit = self.every[self.supplier, self.product, self.period]

    def sent(self, supply: Floats, shares: Floats) -> Floats:
        """L×I. Each limit's share of each column."""
        return np.asarray((supply[self.supplier] * self.feeds) @ shares)

    def needs(self, cover: Cover, supply: Floats, shares: Floats) -> Floats:
        """L. How large each limit must be."""
        return np.asarray(cover.needs(self.sent(supply, shares)).max(axis=1, initial=0.0))

    def excess(self, needs: Floats) -> float:
        return float(np.maximum(needs - self.limit * (1 + TOLERANCE / 2), 0.0).sum())

    def rooms(self, peak_ratios: Floats) -> Floats:
        """suppliers×(P + 1)×T. The mean flows that fill the limits, if each needs this multiple of its mean."""
        rooms = self.every.copy()
        rooms[self.supplier, self.product, self.period] = self.limit / np.maximum(peak_ratios, 1e-9)
        return rooms

    def peak_ratios(self, cover: Cover, mean: Floats, supply: Floats, shares: Floats) -> Floats:
        """L. Need over mean flow. A limit that carries nothing has the ratio of all that it could carry."""
        sent = self.sent(supply, shares)
        idle = sent @ mean <= STRAY_SHARE
        sent[idle] = self.feeds[idle] @ shares
        flows = sent @ mean
        return np.divide(cover.needs(sent).max(axis=1, initial=0.0), flows, out=np.ones(len(flows)), where=flows > 0)


def cheapest_supply(network: Network, slots: Slots, cover: Cover, shares: Floats) -> Supplied:
    """Within the limits, if these shares allow that. Otherwise with the least excess."""
    limits = SupplierLimits(network, slots)
    supply = nearest_supply(limits.cost)
    needs = cover.needs(limits.sent(supply, shares))
    rows = np.zeros(needs.shape, dtype=bool)
    for _ in range(MOST_ROUNDS):
        missed = (needs > limits.limit[:, None] * (1 + TOLERANCE / 2)) & ~rows
        if not missed.any():
            break
        rows |= largest(np.where(rows, -np.inf, needs), ROWS_AT_ONCE)
        supply = _solve(network, slots, limits, cover, shares, rows)
        needs = cover.needs(limits.sent(supply, shares))
    return Supplied(supply, limits.excess(needs.max(axis=1, initial=0.0)))


def nearest_supply(cost: Floats) -> Floats:
    """suppliers×K. Each slot gets everything over its cheapest lane."""
    return ((np.arange(len(cost))[:, None] == cost.argmin(axis=0)) & np.isfinite(cost)).astype(float)


def supply_from(amounts: Floats, cost: Floats) -> Floats:
    """suppliers×K. Shares in proportion to these amounts, without stray ones. A slot with none uses its cheapest."""
    amounts = np.where(amounts > STRAY_SHARE * amounts.sum(axis=0), amounts, 0.0) * np.isfinite(cost)
    totals = amounts.sum(axis=0)
    return np.divide(amounts, totals, out=nearest_supply(cost), where=totals > 0)


def with_supply(network: Network, slots: Slots, supply: Floats, plan: Plan) -> Plan:
    """The plan with these suppliers' shares. One that sends nothing closes, unless it must stay or closing costs."""
    inbound = network.inbound
    assert inbound is not None
    by_place = np.zeros(inbound.cost.shape)
    by_place[:, slots.site, slots.product, slots.period] = supply
    by_place *= by_product(network.instance, plan.shares > 0)
    cost = inbound.opening_cost[np.arange(len(by_place)), slots.suppliers - 1]
    stays = by_place.any(axis=(1, 2, 3)) | (inbound.fixings == MUST_OPEN) | (cost < 0)
    return replace(plan, supplier_opens=slots.suppliers * stays, supply=by_place)


def _solve(network: Network, slots: Slots, limits: SupplierLimits, cover: Cover, shares: Floats, rows: Flags) -> Floats:
    """The cheapest shares with which each limit holds the scenarios that `rows` (L×M) marks."""
    programme = Programme()
    lanes = np.isfinite(limits.cost) & shares.any(axis=1)
    lane_cost = np.where(lanes, limits.cost, 0.0) * (shares @ network.demand.mean)
    supply = lane_variables(programme, lanes, lane_cost)
    excess = programme.variables(np.full(len(rows), EXCESS_PRICE))
    supplier, slot = np.nonzero(lanes)
    served, row_of_slot = np.unique(slot, return_inverse=True)
    programme.equal(np.ones(len(served)), (row_of_slot, supply[supplier, slot], 1.0))

    feeds = limits.feeds & lanes[limits.supplier]
    limit, scenario = np.nonzero(rows)
    every = np.arange(len(limit))
    row, fed = np.nonzero(feeds[limit])
    loads = shares @ cover.scenarios.T
    terms: list[Term] = [
        (row, supply[limits.supplier[limit[row]], fed], loads[fed, scenario[row]]),
        (every, excess[limit], -1.0),
    ]
    headroom = 0.0
    if cover.margins.any():
        headroom = HEADROOM
        norms = _norms(programme, slots, shares, supply[limits.supplier], feeds)
        terms.append((every, norms[limit], cover.margins[scenario]))
    programme.at_most(limits.limit[limit] * (1 - headroom), *terms)
    values = programme.solve(Clock())
    return supply_from(np.zeros(lanes.shape) if values is None else values[supply] * lanes, limits.cost)


def _norms(programme: Programme, slots: Slots, shares: Floats, supply: Ints, feeds: Flags) -> Ints:
    """For each limit, a variable that is at least ‖Σ Z_s Y_s‖.

    That is ‖RZ‖ for a root R of the shares' Gram matrix, which has a row for each slot in place of each column.
    """
    norms = programme.variables(np.zeros(len(feeds)), lower=-np.inf)
    for limit, fed in enumerate(feeds):
        by_product = [np.flatnonzero(fed & (slots.product == product)) for product in np.unique(slots.product[fed])]
        if not by_product:
            programme.at_most([0.0], (0, norms[limit], -1.0))
            continue
        root = block_diag(*(np.linalg.qr(shares[some].T, mode="r") for some in by_product))
        row, column = np.nonzero(np.abs(root) > 1e-12)
        variables = supply[limit, np.concatenate(by_product)]
        programme.cones([1 + len(root)], (0, norms[limit], 1.0), (1 + row, variables[column], root[row, column]))
    return norms
