"""The table inside a grid: below its title, and without empty rows, totals, counters and footnotes."""

import re
from collections.abc import Callable, Container
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from cjko.errors import InputError, listing
from cjko.files.cells.grid import Grid, Reading, column_letters
from cjko.files.names import name_key, tidy
from cjko.files.tables.account import Account
from cjko.files.tables.blocks import column_groups, next_block
from cjko.files.tables.declaration import Declaration
from cjko.files.tables.table import Table
from cjko.files.values import headers
from cjko.files.values.numbers import readings
from cjko.model.instance import Flags, Ints

_TITLE_ROWS = 30
_CODE_FENCE = "```"  # It comes along with a table that is copied from a chat.
_CELLS_CHECKED = 50  # Of a row that may be the header, or hold totals.
_TOTAL_TOLERANCE = 2e-3  # Totals are rounded, and so are their parts.


class NoRowsError(InputError):
    """A table has its header and nothing else."""


def find_table(grid: Grid, declared: Declaration, account: Account, names: Container[str], reading: Reading) -> Table:
    """`names` are the sites and customers known so far, which a header may list."""
    table = rows_of_table(grid, declared, account, names, reading)
    synonyms = _synonyms(account.table)
    account.headers = table.labels
    account.rows = len(table.body)
    kept = {column for header in declared.headers for column in table.find(header)}
    if len(table.columns) > 1:
        table = _without_totals_column(without_totals_row(table), kept)
    if 0 not in kept and _starts_with_counter(table, synonyms, names):
        table.leave_column(0, "as a counter")
        table = table.keep_columns(table.columns[1:])
    return table


def rows_of_table(
    grid: Grid, declared: Declaration, account: Account, names: Container[str], reading: Reading
) -> Table:
    """The header and its rows, without what stands around them. Totals and counters are still there."""
    filled = ~grid.blank.all(axis=1)
    if not filled.any():
        raise InputError(f"{grid.source} is empty.")
    grid = grid if filled.all() else grid[filled]
    synonyms = _synonyms(account.table)
    stated = {name_key(header) for header in declared.headers}

    def is_known(text: str) -> bool:
        return headers.header_key(text) in synonyms or text in names or name_key(text) in stated

    table = _below_header(grid, is_known, declared, account, reading)
    if not declared.range and not grid.parts:
        table = _without_side_notes(_without_next_block(table), is_known)
    table = _without_repeated_header(_without_footnotes(table, names))
    return table.keep_columns(_filled_columns(table).tolist())


def _synonyms(table: str) -> set[str]:
    return {synonym for role in headers.ROLES[table].values() for synonym in role}


def _filled_columns(table: Table) -> Ints:
    filled = ~table.header.blank
    untitled = np.flatnonzero(~filled)
    filled[untitled] = ~table.body[:, untitled].blank.all(axis=0)
    return np.flatnonzero(filled)


def _without_next_block(table: Table) -> Table:
    start = next_block(table.body, table.titles)
    if start is None:
        return table
    table.reading.warnings.append(
        f"{table.body.place(start)}: another table seems to start here, so the rest is left out. To settle it, add "
        + table.declared.line("range", f"{table.header.rows[0] or 1}:{table.body.rows[start - 1, 0]}")
    )
    return table.without_rows(np.arange(len(table.body)) >= start, "as another table")


def _without_side_notes(table: Table, is_known: Callable[[str], bool]) -> Table:
    """Cells beside the table under no known header: beyond an empty column, or in a workbook just a few."""
    filled = _filled_columns(table)
    groups = column_groups(filled)
    untitled = filled[filled > np.flatnonzero(~table.header.blank).max(initial=filled[-1] * (not table.header.rows[0]))]
    notes = []
    if len(groups) > 1 and table.account.header_row:
        main = max(groups, key=lambda group: (~table.header[group].blank).sum() + (~table.body[:, group].blank).mean())
        for group in (group for group in groups if group is not main):
            is_untitled = table.header[group].blank.all() and group[0] > main[0]
            if not any(is_known(table.titles[column]) for column in group) and (
                is_untitled or _is_sparse(table, group)
            ):
                notes += group.tolist()
    if table.body.delimiter is None and len(untitled) and _is_sparse(table, untitled):
        notes += untitled.tolist()
    notes = sorted(set(notes) - {column for header in table.declared.headers for column in table.find(header)})
    if not notes:
        return table
    first = next(text for text in (*table.header[notes].words(), *table.body[:, notes].distinct()[0]) if text)
    letters = listing([table.letters[column] for column in notes])
    table.reading.notes.append(
        f'{table.source}: passed over a note beside the table, in column {letters}: "{first[:60]}".'
    )
    table = table.keep_columns([column for column in table.columns if column not in notes])
    return table.without_rows(np.asarray(table.body.blank.all(axis=1)), "as a note beside the table")


