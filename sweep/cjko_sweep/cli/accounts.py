"""How one table was read, in words."""

from collections.abc import Iterator
from textwrap import indent

import numpy as np

from cjko.errors import amount, count, listing
from cjko.files.cells.grid import ROWS_A_PART
from cjko.files.tables.account import VALUES, Account, Total
from cjko.files.tables.table_set import TableSet
from cjko.files.values.headers import LISTS
from cjko.model.instance import Ints
from cjko_sweep.cli.terminal import table

_LAYOUTS = {"long": "long", "wide": "wide ({} across)", "tall": "tall ({} down)"}
_MOST_COLUMNS = 200
_MOST_RUNS = 30


def account_lines(title: str, account: Account, table_set: TableSet) -> Iterator[str]:
    facts = [f"{title}: {account.source}"]
    if len(account.sheets) == 1 and account.sheets[0] not in account.source.partition(", sheet ")[2]:
        facts.append(f'sheet "{account.sheets[0]}"')
    if account.header_row is None:
        yield f"{facts[0]}, which could not be read"
        return
    facts.append(f"header in row {account.header_row}" if account.header_row else "no header")
    facts.append(count(account.rows, "row"))
    if account.layout:
        facts.append(_layout(account))
    yield ", ".join(facts)
    if account.roles:
        header = ["role", "column", "evidence", "total", "least", "most"]
        yield indent(table(header, _role_rows(account, table_set), left=(0, 1, 2)), "  ")
    for reason, headers in _columns_left_out(account, table_set).items():
        quoted = listing([f'"{header}"' for header in headers], _MOST_COLUMNS)
        yield f"  Left out, {reason}: {'column' if len(headers) == 1 else 'columns'} {quoted}."
    for reason, rows in account.rows_left_out:
        for part in np.unique(rows // ROWS_A_PART):
            where = f" of {account.parts[part]}" if account.parts else ""
            yield f"  Left out, {reason}: {_row_numbers(rows[rows // ROWS_A_PART == part] % ROWS_A_PART)}{where}."


def _layout(account: Account) -> str:
    if account.table in LISTS:
        return "names across"
    return _LAYOUTS[account.layout or "long"].format("sites" if account.table == "inbound" else "customers")


def _role_rows(account: Account, table_set: TableSet) -> Iterator[list[str]]:
    scale = table_set.declared[account.table].scale
    for role, (headers, evidence) in account.ordered_roles:
        if role == VALUES:
            role = next(iter(account.totals), "numbers")
        column = ", ".join(headers) if len(headers) <= 4 else f"{headers[0]} … {headers[-1]} ({len(headers):,} columns)"
        factor = f" × {scale[role]:,.10g}" if role in scale else ""
        yield [role, column + factor, evidence, *_figures(account.totals.get(role))]


def _figures(total: Total | None) -> list[str]:
    if total:
        return [amount(figure) for figure in (total.sum, total.least, total.most)]
    return ["", "", ""]


def _columns_left_out(account: Account, table_set: TableSet) -> dict[str, list[str]]:
    """By the reason. A column that another table of the same file uses is not left out."""
    others = [other for other in table_set.accounts.values() if other.source == account.source]
    used = {header for other in others for header in other.used}
    by_reason: dict[str, list[str]] = {}
    for header in account.headers:
        if header not in used:
            by_reason.setdefault(account.columns_left_out.get(header, "without a role"), []).append(header)
    return by_reason


def _row_numbers(rows: Ints) -> str:
    """Such as "5 rows (2, 7 to 10)"."""
    if len(rows) == 1:
        return f"row {rows[0]}"
    ends = np.flatnonzero(np.diff(rows) != 1)
    firsts = rows[np.append(0, ends + 1)]
    lasts = rows[np.append(ends, -1)]
    runs = zip(firsts[:_MOST_RUNS], lasts, strict=False)
    shown = ", ".join(str(first) if first == last else f"{first} to {last}" for first, last in runs)
    return f"{len(rows):,} rows ({shown}{', …' if len(firsts) > _MOST_RUNS else ''})"
