"""Excel and OpenDocument workbooks."""

import datetime
import struct
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa

from cjko.errors import InputError, listing
from cjko.files.cells.false_blanks import false_blanks
from cjko.files.cells.grid import Grid, Reading
from cjko.files.cells.text import MOST_BYTES, check_file


class Workbook:
    def __init__(self, path: Path) -> None:
        from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        check_file(path)
        self.path = path
        self._errors = (CalamineError, OSError, zipfile.BadZipFile, ElementTree.ParseError, struct.error)
        try:
            if zipfile.is_zipfile(path):
                self._check_unpacked_size()
            self._book = CalamineWorkbook.from_path(path)
        except self._errors as fault:
            raise InputError(f"{path} cannot be read as a workbook: {fault}") from None
        sheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ != SheetTypeEnum.ChartSheet]
        self.sheets: list[str] = [sheet.name for sheet in sheets]
        self.hidden = {sheet.name for sheet in sheets if sheet.visible != SheetVisibleEnum.Visible}

    def grid(self, sheet: str, reading: Reading) -> Grid:
        source = f'{self.path.name}, sheet "{sheet}"' if len(self.sheets) > 1 else self.path.name
        try:
            unreadable = false_blanks(self.path, sheet, self._book.sheet_names.index(sheet), source)
            content = self._book.get_sheet_by_name(sheet)
            rows = content.to_python(skip_empty_area=False)
            merged = content.merged_cell_ranges or []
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

    def _check_unpacked_size(self) -> None:
        with zipfile.ZipFile(self.path) as archive:
            size = sum(part.file_size for part in archive.infolist())
        if size > 2 * MOST_BYTES:
            limit = f"{2 * MOST_BYTES / 1e6:,.0f} MB"
            raise InputError(f"{self.path} unpacks to {size / 1e6:,.0f} MB, and the limit is {limit}.")


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 1e16:
            return str(int(value))
        return repr(value)
    if isinstance(value, datetime.date):
        return value.isoformat()
    return str(value)
