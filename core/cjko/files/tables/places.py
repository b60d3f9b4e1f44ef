"""The tables `sites`, `suppliers` and `customers`."""

import difflib
import re
from collections.abc import Container, Sequence
from typing import Any, NamedTuple
from unicodedata import normalize

import numpy as np

from cjko.errors import InputError, listing, suggest
from cjko.files.cells.grid import Grid
from cjko.files.names import Names, name_key, tidy
from cjko.files.tables.account import Evidence
from cjko.files.tables.declaration import NONE
from cjko.files.tables.naming import NOWHERE, known_share, name_column, refuse_repeats, without_copies
from cjko.files.tables.roles import Found, find_roles, headed, is_amount, refuse_near_misses, spare_columns
from cjko.files.tables.row_filters import rows_that_count
from cjko.files.tables.table import Table
from cjko.files.values import headers
from cjko.files.values.numbers import degrees
from cjko.model.instance import LARGEST_NUMBER, Floats, Ints
from cjko.model.openings import sized_name
from cjko.settings.checks import MOST_PERIODS


class Amount(NamedTuple):
    """A column of numbers that a table may lack."""

    none: float  # The value without it.
    meaning: str = ""  # What that means, if the user must be told. Such a column may have no blanks.


SITE_AMOUNTS = {
    "opening_cost": Amount(0.0, "every site is free to open"),
    "capacity": Amount(LARGEST_NUMBER, "every site has unlimited capacity"),
    "storage_cost": Amount(0.0),
    "handling_cost": Amount(0.0),
    "investment": Amount(0.0),
    "closing_cost": Amount(0.0),
}
# Most suppliers have no opening cost and no limit, so their absence needs no warning.
SUPPLIER_AMOUNTS = {role: Amount(amount.none) for role, amount in SITE_AMOUNTS.items()} | {"unit_cost": Amount(0.0)}

_STATUS = {
    **dict.fromkeys(["", "candidate", "optional", "free", "auto", "new", "potential", "proposed"], ""),
    **dict.fromkeys(
        ["existing", "exists", "current", "in use", "operating", "existing site", "open today"], "existing"
    ),
    **dict.fromkeys(["open", "opened", "forced open", "force open", "must open"], "open"),
    **dict.fromkeys(["closed", "close", "forced closed", "force closed", "barred"], "closed"),
}
# The answers under a header such as "Existing".
_EXISTS = {
    **dict.fromkeys(["", "no", "n", "false", "0"], ""),
    **dict.fromkeys(["yes", "y", "true", "1", "x"], "existing"),
}
_ASKS_IF_EXISTING = re.compile(r"(is|already)?(existing|exists|current|opentoday)(site|facility|warehouse|depot|dc)?")
_SELDOM = ("investment", "closing_cost")  # A header that is merely near one of these is no slip.


class Sites(NamedTuple):
    """The table `sites` or `suppliers`, as it was read.

    A site has one option, or one for each of its sizes. The instance has a row for each option.
    """

    names: Names
    periods: list[int]  # As the table numbers them, which may be by year.
    coordinates: Floats | None  # By site
    site: Ints  # Of each option
    sizes: tuple[str, ...]
    arrays: dict[str, Any]  # Each of SITE_AMOUNTS or SUPPLIER_AMOUNTS, by option and period.
    status: tuple[str, ...]
    table: Table
    titles: dict[str, str]  # The header of each of the arrays that has a column.


class Customers(NamedTuple):
    """The table `customers`, as it was read: names, shortage penalties and coordinates."""

    names: Names
    penalty: Floats
    coordinates: Floats | None


class Listing(NamedTuple):
    """A table whose rows are places or products: `names[place[row]]` is the name in a row."""

    table: Table
    found: Found
    names: Names
    place: Ints


