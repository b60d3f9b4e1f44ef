"""Tables whose columns have types: Parquet files, and frames from pandas, Polars and Arrow."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cjko.errors import InputError
from cjko.files.cells.grid import Grid, check_extent
from cjko.files.cells.text import check_file

Column = tuple[str, pa.Array]  # A header, and the values below it.


def parquet_grid(path: Path) -> Grid:
    from pyarrow import parquet

    check_file(path)
    try:
        file = parquet.ParquetFile(path)
        check_extent(path.name, file.metadata.num_rows, file.metadata.num_columns)
        return _grid(path.name, _arrow_columns(file.read()))
    except (pa.ArrowException, OSError) as fault:
        raise InputError(f"{path} cannot be read as a Parquet table: {fault}") from None


def frame_grid(name: str, frame: Any) -> Grid:
    """The header is row 1, as it would be in a spreadsheet."""
    source = f'the frame "{name}"'
    if hasattr(frame, "to_frame"):  # A series.
        frame = frame.to_frame(frame.name or name)
    if hasattr(frame, "iloc"):
        check_extent(source, *frame.shape)
        return _grid(source, list(_pandas_columns(frame)))
    if not isinstance(frame, Mapping) and not hasattr(frame, "__arrow_c_stream__"):
        advice = "Call its collect() first" if hasattr(frame, "collect") else "Give a pandas, Polars or Arrow frame"
        raise InputError(f"{name} is of the type {type(frame).__name__}, which has no named columns. {advice}.")
    try:
        table = pa.table(frame)
    except (pa.ArrowException, TypeError, ValueError) as fault:
        raise InputError(f"{source} cannot be read as a table: {fault}") from None
    check_extent(source, *table.shape)
    return _grid(source, _arrow_columns(table))


def _arrow_columns(table: pa.Table) -> list[Column]:
    """pandas stores an index without a name last. It comes first here, as it does in a CSV file."""
    named = []
    unnamed = []
    for header, values in zip(table.column_names, table.columns, strict=True):
        if header.startswith("__index_level_"):
            unnamed.append(("", values.combine_chunks()))
        else:
            named.append((header, values.combine_chunks()))
    return unnamed + named


def _pandas_columns(frame: Any) -> Iterator[Column]:
    """Arrow's own conversion refuses headers that repeat and columns that mix numbers with text. Users have both."""
    index = frame.index
    numbers_the_rows = (
        index.names == [None] and index.dtype.kind == "i" and np.array_equal(index, np.arange(len(index)))
    )
    if not numbers_the_rows:
        for level, header in enumerate(index.names):
            yield "" if header is None else str(header), _pandas_values(index.get_level_values(level))
    for header, values in frame.items():
        # A pivot table has a header of several levels, and the last one names the customer.
        levels = [str(level) for level in header if level != ""] if isinstance(header, tuple) else [str(header)]
        yield levels[-1] if levels else "", _pandas_values(values)


def _pandas_values(values: Any) -> pa.Array:
    try:
        array = pa.array(values, from_pandas=True)
        if not isinstance(array.type, pa.BaseExtensionType):
            if isinstance(array, pa.ChunkedArray):
                return array.combine_chunks()
            return array
    except (pa.ArrowException, TypeError, OverflowError):
        pass
    if getattr(values.dtype, "freq", None) is not None:  # A period, such as a week, stands for its first day.
        return pa.array(values.array.to_timestamp(), from_pandas=True)
    return pa.array([str(value) for value in values], pa.large_string(), mask=np.asarray(values.isna()))


def _grid(source: str, columns: list[Column]) -> Grid:
    width = len(columns)
    length = len(columns[0][1]) if columns else 0
    header = pa.array([header for header, _ in columns], pa.large_string())
    cells = pa.concat_arrays([header, *(_as_text(values) for _, values in columns)])
    index = np.vstack([np.arange(width), width + np.arange(width * length).reshape(width, length).T])
    fractional = [pa.types.is_floating(values.type) or pa.types.is_decimal(values.type) for _, values in columns]
    typed = np.concatenate([np.zeros(width, bool), np.repeat(fractional, length)]).astype(bool)
    return Grid.of(source, None, cells, index, typed)


def _as_text(values: pa.Array) -> pa.Array:
    if pa.types.is_floating(values.type):
        values = pc.if_else(pc.is_nan(values), None, values)
    try:
        return values.cast(pa.large_string())
    except pa.ArrowException:  # Such as a column of lists, which is no fault as long as it has no role.
        return pa.array([None if value is None else str(value) for value in values.to_pylist()], pa.large_string())
