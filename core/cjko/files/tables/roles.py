"""Which column has which role: the one that was declared, else one with a known header, else one that its names show.

What these leave in doubt is refused, with the candidates and the line that would settle it.
"""

import re
from collections.abc import Container, Iterable, Mapping, Sequence

import numpy as np

from cjko.errors import InputError, gathering, suggest
from cjko.files.names import Names
from cjko.files.tables.account import Evidence
from cjko.files.tables.declaration import NONE
from cjko.files.tables.naming import NAMING_COLUMNS, known_share
from cjko.files.tables.table import Table
from cjko.files.values import headers
from cjko.files.values.currencies import is_money
from cjko.files.values.numbers import readings
from cjko.files.values.units import is_per_load, time_in, without_unit

Found = dict[str, int]  # The column of each role.
Choice = tuple[int, Evidence]

_NEAR_HEADER = 0.8
_MOST = 0.5  # The share of a column's names that must be known, for them to show its role.

_WITH_UNITS = ("opening_cost", "capacity", "storage_cost", "cost")
_UNITS = {"units", "unit", "qty", "pcs", "pieces", "cases", "pallets", "kg", "t", "tons", "tonnes", "litres"}


def find_roles(
    table: Table,
    roles: Iterable[str],
    known: Mapping[str, Container[str]],
    taken: Container[int] = (),
    is_matrix: bool = False,
) -> Found:
    """The columns of these roles. Only those in `known` must be there.

    Args:
        known: For each role that names sites or customers, the names that other tables use.
        taken: Columns that are no candidates.
        is_matrix: Its first column names the rows, if nothing shows that another does.
    """
    found: Found = {}
    guessed = []
    with gathering() as faults:
        for role in roles:
            with faults.noted():
                declared = table.declared_for(role)
                if declared is None:
                    guessed.append(role)
                elif declared:
                    found[role] = declared[0]
                    table.take(role, declared[:1], Evidence.DECLARED)
                elif role in known:
                    raise InputError(f"{table.source} needs a column {role}, so it cannot be declared as none.")
        for role in sorted(guessed, key=lambda role: role in known):  # Names are sought among the columns that remain.
            with faults.noted():
                free = [column for column in table.columns if column not in found.values() and column not in taken]
                if role in known:
                    choice: Choice | None = _naming(table, role, free, known[role], is_matrix)
                else:
                    choice = _by_header(table, role, free)
                if choice:
                    found[role] = choice[0]
                    table.take(role, [choice[0]], choice[1])
    return found


def headed(table: Table, role: str, columns: Iterable[int]) -> list[int]:
    """Those of the columns that have one of the role's known headers, the best first."""
    synonyms = headers.ROLES[table.account.table][role]
    columns = list(columns)
    matching = [column for column in columns if table.keys[column] in synonyms]
    if not matching and role in _WITH_UNITS:
        return _with_a_unit(table, role, columns[:NAMING_COLUMNS])
    return sorted(matching, key=lambda column: synonyms.index(table.keys[column]))


def _with_a_unit(table: Table, role: str, columns: Sequence[int]) -> list[int]:
    """Those whose header is a known one but for its unit, as in "Annual fixed cost" or "Rate per truck"."""
    synonyms = [*headers.ROLES[table.account.table][role], *headers.WITH_A_UNIT.get(role, ())]
    states_unit = is_per_load if role == "cost" else time_in
    stating = [column for column in columns if states_unit(table.titles[column])]
    return [column for column in stating if headers.header_key(without_unit(table.titles[column])) in synonyms]


def rivals_error(table: Table, role: str, columns: Sequence[int]) -> InputError:
    lines = table.doubt(role, [table.labels[column] for column in columns])
    return InputError(f"{table.place}: the columns {table.quoted(columns)} could each be {role}. Say which: {lines}")


def absence_error(table: Table, role: str, candidates: Sequence[int]) -> InputError:
    message = f"{table.place}: there is no column {role}."
    if not candidates:
        table.doubt(role, table.labels)
        return InputError(f"{message} The header has {table.quoted(table.columns, 12)}.")
    lines = table.doubt(role, [table.labels[column] for column in candidates])
    which = "If so, add" if len(candidates) == 1 else "Say which, as in"
    return InputError(f"{message} It could be {table.quoted(candidates)}. {which} {lines}")


def _by_header(table: Table, role: str, free: list[int]) -> Choice | None:
    columns = headed(table, role, free)
    keys = [table.keys[column] for column in columns]
    if len(keys) > 1 and (keys[0] == keys[1] or keys[0] != role.replace("_", "")):
        raise rivals_error(table, role, columns)
    return (columns[0], Evidence.HEADER) if columns else None


