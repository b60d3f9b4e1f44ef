"""CSV and its relatives."""

import csv
import io
import re
from collections import Counter
from itertools import chain, islice

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from cjko.errors import InputError
from cjko.files.cells.aligned import aligned_grid, is_aligned
from cjko.files.cells.grid import MOST_CELLS, Grid, check_extent

_DELIMITERS = "\t;|,"  # On a tie the comma loses, since it is also found inside numbers and names.
_FEW_COLUMNS = 200  # Arrow has a cost for each column, so it pays for long tables alone.
_BATCH = 200  # Rows that are freed this soon never wake the garbage collector.


def delimited_grid(source: str, text: str) -> Grid:
    declared = re.match(r'"?sep=(.)"?[\r\n]', text)
    delimiter = declared[1] if declared else max(_DELIMITERS, key=lambda candidate: _regularity(text, candidate))
    if not declared and is_aligned(text, delimiter):
        return aligned_grid(source, text)
    lines = max(text.count("\n"), text.count("\r")) + 1
    check_extent(source, lines, text.count(delimiter) // lines + 1)
    width = next((line.count(delimiter) + 1 for line in text[:2_000].splitlines()), 0)
    is_long = 1 < width < _FEW_COLUMNS and lines * width <= MOST_CELLS
    grid = (is_long and _rectangular(source, text, delimiter, width)) or _ragged(source, text, delimiter)
    return grid[1:] if declared else grid


def _rectangular(source: str, text: str, delimiter: str, width: int) -> Grid | None:
    """Arrow is several times faster, but only for rows of one length, and with no space before a quoted cell."""
    if delimiter not in _DELIMITERS or text.count('"') % 2:
        return None
    if ' "' in text and (text.startswith(" ") or re.search(rf'[{delimiter}\r\n] +"', text)):
        return None
    names = list(map(str, range(width)))
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(text.encode(errors="replace")),
            arrow_csv.ReadOptions(column_names=names, use_threads=False),
            arrow_csv.ParseOptions(delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    cells = pa.concat_arrays([chunk for column in table.columns for chunk in column.chunks])
    return Grid.of(source, delimiter, cells, np.arange(len(cells)).reshape(width, -1).T)


def _ragged(source: str, text: str, delimiter: str) -> Grid:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    batches = [pa.array([], pa.large_string())]
    widths = list[int]()
    try:
        while rows := list(islice(reader, _BATCH)):
            widths += map(len, rows)
            batches.append(pa.array(list(chain.from_iterable(rows)), pa.large_string()))
    except csv.Error:
        raise InputError(f"{source}, line {reader.line_num}: a quotation mark further up is never closed.") from None
    check_extent(source, len(widths), width := max(widths, default=0))
    lengths = np.array(widths, dtype=np.int64)[:, None]
    columns = np.arange(width)
    index = np.where(columns < lengths, np.cumsum(lengths)[:, None] - lengths + columns, -1)
    grid = Grid.of(source, delimiter, pa.concat_arrays(batches), index)
    if widths and widths[-1] and text.count('"') % 2 and re.search("[\r\n]", grid.text(int(index.argmax()))):
        raise InputError(f"{source}, row {len(widths)}: a quotation mark is never closed.")
    return grid


def _regularity(text: str, delimiter: str) -> tuple[int, int]:
    """How many of the first rows this delimiter splits, and how many of them into the same number of cells."""
    try:
        rows = list(islice(csv.reader(io.StringIO(text[:2_000_000], newline=""), delimiter=delimiter), 200))
    except csv.Error:
        return 0, 0
    widths = [len(row) for row in rows if sum(bool(cell.strip()) for cell in row) > 1]
    if not widths:
        return 0, delimiter == ","
    # A title with a comma in it must not outvote the rows of a short table.
    usual = Counter(widths).most_common(1)[0][1]
    return min(len(widths), 2 * usual), usual + (delimiter != ",")
