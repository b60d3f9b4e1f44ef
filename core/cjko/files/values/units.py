"""What a header says of the unit of its numbers: the time that they cover, or that they are for a whole load."""

import re

from cjko.model.dates import PER_YEAR

_NOUNS = {
    "day": "day|tag|jour|d[ií]a",
    "week": "week|wk|woche|semaine|semana",
    "month": "month|mo|mth|mnth|monat|mois|mes",
    "quarter": "quarter|qtr|quartal|trimestre",
    "year": "year|yr|annum|jahr|año|ano|anno",
}
_OTHER_FORMS = {
    "day": r"daily|täglich|per diem|/ ?d",
    "week": r"weekly|wöchentlich|p\.w\.?|/ ?w",
    "month": r"monthly|monatlich|mensuel(?:le)?|mensual|pcm|p\.m\.?",
    "quarter": r"quarterly",
    "year": r"yearly|annual(?:ly|i[sz]ed)?|jährlich|annuel(?:le)?|anual|p\. ?a\.?|pa(?=\W*$)|par an|/ ?(?:a|an|y)",
}
_LAST = {time: time for time in PER_YEAR} | {
    "week": "week|wk",
    "month": "month|mth",
    "year": "year|yr",
}  # As a last word.
_PER = r"(?:\b(?:per|a|each|every|pro|par|por|je) |/ ?)"
_TIMES = {
    time: re.compile(
        rf"(?:{_PER}(?:{_NOUNS[time]})|(?:\b|(?=/))(?:{_OTHER_FORMS[time]})|(?<=[ (\[])(?:{_LAST[time]})(?=\W*$))(?!\w)"
    )
    for time in PER_YEAR
}
_ODD_TIME = re.compile(
    rf"\b(?:(?:bi|semi|half) ?(?:weekly|monthly|annual|yearly)|fortnight|hourly)|{_PER}(?:hour|hr|h|shift|season)\b"
    rf"|(?:{_PER}(?:[2-9]|\d\d+|two|three|four|six|half|working|business)|\b(?:[2-9]|\d\d)) ?(?:{'|'.join(PER_YEAR)})"
)
_PER_LOAD = re.compile(
    rf"{_PER}(?:full )?(?:truck ?load|truck|lorry|load|trip|ftl|container|vehicle|shipment|trailer|wagon|lkw"
    r"|van|delivery|railcar|teu)\b"
    r"|\b(?:ftl|truck ?load|truck|trip)(?= (?:cost|rate|price))"
)

_PER_MANY = re.compile(rf"{_PER}(?:[1-9][\d,.]*0|hundred|thousand|cwt)\b")
_PER_DISTANCE = re.compile(rf"{_PER}(?:(?:unit|pallet|tonne|ton|t) ?)?(?:km|kilomet(?:re|er)|mile|mi)\b")
_GOODS = re.compile(rf"(?:{_PER}|\bin |(?<= ))(?:unit|pallet|case|piece|tonne|ton|kg)s?\b")


def _spaced(header: str) -> str:
    """Makes "CostPerYear" and "cost_per_year" into "cost per year"."""
    apart = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)
    return " ".join(re.sub(r"[-_]", " ", apart).casefold().split())


def _times_in(header: str) -> list[str]:
    return [time for time, pattern in _TIMES.items() if pattern.search(_spaced(header))]


def time_in(header: str) -> str | None:
    """Such as "year" for "Rent p.a.". None unless the header states exactly one of the times in `PER_YEAR`."""
    times = _times_in(header)
    if len(times) != 1 or _ODD_TIME.search(_spaced(header)):
        return None
    return times[0]


def has_unclear_time(header: str) -> bool:
    """Whether it states a time that cannot be converted, such as "per shift", or two different ones."""
    return len(_times_in(header)) > 1 or bool(_ODD_TIME.search(_spaced(header)))


def is_per_load(header: str) -> bool:
    return bool(_PER_LOAD.search(_spaced(header)))


def is_not_per_unit(header: str) -> bool:
    """Whether a price is said to be for something else than one unit or one load: a time, a km or 100 kg."""
    text = _spaced(header)
    return bool(_times_in(header) or _PER_MANY.search(text) or _PER_DISTANCE.search(text))


def without_unit(header: str) -> str:
    """Makes "Annual fixed cost" into "fixed cost", and "Rate per truck" into "rate"."""
    text = _spaced(header)
    for pattern in (*_TIMES.values(), _PER_LOAD, _GOODS):
        text = pattern.sub("", text)
    return text.strip()
