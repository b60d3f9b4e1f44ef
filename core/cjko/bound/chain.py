"""A bound for networks with products or suppliers, from a network that has neither. docs/bound.md has the proof.

The products share one stock, every unit comes from the cheapest supplier, and the suppliers' limits are priced.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cjko.bound.cases import SLACK, least_coverage
from cjko.bound.covering import cheapest_cover
from cjko.bound.groups import adversary_of
from cjko.bound.params import BoundParams
from cjko.bound.proof import lower_bound
from cjko.formulation.clock import Clock
from cjko.formulation.inbound import Inbound
from cjko.formulation.network import BARRED, Network, Slots
from cjko.formulation.programme import Programme
from cjko.model.instance import Floats
from cjko.model.openings import FREE, MUST_OPEN
from cjko.model.rules.products import Products
from cjko.model.rules.suppliers import Suppliers
from cjko.model.supply import product_limit, usable_lanes


def chain_bound(
    network: Network, slots: Slots, shares: Floats, past: Callable[[float], bool], params: BoundParams, effort: float
) -> float:
    """In the network's units. The suppliers' prices are fitted to these shares, and any would give a bound."""
    instance = network.instance
    if min(instance.reliability, instance.coverage) <= SLACK:
        return 0.0
    lanes = np.where(usable_lanes(instance), instance.transport_cost, np.inf)
    suppliers = 0.0
    if inbound := network.inbound:
        held = _surely_held(network)
        rents = _rents(network, inbound, slots, shares @ held, held)
        suppliers = _supplier_cost(network, inbound, rents, held)
        # The relaxed plan pays the rents on its worst-case demand, which is at most the mean plus the radius.
        part = held / np.maximum(network.demand.mean + network.demand.radius, 1e-300)
        lanes = lanes + _landed_costs(network, inbound, rents, part) * (network.money / network.goods)
    pooled = replace(
        Products().lifted(Suppliers().lifted(instance)),
        transport_cost=lanes,
        capacity=np.minimum(instance.capacity, product_limit(instance).sum(axis=1)),
    )
    relaxed = Network(pooled, network.radius)
    return (lower_bound(relaxed, past, params, effort) * relaxed.money / network.money + suppliers) * (1 - SLACK)


def _surely_held(network: Network) -> Floats:
    """I. A demand that no certified plan runs short of: the least of the groups' means, column by column."""
    scenarios = network.demand.scenarios
    groups = adversary_of(network).groups
    by_total = scenarios[np.argsort(-scenarios.sum(axis=1), kind="stable")]
    return np.asarray(np.min([by_total[group::groups].mean(axis=0) for group in range(groups)], axis=0) * (1 - SLACK))


def _limits(network: Network, inbound: Inbound, held: Floats) -> Floats:
    """suppliers×(P + 1)×T. Those for each product and then for all, and never more than there is to send."""
    of_product = network.product == np.arange(inbound.product_limit.shape[1])[:, None]
    everything = np.vstack([of_product, np.ones(len(held))]) @ (network.factors * held).T * (1 + SLACK)
    return np.minimum(np.concatenate([inbound.product_limit, inbound.limit[:, None]], axis=1), everything)


def _rents(network: Network, inbound: Inbound, slots: Slots, loads: Floats, held: Floats) -> Floats:
    """A price for each limit: the dual solution of feeding these slots their loads, with fractional openings."""
    limits = _limits(network, inbound, held)
    count, _, periods = limits.shape
    lanes = inbound.lanes(inbound.usable_genes, slots.site, slots.product, slots.period)
    supplier, slot = np.nonzero(np.isfinite(lanes) & (loads > 0))
    programme = Programme()
    rents = programme.variables(np.full(limits.shape, 1e-7))
    landed = programme.variables(-loads * np.isfinite(lanes).any(axis=0), upper=BARRED / 1e6)
    losses = programme.variables(np.ones(count), np.where(inbound.fixings == MUST_OPEN, -BARRED / 1e6, 0.0))
    rows = np.arange(len(slot))
    own = (rows, rents[supplier, slots.product[slot], slots.period[slot]], -1.0)
    shared = (rows, rents[supplier, -1, slots.period[slot]], -1.0)
    programme.at_most(lanes[supplier, slot], (rows, landed[slot], 1.0), own, shared)
    every = np.arange(count)
    for opens in range(periods):
        earned = (every[:, None, None], rents[:, :, opens:], limits[:, :, opens:])
        programme.at_most(inbound.opening_cost[:, opens], earned, (every, losses, -1.0))
    values = programme.solve(Clock())
    if values is None:
        return np.zeros(limits.shape)
    return np.clip(values[rents], 0.0, BARRED / 1e9) * (inbound.usable_genes > 0)[:, None, None]


def _supplier_cost(network: Network, inbound: Inbound, rents: Floats, held: Floats) -> float:
    """The least opening cost less rents, of suppliers that have enough capacity for the last coverage group."""
    limits = _limits(network, inbound, held)
    earned = (rents * limits).sum(axis=1)
    by_period = inbound.opening_cost - np.cumsum(earned[:, ::-1], axis=1)[:, ::-1]
    costs = np.where(inbound.fixings == MUST_OPEN, by_period[:, 0], by_period.min(axis=1))
    last_group = network.group == network.group[-1]
    room = np.minimum(limits[:, -1], limits[:, :-1].sum(axis=1))[:, last_group].sum(axis=1)
    chosen = (inbound.fixings == MUST_OPEN) | ((inbound.fixings == FREE) & (costs < 0))
    need = least_coverage(network) * float(network.factors[-1] @ held) * (1 - SLACK) - room[chosen].sum()
    cover, _, _ = cheapest_cover(costs, room, (inbound.fixings == FREE) & ~chosen, need, chosen.copy())
    rounding = 1e-10 * (earned.sum() + inbound.closing_cost)
    return float(inbound.closing_cost + costs[chosen].sum() + (cover if cover < BARRED / 2 else 0.0) - rounding)


def _landed_costs(network: Network, inbound: Inbound, rents: Floats, part: Floats) -> Floats:
    """J×I×T. The cheapest way to get a unit of each column to each site, with this part of the rents."""
    product = network.product
    cheapest = np.full(network.instance.transport_cost.shape, np.inf)
    for lanes, own in zip(inbound.cost, rents, strict=True):
        np.minimum(cheapest, lanes[:, product] + part[:, None] * (own[product] + own[-1]), out=cheapest)
    return cheapest
