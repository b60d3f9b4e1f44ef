"""The tables `lanes` and `inbound`, long or as a matrix, with the cost or the distance of each lane.

Lanes start at sites and end at customers. Inbound ones start at suppliers and end at sites, and are read alike.
"""

import re
from collections.abc import Container
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from cjko.errors import Faults, InputError, count
from cjko.files.names import Names, both_names
from cjko.files.tables.account import VALUES, Evidence
from cjko.files.tables.declaration import NONE
from cjko.files.tables.naming import NAMING_COLUMNS, known_share, without_copies
from cjko.files.tables.products import advice_on_products, with_products_apart, without_other_products
from cjko.files.tables.roles import (
    Found,
    absence_error,
    by_names,
    find_roles,
    headed,
    refuse_near_misses,
    refuse_numbers_without_header,
    spare_columns,
)
from cjko.files.tables.row_filters import rows_that_count
from cjko.files.tables.table import Table
from cjko.files.tables.transport import LaneTable, Rates
from cjko.files.values import headers
from cjko.files.values.numbers import readings, refuse_cells
from cjko.files.values.units import is_per_load
from cjko.model.instance import Floats

# Of the corners of a matrix, "to" is left out: it mostly speaks of the header beside it.
_VAGUE_CORNERS = {"to", "destination", "dest"}
_NO_CUSTOMERS = {*headers.LANES["site"], *headers.LANES["period"], *headers.REMARKS}

# The textbook's matrix has a column of capacities at its side, and a row of demands below it.
_MARGINS = {
    *(name for role in ("opening_cost", "capacity", "storage_cost", "lat", "lon") for name in headers.SITES[role]),
    *headers.DEMAND["demand"],
    *headers.CUSTOMERS["shortage_penalty"],
    "supply",
}
_KNOWN = {name for roles in headers.ROLES.values() for names in roles.values() for name in names}
_DISTANCE = re.compile(r"\b(distances?|dist|km|kilomet(re|er)s|miles)\b")


def read_lanes(table: Table, starts: Names, ends: Names, products: Names | None, rates: Rates) -> LaneTable:
    """The names only help to find the way in the table. A list is empty if its own table could not be read."""
    table = with_products_apart(rows_that_count(table), products, both_names(starts, ends))
    table = without_other_products(table, products)
    table.account.layout = _layout(table, starts, ends)
    return (_read_long if table.account.layout == "long" else read_matrix)(table, starts, ends, rates)


def _roles(table: Table) -> headers.Roles:
    return headers.ROLES[table.account.table]


def customers_in(table: Table, sites: Names, products: Names | None, mentioned: Container[str]) -> Names:
    """Every text that could be a customer's name, before the customers are known. The demand has the `mentioned`."""
    table = with_products_apart(rows_that_count(table), products, sites)
    layout = _layout(table, sites, Names("customer", (), ""))
    if layout == "wide" and not table.declared.layout and _has_both_ends(table, sites, mentioned):
        layout = "long"
    if table.declared_for("site") == [] or table.declared_for("customer") == []:
        texts = table.titles
    elif layout == "wide":
        is_nameless = not table.keys[0] or table.body[0].text(0) in sites or table.holds_words(0)
        columns = table.resolve("columns", table.declared.columns) or table.columns[int(is_nameless) :]
        texts = [
            table.titles[n] for n in columns if table.keys[n] not in _NO_CUSTOMERS and not is_margin(table.titles[n])
        ]
    else:
        columns = table.declared_for("customer") or headed(table, "customer", table.columns)
        columns = columns or ([0] if layout == "tall" else _unheaded_names(table, sites))
        texts = [text for n in columns for text in table.body[:, n].distinct()[0] if not headers.is_total(text)]
    return Names("customer", filter(None, texts), table.source)


def _unheaded_names(table: Table, sites: Names) -> list[int]:
    """The columns of a long table that may name its customers: those of words, or else any without another role."""
    columns = table.columns[:NAMING_COLUMNS]
    taken = {column for role in headers.LANES for column in headed(table, role, columns)}
    free = [column for column in columns if column not in taken]
    free = [column for column in free if known_share(table, column, sites) < 1] or free
    return [column for column in free if table.holds_words(column)] or free


