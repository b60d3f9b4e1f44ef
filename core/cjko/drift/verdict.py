"""Whether a plan's promise still holds on later demand, and whether to plan again, in words."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from cjko.drift.later import (
    FALSE_ALARM,
    FEWEST_SHORT,
    WHOLE_YEAR,
    Level,
    Stretch,
    level_beside,
    unseen_rows,
    worst_stretch,
    years_apart,
)
from cjko.drift.levels import QUARTERS
from cjko.drift.promise import span
from cjko.drift.trend import Trend, carried
from cjko.errors import count
from cjko.model.dates import PER_YEAR, Dates, ages, dates_of, years_covered
from cjko.model.instance import Flags, Floats, Instance
from cjko.model.plan import Plan, guarded_slots
from cjko.model.usage import headroom
from cjko.model.worst_reliability import TOLERANCE, runs_short

_LUCK = 0.1  # Scenarios are too few while a plan that just keeps its promise would meet them all more often than this.
_ALWAYS_ENOUGH = 52  # Or a promise of 100% could never be seen to hold.
_LEAST_RISE = 0.005  # Less is shown as none.
_STEP_TOLERANCE = 0.1  # Months and quarters differ in length.


class Finding(Enum):
    """What later demand says of a promise."""

    HOLDS = auto()
    TOO_EARLY = auto()
    IN_DOUBT = auto()  # More shortages than promised, which may be chance.
    AT_RISK = auto()  # Not yet too many shortages, but the level has passed the headroom.
    BROKEN = auto()
    RECOVERED = auto()  # It was broken, and has held in the last year.


_WAITING = (Finding.HOLDS, Finding.TOO_EARLY, Finding.IN_DOUBT)


@dataclass(frozen=True, eq=False)
class LaterDemand:
    """The scenarios that a plan has not seen, in order of time where they have dates."""

    values: Floats
    labels: list[str]
    dates: Dates | None

    def since(self, start: int) -> "LaterDemand":
        if self.dates is None:
            return self
        return LaterDemand(self.values[start:], self.labels[start:], self.dates[start:])

    @property
    def noun(self) -> str:
        """What one scenario is called."""
        if self.dates is not None:
            for name, per_year in PER_YEAR.items():
                if math.isclose(years_apart(self.dates), 1 / per_year, rel_tol=_STEP_TOLERANCE):
                    return name
        return "scenario"


@dataclass(frozen=True, eq=False)
class Verdict:
    """A plan, judged on later demand.

    Attributes:
        short: Whether any site or supplier fell short in each later scenario.
        stretch: The latest scenarios that speak most against the promise.
        recent: The scenarios whose level was measured.
        level, headroom: Both beside the demand that the plan is sized for.
        has_fallen: Whether demand has shifted to below that, and below the history as it stands.
    """

    finding: Finding
    short: Flags
    stretch: Stretch
    recent: LaterDemand
    level: Level | None
    headroom: float | None
    has_fallen: bool

    @property
    def is_past_headroom(self) -> bool:
        if self.level is None or self.headroom is None:
            return False
        return self.level.change > max(self.headroom, _LEAST_RISE)


def later_demand(history: Instance, demand: Floats, labels: Sequence[str]) -> LaterDemand:
    rows = unseen_rows(history, demand, dates_of(labels))
    kept = [labels[row] for row in rows]
    return LaterDemand(demand[rows], kept, dates_of(kept))


def judge(history: Instance, trend: Trend | None, plan: Plan, later: LaterDemand) -> Verdict:
    """There must be at least one later scenario."""
    sized_for = carried(history, trend)
    slots = guarded_slots(history, plan)
    short = np.asarray(runs_short(slots, later.values).any(axis=1))
    stretch = worst_stretch(sized_for, slots, short, later.dates)
    finding = _by_shortages(short, stretch, later.dates, history.reliability)
    if finding is Finding.BROKEN:
        recent = later.since(stretch.start)
    else:
        recent = _last_quarter(later)
    level = level_beside(sized_for, recent.values, recent.dates)
    room = headroom(history, plan, sized_for.demand)
    has_fallen = False
    if level is not None and level.is_shift:
        if finding is not Finding.BROKEN and room is not None and level.change > max(room, 0):
            finding = Finding.AT_RISK
        plain = level_beside(history, recent.values, recent.dates)
        has_fallen = level.change < 0 and plain is not None and plain.is_shift and plain.change < 0
    return Verdict(finding, short, stretch, recent, level, room, has_fallen)


def verdict_lines(history: Instance, trend: Trend | None, plan: Plan, later: LaterDemand, given: int) -> list[str]:
    """`given` is the number of scenarios before those of the history were left out."""
    if not later.labels:
        return ["No verdict: this demand is part of the history, which the plan was made to meet. Give later demand."]
    verdict = judge(history, trend, plan, later)
    lines = [_finding_line(verdict, later, history.reliability), *_level_lines(verdict, trend), _advice(verdict)]
    if history.forecast is not None:
        lines.append(_forecast_line(history, plan, verdict.recent))
    if later.dates is None:
        lines.append("This demand has no dates, so it cannot show when anything changed.")
    elif verdict.finding is Finding.HOLDS and years_covered(later.dates) < WHOLE_YEAR:
        lines.append(f"This demand covers {span(years_covered(later.dates))}, so not every season has been tested.")
    if left_out := given - len(later.labels):
        lines.append(f"The verdict leaves out {count(left_out, later.noun)} that the history already covers.")
    return lines


def _by_shortages(short: Flags, stretch: Stretch, dates: Dates | None, reliability: float) -> Finding:
    if stretch.is_proof:
        if dates is not None and _has_recovered(short, stretch, dates, reliability):
            return Finding.RECOVERED
        return Finding.BROKEN
    if len(short) < _enough(reliability):
        return Finding.TOO_EARLY
    may_be_starting = dates is not None and short[-2:].all()
    if may_be_starting or stretch.chance < FALSE_ALARM or not _keeps(short, reliability):
        return Finding.IN_DOUBT
    return Finding.HOLDS


def _has_recovered(short: Flags, stretch: Stretch, dates: Dates, reliability: float) -> bool:
    last_year = ages(dates) < 1
    return not last_year[stretch.start] and _keeps(short[last_year], reliability)


def _keeps(short: Flags, reliability: float) -> bool:
    return bool(1 - short.mean() >= reliability - TOLERANCE)


def _enough(reliability: float) -> int:
    if reliability >= 1:
        return _ALWAYS_ENOUGH
    return min(math.ceil(math.log(_LUCK) / math.log(max(reliability, _LUCK))), _ALWAYS_ENOUGH)


def _last_quarter(later: LaterDemand) -> LaterDemand:
    if later.dates is None:
        return later
    start = int((ages(later.dates) >= 1 / QUARTERS).sum())
    return later.since(max(min(start, len(later.labels) - FEWEST_SHORT), 0))


def _finding_line(verdict: Verdict, later: LaterDemand, reliability: float) -> str:
    promise = f"The promise of {100 * reliability:g}%"
    start = verdict.stretch.start
    since = later.labels[start]
    in_all = _tally(verdict.short, later.noun)
    lately = _tally(verdict.short[start:], later.noun)
    match verdict.finding:
        case Finding.BROKEN if later.dates is None:
            return f"{promise} does not hold: {in_all}, which is too many for chance."
        case Finding.BROKEN:
            line = f"{promise} has not held since {since}: from then on, {lately}."
            if start:
                line += f" Before that, {_tally(verdict.short[:start], later.noun)}."
            return line
        case Finding.RECOVERED:
            return f"{promise} was broken from {since}, but has held in the last year. In all, {in_all}."
        case Finding.AT_RISK:
            return f"{promise} is at risk, since demand has outgrown the plan. So far, {in_all}."
        case Finding.TOO_EARLY:
            return f"It is too early to tell whether {promise.lower()} holds: {in_all}."
        case Finding.IN_DOUBT if _keeps(verdict.short, reliability):
            return f"{promise} is in doubt: since {since}, {lately}. That may be chance, and in all, {in_all}."
        case Finding.IN_DOUBT:
            return f"{promise} is in doubt: {in_all}. That is more than it allows, but may be chance."
    return f"{promise} still holds: {in_all}."


def _tally(short: Flags, noun: str) -> str:
    return f"{int(short.sum()):,} of {count(len(short), noun)} fell short"


def _level_lines(verdict: Verdict, trend: Trend | None) -> list[str]:
    if verdict.level is None:
        return []
    line = "Demand is"
    if verdict.recent.dates is not None:
        line = f"Since {verdict.recent.labels[0]}, demand is"
    percent = round(100 * verdict.level.change)
    if percent == 0:
        line += " about the same as"
    else:
        line += f" {abs(percent):,}% {'higher' if percent > 0 else 'lower'} than"
    line += " was assumed" if trend else " in the history"
    if verdict.level.is_seasonal:
        line += " for the time of year"
    if verdict.headroom is None:
        return [f"{line}."]
    if verdict.headroom < -TOLERANCE:
        return [f"{line}. The plan has no headroom."]
    room = math.floor(round(100 * verdict.headroom, 6))
    line += f". The plan's headroom is {f'{room:,}%' if room > 0 else 'under 1%'}."
    if verdict.is_past_headroom and verdict.finding in _WAITING:
        line += " So far, the rise may be a passing swing."
    return [line]


def _advice(verdict: Verdict) -> str:
    match verdict.finding:
        case Finding.BROKEN if verdict.level and verdict.headroom is not None and not verdict.is_past_headroom:
            return (
                "Plan again, with this demand added to the history. The level does not explain the shortages, so "
                "demand has moved between customers or swings more."
            )
        case Finding.BROKEN | Finding.AT_RISK:
            return "Plan again, with this demand added to the history. If you expect more growth, give it as trend."
        case Finding.RECOVERED:
            return "Plan again only if such a spell can come back."
    if verdict.finding is not Finding.HOLDS or verdict.is_past_headroom:
        return "That is no reason yet to plan again. Evaluate again when there is more demand."
    if verdict.has_fallen:
        return "The promise needs no new plan, but if demand stays this low, a new one may cost less."
    return "There is no need to plan again."


def _forecast_line(history: Instance, plan: Plan, recent: LaterDemand) -> str:
    """Periods have no dates, so only the planner knows in which of them the later demand fell."""
    slots = guarded_slots(replace(history, forecast=None), plan)
    short = runs_short(slots, recent.values)
    shares = []
    for period in np.unique(slots.period):
        met = 1 - short[:, slots.period == period].any(axis=1).mean()
        shares.append(f"{math.floor(round(100 * met, 6))}% in period {period + 1}")
    return (
        "The verdict multiplies this demand by the forecast, as it does the history, so growth that the forecast "
        f"expected counts twice. Taken as they are, the last {count(len(recent.labels), recent.noun)} would be met "
        f"{', '.join(shares)}."
    )
