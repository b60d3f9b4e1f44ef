"""Carrying a history forward: each scenario is multiplied up to the level that the plan must hold for."""

from dataclasses import dataclass, replace

import numpy as np

from cjko.drift.levels import yearly_growth, yearly_levels
from cjko.errors import InputError
from cjko.model.dates import Dates, ages, day_after
from cjko.model.instance import Floats, Instance

OWN_SHARE = 0.5  # How much of a customer's own change, beside that of the total, is taken to last.
MOST_OWN_CHANGE = 4.0  # Keeps a customer who has just come or gone from being multiplied without end.
_DIGITS = 6


@dataclass(frozen=True, eq=False, kw_only=True)
class Trend:
    """What a plan assumes about the level of demand.

    Attributes:
        rate: The yearly growth.
        measured: Whether it comes from the history, and not from the user.
        until: The last day of the horizon.
        starts: K rising dates. A scenario takes the factors of the last one that is not after it.
        factors: K×I, or K×1 if all customers share them.
    """

    rate: float
    measured: bool
    horizon: float
    until: str
    starts: Dates
    factors: Floats

    def factors_at(self, dates: Dates) -> Floats:
        return self.factors[np.maximum(np.searchsorted(self.starts, dates, side="right") - 1, 0)]


def carried(instance: Instance, trend: Trend | None) -> Instance:
    """The instance with the demand that the plan is sized for."""
    if trend is None:
        return instance
    if instance.dates is None:
        raise InputError(f"The plan assumes a trend, and the demand of {instance.name} has no dates. Give trend=none.")
    return replace(instance, demand=instance.demand * trend.factors_at(instance.dates))


def steady_trend(dates: Dates, rate: float, horizon: float) -> Trend:
    """Growth up to the end of the horizon. A decline stops today, since the plan must hold from then on."""
    starts = np.unique(dates)
    factors = (1 + rate) ** (ages(starts) + (horizon if rate > 0 else 0.0))
    until = day_after(dates, horizon)
    return Trend(
        rate=rate, measured=False, horizon=horizon, until=until, starts=starts, factors=factors[:, None].round(_DIGITS)
    )


def measured_trend(dates: Dates, demand: Floats, horizon: float) -> Trend | None:
    """Each year is brought to the level of the latest, and then grown to that of the horizon's last year.

    None if there are no two years with demand to compare.
    """
    years, levels = yearly_levels(dates, demand)
    totals = levels.sum(axis=1)
    rate = yearly_growth(dates, demand)
    if rate is None or len(years) < 2 or not totals.all():
        return None
    shares = levels / totals[:, None]
    own = np.divide(shares[0], shares, out=np.ones_like(shares), where=shares > 0)
    own = np.clip(own, 1 / MOST_OWN_CHANGE, MOST_OWN_CHANGE) ** OWN_SHARE
    years_ahead = max(horizon, (1 + horizon) / 2)  # From the middle of the latest year.
    factors = (totals[0] / totals)[:, None] * own * (1 + max(rate, 0.0)) ** years_ahead
    year_of = ages(dates).astype(int)
    starts = np.array([dates[year_of == year].min() for year in years[:-1]] + [dates.min()])
    until = day_after(dates, horizon)
    return Trend(
        rate=rate,
        measured=True,
        horizon=horizon,
        until=until,
        starts=starts[::-1],
        factors=factors[::-1].round(_DIGITS),
    )


def adapted(trend: Trend, history: Instance, horizon: float) -> Trend | None:
    """A trend of the same kind for another history or horizon. A measured one is measured again."""
    if history.dates is None:
        return None
    if trend.measured:
        return measured_trend(history.dates, history.demand, horizon)
    return steady_trend(history.dates, trend.rate, horizon)
