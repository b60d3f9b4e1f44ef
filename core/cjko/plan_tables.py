"""A plan as tables of text, the same in a terminal, a report and a notebook."""

from collections.abc import Callable, Mapping

import numpy as np

from cjko.errors import amount
from cjko.model.deliveries import deliveries, supplier_openings, supplier_uses
from cjko.model.instance import Instance, product_names
from cjko.model.openings import row_name
from cjko.model.plan import Plan, stock_by_product
from cjko.model.usage import columns_by_customer, own_units
from cjko.wording import Table, in_words, sources, units

ALL = "all"  # In the place of a product, where every product goes the same way.

Origins = dict[str, float]  # The share that comes from each place, largest first.


def open_sites(instance: Instance, plan: Plan) -> Table:
    staged = instance.periods > 1
    rows = []
    for row, (opens, stock) in enumerate(zip(plan.opens, plan.stock, strict=True)):
        if opens:
            rows.append([row_name(instance, row), *([str(opens)] if staged else []), *map(amount, stock)])
    return ["site", *(["opens in period"] if staged else []), *stock_titles(instance)], rows


def stock_titles(instance: Instance) -> list[str]:
    if instance.periods == 1:
        return ["stock"]
    return [f"stock {period + 1}" for period in range(instance.periods)]


def product_stocks(instance: Instance, plan: Plan) -> Table:
    """A row for each product that a site holds. If products differ in size, its own units are given too."""
    stock = stock_by_product(instance, plan)
    own = own_units(instance, stock)
    names = product_names(instance)
    rows = []
    for row, product in np.argwhere(stock.any(axis=2)).tolist():
        rows.append([row_name(instance, row), names[product], *map(amount, stock[row, product])])
        if own is not None:
            rows[-1].append(units(own[row, product, -1]))
    return ["site", "product", *stock_titles(instance), *([] if own is None else ["in its own units"])], rows


def open_suppliers(instance: Instance, plan: Plan) -> Table:
    staged = instance.periods > 1
    opens = supplier_openings(instance, plan)
    rows = []
    for use in supplier_uses(instance, plan):
        capacity = amount(use.capacity) if np.isfinite(use.capacity) else "no limit"
        feeds = in_words([row_name(instance, row) for row in use.sites]) or "nothing"
        named = [instance.suppliers[use.supplier], *([str(opens[use.supplier])] if staged else [])]
        rows.append([*named, units(use.mean_load), units(use.peak_load), capacity, feeds])
    return ["supplier", *(["opens in period"] if staged else []), "mean load", "peak load", "capacity", "feeds"], rows


def allocation(instance: Instance, plan: Plan, worded: Callable[[Origins], str] = sources) -> Table:
    """Who is served from where, with a row for each customer and period."""
    rows = []
    for customer, columns in columns_by_customer(instance).items():
        for period in range(instance.periods):
            by_product = {}
            for column in columns:
                shares = plan.shares[:, column, period]
                origins = {row_name(instance, row): float(shares[row]) for row in np.flatnonzero(shares).tolist()}
                by_product[instance.products[column] if instance.products else ALL] = origins
            rows += _rows_of(instance, customer, period, by_product, worded)
    return _header(instance, "customer", "served from"), rows


def inbound(instance: Instance, plan: Plan, worded: Callable[[Origins], str] = sources) -> Table:
    """Which suppliers feed each site, with a row for each site and period."""
    products = product_names(instance) or (ALL,)
    fed: dict[tuple[int, int], dict[str, Origins]] = {}
    for delivery in sorted(deliveries(instance, plan), key=lambda each: (each.row, each.period, each.product)):
        by_product = fed.setdefault((delivery.row, delivery.period), {})
        by_product.setdefault(products[delivery.product], {})[instance.suppliers[delivery.supplier]] = delivery.share
    rows = []
    for (row, period), by_product in fed.items():
        rows += _rows_of(instance, row_name(instance, row), period, by_product, worded)
    return _header(instance, "site", "supplied from"), rows


def _header(instance: Instance, first: str, last: str) -> list[str]:
    return [first, *["product"] * bool(instance.products), *["period"] * (instance.periods > 1), last]


def _rows_of(
    instance: Instance, name: str, period: int, by_product: Mapping[str, Origins], worded: Callable[[Origins], str]
) -> list[list[str]]:
    """One row if all of several products come from the same places, and otherwise one for each."""
    texts = {}
    for product, origins in by_product.items():
        largest_first = dict(sorted(origins.items(), key=lambda origin: -origin[1]))
        texts[product] = worded(largest_first) if origins else ""
    if len(texts) > 1 and len(set(texts.values())) == 1:
        texts = {ALL: next(iter(texts.values()))}
    rows = []
    for product, text in texts.items():
        if text:
            rows.append([name, *[product] * bool(instance.products), *[str(period + 1)] * (instance.periods > 1), text])
    return rows
