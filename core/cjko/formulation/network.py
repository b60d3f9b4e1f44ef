"""The instance as the search sees it: in units of its own, and reduced to the slots that a chromosome opens."""

from typing import NamedTuple

import numpy as np

from cjko.compiled import shared_kernel
from cjko.formulation.conflicts import roomiest_reaching
from cjko.formulation.inbound import Inbound
from cjko.model.instance import (
    Flags,
    Floats,
    Instance,
    Ints,
    allowance,
    coverage_groups,
    forecast_factors,
    product_count,
    product_numbers,
    stock_limit,
    stock_price,
)
from cjko.model.openings import FREE, MUST_CLOSE, MUST_OPEN, AllowedOpenings, Genes
from cjko.model.plan import CLOSED, Plan, closing_costs
from cjko.model.rules import rules_of
from cjko.model.rules.service import demand_shares, far_lanes, far_share
from cjko.model.supply import product_limit, usable_lanes
from cjko.model.worst_reliability import least_lift

BARRED = 1e12  # The cost of a missing lane, since kernels never see infinity.
INFEASIBLE = 1e100  # Chromosomes that cannot work cost this much, times more the further they are from working.
NO_CUTOFF = 1e300


class Demand(NamedTuple):
    """The history and the service that it is owed, in the network's units. All chromosomes share it."""

    scenarios: Floats  # N×I
    by_customer: Floats  # I×N
    mean: Floats
    variance: Floats
    size: Floats  # How much stock a customer takes up, roughly. Never zero.
    penalty: Floats
    radius: float
    allowance: float
    coverage: float
    wanted: Floats  # groups×I. What each customer's shares add up to. They are the plan's times the forecast.
    groups: int
    far: Floats  # J×I. The mean demand on the lanes that are longer than `service_km`. Empty without a service level.
    far_allowed: Floats  # groups. How much may travel on those.


class Slots(NamedTuple):
    """The K open slots, by site, then by product, then by period."""

    site: Ints
    product: Ints
    period: Ints
    group: Ints  # The coverage constraint that the slot's shares count towards.
    limit: Floats
    price: Floats
    cost: Floats  # K×I. With that of the cheapest lane from an open supplier.
    opening_cost: float
    suppliers: Ints  # The period in which each supplier opens. Empty without suppliers.


class AllSlots(NamedTuple):
    """Every slot's figures, for kernels."""

    opening_cost: Floats  # J×T. Less the closing cost that it saves, and so possibly below 0.
    closing_cost: float  # If every existing site closed.
    limit: Floats
    price: Floats
    cost: Floats  # J×T×I
    group: Ints  # T
    unit: float  # One whole unit of stock, or 0 if stock may be fractional.


