"""The time that a solve has."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from cjko.compiled import working_time


@dataclass(frozen=True)
class Clock:
    """A time limit, and a way to end it early. Without them, nothing that a solver does depends on the time."""

    limit: float = math.inf
    started: float = field(default_factory=working_time)
    stop: Callable[[], bool] = lambda: False

    def elapsed(self) -> float:
        return working_time() - self.started

    def left(self) -> float:
        if self.stop():
            return 0.0
        return max(self.limit - self.elapsed(), 0.0)

    def past(self, share: float = 1.0) -> bool:
        """Whether this share of the time is used up."""
        return self.stop() or self.elapsed() >= share * self.limit


def latched(stop: Callable[[], bool]) -> Callable[[], bool]:
    """True from the first time that `stop` is. Work that was cut short is never taken up again as if it were whole."""
    has_stopped = False

    def ask() -> bool:
        nonlocal has_stopped
        has_stopped = has_stopped or bool(stop())
        return has_stopped

    return ask
