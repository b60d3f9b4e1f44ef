"""Cells that name sites or customers: which column holds them, and which name each one is."""

from collections.abc import Callable, Container, Sequence
from functools import cached_property

import numpy as np

from cjko.errors import InputError
from cjko.files.cells.grid import Grid, Reading
from cjko.files.names import Names, name_key, tidy
from cjko.files.tables.table import Table
from cjko.files.values.numbers import refuse_cells
from cjko.model.instance import Ints

NOWHERE = -1  # The position of a name that is blank or unknown, which is a fault.
LEFT_OUT = -2  # That of a name which the user left out of its own table.
NAMING_COLUMNS = 50  # A column of names is not sought further to the right.
_SAMPLED_ROWS = 2000
_HEADER_ROWS = 30


class Mentions:
    """The texts in a sample of some grid. They show by which of its columns another table is referred to."""

    def __init__(self, grid: Grid | None) -> None:
        self._grid = grid

    @cached_property
    def _keys(self) -> set[str]:
        if self._grid is None:
            return set()
        top = self._grid[:_HEADER_ROWS, :_SAMPLED_ROWS]
        down = _spread_out(self._grid[:, :NAMING_COLUMNS])
        return {name_key(text) for cells in (top, down) for text in cells.distinct()[0]} - {""}

    def __contains__(self, name: object) -> bool:
        return name_key(str(name)) in self._keys


def known_share(table: Table, column: int, known: Container[str]) -> float:
    """The share of the column's different texts that are known names."""
    texts = [text for text in _spread_out(table.body[:, column]).distinct()[0] if text]
    return sum(text in known for text in texts) / max(len(texts), 1)


def _spread_out(rows: Grid) -> Grid:
    """Rows from all over, at no fixed step, since an export often repeats its names at one."""
    if len(rows) <= _SAMPLED_ROWS:
        return rows
    return rows[np.sort(np.random.default_rng(0).choice(len(rows), _SAMPLED_ROWS, replace=False))]


def name_column(cells: Grid, noun: str, reading: Reading) -> tuple[list[str], Ints]:
    """The different names in order of appearance, and which of them each cell holds. A blank one is a fault."""
    refuse_cells(cells, lambda _: f"the {noun}", cells.blank, "Give it, or leave such rows out with where.", reading)
    texts, codes = cells.distinct()
    names: list[str] = []
    numbers = {"": NOWHERE}
    merged = []
    for text in texts:
        key = name_key(text) or text
        if key not in numbers:
            numbers[key] = len(names)
            names.append(tidy(text))
        merged.append(numbers[key])
    return names, np.array(merged, dtype=np.int64)[codes]


def positions_in(known: Names, cells: Grid, reading: Reading, advice: str = "") -> Ints:
    """Where each cell's name stands among the known ones. An unknown one is a fault, unless the user left it out."""
    names, codes = name_column(cells, known.noun, reading)
    spelling = known.spelled_as(names)
    positions = []
    for name in names:
        position = spelling.get(name)
        if position is None:
            position = LEFT_OUT if known.is_left_out(name) else NOWHERE
        positions.append(position)
    unknown = [number for number, position in enumerate(positions) if position == NOWHERE]
    for number in unknown[: reading.cells_named]:
        try:
            spelling[names[number]]
        except InputError as fault:
            reading.faults.append(f"{cells.place(int((codes == number).argmax()))}: {fault}{advice}")
    if len(unknown) > reading.cells_named:
        reading.faults.append(f"{cells.source} has {len(unknown) - reading.cells_named:,} more unknown names.")
    return np.array([*positions, NOWHERE])[codes].reshape(cells.index.shape)


def refuse_repeats(keys: Ints, cells: Grid, describe: Callable[[int], str], advice: str, reading: Reading) -> None:
    """A negative key stands for a name that is not known, and is passed over."""
    _, firsts, inverse = np.unique(keys, return_index=True, return_inverse=True)
    repeats = np.flatnonzero((firsts[inverse] != np.arange(len(keys))) & (keys >= 0))
    for position in repeats[: reading.cells_named]:
        earlier = cells.rows.flat[firsts[inverse[position]]]
        also = f", after row {cells.row_name(earlier)}" if earlier != cells.rows.flat[position] else ""
        reading.faults.append(f"{cells.place(position)}: {describe(position)} is listed again{also}. {advice}")
    if len(repeats) > reading.cells_named:
        reading.faults.append(f"{cells.source} has {len(repeats) - reading.cells_named:,} more such repeats.")


def kinds_of_rows(table: Table, columns: Sequence[int]) -> Ints:
    """A number from 0 up for each row, which only rows with the same product and texts in these columns share."""
    compared = [table.body[:, column] for column in columns]
    if table.products is not None:
        compared.append(table.products)
    kinds = np.zeros(len(table.body), dtype=np.int64)
    for cells in compared:
        texts, codes = cells.distinct()
        kinds = np.unique(kinds * len(texts) + codes, return_inverse=True)[1]
    return kinds


def without_copies(table: Table, columns: Sequence[int]) -> Table:
    """A table that is drawn from a longer one, such as the customers of an order export, says each thing many times."""
    if not table.shares_file and not table.declared.is_given:
        return table
    kinds = kinds_of_rows(table, columns)
    copies = np.ones(len(kinds), dtype=bool)
    copies[np.unique(kinds, return_index=True)[1]] = False
    return table.without_rows(copies, "as the same as an earlier row")
