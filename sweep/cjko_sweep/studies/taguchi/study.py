"""Taguchi's search: every row of the design on every problem and seed."""

from collections.abc import Hashable, Iterator, Mapping
from typing import Any

from cjko.errors import count
from cjko_sweep.execution.cluster import Cluster
from cjko_sweep.grid.trial import Trial
from cjko_sweep.settings.keys import BALL, REPLICATES, SIZE
from cjko_sweep.store.table import Study
from cjko_sweep.studies.scoring import ContenderRun
from cjko_sweep.studies.session import Session
from cjko_sweep.studies.taguchi.analysis import analyse
from cjko_sweep.studies.tuning.planning import TuningJob

FILE = "taguchi.json"
_NEAR_THE_LIMIT = 0.9


def search(
    tuning: TuningJob, session: Session, cluster: Cluster
) -> tuple[Study, dict[str, Any], dict[str, Mapping[str, Any]]]:
    """The study, its analysis, and the levels to confirm."""
    study = session.solve_all(cluster)
    found = _analyse(tuning, study)
    found["notes"] += _caveats(tuning, study)
    predicted = found["predicted_levels"]
    if not predicted:
        return study, found, {}
    # An easier problem has cheaper plans, so both candidates solve the same one.
    best_run = found["best_run_levels"] | {key: predicted[key] for key in tuning.problem_factors}
    if best_run == predicted:
        return study, found, {"the best levels": predicted}
    return study, found, {"the levels of the best row": best_run, "the predicted levels": predicted}


def _analyse(tuning: TuningJob, study: Study) -> dict[str, Any]:
    rows = {row.trial.id: row for row in study.rows}
    varied = [key for key in study.grid.swept if key not in (*tuning.factors, *REPLICATES)]
    runs = []
    cases: dict[Hashable, str] = {}
    best_known: dict[Hashable, float] = {}
    for number, block in enumerate(study.grid.blocks):
        design_row, case = divmod(number, len(tuning.searched))
        for trial in block:
            problem = case, trial["instance"], trial["radius"], trial["instance.seed"], trial["instance.history_seed"]
            row = rows[trial.id]
            runs.append(ContenderRun(problem, design_row, trial["seed"], row.certified_cost, row.get("solve_seconds")))
            cases[problem] = _case_of(trial, varied, study.ball)
            if known := study.matches.costs.get(study.problems[trial.id]):
                best_known[problem] = known
    return analyse(tuning.factors, runs, cases, best_known)


def _case_of(trial: Trial, varied: list[str], ball: str) -> str:
    """Such as `north radius=10`. It names only what the user varied beside the factors and the seeds."""
    named = trial["instance"] if {"instance", *SIZE[:3]} & set(varied) else ""
    others = [key for key in varied if key not in ("instance", *SIZE[:3], *BALL)]
    return f"{named} {trial.label([ball, *others] if set(BALL) & set(varied) else others)}".strip()


def _caveats(tuning: TuningJob, study: Study) -> Iterator[str]:
    for key in tuning.problem_factors:
        yield (
            f"{key} changes the problem itself, so its best level may promise less, and is no sign of a better search. "
            "The confirmation gives both sides that level."
        )
    limited = (row for row in study.rows if row.trial["time_limit"] and row.trial["ga.generations"])
    cut = sum((row.get("solve_seconds") or 0) > _NEAR_THE_LIMIT * row.trial["time_limit"] for row in limited)
    if cut and "time_limit" not in tuning.factors:
        yield f"{count(cut, 'run')} reached time_limit, and so ran fewer generations than stated. Raise it."