class Network:
    """Goods are counted in typical customers and money in typical unit costs, so no step depends on the units."""

    def __init__(self, instance: Instance, radius: float) -> None:
        self.instance = instance
        self.radius = radius
        history = instance.demand
        size = history.mean(axis=0) + history.std(axis=0) + radius
        self.goods = float(size.mean()) or 1.0
        self.group = coverage_groups(instance)
        self.factors = np.ascontiguousarray(forecast_factors(instance).T)  # T×I
        groups = int(self.group[-1]) + 1
        scenarios = history / self.goods
        self.demand = Demand(
            scenarios=scenarios,
            by_customer=np.ascontiguousarray(scenarios.T),
            mean=scenarios.mean(axis=0),
            variance=scenarios.var(axis=0),
            size=np.maximum(size / self.goods, 1e-6),
            penalty=np.zeros(len(size)),
            radius=radius / self.goods,
            allowance=min(allowance(instance), len(history) - 1e-9),
            coverage=instance.coverage,
            wanted=instance.coverage * self.factors[:groups],
            groups=groups,
            far=np.zeros((0, 0)),
            far_allowed=np.zeros(groups),
        )
        usable = usable_lanes(instance)
        self.far_shares = np.zeros((0, 0, 0))  # J×T×I. On far lanes, the customer's share of the period's demand.
        if instance.service_km is not None:
            far = far_lanes(instance) * self.demand.mean
            far_allowed = far_share(instance) * (self.demand.wanted @ self.demand.mean)
            if far_share(instance) > 0:
                self.demand = self.demand._replace(far=far, far_allowed=far_allowed)
                self.far_shares = far_lanes(instance)[:, None] * demand_shares(instance).T[self.group].copy()
            else:
                usable &= (far[:, :, None] * self.factors.T) == 0
        self.pooled_needs = pooled_stock(instance, radius) / self.goods
        self.pooled_need = float(self.pooled_needs.max())
        # Capacities that stand for "unlimited" would spoil the scaling of the cone programme.
        ample = 1e3 * max(self.factors.max(), 1.0) * (history.max(axis=0) + size).sum()
        self.true_limit = np.minimum(stock_limit(instance), np.ceil(ample))
        self.limit = self.true_limit / self.goods
        self.whole_limit = stock_limit(instance) / self.goods
        self.product = product_numbers(instance)
        self.true_product_limit = np.minimum(product_limit(instance), self.true_limit[:, None])  # J×P×T

        unit_cost = self._typical_unit_cost()
        self.money = unit_cost * self.goods
        self.demand.penalty[:] = instance.shortage_penalty / unit_cost
        self.opening_cost = instance.opening_cost / self.money
        closing = closing_costs(instance)
        self.opening_cost[:, 0] -= np.array([closing.get(site, 0.0) for site in instance.sites]) / self.money
        self.closing_cost = sum(closing.values()) / self.money
        self.price = stock_price(instance) / unit_cost
        cost = np.where(usable, np.minimum(instance.transport_cost / unit_cost, BARRED / 1e3), BARRED)
        self.cost = np.ascontiguousarray(cost.transpose(0, 2, 1))
        if radius > 0:
            self.cost[(self.limit == 0)[:, :, None] & (self.factors > 0)] = BARRED
        unit = 1 / self.goods if instance.integer_stock else 0.0
        self.all_slots = AllSlots(
            self.opening_cost, self.closing_cost, self.limit, self.price, self.cost, self.group, unit
        )
        self.inbound = Inbound(instance, self.goods, self.money) if instance.suppliers else None
        self.rules = rules_of(instance)
        self.allowed = AllowedOpenings(instance)
        self.free_sites: list[int] = np.flatnonzero(self.allowed.fixings == FREE).tolist()
        self.forced_genes: Genes = tuple((self.allowed.fixings == MUST_OPEN).astype(int).tolist())
        self.usable_genes: Genes = tuple((self.allowed.fixings != MUST_CLOSE).astype(int).tolist())
        self.fullest_genes = roomiest_reaching(instance, self.allowed) or self.allowed.roomiest()

    def slots(self, genes: Genes) -> Slots:
        """The suppliers' genes follow those of the sites. If they are left out, every usable supplier opens."""
        sites = len(self.limit)
        slots = open_slots(self.all_slots, np.array(genes[:sites]))
        if self.instance.products:
            slots = self._by_product(slots)
        if self.inbound is None:
            return slots
        suppliers = np.array(genes[sites:]) if len(genes) > sites else self.inbound.usable_genes
        slots = slots._replace(
            suppliers=suppliers, opening_cost=slots.opening_cost + self.inbound.fixed_cost(suppliers)
        )
        landed = self.inbound_lanes(slots).min(axis=0)
        return slots._replace(cost=np.minimum(slots.cost + landed[:, None], BARRED))

    def inbound_lanes(self, slots: Slots) -> Floats:
        """suppliers×K. The cost of each lane into these slots: infinity unless its supplier is open."""
        assert self.inbound is not None
        return self.inbound.lanes(slots.suppliers, slots.site, slots.product, slots.period)

    def _by_product(self, slots: Slots) -> Slots:
        """Each slot becomes one for each product that its site may hold, with lanes to that product's columns."""
        products = product_count(self.instance)
        whole, product = np.divmod(np.arange(len(slots.site) * products), products)
        order = np.lexsort((slots.period[whole], product, slots.site[whole]))
        whole = whole[order]
        product = product[order]
        site = slots.site[whole]
        period = slots.period[whole]
        limit = self.true_product_limit[site, product, period] / self.goods
        cost = np.where(self.product == product[:, None], slots.cost[whole], BARRED)
        return Slots(site, product, period, slots.group[whole], limit, slots.price[whole], cost, *slots[-2:])

    def plan(self, slots: Slots, shares: Floats, stock: Floats) -> Plan:
        """The plan with these rows, its stock given in the user's units. Sites open in their first listed period."""
        sites, customers, periods = self.instance.transport_cost.shape
        opens = np.full(sites, CLOSED)
        all_stock = np.zeros(self.true_product_limit.shape)
        all_shares = np.zeros((sites, customers, periods))
        opened, first = np.unique(slots.site, return_index=True)
        opens[opened] = slots.period[first] + 1
        at = slots.site, slots.product, slots.period
        all_stock[at] = np.clip(stock, 0.0, self.true_product_limit[at])
        all_stock = np.maximum.accumulate(all_stock, axis=2)
        plain = self._without_forecast(slots, shares)
        if not self.instance.products:
            all_shares[slots.site, :, slots.period] = plain
            return Plan(opens, all_stock[:, 0], all_shares)
        slot, column = np.nonzero(plain)
        all_shares[slots.site[slot], column, slots.period[slot]] = plain[slot, column]
        return Plan(opens, np.minimum(all_stock.sum(axis=1), self.true_limit), all_shares, all_stock)

    def _without_forecast(self, slots: Slots, shares: Floats) -> Floats:
        """A customer with no demand in a period still needs a site. It gets the nearest, of those in use if any."""
        if self.instance.forecast is None:
            return shares
        factors = self.factors[slots.period]
        plain = np.divide(shares, factors, out=np.zeros(shares.shape), where=factors > 0)
        idle = ~np.isin(slots.site, slots.site[shares.any(axis=1)])
        for group, customer in np.argwhere(self.demand.wanted == 0):
            options = np.flatnonzero((slots.group == group) & (slots.cost[:, customer] < BARRED))
            best = options[np.lexsort((slots.cost[options, customer], idle[options]))[:1]]
            plain[best, customer] = self.demand.coverage
        return plain

    def _typical_unit_cost(self) -> float:
        instance = self.instance
        nearest = instance.transport_cost.min(axis=(0, 2))
        useful = np.clip(self.true_limit[:, -1], 1e-9 * self.goods, self.goods * len(nearest))
        per_unit = instance.opening_cost[:, -1] / useful + instance.storage_cost[:, -1]
        typical = float(np.quantile(per_unit, 0.25) + np.where(np.isinf(nearest), 0.0, nearest).mean())
        if instance.inbound_cost is not None:
            landed = instance.inbound_cost.min(axis=0)
            typical += float(landed[np.isfinite(landed)].sum()) / landed.size
        lanes = instance.transport_cost[np.isfinite(instance.transport_cost)]
        return typical or float(per_unit.mean() + lanes.sum() / max(len(lanes), 1)) or 1.0


