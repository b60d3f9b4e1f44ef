"""The table inside a grid: below its title, and without empty rows, totals, counters and footnotes."""

import re
from collections.abc import Callable, Container
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from cjko.errors import InputError, listing, raise_together, suggest
from cjko.files.cells.grid import Grid, Reading
from cjko.files.names import Names, name_key, tidy
from cjko.files.values.headers import COUNTERS, REMARKS, Roles, header_key, states_a_scale
from cjko.files.values.numbers import quantities, readings
from cjko.model.instance import Floats, Ints

_TITLE_ROWS = 30
_TOTAL = re.compile(
    r"(grand |overall |sub[- ]?)?(totals?|all customers|sum|summe|gesamt(summe|ergebnis)?|totale?( général| general)?"
    r"|totaal|összesen|razem|suma|итого|合計|合计)( (demand|capacity|cost|(?:19|20)\d\d|of .*|\(.*\)))? ?:?"
)
_NAME_ROLES = ("site", "customer", "date")


def is_total(text: str) -> bool:
    return bool(_TOTAL.fullmatch(name_key(text)))


@dataclass(frozen=True)
class Table:
    header: Grid  # One cell per column.
    body: Grid
    reading: Reading

    @property
    def source(self) -> str:
        return self.body.source

    def keep_columns(self, columns: list[int]) -> "Table":
        return Table(self.header[columns], self.body[:, columns], self.reading)

    def transposed(self) -> "Table":
        """The first column as the header."""
        index, rows = (
            np.vstack([getattr(part, name) for part in (self.header, self.body)]) for name in ("index", "rows")
        )
        grid = Grid(self.source, self.body.delimiter, self.body.pool, self.body.typed, self.body.filled, index, rows)
        return Table(grid.transposed()[0], grid.transposed()[1:], self.reading)

    def columns_for(self, roles: Roles) -> dict[str, int]:
        """The column of each role that the header has."""
        titles, found = self.header.words(), {}
        keys = [header_key(title) for title in titles]
        for role, synonyms in roles.items():
            ranked = sorted((synonyms.index(key), column) for column, key in enumerate(keys) if key in synonyms)
            if len(ranked) > 1 and (ranked[0][0] == ranked[1][0] or (ranked[0][0] and role not in _NAME_ROLES)):
                rivals = listing([f'"{titles[column]}"' for _, column in ranked])
                raise InputError(f"{self.header.place(0)}: the columns {rivals} could each be {role}. Keep one.")
            if ranked:
                found[role] = ranked[0][1]
        return found

    def fields(self, roles: Roles, required: tuple[str, ...]) -> dict[str, Grid]:
        """The cells of each role. Other columns are passed over, unless they look like a mistake."""
        found, titles = self.columns_for(roles), self.header.words()
        others = [column for column in range(len(titles)) if column not in found.values()]
        if required[0] not in found and others and not titles[others[0]] and others[0] == 0:
            found[required[0]] = others.pop(0)
        spare = [titles[column] for column in others]
        raise_together(
            f"{self.header.place(0)}: there is no column {role}. The header has {listing(titles, 12)}."
            for role in required
            if role not in found
        )
        for column in others:
            absent = [role for role in roles if role not in found]
            if hint := suggest(titles[column].replace(" ", "_"), absent, 0.8):
                raise InputError(f'{self.header.place(0)}: the column "{titles[column]}" is not known.{hint}')
            if not titles[column] and column > min(found.values()):
                self.refuse_numbers_without_header(column)
        if named := [f'"{title}"' for title in spare if title]:
            synonyms = [
                f'"{titles[n]}" as {role}' for role, n in found.items() if roles[role][0] != header_key(titles[n])
            ]
            taken = f", and took {listing(synonyms)}" if synonyms else ""
            self.reading.warnings.append(f"{self.source}: passed over the columns {listing(named)}{taken}.")
        self.reading.warnings += [
            f'{self.source}: the numbers under "{titles[column]}" are taken as written, and not scaled.'
            for column in found.values()
            if states_a_scale(titles[column])
        ]
        return {role: self.body[:, column] for role, column in found.items()}

    def refuse_numbers_without_header(self, column: int) -> None:
        cells = self.body[:, column]
        for position in np.flatnonzero(readings(cells).numeric)[:1]:
            raise InputError(
                f'{cells.place(position)}: "{cells.text(position)}" stands in a column without a header. '
                "Name the column, or put quotes around a number or name that holds the delimiter."
            )

    def numbers(self, cells: Grid, role: str, blank: float | None = None) -> Floats:
        if blank == 0 and (empty := int(cells.blank.sum())):
            self.reading.notes.append(f"{self.source}: {role} is blank in {empty:,} of the rows, and taken as 0.")
        return quantities(cells, lambda _: role, self.reading, blank)


