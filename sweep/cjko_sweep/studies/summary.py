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
from cjko_sweep.studies.scoring import ContenderRun, Scores


class TextTable(NamedTuple):
    """A header and rows of text, for the terminal or the report."""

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
    def certified_share(self) -> float:
        return self.certified / len(self.rows)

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


def summary_table(study: Study, shown_groups: Sequence[Group]) -> TextTable:
    """Without the columns that would be empty."""
    verdicts = _verdicts(study)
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
        "above best known": [_share(_mean_best_known_gap(study, group)) for group in shown_groups],
        "worst-case reliability": [percent(group.mean("worst_case_reliability")) for group in shown_groups],
        "test reliability": [percent(group.mean("test_reliability")) for group in shown_groups],
        "seconds": [seconds(group.mean("solve_seconds")) for group in shown_groups],
        "": [verdicts.get((group.case, group.size, group.method), "") for group in shown_groups],
    }
    filled = {name: cells for name, cells in columns.items() if set(cells) - {"", "–"}}
    return TextTable(list(filled), [list(row) for row in zip(*filled.values(), strict=True)])


def about_bounds(study: Study, shown_groups: Sequence[Group]) -> list[str]:
    """What the columns bound and gap mean, if the table has them."""
    gaps = [gap for group in shown_groups if (gap := _mean_gap(study, group)) is not None]
    faults = list(study.bound_faults.values())[:1]
    if not gaps:
        return faults
    meaning = "The bound is proven: no certified plan costs less than it. The gap is the share of a cost above it."
    lines = [*faults, meaning]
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


def _mean_best_known_gap(study: Study, group: Group) -> float | None:
    gaps = [gap for row in group.rows if (gap := study.best_known_gap(row)) is not None]
    return fmean(gaps) if gaps else None


def _mean_bound(study: Study, group: Group) -> float | None:
    """Over the same runs as the mean cost. Runs with histories of their own have bounds of their own."""
    bounds = [study.bound(row) for row in group.counted if row.outcome.status == "ok"]
    known = [bound for bound in bounds if bound is not None]
    if known and len(known) == len(bounds):
        return fmean(known)
    return None


def _share(value: float | None) -> str:
    return "–" if value is None else f"{value:z.2%}"


def seconds(value: float | None) -> str:
    return "–" if value is None else f"{value:,.2f}"


def winners(study: Study, rivals: Sequence[Group]) -> list[Group]:
    """Those of the groups for one case and one size of the ball that score best."""
    runs = []
    for number, group in enumerate(rivals):
        runs += [
            ContenderRun(study.problems[row.trial.id], number, row.trial["seed"], row.certified_cost)
            for row in group.rows
        ]
    return [rivals[number] for number in Scores(runs).best]


def _verdicts(study: Study) -> dict[tuple[str, float, str], str]:
    """By case, size and method. Neither a plan that misses the reliability nor a lucky run can pass for the winner."""
    verdicts = {}
    for (case, size), rivals in grouped(groups(study), lambda group: (group.case, group.size)).items():
        for group in rivals:
            if values(group.rows, "objective") and not group.certified:
                verdicts[case, size, group.method] = "not certified"
        best = winners(study, rivals) if len(rivals) > 1 else []
        for group in best:
            verdicts[case, size, group.method] = "tie for first" if len(best) > 1 else _title_of(group, rivals)
    return verdicts


def _title_of(winner: Group, rivals: Sequence[Group]) -> str:
    """It is called the cheapest only where the table's means bear that out."""
    cost = winner.mean("objective") or 0.0
    cheaper = [group for group in rivals if group.certified and (group.mean("objective") or 0.0) < cost]
    if not cheaper:
        return "cheapest certified"
    if winner.certified_share == 1 and all(group.certified_share < 1 for group in cheaper):
        return "cheapest certified on every run"
    return "ranks first"


def _cheapest(group: Group) -> float | None:
    return min(values((row for row in group.rows if row.certified), "objective"), default=None)
