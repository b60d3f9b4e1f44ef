"""Dates in the usual spellings, and how evenly they are spaced.

The order of day and month is decided from the whole column.
"""

import calendar
import re
from collections import Counter
from collections.abc import Callable, Iterable
from datetime import date, datetime, timedelta
from itertools import pairwise, takewhile

from cjko.errors import InputError, count, listing
from cjko.files.cells.grid import Reading
from cjko.files.values import headers
from cjko.model.dates import Dates

_MONTH_NAMES = [
    "january januari januar januára január janvier janeiro janvāris jänner enero gener gennaio",
    "february februari februar február februarie februāris febrero febrer febbraio feber février fevrier fevereiro",
    "march mars marzo março marco març marts martie maret marzec marca marec märz märts mrz mrt",
    "april aprile aprilie apríl aprīlis aprill avril abril",
    "may mayo mayıs mai maio maijs maggio mei",
    "june juni junio junho juny junij juuni juin giugno",
    "july juli julio julho juliol julij juillet luglio",
    "august augusti augustus augusts augusztus août aout agosto",
    "september septembre septembrie septembris septiembre settembre setembro setembre setiembre",
    "october octobre octubre octombrie oktober október oktobris oktoober ottobre outubro",
    "november novembre novembro novembris noviembre",
    "december decembrie decembris dezember dezembro décembre diciembre dicembre",
]
# A name may be cut short, as in "Sept". One that only starts like a month, such as "Market", is none.
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, start=1)
    for name in names.split()
    for length in range(4 if name.startswith("jui") else 3, len(name) + 1)
}
TIME = re.compile(r"(?:[t ,]+|^)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)? ?(?:z|utc|gmt)?(?:[-+][\d:]{2,5})?$")
_WEEKDAY = r"(?:(?:mon|tues?|wed(?:nes|s)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|montag)\.?,?"
_PREFIX = re.compile(rf"^(?:{_WEEKDAY}|month|monat|w/?[ce]|week (?:of|ending|commencing)) +")
_YEAR = r"(?P<year>\d{4})"
_WEEK = r"(?:w|wk|week|[ck]w)\.? ?(?P<week>\d\d?)"
_ORDERS = ("day_first", "month_first")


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


def parse_dates(
    texts: list[str], title: str, place: Callable[[int], str], reading: Reading, *, named_date: bool, regrouped: bool
) -> list[datetime] | None:
    """The distinct texts of a column as dates, or None if they are mere labels.

    Day numbers count as dates only in a column that is `named_date`. If the dates will be `regrouped`, a doubt
    about their order would change the demand, and is an error.
    """
    if _lacks_years(texts):
        return None
    spelled = _spelled_out(texts, headers.header_key(title))

    def parsed(order: str) -> list[datetime | None]:
        return [_parse(text, order, named_date) for text in spelled]

    orders = [reading.date_order] if reading.date_order else _ORDERS
    options = {order: parsed(order) for order in orders}
    in_doubt = not reading.date_order and re.match(r"\d\d\D\d\d\D\d\d\b", texts[0])
    if in_doubt and _starts_with_year(year_first := parsed("year_first"), options.values()):
        options = {"year_first": year_first}
        reading.warnings.append(
            f'{place(0)}: "{texts[0]}" was read as {year_first[0]:%d %B %Y}, since date_order=year_first fits best.'
        )
    best = min(options.values(), key=lambda dates: dates.count(None))
    if 2 * sum(any(cell) for cell in zip(*options.values(), strict=True)) < len(texts):
        return None
    if None in best:
        position = best.index(None)
        like = next(text for text, parsed in zip(texts, best, strict=True) if parsed)
        raise InputError(f'{place(position)}: "{texts[position]}" is not a date that fits the others, like "{like}".')
    whole = {order: [day for day in dates if day] for order, dates in options.items() if None not in dates}
    first = next(iter(whole.values()))
    last = list(whole.values())[-1]
    _refuse_half_converted(texts, first, place)
    if first == last or all("." in text[:3] for text in texts):
        return first
    position = next(number for number, (one, other) in enumerate(zip(first, last, strict=True)) if one != other)
    doubt = f'{place(position)}: "{texts[position]}" could be {first[position]:%d %B} or {last[position]:%d %B}.'
    even = [order for order, dates in whole.items() if Spacing(dates).evenness == 1]
    same_sequence = sorted(texts, key=dict(zip(texts, first, strict=True)).__getitem__) == sorted(
        texts, key=dict(zip(texts, last, strict=True)).__getitem__
    )
    if len(even) != 1 and (regrouped or not same_sequence):
        raise InputError(f"{doubt} Give date_order=day_first or date_order=month_first.")
    order = even[0] if len(even) == 1 else max(whole, key=lambda order: all(day.day == 1 for day in whole[order]))
    why = "spaces the dates evenly" if len(even) == 1 else "gives the same scenarios as the other"
    reading.warnings.append(f"{doubt} It was read as date_order={order}, which {why}.")
    return whole[order]


def is_date(text: str) -> bool:
    return any(_parse(text, order, named_date=True) for order in _ORDERS)


def is_written_date(text: str) -> bool:
    """Whether it is a date whatever its header says. A bare number might as well be that of an order."""
    return any(_parse(text, order, named_date=False) for order in _ORDERS)


def _spelled_out(texts: list[str], key: str) -> list[str]:
    """202403, 2024-03 and 03/2024 are a month or a week. The header decides, or else how far the column counts."""
    codes = [(int(code["year"]), int(code["number"])) for code in takewhile(bool, map(_code, texts)) if code]
    if len(codes) < len(texts) or key in ("scenario", "label", *headers.CALENDAR["quarter"]):
        return texts
    last = max(number for _, number in codes)
    spans_of_years = all((year + 1) % 100 == n for year, n in codes)
    weekly = "week" in key or key in headers.CALENDAR["week"]
    if weekly or (last > 13 and "month" not in key and not spans_of_years):
        return [f"{year}-w{number}" for year, number in codes]
    if last <= 12:
        return [f"{year}-{number}" for year, number in codes]
    return texts


