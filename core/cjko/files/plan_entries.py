"""The lists of plan.json: sites and shares, and with suppliers, those and their supply."""

from collections.abc import Callable
from typing import Any

import numpy as np

from cjko.errors import InputError, listing, raise_together
from cjko.files.names import Names
from cjko.model.deliveries import deliveries
from cjko.model.instance import Instance, product_count, product_names
from cjko.model.openings import rows_by_site
from cjko.model.plan import Plan, stock_by_product
from cjko.model.usage import columns_by_customer
from cjko.settings.checks import number, whole

Entry = dict[str, Any]

_QUANTITY = number("a number", lambda value: abs(value) <= 1e30)
_NO_PRODUCTS = "the data has no products. Declare the column product of its demand, as when the plan was made."


def plain_number(value: float) -> float:
    return int(value) if value % 1 == 0 else value


def entries_of(instance: Instance, plan: Plan) -> dict[str, list[Entry]]:
    """Each list by its key. What a network does not use is left out."""
    sizes = [{"size": size} for size in instance.sizes] or [{}] * len(instance.sites)
    products = product_names(instance)
    by_product = stock_by_product(instance, plan).tolist()
    sites = []
    for row, name in enumerate(instance.sites):
        site: Entry = {"name": name, **sizes[row], "opens": int(plan.opens[row]) or None}
        site["stock"] = list(map(plain_number, plan.stock[row].tolist()))
        if products:
            site["product_stock"] = {
                name: list(map(plain_number, by_product[row][p])) for p, name in enumerate(products)
            }
        sites.append(site)
    shares = []
    for j, i, t in np.argwhere(plan.shares).tolist():
        lane = {"site": instance.sites[j], **sizes[j], "customer": instance.customers[i]}
        if products:
            lane["product"] = instance.products[i]
        shares.append(lane | {"period": t + 1, "share": plan.shares[j, i, t]})
    if plan.supplier_opens is None:
        return {"sites": sites, "shares": shares}
    openings = zip(instance.suppliers, plan.supplier_opens.tolist(), strict=True)
    suppliers = [{"name": name, "opens": opens or None} for name, opens in openings]
    supply = []
    for sent in deliveries(instance, plan):
        lane = {"supplier": instance.suppliers[sent.supplier], "site": instance.sites[sent.row], **sizes[sent.row]}
        if products:
            lane["product"] = products[sent.product]
        supply.append(lane | {"period": sent.period + 1, "share": sent.share})
    return {"sites": sites, "shares": shares, "suppliers": suppliers, "supply": supply}


def plan_from(document: dict[str, Any], instance: Instance) -> Plan:
    """Every fault of the lists is reported at once."""
    has_supply = bool(document.get("suppliers") or document.get("supply"))
    if has_supply and not instance.suppliers:
        raise InputError("it has suppliers, and the data has none. Give the data that the plan was made for.")
    if document.get("products") and not instance.products:
        raise InputError(f"it has products, and {_NO_PRODUCTS}")
    reader = _Reader(instance)
    sections: list[tuple[str, tuple[str, ...], Callable[[Entry], None]]] = [
        ("sites", ("name", "opens", "stock"), reader.read_site),
        ("shares", ("site", "customer", "period", "share"), reader.read_share),
    ]
    if has_supply:
        sections.append(("suppliers", ("name", "opens"), reader.read_supplier))
        sections.append(("supply", ("supplier", "site", "period", "share"), reader.read_supply))
    faults = []
    for section, keys, read in sections:
        if not isinstance(document.get(section), list):
            raise InputError(f'it has no list "{section}", so it is not a plan.')
        for position, entry in enumerate(document[section], start=1):
            try:
                if not isinstance(entry, dict) or not entry.keys() >= set(keys):
                    raise InputError(f"it must have the keys {listing(keys)}.")
                read(entry)
            except InputError as fault:
                faults.append(f'entry {position} of "{section}": {fault}')
    raise_together(faults)
    return reader.plan(has_supply)


class DemandColumns:
    """Finds the columns of demand by the names of a customer and a product."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._columns = columns_by_customer(instance)
        self._customers = Names("customer", self._columns, "the data")
        self._products = Names("product", product_names(instance), "the data")

    def of(self, customer: Any, product: Any) -> list[int]:
        """Without a product, all of the customer's."""
        name = self._customers.names[self._customers[customer]]
        if product is None:
            return self._columns[name]
        wanted = self._products.names[self.product(product)]
        columns = [column for column in self._columns[name] if self._instance.products[column] == wanted]
        if not columns:
            raise InputError(f'the data has no demand of "{name}" for "{wanted}".')
        return columns

    def product(self, name: Any) -> int:
        if not self._instance.products:
            raise InputError(f'it has the product "{name}", and {_NO_PRODUCTS}')
        return self._products[name]