def _layout(table: Table, starts: Names, ends: Names) -> str:
    """Long, or a matrix: wide with the customers across, or tall with them down."""
    declared = table.declared
    if declared.layout in ("long", "wide", "tall"):
        return declared.layout
    if not declared.layout and not declared.columns and _is_long(table, starts, ends):
        return "long"
    if (starts.noun in declared.roles) != (ends.noun in declared.roles):
        return "wide" if starts.noun in declared.roles else "tall"
    across = table.titles[1:] or [""]
    down = table.body[:, 0].distinct()[0]
    ends_down = {*_roles(table)[ends.noun], "tofrom"} - _VAGUE_CORNERS
    if _share(across, starts) == _share(down, starts) == 1 and table.keys[0] in ends_down:
        return "tall"
    if not ends:
        if _share(across, starts) > _share(down, starts):
            return "tall"
        return "wide"
    # Sites are often among the customers. Then the side with names of both kinds is that of the sites.
    leanings = [_share(names, starts) - _share(names, ends) for names in (across, down)]
    return "tall" if (leanings[0], -leanings[1]) > (0, 0) else "wide"


def _share(names: list[str], known: Names) -> float:
    return sum(name in known for name in names) / len(names)


def _is_long(table: Table, starts: Names, ends: Names) -> bool:
    free = [column for column in table.columns if table.titles[column] not in ends]
    roles = {role for role in _roles(table) if headed(table, role, free)}
    roles |= {role for role, stated in table.declared.roles.items() if table.find(stated[0])}
    if ends.noun in roles and roles & {starts.noun, "cost", "distance"}:
        return bool(table.declared.roles) or not _is_square_of_numbers(table, starts)
    if any(title in ends or title in starts for title in table.titles[1:]):
        return False
    if _has_both_ends(table, starts, ends):
        return True
    columns = table.columns[:NAMING_COLUMNS]
    wordy = [column for column in columns if table.holds_words(column) and table.keys[column] not in headers.REMARKS]
    named = headed(table, starts.noun, columns) or [n for n in (0, *wordy) if known_share(table, n, starts) == 1]
    is_repeated = bool(named) and len(table.body[:, named[0]].distinct()[0]) < len(table.body)
    is_bare = len(wordy) == 2 and len(columns) == 3
    return (is_repeated and "period" not in roles) or is_bare or bool(roles & {"cost", "distance"} and len(wordy) > 1)


def _has_both_ends(table: Table, starts: Names, ends: Container[str]) -> bool:
    """Whether one column names sites and another customers, while the header names none."""
    if any(title in ends and headers.header_key(title) not in _KNOWN for title in table.titles[1:]):
        return False
    columns = table.columns[:NAMING_COLUMNS]
    first = by_names(table, columns, starts)
    last = by_names(table, [column for column in columns if table.holds_words(column)], ends)
    return any(start != end for start in first for end in last)


def _is_square_of_numbers(table: Table, starts: Names) -> bool:
    """A customer may be called Market, and head a column of a matrix."""
    others = table.columns[1:NAMING_COLUMNS]
    names = table.body[:, 0].distinct()[0]
    if headed(table, "cost", others) or headed(table, "distance", others) or len(names) < len(table.body):
        return False
    numeric = (table.holds_numbers(column) or table.keys[column] in headers.REMARKS for column in others)
    return _share(names, starts) == 1 and all(numeric)


def _read_long(table: Table, starts: Names, ends: Names, rates: Rates) -> LaneTable:
    roles = [starts.noun, ends.noun, "period", *_measures(table, rates)]
    found = find_roles(table, roles, {starts.noun: starts, ends.noun: ends})
    columns: Found = {role: found[role] for role in ("cost", "distance") if role in found}
    if not columns:
        candidates = [column for column in spare_columns(table, found.values()) if table.holds_numbers(column)]
        absence = absence_error(table, "cost" if rates.cost_per_km is None else "distance", candidates)
        raise InputError(f"{absence}\n   {advice_on_products(table)}".rstrip())
    found |= _load_column(table, found)
    refuse_near_misses(table, found, ["period"])
    table = without_copies(table, list(found.values()))
    numbers = {role: table.numbers(role, column, none=np.inf, may_be_blank=True) for role, column in columns.items()}
    if "distance" not in numbers and "distance" not in table.declared.roles:
        numbers |= _distances_beside(table, spare_columns(table, found.values()))
    if "units_per_load" in found:
        numbers["units_per_load"] = _load_sizes(table, found["units_per_load"], numbers[next(iter(columns))])
    return LaneTable(
        table,
        table.body[:, found[starts.noun]],
        table.body[:, found[ends.noun]],
        table.body[:, found["period"]] if "period" in found else None,
        table.body[:, next(iter(columns.values()))],
        numbers,
    )


