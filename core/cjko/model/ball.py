"""The set of demand distributions that a plan must withstand."""

import math
from dataclasses import dataclass

from cjko.errors import InputError
from cjko.settings.declarations import KEYS, checked

DEFAULT_EPSILON: float = KEYS["epsilon"].default
DEFAULT_STEPS: int = KEYS["cjko.steps"].default


@dataclass(frozen=True)
class Ball:
    """All distributions within 2-Wasserstein distance θ of the history: K steps with W₂² ≤ ε, so θ = K√ε."""

    radius: float
    epsilon: float
    steps: int

    @classmethod
    def of(cls, epsilon: float | None, radius: float | None, steps: int) -> "Ball":
        epsilon, radius = checked(epsilon=epsilon, radius=radius).values()
        steps = checked("cjko.", steps=steps)["steps"]
        if radius is None:
            return cls.sized("epsilon", DEFAULT_EPSILON if epsilon is None else epsilon, steps)
        if epsilon is not None:
            raise InputError("epsilon and radius both set the size of the ball. Give one of them.")
        return cls.sized("radius", radius, steps)

    @classmethod
    def sized(cls, by: str, size: float, steps: int) -> "Ball":
        """From a checked "epsilon" or "radius". The radius is part of a stored trial's id, so its last bit counts."""
        if by == "epsilon":
            return cls(steps * math.sqrt(size), size, steps)
        return cls(size, (size / steps) ** 2, steps)
