"""The built-in solvers by name. Each is imported only when it is asked for."""

import importlib
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from cjko.errors import listing
from cjko.flow.worst_cases import cost_flow
from cjko.formulation.clock import Clock
from cjko.model.ball import Ball
from cjko.model.certificate import certify
from cjko.model.generator import generate
from cjko.model.instance import Instance
from cjko.model.plan import Plan
from cjko.model.rules import rules_of
from cjko.model.rules.capacity import Capacity
from cjko.model.rules.coverage import Coverage
from cjko.model.rules.lanes import Lanes
from cjko.model.rules.products import Products
from cjko.model.rules.rule import Rule
from cjko.model.rules.service import ServiceLevel
from cjko.model.rules.single_source import SingleSource
from cjko.model.rules.site_count import SiteCount
from cjko.model.rules.sizes import Sizes
from cjko.model.rules.status import Status
from cjko.model.rules.suppliers import Suppliers
from cjko.solvers.contract import Attempt, Task
from cjko.solvers.params import GeneticParams


class BuiltIn(NamedTuple):
    """A solver of ours: the module with its `solve`, and the rules that its plans keep."""

    module: str
    honours: tuple[type[Rule], ...]


_OF_THE_PAPER = (Capacity, Lanes, Coverage, Status)
_ANY_WITH_ROWS = (Rule,)
_BUILT_IN = {
    "ga": BuiltIn(
        "cjko.solvers.ga.solver", (*_OF_THE_PAPER, Sizes, SiteCount, SingleSource, ServiceLevel, Products, Suppliers)
    ),
    "paper": BuiltIn("cjko.solvers.paper.solver", _OF_THE_PAPER),
    "saa": BuiltIn("cjko.solvers.milp.saa", _ANY_WITH_ROWS),
    "robust": BuiltIn("cjko.solvers.milp.robust", _ANY_WITH_ROWS),
    "oa": BuiltIn("cjko.solvers.milp.oa", _ANY_WITH_ROWS),
}
BASELINES = tuple(name for name in _BUILT_IN if name != "ga")
CLOSING_SECONDS_PER_CELL = 1e-6


def built_in(name: str) -> Callable[[Task], Attempt]:
    def search(task: Task) -> Attempt:
        if reason := _refusal(name, task.instance):
            return Attempt(None, reason=reason)
        attempt: Attempt = importlib.import_module(_BUILT_IN[name].module).solve(_with_time_to_certify(task))
        return attempt

    importlib.import_module(_BUILT_IN[name].module)  # Before the clock starts.
    return search


def _unhonoured(name: str, instance: Instance) -> list[Rule]:
    return [rule for rule in rules_of(instance) if not isinstance(rule, _BUILT_IN[name].honours)]


def _refusal(name: str, instance: Instance) -> str | None:
    asked = [words for rule in _unhonoured(name, instance) for words in rule.asked(instance) or [type(rule).__name__]]
    if not asked:
        return None
    if instance.suppliers:
        return f"The solver {name} cannot honour {listing(asked)}. Use ga, or saa if demand is certain."
    *others, last = (other for other in _BUILT_IN if not _unhonoured(other, instance))
    return f"The solver {name} cannot honour {listing(asked)}. Use {', '.join(others)} or {last}."


def _with_time_to_certify(task: Task) -> Task:
    """The certificate and the flows come after the search, and count against the time limit too."""
    instance = task.instance
    limit = task.clock.limit
    closing = CLOSING_SECONDS_PER_CELL * (instance.transport_cost.size + instance.demand.size)
    return replace(task, clock=replace(task.clock, limit=max(limit - closing, limit / 2)))


@cache
def warm_up(solver: str, single_source: bool = False, chain: bool = False) -> None:
    """Compile or load a solver's kernels, for a caller that times a solve by another clock than ours."""
    tiny = generate(customers=8, sites=9, periods=2, scenarios=6)
    brief = GeneticParams(generations=1, population=2)
    task = Task(tiny, Ball.of(None, 1.0, 1), brief, np.random.default_rng(0), Clock())
    if solver not in _BUILT_IN:  # A user's own needs only the kernels that judge its plan.
        idle = Plan(
            np.zeros(len(tiny.sites), np.int64), np.zeros(tiny.capacity.shape), np.ones(tiny.transport_cost.shape)
        )
        cost_flow(tiny, idle, task.ball)
        certify(tiny, idle, task.ball.radius)
        return
    built_in("ga")(task)  # The baselines use its kernels too, to explain why there is no plan.
    built_in("ga")(replace(task, instance=generate(periods=1, scenarios=1), ball=Ball.of(None, 0.0, 1)))
    built_in("ga")(replace(task, instance=replace(tiny, max_sites=len(tiny.sites) - 1)))
    if solver == "ga" and single_source:
        built_in(solver)(replace(task, instance=replace(tiny, single_source=True), effort=0.01))
    if solver == "ga" and chain:
        built_in(solver)(replace(task, instance=replace(tiny, inbound_cost=np.ones((1, len(tiny.sites)))), effort=0.01))
    if solver == "paper":
        built_in(solver)(task)
