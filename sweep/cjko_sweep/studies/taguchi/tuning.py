"""`cjko tune` as two sweeps: the design, and then the confirmation in a folder of its own."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

import yaml

from cjko.errors import Faults, count, gathering
from cjko_sweep.cli.terminal import note
from cjko_sweep.execution import interrupts
from cjko_sweep.execution.cluster import Cluster
from cjko_sweep.grid.blocks import Grid, build_block
from cjko_sweep.grid.sources import Sources
from cjko_sweep.settings.keys import BALL, FACTORS, METHOD, REPLICATES
from cjko_sweep.settings.request import Axes, Request, compose
from cjko_sweep.store.folder import Store
from cjko_sweep.store.table import Study
from cjko_sweep.studies.briefing import brief
from cjko_sweep.studies.sweep import Job, opened
from cjko_sweep.studies.taguchi.analysis import Run, analyse
from cjko_sweep.studies.taguchi.confirmation import compare
from cjko_sweep.studies.taguchi.design import Factors, rows_of

SEEDS = range(10)
_GENETIC = ("ga", "paper")


@dataclass(frozen=True)
class Tuning:
    """Attributes: `job`, with one block for each row; `baseline`, the settings that the best levels must beat."""

    job: Job
    request: Request
    factors: Factors
    baseline: Axes

    @property
    def fixed(self) -> Axes:
        return _fixed(self.baseline, self.factors)

    @property
    def problem_factors(self) -> list[str]:
        """The factors that change what is solved, and not just how."""
        by_radius = self.job.grid.blocks[0].cases[0]["ball"] == "radius"
        return [key for key in self.factors if key not in METHOD and not (key == "cjko.steps" and by_radius)]


def plan_tuning(overrides: Sequence[str], config: str | PathLike[str] | None) -> Tuning:
    with gathering() as faults:
        request, sources = compose(overrides, config, faults), Sources()
        factors, baseline = _factors(request), {"seed": SEEDS, **request.axes}
        baseline = {key: values for key, values in baseline.items() if key not in factors or len(values) == 1}
        _check(factors, baseline, faults)
        rows = (_at_levels(_fixed(baseline, factors), levels) for levels in rows_of(factors))
        job = Job.of(request, Grid([build_block(row, request.links, sources, faults) for row in rows]), sources, faults)
    return Tuning(job, request, factors, baseline)


def tune(tuning: Tuning) -> tuple[Study, dict[str, Any], bool]:
    """The design's study, the content of taguchi.json, and whether every confirmation run ended."""
    job, confirmed = tuning.job, True
    brief(job.grid, job.sources)
    with interrupts.interruptible(), opened(job) as sweep:
        with Cluster(job.options) as cluster:
            study = sweep.solve(cluster)
            found = analyse(tuning.factors, _runs(tuning, study))
            found["notes"] += _caveats(tuning, study)
            found |= {"grid": job.grid.digest, "confirmation": None}
            (job.store.folder / "best.yaml").unlink(missing_ok=True)
            if found["best_levels"]:
                best = _at_levels(tuning.fixed, found["best_levels"])
                job.store.write("best.yaml", _best_yaml(best, tuning.factors))
                note("Confirming the best levels on fresh seeds.")
                found["confirmation"], confirmed = _confirm(tuning, best, cluster)
        job.store.write("taguchi.json", found)
        return sweep.finish(study), found, confirmed


def _factors(request: Request) -> dict[str, Sequence[Any]]:
    """A factor's own key on the command line gives its levels, or with one value pins it."""
    typed = {key: request.axes[key] for key in request.factors if key in request.typed and key in request.axes}
    return {key: levels for key, levels in {**request.factors, **typed}.items() if key not in typed or len(levels) > 1}


