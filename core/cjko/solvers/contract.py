"""What every solver is given, and what it gives back."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cjko.formulation.clock import Clock
from cjko.model.ball import Ball
from cjko.model.instance import Instance
from cjko.model.plan import Plan
from cjko.solvers.params import GeneticParams


class Progress(NamedTuple):
    """Where a solve stands: its stage in words, the cost of its best certified plan so far, and its seconds."""

    stage: str
    best_cost: float | None
    seconds: float


class Step(NamedTuple):
    """A cost that a solve reached: that of a certified plan, or else an estimate or that of an uncertified plan.

    Attributes:
        seconds: Since the solve began. None if it comes from a file that has no times.
    """

    cost: float
    seconds: float | None
    certified: bool


class Trace:
    """The steps of one solve, in order: its best estimate time and again, and each cheaper certified plan."""

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self._best_estimate = math.inf
        self._best_certified = math.inf

    def add_estimate(self, cost: float, seconds: float) -> None:
        self._best_estimate = min(self._best_estimate, float(cost))
        self.steps.append(Step(self._best_estimate, seconds, certified=False))

    def add_certified(self, cost: float, seconds: float) -> None:
        if cost < self._best_certified:
            self._best_certified = float(cost)
            self.steps.append(Step(self._best_certified, seconds, certified=True))


def history_of(steps: Sequence[Step]) -> tuple[float, ...]:
    """One falling curve, and then the returned plan: the estimates, or the certified plans if there are none."""
    estimates = [step for step in steps[:-1] if not step.certified]
    curve = estimates or steps[:-1]
    return tuple(step.cost for step in (*curve, *steps[-1:]))


@dataclass(frozen=True)
class Task:
    """A problem for a solver, with its settings and the means to say how far it has come."""

    instance: Instance
    ball: Ball
    params: GeneticParams
    rng: np.random.Generator
    clock: Clock
    effort: float = 1.0
    start: Plan | None = None
    progress: Callable[[Progress], None] = lambda progress: None
    trace: Trace = field(default_factory=Trace)

    def note_estimate(self, cost: float) -> None:
        self.trace.add_estimate(cost, self.clock.elapsed())

    def note_certified(self, cost: float) -> None:
        self.trace.add_certified(cost, self.clock.elapsed())

    def report(self, stage: str, best_cost: float = math.inf) -> None:
        self.progress(Progress(stage, best_cost if math.isfinite(best_cost) else None, self.clock.elapsed()))


@dataclass(frozen=True)
class Attempt:
    """A solver's plan, not yet judged, or the reason why it has none.

    Attributes:
        bound: A lower bound on the objective of the solver's own programme.
        bounds_every_plan: Whether that bound is proven for every certified plan.
        metrics: What a user's own solver recorded.
        paused_seconds: The time spent on certifying its recorded plans, which is not the solver's.
    """

    plan: Plan | None
    bound: float | None = None
    reason: str | None = None
    bounds_every_plan: bool = False
    metrics: Mapping[str, float] = field(default_factory=dict)
    paused_seconds: float = 0.0