def find_table(grid: Grid, roles: Roles, names: Container[str], reading: Reading) -> Table:
    """`names` are the sites and customers known so far, which a header may list."""
    grid = grid[~grid.blank.all(axis=1)]
    if not len(grid):
        raise InputError(f"{grid.source} is empty.")
    synonyms = {synonym for role in roles.values() for synonym in role}
    top = _header_row(grid, lambda text: header_key(text) in synonyms or text in names)
    header, body = grid[top], _without_footnotes(grid[top + 1 :], names, reading)
    table = Table(header, _without_repeated_header(header, body), reading)
    if not len(table.body):
        raise InputError(f"{grid.source} has a header in row {header.rows[0]}, and no rows below it.")
    unused = header.blank & table.body.blank.all(axis=0)
    table = _without_remarks(table.keep_columns(np.flatnonzero(~unused).tolist()), names)
    if table.header.index.size > 1:
        table = _without_total_row(_without_total_row(table, "row").transposed(), "column").transposed()
    return _without_counter(table, synonyms, names)


def _header_row(grid: Grid, is_known: Callable[[str], bool]) -> int:
    rows = [{text for text in grid[row].words() if text} for row in range(min(len(grid), _TITLE_ROWS))]
    widths = (~grid[: len(rows)].blank).sum(axis=1)
    # A header is about as wide as the rows below it, which a title is not.
    candidates = [row for row in range(len(rows)) if 2 * widths[row] >= np.median(widths[row:])]
    known = {row: sum(map(is_known, rows[row])) for row in candidates}
    best = max(candidates, key=lambda row: known[row])
    first_wide = next(row for row in candidates if widths[row] >= min(np.median(widths[row:]), 3))
    return best if known[best] > max(known[first_wide], 1) or (best < first_wide and known[best] > 1) else first_wide


def _without_footnotes(body: Grid, names: Container[str], reading: Reading) -> Grid:
    """Lone remarks that an empty row or a # sets apart from the end of the table."""
    widths, start = (~body.blank).sum(axis=1), len(body)
    while start > 1 and widths[start - 1] == 1 and widths[0] > 1:
        start -= 1
    for row in range(start, len(body)):
        text = "".join(body[row].words())
        apart = body.rows[row, 0] > body.rows[row - 1, 0] + 1 or re.match(r"#|(source|note)s?:", text.casefold())
        if apart and text not in names and re.search(r"[^\W\d]{4}", text):
            reading.notes.append(f"{body.source}: passed over the remarks from row {body.rows[row, 0]} on.")
            return body[:row]
    return body


def _without_remarks(table: Table, names: Container[str]) -> Table:
    """A column of comments, which in a wide table would be taken for a customer's."""
    titles = table.header.words()
    for column, title in enumerate(titles[1:], start=1):
        if header_key(title) in REMARKS and title not in names and not readings(table.body[:, column]).numeric.any():
            table.reading.notes.append(f'{table.source}: passed over the column "{title}".')
            return table.keep_columns([other for other in range(len(titles)) if other != column])
    return table


def _without_repeated_header(header: Grid, body: Grid) -> Grid:
    titles = header.words()
    column = next((column for column, title in enumerate(titles) if re.search(r"[^\W\d]", title)), None)
    if column is None or not len(body):
        return body
    suspects = np.flatnonzero(pc.equal(body[:, column].texts(), titles[column]).to_numpy(zero_copy_only=False))
    repeats = [row for row in suspects[:10_000] if body[row].words() == titles]
    return body[np.delete(np.arange(len(body)), repeats)] if repeats else body


