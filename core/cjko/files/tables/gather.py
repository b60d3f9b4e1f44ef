"""The grid of each table, from a folder, a file or frames."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from cjko.errors import InputError, listing
from cjko.files.cells.frames import frame_grid
from cjko.files.cells.grid import Grid
from cjko.files.cells.loading import Source
from cjko.files.tables.declaration import NONE, Declaration
from cjko.files.tables.forecast import looks_like_forecast
from cjko.files.tables.recognition import table_by_headers, table_by_name
from cjko.files.tables.sources import Shelf, table_named
from cjko.files.tables.survey import Survey


def gather_files(survey: Survey, path: Path, recognise: bool = False) -> None:
    """With `recognise`, a table that nothing is named for comes from the one file or sheet that looks like it."""
    shelf = Shelf(path, survey.reading)
    faults = survey.reading.faults
    chosen: dict[str, Source] = {}
    lacking = []
    for table, declared in survey.declared.items():
        with faults.noted():
            source = shelf.locate(declared, survey.accounts[table])
            if source and (table != "forecast" or _is_meant_as_forecast(survey, shelf, source)):
                chosen[table] = source
            else:
                lacking.append(table)
    for table in lacking:
        with faults.noted():
            source = _only_source(survey, shelf, table) or (
                _look_alike(survey, shelf, table, chosen) if recognise else None
            )
            chosen |= {table: source} if source else {}
    unused = shelf.unused(chosen.values())
    for table in (table for table in lacking if table not in chosen):
        with faults.noted():
            _note_absent(survey, shelf, table, unused)
    survey.left_out = [str(source) for source in unused]
    if unused:
        survey.reading.notes.append(f"Not part of the network: {listing(unused)}.")
    _load(survey, shelf, chosen, ())


def gather_demand(survey: Survey, path: Path, names: Iterable[str]) -> None:
    """The demand alone: one file, or that of a folder. The `names` of the customers help to choose a code page."""
    shelf = Shelf(path, survey.reading)
    declared = survey.declared["demand"]
    account = survey.accounts["demand"]
    sheets = [source for source in shelf.sources if source.sheet is not None and source.sheet == declared.sheet]
    plain = Declaration("demand", file=None if path.is_dir() else path.name)
    source = sheets[0] if sheets else shelf.locate(plain, account)
    if source is None:
        raise InputError(f'{path} has no table "demand".')
    _load(survey, shelf, {"demand": source}, names)


def gather_frames(survey: Survey, frames: Mapping[str, object]) -> None:
    grids: dict[int, Grid] = {}  # One frame may serve as several tables.
    for table, frame in frames.items():
        with survey.reading.faults.noted():
            if survey.declared[table].file or survey.declared[table].sheet:
                raise InputError(f"tables.{table} names a file or a sheet, and from_tables reads frames. Leave it out.")
            if frame is None:
                survey.absent[table] = f'There is no table "{table}". Give a frame as {table}=.'
            else:
                survey.grids[table] = grids[id(frame)] = (
                    grids[id(frame)] if id(frame) in grids else frame_grid(table, frame)
                )
    survey.reading.grids += grids.values()


def _load(survey: Survey, shelf: Shelf, chosen: Mapping[str, Source], names: Iterable[str]) -> None:
    grids = shelf.loader.load(chosen.values(), names)
    for table, source in chosen.items():
        account = survey.accounts[table]
        account.source = str(source)
        account.file = shelf.relative(source)
        account.sheet = source.sheet
        if source in grids:
            survey.grids[table] = grids[source]


def _is_meant_as_forecast(survey: Survey, shelf: Shelf, source: Source) -> bool:
    if survey.declared["forecast"].is_given or looks_like_forecast(shelf.loader.glance(source)):
        return True
    survey.reading.warnings.append(
        f"{source} is not used, since it has no column factor. A forecast gives each period's demand as a multiple of "
        "the history. Name the column with tables.forecast.factor. For a matrix, add tables.forecast.layout=tall if "
        "the customers run down, or wide if they run across. To do without, add tables.forecast.file=none"
    )
    return False


def _only_source(survey: Survey, shelf: Shelf, table: str) -> Source | None:
    """Where there is just one file or sheet, it holds every table that is declared or that its header shows."""
    declared = survey.declared[table]
    visible = [source for source in shelf.sources if not source.hidden]
    if len(visible) != 1 or visible[0].is_workbook or declared.has_no_file:
        return None
    if declared.is_given:
        return visible[0]
    if table == "demand":
        is_elsewhere = "demand" in survey.declared["customers"].roles or table_named(visible[0].name)
        return None if is_elsewhere else visible[0]
    if table == "sites" and table_by_headers(shelf.loader.glance(visible[0])) == table:
        return visible[0]
    return None


def _look_alike(survey: Survey, shelf: Shelf, table: str, chosen: Mapping[str, Source]) -> Source | None:
    if survey.declared[table].has_no_file:
        return None
    by_name = []
    by_headers = []
    for source in shelf.unused(chosen.values()):
        with suppress(InputError):  # What cannot be read is no part of the network.
            for sheet in (sheet for sheet in shelf.opened([source]) if not sheet.hidden):
                named = table_by_name(sheet.name)
                named = named or (
                    table_by_name(sheet.path.stem) if len(shelf.opened([Source(sheet.path)])) == 1 else None
                )
                seen = table_by_headers(shelf.loader.glance(sheet))
                by_name += [sheet] if named == table and seen in (table, None) else []
                by_headers += [sheet] if seen == table else []
    return next((found[0] for found in (by_name, by_headers) if len(found) == 1), None)


def _note_absent(survey: Survey, shelf: Shelf, table: str, unused: list[Source]) -> None:
    """Most tables may be absent. One whose name is nearly there, or that is declared, has only not been found."""
    declared = survey.declared[table]
    account = survey.accounts[table]
    if table == "forecast" and not declared.is_given:
        for source in unused:
            if table in source.name.casefold() and table_named(source.name) is None:
                line = shelf.offer([source], declared, account)
                survey.reading.warnings.append(f"{source} is not used. If it is the forecast, add {line}")
        return
    if declared.has_no_file:
        survey.absent[table] = f'There is no table "{table}", since tables.{table}.file is none.'
        return
    near = shelf.near_misses(table, unused)
    others = sorted(unused, key=lambda source: (source not in near, table_by_name(source.name) != table))
    message = f'{shelf.path} has no table "{table}".'
    if others:
        message += f" It holds {listing(others)}. Say which it is, as in {shelf.offer(others, declared, account)}"
    else:
        message += f" Add a file or a sheet of that name, or say where it is with tables.{table}.file."
        shelf.offer(shelf.sources if table == "sites" else (), declared, account)  # One file can serve as several.
    if near and table in ("customers", "lanes"):
        raise InputError(f"{message} or {declared.line('file', NONE)}")
    if near and "demand" not in survey.declared["customers"].roles:
        raise InputError(message)
    survey.absent[table] = message
