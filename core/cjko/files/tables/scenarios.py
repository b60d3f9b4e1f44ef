"""Which scenario each row of demand belongs to."""

import re
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cjko.errors import InputError, count
from cjko.files.names import tidy
from cjko.files.tables import headers
from cjko.files.tables.dates import TIME, parse_dates
from cjko.files.tables.grid import Grid, Reading
from cjko.files.tables.numbers import readings
from cjko.files.tables.spacing import Spacing, period_end, period_start
from cjko.files.tables.summaries import is_summary
from cjko.files.tables.table import Table, name_column
from cjko.model.instance import Ints

_PART = re.compile(r"(?:[^\W\d]+\.? ?)?\d{0,2}|(?:fy ?)?\d{4}", re.IGNORECASE)  # 7, W07, July or 2024.
_WEEKDAYS = {name: number for number, name in enumerate(["mon", "tue", "wed", "thu", "fri", "sat", "sun"], start=1)}
_SPELLINGS = {
    ("day", "month", "year"): "{year} {month} {day}",
    ("weekday", "week", "year"): "{year}-W{week}-{weekday}",
    ("week", "year"): "{year}-W{week}",
    ("month", "year"): "{month} {year}",
    ("quarter", "year"): "{year}-Q{quarter}",
}


class When(NamedTuple):
    """What says when each row's demand arose. It stands for these `columns` of the table."""

    cells: Grid
    title: str
    columns: list[int]


def when_of(table: Table, columns: list[int], whole_days: bool) -> When:
    """The best of these columns. If it is only part of a date, as a week is beside a year, all such parts together."""
    titles, known = table.header.words(), headers.DEMAND["date"]
    keys = {n: headers.header_key(titles[n]) for n in columns}
    partial = {n: bool(_PART.fullmatch(table.body[:, n].text(0))) for n in columns}
    best = min(columns, key=lambda n: (keys[n] != "date", partial[n], [*known, keys[n]].index(keys[n])))
    parts = [best, *(n for n in columns if n != best and partial[n] and keys[n] in known)]
    if partial[best] and keys[best] in known and len(parts) > 1:
        return When(_together({titles[n]: table.body[:, n] for n in parts}), "period", parts)
    return When(_without_times(table.body[:, best]) if whole_days else table.body[:, best], titles[best], parts)


def _without_times(cells: Grid) -> Grid:
    """A million orders may have a million times, and only a few dates."""
    if not re.search(r"\d\D+\d+[tT ,]+\d\d?:", cells.text(0)):
        return cells
    days = pc.replace_substring_regex(cells.texts(), rf"(?i)(\d){TIME}", r"\1")
    return _column(days, np.arange(len(days)), cells)


def _together(columns: dict[str, Grid]) -> Grid:
    """Dates if the columns make them, and otherwise labels."""
    texts, codes = zip(*(_filled_down(title, cells).distinct() for title, cells in columns.items()), strict=True)
    _, firsts, index = np.unique(np.ravel_multi_index(codes, list(map(len, texts))), True, True)
    rows = [{title: own[code[n]] for title, own, code in zip(columns, texts, codes, strict=True)} for n in firsts]
    joined = [_as_date(row) or _as_label(row) for row in rows]
    if len(set(joined)) < 0.6 * len(rows):  # A date leaves something out, as when weeks count within their month.
        joined = list(map(_as_label, rows))
    return _column(pa.array(joined, pa.large_string()), index, next(iter(columns.values())))


def _filled_down(title: str, cells: Grid) -> Grid:
    """A pivot table gives each year once."""
    if headers.header_key(title) not in headers.CALENDAR["year"]:
        return cells
    return cells[np.maximum.accumulate(np.where(cells.blank, 0, np.arange(len(cells))))]


