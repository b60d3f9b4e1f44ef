"""The built-in solvers by name. Each is imported only when it is asked for."""

import importlib
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from cjko.flow.worst_cases import cost_flow
from cjko.formulation.clock import Clock
from cjko.model.ball import Ball
from cjko.model.certificate import certify
from cjko.model.generator import generate
from cjko.model.plan import Plan
from cjko.solvers.contract import Attempt, Task
from cjko.solvers.params import GeneticParams

_MODULES = {
    "ga": "cjko.solvers.ga.solver",
    "paper": "cjko.solvers.paper.solver",
    "saa": "cjko.solvers.milp.saa",
    "robust": "cjko.solvers.milp.robust",
    "oa": "cjko.solvers.milp.oa",
}
BASELINES = tuple(name for name in _MODULES if name != "ga")
CLOSING_SECONDS_PER_CELL = 1e-6


def built_in(name: str) -> Callable[[Task], Attempt]:
    search: Callable[[Task], Attempt] = importlib.import_module(_MODULES[name]).solve
    return lambda task: search(_with_time_to_certify(task))


def _with_time_to_certify(task: Task) -> Task:
    """The certificate and the flows come after the search, and count against the time limit too."""
    instance = task.instance
    limit = task.clock.limit
    closing = CLOSING_SECONDS_PER_CELL * (instance.transport_cost.size + instance.demand.size)
    return replace(task, clock=replace(task.clock, limit=max(limit - closing, limit / 2)))


@cache
def warm_up(solver: str, single_source: bool = False) -> None:
    """Compile or load a solver's kernels, so that this does not count against a time limit."""
    tiny = generate(customers=8, sites=9, periods=2, scenarios=6)
    brief = GeneticParams(generations=1, population=2)
    task = Task(tiny, Ball.of(None, 1.0, 1), brief, np.random.default_rng(0), Clock())
    if solver not in _MODULES:  # A user's own needs only the kernels that judge its plan.
        idle = Plan(
            np.zeros(len(tiny.sites), np.int64), np.zeros(tiny.capacity.shape), np.ones(tiny.transport_cost.shape)
        )
        cost_flow(tiny, idle, task.ball)
        certify(tiny, idle, task.ball.radius)
        return
    built_in("ga")(task)  # The baselines use its kernels too, to explain why there is no plan.
    built_in("ga")(replace(task, instance=generate(periods=1, scenarios=1), ball=Ball.of(None, 0.0, 1)))
    if solver == "ga" and single_source:
        built_in(solver)(replace(task, instance=replace(tiny, single_source=True), effort=0.01))
    if solver == "paper":
        built_in(solver)(task)