def _check(factors: Factors, baseline: Axes, faults: Faults) -> None:
    if "seed" in factors:
        faults.append("seed cannot be a factor: its values are the replicates.")
    if factors.keys() >= set(BALL):
        faults.append("epsilon and radius cannot both be factors.")
    for key in (key for key in METHOD if len(baseline.get(key, ())) > 1):
        faults.append(f"{key} has several values. Give one, or make it a factor with {FACTORS}.{key}=….")
    solvers = baseline.get("solver", _GENETIC)
    if any(key.startswith("ga.") for key in factors) and solvers and not set(solvers) & set(_GENETIC):
        faults.append(f"solver={solvers[0]} has no ga.* settings to tune. Give solver=ga or solver=paper.")


def _fixed(baseline: Axes, factors: Factors) -> Axes:
    """The stall stop is off, so that a number of generations means what it says."""
    return {"ga.stall": [None], **{key: values for key, values in baseline.items() if key not in factors}}


def _at_levels(axes: Axes, levels: dict[str, Any]) -> Axes:
    kept = {key: values for key, values in axes.items() if not (key in BALL and levels.keys() & set(BALL))}
    return kept | {key: [level] for key, level in levels.items()}


def _runs(tuning: Tuning, study: Study) -> list[Run]:
    rows = {row.trial.id: row for row in study.rows}
    varied = [key for key in study.grid.swept if key not in (*tuning.factors, *REPLICATES)]
    keys = ["instance", "radius", "instance.seed", "instance.history_seed", *varied]
    return [
        Run(
            row=number,
            problem=tuple(trial[key] for key in keys),
            seed=trial["seed"],
            objective=rows[trial.id].get("objective") if rows[trial.id].certified else None,
            seconds=rows[trial.id].get("solve_seconds") or 0.0,
        )
        for number, block in enumerate(study.grid.blocks)
        for trial in block
    ]


def _caveats(tuning: Tuning, study: Study) -> Iterator[str]:
    for key in tuning.problem_factors:
        yield (
            f"{key} changes the problem itself, so its best level may promise less, and is no sign of a better search. "
            "The confirmation gives both sides that level."
        )
    limited = (row for row in study.rows if row.trial["time_limit"] and "time_limit" not in tuning.factors)
    if cut := sum((row.get("solve_seconds") or 0) > 0.9 * row.trial["time_limit"] for row in limited):
        yield f"{count(cut, 'run')} reached time_limit, and so ran fewer generations than stated. Raise it."


def _best_yaml(best: Axes, factors: Factors) -> bytes:
    settings = {key: values[0] for key, values in best.items() if key in factors or key in METHOD}
    return b"# The best levels that cjko tune found. Use them with --config.\n" + yaml.safe_dump(
        settings, sort_keys=False, allow_unicode=True, encoding="utf-8"
    )


def _confirm(tuning: Tuning, best: Axes, cluster: Cluster) -> tuple[dict[str, Any], bool]:
    job, used = tuning.job, tuning.baseline["seed"]
    seeds = {"seed": range(max(used) + 1, max(used) + 1 + len(used))}
    baseline = _at_levels(tuning.baseline, {key: best[key][0] for key in tuning.problem_factors})
    with gathering() as faults:
        sides = ({**axes, **seeds} for axes in (best, baseline))
        tuned_side, default_side = (build_block(axes, tuning.request.links, job.sources, faults) for axes in sides)
    # The defaults count as given, so that the names and columns tell the two sides apart.
    cases = [{**case, "given": sorted({*case["given"], *tuning.factors, "ga.stall"})} for case in default_side.cases]
    grid = Grid([tuned_side, replace(default_side, cases=cases)])
    named = job.options["tracking.experiment"]
    options = {**job.options, "report": False, "tracking.experiment": named and f"{named} confirmation"}
    with opened(replace(job, grid=grid, store=Store(job.store.folder / "confirmation"), options=options)) as sweep:
        study = sweep.finish(sweep.solve(cluster))
    rows = {row.trial.id: row for row in study.rows}
    pairs = [(rows[tuned.id], rows[default.id]) for tuned, default in zip(*grid.blocks, strict=True)]
    return compare(pairs) | {"seeds": list(seeds["seed"])}, not study.failures
