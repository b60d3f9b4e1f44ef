"""What a planner asks of a plan: where its cost comes from, how its stock is used, and how much room it has."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cjko.model.certificate import Certificate, certify
from cjko.model.instance import Flags, Floats, Instance, product_names, product_numbers, stock_limit
from cjko.model.openings import row_name
from cjko.model.plan import (
    ALL_PRODUCTS,
    Plan,
    UsedSlots,
    guarded_slots,
    opening_cost,
    served_shares,
    stock_by_product,
    supplier_cost,
    transport_rates,
    used_slots,
)
from cjko.model.replay import second_stage_costs
from cjko.model.worst_reliability import TOLERANCE, runs_short

COST_PARTS = (
    *("opening", "closing", "suppliers", "stock", "inbound", "transport"),
    *("shortage penalties", "allowance for the worst case"),
)
FULL = 0.95  # Of the capacity.


class SiteUse(NamedTuple):
    """An open site on the instance's demand. The stock and the loads are those of the last period in which it serves.

    Attributes:
        row: Its place in the instance.
        short: The share of scenarios in which it runs short in any period.
        customers: The names of those that it serves, the one that gets the most first.
        product: The number of the product that these figures are for, or ALL_PRODUCTS.
    """

    row: int
    stock: float
    mean_load: float
    peak_load: float
    short: float
    customers: list[str]
    product: int


def site_uses(instance: Instance, plan: Plan) -> list[SiteUse]:
    return _uses(instance, plan, [(row, ALL_PRODUCTS) for row in np.flatnonzero(plan.opens).tolist()])


def product_uses(instance: Instance, plan: Plan) -> list[SiteUse]:
    """One for each product that a site holds or serves. There are none without products."""
    if not instance.products:
        return []
    slots = used_slots(instance, plan)
    handled = np.asarray(stock_by_product(instance, plan).any(axis=2))
    handled[slots.site, slots.product] = True
    return _uses(instance, plan, [(row, product) for row, product in np.argwhere(handled).tolist()])


def _uses(instance: Instance, plan: Plan, wanted: list[tuple[int, int]]) -> list[SiteUse]:
    """For these rows and products."""
    slots = used_slots(instance, plan)
    loads = instance.demand @ slots.shares.T
    short = runs_short(slots, instance.demand)
    units = mean_units(instance, plan).max(axis=2)
    by_product = stock_by_product(instance, plan)
    columns = product_numbers(instance)
    uses = []
    for row, product in wanted:
        own = slots.site == row
        served = np.asarray(plan.shares[row].any(axis=1))
        stock = plan.stock[row]
        if product != ALL_PRODUCTS:
            own &= slots.product == product
            served &= columns == product
            stock = by_product[row, product]
        period = slots.period[own].max() if own.any() else instance.periods - 1
        load = loads[:, own & (slots.period == period)].sum(axis=1)
        figures = (stock[period], load.mean(), load.max(), short[:, own].any(axis=1).mean())
        held, mean, peak, share_short = map(float, figures)
        uses.append(SiteUse(row, held, mean, peak, share_short, _largest_first(instance, units[row], served), product))
    return uses


def _largest_first(instance: Instance, units: Floats, served: Flags) -> list[str]:
    """The customers of the served columns."""
    totals: dict[str, float] = {}
    for column in np.flatnonzero(served).tolist():
        totals[instance.customers[column]] = totals.get(instance.customers[column], 0.0) + units[column]
    return sorted(totals, key=lambda customer: -totals[customer])


def columns_by_customer(instance: Instance) -> dict[str, list[int]]:
    """A customer has one column, or one for each of its products."""
    columns: dict[str, list[int]] = {}
    for column, customer in enumerate(instance.customers):
        columns.setdefault(customer, []).append(column)
    return columns


def counts_space(instance: Instance) -> bool:
    """Whether goods are counted in another unit than that of the tables, because products differ in size."""
    return instance.product_space is not None and bool((instance.product_space != 1).any())


def own_units(instance: Instance, space: Floats) -> Floats | None:
    """A J×P×T array in each product's own units. None if those are the units of space."""
    if instance.product_space is None or not counts_space(instance):
        return None
    return np.asarray(space / instance.product_space[:, None])


