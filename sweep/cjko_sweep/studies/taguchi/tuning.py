"""`cjko tune` as two sweeps: the design, and then the confirmation in a folder of its own."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from cjko.errors import count, gathering
from cjko_sweep.execution import interrupts
from cjko_sweep.execution.cluster import Cluster
from cjko_sweep.grid.blocks import Grid
from cjko_sweep.grid.building import as_given, build_grid
from cjko_sweep.grid.trial import Trial
from cjko_sweep.notices import log
from cjko_sweep.settings.keys import BALL, REPLICATES, SIZE
from cjko_sweep.store.folder import Store
from cjko_sweep.store.table import Study
from cjko_sweep.studies.briefing import brief
from cjko_sweep.studies.observer import Observer
from cjko_sweep.studies.session import opened
from cjko_sweep.studies.taguchi.advice import ADVICE_FILES, advice_files
from cjko_sweep.studies.taguchi.analysis import Run, analyse
from cjko_sweep.studies.taguchi.confirmation import compare
from cjko_sweep.studies.taguchi.planning import Tuning, at_levels, tuned

_NEAR_THE_LIMIT = 0.9


class Tuned(NamedTuple):
    """Attributes: `found`, the content of taguchi.json; `confirmed`, whether every confirmation run ended."""

    study: Study
    found: dict[str, Any]
    confirmed: bool


def tune(tuning: Tuning, observer: Observer) -> Tuned:
    job, confirmed = tuning.job, True
    brief(job.grid, job.sources)
    with interrupts.interruptible(), opened(job, observer) as session:
        with Cluster(job.run.ray) as cluster:
            study = session.solve_all(cluster)
            found = analyse(tuning.factors, _runs(tuning, study))
            found["notes"] += _caveats(tuning, study)
            found |= {"grid": job.grid.digest, "confirmation": None}
            for name in ADVICE_FILES:
                (job.store.folder / name).unlink(missing_ok=True)
            if found["best_levels"]:
                log.info("Confirming the best levels on fresh seeds.")
                found["confirmation"], confirmed = _confirm(tuning, found["best_levels"], cluster, observer)
                for name, content in advice_files(tuning, found).items():
                    job.store.write(name, content)
        found = job.store.publish("taguchi.json", found)
        return Tuned(session.finish(study), found, confirmed)


def _runs(tuning: Tuning, study: Study) -> list[Run]:
    rows = {row.trial.id: row for row in study.rows}
    varied = [key for key in study.grid.swept if key not in (*tuning.factors, *REPLICATES)]
    keys = ["instance", "radius", "instance.seed", "instance.history_seed", *varied]
    return [
        Run(
            row=number // len(tuning.baseline),
            problem=repr([trial[key] for key in keys]),
            seed=trial["seed"],
            objective=rows[trial.id].get("objective") if rows[trial.id].certified else None,
            seconds=rows[trial.id].get("solve_seconds") or 0.0,
            case=_case_of(trial, varied, study.ball),
        )
        for number, block in enumerate(study.grid.blocks)
        for trial in block
    ]


def _case_of(trial: Trial, varied: list[str], ball: str) -> str:
    """Such as `north radius=10`. It names only what the user varied beside the factors and the seeds."""
    named = trial["instance"] if {"instance", *SIZE[:3]} & set(varied) else ""
    others = [key for key in varied if key not in ("instance", *SIZE[:3], *BALL)]
    return f"{named} {trial.label([ball, *others] if set(BALL) & set(varied) else others)}".strip()


def _caveats(tuning: Tuning, study: Study) -> Iterator[str]:
    for key in tuning.problem_factors:
        yield (
            f"{key} changes the problem itself, so its best level may promise less, and is no sign of a better search. "
            "The confirmation gives both sides that level."
        )
    limited = (row for row in study.rows if row.trial["time_limit"] and "time_limit" not in tuning.factors)
    if cut := sum((row.get("solve_seconds") or 0) > _NEAR_THE_LIMIT * row.trial["time_limit"] for row in limited):
        yield f"{count(cut, 'run')} reached time_limit, and so ran fewer generations than stated. Raise it."


def _confirm(
    tuning: Tuning, best: Mapping[str, Any], cluster: Cluster, observer: Observer
) -> tuple[dict[str, Any], bool]:
    job, used = tuning.job, {seed for case in tuning.baseline for seed in case.axes["seed"]}
    seeds = range(max(used) + 1, max(used) + 1 + len(used))
    fresh = [replace(case, axes={**case.axes, "seed": seeds}) for case in tuning.baseline]
    same_problem = {key: best[key] for key in tuning.problem_factors}
    with gathering() as faults:
        tuned_side = build_grid(tuned(fresh, best), job.sources, faults).blocks
        default_side = build_grid(at_levels(fresh, same_problem), job.sources, faults).blocks
    # The defaults count as given, so that the names and columns tell the two sides apart.
    grid = Grid([*tuned_side, *(as_given(block, [*tuning.factors, "ga.stall"]) for block in default_side)])
    named = job.run.tracking.experiment
    run = replace(
        job.run, report=False, tracking=replace(job.run.tracking, experiment=named and f"{named} confirmation")
    )
    job = replace(job, store=Store(job.store.folder / "confirmation"), run=run).with_grid(grid)
    with opened(job, observer) as session:
        study = session.finish(session.solve_all(cluster))
    rows = {row.trial.id: row for row in study.rows}
    outcomes = [rows[trial.id] for block in job.grid.blocks for trial in block]
    half = len(outcomes) // 2
    pairs = list(zip(outcomes[:half], outcomes[half:], strict=True))
    return compare(pairs) | {"seeds": list(seeds)}, not study.failures