def _code(text: str) -> re.Match[str] | None:
    year = r"(?P<year>(?:19|20)\d\d)"
    number = r"(?P<number>[0-5]\d)"
    return re.fullmatch(rf"{year}[-./]?{number}", text) or re.fullmatch(rf"{number}[-./]{year}", text)


def _lacks_years(texts: list[str]) -> bool:
    """Jan 08 is a month of 2008, unless the numbers are too many to be years."""
    if len(texts) < 3 or not all(re.fullmatch(r"[^\W\d]+\W+\d\d?|\d\d?\W+[^\W\d]+", text) for text in texts):
        return False
    numbers = {re.sub(r"\D", "", text) for text in texts}
    return len(numbers) > min(25, 2 * len(texts) / 3)


def _starts_with_year(dates: list[datetime | None], others: Iterable[list[datetime | None]]) -> bool:
    """24-01-08 seldom does, so only if that spaces the dates well, and no other order does."""
    if None in dates or len(dates) < 4:
        return False
    own = Spacing(filter(None, dates))
    rivals = [Spacing(filter(None, each)) for each in others if None not in each]
    worse = (rival.evenness < own.evenness - 0.1 or rival.days > 400 > own.days for rival in rivals)
    return own.evenness >= 0.75 and all(worse)


def _refuse_half_converted(texts: list[str], dates: list[datetime], place: Callable[[int], str]) -> None:
    """A spreadsheet set to another country converts 03/01/2024 wrongly, and leaves 13/01/2024 as text."""
    converted = [bool(re.match(r"\d{4}-\d\d-\d\d", text)) for text in texts]
    if all(converted) or any(done != (day.day <= 12) for done, day in zip(converted, dates, strict=True)):
        return
    swapped = [day.replace(month=day.day, day=day.month) if day.day <= 12 else day for day in dates]
    if Spacing(swapped).evenness > Spacing(dates).evenness:
        text = converted.index(False)
        done = converted.index(True)
        raise InputError(
            f'{place(text)}: "{texts[text]}" is text among dates such as {texts[done]}, whose day and month a '
            "spreadsheet seems to have swapped. Import the dates again, in their own order."
        )


def _parse(text: str, order: str, named_date: bool) -> datetime | None:
    text = _PREFIX.sub("", text.casefold())
    time = timedelta()
    if clock := TIME.search(text):
        hour = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
        text = text[: clock.start()]
        time = timedelta(hours=hour, minutes=int(clock[2]), seconds=int(clock[3] or 0))
    try:
        day = _day(text, order, named_date)
    except (ValueError, OverflowError):
        return None
    if day and 1800 < day.year < 2200:
        return datetime(day.year, day.month, day.day) + time
    return None


def _day(text: str, order: str, named_date: bool) -> date | None:
    if re.fullmatch(r"\d+(\.\d+)?", text) and not re.fullmatch(r"\d\d\.\d{4}", text):
        if len(text) == 8 and text.isdigit():
            return date.fromisoformat(text) if named_date else None
        if named_date and 2e4 < float(text) < 8e4:
            return date(1899, 12, 30) + timedelta(int(float(text)))
        return None
    if week := re.fullmatch(rf"{_YEAR}[-/ ]*{_WEEK}(?:-(?P<day>\d))?", text) or re.fullmatch(
        rf"{_WEEK}[-/., ]+{_YEAR}", text
    ):
        return _week_day(int(week["year"]), int(week["week"]), int(week.groupdict().get("day") or 1))
    if quarter := re.fullmatch(r"(?P<year>\d{4})[- ]?q(?P<number>[1-4])", text) or re.fullmatch(
        r"q(?P<number>[1-4])[- /]?(?P<year>\d{4})", text
    ):
        return date(int(quarter["year"]), 3 * int(quarter["number"]) - 2, 1)
    parts = re.findall(r"\d+|[^\W\d]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b|[年月日]|\b(of|de)\b", " ", text))
    numbers = [part for part in parts if part.isdigit()]
    words = [part for part in parts if not part.isdigit()]
    if words:
        month = _MONTHS.get(words[0].strip("_"))
        if len(words) > 1 or not month or len(numbers) not in (1, 2):
            return None
        year, day = numbers if len(numbers) == 2 and len(numbers[0]) == 4 else (numbers[-1], [*numbers[:-1], "1"][0])
        return date(_year(year), month, int(day))
    if len(numbers) == 2 and 4 in map(len, numbers):
        year, month_number = sorted(numbers, key=len, reverse=True)
        return date(int(year), int(month_number), 1)
    if len(numbers) != 3:
        return None
    if len(numbers[0]) == 4 or order == "year_first":
        return date(_year(numbers[0]), int(numbers[1]), int(numbers[2]))
    day, month_number = numbers[:2] if order == "day_first" else numbers[1::-1]
    return date(_year(numbers[2]), int(month_number), int(day))


def _week_day(year: int, week: int, day: int) -> date:
    """Spreadsheets count a week 53 also in the years in which ISO has none. It is the year's last days."""
    if week == 53 and date(year, 12, 28).isocalendar().week == 52:
        return date(year, 12, 31)
    return date.fromisocalendar(year, week, day)


def _year(digits: str) -> int:
    """Two digits stand for a year from 1969 to 2068, as in POSIX."""
    year = int(digits)
    if len(digits) != 2:
        return year
    century = 2000 if year < 69 else 1900
    return century + year
