"""A block of cells on a sheet, such as A6:D9."""

import re
from dataclasses import replace
from typing import NamedTuple

from cjko.errors import InputError
from cjko.files.cells.grid import Grid, column_letters, column_number

_CORNER = r"\$?([A-Z]{1,3})?\$?([1-9]\d{0,8})?"


class CellRange(NamedTuple):
    """Its rows and columns, counted from 1 with both ends included. None stands for the end of the sheet."""

    top: int = 1
    bottom: int | None = None
    left: int = 1
    right: int | None = None

    def __str__(self) -> str:
        right = column_letters(self.right - 1) if self.right else ""
        return f"{column_letters(self.left - 1)}{self.top}:{right}{self.bottom or ''}"

    @classmethod
    def parsed(cls, key: str, text: str) -> "CellRange":
        """As a spreadsheet writes it. A6:D goes on to the last row, A:D has all rows, and 6:9 all columns."""
        found = re.fullmatch(f"{_CORNER} *: *{_CORNER}", text.strip().upper())
        if found and (found[1] or found[2]) and (found[3] or found[4]):
            bottom = int(found[4]) if found[4] else None
            right = column_number(found[3]) if found[3] else None
            cells = cls(int(found[2] or 1), bottom, column_number(found[1] or "A"), right)
            if cells.top <= (bottom or cells.top) and cells.left <= (right or cells.left):
                return cells
        raise InputError(f'{key} is "{text}". Give the first and the last cell, such as A6:D9.')

    def of(self, grid: Grid) -> Grid:
        """The cells keep their addresses."""
        numbers = grid.rows[:, :1].ravel()
        inside = (numbers >= self.top) & (numbers <= (self.bottom or numbers.max(initial=0)))
        block = grid[inside][:, self.left - 1 : self.right] if inside.any() else grid[:0]
        return replace(block, source=f"{grid.source}, {self}", first_column=self.left - 1)