def _is_sparse(table: Table, columns: Ints) -> bool:
    return bool((~table.body[:, columns].blank).any(axis=1).mean() < 0.5)


def counts_rows(cells: Grid) -> bool:
    if not cells.text(0).isdigit():
        return False
    values = readings(cells).point
    return bool(values[0] <= 2 and (np.diff(values) == 1).all())


def _below_header(
    grid: Grid, is_known: Callable[[str], bool], declared: Declaration, account: Account, reading: Reading
) -> Table:
    numbers = grid.rows[:, 0]
    width = grid.index.shape[1]
    row = int(numbers[_header_row(grid, is_known)]) if declared.header_row is None else declared.header_row
    if row and row not in numbers:
        raise InputError(
            f"tables.{declared.table}.header_row is {row}, and that row of {grid.source} is empty. "
            "Give the number that a spreadsheet shows, counting from 1."
        )
    top = int(np.searchsorted(numbers, row))
    start = int(np.searchsorted(numbers, row, side="right"))
    if start == len(grid):
        raise NoRowsError(f"{grid.source} has a header in row {row}, and no rows below it.")
    header = grid[top] if row else replace(grid[0].blanked(np.ones(width, bool)), rows=np.zeros(width, np.int64))
    account.header_row = row
    if top:
        account.rows_left_out.append(("as a title above the header", numbers[:top]))
    for text in grid[max(0, top - _TITLE_ROWS) : top].distinct()[0]:
        if headers.states_a_scale(text) and not declared.scale:
            reading.warnings.append(
                f'{grid.source} says "{text[:80]}", and its numbers are taken as written. '
                f"To scale those of a role, give tables.{declared.table}.scale.ROLE."
            )
    letters = tuple(column_letters(grid.first_column + column) for column in range(width))
    return Table(header, grid[start:], letters, declared, account, reading)


def _header_row(grid: Grid, is_known: Callable[[str], bool]) -> int:
    """The first row that is about as wide as those below it, which a title is not, unless another is better known."""
    top = grid[:_TITLE_ROWS]
    filled = ~top.blank[:, ~top.blank.all(axis=0)]
    has_corner = ~filled[:, 0] & filled[:, 1:].all(axis=1) & (filled.shape[1] > 1)  # It is blank over a matrix.
    widths = filled.sum(axis=1) + has_corner
    candidates = [row for row in range(len(top)) if 2 * widths[row] >= np.median(widths[row:])]
    first_wide = next(row for row in candidates if widths[row] >= min(np.median(widths[row:]), 3))
    known = {row: [text for text in top[row].distinct()[0] if text and is_known(text)] for row in candidates}
    has_numbers = np.asarray(readings(top[:, :_CELLS_CHECKED]).numeric.any(axis=1))
    for row in candidates:  # A row of figures is no header, though it names a site and customers may be called 1 and 2.
        if row > first_wide and widths[row] <= widths[first_wide] + 1 and has_numbers[row]:
            known[row] = [text for text in known[row] if has_numbers[first_wide] and not tidy(text).isdigit()]
    best = max(candidates, key=lambda row: len(known[row]))
    is_better = len(known[best]) > len(known[first_wide]) or best < first_wide
    return best if is_better and len(known[best]) > 1 else first_wide


def _without_footnotes(table: Table, names: Container[str]) -> Table:
    """Lone remarks that an empty row or a # sets apart from the end of the table."""
    body = table.body
    widths = (~body.blank).sum(axis=1)
    start = len(body)
    while start > 1 and widths[start - 1] == 1 and widths[0] > 1:
        start -= 1
    for row in range(start, len(body)):
        text = "".join(body[row].words())
        apart = body.rows[row, 0] > body.rows[row - 1, 0] + 1 or re.match(r"#|(source|note)s?:", text.casefold())
        if text == _CODE_FENCE or (apart and text not in names and re.search(r"[^\W\d]{4}", text)):
            first = body.row_name(body.rows[row, 0])
            table.reading.notes.append(f"{body.source}: passed over the remarks from row {first} on.")
            return table.without_rows(np.arange(len(body)) >= row, "as remarks below the table")
    return table


