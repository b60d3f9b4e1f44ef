"""The one way in to every reader."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cjko.errors import InputError, raise_together, suggest
from cjko.files.arrays import read_json_instance, read_orlib, starts_like_orlib
from cjko.model.diagnostics import data_warnings
from cjko.model.instance import Instance
from cjko.settings.declarations import checked

if TYPE_CHECKING:
    from cjko.files.tables.history import History
    from cjko.files.tables.network import NetworkOptions
    from cjko.files.tables.table_set import TableSet

Tables = Mapping[str, Mapping[str, Any]]


def read(
    path: str | PathLike[str],
    *,
    tables: Tables | None = None,
    coverage: float | None = None,
    coverage_per: str | None = None,
    reliability: float | None = None,
    integer_stock: bool | None = None,
    min_sites: int | None = None,
    max_sites: int | None = None,
    single_source: bool | None = None,
    service_km: float | None = None,
    service_share: float | None = None,
    cost_per_km: float | None = None,
    inbound_cost_per_km: float | None = None,
    max_km: float | None = None,
    periods: int | None = None,
    scenario_length: str | None = None,
    lifetime: float | None = None,
    interest: float | None = None,
    demand_every: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> Instance:
    """Read a folder of tables, a workbook, a JSON file or an OR-Library file.

    The instance's `notes` say what was read, and its `warnings` what deserves a look.

    Args:
        tables: For any table, such as "sites", "demand" or "suppliers", where it is and which column has which role,
            as in `{"demand": {"file": "export.csv", "customer": "Ship-to ID", "where": {"Status": "Shipped"}}}`.
            What is not declared is guessed. docs/data.md lists the keys. Declaring the demand's "product" turns
            products on.
        coverage, coverage_per, reliability, integer_stock: In place of the file's own. See `Instance`.
        min_sites, max_sites, single_source, service_km, service_share: Likewise.
        cost_per_km: Prices each lane by its distance: the one in the table of lanes, or else the great-circle one.
        inbound_cost_per_km: Likewise for the lanes from the suppliers to the sites.
        max_km: Bars longer lanes.
        periods: Repeats a table of sites that has one period.
        scenario_length: The time that one scenario covers, such as "week", where the demand does not show it. Costs and
            capacities that state a time of their own are converted to it.
        lifetime, interest: The years over which investments and closing costs are spread, and the yearly rate.
        demand_every: Sums dated demand by "day", "week" or "month".
        encoding, decimal, date_order: Settle what the files leave in doubt, such as "cp1250", "comma" and "day_first".
    """
    service = _service(
        coverage=coverage, coverage_per=coverage_per, reliability=reliability, integer_stock=integer_stock
    )
    service |= _service(min_sites=min_sites, max_sites=max_sites, single_source=single_source)
    service |= _service(service_km=service_km, service_share=service_share)
    table_set = examine(
        path,
        tables=tables,
        cost_per_km=cost_per_km,
        inbound_cost_per_km=inbound_cost_per_km,
        max_km=max_km,
        periods=periods,
        scenario_length=scenario_length,
        lifetime=lifetime,
        interest=interest,
        demand_every=demand_every,
        encoding=encoding,
        decimal=decimal,
        date_order=date_order,
    )
    return _instance_of(table_set, **service)


def examine(path: str | PathLike[str], *, cells_named: int = 5, recognise: bool = False, **options: Any) -> "TableSet":
    """Read as `read` does, with its `options` for files. A fault in the files is noted in the result, and not raised.

    Args:
        cells_named: How many bad cells of one column get a message each.
        recognise: Take a table that no file is named for from the one that looks like it.
    """
    # The table readers import Arrow, which a program that only generates instances should not wait for.
    from cjko.files.tables.gather import gather_files

    table_set, network_options = _begin(**options)
    table_set.reading.cells_named = cells_named
    path = _existing(path)
    with table_set.reading.faults.noted():
        if _holds_tables(path, bool(options.get("tables"))):
            has_inbound_rate = network_options.inbound_cost_per_km is not None
            gather_files(table_set, path, recognise=recognise, has_inbound_rate=has_inbound_rate)
            _read_tables(table_set, network_options, path.resolve().name if path.is_dir() else path.stem)
        else:
            given = [key for key in ("tables", *network_options._fields) if options.get(key) not in (None, {})]
            raise_together(f"{key} applies to tables, and not to {path}." for key in given)
            reader = read_json_instance if path.suffix.lower() == ".json" else read_orlib
            table_set.instance = _with_remarks(reader(path, table_set.reading.encoding), table_set)
    return table_set


def from_tables(
    *,
    sites: object,
    demand: object = None,
    lanes: object = None,
    customers: object = None,
    forecast: object = None,
    current: object = None,
    products: object = None,
    suppliers: object = None,
    inbound: object = None,
    site_products: object = None,
    supplier_products: object = None,
    name: str = "instance",
    tables: Tables | None = None,
    coverage: float | None = None,
    coverage_per: str | None = None,
    reliability: float | None = None,
    integer_stock: bool | None = None,
    min_sites: int | None = None,
    max_sites: int | None = None,
    single_source: bool | None = None,
    service_km: float | None = None,
    service_share: float | None = None,
    cost_per_km: float | None = None,
    inbound_cost_per_km: float | None = None,
    max_km: float | None = None,
    periods: int | None = None,
    scenario_length: str | None = None,
    lifetime: float | None = None,
    interest: float | None = None,
    demand_every: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> Instance:
    """Make an instance from pandas, Polars or Arrow frames, which are read just as the same tables in files are.

    A pandas index counts as the first column, unless it only numbers the rows. The other arguments are those of `read`.
    """
    from cjko.files.tables.gather import gather_frames

    service = _service(
        coverage=coverage, coverage_per=coverage_per, reliability=reliability, integer_stock=integer_stock
    )
    service |= _service(min_sites=min_sites, max_sites=max_sites, single_source=single_source)
    service |= _service(service_km=service_km, service_share=service_share)
    table_set, network_options = _begin(
        tables=tables,
        cost_per_km=cost_per_km,
        inbound_cost_per_km=inbound_cost_per_km,
        max_km=max_km,
        periods=periods,
        scenario_length=scenario_length,
        lifetime=lifetime,
        interest=interest,
        demand_every=demand_every,
        decimal=decimal,
        date_order=date_order,
    )
    frames = {"sites": sites, "customers": customers, "demand": demand, "lanes": lanes}
    frames |= {"forecast": forecast, "current": current, "products": products, "site_products": site_products}
    frames |= {"suppliers": suppliers, "inbound": inbound, "supplier_products": supplier_products}
    gather_frames(table_set, frames)
    _read_tables(table_set, network_options, str(name))
    return _instance_of(table_set, **service)


def read_test_demand(path: str | PathLike[str], instance: Instance, **options: Any) -> tuple["History", list[str]]:
    """Demand for the instance's customers, from a table or a JSON file, and the warnings about it.

    The `options` are those that the instance was read with. What `tables` says of its demand holds as far as it fits.
    """
    table_set, history = examine_test_demand(path, instance, **options)
    if history is None:
        raise InputError(*dict.fromkeys(table_set.reading.faults))
    return history, table_set.reading.warnings


def examine_test_demand(
    path: str | PathLike[str], instance: Instance, *, cells_named: int = 5, **options: Any
) -> tuple["TableSet", "History | None"]:
    """As `read_test_demand`, but a fault in the file is noted in the table_set, and not raised."""
    from cjko.files.tables.demand import read_later_demand

    table_set, network_options = _begin(**options)
    table_set.reading.cells_named = cells_named
    history = None
    with table_set.reading.faults.noted():
        history = read_later_demand(table_set, _existing(path), instance, network_options.demand_every)
    return table_set, None if table_set.reading.faults else history


def _begin(tables: Tables | None = None, **options: Any) -> tuple["TableSet", "NetworkOptions"]:
    """Check the options, and sort them."""
    from cjko.files.cells.grid import Reading
    from cjko.files.tables.declaration import declarations
    from cjko.files.tables.network import NetworkOptions
    from cjko.files.tables.table_set import TableSet

    options = checked(**options)
    network_options = NetworkOptions(**{key: options.pop(key) for key in NetworkOptions._fields if key in options})
    return TableSet(Reading(**options), declarations(tables)), network_options


def _service(**given: Any) -> dict[str, Any]:
    return checked(**{key: value for key, value in given.items() if value is not None})


def _holds_tables(path: Path, are_declared: bool) -> bool:
    from cjko.files.cells.loading import DELIMITED, PARQUET, WORKBOOKS

    suffix = path.suffix.lower()
    if path.is_dir() or suffix in WORKBOOKS + PARQUET:
        return True
    return suffix != ".json" and (are_declared or suffix in set(DELIMITED) - {".txt"}) and not starts_like_orlib(path)


def _read_tables(table_set: "TableSet", network_options: "NetworkOptions", name: str) -> None:
    from cjko.files.tables.network import read_network

    instance = read_network(table_set, network_options)
    table_set.instance = instance and _with_remarks(instance, table_set, name=name)


def _with_remarks(instance: Instance, table_set: "TableSet", **changes: Any) -> Instance:
    """The instance with all that there is to say about it. A saved one has said some of it before."""
    notes = dict.fromkeys([*instance.notes, *table_set.reading.notes])
    warnings = dict.fromkeys([*instance.warnings, *table_set.reading.warnings, *data_warnings(instance)])
    return replace(instance, notes=tuple(notes), warnings=tuple(warnings), **changes)


def _instance_of(table_set: "TableSet", **service: Any) -> Instance:
    if table_set.instance is None:
        raise InputError(*dict.fromkeys(table_set.reading.faults))
    if service:
        return replace(table_set.instance, **service)
    return table_set.instance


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
