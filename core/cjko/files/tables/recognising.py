"""Which file holds which table, where their names do not say: by the names that the files have in common.

The lanes are the table whose two ends are listed in two others. The names of files and their headers count too.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import permutations, product
from typing import NamedTuple

from cjko.errors import InputError
from cjko.files.cells.cell_range import CellRange
from cjko.files.cells.grid import Grid, Reading
from cjko.files.cells.loading import TableSource
from cjko.files.names import name_key
from cjko.files.tables.account import Account
from cjko.files.tables.blocks import blocks_of
from cjko.files.tables.declaration import Declaration
from cjko.files.tables.naming import NAMING_COLUMNS
from cjko.files.tables.outline import rows_of_table, without_totals_row
from cjko.files.tables.roles import is_amount
from cjko.files.tables.sources import DataFiles, has_coordinates, table_by_headers, table_by_name
from cjko.files.tables.table_set import TableSet
from cjko.files.values import headers
from cjko.files.values.dates import is_written_date
from cjko.files.values.labels import is_label

_TABLES = ("sites", "customers", "demand", "lanes")
_MOST_NAMES = 50_000  # A column with more names orders, and not places.
_MOST_CANDIDATES = 6  # For each table.
_MOST = 0.6  # The share of its names that a column must have in common with another.
_SUPPLY = re.compile(r"(?i)suppl(ier|y)|vendor|plant|factor(y|ies)|produc(er|tion)|manufactur|inbound|primary")
_SITE_FIGURE = re.compile(r"capac|kapaz|throughput|\bfix|\brent\b|\blease\b|capex|invest")
_MEASURES = {
    *headers.DEMAND["demand"],
    *(name for role in ("cost", "distance", "period") for name in headers.LANES[role]),
    *(name for role in ("capacity", "opening_cost") for name in headers.SITES[role]),
}

# What each piece of evidence weighs.
_SHARED_NAMES = 2.0
_SHARED_NUMBERS = 1.2  # Any two columns may count 1, 2, 3.
_FILE_NAME = 2.0
_HEADERS = 1.5
_HINT = 0.6
_BAR = 0.7  # For a file to be used at all, and for one choice to be surer than the next.


class _NameList(NamedTuple):
    """The different texts of a column, or of a header."""

    label: str | None  # None for a header.
    names: frozenset[str]
    are_words: bool
    is_unique: bool


class _Candidate:
    """A file, a sheet or a block of cells, with what it shows of itself."""

    def __init__(self, source: TableSource, cells: CellRange | None, grid: Grid, name: str) -> None:
        self.source = source
        self.cells = cells
        # A first column that counts the rows stays, since it may hold the ids that other files use.
        self.table = without_totals_row(rows_of_table(grid, Declaration("lanes"), Account("lanes"), (), Reading()))
        self.by_name = None if cells else table_by_name(name)
        self.by_headers = table_by_headers(grid)
        self.has_coordinates = has_coordinates(grid)
        self.columns = self.table.columns[:NAMING_COLUMNS]
        self.says_supply = bool(_SUPPLY.search(" ".join([name, *self.table.titles[:NAMING_COLUMNS]])))

    @cached_property
    def down(self) -> list[_NameList]:
        table = self.table
        lists = []
        for column in self.columns:
            title = table.titles[column]
            are_words = not table.holds_numbers(column)
            is_measure = table.keys[column] in _MEASURES or headers.is_other_measure(title)
            texts = table.body[:, column].distinct()[0] if are_words or not is_measure else []
            if 0 < len(texts) <= _MOST_NAMES:
                names = frozenset(map(name_key, filter(None, texts)))
                lists.append(_NameList(table.labels[column], names, are_words, len(names) == len(table.body)))
        return lists

    @cached_property
    def across(self) -> _NameList:
        names = frozenset(map(name_key, filter(None, self.table.titles[1:])))
        return _NameList(None, names, not all(map(str.isdigit, names)), is_unique=True)

    @cached_property
    def is_history(self) -> bool:
        """Whether dates run down it, or dates or the labels of scenarios across."""
        table = self.table
        for column in self.columns:
            texts = table.sample(column).distinct()[0]
            if len(texts) > 1 and not table.holds_numbers(column) and all(map(is_written_date, texts)):
                return True
        return sum(map(is_written_date, table.titles[:NAMING_COLUMNS])) > 1

    @cached_property
    def ends(self) -> list[tuple[_NameList, _NameList]]:
        """What could be its sites and its customers, if it is the lanes."""
        pairs = list(permutations(self.down, 2))
        for side in self.down[:2]:
            if side.is_unique:
                pairs += [(side, self.across), (self.across, side)]
        return pairs

    @cached_property
    def listings(self) -> list[_NameList]:
        """What could name its rows, if it is the sites or the customers."""
        return [each for each in self.down if each.is_unique or self.by_headers == "sites"]

    def evidence(self, table: str) -> float:
        """What speaks for it being that table, apart from the other files."""
        weight = -_BAR
        for said, worth in [(self.by_name, _FILE_NAME), (self.by_headers, _HEADERS)]:
            if said == table or (said, table, self._is_placed_demand) == ("demand", "customers", True):
                weight += worth
            elif said:
                weight -= worth / 3
        if table == "customers" and self._is_placed_demand:
            weight += 2 * _HINT
        if table == "sites" and self.by_headers is None and self.has_site_figures:
            weight += _HEADERS
        if table == "demand" and self.is_history:
            weight += _HEADERS
        return weight

    @cached_property
    def has_site_figures(self) -> bool:
        """Whether a header speaks of a capacity or a fixed cost, in any words."""
        titles = [self.table.titles[column] for column in self.columns if self.table.holds_numbers(column)]
        return any(_SITE_FIGURE.search(" ".join(headers.header_words(title))) for title in titles)

    @property
    def describes_customers(self) -> bool:
        """Whether it could add anything to a table of demand."""
        has_penalty = bool(set(self.table.keys) & set(headers.CUSTOMERS["shortage_penalty"]))
        return self.has_coordinates or has_penalty or self.by_name == "customers"

    def can_be(self, table: str) -> bool:
        if table in ("sites", "customers"):
            return bool(self.listings) and (not self.is_history or table in (self.by_name, self.by_headers))
        has_amounts = any(is_amount(self.table, column) for column in self.columns)
        return has_amounts and (
            table == "demand" or (bool(self.ends) and (not self.is_history or self.by_name == table))
        )

    @cached_property
    def _is_placed_demand(self) -> bool:
        """Whether it has a row for each place, with its coordinates, and no history."""
        has_labels = self.is_history or sum(map(is_label, self.table.titles[:NAMING_COLUMNS])) > 1
        is_of_sites = self.by_headers == "sites" or self.has_site_figures
        return self.has_coordinates and bool(self.listings) and not has_labels and not is_of_sites


Choice = Mapping[str, _Candidate]


def recognised(
    table_set: TableSet, data_files: DataFiles, chosen: Mapping[str, Sequence[TableSource]], sought: Sequence[str]
) -> dict[str, list[TableSource]]:
    """The sources of those `sought` tables that could be told. A close choice is noted among the table's doubts."""
    known = {}
    for table in chosen.keys() & set(_TABLES):
        with suppress(InputError):
            source = chosen[table][0]
            known[table] = _Candidate(source, None, data_files.loader.glance(source), table)
    candidates = list(_candidates(data_files, [source for sources in chosen.values() for source in sources]))
    tables = [table for table in _TABLES if table in sought]
    if len(candidates) + len(known) < 2:
        return {}
    judge = _Judge()
    options = [[*judge.likeliest(table, candidates, [*candidates, *known.values()]), None] for table in tables]
    choices = []
    for picked in product(*options):
        choice = {table: candidate for table, candidate in zip(tables, picked, strict=True) if candidate}
        if len(set(choice.values())) == len(choice):
            choices.append((judge.weight(known | choice), choice))
    choices.sort(key=lambda weighed: -weighed[0])
    most, best = choices[0]
    for table, candidate in best.items():
        close = [choice[table] for weight, choice in choices if table in choice and weight > most - _BAR]
        _note(table_set, data_files, table, candidate, list(dict.fromkeys(close)))
    if "lanes" in known | best:
        _name_ends(table_set, judge, known | best)
    return {table: [candidate.source] for table, candidate in best.items()}


