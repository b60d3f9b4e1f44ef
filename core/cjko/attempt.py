"""What every solver is given, and what it gives back."""

import math
import time
from dataclasses import dataclass, field

import numpy as np

from cjko.model.ball import Ball
from cjko.model.instance import Instance
from cjko.model.plan import Plan
from cjko.search.params import GeneticParams


@dataclass(frozen=True)
class Clock:
    """A time limit. Without one, nothing that a solver does depends on the time."""

    limit: float = math.inf
    started: float = field(default_factory=time.perf_counter)

    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    def left(self) -> float:
        return max(self.limit - self.elapsed(), 0.0)

    def past(self, share: float = 1.0) -> bool:
        """Whether this share of the time is used up."""
        return self.elapsed() >= share * self.limit


@dataclass(frozen=True)
class Task:
    instance: Instance
    ball: Ball
    params: GeneticParams
    rng: np.random.Generator
    clock: Clock


@dataclass(frozen=True)
class Attempt:
    """A solver's plan, not yet judged, or the reason why it has none."""

    plan: Plan | None
    history: tuple[float, ...] = ()
    bound: float | None = None
    reason: str | None = None
