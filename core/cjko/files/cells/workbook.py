"""Excel and OpenDocument workbooks."""

import datetime
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa

from cjko.errors import InputError, listing
from cjko.files.cells.grid import Grid, Reading, check_extent
from cjko.files.cells.text import MOST_BYTES, check_file

_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?r="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_ERROR = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]*t="e"[^>]*>(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)?<v>([^<]*)')
_UNSAVED = re.compile(rb'<c r="([A-Z]+)(\d+)"(?![^>]*t="str")[^>]*><f[^>]*>(?:[^<]*</f>)?(?:<v ?/>|<v></v>)?</c>')


class Workbook:
    def __init__(self, path: Path) -> None:
        from python_calamine import CalamineError, CalamineWorkbook

        check_file(path)
        self.path, self._errors = path, (CalamineError, OSError, zipfile.BadZipFile, ElementTree.ParseError)
        try:
            self._parts = dict(self._sheet_parts()) if zipfile.is_zipfile(path) else {}
            self._book = CalamineWorkbook.from_path(path)
        except self._errors as fault:
            raise InputError(f"{path} cannot be read as a workbook: {fault}") from None
        self.sheets: list[str] = self._book.sheet_names

    def grid(self, sheet: str, reading: Reading) -> Grid:
        source = f'{self.path.name}, sheet "{sheet}"' if len(self.sheets) > 1 else self.path.name
        try:
            unreadable = self._survey(sheet, source)
            content = self._book.get_sheet_by_name(sheet)
            rows, merged = content.to_python(skip_empty_area=False), content.merged_cell_ranges or []
        except self._errors as fault:
            raise InputError(f"{source} cannot be read: {fault}") from None
        height = max([len(rows), *(row + 1 for row, _ in unreadable)])
        width = max([len(rows[0]) if rows else 0, *(column + 1 for _, column in unreadable)])
        values = np.full((height, width), "", dtype=object)
        if rows:
            values[: len(rows), : len(rows[0])] = rows
        for at, shown in unreadable.items():
            values[at] = shown
        cells = pa.array([_cell_text(value) for value in values.flat], pa.large_string())
        typed = np.array([isinstance(value, float) for value in values.flat], dtype=bool)
        grid = Grid.of(source, None, cells, np.arange(values.size).reshape(values.shape), typed)
        crowded = set(np.flatnonzero((~grid.blank).sum(axis=1) > 1))  # A merged title stands alone in its row.
        if numbers := sorted({row + 1 for (row, _), _ in merged if row in crowded}):
            reading.warnings.append(
                f"{source}: cells are merged in row {listing(numbers)}. The first holds the value, and the others are "
                "read as blank. If it is meant for them all, unmerge and fill them."
            )
        return grid

    def _sheet_parts(self) -> Iterator[tuple[str, str]]:
        """Where an .xlsx archive keeps each sheet."""
        with zipfile.ZipFile(self.path) as archive:
            if (size := sum(part.file_size for part in archive.infolist())) > 2 * MOST_BYTES:
                limit = f"{2 * MOST_BYTES / 1e6:,.0f} MB"
                raise InputError(f"{self.path} unpacks to {size / 1e6:,.0f} MB, and the limit is {limit}.")
            if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= set(archive.namelist()):
                return
            links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
            targets = {link.get("Id"): link.get("Target", "") for link in links}
            for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
                target = next((targets.get(value, "") for key, value in sheet.items() if key.endswith("}id")), "")
                if (part := target[1:] if target.startswith("/") else f"xl/{target}") in archive.namelist():
                    yield sheet.get("name", ""), part

    def _survey(self, sheet: str, source: str) -> dict[tuple[int, int], str]:
        """Check the sheet's extent, and find the cells that Calamine would pass off as blank."""
        if sheet not in self._parts:
            return {}
        with zipfile.ZipFile(self.path) as archive:
            xml = archive.read(self._parts[sheet])
        # Calamine fills the whole rectangle up to the furthest cell, so one stray cell can exhaust the memory.
        last_row, letters = 0, set()
        for cell in _CELL.finditer(xml):
            letters.add(cell[1])
            last_row = max(last_row, int(cell[2]))
        check_extent(source, last_row, max(map(_column_number, letters), default=0))
        found = _ERROR.findall(xml) if b't="e"' in xml else []
        if b"<f" in xml:
            found += [(column, row, b"a formula with no saved value") for column, row in _UNSAVED.findall(xml)]
        return {(int(row) - 1, _column_number(column) - 1): shown.decode() for column, row, shown in found}


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e16 else repr(value)
    return value.isoformat() if isinstance(value, datetime.date) else str(value)
