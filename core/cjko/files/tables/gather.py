"""The grid of each table, from a folder, a file or frames."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from cjko.errors import InputError, listing
from cjko.files.cells.frames import frame_grid
from cjko.files.cells.grid import Grid
from cjko.files.cells.loading import TableSource
from cjko.files.tables.account import Account
from cjko.files.tables.blocks import declared_block
from cjko.files.tables.combining import combined
from cjko.files.tables.declaration import NONE, Declaration
from cjko.files.tables.optional import OF_PRODUCTS, OF_SUPPLIERS, unwanted_tables, warn_of_unwanted
from cjko.files.tables.recognising import recognised, recognised_extras
from cjko.files.tables.role_files import role_named
from cjko.files.tables.sources import DataFiles, dated_series, has_header, table_by_headers, table_by_name, table_named
from cjko.files.tables.table_set import TableSet
from cjko.files.values import headers

_EXTRAS = {"forecast": "the forecast", "current": "today's network"}  # Few networks have these tables.
_OF_CHAINS = (*OF_PRODUCTS, *OF_SUPPLIERS)


Chosen = dict[str, list[TableSource]]  # The files or sheets of each table.


def gather_files(table_set: TableSet, path: Path, *, recognise: bool, has_inbound_rate: bool) -> None:
    """With `recognise`, a table that nothing is named for comes from the file or sheet that fits it best."""
    data_files = DataFiles(path, table_set.reading)
    faults = table_set.reading.faults
    chosen: Chosen = {}
    lacking = []
    unwanted = unwanted_tables(table_set, data_files, has_inbound_rate)
    for table, declared in table_set.declared.items():
        if table in unwanted:
            continue
        with faults.noted():
            sources = data_files.locate(declared, table_set.accounts[table])
            if sources and (table != "forecast" or _is_meant_as_forecast(table_set, data_files, sources[0])):
                chosen[table] = sources
            else:
                lacking.append(table)
    sought = [table for table in lacking if not table_set.declared[table].has_no_file]
    if "sites" in sought and (sources := _files_of_roles(data_files, chosen)):
        chosen["sites"] = sources
    if "demand" in sought and (sources := _series_of_demand(table_set, data_files, chosen)):
        chosen["demand"] = sources
    if recognise:
        chosen |= recognised(table_set, data_files, chosen, [table for table in sought if table not in chosen])
        chosen |= recognised_extras(table_set, data_files, chosen)
    for table in (table for table in sought if table not in chosen):
        with faults.noted():
            if source := _only_source(table_set, data_files, table):
                chosen[table] = [source]
    unused = _unused(data_files, chosen)
    for table in (table for table in lacking if table not in chosen):
        with faults.noted():
            _note_absent(table_set, data_files, table, unused)
    warn_of_unwanted(table_set, data_files, unused)
    table_set.left_out = [str(source) for source in unused]
    if unused:
        table_set.reading.notes.append(f"Not part of the network: {listing(unused)}.")
    _load(table_set, data_files, chosen, ())
    _offer_files_of_roles(table_set, data_files, chosen)


def gather_demand(table_set: TableSet, path: Path, names: Iterable[str]) -> None:
    """The demand alone: one file, or that of a folder. The `names` of the customers help to choose a code page."""
    data_files = DataFiles(path, table_set.reading)
    declared = table_set.declared["demand"]
    sources = [source for source in data_files.sources if source.sheet in declared.sheet]
    header_row = 0 if declared.header_row == 0 else None
    table_set.declared["demand"] = replace(declared, header_row=header_row, range=None, borrowed=True)
    plain = Declaration("demand", file=() if path.is_dir() else (path.name,))
    sources = sources or data_files.locate(plain, table_set.accounts["demand"])
    sources = sources or _series_of_demand(table_set, data_files, {})
    if not sources:
        raise InputError(f'{path} has no table "demand".')
    _load(table_set, data_files, {"demand": sources}, names)


def gather_frames(table_set: TableSet, frames: Mapping[str, object]) -> None:
    grids: dict[int, Grid] = {}  # One frame may serve as several tables.
    for table, frame in frames.items():
        with table_set.reading.faults.noted():
            if table_set.declared[table].file or table_set.declared[table].sheet:
                raise InputError(f"tables.{table} names a file or a sheet, and from_tables reads frames. Leave it out.")
            if frame is None:
                table_set.absent[table] = f'There is no table "{table}". Give a frame as {table}=.'
            else:
                if id(frame) not in grids:
                    grids[id(frame)] = frame_grid(table, frame)
                cells = table_set.declared[table].range
                table_set.grids[table] = cells.of(grids[id(frame)]) if cells else grids[id(frame)]
    table_set.reading.grids += grids.values()


def _unused(data_files: DataFiles, chosen: Chosen) -> list[TableSource]:
    return data_files.unused(source for sources in chosen.values() for source in sources)


def _load(table_set: TableSet, data_files: DataFiles, chosen: Chosen, names: Iterable[str]) -> None:
    reading = table_set.reading
    grids = data_files.loader.load((source for sources in chosen.values() for source in sources), names)
    made: dict[object, Grid] = {}  # Tables that are in the same cells share one grid.
    for table, sources in chosen.items():
        declared = table_set.declared[table]
        account = table_set.accounts[table]
        account.source = listing(sources)
        account.files = tuple(dict.fromkeys(map(data_files.relative, sources)))
        sheets = tuple(dict.fromkeys(source.sheet for source in sources if source.sheet is not None))
        account.sheets = sheets if len(account.files) * len(sheets) == len(sources) else ()
        account.range = str(declared.range) if declared.range else None
        if not all(source in grids for source in sources):
            continue
        neighbours = [table_set.declared[other] for other in chosen if chosen[other] == sources]
        cells = declared_block(grids[sources[0]], declared, neighbours)
        parts = [cells.of(grids[source]) if cells else grids[source] for source in sources]
        key = (*sources, cells)
        with reading.faults.noted():
            if key not in made and len(parts) > 1:
                made[key] = combined(parts, list(map(data_files.name_of, sources)), declared, account, reading)
            table_set.grids[table] = made.setdefault(key, parts[0])
            account.parts = made[key].parts
    reading.grids += [grid for grid in made.values() if grid not in reading.grids]


def _files_of_roles(data_files: DataFiles, chosen: Chosen) -> list[TableSource]:
    """Such as capacity.csv and fixed_cost.csv, if no other file is named like the sites."""
    unused = [source for source in _unused(data_files, chosen) if not source.hidden and not source.is_workbook]
    roles = {source: role_named(data_files.name_of(source)) for source in unused}
    named = [source for source in unused if roles[source]]
    has_rival = any(table_by_name(data_files.name_of(source)) == "sites" for source in unused if source not in named)
    is_distinct = len({roles[source] for source in named}) == len(named) > 1
    return named if is_distinct and not has_rival else []


def _offer_files_of_roles(table_set: TableSet, data_files: DataFiles, chosen: Chosen) -> None:
    """Those beside a table of sites that lacks their roles."""
    account = table_set.accounts["sites"]
    declared = table_set.declared["sites"]
    if "sites" not in table_set.grids or len(chosen["sites"]) > 1:
        return
    others = []
    for source in _unused(data_files, chosen):
        role = role_named(source.name)
        if role and role not in declared.roles and not has_header(table_set.grids["sites"], headers.SITES[role]):
            others.append(source)
    if others:
        line = data_files.offer_together([*chosen["sites"], *others], declared, account)
        table_set.reading.warnings.append(f"{listing(others)} is not used. To join it to the sites, add {line}")


def _series_of_demand(table_set: TableSet, data_files: DataFiles, chosen: Chosen) -> list[TableSource]:
    """Such as orders_2024.csv and orders_2025.csv, unless the customers have their demand beside them."""
    names = {source: data_files.name_of(source) for source in _unused(data_files, chosen) if not source.hidden}
    names = {source: name for source, name in names.items() if table_by_name(name) == "demand"}
    series = dated_series(names)
    if not series or table_set.declared["customers"].names_column("demand"):
        return []
    with suppress(InputError):
        if any(
            has_header(data_files.loader.glance(each), headers.DEMAND["demand"]) for each in chosen.get("customers", ())
        ):
            return []
        declared = table_set.declared["demand"]
        sources = [
            data_files.only_sheet(each.path, declared, Account("demand")) if each.is_workbook else each
            for each in series
        ]
        line = data_files.offer_together(series, declared, Account("demand"))
        table_set.reading.warnings.append(
            f"The demand is read from {listing(series)} together. To settle it, add {line}"
        )
        return sources
    return []


def _is_meant_as_forecast(table_set: TableSet, data_files: DataFiles, source: TableSource) -> bool:
    """Planners keep many things in a file of that name. Only one with a column of factors is taken unasked."""
    if table_set.declared["forecast"].is_given or has_header(
        data_files.loader.glance(source), headers.FORECAST["factor"]
    ):
        return True
    table_set.reading.warnings.append(
        f"{source} is not used, since it has no column factor. A forecast gives each period's demand as a multiple of "
        "the history. Name the column with tables.forecast.factor. For a matrix, add tables.forecast.layout=tall if "
        "the customers run down, or wide if they run across. To do without, add tables.forecast.file=none"
    )
    return False


def _only_source(table_set: TableSet, data_files: DataFiles, table: str) -> TableSource | None:
    """Where there is just one file or sheet, it holds every table that is declared or that its header shows."""
    declared = table_set.declared[table]
    visible = [source for source in data_files.sources if not source.hidden]
    if len(visible) != 1 or visible[0].is_workbook or declared.has_no_file:
        return None
    if declared.is_given:
        return visible[0]
    if table == "demand":
        is_elsewhere = "demand" in table_set.declared["customers"].roles or table_named(visible[0].name)
        return None if is_elsewhere else visible[0]
    if table == "sites" and table_by_headers(data_files.loader.glance(visible[0])) == table:
        return visible[0]
    return None


def _note_absent(table_set: TableSet, data_files: DataFiles, table: str, unused: list[TableSource]) -> None:
    """Most tables may be absent. One whose name is nearly there, or that is declared, has only not been found."""
    declared = table_set.declared[table]
    account = table_set.accounts[table]
    if table in _EXTRAS and not declared.is_given:
        for source in unused:
            if table in source.name.casefold() and table_named(source.name) is None:
                line = data_files.offer([source], declared, account)
                table_set.reading.warnings.append(f"{source} is not used. If it is {_EXTRAS[table]}, add {line}")
        return
    if declared.has_no_file:
        table_set.absent[table] = f'There is no table "{table}", since tables.{table}.file is none.'
        return
    near = data_files.near_misses(table, unused)
    others = sorted(unused, key=lambda source: (source not in near, table_by_name(source.name) != table))
    message = f'{data_files.path if data_files.path.name else "This folder"} has no table "{table}".'
    alike = [source for source in others if table_by_name(source.name) == table]
    if others:
        message += f" It holds {listing(others)}. Say which it is, as in {data_files.offer(others, declared, account)}"
        if len(alike) > 1:
            message += f"\n    To read several as one table, add {data_files.offer_together(alike, declared, account)}"
    else:
        message += f" Add a file or a sheet of that name, or say where it is with tables.{table}.file."
        data_files.offer(
            data_files.sources if table == "sites" else (), declared, account
        )  # One file can serve as several.
    near = [source for source in near if table not in _OF_CHAINS or table_named(source.name) is None]
    if near and table in ("customers", "lanes", *_OF_CHAINS):
        raise InputError(f"{message} or {declared.line('file', NONE)}")
    if near and "demand" not in table_set.declared["customers"].roles:
        raise InputError(message)
    table_set.absent[table] = message
