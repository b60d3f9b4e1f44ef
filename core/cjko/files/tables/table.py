"""A header with the rows below it. It keeps its account up to date as columns get roles and rows are left out."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cjko.errors import InputError, listing, suggest
from cjko.files.cells.grid import Grid, Reading
from cjko.files.names import name_key
from cjko.files.tables.account import Account, Evidence, Role, Total
from cjko.files.tables.declaration import NONE, SPAN, Declaration
from cjko.files.values import headers
from cjko.files.values.currencies import currencies_in_cells, currency_in_header, one_currency
from cjko.files.values.numbers import quantities, readings, refuse_cells
from cjko.files.values.units import is_not_per_unit, time_in
from cjko.model.instance import Flags, Floats

KM_PER_MILE = 1.609344
_SAMPLE = 100  # Cells that are enough to tell what kind of thing a column holds.
_LINES_OFFERED = 3
_MILLIONS = r"(?i)million|\b(mio|ml?n|mm?)\b"
_ENDLESS = r"(?i)^(\+?inf(inity)?|∞|unlimited)$"


@dataclass(frozen=True)
class Table:
    """A header with the rows below it, and the account of how they are read.

    Attributes:
        header: One cell per column.
        letters: What a spreadsheet calls each column.
        claimed: The keys of headers that are declared for other tables of the same file.
        shares_file: Whether there are such tables.
        products: The product of each row, where products are planned. That column is no longer in the body.
    """

    header: Grid
    body: Grid
    letters: tuple[str, ...]
    declared: Declaration
    account: Account
    reading: Reading
    claimed: frozenset[str] = frozenset()
    shares_file: bool = False
    products: Grid | None = None

    @property
    def source(self) -> str:
        return self.body.source

    @property
    def place(self) -> str:
        """Where the header is."""
        if self.header.rows.flat[0]:
            return self.header.place(0)
        return self.source

    @cached_property
    def titles(self) -> list[str]:
        return self.header.words()

    @cached_property
    def keys(self) -> list[str]:
        return [headers.header_key(title) for title in self.titles]

    @cached_property
    def labels(self) -> list[str]:
        """What to call each column: its header, or "column C" if that is blank or not its alone."""
        uses = Counter(self.titles)
        pairs = zip(self.titles, self.letters, strict=True)
        return [title if title and uses[title] == 1 else f"column {letter}" for title, letter in pairs]

    @property
    def columns(self) -> range:
        return range(len(self.letters))

    def quoted(self, columns: Sequence[int], most: int = 8) -> str:
        return listing([f'"{self.labels[column]}"' for column in columns], most)

    # What a column holds.

    def sample(self, column: int) -> Grid:
        cells = self.body[:, column]
        return cells[np.flatnonzero(~cells.blank)[:_SAMPLE]]

    def holds_numbers(self, column: int) -> bool:
        """Whether most of its cells do, so that one bad cell does not hide a column."""
        sample = self.sample(column)
        return len(sample) > 0 and bool(readings(sample).numeric.mean() >= 0.5)

    def holds_words(self, column: int) -> bool:
        sample = self.sample(column)
        return len(sample) > 0 and not readings(sample).numeric.any()

    def is_claimed(self, column: int) -> bool:
        return name_key(self.labels[column]) in self.claimed

    # What the user declared.

    def find(self, header: str) -> list[int]:
        """The columns that a header in a declaration could mean."""
        found = [column for column, title in enumerate(self.titles) if title == header] or self._by_key.get(
            name_key(header)
        )
        lettered = (f"column {letter.casefold()}" for letter in self.letters)
        if not found and name_key(header).startswith("column "):
            return [column for column, label in enumerate(lettered) if label == name_key(header)]
        return found or []

    @cached_property
    def _by_key(self) -> dict[str, list[int]]:
        columns: dict[str, list[int]] = {}
        for column, title in enumerate(self.titles):
            columns.setdefault(name_key(title), []).append(column)
        return columns

    def resolve(self, key: str, given: Sequence[str]) -> list[int] | None:
        """The columns that were declared under this key: none for "none", and None if they are left to be guessed."""
        columns: list[int] = []
        for header in given:
            found = self.find(header)
            ends = [self.find(end) for end in header.split(SPAN)]
            if len(found) == 1:
                columns += found
            elif len(ends) == 2 and all(ends) and ends[0][0] <= ends[1][-1]:
                columns += range(ends[0][0], ends[1][-1] + 1)
            elif not found and name_key(header) in (NONE, "false"):
                return []
            elif self.declared.borrowed:
                if key == "where":
                    self.reading.warnings.append(f'{self.source} has no column "{header}", so all its rows count.')
                return None
            else:
                raise InputError(self._not_found(key, header, found))
        return list(dict.fromkeys(columns)) if given else None

    def _not_found(self, key: str, header: str, found: list[int]) -> str:
        setting = f'tables.{self.declared.table}.{key} names "{header}"'
        if found:
            return f"{self.place}: {setting}, and so are several columns. Name one of {self.quoted(found)}."
        hint = suggest(header, self.labels) or f" The header has {self.quoted(self.columns, 30)}."
        return f"{self.place}: {setting}, and there is no such column.{hint}"

    def declared_for(self, role: str) -> list[int] | None:
        return self.resolve(role, self.declared.roles.get(role, ()))

    def spans(self, columns: Sequence[int]) -> list[str]:
        """These columns as `tables.TABLE.columns` takes them, with long runs shortened."""
        runs = np.split(np.array(columns, dtype=int), np.flatnonzero(np.diff(columns) != 1) + 1)
        texts = []
        for run in runs:
            labels = [self.labels[column] for column in run]
            texts += [labels[0] + SPAN + labels[-1]] if len(run) > 4 else labels
        return texts

    def doubt(self, key: str, choices: Sequence[object]) -> str:
        """Note the values of a key that would settle a doubt, and give the lines for the first of them."""
        self.account.doubts[key] = list(choices)
        offered = [choice for number, choice in enumerate(choices) if number < _LINES_OFFERED or choice == NONE]
        return " or ".join(self.declared.line(key, choice) for choice in offered)

    # What is used, and what is left out.

    def take(self, role: str, columns: Sequence[int], evidence: Evidence) -> None:
        if columns:
            self.account.roles[role] = Role([self.labels[column] for column in columns], evidence)

    def leave_column(self, column: int, reason: str) -> None:
        self.account.columns_left_out[self.labels[column]] = reason

    def keep_columns(self, columns: Sequence[int]) -> "Table":
        if len(columns) == len(self.letters):
            return self
        letters = tuple(self.letters[column] for column in columns)
        return replace(self, header=self.header[list(columns)], body=self.body[:, list(columns)], letters=letters)

    def without_rows(self, rows: Flags, reason: str) -> "Table":
        if not rows.any():
            return self
        self.account.rows_left_out.append((reason, self.body.rows[rows, 0]))
        self.account.rows = int((~rows).sum())
        if rows.all():
            raise InputError(f"{self.source} has no rows left. The last ones were left out, {reason}.")
        if self.products is None:
            return replace(self, body=self.body[~rows])
        return replace(self, body=self.body[~rows], products=self.products[~rows])

    def transposed(self) -> "Table":
        """The first column as the header."""
        index = np.vstack([self.header.index, self.body.index])
        rows = np.vstack([self.header.rows, self.body.rows])
        grid = replace(self.body, index=index, rows=rows).transposed()
        return replace(self, header=grid[0], body=grid[1:], letters=tuple(f"of row {row}" for row in rows[:, 0]))

    # Its numbers.

    def cells(self, columns: int | list[int]) -> tuple[Grid, Flags]:
        """The cells, and which of them were declared to stand for no number. Those are blank."""
        cells = self.body[:, columns]
        if not self.declared.missing:
            return cells, np.zeros(cells.index.shape, dtype=bool)
        missing = {name_key(text) for text in self.declared.missing}
        texts, codes = cells.distinct()
        absent = np.array([name_key(text) in missing for text in texts])[codes].reshape(cells.index.shape)
        return cells.blanked(absent), absent

    def numbers(
        self,
        role: str,
        columns: int | list[int],
        *,
        none: float = 0.0,
        may_be_blank: bool = False,
        signed: bool = False,
        what: Callable[[int], str] | None = None,
    ) -> Floats:
        """The role's numbers, scaled. `none` is the value of a cell without one. A bad cell is noted as a fault."""
        cells, absent = self.cells(columns)
        what = what or (lambda _: role)
        if none:  # No lane and no limit, which a frame writes as "inf".
            absent = absent | cells.matches(_ENDLESS).reshape(absent.shape)
            cells = cells.blanked(absent)
        if not may_be_blank and (cells.blank & ~absent).any():
            blanks = self.doubt("missing", [["", *self.declared.missing]])
            advice = f"Give a number. If a blank means {'no limit' if none else 0}, add {blanks}"
            refuse_cells(cells, what, cells.blank & ~absent, advice, self.reading)
        scale = self.declared.scale.get(role, 1.0)
        values = quantities(cells, what, self.reading, scale=scale, signed=signed, are_amounts=role != "distance")
        with self.reading.faults.noted():
            self._note_currencies(role, cells, self.titles[columns if isinstance(columns, int) else 0])
        given = values[~np.isnan(values)]
        if len(given):
            self.account.totals[role] = Total(len(given), given.sum(), given.min(), given.max())
        if isinstance(columns, int):
            self.warn_of_units(role, self.titles[columns])
        return np.where(np.isnan(values), none, values)

    def _note_currencies(self, role: str, cells: Grid, title: str) -> None:
        """Numbers that the user scales may have been converted, so they need only agree among themselves."""
        places = {sign: cells.place(position) for sign, position in currencies_in_cells(cells.texts()).items()}
        is_money = role in headers.MONEY
        for column in self.columns:
            if is_money and self.keys[column] in headers.CURRENCY:
                codes = self.body[:, column]
                places |= {sign: codes.place(row) for sign, row in currencies_in_cells(codes.texts()).items()}
                self.leave_column(column, "used only for the currency")
        one_currency(places)
        if is_money and role not in self.declared.scale:
            if sign := currency_in_header(title):
                places.setdefault(sign, f'{self.source}, under "{title}"')
            for sign, place in places.items():
                self.reading.currencies.setdefault(sign, place)

    def time_of(self, role: str, title: str) -> str | None:
        """The time that the role's numbers cover. Whoever scales them has seen to their header's unit already."""
        if role in self.declared.per:
            return None if self.declared.per[role] == NONE else self.declared.per[role]
        if role in self.declared.scale:
            return None
        return time_in(title)

    def warn_of_units(self, role: str, title: str) -> None:
        if role in self.declared.scale:
            return
        numbers = f'{self.source}: the numbers under "{title}" are taken as'
        if headers.states_a_scale(title):
            line = self.doubt(f"scale.{role}", [10**6 if re.search(_MILLIONS, title) else 1000])
            if role in headers.TIMED and role not in self.declared.per and (time := time_in(title)):
                line += f" together with {self.doubt(f'per.{role}', [time])}"  # A scale turns the header's time off.
            self.reading.warnings.append(f"{numbers} written, and not scaled. To scale them, add a line such as {line}")
        elif role in headers.PER_UNIT and is_not_per_unit(title):
            line = self.declared.line(f"scale.{role}", 1)
            self.reading.warnings.append(
                f"{numbers} the whole cost of one unit, though the header says otherwise. "
                f"Convert them, or give their factor in a line such as {line}"
            )
        elif role == "distance" and headers.states_miles(title):
            line = self.doubt("scale.distance", [KM_PER_MILE])
            self.reading.warnings.append(f"{numbers} kilometres. To convert them from miles, add {line}")
