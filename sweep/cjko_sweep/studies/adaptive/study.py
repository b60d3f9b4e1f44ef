"""The adaptive search: a race over the problems, and what it shows."""

import random
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from statistics import fmean
from typing import TYPE_CHECKING, Any

from cjko.errors import count, gathering
from cjko_sweep.execution.cluster import Cluster
from cjko_sweep.grid.blocks import Block
from cjko_sweep.grid.building import as_given, build_block
from cjko_sweep.grid.problems import problem_names, problems_of
from cjko_sweep.grid.trial import digest_of
from cjko_sweep.settings.axes import Interval
from cjko_sweep.store.table import Study
from cjko_sweep.studies.adaptive.journal import Journal
from cjko_sweep.studies.session import Session
from cjko_sweep.studies.tuning.cases import at_levels
from cjko_sweep.studies.tuning.planning import TuningJob

if TYPE_CHECKING:
    from cjko_sweep.studies.adaptive.race import Race, RacingSetting

FILE = "tuning.json"


def search(
    tuning: TuningJob, session: Session, cluster: Cluster
) -> tuple[Study, dict[str, Any], dict[str, Mapping[str, Any]]]:
    """The study, its analysis, and the settings to confirm."""
    from cjko_sweep.studies.adaptive.race import Race  # Imports Optuna.
    from cjko_sweep.studies.adaptive.sampling import quietly

    tune = tuning.job.run.tune
    steps = _steps(tuning)

    def block_of(settings: Mapping[str, Any], step: int) -> Block:
        return _block(tuning, steps[step], settings)

    space = {key: _described(domain) for key, domain in tune.space.items()}
    first_steps = [next(iter(block_of({}, step))).id for step in range(len(tuning.searched))]
    race_id = digest_of([space, first_steps, [seed for _, seed in steps]])
    with quietly():
        race = Race(tune.space, [case for case, _ in steps], block_of, tune.budget, Journal(session.store, race_id))
        study = session.solve_all(cluster, race)
        found = {"space": space, "budget": tune.budget, **_problems(tuning), **_analyse(race, study)}
    return study, found, {"the best settings": found["best_levels"]} if found["best_levels"] else {}


def _steps(tuning: TuningJob) -> list[tuple[int, int]]:
    """Each as the number of a case, and a seed. All problems come once before any comes again, in a random order."""
    problems = problems_of(next(iter(block)) for block in tuning.job.grid.blocks)
    cases = sorted(range(len(problems)), key=problems.__getitem__)
    random.Random(0).shuffle(cases)
    seeds = [sorted(case.axes["seed"]) for case in tuning.searched]
    steps = []
    for repeat in range(max(map(len, seeds))):
        steps += [(case, seeds[case][repeat]) for case in cases if repeat < len(seeds[case])]
    return steps


def _block(tuning: TuningJob, step: tuple[int, int], settings: Mapping[str, Any]) -> Block:
    number, seed = step
    (case,) = at_levels([tuning.searched[number]], {**settings, "seed": seed})
    with gathering() as faults:
        block = build_block(case, tuning.job.sources, faults)
    return as_given(block, tuning.job.grid.swept)


def _described(domain: Sequence[Any] | Interval) -> Any:
    if isinstance(domain, Interval):
        return asdict(domain)
    return sorted(domain, key=repr)


def _problems(tuning: TuningJob) -> dict[str, list[str]]:
    cases = [*tuning.searched, *tuning.held_out]
    with gathering() as faults:
        trials = [next(iter(build_block(case, tuning.job.sources, faults))) for case in cases]
    names = list(problem_names({trial.id: trial for trial in trials}).values())
    return {"searched": names[: len(tuning.searched)], "held_out": names[len(tuning.searched) :]}


def _analyse(race: "Race", study: Study) -> dict[str, Any]:
    winner = race.winner()
    notes = []
    if lacking := sum(not row.certified for row in study.rows):
        notes.append(f"{lacking:,} of {count(len(study.rows), 'run')} gave no certified plan, and count against it.")
    return {
        "solves": len(study.rows),
        "settings": [_about(runner, winner) for runner in race.runners],
        "best_levels": winner.settings if winner else {},
        "importance": race.sampler.importance() if winner else {},
        "reason": None if winner else "No setting gave a certified plan, so they cannot be compared.",
        "notes": notes,
    }


def _about(runner: "RacingSetting", winner: "RacingSetting | None") -> dict[str, Any]:
    """`above_best` is the mean gap to the winner's plans, at the steps at which both have a certified one."""
    gaps = []
    for step, row in runner.rows.items():
        best = winner.rows[step].certified_cost if winner and step in winner.rows else None
        if best and row.certified_cost is not None:
            gaps.append(row.certified_cost / best - 1)
    seconds = [time for row in runner.rows.values() if (time := row.outcome["solve_seconds"]) is not None]
    states = {"racing": "out of budget", "dropped": "dropped", "through": "went through"}
    return {
        "levels": runner.settings,
        "state": "best" if runner is winner else states[runner.state],
        "runs": len(runner.rows),
        "certified": sum(row.certified for row in runner.rows.values()),
        "above_best": fmean(gaps) if gaps else None,
        "mean_seconds": fmean(seconds) if seconds else None,
    }