def _as_date(parts: dict[str, str]) -> str | None:
    if any(map(is_summary, parts.values())):
        return None
    units = {
        unit: re.sub(r"^\D+(?=\d)", "", text)
        for title, text in parts.items()
        for unit, names in headers.CALENDAR.items()
        if headers.header_key(title) in names
    }
    if len(units.get("year", "")) == 2:
        units["year"] = f"20{units['year']}"
    if weekday := _WEEKDAYS.get(units.get("day", "")[:3].casefold()):
        units["weekday"] = str(weekday)
        del units["day"]
    return next(
        (spelling.format(**units) for needed, spelling in _SPELLINGS.items() if units.keys() >= {*needed}), None
    )


def _as_label(parts: dict[str, str]) -> str:
    return ", ".join(f"{title} {text}" for title, text in parts.items())


def _column(texts: pa.Array, index: Ints, like: Grid) -> Grid:
    return replace(Grid.of(like.source, None, texts, index[:, None])[:, 0], rows=like.rows)


def scenarios_of(when: When, every: str | None, reading: Reading, orders: bool) -> tuple[tuple[str, ...], Ints]:
    """The scenarios' labels, and the scenario of each row. Only `orders` share one without `every`."""
    cells = when.cells
    texts, codes = cells.distinct()
    firsts = np.unique(codes, return_index=True)[1]
    dates = parse_dates(texts, when.title, lambda n: cells.place(firsts[n]), reading, regrouped=bool(every))
    if dates is None:
        note_no_dates(cells.source, every, reading)
        if headers.header_key(when.title) == "date" and not readings(cells[:5]).numeric.all():
            reading.warnings.append(f'{cells.place(0)}: "{texts[0]}" is not a date, so the rows keep their order.')
        if not orders:
            return tuple(tidy(texts[code]) or str(row + 1) for row, code in enumerate(codes)), np.arange(len(codes))
        names, codes = name_column(cells, "date")
        order = np.argsort([int(name) for name in names]) if all(map(str.isdecimal, names)) else np.arange(len(names))
        return tuple(names[n] for n in order), np.argsort(order)[codes]
    if every:
        _warn_of_uneven_sums(dates, every, cells.source, reading)
    if every or orders:
        starts = [period_start(moment, every or "day") for moment in dates]
        moments = sorted(set(starts))
        numbers = {moment: number for number, moment in enumerate(moments)}
        scenario = np.array([numbers[start] for start in starts])[codes]
    else:
        order = np.argsort(np.array(dates, dtype="datetime64[s]")[codes], kind="stable")
        moments, scenario = [dates[code] for code in codes[order]], np.argsort(order)
        if len(set(moments)) < len(moments):
            twice = next(n for n in range(1, len(moments)) if moments[n] == moments[n - 1])
            raise InputError(
                f'{cells.place(order[twice])}: the date "{cells.text(order[twice])}" is listed again, after row '
                f"{cells.rows[order[twice - 1]]}. Keep one, or add them up with demand_every=day."
            )
    timed = any(moment.time() != datetime.min.time() for moment in moments)
    labels = tuple(moment.isoformat(" ") if timed else moment.date().isoformat() for moment in moments)
    reading.notes.append(f"{cells.source}: dated {labels[0]} to {labels[-1]}. {Spacing(moments).describe()}".strip())
    return labels, scenario


def note_no_dates(source: str, every: str | None, reading: Reading) -> None:
    if every:
        raise InputError(f"demand_every={every} needs dates, and {source} has none.")
    reading.notes.append(f"{source}: no dates were found, so the order of the scenarios means nothing.")


def _warn_of_uneven_sums(dates: list[datetime], every: str, source: str, reading: Reading) -> None:
    first, last, step = min(dates), max(dates), Spacing(dates).days
    if step > 1.5 * {"day": 1, "week": 7, "month": 31}[every]:
        reading.warnings.append(f"{source}: the dates are usually {step:.0f} days apart, which is more than a {every}.")
    if every == "month" and step == 7:
        reading.warnings.append(f"{source}: the dates are a week apart, so some months sum four weeks and some five.")
    slack = max(step, 1)
    for end, missing in [("first", first - period_start(first, every)), ("last", period_end(last, every) - last)]:
        if missing.days >= slack:
            reading.warnings.append(
                f"{source}: the {end} {every} lacks {count(missing.days, 'day')}, so it may be low."
            )