def recognised_extras(
    table_set: TableSet, data_files: DataFiles, chosen: Mapping[str, Sequence[TableSource]]
) -> dict[str, list[TableSource]]:
    """The suppliers and their lanes, among the files that remain. One that may be today's network is only offered."""
    others = list(_candidates(data_files, [source for sources in chosen.values() for source in sources]))
    known = {}
    for table in chosen.keys() & set(_TABLES) if others else ():
        with suppress(InputError):
            source = chosen[table][0]
            grid = data_files.loader.glance(source)
            cells = table_set.declared[table].range
            known[table] = _Candidate(source, cells, cells.of(grid) if cells else grid, table)
    if "sites" not in known:
        return {}
    judge = _Judge()

    def are_sought(*tables: str) -> bool:
        return not any(table in chosen or table_set.declared[table].is_given for table in tables)

    likely = [other.source for other in others if not other.cells and judge.assigns(other, known)]
    if likely and are_sought("current"):
        data_files.offer(likely, table_set.declared["current"], table_set.accounts["current"])
    if not are_sought("suppliers", "inbound"):
        return {}
    return _supply(table_set, data_files, judge, others, known["sites"])


def _supply(
    table_set: TableSet, data_files: DataFiles, judge: "_Judge", others: list[_Candidate], sites: _Candidate
) -> dict[str, list[TableSource]]:
    """Two of the `others`, of which one leads from the names in the second to the sites."""
    weighed = []
    for suppliers, inbound in permutations(others, 2):
        if suppliers.can_be("sites") and inbound.can_be("lanes"):
            weighed.append((judge.feeding(suppliers, inbound, sites), suppliers, inbound))
    weighed = sorted((each for each in weighed if each[0] > 0), key=lambda each: -each[0])
    if not weighed:
        return {}
    most, suppliers, inbound = weighed[0]
    close = [each for each in weighed if each[0] > most - _BAR]
    _note(table_set, data_files, "suppliers", suppliers, list(dict.fromkeys(each[1] for each in close)))
    _note(table_set, data_files, "inbound", inbound, list(dict.fromkeys(each[2] for each in close)))
    return {"suppliers": [suppliers.source], "inbound": [inbound.source]}


