"""The record of how a table was read: from where, which column in which role, and what was left out."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from cjko.files.values.headers import ROLES
from cjko.model.instance import Ints

VALUES = "columns"  # In place of a role: the columns of a wide or tall table that hold its numbers.


class Evidence(StrEnum):
    """Why a column was given its role."""

    DECLARED = "declared"
    HEADER = "known header"
    NAMES = "known names"
    LABELS = "dates or labels"
    GUESS = "a guess"


class Role(NamedTuple):
    """The columns that serve one purpose in a table, such as the capacity, and why they were chosen."""

    headers: list[str]
    evidence: Evidence


class Total(NamedTuple):
    """The count, sum and range of the numbers in one role, for the user to check against the file."""

    cells: int
    sum: float
    least: float
    most: float


@dataclass
class Account:
    """The record of how one table was read.

    A table with a fault has as much of it as was found out before the fault.

    Attributes:
        files, sheets, range: As the keys of `tables.TABLE` would give them. A frame has none.
        parts: The source of each of several files, as in a `Grid`.
        lender: The table in whose file this one was found, for want of one of its own.
        headers: What each column can be called in a declaration.
        doubts: For each key that would settle a doubt, the values to choose from.
        columns_left_out: The reason for each that has one, worded to follow "Left out, ".
        rows_left_out: The numbers of the rows, by the reason.
    """

    table: str
    source: str = ""
    files: tuple[str, ...] = ()
    sheets: tuple[str, ...] = ()
    range: str | None = None
    parts: tuple[str, ...] = ()
    lender: str | None = None
    header_row: int | None = None
    layout: str | None = None
    rows: int = 0
    headers: list[str] = field(default_factory=list)
    roles: dict[str, Role] = field(default_factory=dict)
    totals: dict[str, Total] = field(default_factory=dict)
    doubts: dict[str, list[object]] = field(default_factory=dict)
    columns_left_out: dict[str, str] = field(default_factory=dict)
    rows_left_out: list[tuple[str, Ints]] = field(default_factory=list)

    @property
    def ordered_roles(self) -> list[tuple[str, Role]]:
        """As the manual lists them, and not as they were found."""
        order = dict.fromkeys([*ROLES[self.table], "product", "site", VALUES])
        return [(role, self.roles[role]) for role in order if role in self.roles]

    @property
    def used(self) -> set[str]:
        return {header for role in self.roles.values() for header in role.headers}

    @property
    def unused(self) -> list[str]:
        used = self.used
        return [header for header in self.headers if header not in used]