class _Reader:
    """Fills a plan's arrays, an entry at a time. A share or a supply without a product holds for every product."""

    def __init__(self, instance: Instance) -> None:
        sites, customers, periods = instance.transport_cost.shape
        self._instance = instance
        self._rows = rows_by_site(instance)
        self._sites = Names("site", self._rows, "the data")
        self._suppliers = Names("supplier", instance.suppliers, "the data")
        self._columns = DemandColumns(instance)
        self._period = whole(1, periods)
        self._seen = set[tuple[object, ...]]()
        self._has_product_stock = False
        self._opens = np.zeros(sites, np.int64)
        self._stock = np.zeros((sites, periods))
        self._shares = np.zeros((sites, customers, periods))
        self._product_stock = np.zeros((sites, product_count(instance), periods))
        self._supplier_opens = np.zeros(len(instance.suppliers), np.int64)
        self._supply = np.zeros((len(instance.suppliers), *self._product_stock.shape))

    def plan(self, has_supply: bool) -> Plan:
        return Plan(
            self._opens,
            self._stock,
            self._shares,
            self._product_stock if self._has_product_stock else None,
            self._supplier_opens if has_supply else None,
            self._supply if has_supply else None,
        )

    def read_site(self, entry: Entry) -> None:
        row = self._row(entry["name"], entry.get("size"))
        self._once("site", row)
        self._opens[row] = self._opening(entry["opens"])
        self._stock[row] = self._levels("stock", entry["stock"])
        if (by_product := entry.get("product_stock")) is None:
            return
        if not isinstance(by_product, dict):
            raise InputError('product_stock must give each product its stock, as in {"chilled": [120]}.')
        for name, levels in by_product.items():
            product = self._columns.product(name)
            self._once("product", row, product)
            self._product_stock[row, product] = self._levels(f'the product_stock of "{name}"', levels)
            self._has_product_stock = True

    def read_share(self, entry: Entry) -> None:
        row = self._row(entry["site"], entry.get("size"))
        columns = self._columns.of(entry["customer"], entry.get("product"))
        period = self._period.apply("period", entry["period"]) - 1
        for column in columns:
            self._once("share", row, column, period)
        self._shares[row, columns, period] = _QUANTITY.apply("share", entry["share"])

    def read_supplier(self, entry: Entry) -> None:
        supplier = self._suppliers[entry["name"]]
        self._once("supplier", supplier)
        self._supplier_opens[supplier] = self._opening(entry["opens"])

    def read_supply(self, entry: Entry) -> None:
        supplier = self._suppliers[entry["supplier"]]
        row = self._row(entry["site"], entry.get("size"))
        period = self._period.apply("period", entry["period"]) - 1
        products = list(range(product_count(self._instance)))
        if entry.get("product") is not None:
            products = [self._columns.product(entry["product"])]
        for product in products:
            self._once("supply", supplier, row, product, period)
        self._supply[supplier, row, products, period] = _QUANTITY.apply("share", entry["share"])

    def _once(self, *key: object) -> None:
        if key in self._seen:
            raise InputError("it repeats an earlier entry.")
        self._seen.add(key)

    def _opening(self, period: Any) -> int:
        return 0 if period is None else int(self._period.apply("opens", period))

    def _levels(self, what: str, levels: Any) -> list[float]:
        periods = self._instance.periods
        if not isinstance(levels, list) or len(levels) != periods:
            raise InputError(f"{what} must be a list with one number per period, and the data has {periods}.")
        return [_QUANTITY.apply(what, level) for level in levels]

    def _row(self, name: Any, size: Any) -> int:
        """A share need not give the size, if one is open."""
        site = self._sites.names[self._sites[name]]
        rows = self._rows[site]
        if size and not self._instance.sizes:
            raise InputError(f'it has the size "{size}", and the data gives no sizes.')
        if len(rows) == 1:
            return rows[0]
        sizes = [self._instance.sizes[row] for row in rows]
        opened = [row for row in rows if self._opens[row]]
        if size is None and len(opened) != 1:
            raise InputError(f'site "{site}" has the sizes {listing(sizes)}. Say which, with the key "size".')
        if size is None:
            return opened[0]
        return rows[Names("size", sizes, f'site "{site}"')[size]]
