"""What a plan assumes about demand, and how far that can be trusted, in words."""

import math

from cjko.drift.choice import why_no_trend
from cjko.drift.levels import recent_shift
from cjko.drift.trend import Trend, carried
from cjko.model.dates import ages, years_covered
from cjko.model.instance import Instance
from cjko.model.plan import Plan
from cjko.model.usage import headroom

HISTORY_PER_HORIZON = 1.95  # One horizon to plan on, and one to test on. 104 weeks count as two years.
_LEAST_RATE = 0.0005  # Less is shown as 0.0%.
_LONGER_THAN_A_YEAR = 1.5


def trend_lines(history: Instance, trend: Trend | None, asked: str | float = "none") -> list[str]:
    """`asked` is the value of the key `trend`."""
    if trend is None:
        if asked == "auto":
            return [f"The history is taken as it stands, because {why_no_trend(history)}."]
        return []
    rate = f"{abs(trend.rate):.1%} a year"
    until = f"{trend.until[:4]} (up to {trend.until})"
    if abs(trend.rate) < _LEAST_RATE:
        change = (
            "Demand has changed in level, without steady growth" if trend.measured else "Demand is taken to stay level"
        )
    elif trend.measured:
        change = f"Demand has {'grown' if trend.rate > 0 else 'fallen'} {rate}"
    else:
        change = f"Demand is taken to {'grow' if trend.rate > 0 else 'fall'} {rate}"
    sized = until if trend.rate >= _LEAST_RATE else "today's level"
    lines = [f"{change}, so the plan is sized for {sized}."]
    if history.forecast is not None:
        lines.append("The forecast multiplies that again, so check that they do not both count the same growth.")
    return lines


def headroom_lines(history: Instance, trend: Trend | None, plan: Plan) -> list[str]:
    """Beside the demand that the plan is sized for and, since that may lie far back, beside the last year's."""
    if (room := headroom(history, plan, carried(history, trend).demand)) is None:
        return []
    beside = "was assumed" if trend else "in the history"
    line = f"The plan holds until demand is {_change(room)} than {beside}"
    if history.dates is not None and years_covered(history.dates) > _LONGER_THAN_A_YEAR:
        last_year = history.demand[ages(history.dates) <= max(1.0, ages(history.dates).min())]
        if (recent := headroom(history, plan, last_year)) is not None and _change(recent) != _change(room):
            line += f", or {_change(recent)} than in the last year"
    return [line + "."] if room >= 0 else []


def history_warnings(history: Instance, horizon: float) -> list[str]:
    """What the history cannot vouch for."""
    if history.dates is None:
        return []
    warnings = []
    covered = years_covered(history.dates)
    if covered < HISTORY_PER_HORIZON * horizon:
        warnings.append(
            f"The history is too short for the horizon: it covers {span(covered)}, and testing a plan for "
            f"{span(horizon)} takes twice that. Add history, or state the growth that you expect, as in trend=0.05."
        )
    if shift := recent_shift(history.dates, history.demand):
        warnings.append(
            f"The level of demand has just shifted: the last three months lie {abs(shift):.0%} "
            f"{'above' if shift > 0 else 'below'} what came before them. If that lasts, the plan may be too "
            f"{'small' if shift > 0 else 'large'}, so plan again when there is more history."
        )
    return warnings


def span(years: float) -> str:
    """Such as "6 months" or "2.5 years"."""
    if round(years, 1) >= 1:
        number = round(years, 1)
        unit = "year"
    elif years >= 1 / 6:
        number = round(12 * years)
        unit = "month"
    else:
        number = max(round(365 * years), 1)
        unit = "day"
    return f"{number:g} {unit}{'' if number == 1 else 's'}"


def _change(share: float) -> str:
    """Rounded down, since it is a promise."""
    percent = math.floor(round(100 * share, 6))
    if percent == 0:
        return "less than 1% higher"
    return f"{abs(percent):,}% {'higher' if percent >= 0 else 'lower'}"
