"""What later demand shows about a plan: whether its shortages are more than chance, and how far the level has moved."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, rel_entr, stdtrit

from cjko.drift.levels import LEAST_SHIFT
from cjko.model.dates import DAYS_A_YEAR, PER_YEAR, Dates, ages, years_covered
from cjko.model.instance import Flags, Floats, Instance, Ints
from cjko.model.plan import UsedSlots

# The chance of a false alarm that is spent on the scenarios as a whole, and again on all their later stretches.
FALSE_ALARM = 0.025
FEWEST_SHORT = 3  # One holiday can spoil two weeks.
_INEXCUSABLE = 2  # So many times the allowed shortages over a whole year are not put down to seasons or to runs.
_SEASON_DAYS = 15  # Dates this near in the calendar are the same time of year.
WHOLE_YEAR = 0.95  # A history that covers less has not seen every season.
_MOSTLY_DISTINCT = 0.9  # Below this share of distinct rows, demand repeats itself by chance.


class Stretch(NamedTuple):
    """The scenarios from one of them to the last, and what their shortages say about the promise.

    Attributes:
        start: The place of the first.
        chance: Of so many short scenarios or more, if the promise held.
        is_proof: Whether that is too small to be luck, given how many stretches were looked at.
    """

    start: int
    chance: float
    is_proof: bool


class Level(NamedTuple):
    """How far total demand lies above that of a history.

    Attributes:
        change: As a share.
        is_seasonal: Whether each scenario was set beside the same time of year.
        is_shift: Whether the change is large, steady, and beyond any that the history had for as long.
    """

    change: float
    is_seasonal: bool
    is_shift: bool


def unseen_rows(history: Instance, demand: Floats, dates: Dates | None) -> Ints:
    """The rows that can test a plan for this history, in order of time. A plan meets its own history by design."""
    rows = np.arange(len(demand))
    if dates is not None:
        rows = np.argsort(dates, kind="stable")
        if history.dates is not None and dates.max() > history.dates.max():
            return rows[dates[rows] > history.dates.max()]
    known = {row.tobytes() for row in history.demand}
    is_known = np.array([demand[row].tobytes() in known for row in rows])
    if len(known) < _MOSTLY_DISTINCT * len(history.demand) and not np.array_equal(demand, history.demand):
        return rows
    return rows[~is_known]


def worst_stretch(history: Instance, slots: UsedSlots, short: Flags, dates: Dates | None) -> Stretch:
    """The latest scenarios that speak most against the promise, by a one-sided binomial test of each such stretch.

    A stretch in the peak season may fall short as often as that season took up the allowance in the history, and a run
    of short scenarios counts as fewer where the history has such runs. Without dates, only the whole is tested.
    """
    allowed = 1 - history.reliability
    if not short.any():
        return Stretch(0, 1.0, False)
    if allowed == 0:
        return Stretch(int(short.argmax()), 0.0, True)
    tightest = _tightest(history, slots)
    expected = np.full(len(short), allowed)
    if dates is not None and _knows_seasons(history):
        expected = _at_the_time_of_year(history, tightest.astype(float), dates)
    lengths = np.arange(len(short), 0, -1)
    shortages = _sums_to_the_end(short)
    rates = np.clip(_sums_to_the_end(expected) / lengths, allowed, 1.0)
    run = _run_length(history, tightest)
    chances = np.where(shortages > 0, betainc(shortages / run, (lengths - shortages) / run + 1, rates), 1.0)
    counts = shortages >= FEWEST_SHORT
    is_proof = bool(counts[0] and chances[0] < FALSE_ALARM)
    if dates is None:
        return Stretch(0, float(chances[0]), is_proof)
    # Stretches of about the same length say the same, so each doubling of the length counts as one more test.
    tests = 1 + math.log2(len(short))
    is_proof = is_proof or bool((counts & (chances < FALSE_ALARM / tests)).any())
    if counts[0] and years_covered(dates) >= WHOLE_YEAR and short.mean() > _INEXCUSABLE * allowed:
        is_proof = is_proof or bool(betainc(shortages[0], len(short) - shortages[0] + 1, allowed) < FALSE_ALARM)
    start = _change_point(short, shortages / lengths, allowed)
    return Stretch(start, float(chances.min()), is_proof)


def level_beside(history: Instance, demand: Floats, dates: Dates | None) -> Level | None:
    """None if the history has no demand to compare with."""
    known = history.demand.sum(axis=1)
    later = demand.sum(axis=1)
    usual_known = np.full(len(known), known.mean())
    usual_later = np.full(len(later), known.mean())
    is_seasonal = False
    if dates is not None and history.dates is not None and _knows_seasons(history):
        is_seasonal = True
        order = np.argsort(history.dates)
        usual_later = _at_the_time_of_year(history, known, dates)
        usual_known = _at_the_time_of_year(history, known, history.dates[order])
        known = known[order]
    if not usual_later.any():
        return None
    change = float(later.sum() / usual_later.sum() - 1)
    is_shift = abs(change) > max(LEAST_SHIFT, _widest_swing(known, usual_known, len(later)))
    return Level(change, is_seasonal, is_shift and _is_steady(later - usual_later))


def years_apart(dates: Dates) -> float:
    """The usual time from one scenario to the next. The middle of the last lies half of that before the end."""
    return 2 * float(ages(dates).min())


def _tightest(history: Instance, slots: UsedSlots) -> Flags:
    """The scenarios of the history that come nearest to a shortage, as many as the promise lets fall short."""
    loads = history.demand @ slots.shares.T
    use = np.divide(loads, slots.stock, out=np.zeros(loads.shape), where=slots.stock > 0).max(axis=1, initial=0)
    return use > np.quantile(use, history.reliability)


def _run_length(history: Instance, tightest: Flags) -> float:
    """How many scenarios in a row say as much as one: (1 + ρ)/(1 − ρ) for the autocorrelation ρ, up to a month."""
    if history.dates is None or not tightest.any() or not years_apart(history.dates):
        return 1.0
    centred = tightest[np.argsort(history.dates)] - tightest.mean()
    correlation = float(centred[1:] @ centred[:-1] / (centred @ centred))
    in_a_month = 1 / (PER_YEAR["month"] * years_apart(history.dates))
    return max(1.0, min((1 + correlation) / (1 - correlation), in_a_month))


def _change_point(short: Flags, rates: Floats, allowed: float) -> int:
    """The likeliest first scenario of a higher rate of shortage. `rates` are those from each scenario to the last."""
    lengths = np.arange(len(short), 0, -1)
    evidence = lengths * (rel_entr(rates, allowed) + rel_entr(1 - rates, 1 - allowed))
    return int(np.where(short, np.sign(rates - allowed) * evidence, -np.inf).argmax())


def _knows_seasons(history: Instance) -> bool:
    return history.dates is not None and years_covered(history.dates) >= WHOLE_YEAR


def _at_the_time_of_year(history: Instance, values: Floats, dates: Dates) -> Floats:
    """For each date, the mean of the history's values around that day of the year. Their mean, if there are none."""
    assert history.dates is not None
    known_days = history.dates.astype("datetime64[D]").astype(int)
    days, places = np.unique(dates.astype("datetime64[D]").astype(int), return_inverse=True)
    means = np.full(len(days), values.mean())
    for place, day in enumerate(days):
        near = (known_days - day + _SEASON_DAYS) % DAYS_A_YEAR <= 2 * _SEASON_DAYS
        if near.any():
            means[place] = values[near].mean()
    return means[places]


def _sums_to_the_end(values: Floats | Flags) -> Floats:
    return np.cumsum(values[::-1], dtype=float)[::-1]


def _widest_swing(totals: Floats, usual: Floats, length: int) -> float:
    """The largest share by which so many scenarios in a row were above or below the usual."""
    window = np.ones(min(length, len(totals)))
    found = np.convolve(totals, window, "valid")
    expected = np.convolve(usual, window, "valid")
    return float(np.abs(found[expected > 0] / expected[expected > 0] - 1).max(initial=0))


def _is_steady(excess: Floats) -> bool:
    """Student's test of the mean, which one freak scenario cannot pass however large it is."""
    if len(excess) < FEWEST_SHORT:
        return False
    error = excess.std(ddof=1) / math.sqrt(len(excess))
    return bool(abs(excess.mean()) > stdtrit(len(excess) - 1, 1 - FALSE_ALARM) * error)
