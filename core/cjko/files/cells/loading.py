"""From files and sheets of any kind to their grids, each read once."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import pyarrow.compute as pc

from cjko.errors import listing
from cjko.files.cells.delimited import delimited_grid
from cjko.files.cells.frames import parquet_grid
from cjko.files.cells.grid import Grid, Reading
from cjko.files.cells.text import choose_code_page, decode, evident_encoding, read_bytes
from cjko.files.cells.workbook import Workbook

WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
PARQUET = (".parquet", ".pq")
DELIMITED = (".csv", ".tsv", ".tab", ".txt")


class TableSource(NamedTuple):
    """A file, or one sheet of it."""

    path: Path
    sheet: str | None = None
    hidden: bool = False

    @property
    def name(self) -> str:
        return self.path.stem if self.sheet is None else self.sheet

    @property
    def is_workbook(self) -> bool:
        return self.sheet is None and self.path.suffix.lower() in WORKBOOKS

    def __str__(self) -> str:
        if self.sheet is None:
            return self.path.name
        return f'{"hidden " if self.hidden else ""}sheet "{self.sheet}" of {self.path.name}'


class Loader:
    """Loads files and sheets as grids, and keeps them so that none is read twice."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._books: dict[Path, Workbook] = {}
        self._seen: dict[TableSource, tuple[Grid, list[str]]] = {}

    def sheets(self, path: Path) -> list[TableSource]:
        if path not in self._books:
            self._books[path] = Workbook(path)
        return [TableSource(path, sheet, sheet in self._books[path].hidden) for sheet in self._books[path].sheets]

    def glance(self, source: TableSource) -> Grid:
        """The grid of a source that may not be used after all, so that nothing is said about it."""
        if source not in self._seen:
            aside = Reading()
            if source.sheet is not None:
                grid = self._books[source.path].grid(source.sheet, aside)
            elif source.path.suffix.lower() in PARQUET:
                grid = parquet_grid(source.path)
            else:
                content = read_bytes(source.path)
                encoding = evident_encoding(content) or self._reading.encoding or choose_code_page([content], ())
                grid = _text_grid(source, content, encoding)
            self._seen[source] = grid, aside.warnings
        return self._seen[source][0]

    def load(self, sources: Iterable[TableSource], names: Iterable[str] = ()) -> dict[TableSource, Grid]:
        """The grids of those that can be read. The `names` help to choose a code page."""
        reading = self._reading
        grids = {}
        contents = {}
        for source in dict.fromkeys(sources):
            with reading.faults.noted():
                if source.sheet is None and source.path.suffix.lower() not in PARQUET:
                    contents[source] = read_bytes(source.path)
                else:
                    grids[source] = self.glance(source)
                    reading.warnings += self._seen[source][1]

        def load_text(source: TableSource, encoding: str) -> None:
            with reading.faults.noted():
                grids[source] = _text_grid(source, contents[source], encoding)

        evident = {source: evident_encoding(content) for source, content in contents.items()}
        legacy = [source for source in contents if not evident[source]]
        for source, encoding in evident.items():
            # In a folder that mixes the two kinds, the user's encoding is meant for the files that do not show theirs.
            if encoding:
                load_text(source, encoding if legacy else reading.encoding or encoding)
        if legacy:
            known = [*names, *(word for grid in grids.values() for word in _foreign_words(grid))]
            page = reading.encoding or choose_code_page([contents[source] for source in legacy], known)
            for source in legacy:
                load_text(source, page)
            if not reading.encoding:
                reading.notes.append(f"Read {listing(legacy)} as {page}. If names look wrong, give encoding=.")
        reading.grids += grids.values()
        return grids


def _text_grid(source: TableSource, content: bytes, encoding: str) -> Grid:
    return delimited_grid(source.path.name, decode(source.path, content, encoding))


def _foreign_words(grid: Grid) -> list[str]:
    return list(grid.pool.filter(pc.invert(pc.string_is_ascii(grid.pool))).unique().to_pylist())
