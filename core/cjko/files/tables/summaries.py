"""Rows of demand that only sum up others: subtotals, averages and the like."""

import re
from collections.abc import Callable, Container, Sequence

import numpy as np

from cjko.files.names import name_key
from cjko.files.tables.grid import Grid
from cjko.files.tables.table import is_total
from cjko.model.instance import Flags, Floats

_SUMMARY = re.compile(r"\b(sub-?totals?|totals?|sum|summe|gesamt|ergebnis|[ymq]td)\b|^all( customers)?$")
_STATISTICS: dict[str, Callable[..., Floats]] = {
    r"average|avg\.?|mean": np.mean,
    r"median": np.median,
    r"max(imum)?\.?|peak": np.max,
    r"min(imum)?\.?": np.min,
}


def is_summary(text: str) -> bool:
    return is_total(text) or bool(_SUMMARY.search(name_key(text)))


def named_as_sums(cells: Grid, known: Container[str] = ()) -> Flags:
    texts, codes = cells.distinct()
    return np.array([is_summary(text) and text not in known for text in texts], dtype=bool)[codes]


def statistics_rows(labels: Sequence[str], values: Floats) -> Flags:
    """A scenario may well be called Peak, so the numbers must agree with the name."""
    named = {
        row: statistic
        for pattern, statistic in _STATISTICS.items()
        for row in range(len(labels))[-len(_STATISTICS) :]
        if re.fullmatch(f"({pattern}):?", name_key(labels[row]))
    }
    found, rest = np.zeros(len(values), dtype=bool), np.delete(values, list(named), axis=0)
    for row, statistic in named.items() if len(rest) > 3 else ():
        found[row] = np.allclose(values[row], statistic(rest, axis=0), rtol=2e-3, atol=0.5)
    return found


def unnamed_sums(values: Floats, longest: int = 60) -> Flags:
    """The rows that equal the sum of three or more that stand just above or below them."""
    found, totals = np.zeros(len(values), dtype=bool), values.sum(axis=1)
    large = (totals > 2 * np.median(totals)) & (totals >= 100)  # Small counts add up by chance.
    for row in np.flatnonzero(large)[:1000]:
        for neighbours in (values[:row][::-1], values[row + 1 :]):
            found[row] |= np.isclose(neighbours[:longest].cumsum(axis=0)[2:], values[row]).all(axis=1).any()
    return found
