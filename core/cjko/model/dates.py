"""When each scenario happened."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

Dates = NDArray[np.datetime64]

DAYS_A_YEAR = 365.25
PER_YEAR = {"day": DAYS_A_YEAR, "week": DAYS_A_YEAR / 7, "month": 12.0, "quarter": 4.0, "year": 1.0}
_CALENDAR = re.compile(r"(?P<year>\d{4})-(?:W(?P<week>\d\d)|Q(?P<quarter>\d)|(?P<month>\d\d)\b(?:-(?P<day>\d\d))?)")


def dates_of(labels: Sequence[str]) -> Dates | None:
    """The dates of labels such as 2024-03-18, 2024-03, 2024-W12 or 2024-Q1. None unless each is one."""
    try:
        dates = np.array([_moment(label) for label in labels], dtype="datetime64[s]")
    except ValueError:
        return None
    dates.flags.writeable = False
    return dates if len(dates) else None


def ages(dates: Dates) -> NDArray[np.float64]:
    """The years from the middle of each scenario to the end of the history."""
    days = (dates.max() - dates) / np.timedelta64(1, "D")
    return (days + _usual_days(dates) / 2) / DAYS_A_YEAR


def years_covered(dates: Dates) -> float:
    """From the start of the first scenario to the end of the last."""
    return float(((dates.max() - dates.min()) / np.timedelta64(1, "D") + _usual_days(dates)) / DAYS_A_YEAR)


def day_after(dates: Dates, years: float) -> str:
    """The day that lies so many years after the end of the history."""
    days = round(_usual_days(dates) + years * DAYS_A_YEAR) - 1
    return str(dates.max().astype("datetime64[D]") + np.timedelta64(days, "D"))


def _usual_days(dates: Dates) -> float:
    steps = np.diff(np.unique(dates)) / np.timedelta64(1, "D")
    return float(np.median(steps)) if len(steps) else 0.0


def _moment(label: str) -> datetime:
    if not (found := _CALENDAR.match(label)):
        raise ValueError(f"{label} is no date")
    with suppress(ValueError):
        return datetime.fromisoformat(label).replace(tzinfo=None)
    year = int(found["year"])
    if found["week"]:
        return datetime.fromisocalendar(year, int(found["week"]), 1)
    if found["quarter"]:
        return datetime(year, 3 * int(found["quarter"]) - 2, 1)
    if not found["day"] and int(found["month"]) == (year + 1) % 100 > 12:  # A season, such as 2019-20.
        return datetime(year, 1, 1)
    return datetime(year, int(found["month"]), int(found["day"] or 1))
