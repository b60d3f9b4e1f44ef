"""Dates in the usual spellings, with the order of day and month decided from the whole column."""

import calendar
import re
from collections import Counter
from collections.abc import Callable
from datetime import date, datetime, timedelta
from itertools import pairwise

from cjko.errors import InputError, count, listing
from cjko.files.tables.grid import Reading

_MONTHS = {
    name: number
    for number, names in enumerate(
        [
            "jan ene gen jän", "feb fév fev", "mar mär mrz mrt", "apr avr abr", "may mai mag mei", "jun juin giu",
            "jul juil lug", "aug aoû aou ago", "sep set", "oct okt ott out", "nov", "dec dez déc dic",
        ],
        start=1,
    )
    for name in names.split()
}  # fmt: skip
_TIME = re.compile(
    r"(?:[t ,]+|^)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)? ?(?:z|utc|gmt)?(?:[-+][\d:]{2,5})?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +")
_ORDERS = ("day_first", "month_first")


def parse_dates(
    texts: list[str], place: Callable[[int], str], reading: Reading, *, named_date: bool, regrouped: bool
) -> list[datetime] | None:
    """The distinct texts of a column as dates, or None if they are mere labels.

    Numbers count as a spreadsheet's day numbers only in a column that is `named_date`. If the dates will be
    `regrouped`, a doubt about their order would change the demand, and is an error.
    """
    options = {order: [_parse(text, order, named_date) for text in texts] for order in _ORDERS}
    if reading.date_order:
        options = {reading.date_order: options[reading.date_order]}
    best = min(options.values(), key=lambda dates: dates.count(None))
    if 2 * sum(any(cell) for cell in zip(*options.values(), strict=True)) < len(texts):
        return None
    if None in best:
        position = best.index(None)
        like = next(text for text, parsed in zip(texts, best, strict=True) if parsed)
        raise InputError(f'{place(position)}: "{texts[position]}" is not a date that fits the others, like "{like}".')
    whole = {order: [day for day in dates if day] for order, dates in options.items() if None not in dates}
    first, last = next(iter(whole.values())), list(whole.values())[-1]
    if first == last or all("." in text[:3] for text in texts):
        return first
    position = next(number for number, (one, other) in enumerate(zip(first, last, strict=True)) if one != other)
    doubt = f'{place(position)}: "{texts[position]}" could be {first[position]:%d %B} or {last[position]:%d %B}.'
    even = [order for order, dates in whole.items() if not Spacing(sorted(set(dates))).irregular]
    same_sequence = sorted(texts, key=dict(zip(texts, first, strict=True)).__getitem__) == sorted(
        texts, key=dict(zip(texts, last, strict=True)).__getitem__
    )
    if len(even) != 1 and (regrouped or not same_sequence):
        raise InputError(f"{doubt} Give date_order=day_first or date_order=month_first.")
    order = even[0] if len(even) == 1 else max(whole, key=lambda order: all(day.day == 1 for day in whole[order]))
    why = "spaces the dates evenly" if len(even) == 1 else "gives the same scenarios as the other"
    reading.warnings.append(f"{doubt} It was read as date_order={order}, which {why}.")
    return whole[order]


def _parse(text: str, order: str, named_date: bool) -> datetime | None:
    text, time = _WEEKDAY.sub("", text.casefold()), timedelta()
    if clock := _TIME.search(text):
        hour = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
        text, time = text[: clock.start()], timedelta(hours=hour, minutes=int(clock[2]), seconds=int(clock[3] or 0))
    try:
        day = _day(text, order, named_date)
    except (ValueError, OverflowError):
        return None
    return datetime(day.year, day.month, day.day) + time if day and 1800 < day.year < 2200 else None


def _day(text: str, order: str, named_date: bool) -> date | None:
    if re.fullmatch(r"\d+(\.\d+)?", text) and not re.fullmatch(r"\d\d\.\d{4}", text):
        if len(text) == 8 and text.isdigit():
            return date.fromisoformat(text) if named_date else None
        return date(1899, 12, 30) + timedelta(int(float(text))) if named_date and 2e4 < float(text) < 8e4 else None
    if week := re.fullmatch(r"(\d{4})[- ]?w(\d\d?)(?:-(\d))?", text):
        return date.fromisocalendar(int(week[1]), int(week[2]), int(week[3] or 1))
    if quarter := re.fullmatch(r"(?P<year>\d{4})[- ]?q(?P<number>[1-4])", text) or re.fullmatch(
        r"q(?P<number>[1-4])[- /]?(?P<year>\d{4})", text
    ):
        return date(int(quarter["year"]), 3 * int(quarter["number"]) - 2, 1)
    parts = re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b|[年月日]|\b(of|de)\b", " ", text))
    numbers, words = [part for part in parts if part.isdigit()], [part for part in parts if not part.isdigit()]
    if words:
        month = _MONTHS.get(words[0][:4]) or _MONTHS.get(words[0][:3])
        if len(words) > 1 or not month or len(numbers) not in (1, 2):
            return None
        year, day = numbers if len(numbers) == 2 and len(numbers[0]) == 4 else (numbers[-1], [*numbers[:-1], "1"][0])
        return date(_year(year), month, int(day))
    if len(numbers) == 2 and 4 in map(len, numbers):
        year, month_number = sorted(numbers, key=len, reverse=True)
        return date(int(year), int(month_number), 1)
    if len(numbers) != 3:
        return None
    if len(numbers[0]) == 4:
        return date(*map(int, numbers))
    day, month_number = numbers[:2] if order == "day_first" else numbers[1::-1]
    return date(_year(numbers[2]), int(month_number), int(day))


def _year(digits: str) -> int:
    return int(digits) + (0 if len(digits) != 2 else 2000 if int(digits) < 69 else 1900)


def period_start(moment: datetime, every: str) -> datetime:
    """The first day of the moment's day, week or month. Weeks start on Monday."""
    day = datetime(moment.year, moment.month, moment.day)
    return day - timedelta({"day": 0, "week": day.weekday(), "month": day.day - 1}[every])


def period_end(moment: datetime, every: str) -> datetime:
    days = {"day": 1, "week": 7, "month": calendar.monthrange(moment.year, moment.month)[1]}[every]
    return period_start(moment, every) + timedelta(days - 1)


class Spacing:
    """The usual interval between ascending dates, and where they depart from it."""

    def __init__(self, dates: list[datetime]) -> None:
        steps = [(later - earlier) / timedelta(1) for earlier, later in pairwise(dates)]
        classes = Counter(round(step / 30.44) * 30.44 if _is_months(step) else step for step in steps if step)
        self.days = min(classes, key=lambda step: (-classes[step], step), default=0.0)
        self.gaps = [pair for pair, step in zip(pairwise(dates), steps, strict=True) if step > 1.5 * self.days]
        self.irregular = len(classes) > 1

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


def _is_months(days: float) -> bool:
    return days >= 28 and abs(days - round(days / 30.44) * 30.44) <= 2.5
