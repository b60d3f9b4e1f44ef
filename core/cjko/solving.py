"""The one way in to every solver."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from functools import cache
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController

from cjko.bound.gap import bound_fault, gap_between
from cjko.drift.choice import choose_trend
from cjko.drift.trend import carried
from cjko.errors import InputError, raise_together, suggest
from cjko.files.plan_json import read_plan
from cjko.files.reading import read_test_demand
from cjko.flow.cobyla import check_cobyla_size
from cjko.flow.worst_cases import chance_flow, cobyla_cost_flow, cost_flow
from cjko.formulation.clock import Clock, latched
from cjko.model.ball import DEFAULT_STEPS, Ball
from cjko.model.certificate import Certificate, certify
from cjko.model.generator import fresh_demand
from cjko.model.instance import Floats, Instance, demand_for
from cjko.model.plan import Plan, check_fit
from cjko.model.replay import replay
from cjko.result import Result
from cjko.settings.declarations import SOLVERS, checked
from cjko.solvers.contract import Attempt, Progress, Step, Task, history_of
from cjko.solvers.own import OwnSolver, SolverFunction
from cjko.solvers.params import PAPER_PARAMS, GeneticParams
from cjko.solvers.registry import BASELINES, built_in

BASELINE_SECONDS = 60.0


def solve(
    instance: Instance,
    *,
    epsilon: float | None = None,
    radius: float | None = None,
    seed: int = 0,
    solver: str | SolverFunction = "ga",
    options: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    steps: int = DEFAULT_STEPS,
    method: str = "closed_form",
    ga: Mapping[str, Any] | None = None,
    test_demand: ArrayLike | str | PathLike[str] | None = None,
    effort: float = 1.0,
    start: Plan | str | PathLike[str] | None = None,
    trend: str | float = "none",
    horizon: float = 1.0,
    progress: Callable[[Progress], None] | None = None,
    stop: Callable[[], bool] | None = None,
) -> Result:
    """Find a cheap plan that keeps its reliability for every demand distribution near the history, and certify it.

    Args:
        epsilon: The squared length of one cJKO step, so that the radius is steps·√epsilon. The default is 0.05.
        radius: The 2-Wasserstein radius in units of demand, in place of `epsilon`.
        seed: The same seed gives the same plan, unless a time limit cuts the search short.
        solver: "ga", or one of the baselines "paper", "saa", "robust" and "oa", whose plans may fail certification.
            Or your own function, itself or as "module:function". It is called with the instance and the keywords
            `radius`, `seed` and `time_limit`, and returns a `Plan` or None. If it names the keyword `record`, it may
            call `record(plan, **metrics)` with each better plan.
        options: More keywords for your own solver.
        time_limit: Seconds after which the best plan so far is returned. The baselines stop at 60 unless it is set.
        method: How the cost flow takes its steps: "closed_form", or "cobyla" as published.
        ga: Settings of the genetic algorithm to change, such as {"population": 120}.
        test_demand: Scenarios to replay the plan on, as rows or as a file. Generated instances draw their own.
        effort: Multiplies the work of `ga`. Unlike a time limit, it gives the same plan on every run.
        start: A plan to start from, or its file. If it is certified, the result is never dearer.
        trend: Carries dated demand forward before solving: by a yearly rate such as 0.05, or with "auto" by the
            history's own trend, if that does better in tests inside the history.
        horizon: The years for which the plan must hold. It counts only with a trend.
        progress: Called now and then with the solve's `stage`, `best_cost` and `seconds`.
        stop: Asked now and then. Once it is true, the best plan so far is returned.
    """
    if not isinstance(instance, Instance):
        raise InputError("solve takes an Instance. Make one with cjko.read or cjko.generate.")
    ball = Ball.of(epsilon, radius, steps)
    seed, time_limit, effort = checked(seed=seed, time_limit=time_limit, effort=effort).values()
    solver, search = _search(solver, options, seed)
    if checked("cjko.", method=method)["method"] == "cobyla":
        check_cobyla_size(*instance.demand.shape)
    params = _params(solver, ga)
    test_scenarios, doubts = _test_scenarios(instance, test_demand)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    assumed = choose_trend(instance, trend, horizon)
    instance = carried(instance, assumed)
    time_limit = time_limit or (BASELINE_SECONDS if solver in BASELINES else None)
    start = _start_plan(instance, start)

    # Sums that are split over threads round differently, and the plan must not depend on the number of cores.
    with _thread_pools().limit(limits=1):
        clock = Clock(time_limit or math.inf, stop=latched(stop or (lambda: False)))
        rng = np.random.default_rng(seed)
        task = Task(instance, ball, params, rng, clock, effort, start, progress or (lambda progress: None))
        task.report("Searching")
        attempt = _no_worse_than_start(task, search(task))
        clock = replace(clock, started=clock.started + attempt.paused_seconds)
        result = Result(
            instance=instance,
            solver=solver,
            epsilon=ball.epsilon,
            radius=ball.radius,
            seconds=0.0,
            bound=attempt.bound,
            metrics=attempt.metrics,
            paused_seconds=attempt.paused_seconds,
            trend=assumed,
            warnings=tuple(doubts),
        )
        if (plan := attempt.plan) is None:
            return replace(result, reason=attempt.reason, seconds=clock.elapsed())
        returned_at = clock.elapsed()
        certificate = certify(instance, plan, ball.radius)
        reached = (*task.trace.steps, Step(certificate.objective, returned_at, certificate.certified))
        if fault := _bound_fault(attempt, certificate):
            warnings.warn(fault, stacklevel=2)
            attempt = replace(attempt, bound=None)
            result = replace(result, bound=None, warnings=(*result.warnings, fault))
        if method == "cobyla":
            costliest = cobyla_cost_flow(instance, plan, ball, clock.past)
        else:
            costliest = cost_flow(instance, plan, ball)
        return replace(
            result,
            plan=plan,
            certificate=certificate,
            gap=_gap(attempt, certificate),
            history=history_of(reached),
            steps=reached,
            cost_flow=costliest,
            chance_flow=chance_flow(instance, plan, ball),
            test=None if test_scenarios is None else replay(instance, plan, test_scenarios),
            seconds=clock.elapsed(),
        )


def _search(
    solver: str | SolverFunction, options: Mapping[str, Any] | None, seed: int
) -> tuple[str, Callable[[Task], Attempt]]:
    """The solver's name, and its search."""
    if not callable(solver) and checked(solver=solver)["solver"] in SOLVERS:
        if options:
            raise InputError(f'options are for a solver of your own, and "{solver}" takes none.')
        return solver, built_in(solver)
    own = OwnSolver.of(solver, options, seed)
    return own.name, own.search


