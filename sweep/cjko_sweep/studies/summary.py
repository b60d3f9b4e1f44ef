"""A study's replicates taken together, as the terminal and the report show them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cjko_sweep.grid.grouping import grouped
from cjko_sweep.grid.trial import shown
from cjko_sweep.store.table import Row, Study, mean, values


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]


@dataclass(frozen=True)
class Group:
    """The trials that differ only in their seeds."""

    case: str
    method: str
    size: float  # Of the ball, as epsilon or as radius.
    rows: list[Row]

    def mean(self, metric: str) -> float | None:
        return mean(self.rows, metric)

    @property
    def target(self) -> float:
        return float(self.rows[0].trial["reliability"])

    @property
    def certified(self) -> int:
        return sum(row.certified for row in self.rows)

    @property
    def sound(self) -> bool:
        """Whether it has plans, and all of them are certified."""
        return 0 < self.certified == len(values(self.rows, "objective"))

    @property
    def held(self) -> bool:
        """Whether its plans met the target on test demand, on average."""
        return _reaches(self.mean("test_reliability") or 0, self.target)


def groups(study: Study) -> list[Group]:
    by_key = grouped(study.rows, lambda row: (study.case(row), row.trial[study.ball], study.method(row)))
    cases = {case: order for order, case in enumerate(dict.fromkeys(case for case, _, _ in by_key))}
    found = [Group(case, method, size, rows) for (case, size, method), rows in by_key.items()]
    return sorted(found, key=lambda group: (cases[group.case], group.size))


def summary_table(study: Study, shown_groups: Sequence[Group]) -> Table:
    """Without the columns that would be empty."""
    replicated = any(len(group.rows) > 1 for group in shown_groups)
    columns = {
        "instance": [group.case for group in shown_groups],
        study.ball: [shown(group.size) for group in shown_groups],
        "solver": [group.method for group in shown_groups],
        "certified": [f"{group.certified}/{len(group.rows)}" for group in shown_groups],
        "mean cost" if replicated else "cost": [money(group.mean("objective")) for group in shown_groups],
        "best certified": [money(_cheapest(group)) for group in shown_groups if replicated],
        "worst-case reliability": [percent(group.mean("worst_case_reliability")) for group in shown_groups],
        "test reliability": [percent(group.mean("test_reliability")) for group in shown_groups],
        "seconds": [seconds(group.mean("solve_seconds")) for group in shown_groups],
        "": _verdicts(shown_groups),
    }
    filled = {name: cells for name, cells in columns.items() if set(cells) - {"", "–"}}
    return Table(list(filled), [list(row) for row in zip(*filled.values(), strict=True)])


def money(value: float | None) -> str:
    """Five digits or so, whatever the currency."""
    if value is None:
        return "–"
    decimals = 4 - math.floor(math.log10(abs(value))) if value else 0
    return f"{value:,.{min(max(decimals, 0), 2 if abs(value) >= 1 else 12)}f}"


def below_target(tested: float | None, target: float) -> list[str]:
    """A sentence for a plan that did worse on test demand than it should."""
    if tested is None or _reaches(tested, target):
        return []
    return [f"That is below the target of {percent(target)}. Unless it is chance, it calls for a larger radius."]


def percent(value: float | None) -> str:
    """Never rounded up to 100%, which would be a promise."""
    return "–" if value is None else "99.9%" if 0.999 < value < 1 - 1e-12 else f"{value:.1%}"


def seconds(value: float | None) -> str:
    return "–" if value is None else f"{value:,.2f}"


def _reaches(reliability: float, target: float) -> bool:
    return reliability >= target - 1e-9


def _verdicts(found: Sequence[Group]) -> list[str]:
    """Name the winner among solvers, so that a cheap plan that misses the reliability cannot pass for it."""
    missed = (group for group in found if values(group.rows, "objective") and not group.certified)
    verdicts = dict.fromkeys(map(id, missed), "not certified")
    for rivals in grouped(found, lambda group: (group.case, group.size)).values():
        if len(rivals) > 1 and (sound := [group for group in rivals if group.sound]):
            verdicts[id(min(sound, key=lambda group: group.mean("objective") or 0.0))] = "cheapest certified"
    return [verdicts.get(id(group), "") for group in found]


def _cheapest(group: Group) -> float | None:
    return min(values((row for row in group.rows if row.certified), "objective"), default=None)
