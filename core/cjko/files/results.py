"""A plan and its worst cases as tables, for spreadsheets and data frames."""

from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cjko.errors import Error
from cjko.files.plan_entries import plain_number
from cjko.files.writing import csv_bytes, write_atomically
from cjko.model.deliveries import deliveries, supplier_openings
from cjko.model.instance import Floats, Instance, column_names, product_names
from cjko.model.plan import Plan, stock_by_product
from cjko.model.usage import mean_units, own_units

if TYPE_CHECKING:
    import pyarrow as pa

Columns = dict[str, list[Any]]
CSV_FILES = tuple(f"plan_{name}.csv" for name in ("sites", "shares", "product_stock", "suppliers", "supply"))
_ARROW_TYPES = {
    **dict.fromkeys(("site", "size", "customer", "product", "supplier"), "string"),
    **dict.fromkeys(("opens", "period"), "int64"),
}


def plan_columns(instance: Instance, plan: Plan) -> dict[str, Columns]:
    """The tables that the network has a use for, each of which is one of CSV_FILES."""
    tables = {"sites": _sites(instance, plan), "shares": _shares(instance, plan)}
    if instance.products:
        tables["product_stock"] = _product_stock(instance, plan)
    if instance.suppliers:
        opens = [period or None for period in supplier_openings(instance, plan).tolist()]
        tables["suppliers"] = {"supplier": list(instance.suppliers), "opens": opens}
        tables["supply"] = _supply(instance, plan)
    return tables


def _sites(instance: Instance, plan: Plan) -> Columns:
    opens = [period or None for period in plan.opens.tolist()]
    return _named(instance, range(len(instance.sites))) | {"opens": opens} | _by_period("stock", plan.stock)


def _shares(instance: Instance, plan: Plan) -> Columns:
    """A row for each lane and period in use."""
    site, column, period = used = np.nonzero(plan.shares)
    shares: Columns = {"site": [instance.sites[j] for j in site], "customer": [instance.customers[i] for i in column]}
    if instance.products:
        shares["product"] = [instance.products[i] for i in column]
    shares["period"] = (period + 1).tolist()
    shares["share"] = plan.shares[used].tolist()
    shares["mean_units"] = list(map(_rounded, mean_units(instance, plan)[used]))
    return shares


def _product_stock(instance: Instance, plan: Plan) -> Columns:
    """A row for each product that a site holds. Where products differ in size, `units` are their own."""
    stock = stock_by_product(instance, plan)
    site, product = held = np.nonzero(stock.any(axis=2))
    names = product_names(instance)
    columns = _named(instance, site) | {"product": [names[p] for p in product]} | _by_period("stock", stock[held])
    if (own := own_units(instance, stock)) is not None:
        columns |= _by_period("units", own[held])
    return columns


def _supply(instance: Instance, plan: Plan) -> Columns:
    """A row for each inbound lane, product and period in use."""
    sent = deliveries(instance, plan)
    supply: Columns = {"supplier": [instance.suppliers[each.supplier] for each in sent]}
    supply["site"] = [instance.sites[each.row] for each in sent]
    if names := product_names(instance):
        supply["product"] = [names[each.product] for each in sent]
    supply["period"] = [each.period + 1 for each in sent]
    supply["share"] = [each.share for each in sent]
    supply["mean_units"] = [_rounded(each.units) for each in sent]
    return supply


def _named(instance: Instance, rows: Collection[int]) -> Columns:
    columns: Columns = {"site": [instance.sites[row] for row in rows]}
    if instance.sizes:
        columns["size"] = [instance.sizes[row] for row in rows]
    return columns


def _by_period(title: str, values: Floats) -> Columns:
    periods = enumerate(values.T.tolist(), start=1)
    return {f"{title}_{period}": list(map(plain_number, column)) for period, column in periods}


def _rounded(units: float) -> float:
    return float(f"{units:.8g}")


def as_arrow(columns: Columns) -> "pa.Table":
    import pyarrow as pa

    arrays = {}
    for name, values in columns.items():
        kind = _ARROW_TYPES.get(name)
        arrays[name] = pa.array(values, kind) if kind else pa.array(np.array(values, dtype=float))
    return pa.table(arrays)


def as_csv(columns: Columns) -> bytes:
    return csv_bytes(list(columns), zip(*columns.values(), strict=True))


def cloud_csv(instance: Instance, cloud: Floats) -> bytes:
    rows = ([label, *point] for label, point in zip(instance.scenarios, cloud.tolist(), strict=True))
    return csv_bytes(["scenario", *column_names(instance)], rows)


def write_files(folder: Path, files: dict[str, bytes], optional: Collection[str] = ()) -> None:
    """An `optional` file that an earlier plan left there, and this one has not, is set aside."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for stale in (folder / name for name in optional if name not in files):
            if stale.is_file():
                stale.replace(stale.with_name(f"previous_{stale.name}"))
        for name, content in files.items():
            (folder / name).parent.mkdir(exist_ok=True)
            write_atomically(folder / name, content)
    except OSError as fault:
        raise Error(f"Cannot write to {folder}: {fault.strerror}.") from fault
