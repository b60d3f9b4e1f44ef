"""One cJKO step on a smooth functional, in closed form, and the flow that such steps make."""

import math
from collections.abc import Callable

import numpy as np

from cjko.errors import InputError
from cjko.flow.cobyla import Functional, cobyla_step
from cjko.model.instance import Floats
from cjko.settings.declarations import checked

Gradient = Callable[[Floats], Floats]


def descend(
    cloud: Floats,
    functional: Functional,
    gradient: Gradient,
    *,
    epsilon: float,
    steps: int,
    method: str = "closed_form",
) -> Floats:
    """Lower a functional of an N×I cloud by cJKO steps with W₂² ≤ ε. Returns the steps + 1 clouds, the given first.

    `gradient` gives the N×I gradient of the functional with respect to the points.
    """
    checked(epsilon=epsilon)
    checked("cjko.", steps=steps, method=method)
    clouds = [np.array(cloud, dtype=np.float64)]
    if clouds[0].ndim != 2 or not np.isfinite(clouds[0]).all():
        raise InputError("The cloud must be a table of finite numbers with one point per row.")
    for _ in range(steps):
        if method == "cobyla":
            clouds.append(cobyla_step(clouds[-1], functional, epsilon))
        else:
            clouds.append(gradient_step(clouds[-1], functional, gradient, epsilon))
    return np.stack(clouds)


def gradient_step(cloud: Floats, functional: Functional, gradient: Gradient, epsilon: float) -> Floats:
    """Move point n by −√ε·g_n / √(mean ‖g‖²), or by less while the step overshoots."""
    slopes = np.asarray(gradient(cloud), dtype=np.float64)
    if not slopes.any():
        return cloud
    move = -math.sqrt(epsilon) * slopes / step_length(slopes)
    start = functional(cloud)
    reached = functional(cloud + move)
    for _ in range(60):
        halfway = functional(cloud + move / 2)
        if reached < start and reached <= halfway:
            return cloud + move
        move = move / 2
        reached = halfway
    return cloud


def step_length(moves: Floats) -> float:
    """√(mean ‖Δ_n‖²): the transport cost of these moves, and so at least the Wasserstein distance that they span."""
    return math.sqrt(float((moves**2).sum()) / len(moves))