def read_sites(table: Table, mentioned: Container[str], periods: int | None, stages: Sequence[int] = ()) -> Sites:
    """`mentioned` holds the names that the lanes use. Sites without periods get the forecast's `stages`."""
    table, found, names, site = read_listing(table, mentioned)
    kinds = SITE_AMOUNTS if names.noun == "site" else SUPPLIER_AMOUNTS
    amounts = {role: _amounts(table, found, role, amount) for role, amount in kinds.items()}
    coordinates = _coordinates(table, found)
    option, owner, sizes = _options(table, found, site)
    labels = [sized_name(names.names[j], size) for j, size in zip(owner, sizes, strict=True)]
    numbers, rows = _rows_by_period(table, found, labels, option)
    if len(numbers) == 1 and (periods or stages):
        numbers = list(range(1, periods + 1) if periods else stages)
        rows = np.repeat(rows, len(numbers), axis=1)
    elif periods and periods != len(numbers):
        raise InputError(f"periods is {periods}, but {table.source} has {len(numbers)} periods. Leave periods out.")
    if numbers[-1] != len(numbers):
        table.reading.notes.append(f"The periods {listing(numbers)} are numbered from 1 in plans.")
    column = found.get("status", _column_of_existing(table, found))
    status = ("",) * len(owner) if column is None else _status(table, column, rows, labels)
    if coordinates is not None:
        by_row = coordinates
        coordinates = np.full((len(names), 2), np.nan)
        np.fmax.at(coordinates, site, by_row)
    arrays = {role: values[rows] for role, values in amounts.items()}
    titles = {role: table.titles[found[role]] for role in kinds if role in found}
    return Sites(names, numbers, coordinates, owner, tuple(sizes) if any(sizes) else (), arrays, status, table, titles)


def _column_of_existing(table: Table, found: Found) -> int | None:
    """A column of yes and no stands in for the status, where a one-off cost depends on it."""
    if "status" in found or "status" in table.declared.roles or not found.keys() & set(_SELDOM):
        return None
    for column in spare_columns(table, found.values()):
        if _ASKS_IF_EXISTING.fullmatch(table.keys[column]):
            table.take("status", [column], Evidence.HEADER)
            return column
    return None


def _options(table: Table, found: Found, site: Ints) -> tuple[Ints, Ints, list[str]]:
    """The option of each row, and the site and the size of each option.

    Where no site is listed twice for a period, a column called size only describes them, as by their floor space.
    """
    period = period_numbers(table.body[:, found["period"]]) if "period" in found else np.zeros(len(site), np.int64)
    is_repeated = len(np.unique(np.column_stack([site, period]), axis=0)) < len(site)
    if "size" not in found or not (is_repeated or "size" in table.declared.roles):
        table.account.roles.pop("size", None)
        sites = int(site.max(initial=-1)) + 1
        return site, np.arange(sites), [""] * sites
    words = table.body[:, found["size"]].words()
    first_rows: dict[tuple[int, str], int] = {}
    for row, word in enumerate(words):
        first_rows.setdefault((site[row], name_key(word)), row)
    numbers = {key: number for number, key in enumerate(first_rows)}
    option = np.array([numbers[site[row], name_key(word)] for row, word in enumerate(words)])
    return option, site[list(first_rows.values())], [tidy(words[row]) for row in first_rows.values()]


def read_customers(table: Table, mentioned: Container[str]) -> Customers:
    """`mentioned` holds the names that the demand uses."""
    listed = read_listing(table, mentioned)
    table, found, names, _ = listed
    firsts = only_rows(listed)
    penalty = _amounts(table, found, "shortage_penalty", Amount(0.0))
    coordinates = _coordinates(table, found)
    return Customers(names, penalty[firsts], None if coordinates is None else coordinates[firsts])


def only_rows(listed: Listing) -> Ints:
    """The row of each name. A second one is a fault."""
    table, found, names, place = listed
    cells = table.body[:, found[names.noun]]
    refuse_repeats(place, cells, lambda row: f'{names.noun} "{names.names[place[row]]}"', _advice(table), table.reading)
    return np.unique(place, return_index=True)[1]


