"""A rectangle of text cells, which is all that the later steps know of CSV, Parquet and workbooks."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cjko.errors import Faults, InputError
from cjko.model.instance import Flags, Ints

MOST_CELLS = 30_000_000
MOST_COLUMNS = 100_010
ROWS_A_PART = 10**9  # In a grid from several files, the rows of the second are numbered from this, and so on.


@dataclass
class Reading:
    """The state of one reading of files: what the user said about them, and what there is to tell afterwards."""

    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    cells_named: int = 5  # How many bad cells of one column get a message each. The rest are counted.
    grids: list["Grid"] = field(default_factory=list)
    currencies: dict[str, str] = field(default_factory=dict)  # Where each sign or code was first seen.
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    faults: Faults = field(default_factory=Faults)


@dataclass(frozen=True, eq=False)
class Grid:
    """A view of cells. Slicing it copies no text, and each cell remembers its row in the file."""

    source: str  # The file, or the file and the sheet, for messages.
    delimiter: str | None
    pool: pa.Array  # Every cell's trimmed text, and last an empty one that pads short rows.
    typed: Flags  # Per pool entry: the file stored it as a number, so its point is a decimal point.
    filled: Flags  # Per pool entry.
    index: Ints  # Rows × columns, into the pool.
    rows: Ints  # Rows × columns: the row number that a spreadsheet shows.
    parts: tuple[str, ...] = ()  # The source of each, if it was put together from several grids.
    first_column: int = 0  # Its position on the sheet, if it is a block from there.

    @classmethod
    def of(cls, source: str, delimiter: str | None, cells: pa.Array, index: Ints, typed: Flags | None = None) -> "Grid":
        """`index` holds -1 where a row is short."""
        pool = pc.utf8_trim_whitespace(pa.concat_arrays([cells.fill_null(""), pa.array([""], pa.large_string())]))
        typed = np.append(np.zeros(len(cells), bool) if typed is None else typed, False)
        rows = np.broadcast_to(np.arange(1, len(index) + 1)[:, None], index.shape)
        filled = pc.binary_length(pool).to_numpy() > 0
        return cls(source, delimiter, pool, typed, filled, np.where(index < 0, len(cells), index), rows)

    def __getitem__(self, where: Any) -> "Grid":
        index = self.index[where]
        if index.ndim == 2 and self.rows.size and self.rows.strides[1:] == (0,):  # One number for each row is enough.
            numbers = self.rows[:, 0][where[0] if isinstance(where, tuple) else where]
            return replace(self, index=index, rows=np.broadcast_to(numbers[:, None], index.shape))
        return replace(self, index=index, rows=self.rows[where])

    def __len__(self) -> int:
        return len(self.index)

    @property
    def blank(self) -> Flags:
        return ~self.filled[self.index]

    def blanked(self, where: Flags) -> "Grid":
        return replace(self, index=np.where(where, len(self.pool) - 1, self.index))

    def transposed(self) -> "Grid":
        return replace(self, index=self.index.T, rows=self.rows.T)

    def texts(self) -> pa.Array:
        """The cells, row by row."""
        return self.pool.take(self.index.ravel())

    def matches(self, pattern: str) -> Flags:
        return np.asarray(pc.match_substring_regex(self.texts(), pattern).to_numpy(zero_copy_only=False))

    def words(self) -> list[str]:
        return list(self.texts().to_pylist())

    def distinct(self) -> tuple[list[str], Ints]:
        """The different texts in order of appearance, and which of them each cell holds."""
        encoded = self.texts().dictionary_encode()
        return encoded.dictionary.to_pylist(), encoded.indices.to_numpy().astype(np.int64)

    def text(self, position: int) -> str:
        return str(self.pool[self.index.flat[position]].as_py())

    def place(self, position: int) -> str:
        part, row = divmod(int(self.rows.flat[position]), ROWS_A_PART)
        return f"{self.parts[part] if self.parts else self.source}, row {row}"

    def row_name(self, number: int) -> str:
        """What follows the word "row" for one of the numbers in `rows`."""
        part, row = divmod(int(number), ROWS_A_PART)
        return f"{row} of {self.parts[part]}" if self.parts else str(row)


def column_letters(position: int) -> str:
    """As a spreadsheet calls it: 0 is A, and 26 is AA."""
    before, last = divmod(position, 26)
    return (column_letters(before - 1) if before else "") + chr(ord("A") + last)


def column_number(letters: str) -> int:
    """A is 1, and AA is 27."""
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def check_extent(source: str, rows: int, columns: int) -> None:
    if columns > MOST_COLUMNS or rows * columns > MOST_CELLS:
        raise InputError(
            f"{source} has at least {rows:,} rows of {columns:,} columns. "
            f"The limits are {MOST_CELLS:,} cells and {MOST_COLUMNS:,} columns."
        )
