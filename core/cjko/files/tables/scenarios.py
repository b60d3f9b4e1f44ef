"""Which scenario each row of demand belongs to."""

from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np

from cjko.errors import InputError, count, listing
from cjko.files.cells.grid import Grid, Reading
from cjko.files.names import tidy
from cjko.files.tables.naming import name_column
from cjko.files.tables.when import When
from cjko.files.values import headers
from cjko.files.values.dates import parse_dates
from cjko.files.values.numbers import readings
from cjko.files.values.spacing import Spacing, period_end, period_start
from cjko.model.instance import Ints

_LONGEST_DAYS = {"day": 1, "week": 7, "month": 31}


def scenarios_of(when: When, every: str | None, reading: Reading, orders: bool) -> tuple[tuple[str, ...], Ints]:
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
                f"{cells.rows[order[twice - 1]]}. Keep one, or add them up with demand_every=day."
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


def _say_undated(when: When, every: str | None, reading: Reading) -> None:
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
