"""Which trend a value of the key `trend` stands for. `auto` lets tests inside the history decide."""

import numpy as np

from cjko.drift.folds import FEWEST_YEARS, looking_ahead, reach
from cjko.drift.levels import fell_every_year
from cjko.drift.trend import Trend, measured_trend, steady_trend
from cjko.errors import InputError
from cjko.model.dates import Dates, years_covered
from cjko.model.instance import Floats, Instance
from cjko.settings.declarations import checked

TESTS = 4
CLEARLY = 0.1  # A difference between two losses counts from this share of them on.
_HIGHEST_QUANTILE = 0.99  # At 1, spare stock would cost nothing.


def choose_trend(instance: Instance, trend: str | float, horizon: float) -> Trend | None:
    """None if the history is to be taken as it stands."""
    trend, horizon = checked(trend=trend, horizon=horizon).values()
    dates = instance.dates
    if trend == "none":
        return None
    if trend == "auto":
        if dates is None or instance.forecast is not None or years_covered(dates) < FEWEST_YEARS:
            return None
        return _proven_trend(dates, instance.demand, instance.reliability, horizon)
    if dates is None:
        raise undated(instance.name, float(trend))
    return steady_trend(dates, float(trend), horizon)


def undated(name: str, rate: float) -> InputError:
    return InputError(f"trend={rate:g} needs dated demand, and that of {name} has no dates.")


def why_no_trend(instance: Instance) -> str:
    """Why `auto` left the history as it stands."""
    if instance.dates is None:
        return "it has no dates"
    if instance.forecast is not None:
        return "the forecast already says how demand will change"
    if years_covered(instance.dates) < FEWEST_YEARS:
        return "under two years cannot tell growth from the seasons"
    return "the tests inside it show no steady trend"


def _proven_trend(dates: Dates, demand: Floats, reliability: float, horizon: float) -> Trend | None:
    trend = measured_trend(dates, demand, horizon)
    if trend is None or not _carrying_helps(dates, demand, reliability, horizon):
        return None
    # Quiet years after an epidemic look like a decline, so it takes more to lower a plan than to raise it.
    lowers = (demand * trend.factors_at(dates)).sum() < demand.sum()
    if lowers and not fell_every_year(dates, demand):
        return None
    return trend


def _carrying_helps(dates: Dates, demand: Floats, reliability: float, horizon: float) -> bool:
    """Whether it sizes the total stock clearly better over the tests, and clearly worse in none.

    A trend that helps in some years and harms in others is a swing, as of an epidemic.
    """
    plain = []
    forward = []
    for fold in looking_ahead(dates, TESTS, horizon):
        known = demand[fold.fit]
        later = demand[fold.held_out]
        trend = measured_trend(dates[fold.fit], known, reach(dates, [fold]))
        plain.append(_loss(known, later, reliability))
        forward.append(_loss(known * trend.factors_at(dates[fold.fit]), later, reliability) if trend else plain[-1])
    harmed = np.array(forward) > (1 + CLEARLY) * np.array(plain)
    return sum(forward) < (1 - CLEARLY) * sum(plain) and not harmed.any()


def _loss(known: Floats, later: Floats, reliability: float) -> float:
    """The pinball loss of a total stock that would have met the known demand. The right quantile makes it least."""
    quantile = min(reliability, _HIGHEST_QUANTILE)
    lacking = later.sum(axis=1) - np.quantile(known.sum(axis=1), quantile)
    return float(np.maximum(quantile * lacking, (quantile - 1) * lacking).mean())
