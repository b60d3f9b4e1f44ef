"""The tables of one network while they are read: their cells, what was declared, and what was found."""

from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar

from cjko.errors import listing
from cjko.files.cells.grid import Grid, Reading
from cjko.files.names import name_key
from cjko.files.tables.account import VALUES, Account, Evidence
from cjko.files.tables.declaration import Declaration
from cjko.files.tables.outline import find_table
from cjko.files.tables.table import Table
from cjko.files.values import headers
from cjko.model.instance import Instance

T = TypeVar("T")


@dataclass
class TableSet:
    """The tables of one network while they are read: their cells, what was declared, and what was found.

    Attributes:
        grids: By table. One file may serve as several.
        absent: For each table that has no file, what to say if it is needed. One whose file has a fault is not here.
        left_out: The files and sheets that hold none of the tables.
        finished: The tables that were read to the end.
        instance: None until all is read, and if there is a fault.
    """

    reading: Reading
    declared: dict[str, Declaration]
    grids: dict[str, Grid] = field(default_factory=dict)
    accounts: dict[str, Account] = field(default_factory=lambda: {table: Account(table) for table in headers.ROLES})
    absent: dict[str, str] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)
    finished: dict[str, Table] = field(default_factory=dict)
    instance: Instance | None = None

    def table(self, name: str, names: Container[str] = ()) -> Table:
        """`names` are the sites and customers known so far, which its header may list."""
        grid = self.grids[name]
        account = self.accounts[name]
        account.source = grid.source
        others = [other for other in self.grids if other != name and self.grids[other] is grid]
        claimed = {name_key(header) for other in others for header in self.declared[other].headers}
        claimed -= {name_key(header) for header in self.declared[name].headers}
        table = find_table(grid, self.declared[name], account, names, self.reading)
        return replace(table, claimed=frozenset(claimed), shares_file=bool(others))

    def attempt(self, name: str, names: Container[str], read: Callable[[Table], T]) -> T | None:
        """What `read` makes of a table. None if there is no such table, or if it has a fault, which is noted."""
        if name in self.grids:
            with self.reading.faults.noted():
                table = self.table(name, names)
                result = read(table)
                if result is not None:
                    self.finished[name] = table
                return result
        return None

    @property
    def has_products(self) -> bool:
        """Only the declaration turns products on, since their rows are otherwise added up."""
        return self.declared["demand"].names_column("product")

    def aside(self, name: str) -> "TableSet":
        """A copy in which to try a table out, without a word to the user."""
        reading = replace(self.reading, notes=[], warnings=[], currencies={}, faults=type(self.reading.faults)())
        return replace(self, reading=reading, accounts=self.accounts | {name: Account(name)})

    def borrow(self, name: str, lender: str, declared: Declaration) -> None:
        """Read a table that has no file from that of another."""
        self.grids[name] = self.grids[lender]
        self.declared[name] = declared
        lent = self.accounts[lender]
        self.accounts[name] = Account(name, files=lent.files, sheets=lent.sheets, parts=lent.parts, lender=lender)
        self.absent.pop(name, None)

    def say_passed_over(self, read: Container[str]) -> None:
        """Name the columns of each file that no table has a use for. Only the tables in `read` were read to the end."""
        by_source: dict[str, list[Account]] = {}
        for account in self.accounts.values():
            by_source.setdefault(account.source, []).append(account)
        for source, accounts in by_source.items():
            if all(account.table in read for account in accounts):
                self._say_passed_over(source, accounts)
                self._say_unscaled(source, accounts)

    def _say_unscaled(self, source: str, accounts: list[Account]) -> None:
        read = {role for account in accounts for role in (*account.roles, *account.totals)}
        for declared in (self.declared[account.table] for account in accounts):
            self.reading.warnings += [
                f"tables.{declared.table}.{key}.{role} has no effect, since no {role} is read from {source}."
                for key, roles in [("scale", declared.scale), ("per", declared.per)]
                for role in roles
                if role not in read
            ]

    def _say_passed_over(self, source: str, accounts: list[Account]) -> None:
        explained = {header for account in accounts for header in (*account.used, *account.columns_left_out)}
        unused = [header for header in accounts[0].headers if header not in explained]
        unused = [header for header in unused if all(header in account.headers for account in accounts)]
        remarks = [header for header in unused if headers.header_key(header) in headers.REMARKS]
        named = [f'"{header}"' for header in unused if header not in remarks and not header.startswith("column ")]
        if not named:
            self.reading.notes += [f'{source}: passed over the column "{header}".' for header in remarks]
            return
        guesses = dict.fromkeys(guess for account in accounts for guess in _synonyms_taken(account.roles))
        taken = f", and took {listing(list(guesses))}" if guesses else ""
        # Whoever names the columns has seen the others, and need not be warned of them on every run.
        is_declared = any(self.declared[account.table].headers for account in accounts)
        remarks = self.reading.notes if is_declared else self.reading.warnings
        remarks.append(f"{source}: passed over the columns {listing(named)}{taken}.")


def _synonyms_taken(roles: Mapping[str, tuple[list[str], Evidence]]) -> list[str]:
    taken = []
    for role, (titles, evidence) in roles.items():
        is_plain = [headers.header_key(title) for title in titles] == [role.replace("_", "")]
        if role != VALUES and evidence is not Evidence.DECLARED and not is_plain:
            taken.append(" with ".join(f'"{title}"' for title in titles) + f" as {role}")
    return taken
