"""Lanes as a matrix: wide with the customers across, or tall with them down."""

import re
from pathlib import PurePath

import numpy as np

from cjko.errors import InputError
from cjko.files.names import Names
from cjko.files.tables.account import VALUES, Evidence
from cjko.files.tables.roles import find_roles, refuse_numbers_without_header, spare_columns
from cjko.files.tables.table import Table
from cjko.files.tables.transport import Lanes, Rates
from cjko.files.values import headers
from cjko.model.instance import Floats

# The textbook's matrix has a column of capacities at its side, and a row of demands below it.
_MARGINS = {
    *(name for role in ("opening_cost", "capacity", "storage_cost", "lat", "lon") for name in headers.SITES[role]),
    *headers.DEMAND["demand"],
    *headers.CUSTOMERS["shortage_penalty"],
    "supply",
}
_DISTANCE = re.compile(r"\b(distances?|dist|km|kilomet(re|er)s|miles)\b")


def read_matrix(table: Table, sites: Names, customers: Names, rates: Rates) -> Lanes:
    is_wide = table.account.layout == "wide"
    side, columns, period = _columns(table, *((sites, customers) if is_wide else (customers, sites)))
    down = sites if is_wide else customers
    margins = [name not in down and is_margin(name) for name in table.body[:, side].words()]
    table = table.without_rows(np.array(margins), f"as no {down.noun}")
    role = _role(table, rates)
    titles = [table.titles[column] for column in columns]

    def what(position: int) -> str:
        return f'the {role} {"to" if is_wide else "from"} "{titles[position % len(titles)]}"'

    numbers = table.numbers(role, columns, none=np.inf, may_be_blank=True, what=what)
    table.warn_of_units(role, table.titles[side])
    left = table.body[:, [side]]
    top = table.header[columns][None]
    is_said = table.declared.layout in ("wide", "tall") or down.noun in table.declared.roles
    is_open = not is_said and table.keys[side] not in (*headers.LANES["site"], "fromto")
    if is_open and sorted(left.words()) == sorted(titles) and not _is_symmetric(numbers, left.words(), titles):
        table.reading.warnings.append(
            f"{table.source}: the same names run both ways, and the {down.noun}s were taken to run down. "
            f"To settle it, add {table.doubt('layout', ['wide', 'tall'])}"
        )
    periods = None if period is None else table.body[:, [period]]
    return Lanes(table, *((left, top) if is_wide else (top, left)), periods, table.body[:, columns], {role: numbers})


def is_margin(text: str) -> bool:
    return headers.is_total(text) or headers.header_key(text) in _MARGINS


def _columns(table: Table, down: Names, across: Names) -> tuple[int, list[int], int | None]:
    """The column that names the rows, those of the numbers, and that of the period."""
    stated = table.resolve("columns", table.declared.columns)
    named = stated or [column for column in table.columns if table.titles[column] in across]
    if 0 in named and table.body[0].text(0) in down and not stated:  # The corner may say anything.
        named.remove(0)
    if len(named) == len(table.columns):
        raise InputError(f"{table.place}: the first column must name the {down.noun}s. Leave its header blank.")
    found = find_roles(table, [down.noun, "period"], {down.noun: down}, set(named), is_matrix=True)
    side = found[down.noun]
    spare = [column for column in spare_columns(table, [*named, *found.values()]) if column > side]
    columns = stated or sorted(named + [column for column in spare if _should_be_named(table, column)])
    if not columns:
        raise InputError(f"{table.source} must have the columns site, customer and cost, or one per {across.noun}.")
    table.take(VALUES, columns, Evidence.DECLARED if stated else Evidence.NAMES)
    return side, columns, found.get("period")


def _should_be_named(table: Table, column: int) -> bool:
    """Whether it holds the numbers of some unknown place. What becomes of that is decided with the other names."""
    refuse_numbers_without_header(table, column)
    title = table.titles[column]
    is_explained = not title or is_margin(title) or table.labels[column] in table.account.columns_left_out
    return not is_explained and table.holds_numbers(column)


def _is_symmetric(numbers: Floats, down: list[str], across: list[str]) -> bool:
    square = numbers[np.argsort(down)][:, np.argsort(across)]
    return np.array_equal(square, square.T)


def _role(table: Table, rates: Rates) -> str:
    """It holds costs, unless the user says distances, or its name or corner does and there is a cost per km."""
    declared = table.declared
    account = table.account
    for role in ("cost", "distance"):
        if declared.names_column(role) or role in declared.scale:
            return role
    names = [account.sheet or "", "" if ", sheet " in table.source else PurePath(account.file).stem, table.titles[0]]
    if not _DISTANCE.search(" ".join(headers.header_words(" ".join(names)))):
        return "cost"
    if rates.cost_per_km is None:
        table.reading.warnings.append(
            f"{table.source} seems to hold distances, and they are taken as the costs per unit. Give cost_per_km."
        )
        return "cost"
    table.warn_of_units("distance", " ".join(names[:2]).strip())
    return "distance"
