"""Rows that do not count: those that `tables.TABLE.where` bars, and subtotals, averages and the like in demand."""

import re
from collections.abc import Container, Iterator, Sequence

import numpy as np

from cjko.errors import InputError, count, listing
from cjko.files.names import name_key, near_twins
from cjko.files.tables.declaration import RowCondition
from cjko.files.tables.table import Table
from cjko.files.values import headers
from cjko.files.values.dates import is_date
from cjko.files.values.labels import is_no_demand, is_summary
from cjko.model.instance import Flags, Floats

_COMPARED = 1000  # Values in which a slip is sought. A column with more holds no categories.

_LONGEST_RUN = 60  # Of rows under one subtotal.
_YEAR = re.compile(r"\D*(19|20)\d\d\D*|(?i:fy) ?\d\d")


def rows_that_count(table: Table) -> Table:
    """The rows that meet every condition. Each is judged on the whole table, so their order does not matter."""
    unmet = {}
    for header, wanted in table.declared.where.items():
        for column in table.resolve("where", [header]) or ():
            values = " or ".join(f'"{value}"' if value else "blank" for value in wanted.values)
            reason = f'since "{header}" is {"" if wanted.excluded else "not "}{values}'
            unmet[reason] = _has_value(table, column, wanted) == wanted.excluded
            table.leave_column(column, "used only to choose the rows")
    remaining = np.ones(len(table.body), dtype=bool)
    rows = len(table.body)
    for reason, failing in unmet.items():
        table = table.without_rows(failing[remaining], reason)
        remaining &= ~failing
    if unmet:
        table.reading.notes.append(
            f"{table.source}: tables.{table.declared.table}.where keeps {len(table.body):,} of {count(rows, 'row')}."
        )
    return table


def _has_value(table: Table, column: int, wanted: RowCondition) -> Flags:
    """A value that no row has is most likely misspelt."""
    texts, codes = table.body[:, column].distinct()
    keys = [name_key(text) for text in texts]
    present = set(keys)
    wanted = wanted._replace(values=tuple(_as_present(table, value, present) for value in wanted.values))
    values = {name_key(value) for value in wanted.values}
    matching = np.array([key in values for key in keys])
    absent = [f'"{value}"' for value in wanted.values if name_key(value) not in present]
    if not matching.any() or (absent and not wanted.any_of):
        found = listing([f'"{text}"' for text in texts], 12)
        message = (
            f"{table.source}: tables.{table.declared.table}.where names {listing(absent)}, which no row has under "
            f'"{table.labels[column]}". That column has {found}.'
        )
        if "," in wanted.values[0]:
            message += " Give several values as a list, in square brackets."
        if not matching.any() and not wanted.excluded:
            raise InputError(message)
        table.reading.warnings.append(message)
    others = [text for text, is_wanted in zip(texts, matching, strict=True) if not is_wanted]
    for text, value in list(near_twins(others[:_COMPARED], () if wanted.any_of else wanted.values).items())[:1]:
        table.reading.warnings.append(
            f'{table.source}: "{text}" under "{table.labels[column]}" is not "{value}", which '
            f"tables.{table.declared.table}.where names. If it means the same, name it too."
        )
    return np.asarray(matching[codes])


def _as_present(table: Table, value: str, present: Container[str]) -> str:
    """A spreadsheet shows 0010 or 2.50, and stores 10 or 2.5."""
    if name_key(value) in present or not re.fullmatch(r"\d{1,15}(\.\d+)?", value):
        return value
    stored = name_key(str(float(value)))
    if stored not in present:
        return value
    table.reading.notes.append(f'{table.source}: no row has "{value}", so where took "{stored}" for it.')
    return stored


def without_summaries(table: Table, columns: Sequence[int], customers: Container[str]) -> Table:
    """A date is never called "Q1 total". A customer or a scenario may be, so there only a plain "Total" goes.

    The first of the `columns` says when.
    """
    derived = np.zeros(len(table.body), dtype=bool)
    names = list[str]()
    undated = table.body[:, columns[0]].blank
    for column in columns:
        cells = table.body[:, column]
        dated = table.keys[column] in headers.TIMES or (is_date(cells.text(0)) and cells.text(0) not in customers)
        rows = np.flatnonzero(cells.matches(r"^[^:]*\pL{2}[^:]*:?$"))  # Spares a look at a million times of day.
        texts, codes = cells[rows].distinct()
        plain = np.array([headers.is_total(text) and text not in customers for text in texts], bool)
        worded = np.array([is_summary(text) and text not in customers for text in texts], bool)
        found = plain[codes] | (worded[codes] & (dated | undated[rows]))
        derived[rows] |= found
        names += [f'"{texts[code]}"' for code in np.unique(codes[found])]
    if not names or derived.all():
        return table
    table.reading.notes.append(
        f"{table.source}: passed over {count(int(derived.sum()), 'row')} of totals and the like: {listing(names)}."
    )
    return table.without_rows(derived, "as totals and the like")


def refuse_other_measures(table: Table, labels: Sequence[str]) -> None:
    """A row of deviations or of latitudes has a number for each customer too."""
    others = [label for label in labels if is_no_demand(label)]
    dates = table.account.roles.get("date")
    if others and dates and table.account.layout != "tall":
        line = table.doubt("where", [{dates.headers[0]: {"not": others}}])
        quoted = listing([f'"{label}"' for label in others])
        raise InputError(f"{table.source}: {quoted} cannot be a scenario of demand. To leave that out, add {line}")


def likely_summaries(source: str, labels: Sequence[str], values: Floats) -> Iterator[str]:
    """A warning of scenarios that are named like a summary, or equal the sum of three or more beside them."""
    totals = values.sum(axis=1)
    large = np.flatnonzero((totals > 2 * np.median(totals)) & (totals >= 100))  # Small counts add up by chance.
    adding_up = {row for row in large[:1000] if _adds_up(values, row)}
    if names := [f'"{label}"' for row, label in enumerate(labels) if row in adding_up or is_summary(label)]:
        yield f"{source}: taken as scenarios: {listing(names)}. Delete those that only sum up other rows."


def likely_forecast(table: Table, labels: Sequence[str], periods: int) -> Iterator[str]:
    """A warning if the scenarios are years, or if the demand seems meant for the periods of the plan, one each."""
    is_period = headers.SITES["period"].__contains__
    by_column = any(
        is_period(table.keys[column]) and len(table.body[:, column].distinct()[0]) == periods
        for column in table.columns
    )
    by_label = len(labels) == periods and all(is_period(re.sub(r"[\W\d]", "", label.casefold())) for label in labels)
    are_years = all(map(_YEAR.fullmatch, labels)) and len({re.sub(r"\D", "", label) for label in labels}) > 1
    if are_years or (periods > 1 and (by_column or by_label)):
        quoted = listing([f'"{label}"' for label in labels])
        yield (
            f"{table.source}: {quoted} are taken as equally likely scenarios, and each period of the plan sees them "
            "all. They are not a forecast, in which each period has a demand of its own."
        )


def _adds_up(values: Floats, row: int) -> bool:
    runs = (neighbours[:_LONGEST_RUN].cumsum(axis=0)[2:] for neighbours in (values[:row][::-1], values[row + 1 :]))
    return any(np.isclose(sums, values[row]).all(axis=1).any() for sums in runs)
