"""`cjko calibrate` as one sweep: every radius, on every fold and on the whole history."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

import numpy as np

from cjko.errors import gathering, raise_together
from cjko.model.instance import Instance
from cjko_sweep.cli.terminal import warn
from cjko_sweep.execution import interrupts
from cjko_sweep.execution.cluster import Cluster
from cjko_sweep.grid.blocks import Block, Grid, build_block, single_trial
from cjko_sweep.grid.sources import Sources, instance_of
from cjko_sweep.settings.keys import BALL
from cjko_sweep.settings.request import compose
from cjko_sweep.store.folder import Store
from cjko_sweep.store.table import Study
from cjko_sweep.studies.briefing import brief
from cjko_sweep.studies.calibrate.choice import choose, curve_point, too_few
from cjko_sweep.studies.calibrate.folds import Fold, is_dated, radii_for, split
from cjko_sweep.studies.sweep import Job, opened

_PLAN_FILES = ("plan.json", "plan_sites.csv", "plan_shares.csv")


@dataclass(frozen=True)
class Calibration:
    """Attributes: `job`, whose first block is the whole history and whose others are the `folds`."""

    job: Job
    instance: Instance
    folds: list[Fold]


def plan_calibration(overrides: Sequence[str], config: str | PathLike[str] | None) -> Calibration:
    with gathering() as faults:
        request, sources = compose(overrides, config, faults), Sources()
        axes = {key: values for key, values in request.axes.items() if key not in BALL}
        grid = single_trial(replace(request, axes=axes), sources, faults, "calibrate")
        job = Job.of(request, grid, sources, faults)
        raise_together(faults)
        (trial,) = grid
        instance = instance_of(trial, sources.inputs(trial)[0])
        # One value in a config file is there for the other commands.
        given = {k: sorted(v) for k, v in request.axes.items() if k in BALL and (len(v) > 1 or k in request.typed)}
        whole = build_block(axes | (given or {"radius": radii_for(instance)}), request.links, sources, faults)
        folds = split(instance, request.options["calibrate.folds"], np.random.default_rng(trial["seed"]))
        parts = (_on_fold(whole, instance, fold, number, sources) for number, fold in enumerate(folds, start=1))
    return Calibration(replace(job, grid=Grid([whole, *parts])), instance, folds)


def calibrate(calibration: Calibration) -> tuple[Study, dict[str, Any]]:
    """The study, and the content of calibration.json."""
    job = calibration.job
    brief(job.grid, job.sources, judge_radii=False)
    held_out = sum(len(fold.held_out) for fold in calibration.folds)
    if shortage := too_few(held_out, calibration.instance.reliability, job.options["calibrate.confidence"]):
        warn(shortage)
    with interrupts.interruptible(), opened(job) as sweep:
        with Cluster(job.options) as cluster:
            study = sweep.solve(cluster)
        found = _analyse(calibration, study)
        _publish_plan(job.store, found["trial"])
        job.store.write("calibration.json", found)
        return sweep.finish(study), found


def _on_fold(whole: Block, instance: Instance, fold: Fold, number: int, sources: Sources) -> Block:
    """A fold is tested on its own held-out scenarios, so `test_demand` can play no part in the choice."""
    labels = tuple(instance.scenarios[scenario] for scenario in fold.fit)
    earlier = replace(instance, demand=instance.demand[fold.fit], scenarios=labels, generator_seed=None)
    own = {"network": sources.add_network(earlier), "test": sources.add_test(instance.demand[fold.held_out])}
    (case,) = whole.cases
    return replace(whole, cases=[{**case, **own, "test_demand": None, "fold": number, "given": ["fold"]}])


def _analyse(calibration: Calibration, study: Study) -> dict[str, Any]:
    rows, sizes = {row.trial.id: row for row in study.rows}, [len(fold.held_out) for fold in calibration.folds]
    confidence, target = calibration.job.options["calibrate.confidence"], calibration.instance.reliability
    curve = [
        curve_point(rows[whole.id], [rows[part.id] for part in parts], sizes, confidence)
        for whole, *parts in zip(*study.grid.blocks, strict=True)
    ]
    return choose(curve, target, sum(sizes), confidence) | {
        "target": target,
        "confidence": confidence,
        "dated": is_dated(calibration.instance),
        "held_out": sum(sizes),
        "folds": [{"fitted": len(fold.fit), "held_out": len(fold.held_out)} for fold in calibration.folds],
        "curve": curve,
        "grid": study.grid.digest,
    }


def _publish_plan(store: Store, trial: str | None) -> None:
    """Put the chosen plan at the top of the folder. One that is there already, and may be edited, is kept aside."""
    for name in _PLAN_FILES:
        content = (store.trials / trial / name).read_bytes() if trial else None
        if (old := store.folder / name).is_file() and old.read_bytes() != content:
            with store.writing():
                old.replace(old.with_name(f"previous_{name}"))
        if content:
            store.write(name, content)
