"""The tables `sites` and `customers`."""

import re
from typing import NamedTuple

import numpy as np

from cjko.errors import InputError, listing, suggest
from cjko.files.cells.grid import Grid, Reading
from cjko.files.names import Names, name_key
from cjko.files.tables.table import Table, find_table, name_column, refuse_repeats
from cjko.files.values import headers
from cjko.files.values.numbers import degrees
from cjko.model.instance import Floats, Ints
from cjko.rules import MOST_PERIODS

_STATUS = {
    **dict.fromkeys(["", "candidate", "optional", "free", "auto"], ""),
    **dict.fromkeys(["open", "opened", "forced open", "force open", "must open"], "open"),
    **dict.fromkeys(["closed", "close", "forced closed", "force closed", "barred"], "closed"),
}


class Sites(NamedTuple):
    names: Names
    periods: list[int]  # As the table numbers them, which may be by year.
    arrays: dict[str, Floats]  # opening_cost, storage_cost and capacity, each J×T.
    status: tuple[str, ...]
    coordinates: Floats | None


class Customers(NamedTuple):
    names: Names
    penalty: Floats
    coordinates: Floats | None


def read_sites(grid: Grid, periods: int | None, reading: Reading) -> Sites:
    table = find_table(grid, headers.SITES, (), reading)
    fields = table.fields(headers.SITES, ("site", "opening_cost", "capacity"))
    names, site = name_column(fields["site"], "site")
    stated = period_numbers(fields["period"]) if "period" in fields else np.ones(len(site), np.int64)
    numbers, period = np.unique(stated, return_inverse=True)
    if len(numbers) > MOST_PERIODS:
        raise InputError(f"{table.source} has {len(numbers):,} periods, and the limit is {MOST_PERIODS}.")
    when = [f" in period {number}" if "period" in fields else "" for number in numbers]
    refuse_repeats(site * len(numbers) + period, fields["site"], lambda n: f'site "{names[site[n]]}"{when[period[n]]}')
    rows = np.full((len(names), len(numbers)), -1)
    rows[site, period] = np.arange(len(site))
    for j, t in np.argwhere(rows < 0)[:1]:
        raise InputError(f'{table.source} has no row for site "{names[j]}"{when[t]}. Give one per site and period.')
    if periods and len(numbers) == 1:
        rows, numbers = np.repeat(rows, periods, axis=1), np.arange(1, periods + 1)
    elif periods and periods != len(numbers):
        raise InputError(f"periods is {periods}, but {table.source} has {len(numbers)} periods. Leave periods out.")
    if numbers[-1] != len(numbers):
        reading.notes.append(f"The periods {listing(numbers.tolist())} are numbered from 1 in plans.")
    arrays = {role: table.numbers(fields[role], role)[rows] for role in ("opening_cost", "capacity")}
    arrays["storage_cost"] = _optional(table, fields, "storage_cost")[rows]
    status = _status(fields["status"], rows, names) if "status" in fields else ()
    coordinates = _coordinates(table, fields)
    if coordinates is not None:
        coordinates = np.fmax.reduce(coordinates[rows], axis=1)
    return Sites(Names("site", names, table.source), numbers.tolist(), arrays, status, coordinates)


def read_customers(grid: Grid, reading: Reading) -> Customers:
    table = find_table(grid, headers.CUSTOMERS, (), reading)
    fields = table.fields(headers.CUSTOMERS, ("customer",))
    names, customer = name_column(fields["customer"], "customer")
    refuse_repeats(customer, fields["customer"], lambda n: f'customer "{names[customer[n]]}"')
    penalty = _optional(table, fields, "shortage_penalty")
    return Customers(Names("customer", names, table.source), penalty, _coordinates(table, fields))


def period_numbers(cells: Grid) -> Ints:
    texts, codes = cells.distinct()
    matches = [re.fullmatch(r"(?:[^\W\d]+ ?)?(\d{1,9})(?:[.,]0+)?", text) for text in texts]
    if None in matches:
        position = int((codes == matches.index(None)).argmax())
        raise InputError(f'{cells.place(position)}: period is "{cells.text(position)}". Give a number, such as 1.')
    return np.array([int(match[1]) for match in matches if match], dtype=np.int64)[codes]


def _optional(table: Table, fields: dict[str, Grid], role: str) -> Floats:
    return table.numbers(fields[role], role, blank=0.0) if role in fields else np.zeros(len(table.body))


def _status(cells: Grid, rows: Ints, names: list[str]) -> tuple[str, ...]:
    words = [name_key(word).replace("_", " ") for word in cells.words()]
    for position, word in enumerate(words):
        if word not in _STATUS:
            hint = suggest(word, ["open", "closed"])
            raise InputError(f'{cells.place(position)}: status is "{word}". Give open, closed or nothing.{hint}')
    stated = [{_STATUS[words[row]] for row in site_rows} - {""} for site_rows in rows]
    for name, site_rows, status in zip(names, rows, stated, strict=True):
        if len(status) > 1:
            raise InputError(f'{cells.place(site_rows[0])}: site "{name}" is both open and closed. Give it one status.')
    return tuple("".join(status) for status in stated)


def _coordinates(table: Table, fields: dict[str, Grid]) -> Floats | None:
    if ("lat" in fields) != ("lon" in fields):
        raise InputError(f"{table.source} has only one of the columns lat and lon. Give both or neither.")
    if "lat" not in fields:
        return None
    return np.column_stack([degrees(fields["lat"], "lat", 90), degrees(fields["lon"], "lon", 360)])
