"""Which file or sheet holds which table: the declared one, or else the one that is named for it.

What a file of any other name seems to hold is too little to read it by, but enough to propose.
"""

import os
import re
from collections.abc import Container, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from cjko.errors import InputError, listing, suggest
from cjko.files.cells.grid import Grid, Reading
from cjko.files.cells.loading import DELIMITED, PARQUET, WORKBOOKS, Loader, TableSource
from cjko.files.names import name_key
from cjko.files.patterns import in_natural_order, matching
from cjko.files.tables.account import Account
from cjko.files.tables.declaration import Declaration
from cjko.files.values import headers
from cjko.files.values.dates import is_written_date

# The names of a table's file or sheet, the best first.
_NAMES: dict[str, list[tuple[str, ...]]] = {
    "sites": [("sites",), ("site", "warehouses", "facilities", "depots")],
    "customers": [("customers",), ("customer", "clients", "stores")],
    "demand": [("demand",), ("demands", "demandhistory", "orders")],
    "lanes": [("lanes",), ("lane", "routes", "transportcost", "transportcosts"), ("distances", "distancematrix")],
    "forecast": [("forecast",), ("forecasts",)],
    "current": [("current",), ("currentnetwork", "currentassignments")],
    "products": [("products",), ("product",)],
    "suppliers": [("suppliers",), ("supplier", "vendors")],
    "inbound": [("inbound",), ("inboundlanes", "inboundcost", "inboundcosts", "inbounddistances")],
    "site_products": [("siteproducts",), ("siteproduct",)],
    "supplier_products": [("supplierproducts",), ("supplierproduct",)],
}
_YEAR = re.compile(r"(19|20)\d\d")
_NEAR_NAME = 0.75
_CHOICES_OFFERED = 3

_TOP_ROWS = 12
_LEFT_COLUMNS = 60
_WORDS = {
    "lanes": {"lane", "route", "freight", "transport", "distance", "rate", "tariff", "matrix", "od"},
    "demand": {"demand", "order", "sale", "shipment", "history"},
    "sites": {"site", "warehouse", "facility", "facilitie", "depot", "plant", "dc", "candidate"},
    "customers": {"customer", "client", "store"},
}


