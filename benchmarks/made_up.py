"""A solver with a smooth optimum in four settings, for the benchmarks of tuning and comparing."""

import math

import numpy as np

import cjko

UNITS = 300  # Of stock, for each unit of `distance`.
NOISE = 6  # Units of stock.


def distance(x: float, y: float, rate: float, size: int, optimum: int) -> float:
    """Squared, from the best settings, with x and y coupled. `optimum` numbers the places where those can lie."""
    best = np.random.default_rng(optimum).uniform(0.1, 0.9, 4)
    away = np.array([x, y, 1 + math.log10(rate) / 4, (size - 1) / 49]) - best
    return float(away @ ([1.0, 1.0, 0.6, 0.3] * away) + away[0] * away[1])


def bowl(
    instance: cjko.Instance,
    seed: int,
    x: float = 0.0,
    y: float = 0.0,
    rate: float = 1.0,
    size: int = 1,
    optimum: int = 0,
) -> cjko.Plan:
    """An even plan for one period, with spare stock that grows with the distance, and some at random."""
    sites, customers, _ = instance.transport_cost.shape
    rng = np.random.default_rng([seed, customers, round(1e6 * x), round(1e6 * y), round(1e6 * rate), size])
    spare = UNITS * distance(x, y, rate, size, optimum) + rng.uniform(0, NOISE)
    shares = np.full((sites, customers), instance.coverage / sites)
    stock = (shares @ instance.demand.T).max(axis=1) + spare / sites
    return cjko.Plan(np.ones(sites), stock[:, None], shares[..., None])
