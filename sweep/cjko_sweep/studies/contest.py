"""The trials of one study or several, as runs of named contenders on named problems."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from cjko.files.best_known import BestKnown
from cjko_sweep.grid.grouping import grouped
from cjko_sweep.grid.problems import differing, match_best_known, problem_names
from cjko_sweep.grid.trial import Trial, shown
from cjko_sweep.settings.keys import in_order, is_method
from cjko_sweep.store.folder import Store
from cjko_sweep.store.table import Row, Study
from cjko_sweep.studies.scoring import ContenderRun, Scores


class ContestTrial(NamedTuple):
    """One trial in a contest, with the folder that holds it."""

    run: ContenderRun[str]
    row: Row
    store: Store


class _Found(NamedTuple):
    """A finished trial, before it is known what to call its problem and its contender."""

    problem: str
    row: Row
    store: Store
    method: dict[str, Any]


@dataclass(frozen=True)
class Contest:
    """Runs under the names that tables and sentences give them.

    Attributes:
        problems_by_folder: What each folder holds, so that their differences can be told.
        best_known: By the problem's name.
        warnings: About the table of best-known costs.
    """

    entries: list[ContestTrial]
    scores: Scores[str]
    problems_by_folder: dict[Path, set[str]]
    best_known: Mapping[Hashable, float]
    warnings: list[str]

    @classmethod
    def of(cls, studies: Sequence[Study], best_known: Sequence[BestKnown] = ()) -> "Contest":
        """A trial that several folders hold counts once. Without a table of best-known costs, theirs are used."""
        found = _distinct_trials(studies)
        examples = {each.problem: each.row.trial for each in found}
        names = problem_names(examples)
        table = best_known or sorted({entry for study in studies for entry in study.best_known}, key=_lowest_first)
        matches = match_best_known(table, examples)
        known: dict[Hashable, float] = {names[problem]: cost for problem, cost in matches.costs.items()}

        keys = _keys_that_vary(found)
        entries = []
        for problem, row, store, method in found:
            solver = row.trial["solver"]
            label = " ".join([solver, *(f"{key}={shown(method[key])}" for key in keys[solver] if key in method)])
            run = ContenderRun(
                names[problem], label, row.trial["seed"], row.certified_cost, row.outcome["solve_seconds"]
            )
            entries.append(ContestTrial(run, row, store))
        by_folder = {study.store.folder: {names[problem] for problem in study.problems.values()} for study in studies}
        return cls(entries, Scores((entry.run for entry in entries), known), by_folder, known, matches.warnings)


def _lowest_first(entry: BestKnown) -> tuple[float, str]:
    return entry.cost, repr(entry)


def _distinct_trials(studies: Sequence[Study]) -> list[_Found]:
    """Where the folders ran different versions of a solver, the version counts as one of its settings."""
    codes: dict[str, set[frozenset[str | None]]] = {}
    for study in studies:
        for solver, rows in grouped(study.rows, lambda row: row.trial["solver"]).items():
            codes.setdefault(solver, set()).add(frozenset(row.outcome.code for row in rows))
    distinct: dict[object, _Found] = {}
    for study in sorted(studies, key=lambda study: study.store.folder):
        for row in study.rows:
            problem = study.problems[row.trial.id]
            method = _method_of(row.trial)
            if len(codes[row.trial["solver"]]) > 1:
                method["code"] = row.outcome.code
            identity = problem, row.trial["seed"], repr(sorted(method.items()))
            if identity not in distinct or not distinct[identity].row.outcome.final:
                distinct[identity] = _Found(problem, row, study.store, method)
    return list(distinct.values())


def _method_of(trial: Trial) -> dict[str, Any]:
    return {key: value for key, value in {**trial.shared, **trial.own}.items() if is_method(key)}


def _keys_that_vary(found: Sequence[_Found]) -> dict[str, list[str]]:
    """For each solver, its settings that take several values on one problem. One that follows the problem does not."""
    keys: dict[str, set[str]] = {}
    for (solver, _), same in grouped(found, lambda each: (each.row.trial["solver"], each.problem)).items():
        methods = {repr(each.method): each.method for each in same}
        keys.setdefault(solver, set()).update(differing(list(methods.values())))
    return {solver: in_order(own) for solver, own in keys.items()}
