"""The cJKO step as published: a length and rotation angles per point, chosen by COBYLA."""

import math
from collections.abc import Callable

import numpy as np

from cjko.errors import InputError
from cjko.model.instance import Floats

Functional = Callable[[Floats], float]

MOST_VARIABLES = 200
EVALUATIONS_PER_VARIABLE = 60


def check_cobyla_size(scenarios: int, customers: int) -> None:
    if scenarios * customers > MOST_VARIABLES:
        raise InputError(
            f"cjko.method=cobyla would take hours on {scenarios} scenarios × {customers} customers. "
            f"Keep that product at {MOST_VARIABLES} or below, or use cjko.method=closed_form."
        )


def cobyla_step(
    cloud: Floats, functional: Functional, epsilon: float, stop: Callable[[], bool] = lambda: False
) -> Floats:
    """Minimise the functional over moves −λ_n·v·R(α_n) with mean λ² ≤ ε, where v is the unit diagonal."""
    from scipy.optimize import minimize  # It takes a third of a second, and only this method needs it.

    points, dimensions = cloud.shape
    check_cobyla_size(points, dimensions)

    def moved(variables: Floats) -> Floats:
        lengths = variables[:points]
        angles = variables[points:].reshape(points, dimensions - 1)
        return cloud - math.sqrt(epsilon) * lengths[:, None] * _rotated_diagonals(angles)

    def interrupt(intermediate_result: object) -> None:
        if stop():
            raise StopIteration

    # COBYLA's tolerances are absolute, so measure the functional by what a full step along the diagonal changes.
    start = functional(cloud)
    guess = np.concatenate([np.ones(points), np.zeros(points * (dimensions - 1))])
    change = functional(moved(guess)) - start
    guess[:points] = -0.5 if change > 0 else 0.5
    found = minimize(
        lambda variables: (functional(moved(variables)) - start) / (abs(change) or 1.0),
        guess,
        method="COBYLA",
        constraints={"type": "ineq", "fun": lambda variables: 1 - np.mean(variables[:points] ** 2)},
        callback=interrupt,
        options={"rhobeg": 0.5, "tol": 1e-4, "maxiter": EVALUATIONS_PER_VARIABLE * (cloud.size + 2)},
    ).x
    found[:points] /= max(1.0, math.sqrt(np.mean(found[:points] ** 2)))  # COBYLA may end outside the ball.
    return moved(found) if functional(moved(found)) < start else cloud


def _rotated_diagonals(angles: Floats) -> Floats:
    """The unit diagonal, turned in the plane of each axis and the last by each row's angles."""
    dimensions = angles.shape[1] + 1
    directions = np.full((len(angles), dimensions), 1 / math.sqrt(dimensions))
    for axis in range(dimensions - 1):
        cos = np.cos(angles[:, axis])
        sin = np.sin(angles[:, axis])
        own = directions[:, axis].copy()
        last = directions[:, -1].copy()
        directions[:, axis] = cos * own + sin * last
        directions[:, -1] = cos * last - sin * own
    return directions