def period_numbers(cells: Grid) -> Ints:
    texts, codes = cells.distinct()
    matches = [re.fullmatch(r"(?:[^\W\d]+ ?)?(\d{1,9})(?:[.,]0+)?", text) for text in texts]
    if None in matches:
        position = int((codes == matches.index(None)).argmax())
        raise InputError(f'{cells.place(position)}: period is "{cells.text(position)}". Give a number, such as 1.')
    return np.array([int(match[1]) for match in matches if match], dtype=np.int64)[codes]


def read_listing(whole: Table, mentioned: Container[str]) -> Listing:
    """`mentioned` holds the names that other tables use, which tell an id from a name."""
    noun = headers.LISTS[whole.account.table]
    table = rows_that_count(whole)
    table.account.layout = "wide" if table.declared.layout == "wide" else None
    if table.account.layout:
        whole = table = table.transposed()
        table.account.headers = table.labels
    roles = headers.ROLES[table.account.table]
    found = find_roles(table, roles, {noun: mentioned})
    refuse_near_misses(table, found, [role for role in roles if role not in _SELDOM])
    spellings = [*headed(table, noun, table.columns), *([] if table.keys[0] else [0])]
    spellings = [column for column in spellings if column not in found.values()]
    if noun not in table.declared.roles and "period" not in found:
        found[noun], *spellings = _most_telling(table, noun, [found[noun], *spellings], mentioned)
    table = without_copies(table, list(found.values()))
    names, place = name_column(table.body[:, found[noun]], noun, table.reading)
    table = table.without_rows(place == NOWHERE, "without a name")
    place = place[place != NOWHERE]
    aliases = {table.labels[column]: _spelled(table.body[:, column], place) for column in spellings}
    aliases = {header: spelled for header, spelled in aliases.items() if spelled}
    table.account.columns_left_out |= dict.fromkeys(aliases, f"though other tables may name the {noun}s by it")
    columns = [column for column in (found[noun], *spellings) if table.declared.where]
    left_out = [text for column in columns for text in whole.body[:, column].distinct()[0]]
    return Listing(table, found, Names(noun, names, table.source, aliases, left_out), place)


def _most_telling(table: Table, noun: str, columns: list[int], mentioned: Container[str]) -> list[int]:
    """The columns with an id first, if two places share a name and the other tables have the id too."""
    if len(columns) == 1 or table.shares_file or len(table.body[:, columns[0]].distinct()[0]) == len(table.body):
        return columns
    for column in columns[1:]:
        is_used = known_share(table, column, mentioned) >= known_share(table, columns[0], mentioned)
        if is_used and len(table.body[:, column].distinct()[0]) == len(table.body):
            table.take(noun, [column], table.account.roles[noun].evidence)
            return [column, *(other for other in columns if other != column)]
    return columns


def _spelled(cells: Grid, place: Ints) -> list[str]:
    """The text of each place in this column, or nothing unless each has one of its own."""
    spelled = cells[np.unique(place, return_index=True)[1]].words()
    is_distinct = len({name_key(text) for text in spelled} - {""}) == len(spelled) == len(cells.distinct()[0])
    return [tidy(text) for text in spelled] if is_distinct else []


def _advice(table: Table) -> str:
    return f"Keep one, or choose among the rows with tables.{table.declared.table}.where."


def _rows_by_period(table: Table, found: Found, names: list[str], site: Ints) -> tuple[list[int], Ints]:
    """The periods' numbers, and the row of each site, or size of a site, in each period."""
    stated = period_numbers(table.body[:, found["period"]]) if "period" in found else np.ones(len(site), np.int64)
    numbers, period = np.unique(stated, return_inverse=True)
    if len(numbers) > MOST_PERIODS:
        raise InputError(f"{table.source} has {len(numbers):,} periods, and the limit is {MOST_PERIODS}.")
    when = [f" in period {number}" if "period" in found else "" for number in numbers]

    noun = headers.LISTS[table.account.table]

    def describe(row: int) -> str:
        return f'{noun} "{names[site[row]]}"{when[period[row]]}'

    refuse_repeats(site * len(numbers) + period, table.body[:, found[noun]], describe, _advice(table), table.reading)
    rows = np.full((len(names), len(numbers)), NOWHERE)
    rows[site, period] = np.arange(len(site))
    for j, t in np.argwhere(rows == NOWHERE)[:1]:
        table.reading.faults.append(
            f'{table.source} has no row for {noun} "{names[j]}"{when[t]}. Give one per {noun} and period. '
            f"If {table.quoted([found['period']])} holds no periods of the plan, add {table.doubt('period', [NONE])}"
        )
    return numbers.tolist(), rows


