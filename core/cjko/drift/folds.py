"""Tests inside a dated history: plan at an earlier date, and replay on what followed."""

import math
from typing import NamedTuple

import numpy as np

from cjko.model.dates import DAYS_A_YEAR, Dates, ages, years_covered
from cjko.model.instance import Ints

# With less than two years, a test of a whole year leaves too little to fit on. 104 weeks count as two.
FEWEST_YEARS = 1.95
_WEEKS_YEAR = 364  # In days.
_FEWEST_A_YEAR = 12  # With fewer scenarios, one year is too little to judge by.
_SLACK = 0.02  # In years: 52 weeks count as one.


class Fold(NamedTuple):
    """One test inside a history: the scenarios to plan on, and the later ones to replay the plan on."""

    fit: Ints
    held_out: Ints


def in_blocks(dates: Dates, folds: int) -> list[Fold]:
    """The later part of the history in blocks, each tested on a plan from all that came before."""
    order = np.argsort(dates, kind="stable")
    start = _first_held_out(dates[order])
    blocks = np.array_split(np.arange(start, len(dates)), min(folds, len(dates) - start))
    return [Fold(order[: block[0]], order[block]) for block in blocks]


def looking_ahead(dates: Dates, folds: int, horizon: float) -> list[Fold]:
    """Tests that reach as far as the horizon, or as the history allows.

    Of several years only the last counts, or the easy first ones would hide that the plan does not last.
    """
    tests = _as_long_as(horizon, dates, folds)
    if horizon > 1:
        return [_last_year(dates, test) for test in tests]
    return tests


def reach(dates: Dates, folds: list[Fold]) -> float:
    """The years that a test usually looks ahead."""
    last_fitted = [dates[fold.fit].max() for fold in folds]
    last_tested = [dates[fold.held_out].max() for fold in folds]
    days = (np.array(last_tested) - np.array(last_fitted)) / np.timedelta64(1, "D")
    return float(np.median(days) / DAYS_A_YEAR)


def _as_long_as(horizon: float, dates: Dates, folds: int) -> list[Fold]:
    """They overlap, where blocks would be shorter."""
    blocks = in_blocks(dates, folds)
    if years_covered(dates) < FEWEST_YEARS or not _falls_short(reach(dates, blocks), horizon):
        return blocks
    order = np.argsort(dates, kind="stable")
    age = ages(dates[order])
    first = len(blocks[0].fit)
    years = min(horizon, years_covered(dates[order[first:]]))
    last = max(int((age > years).sum()), first)
    if last - first < len(dates) / 10:  # The dates of planning would all but coincide, so begin earlier.
        after_a_year = int((age > years_covered(dates) - 1).sum())
        first = min(first, max(after_a_year, len(dates) // 3))
    starts = np.unique(np.linspace(last, first, folds).round().astype(int))
    length = years - age[-1]  # From the middle of a test's first scenario to its end.
    return [Fold(order[:start], order[start:][age[start] - age[start:] <= max(length, 0)]) for start in starts]


def _last_year(dates: Dates, test: Fold) -> Fold:
    last = test.held_out[ages(dates[test.held_out]) < 1]
    if len(last) >= _FEWEST_A_YEAR:
        return Fold(test.fit, last)
    return test


def _falls_short(years: float, horizon: float) -> bool:
    return years < horizon * (1 - _SLACK)


def _first_held_out(dates: Dates) -> int:
    """About half way, but whole years from the end if there are two, so that each season has its due weight."""
    days = dates.astype("datetime64[D]").astype(int)
    years = (days[-1] - days[0] + np.median(np.diff(days))) / _WEEKS_YEAR
    whole_years = min(math.ceil(years / 2 - 0.25), math.floor(years - 0.95))
    start = int((days <= days[-1] - whole_years * _WEEKS_YEAR).sum())
    if 0.25 <= start / len(days) <= 0.7:
        return start
    return len(days) // 2
