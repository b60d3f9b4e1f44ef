"""A decision: where to open, how much to stock, and whom to serve from where."""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from cjko.errors import InputError
from cjko.model.instance import Flags, Floats, Instance, Ints, product_count, product_numbers
from cjko.model.labels import has_labels

CLOSED = 0
ALL_PRODUCTS = -1


@dataclass(frozen=True, eq=False)
class Plan:
    """Arrays in the instance's order. A plan may break constraints: `certify` says which.

    Attributes:
        opens: J. The period in which each site opens, counted from 1, or 0 if it stays closed.
        stock: J×T. The standing stock of each slot, that is, of each site in each period.
        shares: J×I×T. The share of customer i's demand that site j serves in period t.
        product_stock: J×P×T. With products, the stock of each. It adds up to `stock`.
        supplier_opens: K. With suppliers, the period in which each opens, or 0.
        supply: K×J×P×T. With suppliers, the share of site j's product p that comes from supplier k in period t.
    """

    opens: Ints
    stock: Floats
    shares: Floats
    product_stock: Floats | None = None
    supplier_opens: Ints | None = None
    supply: Floats | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            name = field.name
            if getattr(self, name) is None and field.default is None:
                continue
            whole = name.endswith("opens")
            if has_labels(getattr(self, name)):
                raise InputError(
                    f"The plan's {name} has labels, and a plan knows no names. Put it in the instance's order and "
                    "give a plain array, as with .loc[list(instance.sites)].to_numpy()."
                )
            try:
                array = np.array(getattr(self, name), dtype=np.float64, order="C") + 0.0
            except (TypeError, ValueError):
                raise InputError(f"The plan's {name} must hold only numbers, in rows of equal length.") from None
            if not np.isfinite(array).all() or (whole and (array % 1).any()):
                raise InputError(f"The plan's {name} must hold {'whole' if whole else 'finite'} numbers.")
            kept = np.array(array, dtype=np.int64 if whole else np.float64)
            kept.flags.writeable = False
            object.__setattr__(self, name, kept)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Plan) and all(
            np.array_equal(getattr(self, field.name), getattr(other, field.name)) for field in fields(self)
        )

    def __repr__(self) -> str:
        return f"<Plan: {np.count_nonzero(self.opens)} of {len(self.opens)} sites open>"


class UsedSlots(NamedTuple):
    """The K slots that serve anyone, as rows. With products, a slot is a site, a product and a period.

    Attributes:
        site: The row of each slot's site. Among `guarded_slots`, supplier k has the number J + k.
        shares: K×I, times the forecast.
        product: The number of each slot's product, or ALL_PRODUCTS for the whole capacity of a supplier.
    """

    site: Ints
    period: Ints
    stock: Floats
    shares: Floats
    product: Ints
    inbound_cost: Floats  # Of a unit, from the slot's suppliers.


def served_shares(instance: Instance, plan: Plan) -> Floats:
    """J×I×T. g∘Y: the multiple of each customer's history that each slot must hold."""
    if instance.forecast is None:
        return plan.shares
    return plan.shares * instance.forecast


def stock_by_product(instance: Instance, plan: Plan) -> Floats:
    """J×P×T. A plan that does not say which product its stock is of has none of any."""
    if instance.products and plan.product_stock is not None:
        return plan.product_stock
    if product_count(instance) == 1:
        return plan.stock[:, None, :]
    return np.zeros((len(plan.stock), product_count(instance), instance.periods))


def by_product(instance: Instance, lanes: np.ndarray) -> np.ndarray:
    """J×P×T. The sum of a J×I×T array over each product's columns. For flags, whether any is set."""
    products = product_count(instance)
    if products == 1:
        return np.asarray(np.add.reduce(lanes, axis=1, dtype=lanes.dtype, keepdims=True))
    of_product = product_numbers(instance) == np.arange(products)[:, None]
    return np.asarray(of_product @ lanes)


def used_slots(instance: Instance, plan: Plan) -> UsedSlots:
    """Those of the sites."""
    shares = served_shares(instance, plan)
    site, product, period = np.nonzero(by_product(instance, shares > 0))
    rows = np.maximum(shares[site, :, period], 0.0)
    if instance.products:
        rows *= product_numbers(instance) == product[:, None]
    inbound_cost = np.zeros(len(site))
    if instance.inbound_cost is not None and plan.supply is not None:
        lanes = instance.inbound_cost[:, site, product, period]
        supply = np.maximum(plan.supply[:, site, product, period], 0.0)
        inbound_cost = (np.where(np.isfinite(lanes), lanes, 0.0) * supply).sum(axis=0)
    return UsedSlots(site, period, stock_by_product(instance, plan)[site, product, period], rows, product, inbound_cost)


