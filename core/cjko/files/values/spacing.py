"""The calendar: days, weeks and months, and how evenly dates are spaced."""

import calendar
from collections import Counter
from collections.abc import Iterable
from datetime import datetime, timedelta
from itertools import pairwise

from cjko.errors import count, listing
from cjko.model.dates import Dates


def period_start(moment: datetime, every: str) -> datetime:
    """The first day of the moment's day, week or month. Weeks start on Monday."""
    day = datetime(moment.year, moment.month, moment.day)
    return day - timedelta({"day": 0, "week": day.weekday(), "month": day.day - 1}[every])


def period_end(moment: datetime, every: str) -> datetime:
    days = {"day": 1, "week": 7, "month": calendar.monthrange(moment.year, moment.month)[1]}[every]
    return period_start(moment, every) + timedelta(days - 1)


class Spacing:
    """The usual interval between dates, and where they depart from it. `evenness` is the share of usual steps."""

    def __init__(self, moments: Iterable[datetime]) -> None:
        dates = sorted(set(moments))
        steps = [(later - earlier) / timedelta(1) for earlier, later in pairwise(dates)]
        classes = Counter(round(step / 30.44) * 30.44 if _is_months(step) else step for step in steps)
        self.days = min(classes, key=lambda step: (-classes[step], step), default=0.0)
        self.gaps = [pair for pair, step in zip(pairwise(dates), steps, strict=True) if step > 1.5 * self.days]
        self.evenness = classes[self.days] / len(steps) if steps else 1.0

    @property
    def interval(self) -> str:
        for unit, days in [("year", 12 * 30.44), ("month", 30.44), ("week", 7), ("day", 1), ("hour", 1 / 24)]:
            if (number := round(self.days / days, 6)) % 1 == 0:
                return unit if number == 1 else count(int(number), unit)
        return count(round(self.days * 1440), "minute")

    def describe(self) -> str:
        if not self.days:
            return ""
        gaps = listing([f"{start:%Y-%m-%d} to {end:%Y-%m-%d}" for start, end in self.gaps], 4)
        found = f"{count(len(self.gaps), 'gap')}: {gaps}" if gaps else "No gaps"
        return f"One scenario per {self.interval}, so capacities and costs are per {self.interval}. {found}."


def spacing_of(dates: Dates | None) -> Spacing | None:
    """The spacing of scenarios, if they are several and dated."""
    spacing = Spacing(() if dates is None else dates.tolist())
    return spacing if spacing.days else None


def _is_months(days: float) -> bool:
    return days >= 28 and abs(days - round(days / 30.44) * 30.44) <= 2.5
