"""Scenarios with probabilities. All scenarios of an instance count equally, so the likelier ones are repeated."""

from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from cjko.errors import InputError, listing
from cjko.files.cells.grid import Grid
from cjko.files.tables.declaration import NONE
from cjko.files.tables.history import History
from cjko.files.tables.table import Table
from cjko.model.instance import Floats, Ints, check_size

MOST_COPIES = 1000  # In all, unless there are so many scenarios that this would not tell them apart.
_CLOSE = 0.005  # 0.333, 0.333 and 0.334 mean thirds.
_SUM_TOLERANCE = 0.015


def weighted(history: History, table: Table, cells: Grid, scenario: Ints) -> History:
    """`scenario` says whose probability each of the cells gives."""
    try:
        probabilities = _by_scenario(cells, scenario, len(history.values))
    except InputError as fault:
        raise InputError(
            f"{fault} To let all scenarios count equally, add {table.doubt('probability', [NONE])}"
        ) from None
    copies = _copies(probabilities)
    if (copies == 1).all():
        table.reading.notes.append(f"{table.source}: the probabilities are equal, so all scenarios count equally.")
        return history
    check_size(1, len(history.customers), 1, int(copies.sum()))
    labels = history.scenarios or tuple(str(number + 1) for number in range(len(copies)))
    shown = [f'"{label}" {n} ({p:.4g})' for label, n, p in zip(labels, copies, probabilities, strict=True)]
    table.reading.warnings.append(
        f"{table.source}: all scenarios count equally, so each is repeated in line with its probability. "
        f"Of {copies.sum():,} copies, there are: {listing(shown)}."
    )
    rows = np.repeat(np.arange(len(copies)), copies)
    return history._replace(values=history.values[rows], scenarios=tuple(labels[row] for row in rows))


def likely_probabilities(table: Table, columns: Iterable[int], scenario: Ints) -> list[int]:
    """Those of the columns that have one number for each scenario, such that they add up to 1."""
    found = []
    scenarios = int(scenario.max()) + 1
    for column in columns:
        if not all(0 <= share_in(text) <= 100 for text in table.sample(column).distinct()[0]):
            continue
        if not 1 < len(table.body[:, column].distinct()[0]) <= scenarios:
            continue
        try:
            _by_scenario(table.body[:, column], scenario, scenarios)
        except InputError:
            continue
        found.append(column)
    return found


def _by_scenario(cells: Grid, scenario: Ints, scenarios: int) -> Floats:
    """Each may be given in just one of its scenario's rows, and as a percentage."""
    texts, codes = cells.distinct()
    given = ~cells.blank
    values = np.array([share_in(text) for text in texts])[codes]
    for position in np.flatnonzero(given & ~(values >= 0))[:1]:
        raise InputError(f'{cells.place(position)}: probability is "{cells.text(position)}". Give one such as 0.25.')
    probabilities = np.full(scenarios, np.nan)
    probabilities[scenario[given][::-1]] = values[given][::-1]
    for position in np.flatnonzero(np.isnan(probabilities[scenario]))[:1]:
        raise InputError(f"{cells.place(position)}: probability is blank. Give one for each scenario.")
    for position in np.flatnonzero(given & (values != probabilities[scenario]))[:1]:
        raise InputError(
            f'{cells.place(position)}: probability is "{cells.text(position)}", and an earlier row of its scenario has '
            f"{probabilities[scenario[position]]:g}. Give one for each scenario."
        )
    total = probabilities.sum()
    are_equal = total > 0 and np.ptp(probabilities) == 0
    if not are_equal and min(abs(total - 1), abs(total / 100 - 1)) > _SUM_TOLERANCE:
        raise InputError(f"{cells.source}: the probabilities add up to {total:g}. Make that 1.")
    return probabilities / total


def share_in(text: str) -> float:
    number = text.removesuffix("%").strip().replace(",", ".")
    try:
        value = float(Fraction(number)) if "/" in number else float(number)
    except (ValueError, ArithmeticError):
        return np.nan
    if np.isinf(value):
        return np.nan
    return value / 100 if text.endswith("%") else value


def _copies(probabilities: Floats) -> Ints:
    """The fewest that give the probabilities. If none do, the nearest, in which no possible scenario is lost."""
    most = max(MOST_COPIES, 10 * len(probabilities))
    least = int(np.count_nonzero(probabilities))
    for total in range(least, min(most, least + MOST_COPIES) + 1):
        copies = np.rint(probabilities * total).astype(np.int64)
        if np.allclose(copies / total, probabilities, rtol=_CLOSE, atol=0):
            return copies
    return np.maximum(np.rint(probabilities * most).astype(np.int64), probabilities > 0)