def slot_names(instance: Instance, slots: UsedSlots) -> list[str]:
    """For people, whose stock or limit each is: "Győr", "Győr (chilled)" or "supplier Linz". Periods share a name."""
    products = product_names(instance)
    names = []
    for place, product in zip(slots.site.tolist(), slots.product.tolist(), strict=True):
        supplier = place - len(instance.sites)
        name = row_name(instance, place) if supplier < 0 else f"supplier {instance.suppliers[supplier]}"
        names.append(f"{name} ({products[product]})" if products and product != ALL_PRODUCTS else name)
    return names


def mean_units(instance: Instance, plan: Plan) -> Floats:
    """J×I×T. What each lane carries in a mean scenario."""
    return served_shares(instance, plan) * instance.demand.mean(axis=0)[:, None]


def cost_parts(instance: Instance, plan: Plan, certificate: Certificate) -> dict[str, float]:
    """The worst-case cost, by what it pays for. Transport and penalties are means over the history."""
    slots = used_slots(instance, plan)
    sites = opening_cost(instance, plan.opens)
    opened = np.flatnonzero(plan.opens)
    opening = float(instance.opening_cost[opened, plan.opens[opened] - 1].sum())
    transport = float(instance.demand.mean(axis=0) @ transport_rates(instance, slots))
    suppliers = supplier_cost(instance, plan)
    inbound = float(slots.inbound_cost @ slots.shares @ instance.demand.mean(axis=0))
    second_stage = float(second_stage_costs(instance, slots, instance.demand).mean())
    parts = {
        "opening": opening,
        "closing": sites - opening,
        "suppliers": suppliers,
        "stock": certificate.first_stage_cost - sites - suppliers,
        "inbound": inbound,
        "transport": transport - inbound,
        "shortage penalties": second_stage - transport,
        "allowance for the worst case": certificate.second_stage_cost - second_stage,
    }
    return {name: cost for name, cost in parts.items() if abs(cost) > TOLERANCE * certificate.objective}


def capacity_used(instance: Instance, plan: Plan) -> Floats:
    """J. The share of each row's capacity that its stock takes in the end."""
    limit = stock_limit(instance)[:, -1]
    return np.divide(plan.stock[:, -1], limit, out=np.zeros(len(limit)), where=limit > 0)


def split_customers(instance: Instance, plan: Plan) -> list[str]:
    """Those that get one product from several sites in one period."""
    is_split = ((plan.shares > 0).sum(axis=0) > 1).any(axis=1)
    return list(dict.fromkeys(instance.customers[i] for i in np.flatnonzero(is_split)))


def headroom(instance: Instance, plan: Plan, demand: Floats) -> float | None:
    """The share by which all of this demand can rise before the plan misses its reliability. None if it never does."""
    slots = guarded_slots(instance, plan)
    loads = demand @ slots.shares.T
    room = np.divide(slots.stock, loads, out=np.full(loads.shape, np.inf), where=loads > 0)
    may_fall_short = int(round((1 - instance.reliability) * len(demand), 9))
    factor = np.sort(room.min(axis=1, initial=np.inf))[min(may_fall_short, len(demand) - 1)]
    return float(factor - 1) if np.isfinite(factor) else None


def penalty_is_idle(instance: Instance, plan: Plan, certificate: Certificate) -> bool:
    """Whether the user gave a shortage penalty, and the plan costs the same without it."""
    if instance.generator_seed is not None or not instance.shortage_penalty.any():
        return False
    without = certify(replace(instance, shortage_penalty=0 * instance.shortage_penalty), plan, certificate.radius)
    return certificate.objective - without.objective <= TOLERANCE * certificate.objective
