"""One table from several files. Those with the same columns are stacked, and others are joined by the names in them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from cjko.errors import InputError, count, listing
from cjko.files.cells.grid import ROWS_A_PART, Grid, Reading, check_extent
from cjko.files.names import name_key
from cjko.files.tables.account import Account
from cjko.files.tables.declaration import Declaration
from cjko.files.tables.outline import rows_of_table, without_totals_row
from cjko.files.tables.role_files import as_columns_of_sites
from cjko.files.tables.table import Table
from cjko.files.values import headers
from cjko.files.values.numbers import readings
from cjko.model.instance import Ints

Column = tuple[str, int]  # What its header means, and how many before it mean the same.

_NAMING_ROLES = ("site", "customer", "supplier", "product", "date", "period", "size")
_ABSENT = -1
_SAMPLE = 100


class _Piece(NamedTuple):
    """The cells of one or more files. All pieces of a table share one pool of texts."""

    source: str
    columns: list[Column]
    header: Grid
    body: Grid


def combined(
    grids: Sequence[Grid], names: Sequence[str], declared: Declaration, account: Account, reading: Reading
) -> Grid:
    """A grid that starts with its header. `names` are those of the files or sheets, which may say what they hold."""
    tables = []
    for part, (grid, name) in enumerate(zip(grids, names, strict=True)):
        own = Account(account.table)
        table = without_totals_row(rows_of_table(grid, declared, own, (), reading))
        account.rows_left_out += [(reason, rows + part * ROWS_A_PART) for reason, rows in own.rows_left_out]
        tables.append(as_columns_of_sites(table, name) if account.table == "sites" else table)
    account.parts = tuple(grid.source for grid in grids)

    alike: dict[frozenset[Column], list[_Piece]] = {}
    for piece in _pieces(tables, account.table, listing(account.parts, 3)):
        alike.setdefault(frozenset(piece.columns), []).append(piece)
    stacks = [_stacked(pieces, reading) for pieces in alike.values()]
    whole = reduce(lambda left, right: _merged(left, right, reading), stacks)
    if declared.header_row == 0:
        return whole.body
    index = np.vstack([whole.header.index, whole.body.index])
    rows = np.vstack([np.full(len(whole.columns), whole.header.rows[0]), whole.body.rows])
    return replace(whole.body, index=index, rows=rows)


def _pieces(tables: list[Table], name: str, source: str) -> list[_Piece]:
    pool = pa.concat_arrays([table.body.pool for table in tables])
    typed = np.concatenate([table.body.typed for table in tables])
    filled = np.concatenate([table.body.filled for table in tables])
    delimiter = next((table.body.delimiter for table in tables if table.body.delimiter), None)
    parts = tuple(table.source for table in tables)
    pieces = []
    start = 0
    for part, table in enumerate(tables):
        header, body = (
            Grid(source, delimiter, pool, typed, filled, cells.index + start, cells.rows + part * ROWS_A_PART, parts)
            for cells in (table.header, table.body)
        )
        pieces.append(_Piece(table.source, _columns(table, name), header, body))
        start += len(table.body.pool)
    return pieces


def _columns(table: Table, name: str) -> list[Column]:
    """The one column that names the sites is the same in all files, be it called "Site" or "Warehouse"."""
    meanings = [name_key(title) for title in table.titles]
    for role in headers.ROLES[name].keys() & {*headers.LISTS.values()}:
        naming = [column for column in table.columns if table.keys[column] in headers.ROLES[name][role]]
        if headers.LISTS.get(name) == role and not table.keys[0] and table.account.header_row:
            naming = naming or [0]
        if len(naming) == 1:
            meanings[naming[0]] = role
    seen = Counter[str]()
    columns = []
    for meaning in meanings:
        columns.append((meaning, seen[meaning]))
        seen[meaning] += 1
    return columns


def _stacked(pieces: list[_Piece], reading: Reading) -> _Piece:
    """A column that a file lacks is blank in its rows."""
    if len(pieces) == 1:
        return pieces[0]
    first = pieces[0]
    titles: dict[Column, int] = {}
    for piece in pieces:
        for column, cell in zip(piece.columns, piece.header.index, strict=True):
            titles.setdefault(column, cell)
    positions = {column: position for position, column in enumerate(titles)}
    source = listing([piece.source for piece in pieces], 3)
    length = sum(len(piece.body) for piece in pieces)
    check_extent(source, length, len(titles))
    index = np.full((length, len(titles)), len(first.body.pool) - 1)
    start = 0
    for piece in pieces:
        index[start : start + len(piece.body), [positions[column] for column in piece.columns]] = piece.body.index
        start += len(piece.body)
    rows = np.concatenate([piece.body.rows[:, 0] for piece in pieces])
    body = replace(first.body, index=index, rows=np.broadcast_to(rows[:, None], index.shape))
    header = replace(
        first.header, index=np.array(list(titles.values())), rows=np.full(len(titles), first.header.rows[0])
    )
    reading.notes.append(f"{source}: stacked, with {count(length, 'row')} in all.")
    _warn_of_overlap(body, reading)
    return _Piece(source, list(titles), header, body)


def _warn_of_overlap(body: Grid, reading: Reading) -> None:
    """Exports often overlap by some days."""
    kinds = _kinds(body)
    earliest = np.unique(kinds, return_index=True)[1][kinds]
    part = body.rows[:, 0] // ROWS_A_PART
    again = np.flatnonzero(part != part[earliest])
    if len(again):
        rows = body[:, 0]
        reading.warnings.append(
            f"{rows.place(again[0])} is the same as row {rows.row_name(rows.rows[earliest[again[0]]])}. "
            f"{count(len(again), 'such row')} in all. If the files overlap, delete those rows from one of them."
        )


def _kinds(cells: Grid, loosely: bool = False) -> Ints:
    """A number for each row, which only rows with the same texts share. `loosely` matches them as names."""
    kinds = np.zeros(len(cells), dtype=np.int64)
    for column in range(cells.index.shape[1]):
        texts, codes = cells[:, column].distinct()
        if loosely:
            codes = np.unique([name_key(text) for text in texts], return_inverse=True)[1][codes]
        kinds = np.unique(kinds * len(texts) + codes, return_inverse=True)[1]
    return kinds


def _merged(left: _Piece, right: _Piece, reading: Reading) -> _Piece:
    """Files that share columns of numbers, and have rows of their own, are of one kind but for a column or two."""
    shared = [column for column in left.columns if column in right.columns]
    if not shared:
        raise InputError(
            f"{left.source} and {right.source} have no header in common, so their rows cannot be matched. "
            "Give the column of names the same header in both."
        )
    keys = [column for column in shared if _names_rows(left, column)] or shared[:1]
    ends = [piece.body[:, [piece.columns.index(column) for column in keys]] for piece in (left, right)]
    both = replace(ends[0], index=np.vstack([end.index for end in ends]), rows=np.vstack([end.rows for end in ends]))
    own, other = np.split(_kinds(both, loosely=True), [len(left.body)])
    is_repeated = len(np.unique(own)) < len(own) and len(np.unique(other)) < len(other)
    if len(keys) < len(shared) and (is_repeated or max(np.isin(own, other).mean(), np.isin(other, own).mean()) < 0.5):
        return _stacked([left, right], reading)
    titles = listing([f'"{left.header.text(left.columns.index(column))}"' for column in keys])
    if is_repeated:
        raise InputError(f"{left.source} and {right.source} both repeat {titles}, so their rows cannot be matched.")
    for end, kinds, others, lacking in [(ends[0], own, other, right), (ends[1], other, own, left)]:
        alone = np.flatnonzero(~np.isin(kinds, others))
        if len(alone):
            names = listing([f'"{", ".join(end[row].words())}"' for row in alone[:7]])
            reading.warnings.append(
                f"{lacking.source} has no row for {names}, as in {end.place(alone[0] * len(keys))}."
            )
    reading.notes.append(f"{right.source}: joined to {left.source} by {titles}.")
    return _joined(left, right, _partners(own, other), [column for column in shared if column not in keys])


def _names_rows(piece: _Piece, column: Column) -> bool:
    position = piece.columns.index(column)
    key = headers.header_key(column[0])
    if any(key in roles.get(role, ()) for roles in headers.ROLES.values() for role in _NAMING_ROLES):
        return True
    if key in headers.REMARKS:
        return False
    return position == 0 or headers.is_identifier(key) or not readings(piece.body[:_SAMPLE, position]).numeric.any()


def _partners(own: Ints, other: Ints) -> tuple[Ints, Ints]:
    """The row of each side in each joined row. A side that repeats its keys only looks things up in the other."""
    if len(np.unique(other)) < len(other):
        in_other, in_own = _partners(other, own)
        return in_own, in_other
    row_of = np.full(max(own.max(), other.max()) + 1, _ABSENT)
    row_of[other] = np.arange(len(other))
    extra = np.flatnonzero(~np.isin(other, own) & (len(np.unique(own)) == len(own)))
    return np.append(np.arange(len(own)), np.full(len(extra), _ABSENT)), np.append(row_of[own], extra)


def _joined(left: _Piece, right: _Piece, partners: tuple[Ints, Ints], repeated: list[Column]) -> _Piece:
    """The `repeated` columns are in both, and must agree."""
    columns = list(dict.fromkeys([*left.columns, *right.columns]))
    source = f"{left.source}, {right.source}"
    check_extent(source, len(partners[0]), len(columns))
    anywhere = np.where(partners[0] == _ABSENT, right.body.rows[partners[1], 0], left.body.rows[partners[0], 0])
    rows = np.repeat(anywhere[:, None], len(columns), axis=1)
    index = np.full(rows.shape, len(left.body.pool) - 1)
    titles = np.zeros(len(columns), dtype=np.int64)
    for piece, partner in [(right, partners[1]), (left, partners[0])]:
        present = np.flatnonzero(partner != _ABSENT)
        for position, column in enumerate(piece.columns):
            target = columns.index(column)
            cells = piece.body[partner[present], position]
            if column in repeated:
                earlier = replace(cells, index=index[present, target], rows=rows[present, target])
                _refuse_disagreement(piece.header.text(position), cells, earlier)
            is_given = ~cells.blank | (column not in repeated)
            index[present[is_given], target] = cells.index[is_given]
            rows[present[is_given], target] = cells.rows[is_given]
            titles[target] = piece.header.index[position]
    header = replace(left.header, index=titles, rows=np.full(len(columns), left.header.rows[0]))
    return _Piece(source, columns, header, replace(left.body, index=index, rows=rows))


def _refuse_disagreement(title: str, cells: Grid, others: Grid) -> None:
    is_unlike = np.array(
        [name_key(one) != name_key(two) for one, two in zip(cells.words(), others.words(), strict=True)]
    )
    is_same_number = readings(cells).point == readings(others).point
    for row in np.flatnonzero(is_unlike & ~is_same_number & ~cells.blank & ~others.blank)[:1]:
        raise InputError(
            f'{cells.place(row)}: {title} is "{cells.text(row)}", and in {others.place(row)} it is '
            f'"{others.text(row)}". Keep the column in one file, or give each a header of its own.'
        )