class DataFiles:
    """The files and sheets under `data=`, which is a folder or one file.

    Attributes:
        sources: Those that a table may be named for. A workbook that is named for one is one source.
    """

    def __init__(self, path: Path, reading: Reading) -> None:
        self.path = path
        self.loader = Loader(reading)
        self._reading = reading
        self.folder = path if path.is_dir() else path.parent
        self.sources = self._in_folder() if path.is_dir() else self.opened([TableSource(path)])

    def locate(self, declared: Declaration, account: Account) -> list[TableSource]:
        """Files that are no workbooks, or sheets. None if nothing is declared and nothing has the table's name."""
        if declared.has_no_file:
            return []
        files = self._files(declared)
        if declared.sheet:
            books: list[TableSource | None] = [*files] or [None]
            return [self._sheet(declared, name, file, account) for file in books for name in declared.sheet]
        named = None if files else self._named(declared, self.sources, account)
        sources = []
        for source in [named] if named else files:
            sources.append(self.only_sheet(source.path, declared, account) if source.is_workbook else source)
            if sources[-1].hidden:
                self._question_hidden(sources[-1], declared, account)
        return sources

    def name_of(self, source: TableSource) -> str:
        """The only sheet of a workbook goes by the name of its file too."""
        if source.sheet is not None and len(self.loader.sheets(source.path)) == 1:
            return f"{source.path.stem} {source.sheet}" if table_named(source.sheet) else source.path.stem
        return source.name

    def opened(self, sources: Iterable[TableSource]) -> list[TableSource]:
        """The sheets in place of each workbook."""
        opened: list[TableSource] = []
        for source in sources:
            if source.is_workbook:
                opened += self.loader.sheets(source.path)
            else:
                opened.append(source)
        return opened

    def relative(self, source: TableSource) -> str:
        return os.path.relpath(source.path, self.folder)

    def unused(self, used: Iterable[TableSource]) -> list[TableSource]:
        """The other files, and the other sheets of the workbooks in use."""
        chosen = set(used)
        books = {source.path for source in chosen if source.sheet is not None}
        files = [source for source in self.sources if not (source.is_workbook and source.path in books)]
        everything = dict.fromkeys([*files, *self.opened(map(TableSource, sorted(books)))])
        return [source for source in everything if source not in chosen]

    def near_misses(self, table: str, among: Iterable[TableSource]) -> list[TableSource]:
        return [source for source in among if suggest(source.name, [table], _NEAR_NAME)]

    def offer(self, sources: Iterable[TableSource], declared: Declaration, account: Account) -> str:
        """Note the sources as the choices for a table, and give the lines for the first of them."""
        lines = []
        for source in sources:
            is_whole = source.sheet is None or (self.path.is_dir() and len(self.loader.sheets(source.path)) == 1)
            key, value = ("file", self.relative(source)) if is_whole else ("sheet", source.sheet)
            account.doubts.setdefault(key, []).append(value)
            lines.append(declared.line(key, value))
        return " or ".join(lines[:_CHOICES_OFFERED])

    def offer_together(self, sources: Iterable[TableSource], declared: Declaration, account: Account) -> str:
        """Likewise for all of them as one table."""
        sources = list(sources)
        if len({source.path for source in sources}) == 1:
            key, values = "sheet", [source.name for source in sources]
        else:
            key, values = "file", list(dict.fromkeys(map(self.relative, sources)))
        account.doubts.setdefault(key, []).append(values)
        return declared.line(key, values)

    def only_sheet(self, path: Path, declared: Declaration, account: Account) -> TableSource:
        """The sheet that is named for the table, or else the one that holds a table. A hidden one comes last."""
        sheets = self.loader.sheets(path)
        for group in ([sheet for sheet in sheets if not sheet.hidden], sheets):
            named = self._named(declared, group, account)
            tables = [named] if named else [sheet for sheet in group if self._holds_table(sheet)]
            if len(tables) > 1:
                lines = self.offer(tables, declared, account)
                names = listing([f'"{sheet.name}"' for sheet in tables], 12)
                raise InputError(f"{path} has several sheets with tables: {names}. Say which, as in {lines}")
            if tables:
                return tables[0]
        if not sheets:
            raise InputError(f"{path} has no sheet with cells.")
        return max(sheets, key=lambda sheet: (not sheet.hidden, int((~self.loader.glance(sheet).blank).sum())))

    def _in_folder(self) -> list[TableSource]:
        try:
            paths = sorted(self.path.iterdir())
        except OSError as fault:
            raise InputError(f"Cannot read {self.path}: {fault.strerror}.") from None
        files = [TableSource(path) for path in paths if _may_hold_table(path)]
        if {table_named(file.name) for file in files} >= {"demand", "sites"}:
            return files
        sources = []
        for file in files:
            sheets = [file]
            if not table_named(file.name):
                with suppress(InputError):  # It may be no part of the network. If it is, it is opened again.
                    sheets = self.opened([file])
            sources += sheets
        return sources

    def _files(self, declared: Declaration) -> list[TableSource]:
        """Of the matches of a pattern, only tables count, and not the lock files that Excel leaves beside them."""
        files = []
        for text in declared.file:
            matches = matching(f"tables.{declared.table}.file", text, self.folder)
            tables = [match for match in matches if _may_hold_table(Path(match))]
            files += [self._file(declared, name) for name in tables or matches]
        return list(dict.fromkeys(files))

    def _file(self, declared: Declaration, name: str) -> TableSource:
        """A path starts from the folder of the data."""
        path = self.folder / os.path.expanduser(name)  # noqa: PTH111  Path's own may raise.
        if not os.path.isfile(path):  # noqa: PTH113
            names = list(dict.fromkeys(source.path.name for source in self.sources))
            hint = suggest(path.name, names) or f" {self.folder} holds {listing(names) or 'no tables'}."
            raise InputError(f'tables.{declared.table}.file is "{name}", and there is no file {path}.{hint}')
        return next((TableSource(known.path) for known in self.sources if path.samefile(known.path)), TableSource(path))

    def _sheet(self, declared: Declaration, name: str, file: TableSource | None, account: Account) -> TableSource:
        named = [source for source in self.sources if source.is_workbook and table_named(source.name) == declared.table]
        sheets = [
            source for source in self.opened([file] if file else named or self.sources) if source.sheet is not None
        ]
        matches = [sheet for sheet in sheets if name_key(sheet.name) == name_key(name)]
        if len(matches) == 1:
            return matches[0]
        setting = f'tables.{declared.table}.sheet is "{name}"'
        names = [sheet.name for sheet in sheets]
        if matches:
            lines = self.offer([TableSource(sheet.path) for sheet in matches], declared, account)
            raise InputError(f"{setting}, and several workbooks have that sheet. Say which, as in {lines}")
        hint = suggest(name, names) or f" It has {listing(names, 12) or 'none'}."
        raise InputError(f"{setting}, and {file.path if file else self.path} has no such sheet.{hint}")

    def _named(self, declared: Declaration, sources: list[TableSource], account: Account) -> TableSource | None:
        for hidden in (False, True):
            for names in _NAMES[declared.table]:
                matches = [source for source in sources if source.hidden == hidden and _plain(source.name) in names]
                if len(matches) > 1:
                    raise InputError(
                        f'{self.path} has the table "{declared.table}" more than once: {listing(matches)}. '
                        f"Say which: {self.offer(matches, declared, account)}"
                    )
                if matches:
                    return matches[0]
        return None

    def _question_hidden(self, hidden: TableSource, declared: Declaration, account: Account) -> None:
        """People hide last year's figures, and go on in a copy of the sheet."""
        header = self._first_row(hidden)
        rivals = []
        for sheet in self.loader.sheets(hidden.path):
            if not sheet.hidden and not table_named(sheet.name):
                is_alike = 2 * len(header & self._first_row(sheet)) > len(header)
                rivals += [sheet] if is_alike or _plain(hidden.name) in _plain(sheet.name) else []
        if rivals:
            lines = self.offer([*rivals, hidden], declared, account)
            raise InputError(
                f"The {hidden} is named for {declared.table}, and {rivals[0]} is like it. Say which: {lines}"
            )
        self._reading.warnings.append(f"{declared.table} was read from the {hidden}. Check that it is up to date.")

    def _first_row(self, sheet: TableSource) -> set[str]:
        grid = self.loader.glance(sheet)
        return {name_key(text) for text in grid[(~grid.blank).sum(axis=1) > 1][:1].words()} - {""}

    def _holds_table(self, sheet: TableSource) -> bool:
        return bool(((~self.loader.glance(sheet).blank).sum(axis=1) > 1).sum() > 1)


