"""Rows of demand that only sum up others: subtotals, averages and the like."""

import re
from collections.abc import Container, Iterator, Sequence
from dataclasses import replace

import numpy as np

from cjko.errors import count, listing
from cjko.files.names import name_key
from cjko.files.tables.table import Table, is_total
from cjko.files.values import headers
from cjko.files.values.dates import is_date
from cjko.model.instance import Floats

_SUMMARY = re.compile(
    r"\b((sub-?)?totals?|sum|summe|gesamt|ergebnis|[ymq]td|average|avg|mean|median|max(imum)?|min(imum)?"
    r"|std?\.? ?dev\w*|standard deviation)\b|^all$"
)
_LONGEST_RUN = 60  # Of rows under one subtotal.


def without_summaries(table: Table, columns: Sequence[int], customers: Container[str]) -> Table:
    """A date is never called "Q1 total". A customer or a scenario may be, so there only a plain "Total" goes.

    The first of the `columns` says when.
    """
    titles, derived, names = table.header.words(), np.zeros(len(table.body), dtype=bool), list[str]()
    undated = table.body[:, columns[0]].blank
    for column in columns:
        cells = table.body[:, column]
        dated = headers.header_key(titles[column]) in headers.TIMES or (
            is_date(cells.text(0)) and cells.text(0) not in customers
        )
        rows = np.flatnonzero(cells.matches(r"^[^:]*\pL{2}[^:]*:?$"))  # Spares a look at a million times of day.
        texts, codes = cells[rows].distinct()
        plain, worded = (
            np.array([test(t) and t not in customers for t in texts], bool) for test in (is_total, _is_summary)
        )
        found = plain[codes] | (worded[codes] & (dated | undated[rows]))
        derived[rows] |= found
        names += [f'"{texts[code]}"' for code in np.unique(codes[found])]
    if not names or derived.all():
        return table
    table.reading.notes.append(
        f"{table.source}: passed over {count(int(derived.sum()), 'row')} of totals and the like: {listing(names)}."
    )
    return replace(table, body=table.body[~derived])


def likely_summaries(source: str, labels: Sequence[str], values: Floats) -> Iterator[str]:
    """A warning of scenarios that are named like a summary, or equal the sum of three or more beside them."""
    totals = values.sum(axis=1)
    large = np.flatnonzero((totals > 2 * np.median(totals)) & (totals >= 100))  # Small counts add up by chance.
    adding_up = {row for row in large[:1000] if _adds_up(values, row)}
    if names := [f'"{label}"' for row, label in enumerate(labels) if row in adding_up or _is_summary(label)]:
        yield f"{source}: taken as scenarios: {listing(names)}. Delete those that only sum up other rows."


def _is_summary(text: str) -> bool:
    return bool(_SUMMARY.search(name_key(text)))


def _adds_up(values: Floats, row: int) -> bool:
    runs = (neighbours[:_LONGEST_RUN].cumsum(axis=0)[2:] for neighbours in (values[:row][::-1], values[row + 1 :]))
    return any(np.isclose(sums, values[row]).all(axis=1).any() for sums in runs)
