"""What a plan's suppliers send to its sites."""

from typing import NamedTuple

import numpy as np

from cjko.model.instance import Floats, Instance, Ints, product_count
from cjko.model.plan import Plan, by_product, guarded_slots, used_slots
from cjko.model.usage import mean_units
from cjko.model.worst_reliability import runs_short


class Delivery(NamedTuple):
    """One inbound lane in use, for one product and period. The first four are places in the instance's arrays.

    Attributes:
        share: Of what the site needs of the product.
        units, cost: In a mean scenario. The cost includes the supplier's own unit cost.
    """

    supplier: int
    row: int
    product: int
    period: int
    share: float
    units: float
    cost: float


class SupplierUse(NamedTuple):
    """An open supplier on the instance's demand. The capacity and the loads are those of its busiest period.

    Attributes:
        supplier: Its place in the instance.
        short: The share of scenarios in which it is asked for more than it can send, in all or of one product.
        sites: The rows that it feeds, the one that gets the most first.
    """

    supplier: int
    capacity: float
    mean_load: float
    peak_load: float
    short: float
    sites: list[int]


def supplier_openings(instance: Instance, plan: Plan) -> Ints:
    """K. A plan that does not say opens none."""
    if plan.supplier_opens is None:
        return np.zeros(len(instance.suppliers), np.int64)
    return plan.supplier_opens


def inbound_units(instance: Instance, plan: Plan) -> Floats:
    """K×J×P×T. What each inbound lane carries in a mean scenario."""
    if plan.supply is None:
        return np.zeros((len(instance.suppliers), len(instance.sites), product_count(instance), instance.periods))
    return np.asarray(plan.supply * by_product(instance, mean_units(instance, plan)))


def deliveries(instance: Instance, plan: Plan) -> list[Delivery]:
    """By supplier, then by site. A barred lane is a violation, and costs nothing."""
    if plan.supply is None or instance.inbound_cost is None:
        return []
    units = inbound_units(instance, plan)
    costs = units * np.where(np.isfinite(instance.inbound_cost), instance.inbound_cost, 0.0)
    found = []
    for k, j, p, t in np.argwhere(plan.supply).tolist():
        figures = (float(array[k, j, p, t]) for array in (plan.supply, units, costs))
        found.append(Delivery(k, j, p, t, *figures))
    return found


def supplier_uses(instance: Instance, plan: Plan) -> list[SupplierUse]:
    if plan.supply is None or instance.supplier_capacity is None:
        return []
    slots = used_slots(instance, plan)
    loads = instance.demand @ slots.shares.T
    guarded = guarded_slots(instance, plan)
    short = runs_short(guarded, instance.demand)
    units = inbound_units(instance, plan).sum(axis=2)
    uses = []
    for k in np.flatnonzero(supplier_openings(instance, plan)).tolist():
        period = int(units[k].sum(axis=0).argmax())
        load = loads @ (plan.supply[k, slots.site, slots.product, slots.period] * (slots.period == period))
        by_site = units[k].max(axis=1)
        sites = [row for row in np.argsort(-by_site, kind="stable").tolist() if plan.supply[k, row].any()]
        share_short = float(short[:, guarded.site == len(instance.sites) + k].any(axis=1).mean())
        capacity = float(instance.supplier_capacity[k, period])
        uses.append(SupplierUse(k, capacity, float(load.mean()), float(load.max()), share_short, sites))
    return uses
