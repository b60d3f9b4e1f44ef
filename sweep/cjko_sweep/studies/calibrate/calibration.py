"""`cjko calibrate` as one sweep: every radius, on every fold and on the whole history."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from cjko import Instance, Plan, certify, read_plan
from cjko.drift.choice import choose_trend
from cjko.drift.folds import FEWEST_YEARS, Fold, reach
from cjko.drift.promise import headroom_lines, history_warnings, trend_lines
from cjko.drift.trend import Trend, adapted, carried
from cjko.errors import gathering, raise_together
from cjko.files.exports import exports
from cjko.files.plan_json import trend_facts
from cjko.model.dates import years_covered
from cjko.model.replay import replay
from cjko.model.usage import headroom
from cjko.today.comparison import Today, compare_with_today
from cjko.wording import money_unit, penalty_lines
from cjko_sweep.execution import interrupts
from cjko_sweep.execution.cluster import Cluster
from cjko_sweep.grid.blocks import Block, TrialGrid
from cjko_sweep.grid.building import build_block, single_trial
from cjko_sweep.grid.sources import Sources, instance_of
from cjko_sweep.notices import log
from cjko_sweep.settings.keys import BALL, DRIFT
from cjko_sweep.settings.request import compose
from cjko_sweep.settings.running import Calibrate
from cjko_sweep.store.table import Study
from cjko_sweep.studies.calibrate.choice import choose, curve_point, fewest_to_show, too_few
from cjko_sweep.studies.calibrate.folds import held_out, radii_for, split
from cjko_sweep.studies.calibrate.publishing import publish_plan
from cjko_sweep.studies.calibrate.record import record, record_line
from cjko_sweep.studies.calibrate.sourcing import price_single_sourcing, sourcing_lines
from cjko_sweep.studies.data_notes import describe_data
from cjko_sweep.studies.job import Job
from cjko_sweep.studies.observer import Observer
from cjko_sweep.studies.session import opened

_MISSED = "Demand has moved further than any margin of safety covered, so this plan may well miss its target."


@dataclass(frozen=True, kw_only=True)
class Calibration:
    """A calibration that is ready to run.

    Attributes:
        job: Its first block is the whole history, and its others are the `folds`.
        instance: With the history as it stands.
        asked: The value of the key `trend`, which came to `trend`.
        prices_margin: Whether the margin is weighed against its cost, or is just the allowance for sampling error.
    """

    job: Job
    instance: Instance
    folds: list[Fold]
    asked: str | float
    trend: Trend | None
    horizon: float
    prices_margin: bool


class Calibrated(NamedTuple):
    """A finished calibration.

    Attributes:
        found: The content of calibration.json.
        plan: None if no radius could be chosen.
        today: Today's network beside it, if that is known.
    """

    study: Study
    found: dict[str, Any]
    plan: Plan | None
    today: Today | None = None


def plan_calibration(
    overrides: Sequence[str], config: str | PathLike[str] | None, sources: Sources | None = None
) -> Calibration:
    sources = sources or Sources()
    with gathering() as faults:
        request = compose(overrides, config, faults, sources.supplied)
        axes = {"trend": ["auto"], **{key: values for key, values in request.axes.items() if key not in BALL}}
        grid = single_trial(request.with_axes(axes), sources, faults, "calibrate")
        job = Job.of("calibrate", request, grid, sources, faults)
        raise_together(faults)
        (trial,) = grid
        instance = instance_of(trial, sources.inputs(trial).network)
        asked = trial["trend"]
        horizon = trial["horizon"]
        settings = request.run.calibrate
        trend = choose_trend(instance, asked, horizon)
        looks_ahead = asked != "none" or "horizon" in axes
        folds = split(instance, settings.folds, np.random.default_rng(trial["seed"]), horizon if looks_ahead else None)
        if trend is None:  # These are then the trials of any other command, and are reused as such.
            axes = {key: values for key, values in axes.items() if key not in DRIFT}
        # One value in a config file is there for the other commands.
        given = {k: sorted(v) for k, v in request.axes.items() if k in BALL and (len(v) > 1 or k in request.typed)}
        radii = given or {"radius": radii_for(instance)}
        whole = build_block(replace(request.cases[0], axes={**axes, **radii}), sources, faults)
        parts = (_on_fold(whole, instance, trend, fold, number, sources) for number, fold in enumerate(folds, start=1))
    has_years = instance.dates is not None and years_covered(instance.dates) >= FEWEST_YEARS
    return Calibration(
        job=job.with_grid(TrialGrid([whole, *parts])),
        instance=instance,
        folds=folds,
        asked=asked,
        trend=trend,
        horizon=horizon,
        prices_margin=looks_ahead and has_years and not given and settings.confidence == Calibrate().confidence,
    )


def calibrate(calibration: Calibration, observer: Observer) -> Calibrated:
    job = calibration.job
    history = calibration.instance
    describe_data(job.grid, job.sources, judge_radii=False)
    if shortage := too_few(held_out(calibration.folds), history.reliability, job.run.calibrate.confidence):
        log.warning(shortage)
    for warning in history_warnings(history, calibration.horizon):
        log.warning(warning)
    with interrupts.interruptible(), opened(job, observer) as session:
        with Cluster(job.run.ray) as cluster:
            study = session.solve_all(cluster)
        found = _analyse(calibration, study)
        done = Calibrated(study, found, None)
        files: dict[str, bytes] = {}
        if found["trial"]:
            done, files = _with_plan(calibration, study, found)
        publish_plan(job.store, found["trial"], files)
        found = job.store.publish("calibration.json", done.found)
        return done._replace(study=session.finish(study), found=found)


def _on_fold(whole: Block, history: Instance, trend: Trend | None, fold: Fold, number: int, sources: Sources) -> Block:
    """A fold is tested on its own held-out scenarios, so `test_demand` can play no part in the choice.

    Nor can `start`, which may have been made with those scenarios in view.
    """
    labels = tuple(history.scenarios[scenario] for scenario in fold.fit)
    earlier = replace(history, demand=history.demand[fold.fit], scenarios=labels, generator_seed=None)
    if trend and history.dates is not None:
        earlier = carried(earlier, adapted(trend, earlier, reach(history.dates, [fold])))
    own = {"network": sources.add_network(earlier), "test": sources.add_test(history.demand[fold.held_out])}
    (setup,) = whole.setups
    setup = {key: value for key, value in setup.items() if key not in ("start", "start_plan", *DRIFT)}
    return replace(whole, setups=[{**setup, **own, "test_demand": None, "fold": number, "given": ["fold"]}])


def _analyse(calibration: Calibration, study: Study) -> dict[str, Any]:
    history = calibration.instance
    folds = calibration.folds
    trend = calibration.trend
    rows = {row.trial.id: row for row in study.rows}
    confidence = calibration.job.run.calibrate.confidence
    curve = []
    evidence = _evidence(calibration)
    sized_for = carried(history, trend)
    for whole, *parts in zip(*study.grid.blocks, strict=True):
        point = curve_point(rows[whole.id], [rows[part.id] for part in parts], folds, evidence, confidence)
        plan = read_plan(study.store.trials / whole.id, history) if rows[whole.id].certified else None
        curve.append(point | {"mean_cost": plan and replay(sized_for, plan, sized_for.demand).cost})
    choice = choose(curve, history.reliability, held_out(folds), confidence, calibration.prices_margin)
    warnings = history_warnings(history, calibration.horizon)
    if choice.get("rule") == "nearest":
        warnings.append(_MISSED)
        log.warning(_MISSED)
    return choice | {
        "target": history.reliability,
        "confidence": confidence,
        "dated": history.dates is not None,
        "money": money_unit(history),
        "horizon": calibration.horizon,
        "trend": trend and trend_facts(trend),
        "assumed": trend_lines(history, trend, calibration.asked),
        "warnings": warnings,
        "held_out": held_out(folds),
        "evidence": evidence,
        "folds": [{"fitted": len(fold.fit), "held_out": len(fold.held_out)} for fold in folds],
        "curve": curve,
        "grid": study.grid.digest,
    }


def _evidence(calibration: Calibration) -> int:
    """How many independent scenarios the tests count as. Bad weeks come in runs, so over years a month counts once."""
    history = calibration.instance
    tested = held_out(calibration.folds)
    if not calibration.prices_margin or history.dates is None:
        return tested
    months = round(12 * years_covered(history.dates[np.concatenate([fold.held_out for fold in calibration.folds])]))
    return int(min(tested, max(months, fewest_to_show(history.reliability, calibration.job.run.calibrate.confidence))))


def _promise(calibration: Calibration, found: dict[str, Any], plan: Plan) -> dict[str, Any]:
    """How far the chosen plan can be trusted, in figures and in words."""
    history = calibration.instance
    folds = calibration.folds
    trend = calibration.trend
    met = next(point["met"] for point in found["curve"] if point["trial"] == found["trial"])
    return {
        "record": record(history, folds, met),
        "headroom": headroom(history, plan, carried(history, trend).demand),
        "trust": [record_line(history, folds, met), *headroom_lines(history, trend, plan)],
    }


def _with_plan(calibration: Calibration, study: Study, found: dict[str, Any]) -> tuple[Calibrated, dict[str, bytes]]:
    """All that is said of the chosen plan, and its files."""
    instance = carried(calibration.instance, calibration.trend)
    chosen = next(row for row in study.rows if row.trial.id == found["trial"])
    plan = read_plan(study.store.trials / found["trial"], instance)
    certificate = certify(instance, plan, found["radius"])
    found = found | _promise(calibration, found, plan)
    if single := price_single_sourcing(calibration.job, chosen.trial, instance, plan):
        found["single_source"] = single
    if today := compare_with_today(instance, plan, certificate):
        found["saving"] = today.saving
    said = [*found["assumed"], *found["trust"], *found["warnings"], *penalty_lines(instance, plan, certificate)]
    said += sourcing_lines(instance, plan, certificate, found)
    files = exports(instance, plan, certificate, study.gap(chosen), calibration.trend, said, today)
    return Calibrated(study, found, plan, today), files