def _load_column(table: Table, found: Found) -> Found:
    """A column such as "Units per truck" counts unasked only if the cost's header says that it is for a truck."""
    role = "units_per_load"
    if table.declared.units_per_load:
        return {}
    spare = spare_columns(table, found.values())
    sizes = headed(table, role, spare)
    if role in table.declared.roles or any(table.keys[column] == "unitsperload" for column in sizes):
        return find_roles(table, [role], {}, taken=set(found.values()))
    if "cost" not in found or "cost" in table.declared.scale:
        return {}
    title = table.titles[found["cost"]]
    if len(sizes) == 1 and is_per_load(title):
        table.take(role, sizes, Evidence.HEADER)
        line = table.doubt(role, [table.labels[sizes[0]]])
        table.reading.warnings.append(
            f'{table.source}: "{title}" is not per unit, so it is divided by {table.quoted(sizes)}. '
            f"To settle it, add {line}"
        )
        return {role: sizes[0]}
    _warn_of_loads(table, title)
    if sizes and "unit" not in table.keys[found["cost"]]:
        line = table.doubt(role, [*(table.labels[column] for column in sizes), NONE])
        table.reading.warnings.append(f'{table.source}: "{title}" is taken as per unit. If it is per load, add {line}')
    return {}


def _warn_of_loads(table: Table, title: str) -> None:
    declared = table.declared
    if is_per_load(title) and not declared.units_per_load and "cost" not in declared.scale:
        table.reading.warnings.append(
            f'{table.source}: "{title}" is not per unit, and is taken as if it were. '
            "Say how many units a load holds, by a column or a number, as in "
            f"tables.{declared.table}.units_per_load=20"
        )


def _load_sizes(table: Table, column: int, prices: Floats) -> Floats:
    sizes = table.numbers("units_per_load", column, may_be_blank=True)
    is_empty = (
        (sizes == 0) & np.isfinite(prices) & (readings(table.body[:, column]).numeric | table.cells(column)[0].blank)
    )
    refuse_cells(table.body[:, column], lambda _: "units_per_load", is_empty, "Give a number above 0.", table.reading)
    return np.where(sizes > 0, sizes, 1.0)


def _distances_beside(table: Table, spare: list[int]) -> dict[str, Floats]:
    """Distances that no price depends on. If they cannot be read, the network can do without them."""
    columns = headed(table, "distance", spare)[:1]
    if not columns:
        return {}
    aside = replace(table.reading, faults=Faults())
    km = replace(table, reading=aside).numbers("distance", columns[0], none=np.inf, may_be_blank=True)
    if aside.faults:
        table.reading.warnings.append(f"The distances are not used. {aside.faults[0]}")
        return {}
    table.take("distance", columns, Evidence.HEADER)
    return {"distance": km}


def _measures(table: Table, rates: Rates) -> list[str]:
    """Which of cost and distance to look for. A cost wins over a distance, and what is declared over what is not."""
    declared = table.declared
    if "cost" in declared.roles:
        has_cost = declared.names_column("cost")
    else:
        is_by_distance = declared.names_column("distance") and rates.cost_per_km is not None
        has_cost = not is_by_distance and bool(headed(table, "cost", table.columns))
    if not has_cost:
        return ["distance"]
    if rates.max_km is not None or "distance" in declared.roles:
        return ["cost", "distance"]
    return ["cost"]