@shared_kernel
def open_slots(all_slots: AllSlots, genes: Ints) -> Slots:
    periods, customers = all_slots.cost.shape[1:]
    count = 0
    for gene in genes:
        count += periods + 1 - gene if gene else 0
    site = np.empty(count, np.int64)
    period = np.empty(count, np.int64)
    group = np.empty(count, np.int64)
    limit = np.empty(count)
    price = np.empty(count)
    cost = np.empty((count, customers))
    fixed = all_slots.closing_cost
    k = 0
    for j in range(len(genes)):
        fixed += all_slots.opening_cost[j, genes[j] - 1] if genes[j] else 0.0
        for t in range(genes[j] - 1 if genes[j] else periods, periods):
            site[k] = j
            period[k] = t
            group[k] = all_slots.group[t]
            limit[k] = all_slots.limit[j, t]
            price[k] = all_slots.price[j, t]
            for i in range(customers):
                cost[k, i] = all_slots.cost[j, t, i]
            k += 1
    return Slots(site, np.zeros(count, np.int64), period, group, limit, price, cost, fixed, np.zeros(0, np.int64))


def from_period_on(values: Floats) -> Floats:
    """J×T. Each slot's value together with those of the site's later slots."""
    return np.cumsum(values[:, ::-1], axis=1)[:, ::-1]


def pooled_stock(instance: Instance, radius: float, columns: Flags | bool = True) -> Floats:
    """For each coverage constraint, the least stock with which one site could serve all these columns.

    Splitting never helps: loads add up, and Σ‖Y_k‖ ≥ ‖ΣY_k‖. So the slots that share a coverage constraint need at
    least this much between them. If they have it and every lane exists, shares in proportion to stock are certified.
    """
    needs = np.zeros(coverage_groups(instance)[-1] + 1)
    for group, factors in enumerate(forecast_factors(instance).T[: len(needs)] * columns):
        norm = np.sqrt((factors**2).sum())
        if norm > 0:
            lift = least_lift(-(instance.demand * factors).sum(axis=1) / norm, allowance(instance), radius)
            needs[group] = instance.coverage * norm * lift
    return needs