def _candidates(data_files: DataFiles, used: list[TableSource]) -> Iterator[_Candidate]:
    """What cannot be read is no part of the network."""
    sheets = []
    for source in data_files.unused(used):
        with suppress(InputError):
            sheets += [sheet for sheet in data_files.opened([source]) if not sheet.hidden]
    for sheet in sheets:
        with suppress(InputError):
            grid = data_files.loader.glance(sheet)
            blocks = blocks_of(grid)
            if len(blocks) == 1:
                yield _Candidate(sheet, None, grid, f"{sheet.name} {data_files.name_of(sheet)}")
            for cells in blocks if len(blocks) > 1 else ():
                with suppress(InputError):
                    yield _Candidate(sheet, cells, cells.of(grid), "")


class _Judge:
    """Weighs choices of files, and remembers what it found out about each pair."""

    def __init__(self) -> None:
        self._shared: dict[tuple[int, int], float] = {}
        self._ends: dict[tuple[_Candidate | None, ...], tuple[float, _NameList, _NameList]] = {}

    def likeliest(self, table: str, candidates: list[_Candidate], everything: list[_Candidate]) -> list[_Candidate]:
        def promise(candidate: _Candidate) -> float:
            others = [names for other in everything if other is not candidate for names in (*other.down, other.across)]
            return candidate.evidence(table) + max(
                self._found(names, others) for names in (*candidate.down, candidate.across)
            )

        return sorted((each for each in candidates if each.can_be(table)), key=promise, reverse=True)[:_MOST_CANDIDATES]

    def weight(self, choice: Choice) -> float:
        weight = sum(candidate.evidence(table) for table, candidate in choice.items())
        if "lanes" in choice and choice["lanes"].ends:
            weight += self.ends(choice)[0]
        if "demand" in choice and "customers" in choice:
            demand = choice["demand"]
            shared = max(self._found(names, choice["customers"].listings) for names in (*demand.down, demand.across))
            weight += shared if shared and choice["customers"].describes_customers else -_SHARED_NAMES
        if "sites" in choice and "customers" in choice:
            weight += _HINT / 3 * (len(choice["sites"].table.body) < len(choice["customers"].table.body))
        return weight

    def ends(self, choice: Choice) -> tuple[float, _NameList, _NameList]:
        """The lanes' sites and customers, and how well they match the other tables."""
        key = tuple(choice.get(table) for table in _TABLES)
        if key not in self._ends:
            sites = choice["sites"].listings if "sites" in choice else []
            customers = choice["customers"].listings if "customers" in choice else []
            if "demand" in choice:
                customers = [*customers, *choice["demand"].down, choice["demand"].across]
            weighed = []
            for start, end in choice["lanes"].ends:
                weight = self._found(start, sites) + self._found(end, customers)
                if sites and customers and not self._found(end, customers):
                    weight -= _SHARED_NAMES / 2
                weighed.append((weight + _HINT * _direction(start, end) * (weight > 0), start, end))
            self._ends[key] = max(weighed, key=lambda each: each[0])
        return self._ends[key]

    def assigns(self, candidate: _Candidate, known: Choice) -> bool:
        """Whether it has a row for each customer, with a site beside it."""
        customers = [names for table in ("customers", "demand") if table in known for names in known[table].down]
        if "demand" in known:
            customers.append(known["demand"].across)
        for start, end in permutations(candidate.down, 2):
            is_assignment = start.are_words and len(end.names) > _MOST * len(candidate.table.body)
            if is_assignment and self._found(start, known["sites"].listings) and self._found(end, customers):
                return True
        return False

    def feeding(self, suppliers: _Candidate, inbound: _Candidate, sites: _Candidate) -> float:
        """How well `inbound` leads from the `suppliers` to the `sites`. It is 0 unless its headers or words show it."""
        weights = [0.0]
        for start, end in inbound.ends:
            ends = [self._found(start, suppliers.listings), self._found(end, sites.listings)]
            is_said = suppliers.says_supply or inbound.says_supply
            if all(ends) and start.are_words and is_said and not self._found(start, sites.listings):
                weights.append(sum(ends) + _HEADERS * (suppliers.by_headers == "sites"))
        return max(weights)

    def _found(self, names: _NameList, lists: Sequence[_NameList]) -> float:
        """What it weighs that most of the names are in one of the lists."""
        weights = [0.0]
        for other in lists:
            pair = id(names), id(other)
            if pair not in self._shared:
                share = len(names.names & other.names) / max(len(names.names), 1)
                worth = _SHARED_NAMES if names.are_words else _SHARED_NUMBERS
                self._shared[pair] = worth * share if share >= _MOST else 0.0
            weights.append(self._shared[pair])
        return max(weights)


