"""Which scenario each row of demand belongs to, by the columns that say when it arose, such as a year and a week."""

import re
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cjko.errors import InputError, count, listing
from cjko.files.cells.grid import Grid, Reading
from cjko.files.names import tidy
from cjko.files.tables.account import Evidence
from cjko.files.tables.naming import name_column
from cjko.files.tables.roles import say_guess
from cjko.files.tables.table import Table
from cjko.files.values import headers
from cjko.files.values.dates import TIME, Spacing, is_date, parse_dates, period_end, period_start
from cjko.files.values.numbers import readings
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

_LONGEST_DAYS = {"day": 1, "week": 7, "month": 31}


class TimeColumns(NamedTuple):
    """The columns of demand that say when each row arose.

    Attributes:
        columns: Those of the table that it stands for.
        named_date: Its header or the user says that it holds dates, so that a bare number such as 45292 is one.
        flaw: Why columns that look like the parts of a date make none.
    """

    cells: Grid
    title: str
    columns: list[int]
    named_date: bool
    flaw: str = ""


def when_of(table: Table, columns: list[int], evidence: Evidence, *, orders: bool) -> TimeColumns:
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
        when = TimeColumns(_without_times(cells) if orders else cells, titles[best], [best], named_date)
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


def _together(table: Table, columns: list[int], orders: bool) -> TimeColumns:
    """Dates if the columns make them, and otherwise labels."""
    titles = [table.titles[column] for column in columns]
    like = table.body[:, columns[0]]
    texts, codes = zip(*(_filled_down(table.body[:, column]).distinct() for column in columns), strict=True)
    _, firsts, index = np.unique(np.ravel_multi_index(codes, list(map(len, texts))), True, True)
    for column, title, own in zip(columns, titles, texts, strict=True):
        if len(own) >= _NEARLY_ALL * len(firsts) and any(len(text) > 5 and _DATED.search(text) for text in own[:5]):
            return TimeColumns(table.body[:, column], title, [column], table.keys[column] in headers.TIMES)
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
    return TimeColumns(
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
    return replace(Grid.of(like.source, None, texts, index[:, None])[:, 0], rows=like.rows, parts=like.parts)


def scenarios_of(when: TimeColumns, every: str | None, reading: Reading, orders: bool) -> tuple[tuple[str, ...], Ints]:
    """The scenarios' labels, and the scenario of each row. Only `orders` share one without `every`."""
    cells = when.cells
    texts, codes = cells.distinct()
    firsts = np.unique(codes, return_index=True)[1]
    dates = parse_dates(
        texts, when.title, lambda n: cells.place(firsts[n]), reading, named_date=when.named_date, regrouped=bool(every)
    )
    if dates is None:
        _say_undated(when, every, reading)
        if orders:
            return _labels_of_orders(cells, reading)
        return tuple(tidy(texts[code]) or str(row + 1) for row, code in enumerate(codes)), np.arange(len(codes))
    if every:
        _warn_of_uneven_sums(dates, every, cells.source, reading)
    if every or orders:
        starts = [period_start(moment, every or "day") for moment in dates]
        moments = sorted(set(starts))
        numbers = {moment: number for number, moment in enumerate(moments)}
        scenario = np.array([numbers[start] for start in starts])[codes]
        if every:
            _warn_of_empty_periods(moments, every, cells.source, reading)
    else:
        order = np.argsort(np.array(dates, dtype="datetime64[s]")[codes], kind="stable")
        moments = [dates[code] for code in codes[order]]
        scenario = np.argsort(order)
        if len(set(moments)) < len(moments):
            twice = next(n for n in range(1, len(moments)) if moments[n] == moments[n - 1])
            raise InputError(
                f'{cells.place(order[twice])}: the date "{cells.text(order[twice])}" is listed again, after row '
                f"{cells.row_name(cells.rows[order[twice - 1]])}. Keep one, or add them up with demand_every=day."
            )
    timed = any(moment.time() != datetime.min.time() for moment in moments)
    labels = tuple(moment.isoformat(" ") if timed else moment.date().isoformat() for moment in moments)
    reading.notes.append(f"{cells.source}: dated {labels[0]} to {labels[-1]}. {Spacing(moments).describe()}".strip())
    return labels, scenario


def _labels_of_orders(cells: Grid, reading: Reading) -> tuple[tuple[str, ...], Ints]:
    for position in np.flatnonzero(cells.blank)[:1]:
        raise InputError(f"{cells.place(position)}: the date is blank. Give it, or leave such rows out with where.")
    names, codes = name_column(cells, "date", reading)
    order = np.argsort([int(name) for name in names]) if all(map(str.isdecimal, names)) else np.arange(len(names))
    return tuple(names[n] for n in order), np.argsort(order)[codes]


def _say_undated(when: TimeColumns, every: str | None, reading: Reading) -> None:
    cells = when.cells
    if when.flaw and every:
        raise InputError(f"{when.flaw}, and demand_every={every} needs dates. Correct it.")
    if when.flaw:
        reading.warnings.append(
            f"{when.flaw}. Until it is corrected, all the dates are mere labels, in the file's order."
        )
        return
    note_no_dates(cells.source, every, reading)
    if headers.header_key(when.title) == "date" and not readings(cells[:5]).numeric.all():
        reading.warnings.append(f'{cells.place(0)}: "{cells.text(0)}" is not a date, so the rows keep their order.')


def note_no_dates(source: str, every: str | None, reading: Reading) -> None:
    if every:
        raise InputError(f"demand_every={every} needs dates, and {source} has none.")
    reading.notes.append(f"{source}: no dates were found, so the order of the scenarios means nothing.")


def _warn_of_empty_periods(starts: list[datetime], every: str, source: str, reading: Reading) -> None:
    """A week without rows may have had no demand, or no record. Leaving it out errs on the side of more stock."""
    empty = []
    for start, following in pairwise(starts):
        start = period_end(start, every) + timedelta(1)
        while start < following:
            empty.append(start.date())
            start = period_end(start, every) + timedelta(1)
    if empty:
        reading.warnings.append(
            f"{source}: {count(len(empty), every)} without orders {'is' if len(empty) == 1 else 'are'} left out, and "
            f"not taken as zero: {listing(empty)}. For one to count, give it a row with a demand of 0."
        )


def _warn_of_uneven_sums(dates: list[datetime], every: str, source: str, reading: Reading) -> None:
    first = min(dates)
    last = max(dates)
    step = Spacing(dates).days
    if step > 1.5 * _LONGEST_DAYS[every]:
        reading.warnings.append(f"{source}: the dates are usually {step:.0f} days apart, which is more than a {every}.")
    if every == "month" and step == 7:
        reading.warnings.append(f"{source}: the dates are a week apart, so some months sum four weeks and some five.")
    slack = max(step, 1)
    for end, missing in [("first", first - period_start(first, every)), ("last", period_end(last, every) - last)]:
        if missing.days >= slack:
            reading.warnings.append(
                f"{source}: the {end} {every} lacks {count(missing.days, 'day')}, so it may be low."
            )
