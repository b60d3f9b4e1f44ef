"""`cjko calibrate` as one sweep: every radius, on every fold and on the whole history."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from cjko import Instance, Plan, read_plan
from cjko.errors import gathering, raise_together
from cjko_sweep.execution import interrupts
from cjko_sweep.execution.cluster import Cluster
from cjko_sweep.grid.blocks import Block, Grid
from cjko_sweep.grid.building import build_block, single_trial
from cjko_sweep.grid.sources import Sources, instance_of
from cjko_sweep.notices import log
from cjko_sweep.settings.keys import BALL
from cjko_sweep.settings.request import compose
from cjko_sweep.store.folder import Store
from cjko_sweep.store.table import Study
from cjko_sweep.studies.briefing import brief
from cjko_sweep.studies.calibrate.choice import choose, curve_point, too_few
from cjko_sweep.studies.calibrate.folds import Fold, is_dated, radii_for, split
from cjko_sweep.studies.job import Job
from cjko_sweep.studies.observer import Observer
from cjko_sweep.studies.session import opened

_PLAN_FILES = ("plan.json", "plan_sites.csv", "plan_shares.csv")


@dataclass(frozen=True)
class Calibration:
    """Attributes: `job`, whose first block is the whole history and whose others are the `folds`."""

    job: Job
    instance: Instance
    folds: list[Fold]


class Calibrated(NamedTuple):
    """Attributes: `found`, the content of calibration.json; `plan`, None if no radius meets the target."""

    study: Study
    found: dict[str, Any]
    plan: Plan | None


def plan_calibration(
    overrides: Sequence[str], config: str | PathLike[str] | None, sources: Sources | None = None
) -> Calibration:
    sources = sources or Sources()
    with gathering() as faults:
        request = compose(overrides, config, faults, sources.supplied)
        axes = {key: values for key, values in request.axes.items() if key not in BALL}
        grid = single_trial(request.with_axes(axes), sources, faults, "calibrate")
        job = Job.of("calibrate", request, grid, sources, faults)
        raise_together(faults)
        (trial,) = grid
        instance = instance_of(trial, sources.inputs(trial).network)
        # One value in a config file is there for the other commands.
        given = {k: sorted(v) for k, v in request.axes.items() if k in BALL and (len(v) > 1 or k in request.typed)}
        radii = given or {"radius": radii_for(instance)}
        whole = build_block(replace(request.cases[0], axes={**axes, **radii}), sources, faults)
        folds = split(instance, request.run.calibrate.folds, np.random.default_rng(trial["seed"]))
        parts = (_on_fold(whole, instance, fold, number, sources) for number, fold in enumerate(folds, start=1))
    return Calibration(job.with_grid(Grid([whole, *parts])), instance, folds)


def calibrate(calibration: Calibration, observer: Observer) -> Calibrated:
    job = calibration.job
    brief(job.grid, job.sources, judge_radii=False)
    held_out = sum(len(fold.held_out) for fold in calibration.folds)
    if shortage := too_few(held_out, calibration.instance.reliability, job.run.calibrate.confidence):
        log.warning(shortage)
    with interrupts.interruptible(), opened(job, observer) as session:
        with Cluster(job.run.ray) as cluster:
            study = session.solve_all(cluster)
        found = _analyse(calibration, study)
        _publish_plan(job.store, found["trial"])
        found = job.store.publish("calibration.json", found)
        plan = read_plan(job.store.folder, calibration.instance) if found["trial"] else None
        return Calibrated(session.finish(study), found, plan)


def _on_fold(whole: Block, instance: Instance, fold: Fold, number: int, sources: Sources) -> Block:
    """A fold is tested on its own held-out scenarios, so `test_demand` can play no part in the choice.

    Nor can `start`, which may have been made with those scenarios in view.
    """
    labels = tuple(instance.scenarios[scenario] for scenario in fold.fit)
    earlier = replace(instance, demand=instance.demand[fold.fit], scenarios=labels, generator_seed=None)
    own = {"network": sources.add_network(earlier), "test": sources.add_test(instance.demand[fold.held_out])}
    (setup,) = whole.setups
    setup = {key: value for key, value in setup.items() if key not in ("start", "start_plan")}
    return replace(whole, setups=[{**setup, **own, "test_demand": None, "fold": number, "given": ["fold"]}])


def _analyse(calibration: Calibration, study: Study) -> dict[str, Any]:
    rows, sizes = {row.trial.id: row for row in study.rows}, [len(fold.held_out) for fold in calibration.folds]
    confidence, target = calibration.job.run.calibrate.confidence, calibration.instance.reliability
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
