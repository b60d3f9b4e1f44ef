"""The level of demand, apart from its seasons: how it has changed, and whether it has just shifted."""

import numpy as np

from cjko.model.dates import Dates, ages, years_covered
from cjko.model.instance import Floats

QUARTERS = 4
RECENT_YEARS = 5  # Older changes say nothing about growth.
SHORTEST_YEAR = 0.25  # The oldest year has a level of its own if the history holds this much of it.
LEAST_SHIFT = 0.1
DEVIATIONS = 3.0  # How far outside the usual changes a shift lies.
_MEDIAN_TO_STANDARD = 1.4826  # For normal data, the standard deviation is this many median deviations.


def yearly_levels(dates: Dates, demand: Floats) -> tuple[list[int], Floats]:
    """The years, counted back from the end of the history, and each customer's mean demand in each."""
    age = ages(dates)
    covered = years_covered(dates)
    year_of = age.astype(int)
    years = list[int]()
    levels = list[Floats]()
    for year in np.unique(year_of).tolist():
        level = demand[year_of == year].mean(axis=0)
        if years and (part := covered - year) < 1:
            # The oldest year lacks some seasons, so it is set beside the same seasons of the year after it.
            alike = demand[(year_of == years[-1]) & (age % 1 < part)]
            if part < SHORTEST_YEAR or not alike.any() or not level.any():
                break
            level = levels[-1] * level.sum() / alike.mean(axis=0).sum()
        years.append(year)
        levels.append(level)
    return years, np.array(levels)


def yearly_growth(dates: Dates, demand: Floats) -> float | None:
    """The median change of a quarter from a year before, so that one step in level does not pass for growth."""
    changes = [change for back, change in _changes(dates, demand, QUARTERS).items() if back < RECENT_YEARS * QUARTERS]
    return float(np.expm1(np.median(changes))) if changes else None


def fell_every_year(dates: Dates, demand: Floats) -> bool:
    totals = yearly_levels(dates, demand)[1].sum(axis=1)
    return bool((np.diff(totals[: RECENT_YEARS + 1]) > 0).all())


def recent_shift(dates: Dates, demand: Floats) -> float | None:
    """By what share the last quarter lies above what the earlier ones led one to expect, if that is unusual.

    A quarter is compared with the same one a year before, or in a history of about a year with the one before it.
    """
    lag = QUARTERS if years_covered(dates) > 1 + SHORTEST_YEAR else 1
    changes = _changes(dates, demand, lag)
    if 0 not in changes:
        return None
    # A shift shows in every change of the following year, so those of the last year are no measure of the usual.
    earlier = np.array([change for back, change in changes.items() if back >= lag] or [0.0])
    usual = np.median(earlier)
    scatter = _MEDIAN_TO_STANDARD * np.median(np.abs(earlier - usual))
    totals = demand.sum(axis=1)[np.argsort(dates)]
    noise = np.diff(totals).std() / totals.mean() / np.sqrt(np.count_nonzero(ages(dates) < 1 / QUARTERS))
    least = max(np.log1p(LEAST_SHIFT), DEVIATIONS * scatter, DEVIATIONS * noise)
    surprise = changes[0] - usual
    if min(abs(surprise), abs(changes[0])) > least:
        return float(np.expm1(surprise))
    return None


def _changes(dates: Dates, demand: Floats, lag: int) -> dict[int, float]:
    """For each quarter, counted back from the end, the logarithm of its total's change from `lag` quarters before."""
    quarter_of = (ages(dates) * QUARTERS).astype(int)
    totals = demand.sum(axis=1)
    levels = {back: totals[quarter_of == back].mean() for back in np.unique(quarter_of).tolist()}
    compared = [back for back in levels if levels[back] > 0 and levels.get(back + lag, 0) > 0]
    return {back: float(np.log(levels[back] / levels[back + lag])) for back in compared}