def _naming(table: Table, role: str, free: list[int], known: Container[str], is_matrix: bool) -> Choice:
    """Of an id and a name, the one that the other tables use."""
    with_header = headed(table, role, free)
    if len(with_header) > 1 and table.keys[with_header[0]] == table.keys[with_header[1]]:
        shares = [known_share(table, column, known) for column in with_header[:2]]
        if shares[0] == shares[1]:
            raise rivals_error(table, role, with_header)
    if not with_header and 0 in free and not table.keys[0] and table.account.header_row:
        with_header = [0]
    others = [column for column in free if column not in with_header]
    wordy = [column for column in others if table.holds_words(column) or (column == 0 and not table.keys[0])]
    if len(with_header) == 1 and not wordy:
        return with_header[0], Evidence.HEADER

    shares = [known_share(table, column, known) for column in with_header]
    if any(shares):
        used = [column for column, share in zip(with_header, shares, strict=True) if share >= _MOST * max(shares)]
        if isinstance(known, Names):
            _warn_of_rivals(table, role, used)
        return used[0], Evidence.HEADER
    shown = by_names(table, wordy, known) or ([] if with_header else by_names(table, others, known))
    shown = [column for column in shown if table.keys[column] not in headers.COUNTERS] or shown
    if len(shown) > 1:
        raise rivals_error(table, role, shown)
    if shown:
        if with_header or shown != [0]:
            table.reading.warnings.append(f"{table.source}: took {table.quoted(shown)} as {role}, by the names in it.")
        return shown[0], Evidence.NAMES
    if with_header:
        return with_header[0], Evidence.HEADER
    if is_matrix and 0 in free:
        return 0, Evidence.GUESS
    raise absence_error(table, role, wordy or others)


def _warn_of_rivals(table: Table, role: str, columns: list[int]) -> None:
    """Sold-to and ship-to may both hold known names. An id and its name do too, but they group the rows alike."""
    if len(columns) < 2:
        return
    (names, codes), (rivals, rival_codes) = (table.body[:, column].distinct() for column in columns[:2])
    if len(np.unique(codes * len(rivals) + rival_codes)) > max(len(names), len(rivals)):
        say_guess(table, role, columns)


def say_guess(table: Table, role: str, columns: Sequence[int]) -> None:
    """The first of the columns was taken."""
    lines = table.doubt(role, [table.labels[column] for column in columns])
    table.reading.warnings.append(
        f"{table.source}: took {table.quoted(columns[:1])} as {role}, and not {table.quoted(columns[1:])}. "
        f"To settle it, add {lines}"
    )


def by_names(table: Table, columns: Sequence[int], known: Container[str]) -> list[int]:
    """Those of the columns that hold the greatest share of known names, if that is most."""
    shares = [known_share(table, column, known) for column in columns]
    best = max([*shares, _MOST])
    return [column for column, share in zip(columns, shares, strict=True) if share == best]


def spare_columns(table: Table, used: Iterable[int]) -> list[int]:
    """The columns that have no role in this table, and are declared for no other."""
    taken = set(used)
    return [column for column in table.columns if column not in taken and not table.is_claimed(column)]


def refuse_near_misses(table: Table, found: Found, roles: Iterable[str]) -> None:
    """A header that nearly is that of an absent role is a slip, and so is a column of numbers without a header."""
    absent = [role for role in roles if role not in found and role not in table.declared.roles]
    with gathering() as faults:
        for column in spare_columns(table, found.values()):
            for role in absent:
                if _is_near(table, column, role):
                    lines = table.doubt(
                        role, [*table.account.doubts.get(role, [NONE])[:-1], table.labels[column], NONE]
                    )
                    faults.append(
                        f'{table.place}: the column "{table.labels[column]}" is not known. Did you mean "{role}"? '
                        f"To settle it, add {lines}"
                    )
            if column > min(found.values()):
                with faults.noted():
                    refuse_numbers_without_header(table, column)


def _is_near(table: Table, column: int, role: str) -> bool:
    title = table.titles[column]
    if suggest(title.replace(" ", "_"), [role], _NEAR_HEADER):
        return True
    words = " ".join(headers.header_words(title))
    return role in headers.HINTS and bool(re.search(headers.HINTS[role], words)) and table.holds_numbers(column)


def refuse_numbers_without_header(table: Table, column: int) -> None:
    """In a text file they come from a cell that holds the delimiter, and has pushed its neighbours along."""
    if table.titles[column] or table.declared.header_row is not None:
        return
    cells = table.body[:, column]
    for position in np.flatnonzero(readings(cells).numeric)[:1]:
        fault = f'{cells.place(position)}: "{cells.text(position)}" stands in a column without a header.'
        if cells.delimiter is None:
            raise InputError(f"{fault} Give it one, or keep to the table with {_range_before(table, column)}")
        raise InputError(
            f"{fault} Put quotes around a number or name that holds the delimiter. If the header is as it should be, "
            f"add {table.doubt('header_row', [table.account.header_row])}"
        )


