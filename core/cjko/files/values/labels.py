"""What the label of a scenario looks like, and what the label of a row that is none does."""

import re

from cjko.files.values import headers
from cjko.files.values.dates import is_written_date


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_MONTHS = _words("january february march april may june july august september october november december")
_DAYS = _words("monday tuesday wednesday thursday friday saturday sunday")
_SERIES = _MONTHS | _DAYS | {name[:3] for name in _MONTHS | _DAYS} | _words("sept mär mrz mai okt dez")
# These make a label alone.
_NAMES = _SERIES | _words(
    "spring summer autumn fall winter low medium mid high base baseline best worst peak normal "
    "calm storm mild moderate severe extreme optimistic pessimistic expected likely nominal boom recession upside "
    "downside good bad wet dry weak strong promo"
)
# These do with a number.
_COUNTED = _words(
    "s sc scen case sample obs observation run draw sim simulation trial history hist forecast actual d day w wk week "
    "kw cw m month q quarter h y yr year fy p period t woche monat jahr semaine semana mois mes"
)
_SCENARIO = _words("scenario scenarios szenario scénario escenario")
_MEASURES = _words("demand quantity qty units volume cases sales orders amount value")
_FILLERS = _words("most very off season of in")

_SUMMARY = re.compile(
    r"\b((sub-?)?totals?|sum|summe|gesamt|ergebnis|[ymq]td|average|avg|mean|median|max(imum)?|min(imum)?"
    r"|std?\.? ?dev\w*|standard deviation)\b|^all$"
)
_NO_DEMAND = re.compile(
    r"(demand)?(sd|std|stdd?ev|stddeviation|(standard)?deviation|sigma|σ|var|variance|cv)(of)?(demand)?"
    r"|lat(itude)?|lon(gitude)?|lng|(shortage)?penalty"
)


def is_label(text: str) -> bool:
    """Whether a header is a date, or reads like "S1", "Week 12", "Demand 2024", "high" or "Scenario B"."""
    if is_written_date(text):
        return True
    words = headers.header_words(re.sub(r"\(.*?\)|\[.*?\]", "", text))
    letters = {word for word in words if not word.isdigit()}
    if letters & _SCENARIO:
        return len(words) > 1 and headers.header_key(text) not in headers.DEMAND["probability"]
    has_number = any(word.isdigit() for word in words)
    return letters <= _NAMES | _COUNTED | _MEASURES | _FILLERS and (has_number or bool(letters & _NAMES))


def is_serial(text: str) -> bool:
    """Whether a label is one of a series, as dates are. One among words such as "high" may have any name."""
    return any(word.isdigit() or word in _SERIES for word in headers.header_words(text))


def measure_of(text: str) -> frozenset[str]:
    """What a label says that it counts, such as the "sales" of "Sales 2024"."""
    return _MEASURES & frozenset(headers.header_words(text))


def is_summary(text: str) -> bool:
    return bool(_SUMMARY.search(" ".join(text.casefold().split())))


def is_no_demand(text: str) -> bool:
    """Whether a label names a deviation, a coordinate or the like."""
    return bool(_NO_DEMAND.fullmatch(headers.header_key(text)))
