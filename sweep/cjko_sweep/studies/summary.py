"""A study's replicates taken together, as the terminal and the report show them."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from cjko.errors import count, listing
from cjko.wording import LOOSE_GAP, at_least, money, percent, reaches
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

    @property
    def counted(self) -> list[Row]:
        """The runs that its means are over: the certified ones. Without any, it is shown as not certified."""
        return [row for row in self.rows if row.certified] or self.rows

    def mean(self, metric: str) -> float | None:
        """Time is spent whether or not a plan comes of it, so seconds are over all the runs."""
        return mean(self.rows if metric == "solve_seconds" else self.counted, metric)

    @property
    def target(self) -> float:
        return float(self.rows[0].trial["reliability"])

    @property
    def certified(self) -> int:
        return sum(row.certified for row in self.rows)

    @property
    def sound(self) -> bool:
        """Whether its means are of certified plans."""
        return self.certified > 0

    @property
    def held(self) -> bool:
        """Whether its plans met the target on test demand, on average."""
        return reaches(self.mean("test_reliability") or 0, self.target)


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
        "bound": [at_least(_mean_bound(study, group)) for group in shown_groups],
        "gap": [_share(_mean_gap(study, group)) for group in shown_groups],
        "worst-case reliability": [percent(group.mean("worst_case_reliability")) for group in shown_groups],
        "test reliability": [percent(group.mean("test_reliability")) for group in shown_groups],
        "seconds": [seconds(group.mean("solve_seconds")) for group in shown_groups],
        "": _verdicts(shown_groups),
    }
    filled = {name: cells for name, cells in columns.items() if set(cells) - {"", "–"}}
    return Table(list(filled), [list(row) for row in zip(*filled.values(), strict=True)])


def about_bounds(study: Study, shown_groups: Sequence[Group]) -> list[str]:
    """What the columns bound and gap mean, if the table has them."""
    gaps = [gap for group in shown_groups if (gap := _mean_gap(study, group)) is not None]
    if not gaps:
        return []
    lines = ["The bound is proven: no certified plan costs less than it. The gap is the share of a cost above it."]
    if any(len({study.bound(row) for row in group.rows} - {None}) > 1 for group in shown_groups):
        lines.append("Runs with their own history or network have their own bounds, and the table has the mean.")
    if max(gaps) > LOOSE_GAP:
        lines.append("A bound may be loose, so a plan may be much nearer the optimum than the gap shows.")
    return lines


def state(study: Study) -> str:
    """How many trials ended in which way."""
    statuses = grouped(study.rows, lambda row: row.outcome.status)
    words = {"ok": "with a plan", "no_plan": "with no plan", "failed": "failed", "timeout": "timed out"}
    parts = [f"{len(statuses[status]):,} {word}" for status, word in words.items() if status in statuses]
    if waiting := study.size - len(study.rows):
        parts.append(f"{waiting:,} not run yet, so this sweep is unfinished")
    text = f"{count(study.size, 'trial')}: {', '.join(parts)}."
    if codes := study.codes:
        versions = listing([f"{number:,} from {code}" for code, number in codes.items()])
        text += f" They come from different versions of the solver ({versions}), so compare them with care."
    return text


def _mean_gap(study: Study, group: Group) -> float | None:
    gaps = [gap for row in group.rows if (gap := study.gap(row)) is not None]
    return fmean(gaps) if gaps else None


def _mean_bound(study: Study, group: Group) -> float | None:
    """Over the runs with a plan, as the mean cost is. Runs with histories of their own have bounds of their own."""
    bounds = [study.bound(row) for row in group.rows if row.outcome.status == "ok"]
    known = [bound for bound in bounds if bound is not None]
    return fmean(known) if known and len(known) == len(bounds) else None


def _share(value: float | None) -> str:
    return "–" if value is None else f"{value:.2%}"


def seconds(value: float | None) -> str:
    return "–" if value is None else f"{value:,.2f}"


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