def _direction(start: _NameList, end: _NameList) -> float:
    """From -1 to 1: whether the headers, or else the usual layout of a matrix, say that goods go this way."""
    if start.label is None or end.label is None:
        return 0.25 if end.label is None else 0.0
    keys = [headers.header_key(start.label), headers.header_key(end.label)]
    forward = (keys[0] in headers.LANES["site"]) + (keys[1] in headers.LANES["customer"])
    backward = (keys[1] in headers.LANES["site"]) + (keys[0] in headers.LANES["customer"])
    return max(-1, min(1, forward - backward))


def _note(table_set: TableSet, data_files: DataFiles, table: str, best: _Candidate, close: list[_Candidate]) -> None:
    declared = table_set.declared[table]
    account = table_set.accounts[table]
    if best.cells and not declared.range:
        table_set.declared[table] = replace(declared, range=best.cells)
    sources = list(dict.fromkeys(candidate.source for candidate in close))
    if len(sources) > 1:
        data_files.offer(sources, declared, account)
    elif len(close) > 1:
        account.doubts["range"] = [str(candidate.cells) for candidate in close]


def _name_ends(table_set: TableSet, judge: _Judge, choice: Choice) -> None:
    """The two ends of long lanes, where the names in them leave no doubt, even if another table has a fault."""
    declared = table_set.declared["lanes"]
    if declared.is_given or not choice["lanes"].ends or "sites" not in choice:
        return
    weight, start, end = judge.ends(choice)
    is_sure = weight > _SHARED_NAMES + _SHARED_NUMBERS and not start.names & end.names
    if is_sure and start.label and end.label:
        table_set.declared["lanes"] = replace(declared, roles={"site": (start.label,), "customer": (end.label,)})