def _may_hold_table(path: Path) -> bool:
    return not path.name.startswith((".", "~$")) and path.suffix.lower() in WORKBOOKS + PARQUET + DELIMITED


def table_named(name: str) -> str | None:
    """The table that a file or a sheet of this name holds."""
    return next((table for table, groups in _NAMES.items() if any(_plain(name) in names for names in groups)), None)


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def table_by_name(name: str) -> str | None:
    """As in "Orders 2024" or "depot_list"."""
    words = {word.removesuffix("s") for word in headers.header_words(name)} | set(headers.header_words(name))
    return next((table for table, telling in _WORDS.items() if words & telling), None)


def table_by_headers(grid: Grid) -> str | None:
    top = grid[:_TOP_ROWS, :_LEFT_COLUMNS].distinct()[0]
    keys = {headers.header_key(text) for text in top}

    def has(table: str, *roles: str) -> bool:
        return any(keys.intersection(headers.ROLES[table][role]) for role in roles)

    if has("sites", "opening_cost", "capacity"):
        return "sites"
    if sum(not name_key(text).replace(".", "").isdigit() and is_written_date(text) for text in top) > 1:
        return "demand"
    if has("lanes", "site") and has("lanes", "cost", "distance"):
        return "lanes"
    if has("demand", "customer") and has("demand", "date"):
        return "demand"
    if has("customers", "customer") and has("customers", "lat", "shortage_penalty"):
        return "customers"
    return "demand" if has("demand", "demand") else None


def has_header(grid: Grid, synonyms: Container[str]) -> bool:
    top = grid[:_TOP_ROWS, :_LEFT_COLUMNS].distinct()[0]
    return any(headers.header_key(text) in synonyms for text in top)


def has_coordinates(grid: Grid) -> bool:
    return has_header(grid, headers.CUSTOMERS["lat"])


def dated_series(names: Mapping[TableSource, str]) -> list[TableSource]:
    """The sources if their names differ only in their dates, as "Orders 2024" and "Orders 2025" do."""
    stems = set()
    for name in names.values():
        words = headers.header_words(name)
        letters = [word for word in words if not word.isdigit()]
        stem = tuple(word for word in letters if not is_written_date(f"{word} 2000"))
        if len(stem) == len(letters) and not any(map(_YEAR.match, words)):
            return []
        stems.add(stem)
    if len(names) < 2 or len(stems) > 1 or len({_plain(name) for name in names.values()}) < len(names):
        return []
    return sorted(names, key=lambda source: in_natural_order(names[source]))
