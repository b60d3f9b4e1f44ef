"""From rows of shares to a plan whose stock covers them, in whole units where the instance asks for that."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cjko.formulation.adjusting.allocation import NEARLY_WHOLE, without_stray_shares
from cjko.formulation.adjusting.cover import Cover
from cjko.formulation.adjusting.supplying import cheapest_supply, with_supply
from cjko.formulation.network import Network, Slots
from cjko.model.certificate import Certificate, certify
from cjko.model.instance import Flags, Floats
from cjko.model.plan import Plan
from cjko.model.worst_reliability import TOLERANCE

# Shares this small go, unless they save this share of the cost.
TINY_SHARES = (1e-3, 1e-5)
TINY_SHARES_WORTH = 1e-5


def stocked_plans(network: Network, slots: Slots, cover: Cover, shares: Floats, stock: Floats) -> list[Plan]:
    """The plan with the least stock that covers the shares, then, if it differs, the one that keeps `stock`.

    Stock beyond the need can pay by buying early, or by staying clear of the shortage penalty.
    """
    need = np.maximum(cover.needs(shares).max(axis=1), 0.0) * network.goods
    given = stock * network.goods
    if network.instance.integer_stock:
        need = np.ceil(need * (1 - (TOLERANCE / 2 if network.instance.products else 1e-11)))
        given = np.ceil(given - NEARLY_WHOLE)
    else:
        need *= 1 + 1e-12
    least, kept = (network.plan(slots, shares, levels) for levels in (need, np.maximum(need, given)))
    extra_cost = (network.instance.storage_cost * np.diff(least.stock - kept.stock, axis=1, prepend=0.0)).sum(axis=1)
    tie = 1e-12 * (network.instance.storage_cost * kept.stock).max(axis=1, keepdims=True)
    trimmed = _with_stock(kept, least, extra_cost <= tie[:, 0])
    plans = [_close_idle_sites(network, plan) for plan in ([kept] if trimmed == kept else [trimmed, kept])]
    if network.inbound is None:
        return plans
    supply = cheapest_supply(network, slots, cover, shares).shares
    return [with_supply(network, slots, supply, plan) for plan in plans]


def _with_stock(plan: Plan, other: Plan, sites: Flags) -> Plan:
    """The plan with the other's stock at these sites."""
    stock = np.where(sites[:, None], other.stock, plan.stock)
    if plan.product_stock is None or other.product_stock is None:
        return replace(plan, stock=stock)
    product_stock = np.where(sites[:, None, None], other.product_stock, plan.product_stock)
    return replace(plan, stock=stock, product_stock=product_stock)


def _close_idle_sites(network: Network, plan: Plan) -> Plan:
    """As many as the rules allow, the dearest first. One that costs more to close than to keep stays open."""
    limits = network.allowed.limits
    opened = np.flatnonzero(plan.opens)
    unused = opened[~plan.shares[opened].any(axis=(1, 2)) & ~limits.required[limits.site_of[opened]]]
    costs = network.opening_cost[unused, plan.opens[unused] - 1]
    dearest = unused[np.argsort(-costs, kind="stable")[: np.count_nonzero(costs >= 0)]]
    idle = np.isin(np.arange(len(plan.opens)), dearest[: max(len(opened) - limits.fewest, 0)])
    if not idle.any():
        return plan
    product_stock = None if plan.product_stock is None else plan.product_stock * ~idle[:, None, None]
    return replace(plan, opens=plan.opens * ~idle, stock=plan.stock * ~idle[:, None], product_stock=product_stock)


class Incumbent:
    """The cheapest certified plan so far. `on_better` is told the cost of each that takes its place."""

    def __init__(self, network: Network, on_better: Callable[[float], None] = lambda cost: None) -> None:
        self.network = network
        self._on_better = on_better
        self.plan: Plan | None = None
        self.objective = np.inf
        self._offered: tuple[Slots, Cover, Floats, Floats] | None = None

    def offer(self, slots: Slots, cover: Cover, shares: Floats, stock: Floats) -> Certificate:
        """Stock these shares, and keep the plan if it is certified and cheaper. Returns the better certificate."""
        certificates = []
        for plan in stocked_plans(self.network, slots, cover, shares, stock):
            certificate = certify(self.network.instance, plan, self.network.radius)
            if certificate.certified and certificate.objective < self.objective * (1 - 1e-12):
                self.plan = plan
                self.objective = certificate.objective
                self._offered = (slots, cover, shares, stock)
                self._on_better(self.objective)
            certificates.append(certificate)
        return min(certificates, key=lambda certificate: (not certificate.certified, certificate.objective))

    def tidied(self) -> "Incumbent":
        """Without the lanes that carry next to nothing, which a planner would have to set up all the same."""
        if self._offered is None:
            return self
        slots, cover, shares, stock = self._offered
        for tiny in TINY_SHARES:
            larger = without_stray_shares(self.network, slots, shares, tiny)
            rival = Incumbent(self.network)
            if np.count_nonzero(larger) < np.count_nonzero(shares):
                rival.offer(slots, cover, larger, stock)
                if rival.objective <= self.objective * (1 + TINY_SHARES_WORTH):
                    return rival
        return self