def _amounts(table: Table, found: Found, role: str, amount: Amount) -> Floats:
    if role not in found:
        if amount.meaning and not (role == "opening_cost" and "investment" in found):
            _say_absent(table, found, role, amount.meaning)
        return np.full(len(table.body), amount.none)
    blanks = int(table.body[:, found[role]].blank.sum())
    if blanks and not amount.meaning:
        taken = "no limit" if amount.none else "0"
        table.reading.notes.append(f"{table.source}: {role} is blank in {blanks:,} of the rows, and taken as {taken}.")
    return table.numbers(role, found[role], none=amount.none, may_be_blank=not amount.meaning)


def _say_absent(table: Table, found: Found, role: str, meaning: str) -> None:
    message = f"{table.source} has no column {role}, so {meaning}."
    if role in table.declared.roles:
        table.reading.notes.append(message)
        return
    candidates = [column for column in spare_columns(table, found.values()) if is_amount(table, column)]
    if candidates:
        lines = table.doubt(role, [*(table.labels[column] for column in candidates), NONE])
        message += f" It could be {table.quoted(candidates)}. To settle it, add {lines}"
    table.reading.warnings.append(message)


def _status(table: Table, column: int, rows: Ints, names: list[str]) -> tuple[str, ...]:
    cells = table.body[:, column]
    faults = table.reading.faults
    words = [name_key(normalize("NFKC", word)).replace("_", " ").removesuffix(".") for word in cells.words()]
    meanings = _STATUS | (_EXISTS if _ASKS_IF_EXISTING.fullmatch(table.keys[column]) else {})
    for word in list(dict.fromkeys(word for word in words if word not in meanings))[: table.reading.cells_named]:
        hint = suggest(word, ["open", "closed", "existing"])
        faults.append(
            f'{cells.place(words.index(word))}: status is "{word}". Give open, closed, existing or nothing.'
            f"{hint} To pass the column over, add {table.doubt('status', [NONE])}"
        )
    stated = [{meanings.get(words[row], "") for row in site_rows} - {""} for site_rows in rows]
    for name, site_rows, status in zip(names, rows, stated, strict=True):
        if len(status) > 1:
            both = " and ".join(sorted(status, reverse=True)[:2])
            noun = headers.LISTS[table.account.table]
            faults.append(f'{cells.place(site_rows[0])}: {noun} "{name}" is both {both}. Give it one status.')
    return tuple(max(status, default="") for status in stated)


def _coordinates(table: Table, found: Found) -> Floats | None:
    if "lat" not in found and "lon" not in found:
        return None
    for role, other in [("lat", "lon"), ("lon", "lat")]:
        if role not in found:
            spare = [table.labels[n] for n in spare_columns(table, found.values()) if table.holds_numbers(n)]
            spare = difflib.get_close_matches(headers.SITES[role][1], spare, len(spare) or 1, cutoff=0)
            way_out = table.doubt(role, spare) if spare else table.doubt(other, [NONE])
            table.reading.faults.append(
                f"{table.source} has only one of the columns lat and lon. Give both or neither, as in {way_out}"
            )
            return None
    return np.column_stack(
        [
            degrees(table.cells(found[role])[0], role, limit, table.reading, table.declared.scale.get(role, 1.0))
            for role, limit in [("lat", 90), ("lon", 360)]
        ]
    )