def read_matrix(table: Table, starts: Names, ends: Names, rates: Rates) -> LaneTable:
    is_wide = table.account.layout == "wide"
    down = starts if is_wide else ends
    if table.declared_for(down.noun) == []:
        table = _with_row_names(table, down.noun)
    side, columns, period = _columns(table, *((starts, ends) if is_wide else (ends, starts)))
    margins = [name not in down and is_margin(name) for name in table.body[:, side].words()]
    table = table.without_rows(np.array(margins), f"as no {down.noun}")
    role = _role(table, rates)
    titles = [table.titles[column] for column in columns]

    def what(position: int) -> str:
        return f'the {role} {"to" if is_wide else "from"} "{titles[position % len(titles)]}"'

    numbers = table.numbers(role, columns, none=np.inf, may_be_blank=True, what=what)
    table.warn_of_units(role, table.titles[side])
    _warn_of_loads(table, table.titles[side])
    if table.declared.names_column("units_per_load"):
        key = f"tables.{table.declared.table}.units_per_load"
        raise InputError(f"{table.source} is a matrix, so give {key} as a number, such as 20.")
    left = table.body[:, [side]]
    top = table.header[columns][None]
    is_said = table.declared.layout in ("wide", "tall") or down.noun in table.declared.roles
    is_open = not is_said and table.keys[side] not in (*_roles(table)[starts.noun], "fromto")
    if is_open and sorted(left.words()) == sorted(titles) and not _is_symmetric(numbers, left.words(), titles):
        table.reading.warnings.append(
            f"{table.source}: the same names run both ways, and the {down.noun}s were taken to run down. "
            f"To settle it, add {table.doubt('layout', ['wide', 'tall'])}"
        )
    periods = None if period is None else table.body[:, [period]]
    return LaneTable(
        table, *((left, top) if is_wide else (top, left)), periods, table.body[:, columns], {role: numbers}
    )


def _with_row_names(table: Table, noun: str) -> Table:
    """The rows of a square matrix that has no names down its side are in the order of its header."""
    if len(table.body) != len(table.columns) or not table.account.header_row:
        raise InputError(
            f"tables.{table.declared.table}.{noun} is none, so the rows of {table.source} must be those that its "
            f"header names. It has {count(len(table.body), 'row')} and {count(len(table.columns), 'column')}. "
            "Add a column of names."
        )
    table.reading.notes.append(f"{table.source}: the rows are taken to be in the order of the header.")
    header = table.header[[0, *table.columns]].blanked(np.arange(len(table.columns) + 1) == 0)
    body = table.body[:, [0, *table.columns]]
    body = replace(body, index=np.column_stack([table.header.index, table.body.index]))
    declared = replace(table.declared, roles={**table.declared.roles, noun: ("column of names",)})
    return replace(table, header=header, body=body, letters=("of names", *table.letters), declared=declared)


def is_margin(text: str) -> bool:
    return headers.is_total(text) or headers.header_key(text) in _MARGINS


def _columns(table: Table, down: Names, across: Names) -> tuple[int, list[int], int | None]:
    """The column that names the rows, those of the numbers, and that of the period."""
    stated = table.resolve("columns", table.declared.columns)
    named = stated or [column for column in table.columns if table.titles[column] in across]
    if 0 in named and not stated and table.body[0].text(0) in down and not _lacks_row_names(table, named):
        named.remove(0)  # The corner may say anything.
    if len(named) == len(table.columns):
        message = f"{table.place}: no column names the {down.noun}s. Add one at the left."
        if len(table.body) == len(table.columns):
            message += f" If the rows are in the order of the header, add {table.doubt(down.noun, [NONE])}"
        raise InputError(message)
    found = find_roles(table, [down.noun, "period"], {down.noun: down}, set(named), is_matrix=True)
    side = found[down.noun]
    spare = [column for column in spare_columns(table, [*named, *found.values()]) if column > side]
    columns = stated or sorted(named + [column for column in spare if _should_be_named(table, column)])
    if not columns:
        start, end, *_ = _roles(table)
        raise InputError(f"{table.source} must have the columns {start}, {end} and cost, or one per {across.noun}.")
    evidence = Evidence.NAMES if named else Evidence.GUESS
    table.take(VALUES, columns, Evidence.DECLARED if stated else evidence)
    return side, columns, found.get("period")


def _lacks_row_names(table: Table, named: list[int]) -> bool:
    """Whether it is a square of numbers under names. Its first cell may look like a name, if those are numbers."""
    is_square = len(named) == len(table.columns) == len(table.body)
    return is_square and table.holds_numbers(0) and set(table.body[:, 0].words()) != set(table.titles)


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
    stems = [] if ", sheet " in table.source else [PurePath(file).stem for file in account.files]
    names = [" ".join(account.sheets), " ".join(stems), table.titles[0]]
    if not _DISTANCE.search(" ".join(headers.header_words(" ".join(names)))):
        return "cost"
    if rates.cost_per_km is None:
        table.reading.warnings.append(
            f"{table.source} seems to hold distances, and they are taken as the costs per unit. Give {rates.key}."
        )
        return "cost"
    table.warn_of_units("distance", " ".join(names[:2]).strip())
    return "distance"
