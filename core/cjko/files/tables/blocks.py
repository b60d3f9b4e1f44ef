"""Several tables on one sheet: where one ends, and the next begins."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from cjko.files.cells.cell_range import CellRange
from cjko.files.cells.grid import Grid
from cjko.files.tables.declaration import Declaration
from cjko.files.values import headers
from cjko.files.values.numbers import readings
from cjko.model.instance import Ints

_MOST_GAPS = 50  # A table with more empty rows in it is merely spaced out.
_CELLS_CHECKED = 50
_TITLE_ROWS = 2
_KNOWN_HEADERS = {name for roles in headers.ROLES.values() for names in roles.values() for name in names}


def declared_block(grid: Grid, declared: Declaration, neighbours: Iterable[Declaration]) -> CellRange | None:
    """The declared range. Without one, a table ends at the empty row above the next one that is declared there."""
    if declared.range or not declared.header_row:
        return declared.range
    starts = [other.header_row or (other.range.top if other.range else 0) for other in neighbours]
    following = min((start for start in starts if start > declared.header_row), default=0)
    empty = np.flatnonzero(grid[:following].blank.all(axis=1)) + 1
    empty = empty[empty > declared.header_row + 1]
    return CellRange(declared.header_row, int(empty[-1]) - 1, right=grid.index.shape[1]) if len(empty) else None


def next_block(body: Grid, titles: list[str]) -> int | None:
    """The position of the first row that belongs to another table: after an empty row, a header or its title.

    A header has words where the table above has numbers, and one of them is a known header, or its corner is blank.
    """
    gaps = np.flatnonzero(np.diff(body.rows[:, 0]) > 1) + 1
    if not 0 < len(gaps) <= _MOST_GAPS:
        return None
    body = body[:, :_CELLS_CHECKED]
    for gap in gaps.tolist():
        has_numbers = readings(body[gap - 1]).numeric
        wide = np.flatnonzero((~body[gap : gap + _TITLE_ROWS + 1].blank).sum(axis=1) > 1)
        if not has_numbers.any() or not len(wide) or gap + wide[0] + 1 == len(body):
            continue
        row = body[gap + int(wide[0])]
        words = row.words()
        is_known = not words[0] or any(headers.header_key(word) in _KNOWN_HEADERS for word in words)
        is_new = words != titles[:_CELLS_CHECKED] and not readings(row).numeric.any()
        if is_known and is_new and (has_numbers & ~row.blank).any():
            return int(gap)
    return None


def blocks_of(grid: Grid) -> list[CellRange]:
    """The tables that stand below and beside each other on a sheet."""
    rest = grid[~grid.blank.all(axis=1)]
    blocks = []
    while len(rest):
        wide = np.flatnonzero((~rest[:_CELLS_CHECKED].blank).sum(axis=1) > 1)
        if not len(wide):
            break
        top = int(wide[0])
        below = next_block(rest[top + 1 :], rest[top].words())
        end = len(rest) if below is None else top + 1 + below
        blocks += _side_by_side(rest[top:end])
        rest = rest[end:]
    return blocks


def column_groups(filled: Ints) -> list[Ints]:
    """The runs of neighbours among these positions of columns."""
    return np.split(filled, np.flatnonzero(np.diff(filled) > 1) + 1)


def _side_by_side(band: Grid) -> list[CellRange]:
    """An empty column may be only a spacer, so a table starts after it only with a column of names."""
    filled = np.flatnonzero(~band.blank.all(axis=0))
    starts = [int(filled[0])]
    for group in column_groups(filled)[1:]:
        if len(group) > 1 and not readings(band[:_CELLS_CHECKED, group[0]]).numeric.any():
            starts.append(int(group[0]))
    blocks = []
    for start, end in pairwise([*starts, band.index.shape[1]]):
        part = band[:, start:end]
        rows = part.rows[~part.blank.all(axis=1), 0]
        blocks.append(CellRange(int(rows[0]), int(rows[-1]), start + 1, int(filled[filled < end][-1]) + 1))
    return blocks
