"""A table of the best costs that are known for some instances, such as a benchmark's published optima."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cjko.errors import InputError, listing, raise_together
from cjko.files.cells.grid import Grid, Reading
from cjko.files.cells.loading import Loader, TableSource
from cjko.files.names import tidy
from cjko.files.values.headers import header_key
from cjko.files.values.numbers import quantities, readings

_NAME_HEADERS = ("instance", "name", "problem")
_BALL_HEADERS = ("radius", "epsilon")
_COST_HEADERS = ("optimum", "bks", "objective", "cost", "value")


class BestKnown(NamedTuple):
    """The best-known cost of one instance, and the radius or epsilon that it holds at, if the table says."""

    instance: str
    cost: float
    radius: float | None = None
    epsilon: float | None = None


def read_best_known(path: Path, decimal: str | None = None) -> list[BestKnown]:
    """From a text table, a Parquet file or a workbook's first sheet. A row with a blank cost is passed over."""
    reading = Reading(decimal=decimal)
    header, body = _header_and_body(path, reading)
    keys = [header_key(title) for title in header]
    numbers = {"cost": _cost_column(path, header, body)}
    numbers |= {key: keys.index(key) for key in _BALL_HEADERS if key in keys}
    columns = {role: _numbers(body[:, column], header[column], reading) for role, column in numbers.items()}
    raise_together(reading.faults)

    entries: dict[tuple[object, ...], BestKnown] = {}
    names = body[:, _first_of(_NAME_HEADERS, keys)]
    for row, name in enumerate(names.words()):
        cost = columns["cost"][row]
        if cost is None:
            continue
        if cost == 0:
            raise InputError(f"{names.place(row)}: the cost is 0, and a gap is a share of it. Leave that row out.")
        ball = {key: columns[key][row] for key in _BALL_HEADERS if key in columns}
        entry = BestKnown(tidy(name), cost, **ball)
        if entries.setdefault((name, *ball.values()), entry) != entry:
            raise InputError(f'{names.place(row)}: "{name}" has another cost further up. Keep one of them.')
    return list(entries.values())


def _header_and_body(path: Path, reading: Reading) -> tuple[list[str], Grid]:
    loader = Loader(reading)
    source = TableSource(path)
    if source.is_workbook:
        source = loader.sheets(path)[0]
    grids = loader.load([source])
    raise_together(reading.faults)
    grid = grids[source]
    grid = grid[~grid.blank.all(axis=1)]
    for row in range(len(grid) - 1):
        header = grid[row].words()
        if _first_of(_NAME_HEADERS, [header_key(title) for title in header]) is not None:
            return header, grid[row + 1 :]
    raise InputError(f'{path} needs a header with a column "instance", and below it a row for each instance.')


def _cost_column(path: Path, header: list[str], body: Grid) -> int:
    keys = [header_key(title) for title in header]
    others = [column for column, key in enumerate(keys) if key not in (*_NAME_HEADERS, *_BALL_HEADERS)]
    numeric = [column for column in others if np.any(readings(body[:, column]).numeric)]
    if any(not header[column] for column in numeric if column > 0):
        raise InputError(f"{path} has numbers in a column without a header. Put quotes around a number with commas.")
    for wanted in ([header_key("best_known")], _COST_HEADERS):
        if named := [column for column in others if keys[column] in wanted]:
            numeric = named
            break
    if len(numeric) != 1:
        titles = listing([f'"{title}"' for title in header])
        raise InputError(f'{path} has the columns {titles}. Call the one with the costs "best_known".')
    return numeric[0]


def _first_of(wanted: tuple[str, ...], keys: list[str]) -> int | None:
    """The column with the first of these headers that the table has."""
    for header in map(header_key, wanted):
        if header in keys:
            return keys.index(header)
    return None


def _numbers(cells: Grid, title: str, reading: Reading) -> list[float | None]:
    values = quantities(cells, lambda _: title, reading)
    return [None if math.isnan(value) else value for value in values.tolist()]
