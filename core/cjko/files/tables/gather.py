"""The grid of each table, from a folder, a file or frames."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from cjko.errors import InputError, listing
from cjko.files.cells.frames import frame_grid
from cjko.files.cells.grid import Grid
from cjko.files.cells.loading import TableSource
from cjko.files.tables.declaration import NONE, Declaration
from cjko.files.tables.forecast import looks_like_forecast
from cjko.files.tables.sources import DataFiles, table_by_headers, table_by_name, table_named
from cjko.files.tables.table_set import TableSet

_EXTRAS = {"forecast": "the forecast", "current": "today's network"}  # Few networks have these tables.


def gather_files(table_set: TableSet, path: Path, recognise: bool = False) -> None:
    """With `recognise`, a table that nothing is named for comes from the one file or sheet that looks like it."""
    data_files = DataFiles(path, table_set.reading)
    faults = table_set.reading.faults
    chosen: dict[str, TableSource] = {}
    lacking = []
    for table, declared in table_set.declared.items():
        with faults.noted():
            source = data_files.locate(declared, table_set.accounts[table])
            if source and (table != "forecast" or _is_meant_as_forecast(table_set, data_files, source)):
                chosen[table] = source
            else:
                lacking.append(table)
    for table in lacking:
        with faults.noted():
            source = _only_source(table_set, data_files, table) or (
                _look_alike(table_set, data_files, table, chosen) if recognise else None
            )
            chosen |= {table: source} if source else {}
    unused = data_files.unused(chosen.values())
    for table in (table for table in lacking if table not in chosen):
        with faults.noted():
            _note_absent(table_set, data_files, table, unused)
    table_set.left_out = [str(source) for source in unused]
    if unused:
        table_set.reading.notes.append(f"Not part of the network: {listing(unused)}.")
    _load(table_set, data_files, chosen, ())


def gather_demand(table_set: TableSet, path: Path, names: Iterable[str]) -> None:
    """The demand alone: one file, or that of a folder. The `names` of the customers help to choose a code page."""
    data_files = DataFiles(path, table_set.reading)
    declared = table_set.declared["demand"]
    account = table_set.accounts["demand"]
    sheets = [source for source in data_files.sources if source.sheet is not None and source.sheet == declared.sheet]
    plain = Declaration("demand", file=None if path.is_dir() else path.name)
    source = sheets[0] if sheets else data_files.locate(plain, account)
    if source is None:
        raise InputError(f'{path} has no table "demand".')
    _load(table_set, data_files, {"demand": source}, names)


def gather_frames(table_set: TableSet, frames: Mapping[str, object]) -> None:
    grids: dict[int, Grid] = {}  # One frame may serve as several tables.
    for table, frame in frames.items():
        with table_set.reading.faults.noted():
            if table_set.declared[table].file or table_set.declared[table].sheet:
                raise InputError(f"tables.{table} names a file or a sheet, and from_tables reads frames. Leave it out.")
            if frame is None:
                table_set.absent[table] = f'There is no table "{table}". Give a frame as {table}=.'
            else:
                table_set.grids[table] = grids[id(frame)] = (
                    grids[id(frame)] if id(frame) in grids else frame_grid(table, frame)
                )
    table_set.reading.grids += grids.values()


def _load(table_set: TableSet, data_files: DataFiles, chosen: Mapping[str, TableSource], names: Iterable[str]) -> None:
    grids = data_files.loader.load(chosen.values(), names)
    for table, source in chosen.items():
        account = table_set.accounts[table]
        account.source = str(source)
        account.file = data_files.relative(source)
        account.sheet = source.sheet
        if source in grids:
            table_set.grids[table] = grids[source]


def _is_meant_as_forecast(table_set: TableSet, data_files: DataFiles, source: TableSource) -> bool:
    if table_set.declared["forecast"].is_given or looks_like_forecast(data_files.loader.glance(source)):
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


def _look_alike(
    table_set: TableSet, data_files: DataFiles, table: str, chosen: Mapping[str, TableSource]
) -> TableSource | None:
    if table_set.declared[table].has_no_file:
        return None
    by_name = []
    by_headers = []
    for source in data_files.unused(chosen.values()):
        with suppress(InputError):  # What cannot be read is no part of the network.
            for sheet in (sheet for sheet in data_files.opened([source]) if not sheet.hidden):
                named = table_by_name(sheet.name)
                named = named or (
                    table_by_name(sheet.path.stem) if len(data_files.opened([TableSource(sheet.path)])) == 1 else None
                )
                seen = table_by_headers(data_files.loader.glance(sheet))
                by_name += [sheet] if named == table and seen in (table, None) else []
                by_headers += [sheet] if seen == table else []
    return next((found[0] for found in (by_name, by_headers) if len(found) == 1), None)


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
    message = f'{data_files.path} has no table "{table}".'
    if others:
        message += f" It holds {listing(others)}. Say which it is, as in {data_files.offer(others, declared, account)}"
    else:
        message += f" Add a file or a sheet of that name, or say where it is with tables.{table}.file."
        data_files.offer(
            data_files.sources if table == "sites" else (), declared, account
        )  # One file can serve as several.
    if near and table in ("customers", "lanes"):
        raise InputError(f"{message} or {declared.line('file', NONE)}")
    if near and "demand" not in table_set.declared["customers"].roles:
        raise InputError(message)
    table_set.absent[table] = message
