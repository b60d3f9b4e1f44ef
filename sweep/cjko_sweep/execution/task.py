"""What happens inside one trial. It stores nothing, so a worker needs no shared disk."""

import math
import os
import platform
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import nullcontext
from dataclasses import asdict
from typing import Any, Literal

import cjko
from cjko.compiled import working_time
from cjko.model.plan import opening_cost, supplier_cost
from cjko.model.supply import is_chain
from cjko.result import result_files
from cjko.solvers.contract import Progress
from cjko.solvers.own import named
from cjko.solvers.registry import warm_up
from cjko_sweep.execution.allocation import TASK_CPUS
from cjko_sweep.execution.output import captured, take_output
from cjko_sweep.execution.own_runs import take_logged_metrics
from cjko_sweep.grid.sources import TrialInputs, instance_of
from cjko_sweep.grid.trial import Trial
from cjko_sweep.grid.versions import versions
from cjko_sweep.store.outcome import OWN_PREFIX, Delivery, Outcome

Work = Callable[[Trial, TrialInputs], Delivery]
Stage = Literal["warming up", "begun"]  # The driver's timeout runs from "begun".

_warm_solvers: set[tuple[str, bool, bool]] = set()


def solve_trial(
    trial: Trial,
    inputs: TrialInputs,
    progress: Callable[[Progress], None] | None = None,
    stop: Callable[[], bool] | None = None,
) -> cjko.Result:
    settings = trial.settings
    by_radius = trial["ball"] == "radius"
    with inputs.solver.opened() if inputs.solver else nullcontext() as function:
        return cjko.solve(
            instance_of(trial, inputs.network),
            epsilon=None if by_radius else settings.epsilon,
            radius=settings.radius if by_radius else None,
            steps=settings.cjko.steps,
            method=settings.cjko.method,
            solver=named(settings.solver, function) if function else settings.solver,
            options=settings.options,
            seed=settings.seed,
            effort=settings.effort,
            time_limit=settings.time_limit,
            ga=asdict(settings.ga),
            trend=settings.trend,
            horizon=settings.horizon,
            start=inputs.start,
            test_demand=inputs.test,
            progress=progress,
            stop=stop,
        )


def full_solve(trial: Trial, inputs: TrialInputs) -> Delivery:
    start = working_time()
    result = solve_trial(trial, inputs)
    files = {} if result.plan is None else result_files(result)
    metrics = metrics_of(result) | {"solve_seconds": working_time() - start - result.paused_seconds}
    if result.plan is None:
        return Delivery(Outcome.of("no_plan", result.reason, metrics))
    return Delivery(Outcome.of("ok", " ".join(result.warnings) or None, metrics), files)


def metrics_of(result: cjko.Result) -> dict[str, float]:
    metrics = {"bound": result.bound, "gap": result.gap, **_prefixed(result.metrics)}
    if certificate := result.certificate:
        names = ("objective", "first_stage_cost", "second_stage_cost", "worst_case_reliability", "certified")
        metrics |= {name: getattr(certificate, name) for name in names}
    if result.plan:
        sites = opening_cost(result.instance, result.plan.opens)
        metrics["opening_cost"] = sites + supplier_cost(result.instance, result.plan)
    if result.cost_flow:
        metrics["wasserstein_distance"] = result.cost_flow.distance
    if test := result.test:
        metrics |= {f"test_{name}": getattr(test, name) for name in ("reliability", "cost", "shortfall", "fill_rate")}
    return {name: float(value) for name, value in metrics.items() if value is not None and math.isfinite(value)}


def ray_task(
    work: Work, trial: Trial, expected: dict[str, str], spool: str, has_timeout: bool, **inputs: Any
) -> Iterator[Stage | Delivery]:
    """Yields each stage that it reaches, and then the delivery. The inputs come one by one, so that Ray fetches each.

    A trial's own exception is delivered. So whatever this raises is a fault of the node.
    `spool` names the temporary file for what a user's own solver prints.
    """
    if different := [name for name in expected if expected[name] != versions().get(name)]:
        sides = (f"{name} {versions().get(name)} there and {expected[name]} here" for name in different)
        raise cjko.Error(f"{platform.node()} has other versions than this machine: {'; '.join(sides)}.")
    os.environ["OMP_NUM_THREADS"] = str(TASK_CPUS)  # HiGHS is given this many, also on a node that we did not start.
    given = TrialInputs(**inputs)
    solver = trial["solver"], bool(trial["single_source"]), given.network is not None and is_chain(given.network)
    if has_timeout and solver not in _warm_solvers:  # Otherwise the solve compiles only what it needs.
        yield "warming up"
        warm_up(*solver)
        _warm_solvers.add(solver)
    yield "begun"
    if given.solver:
        yield _deliver_own(work, trial, given, spool)
    else:
        yield _deliver(work, trial, given)


def _deliver_own(work: Work, trial: Trial, inputs: TrialInputs, spool: str) -> Delivery:
    """With what the solver printed, and with the metrics that it logged to MLflow. Recorded ones go before those."""
    with captured(spool):
        delivery = _deliver(work, trial, inputs)
        logged = take_logged_metrics()
    outcome = delivery.outcome
    outcome = Outcome.of(outcome.status, outcome.error, _prefixed(logged) | outcome.metrics)
    return Delivery(outcome, {**delivery.files, **take_output(spool)}, logged_to_mlflow=bool(logged))


def _deliver(work: Work, trial: Trial, inputs: TrialInputs) -> Delivery:
    start = working_time()
    try:
        return work(trial, inputs)
    except Exception as error:
        summary = str(error) if isinstance(error, cjko.Error) else traceback.format_exception_only(error)[-1].strip()
        outcome = Outcome.of("failed", summary, {"solve_seconds": working_time() - start})
        return Delivery(outcome, {"traceback.txt": traceback.format_exc().encode(errors="replace")})


def _prefixed(own_metrics: Mapping[str, float]) -> dict[str, float]:
    return {OWN_PREFIX + name: value for name, value in own_metrics.items()}