def guarded_slots(instance: Instance, plan: Plan) -> UsedSlots:
    """All that the chance constraint covers: the sites' slots, then one for each limit of a supplier that is used.

    Such a slot's stock is that limit, and its share of a column is Σ_j Z_kjpt Y_jit.
    """
    slots = used_slots(instance, plan)
    if instance.supplier_capacity is None or plan.supply is None:
        return slots
    supply = np.maximum(plan.supply[:, slots.site, slots.product, slots.period], 0.0)
    columns = product_numbers(instance)
    rows = []
    for period in range(instance.periods):
        sent = (supply * (slots.period == period)) @ slots.shares
        for supplier in np.flatnonzero(sent.any(axis=1)):
            limits = [(ALL_PRODUCTS, instance.supplier_capacity[supplier, period])]
            if instance.supplier_product_capacity is not None:
                limits += enumerate(instance.supplier_product_capacity[supplier])
            for product, limit in limits:
                shares = sent[supplier] if product == ALL_PRODUCTS else sent[supplier] * (columns == product)
                if np.isfinite(limit) and shares.any():
                    rows.append((len(instance.sites) + supplier, period, limit, shares, product, 0.0))
    if not rows:
        return slots
    added = zip(*rows, strict=True)
    return UsedSlots._make(np.concatenate([old, new]) for old, new in zip(slots, added, strict=True))


def is_open(opens: Ints, periods: int) -> Flags:
    """J×T. Whether each site has opened by each period."""
    return (opens[:, None] != CLOSED) & (opens[:, None] <= np.arange(1, periods + 1))


def by_coverage_constraint(instance: Instance, lanes: np.ndarray) -> np.ndarray:
    """I×groups. The sum of a J×I×T array over the slots of each coverage constraint."""
    if instance.coverage_per == "period":
        return np.asarray(lanes.sum(axis=0))
    return np.asarray(lanes.sum(axis=(0, 2))[:, None])


def check_fit(instance: Instance, plan: Plan) -> None:
    sites, customers, periods = instance.transport_cost.shape
    wanted = ((sites,), (sites, periods), (sites, customers, periods))
    found = (plan.opens.shape, plan.stock.shape, plan.shares.shape)
    if found != wanted:
        raise InputError(f"The plan's opens, stock and shares have the shapes {found}. The instance needs {wanted}.")
    if ((plan.opens < 0) | (plan.opens > periods)).any():
        raise InputError(f"The plan's opens must be periods from 1 to {periods}, or 0 for a closed site.")
    products = product_count(instance)
    suppliers = len(instance.suppliers)
    for name, shape, needs in [
        ("product_stock", (sites, products, periods), "products"),
        ("supplier_opens", (suppliers,), "suppliers"),
        ("supply", (suppliers, sites, products, periods), "suppliers"),
    ]:
        array = getattr(plan, name)
        if array is not None and not getattr(instance, needs):
            raise InputError(f"The plan has {name}, and the instance has no {needs}.")
        if array is not None and array.shape != shape:
            raise InputError(f"The plan's {name} has the shape {array.shape}. The instance needs {shape}.")
    if plan.supplier_opens is not None and ((plan.supplier_opens < 0) | (plan.supplier_opens > periods)).any():
        raise InputError(f"The plan's supplier_opens must be periods from 1 to {periods}, or 0 for a closed supplier.")


def opening_cost(instance: Instance, opens: Ints) -> float:
    """That of the sites, with the cost of those that close."""
    sites = np.flatnonzero(opens)
    return float(instance.opening_cost[sites, opens[sites] - 1].sum()) + closing_cost(instance, opens)


def closing_costs(instance: Instance) -> dict[str, float]:
    """By site, what it costs unless one of its sizes is open from the first period on."""
    costs: dict[str, float] = {}
    if instance.closing_cost is not None:
        for site, cost in zip(instance.sites, instance.closing_cost.tolist(), strict=True):
            costs[site] = max(costs.get(site, 0.0), cost)
    return costs


def closing_cost(instance: Instance, opens: Ints) -> float:
    kept = {instance.sites[row] for row in np.flatnonzero(opens == 1)}
    return sum(cost for site, cost in closing_costs(instance).items() if site not in kept)


def supplier_cost(instance: Instance, plan: Plan) -> float:
    """What opening and closing the suppliers costs."""
    if instance.supplier_opening_cost is None:
        return 0.0
    opens = np.zeros(len(instance.suppliers), np.int64) if plan.supplier_opens is None else plan.supplier_opens
    opened = np.flatnonzero(opens)
    closing = 0.0 if instance.supplier_closing_cost is None else instance.supplier_closing_cost[opens != 1].sum()
    return float(instance.supplier_opening_cost[opened, opens[opened] - 1].sum() + closing)


def first_stage_cost(instance: Instance, plan: Plan) -> float:
    added = np.diff(plan.stock, axis=1, prepend=0.0)
    storage = float((instance.storage_cost * added).sum())
    return opening_cost(instance, plan.opens) + storage + supplier_cost(instance, plan)


def transport_rates(instance: Instance, slots: UsedSlots) -> Floats:
    """w: what one unit of each customer's demand costs to carry. A barred lane is a violation, not a cost."""
    cost = instance.transport_cost[slots.site, :, slots.period]
    return ((np.where(np.isfinite(cost), cost, 0.0) + slots.inbound_cost[:, None]) * slots.shares).sum(axis=0)