def _without_total_row(table: Table, kind: str) -> Table:
    """Drop a first or last row that adds up the others. A site may well be called Total, so the sums must agree."""
    for row in (len(table.body) - 1, 0):
        cells = table.body[row]
        numeric, texts = readings(cells[:50]).numeric, cells[:50].words()
        labels = [text for text, is_number in zip(texts, numeric, strict=True) if text and not is_number]
        labelled = any(map(is_total, labels))
        if (labelled and len(table.body) > 1) or (not labels and row > 2 and (kind == "row" or not texts[0])):
            rest = table.body[np.arange(len(table.body)) != row]
            agree = _sums_agree(cells[:50], rest[:, :50])
            if (
                agree.any()
                if labelled
                else agree[numeric].all() and (numeric.sum() > 2 or not texts[0]) and agree.any()
            ):
                table.reading.notes.append(f"{table.source}: passed over a totals {kind}.")
                return Table(table.header, rest, table.reading)
    return table


def _sums_agree(totals: Grid, parts: Grid) -> np.ndarray:
    agree = np.zeros(len(totals), dtype=bool)
    for total, values in zip(readings(totals), readings(parts), strict=True):
        agree |= (total != 0) & (np.abs(np.nansum(values, axis=0) - total) <= 2e-3 * np.abs(total))
    return agree


def counts_rows(cells: Grid) -> bool:
    if not cells.text(0).isdigit():
        return False
    values = readings(cells).point
    return bool(values[0] <= 2 and (np.diff(values) == 1).all())


def _without_counter(table: Table, synonyms: set[str], names: Container[str]) -> Table:
    """A first column that numbers the rows, unless it is all that names them."""
    titles = table.header.words()
    key = header_key(titles[0])
    if len(titles) < 3 or key not in COUNTERS or titles[0] in names or not counts_rows(table.body[:, 0]):
        return table
    second = table.body[:20, 1]
    if header_key(titles[1]) in COUNTERS or not readings(second).numeric.any() or (not key and titles[1] not in names):
        keys = {header_key(title) for title in titles[1:]}
        if key not in synonyms and (keys & synonyms or titles[1] not in names):
            return table.keep_columns(list(range(1, len(titles))))
    return table


def name_column(cells: Grid, noun: str) -> tuple[list[str], Ints]:
    """The different names in order of appearance, and which of them each cell holds."""
    for position in np.flatnonzero(cells.blank)[:1]:
        raise InputError(f"{cells.place(position)}: the {noun} is blank. Give its name.")
    texts, codes = cells.distinct()
    numbers: dict[str, int] = {}
    merged = np.array([numbers.setdefault(name_key(text), len(numbers)) for text in texts])
    return [tidy(texts[first]) for first in np.unique(merged, return_index=True)[1]], merged[codes]


def positions_in(known: Names, cells: Grid) -> Ints:
    """Where each cell's name stands among the known ones."""
    names, codes = name_column(cells, known.noun)
    firsts, unknown = np.unique(codes, return_index=True)[1], [n for n, name in enumerate(names) if name not in known]
    faults = []
    for number in unknown[:5]:
        try:
            known[names[number]]
        except InputError as fault:
            faults.append(f"{cells.place(firsts[number])}: {fault}")
    raise_together(faults + [f"{cells.source} has {len(unknown) - 5:,} more unknown names."] * (len(unknown) > 5))
    return np.array([known[name] for name in names], dtype=np.int64)[codes]


def refuse_repeats(keys: Ints, cells: Grid, describe: Callable[[int], str]) -> None:
    _, firsts, inverse = np.unique(keys, return_index=True, return_inverse=True)
    for position in np.flatnonzero(firsts[inverse] != np.arange(len(keys)))[:1]:
        earlier = cells.rows.flat[firsts[inverse[position]]]
        also = f", after row {earlier}" if earlier != cells.rows.flat[position] else ""
        raise InputError(f"{cells.place(position)}: {describe(position)} is listed again{also}. Keep one.")
