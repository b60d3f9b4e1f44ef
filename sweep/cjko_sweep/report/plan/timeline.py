"""Total demand over time, laid out for templates/timeline.html. Places are in percent of the chart."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib import dates as calendar
from matplotlib.ticker import MaxNLocator

from cjko.errors import listing
from cjko.model.dates import dates_of
from cjko.model.instance import Floats
from cjko.model.plan import guarded_slots
from cjko.model.replay import shortfalls
from cjko.model.usage import slot_names
from cjko.wording import units
from cjko_sweep.report.plan.view import PlanView
from cjko_sweep.report.tips import Spot
from cjko_sweep.studies.summary import TextTable

_MOST_POINTS = 2000
_MOST_SHORTAGES = 500
_MOST_SITES = 4
_EDGE = 0.015  # Left free at each end, so that no mark is cut.


class DemandLine(NamedTuple):
    """One line of the chart of demand over time."""

    kind: str  # Its look, as a class of page.css.
    name: str
    x: Floats
    y: Floats


class Shortage(NamedTuple):
    """A scenario in which the plan ran short, as a mark on the chart of demand over time."""

    label: str
    x: float
    total: float
    lacking: float
    sites: str


class Timeline(NamedTuple):
    """All that the template needs to draw demand over time."""

    lines: list[tuple[str, str, str]]  # Kind, name and points.
    marks: list[Spot]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    shortages: TextTable
    short: int  # How many scenarios of the history fall short.


def timeline(view: PlanView) -> Timeline:
    history = view.history
    dated = view.history.dates is not None
    x = calendar.date2num(history.dates) if dated else np.arange(1.0, len(history.demand) + 1)
    series = _demand_series(view, x)
    shortages = _shortages(view, view.instance.demand, history.scenarios, x)
    short = len(shortages)
    if view.later and (later_x := _later_places(view.later.labels, x, dated)) is not None:
        series.append(DemandLine("later", "test demand", later_x, view.later.demand.sum(axis=1)))
        shortages += _shortages(view, view.later.demand, view.later.labels, later_x)
    first = min(each.x.min() for each in series)
    last = max(each.x.max() for each in series)
    if history.periods == 1 and history.coverage == 1 and history.forecast is None:  # Else it is not set against this.
        series.append(DemandLine("stock", "total stock", np.array([first, last]), np.full(2, view.plan.stock.sum())))
    levels = MaxNLocator(4).tick_values(0, 1.05 * max(each.y.max() for each in series) or 1)

    def left(place: float) -> float:
        return round(100 * (_EDGE + (1 - 2 * _EDGE) * (place - first) / ((last - first) or 1)), 2)

    def top(total: float) -> float:
        return round(100 * (1 - total / levels[-1]), 2)

    shown = shortages[:_MOST_SHORTAGES]
    rows = [[each.label, units(each.total), units(each.lacking), each.sites] for each in shown]
    return Timeline(
        lines=[(each.kind, each.name, " ".join(f"{left(a)},{top(b)}" for a, b in _thinned(each))) for each in series],
        marks=[Spot(left(each.x), top(each.total), _about(each)) for each in shown],
        x_ticks=[(left(place), text) for place, text in _ticks(first, last, dated) if 3 < left(place) < 97],
        y_ticks=[(top(level), units(level)) for level in levels],
        shortages=TextTable(["date" if dated else "scenario", "total demand", "short by", "at"], rows),
        short=short,
    )


def _demand_series(view: PlanView, x: Floats) -> list[DemandLine]:
    totals = view.history.demand.sum(axis=1)
    sized_for = view.instance.demand.sum(axis=1)
    if view.trend is None or view.history.dates is None:
        level = DemandLine("trend", "level assumed", np.array([x.min(), x.max()]), np.full(2, totals.mean()))
        return [DemandLine("planned", "demand", x, totals), level]
    # The trend passes through the level of each span of the history, and ends at the one that is planned for.
    span_of = np.searchsorted(view.trend.starts, view.history.dates, side="right")
    spans = [own for number in np.unique(span_of) if sized_for[own := span_of == number].any()]
    places = [x[own].mean() for own in spans] + [calendar.date2num(np.datetime64(view.trend.until))]
    shares = [totals[own].sum() / sized_for[own].sum() for own in spans] + [1.0]
    return [
        DemandLine("past", "demand as it was", x, totals),
        DemandLine("planned", "carried forward", x, sized_for),
        DemandLine(
            "trend",
            f"trend assumed, {view.trend.rate:+.1%} a year",
            np.array(places),
            sized_for.mean() * np.array(shares),
        ),
    ]


def _later_places(labels: Sequence[str], x: Floats, dated: bool) -> Floats | None:
    """None if the test demand has no place on the history's axis."""
    if not dated:
        return x.max() + np.arange(1.0, len(labels) + 1)
    dates = dates_of(labels)
    return None if dates is None else calendar.date2num(dates)


def _shortages(view: PlanView, demand: Floats, labels: Sequence[str], x: Floats) -> list[Shortage]:
    """A unit that a site and its supplier both lack is one unit, so the larger of their shortfalls counts."""
    slots = guarded_slots(view.instance, view.plan)
    names = slot_names(view.instance, slots)
    lacking = shortfalls(slots, demand)
    at_site = slots.site < len(view.instance.sites)
    totals = np.maximum(lacking[:, at_site].sum(axis=1), lacking[:, ~at_site].max(axis=1, initial=0.0))
    found = []
    for n in np.flatnonzero(totals).tolist():
        places = list(dict.fromkeys(names[slot] for slot in np.flatnonzero(lacking[n])))
        found.append(Shortage(labels[n], x[n], demand[n].sum(), totals[n], listing(places, _MOST_SITES)))
    return sorted(found, key=lambda shortage: shortage.x)


def _about(shortage: Shortage) -> str:
    label, _, total, lacking, sites = shortage
    return f"{label}\nTotal demand: {units(total)}\nShort by {units(lacking)} at {sites}"


def _thinned(series: DemandLine) -> list[tuple[float, float]]:
    """In order. Of a very long history, the peak of each span."""
    order = np.argsort(series.x, kind="stable")
    peaks = [own[series.y[own].argmax()] for own in np.array_split(order, min(len(order), _MOST_POINTS))]
    return list(zip(series.x[peaks].tolist(), series.y[peaks].tolist(), strict=True))


def _ticks(first: float, last: float, dated: bool) -> list[tuple[float, str]]:
    if not dated or first == last:
        if dated:
            return []
        return [(at, f"{at:,.0f}") for at in MaxNLocator(5, integer=True).tick_values(first, last)]
    locator = calendar.AutoDateLocator(minticks=2, maxticks=7)
    places = list(locator.tick_values(calendar.num2date(first), calendar.num2date(last)))
    return list(zip(places, calendar.ConciseDateFormatter(locator).format_ticks(places), strict=True))