def _without_repeated_header(table: Table) -> Table:
    titles = table.titles
    body = table.body
    column = next((column for column, title in enumerate(titles) if re.search(r"[^\W\d]", title)), None)
    if column is None:
        return table
    repeats = np.array(pc.equal(body[:, column].texts(), titles[column]).to_numpy(zero_copy_only=False))
    suspects = np.flatnonzero(repeats)
    for column, title in enumerate(titles if len(suspects) else ()):
        repeats[suspects] &= pc.equal(body[suspects, column].texts(), title).to_numpy(zero_copy_only=False)
    return table.without_rows(repeats, "as the header again")


def without_totals_row(table: Table) -> Table:
    """Drop a first or last row that adds up the others."""
    row = _total_among(table.body, unlabelled=True) if len(table.columns) > 1 else None
    if row is None:
        return table
    table.reading.notes.append(f"{table.source}: passed over a totals row.")
    return table.without_rows(np.arange(len(table.body)) == row, "as totals")


def _without_totals_column(table: Table, kept: set[int]) -> Table:
    position = _total_among(replace(table, body=table.body[:_CELLS_CHECKED]).transposed().body, unlabelled=False)
    if position is None or position + 1 in kept:
        return table
    table.reading.notes.append(f"{table.source}: passed over a totals column.")
    table.leave_column(position + 1, "as totals")
    return table.keep_columns([column for column in table.columns if column != position + 1])


def _total_among(rows: Grid, unlabelled: bool) -> int | None:
    """A site may well be called Total, so the sums must agree. `unlabelled` admits a row of nothing but numbers."""
    for row in (len(rows) - 1, 0):
        cells = rows[row, :_CELLS_CHECKED]
        numeric = readings(cells).numeric
        texts = cells.words()
        labels = [text for text, is_number in zip(texts, numeric, strict=True) if text and not is_number]
        if any(map(headers.is_total, labels)):
            if len(rows) > 1 and _sums_agree(rows, row).any():
                return row
        elif not labels and row > 2 and (not texts[0] or (unlabelled and numeric.sum() > 2)):
            agree = _sums_agree(rows, row)
            if agree[numeric].all() and agree.any():
                return row
    return None


def _sums_agree(rows: Grid, row: int) -> Flags:
    """For each column, whether this row holds the sum of the others, with either decimal mark."""
    totals = rows[row, :_CELLS_CHECKED]
    numeric = np.flatnonzero(readings(totals).numeric)
    parts = rows[:, numeric][np.arange(len(rows)) != row]
    agree = np.zeros(len(totals), dtype=bool)
    for total, values in zip(readings(totals[numeric]), readings(parts), strict=True):
        agree[numeric] |= (total != 0) & (np.abs(np.nansum(values, axis=0) - total) <= _TOTAL_TOLERANCE * np.abs(total))
    return agree


def _starts_with_counter(table: Table, synonyms: set[str], names: Container[str]) -> bool:
    """Whether the first column numbers the rows, and is not all that names them."""
    titles = table.titles
    keys = table.keys
    if len(titles) < 3 or keys[0] not in headers.COUNTERS or keys[0] in synonyms or titles[0] in names:
        return False
    if not table.account.header_row or not counts_rows(table.body[:, 0]):
        return False
    second_is_known = titles[1] in names
    second_is_wordy = keys[1] not in headers.REMARKS and not readings(table.body[:20, 1]).numeric.any()
    others_name_rows = keys[1] in headers.COUNTERS or second_is_wordy
    is_naming = [all(text in names for text in table.body[:100, column].words()) for column in (0, 1)]
    if not keys[0] and not second_is_known and (is_naming[1] or not is_naming[0]):
        noun = headers.LISTS.get(table.account.table)
        others_name_rows |= noun is None or bool(set(keys) & set(headers.ROLES[table.account.table][noun]))
    return others_name_rows and (bool(set(keys[1:]) & synonyms) or not second_is_known)