def _range_before(table: Table, column: int) -> str:
    return table.doubt("range", [f"{table.letters[0]}:{table.letters[max(column - 1, 0)]}"])


def find_quantity(table: Table, spare: list[int]) -> int:
    """The declared column, or else the one with the surest known header. `spare` are those without another role."""
    declared = table.declared_for("demand")
    if declared == []:
        raise InputError(f"{table.source} needs a column demand, so it cannot be declared as none.")
    column, evidence = (declared[0], Evidence.DECLARED) if declared else _quantity_by_header(table, spare)
    table.take("demand", [column], evidence)
    return column


def sure_quantities(table: Table, columns: list[int]) -> list[int]:
    """Of the columns with a known header that cannot mean money, those with the surest."""
    for names in headers.QUANTITIES:
        sure = [column for column in columns if table.keys[column] in names and not _may_be_money(table, column)]
        if sure:
            return sure
    return []


def _quantity_by_header(table: Table, spare: list[int]) -> tuple[int, Evidence]:
    sure = sure_quantities(table, spare)
    if len(sure) > 1:
        raise rivals_error(table, "demand", sure)
    if sure:
        return sure[0], Evidence.HEADER
    timed = _with_a_unit(table, "demand", spare)
    if len(timed) == 1 and table.keys[timed[0]] not in headers.DEMAND["demand"] and _is_plain_rate(table, timed[0]):
        return timed[0], Evidence.HEADER
    doubtful = [column for column in spare if table.keys[column] in headers.DEMAND["demand"]]
    numbers = [column for column in spare if column not in doubtful and table.holds_numbers(column)]
    candidates = [column for column in numbers if _could_be_quantity(table, column)]
    if not doubtful:
        raise _no_evidence(table, candidates or [column for column in numbers if is_amount(table, column)])
    if candidates or len(doubtful) > 1:
        rivals = [*candidates, *doubtful[1:]]
        money = table.quoted(doubtful[:1])
        holds = "holds" if _shows_money(table, doubtful[0]) else "may hold"
        lines = table.doubt("demand", [table.labels[column] for column in (*candidates, *doubtful)])
        raise InputError(
            f"{table.place}: {money} {holds} money, and {table.quoted(rivals)} holds numbers too. "
            f"Say which is the demand: {lines}"
        )
    line = table.doubt("demand", [table.labels[doubtful[0]]])
    table.reading.warnings.append(
        f"{table.source}: took {table.quoted(doubtful)} as demand, though it may hold money. "
        f"If the capacities are in the same unit, add {line}"
    )
    return doubtful[0], Evidence.GUESS


def _is_plain_rate(table: Table, column: int) -> bool:
    """Whether a header such as "Units per week" cannot mean money."""
    key = headers.header_key(without_unit(table.titles[column]))
    return key not in headers.UNITS_OR_MONEY and not _shows_money(table, column)


def is_amount(table: Table, column: int) -> bool:
    """Whether its numbers measure something. Those of coordinates, postcodes and dates do not."""
    title = table.titles[column]
    is_label = headers.is_identifier(title) or headers.is_coordinate(title) or table.keys[column] in headers.TIMES
    is_on_a_plane = table.keys[column] in ("x", "y") and {"x", "y"} <= set(table.keys)
    return not is_label and not is_on_a_plane and table.holds_numbers(column)


def _no_evidence(table: Table, candidates: list[int]) -> InputError:
    if not candidates:
        return InputError(
            f"{table.place}: there is no column demand, and none that could be it. "
            f"The header has {table.quoted(table.columns, 12)}. Add a column of quantities."
        )
    error = absence_error(table, "demand", candidates)
    if len(candidates) < 2 or "date" in table.account.roles or table.declared.table != "demand":
        return error
    return InputError(f"{error}\n    If each is a scenario, add {table.doubt('columns', [table.spans(candidates)])}")


def _could_be_quantity(table: Table, column: int) -> bool:
    return bool(table.keys[column]) and is_amount(table, column) and not headers.is_other_measure(table.titles[column])


def _may_be_money(table: Table, column: int) -> bool:
    if table.keys[column] == "demand":
        return False
    is_vague = table.keys[column] in headers.UNITS_OR_MONEY and not _UNITS & {
        *headers.header_words(table.titles[column])
    }
    return is_vague or _shows_money(table, column)


def _shows_money(table: Table, column: int) -> bool:
    return is_money([table.titles[column], *table.sample(column).words()])
