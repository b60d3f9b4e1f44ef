"""The column of demand that says when it arose, or the columns that say so together, such as a year and a week."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cjko.errors import InputError
from cjko.files.cells.grid import Grid
from cjko.files.names import tidy
from cjko.files.tables.account import Evidence
from cjko.files.tables.roles import say_guess
from cjko.files.tables.table import Table
from cjko.files.values import headers
from cjko.files.values.dates import TIME, is_date
from cjko.model.instance import Ints

_WEEKDAYS = {name: number for number, name in enumerate(["mon", "tue", "wed", "thu", "fri", "sat", "sun"], start=1)}
_SPELLINGS = {
    ("day", "month", "year"): "{year} {month} {day}",
    ("weekday", "week", "year"): "{year}-W{week}-{weekday}",
    ("week", "year"): "{year}-W{week}",
    ("month", "year"): "{month} {year}",
    ("quarter", "year"): "{year}-Q{quarter}",
}
_DATED = re.compile(r"\d{4}|^[^\W\d]{3}\W\d\d$")  # A column such as 202401 or Jan-24 has its own year.
_NEARLY_ALL = 0.8  # One week in five lies in two months, and is still one week.


class When(NamedTuple):
    """Attributes:
    columns: Those of the table that it stands for.
    named_date: Its header or the user says that it holds dates, so that a bare number such as 45292 is one.
    flaw: Why columns that look like the parts of a date make none.
    """

    cells: Grid
    title: str
    columns: list[int]
    named_date: bool
    flaw: str = ""


def when_of(table: Table, columns: list[int], evidence: Evidence, *, orders: bool) -> When:
    """Rows that the columns tell apart are never taken for one scenario, unless they are `orders` of one date."""
    titles = table.titles
    known = headers.DEMAND["date"]
    is_declared = evidence is Evidence.DECLARED
    rank = {n: [*known, table.keys[n]].index(table.keys[n]) for n in columns}
    parts = [n for n in columns if is_declared or (rank[n] < len(known) and table.body[0].text(n))]
    days = [n for n in columns if _names_a_day(titles[n], table.body[0].text(n))]
    best = min(columns, key=lambda n: (rank[n] > 0, n not in days, rank[n]))
    if len(parts) > 1 and (is_declared or best not in days):
        when = _together(table, sorted(parts, key=rank.__getitem__), orders)
    else:
        cells = table.body[:, best]
        named_date = table.keys[best] in headers.TIMES or (is_declared and rank[best] == len(known))
        rivals = [n for n in days if n != best and rank[n] < len(known)]
        if orders and rivals:  # An order has several dates, and each puts it in another scenario.
            say_guess(table, "date", [best, *rivals])
        when = When(_without_times(cells) if orders else cells, titles[best], [best], named_date)
    is_guess = not is_declared and rank[when.columns[0]] == len(known)
    table.take("date", when.columns, Evidence.LABELS if is_guess else evidence)
    return when


def _names_a_day(title: str, text: str) -> bool:
    """A spreadsheet stores a month as its first day, so the title counts too."""
    coarse = any(headers.header_key(title) in headers.CALENDAR[unit] for unit in ("month", "quarter", "year"))
    return not coarse and is_date(text) and len(re.findall(r"\d+|[^\W\d]+", text)) != 2


def _without_times(cells: Grid) -> Grid:
    """A million orders may have a million times, and only a few dates."""
    if not re.search(r"\d\D+\d+[tT ,]+\d\d?:", cells.text(0)):
        return cells
    days = pc.replace_substring_regex(cells.texts(), rf"(?i)(\d){TIME.pattern}", r"\1")
    return _column(days, np.arange(len(days)), cells)


def _together(table: Table, columns: list[int], orders: bool) -> When:
    """Dates if the columns make them, and otherwise labels."""
    titles = [table.titles[column] for column in columns]
    like = table.body[:, columns[0]]
    texts, codes = zip(*(_filled_down(table.body[:, column]).distinct() for column in columns), strict=True)
    _, firsts, index = np.unique(np.ravel_multi_index(codes, list(map(len, texts))), True, True)
    for column, title, own in zip(columns, titles, texts, strict=True):
        if len(own) >= _NEARLY_ALL * len(firsts) and any(len(text) > 5 and _DATED.search(text) for text in own[:5]):
            return When(table.body[:, column], title, [column], table.keys[column] in headers.TIMES)
    rows = [{title: own[code[n]] for title, own, code in zip(titles, texts, codes, strict=True)} for n in firsts]
    labels = [", ".join(f"{title} {text}" for title, text in row.items()) for row in rows]
    dates = [_as_date(row) for row in rows]
    wrong = [n for n, text in enumerate(dates) if not is_date(text)]
    # Some systems count the days before a year's first Monday as week 0. That is no slip, though it makes no date.
    slips = [n for n in wrong if not re.search(r"-W0+\b", dates[n])]
    flaw = ""
    if slips and len(wrong) < len(rows):
        first = min(slips, key=firsts.__getitem__)
        flaw = f'{like.place(firsts[first])}: "{labels[first]}" is no date'
    is_dated = not wrong and len(set(dates)) >= (_NEARLY_ALL * len(rows) if orders else len(index))
    return When(
        _column(pa.array(dates if is_dated else labels, pa.large_string()), index, like), "period", columns, True, flaw
    )


def _filled_down(cells: Grid) -> Grid:
    """A pivot table gives each year once, and leaves most of its column blank."""
    if cells.blank.mean() >= 0.5:
        return cells[np.maximum.accumulate(np.where(cells.blank, 0, np.arange(len(cells))))]
    for position in np.flatnonzero(cells.blank)[:1]:
        raise InputError(f"{cells.place(position)}: a part of the date is blank. Fill it in.")
    return cells


def _as_date(parts: dict[str, str]) -> str:
    units = {
        unit: re.sub(r"^\D*(\d+)\D*$", r"\1", tidy(text))
        for title, text in parts.items()
        for unit, names in headers.CALENDAR.items()
        if headers.header_key(title) in names and not text.casefold().startswith("fy")
    }
    if len(units.get("year", "")) == 2:
        units["year"] = f"20{units['year']}"
    if weekday := _WEEKDAYS.get(units.get("day", "")[:3].casefold()):
        units["weekday"] = str(weekday)
        del units["day"]
    return next((spelling.format(**units) for needed, spelling in _SPELLINGS.items() if units.keys() >= {*needed}), "")


def _column(texts: pa.Array, index: Ints, like: Grid) -> Grid:
    return replace(Grid.of(like.source, None, texts, index[:, None])[:, 0], rows=like.rows)
