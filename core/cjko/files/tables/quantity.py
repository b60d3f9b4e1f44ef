"""Which column of long demand holds the quantity."""

from cjko.errors import InputError
from cjko.files.tables.account import Evidence
from cjko.files.tables.roles import absence_error, rivals_error
from cjko.files.tables.table import Table
from cjko.files.values import headers
from cjko.files.values.numbers import is_money

_UNITS = {"units", "unit", "qty", "pcs", "pieces", "cases", "pallets", "kg", "t", "tons", "tonnes", "litres"}


def find_quantity(table: Table, spare: list[int]) -> int:
    """The declared column, or else the one with the surest known header. `spare` are those without another role."""
    declared = table.declared_for("demand")
    if declared == []:
        raise InputError(f"{table.source} needs a column demand, so it cannot be declared as none.")
    column, evidence = (declared[0], Evidence.DECLARED) if declared else _by_header(table, spare)
    table.take("demand", [column], evidence)
    return column


def sure_quantities(table: Table, columns: list[int]) -> list[int]:
    """Of the columns with a known header that cannot mean money, those with the surest."""
    for names in headers.QUANTITIES:
        sure = [column for column in columns if table.keys[column] in names and not _may_be_money(table, column)]
        if sure:
            return sure
    return []


def _by_header(table: Table, spare: list[int]) -> tuple[int, Evidence]:
    sure = sure_quantities(table, spare)
    if len(sure) > 1:
        raise rivals_error(table, "demand", sure)
    if sure:
        return sure[0], Evidence.HEADER
    doubtful = [column for column in spare if table.keys[column] in headers.DEMAND["demand"]]
    numbers = [column for column in spare if column not in doubtful and table.holds_numbers(column)]
    candidates = [column for column in numbers if _could_be_quantity(table, column)]
    if not doubtful:
        raise _no_evidence(table, candidates or numbers)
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


def _no_evidence(table: Table, candidates: list[int]) -> InputError:
    error = absence_error(table, "demand", candidates)
    if len(candidates) < 2 or "date" in table.account.roles or table.declared.table != "demand":
        return error
    return InputError(f"{error}\n    If each is a scenario, add {table.doubt('columns', [table.spans(candidates)])}")


def _could_be_quantity(table: Table, column: int) -> bool:
    title = table.titles[column]
    return bool(table.keys[column]) and not headers.is_identifier(title) and not headers.is_other_measure(title)


def _may_be_money(table: Table, column: int) -> bool:
    if table.keys[column] == "demand":
        return False
    is_vague = table.keys[column] in headers.UNITS_OR_MONEY and not _UNITS & {
        *headers.header_words(table.titles[column])
    }
    return is_vague or _shows_money(table, column)


def _shows_money(table: Table, column: int) -> bool:
    return is_money([table.titles[column], *table.sample(column).words()])
