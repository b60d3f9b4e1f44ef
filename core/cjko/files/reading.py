"""The one way in to every reader."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cjko.errors import InputError, raise_together, suggest
from cjko.files.arrays import read_json_instance, read_orlib
from cjko.files.cells.text import read_json
from cjko.files.names import Names
from cjko.model.diagnostics import data_warnings
from cjko.model.instance import Instance, as_array
from cjko.settings import checked

if TYPE_CHECKING:
    from cjko.files.cells.grid import Reading
    from cjko.files.tables.demand import History


def read(
    path: str | PathLike[str],
    *,
    coverage: float | None = None,
    coverage_per: str | None = None,
    reliability: float | None = None,
    integer_stock: bool | None = None,
    cost_per_km: float | None = None,
    max_km: float | None = None,
    periods: int | None = None,
    demand_every: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> Instance:
    """Read a folder of tables, a workbook, a JSON file or an OR-Library file.

    The instance's `notes` say what was read, and its `warnings` what deserves a look.

    Args:
        coverage, coverage_per, reliability, integer_stock: In place of the file's own. See `Instance`.
        cost_per_km: Prices every lane by its great-circle distance, if there is no table of lanes.
        max_km: Bars longer lanes.
        periods: Repeats a table of sites that has one period.
        demand_every: Sums dated demand by "day", "week" or "month".
        encoding, decimal, date_order: Settle what the files leave in doubt, such as "cp1250", "comma" and "day_first".
    """
    # The table readers import Arrow, which a program that only generates instances should not wait for.
    from cjko.files.cells.grid import Reading
    from cjko.files.tables.network import read_tables
    from cjko.files.tables.sources import WORKBOOKS, network_grids

    service = _service(
        coverage=coverage, coverage_per=coverage_per, reliability=reliability, integer_stock=integer_stock
    )
    shaping = checked(cost_per_km=cost_per_km, max_km=max_km, periods=periods, demand_every=demand_every)
    reading = Reading(**checked(encoding=encoding, decimal=decimal, date_order=date_order))
    path = _existing(path)
    if path.is_dir() or path.suffix.lower() in WORKBOOKS:
        instance = read_tables(network_grids(path, reading), reading, **shaping)
        return _finished(instance, reading, name=path.resolve().name if path.is_dir() else path.stem, **service)
    instance = (read_json_instance if path.suffix.lower() == ".json" else read_orlib)(path, encoding)
    raise_together(f"{key} applies to tables, and not to {path}." for key in shaping if shaping[key] is not None)
    return _finished(instance, reading, **service)


def from_tables(
    *,
    sites: object,
    demand: object,
    lanes: object = None,
    customers: object = None,
    name: str = "instance",
    coverage: float | None = None,
    coverage_per: str | None = None,
    reliability: float | None = None,
    integer_stock: bool | None = None,
    cost_per_km: float | None = None,
    max_km: float | None = None,
    periods: int | None = None,
    demand_every: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> Instance:
    """Make an instance from pandas, Polars or Arrow frames, which are read just as the same tables in files are.

    A pandas index counts as the first column, unless it only numbers the rows. The other arguments are those of `read`.
    """
    from cjko.files.cells.frames import frame_grid
    from cjko.files.cells.grid import Reading
    from cjko.files.tables.network import read_tables

    service = _service(
        coverage=coverage, coverage_per=coverage_per, reliability=reliability, integer_stock=integer_stock
    )
    shaping = checked(cost_per_km=cost_per_km, max_km=max_km, periods=periods, demand_every=demand_every)
    reading = Reading(**checked(decimal=decimal, date_order=date_order))
    optional = {table: frame for table, frame in [("lanes", lanes), ("customers", customers)] if frame is not None}
    grids = {table: frame_grid(table, frame) for table, frame in {"sites": sites, "demand": demand, **optional}.items()}
    reading.grids += grids.values()
    return _finished(read_tables(grids, reading, **shaping), reading, name=str(name), **service)


def _service(**given: Any) -> dict[str, Any]:
    return checked(**{key: value for key, value in given.items() if value is not None})


def _finished(instance: Instance, reading: "Reading", **changes: Any) -> Instance:
    """The instance with all that there is to say about it. A saved one has said some of it before."""
    warnings = dict.fromkeys([*instance.warnings, *reading.warnings, *data_warnings(instance)])
    return replace(instance, notes=(*instance.notes, *reading.notes), warnings=tuple(warnings), **changes)


def read_test_demand(
    path: str | PathLike[str],
    instance: Instance,
    *,
    demand_every: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> tuple["History", list[str]]:
    """Demand for the instance's customers, from a table or a JSON file, and the warnings about it."""
    from cjko.files.cells.grid import Reading
    from cjko.files.tables.demand import History, read_demand
    from cjko.files.tables.sources import demand_grid
    from cjko.files.values.spacing import spacing_of

    path, reading = _existing(path), Reading(encoding, decimal, date_order)
    customers = Names("customer", instance.customers, f'the network "{instance.name}"')
    if path.suffix.lower() == ".json":
        rows = read_json(path, encoding).get("demand")
        history = History(as_array(f"{path}: demand", rows, scenarios=None, customers=len(customers)), (), customers)
    else:
        history = read_demand(demand_grid(path, reading, customers.names), customers, customers, demand_every, reading)
    own, fitted = spacing_of(history.scenarios), spacing_of(instance.scenarios)
    if own and fitted and not 2 / 3 < own.days / fitted.days < 3 / 2:
        reading.warnings.append(
            f"{path.name} has one scenario per {own.interval}, and the history one per {fitted.interval}, "
            "so the test is not a fair one. Give both the same interval, as with demand_every."
        )
    labels = history.scenarios or tuple(str(number + 1) for number in range(len(history.values)))
    return history._replace(scenarios=labels), reading.warnings


def _existing(given: str | PathLike[str]) -> Path:
    if not isinstance(given, str | PathLike):
        raise InputError("Give the path of a file or a folder.")
    path = Path(given)
    try:
        path = path.expanduser()
        if path.exists():
            return path
        beside = [sibling.name for sibling in path.parent.iterdir()]
    except (OSError, RuntimeError):
        beside = []
    raise InputError(f"{path} does not exist.{suggest(path.name, beside, 0.75)}")
