"""A plan and its worst cases as tables, for spreadsheets and data frames."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cjko.errors import Error
from cjko.files.plan_json import plain_number
from cjko.files.writing import csv_bytes, write_atomically
from cjko.model.instance import Floats, Instance
from cjko.model.plan import Plan
from cjko.model.usage import mean_units

if TYPE_CHECKING:
    import pyarrow as pa

Columns = dict[str, list[Any]]
_ARROW_TYPES = {"site": "string", "size": "string", "customer": "string", "opens": "int64", "period": "int64"}


def plan_columns(instance: Instance, plan: Plan) -> dict[str, Columns]:
    """The table "sites", with a row for each site, and "shares", with one for each lane and period in use."""
    sites: Columns = {"site": list(instance.sites)}
    if instance.sizes:
        sites["size"] = list(instance.sizes)
    sites["opens"] = [opens or None for opens in plan.opens.tolist()]
    for period in range(instance.periods):
        sites[f"stock_{period + 1}"] = list(map(plain_number, plan.stock[:, period].tolist()))
    site, customer, period_served = np.nonzero(plan.shares)
    share = plan.shares[site, customer, period_served]
    carried = mean_units(instance, plan)[site, customer, period_served]
    shares: Columns = {
        "site": [instance.sites[j] for j in site],
        "customer": [instance.customers[i] for i in customer],
        "period": (period_served + 1).tolist(),
        "share": share.tolist(),
        "mean_units": [float(f"{units:.8g}") for units in carried],
    }
    return {"sites": sites, "shares": shares}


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
    return csv_bytes(["scenario", *instance.customers], rows)


def write_files(folder: Path, files: dict[str, bytes]) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (folder / name).parent.mkdir(exist_ok=True)
            write_atomically(folder / name, content)
    except OSError as fault:
        raise Error(f"Cannot write to {folder}: {fault.strerror}.") from fault
