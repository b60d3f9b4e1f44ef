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
    """It stands for these `columns` of the table."""

    cells: Grid
    title: str
    columns: list[int]


def when_of(table: Table, columns: list[int], orders: bool) -> When:
    """Rows that the columns tell apart are never taken for one scenario, unless they are `orders` of one date."""
    titles, known = table.header.words(), headers.DEMAND["date"]
    rank = {n: [*known, key].index(key) for n in columns for key in [headers.header_key(titles[n])]}
    parts = sorted((n for n in columns if rank[n] < len(known) and table.body[0].text(n)), key=rank.__getitem__)
    days = [n for n in columns if _names_a_day(titles[n], table.body[0].text(n))]
    best = min(columns, key=lambda n: (rank[n] > 0, n not in days, rank[n]))
    cells = table.body[:, best]
    if len(parts) > 1 and best not in days:
        return When(*_together({titles[n]: table.body[:, n] for n in parts}, orders), parts)
    outranked = [n for n in parts if rank[n] < rank[best]]
    return When(_without_times(cells) if orders else cells, titles[best], [best, *outranked])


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


def _together(columns: dict[str, Grid], orders: bool) -> tuple[Grid, str]:
    """Dates if the columns make them, and otherwise labels. With a title for them."""
    texts, codes = zip(*(_filled_down(cells).distinct() for cells in columns.values()), strict=True)
    _, firsts, index = np.unique(np.ravel_multi_index(codes, list(map(len, texts))), True, True)
    for (title, cells), own in zip(columns.items(), texts, strict=True):
        if len(own) >= _NEARLY_ALL * len(firsts) and any(len(text) > 5 and _DATED.search(text) for text in own[:5]):
            return cells, title
    rows = [{title: own[code[n]] for title, own, code in zip(columns, texts, codes, strict=True)} for n in firsts]
    joined, distinct = [_as_date(row) for row in rows], _NEARLY_ALL * len(rows) if orders else len(index)
    if len(set(joined)) < distinct or not all(map(is_date, joined)):
        joined = [", ".join(f"{title} {text}" for title, text in row.items()) for row in rows]
    return _column(pa.array(joined, pa.large_string()), index, next(iter(columns.values()))), "period"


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
