"""Which file or sheet holds which table."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import pyarrow.compute as pc

from cjko.errors import InputError, listing, suggest
from cjko.files.cells.delimited import delimited_grid
from cjko.files.cells.frames import parquet_grid
from cjko.files.cells.grid import Grid, Reading
from cjko.files.cells.text import choose_code_page, decode, evident_encoding, read_bytes
from cjko.files.cells.workbook import Workbook

WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
PARQUET = (".parquet", ".pq")
DELIMITED = (".csv", ".tsv", ".tab", ".txt")

_TABLES = {
    "demand": ("demand", "demands", "demandhistory", "orders"),
    "sites": ("sites", "site", "warehouses", "facilities", "depots"),
    "customers": ("customers", "customer", "clients", "stores"),
    "lanes": ("lanes", "lane", "routes", "transportcost", "transportcosts"),
}


class _Source(NamedTuple):
    name: str
    path: Path
    book: Workbook | None = None  # Set if the source is the sheet `name` of this workbook.

    def __str__(self) -> str:
        return f'sheet "{self.name}" of {self.path.name}' if self.book else self.path.name


def network_grids(path: Path, reading: Reading) -> dict[str, Grid]:
    """The grids of a folder or a workbook, by table."""
    sources = _in_folder(path) if path.is_dir() else _sheets(path)
    chosen = {table: source for table in _TABLES if (source := _choose(table, sources, path))}
    unused = [source for source in sources if source not in chosen.values()]
    for table in (table for table in _TABLES if table not in chosen):
        similar = [source for source in unused if suggest(source.name, [table], 0.75)]
        if table in ("demand", "sites") or similar:
            found = f"It holds {listing(similar or sources)}." if sources else "It holds no tables."
            kind = f"a file such as {table}.csv" if path.is_dir() else "a sheet of that name"
            raise InputError(f'{path} has no table "{table}". {found} Give it {kind}.')
    if unused:
        reading.notes.append(f"Not part of the network: {listing(unused)}.")
    return _load(chosen, reading, ())


def demand_grid(path: Path, reading: Reading, names: Iterable[str]) -> Grid:
    """The demand table of one file, or of a folder."""
    source = _choose("demand", _in_folder(path), path) if path.is_dir() else _Source("demand", path)
    if source is None:
        raise InputError(f'{path} has no table "demand".')
    return _load({"demand": source}, reading, names)["demand"]


def _in_folder(folder: Path) -> list[_Source]:
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    except OSError as fault:
        raise InputError(f"Cannot read {folder}: {fault.strerror}.") from None
    files = [_Source(path.stem, path) for path in paths if path.suffix.lower() in WORKBOOKS + PARQUET + DELIMITED]
    named = {table for table in _TABLES for file in files if _plain(file.name) in _TABLES[table]}
    if named >= {"demand", "sites"}:
        return files
    books = [file for file in files if file.path.suffix.lower() in WORKBOOKS and not _is_table(file.name)]
    return [file for file in files if file not in books] + [sheet for book in books for sheet in _sheets(book.path)]


def _sheets(path: Path) -> list[_Source]:
    book = Workbook(path)
    return [_Source(sheet, path, book) for sheet in book.sheets]


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def _is_table(name: str) -> bool:
    return any(_plain(name) in names for names in _TABLES.values())


def _choose(table: str, sources: list[_Source], where: Path) -> _Source | None:
    exact = [source for source in sources if _plain(source.name) == table]
    matches = exact or [source for source in sources if _plain(source.name) in _TABLES[table]]
    if len(matches) > 1:
        raise InputError(f'{where} has the table "{table}" more than once: {listing(matches)}. Keep one.')
    return matches[0] if matches else None


def _load(sources: dict[str, _Source], reading: Reading, names: Iterable[str]) -> dict[str, Grid]:
    grids, contents = {}, {}
    for table, (name, path, book) in sources.items():
        if book is not None:
            grids[table] = book.grid(name, reading)
        elif path.suffix.lower() in WORKBOOKS:
            grids[table] = _only_sheet(table, path, reading)
        elif path.suffix.lower() in PARQUET:
            grids[table] = parquet_grid(path)
        else:
            contents[table] = read_bytes(path)

    def load_text(table: str, encoding: str) -> None:
        path = sources[table].path
        grids[table] = delimited_grid(path.name, decode(path, contents[table], encoding))

    evident = {table: encoding for table, content in contents.items() if (encoding := evident_encoding(content))}
    legacy = [table for table in contents if table not in evident]
    for table, encoding in evident.items():
        # In a folder that mixes the two kinds, the user's encoding is meant for the files that do not show theirs.
        load_text(table, encoding if legacy else reading.encoding or encoding)
    if legacy:
        known = [*names, *(word for grid in grids.values() for word in _foreign_words(grid))]
        page = reading.encoding or choose_code_page([contents[table] for table in legacy], known)
        for table in legacy:
            load_text(table, page)
        if not reading.encoding:
            files = listing([sources[table] for table in legacy])
            reading.notes.append(f"Read {files} as {page}. If names look wrong, give encoding=.")
    reading.grids += grids.values()
    return grids


def _foreign_words(grid: Grid) -> list[str]:
    return list(grid.pool.filter(pc.invert(pc.string_is_ascii(grid.pool))).unique().to_pylist())


def _only_sheet(table: str, path: Path, reading: Reading) -> Grid:
    sheets = _sheets(path)
    if (named := _choose(table, sheets, path)) and named.book:
        return named.book.grid(named.name, reading)
    grids = [sheet.book.grid(sheet.name, reading) for sheet in sheets if sheet.book]
    tables = [grid for grid in grids if ((~grid.blank).sum(axis=1) > 1).sum() > 1]
    if len(tables) > 1:
        raise InputError(f'{path} has several sheets with tables. Name the right one "{table}".')
    return tables[0] if tables else max(grids, key=lambda grid: int((~grid.blank).sum()))