def _start_plan(instance: Instance, given: Plan | str | PathLike[str] | None) -> Plan | None:
    if isinstance(given, str | PathLike):
        return read_plan(given, instance)
    if not isinstance(given, Plan | None):
        raise InputError("start must be a Plan, or the path of a plan.json.")
    if given is not None:
        check_fit(instance, given)
    return given


def _no_worse_than_start(task: Task, attempt: Attempt) -> Attempt:
    """The start takes the place of the solver's plan, if it is certified and that plan is dearer or is not."""
    if task.start is None:
        return attempt
    start = certify(task.instance, task.start, task.ball.radius)
    if not start.certified:
        return attempt
    if attempt.plan is not None:
        found = certify(task.instance, attempt.plan, task.ball.radius)
        if found.certified and found.objective <= start.objective:
            return attempt
    return replace(attempt, plan=task.start, reason=None)


def _gap(attempt: Attempt, certificate: Certificate) -> float | None:
    if attempt.bound is None or not attempt.bounds_every_plan or not certificate.certified:
        return None
    return gap_between(certificate.objective, attempt.bound)


def _bound_fault(attempt: Attempt, certificate: Certificate) -> str | None:
    if attempt.bound is None or not attempt.bounds_every_plan or not certificate.certified:
        return None
    return bound_fault(certificate.objective, attempt.bound)


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def _params(solver: str, given: Mapping[str, Any] | None) -> GeneticParams:
    if not isinstance(given, Mapping | None):
        raise InputError('ga must be a mapping, such as {"population": 120}.')
    known = [field.name for field in fields(GeneticParams)]
    changes = given or {}
    raise_together(f'ga has no setting "{key}".{suggest(str(key), known)}' for key in changes if key not in known)
    return replace(PAPER_PARAMS if solver == "paper" else GeneticParams(), **changes)


def _test_scenarios(
    instance: Instance, given: ArrayLike | str | PathLike[str] | None
) -> tuple[Floats | None, list[str]]:
    """With the reader's warnings, such as that of a customer who is absent and counts as zero."""
    if given is None:
        return fresh_demand(instance), []
    if isinstance(given, str | PathLike):
        history, doubts = read_test_demand(given, instance)
        return history.values, doubts
    return demand_for(instance, "test_demand", given), []
