"""What every solver is given, and what it gives back."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cjko.model.ball import Ball
from cjko.model.instance import Instance
from cjko.model.plan import Plan
from cjko.solvers.params import GeneticParams


@dataclass(frozen=True)
class Clock:
    """A time limit, and a way to end it early. Without them, nothing that a solver does depends on the time."""

    limit: float = math.inf
    started: float = field(default_factory=time.perf_counter)
    stop: Callable[[], bool] = lambda: False

    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    def left(self) -> float:
        return 0.0 if self.stop() else max(self.limit - self.elapsed(), 0.0)

    def past(self, share: float = 1.0) -> bool:
        """Whether this share of the time is used up."""
        return self.stop() or self.elapsed() >= share * self.limit


class Progress(NamedTuple):
    """Where a solve stands: its stage in words, the cost of its best certified plan so far, and its seconds."""

    stage: str
    best_cost: float | None
    seconds: float


@dataclass(frozen=True)
class Task:
    instance: Instance
    ball: Ball
    params: GeneticParams
    rng: np.random.Generator
    clock: Clock
    effort: float = 1.0
    start: Plan | None = None
    progress: Callable[[Progress], None] = lambda progress: None

    def report(self, stage: str, best_cost: float = math.inf) -> None:
        self.progress(Progress(stage, best_cost if math.isfinite(best_cost) else None, self.clock.elapsed()))


@dataclass(frozen=True)
class Attempt:
    """A solver's plan, not yet judged, or the reason why it has none.

    Attributes:
        bound: A lower bound on the objective of the solver's own programme.
        bounds_every_plan: Whether that bound is proven for every certified plan.
    """

    plan: Plan | None
    history: tuple[float, ...] = ()
    bound: float | None = None
    reason: str | None = None
    bounds_every_plan: bool = False
