"""How far a plan's goods travel to the customers."""

import math
from typing import NamedTuple

import numpy as np

from cjko.model.instance import Floats, Instance
from cjko.model.plan import Plan
from cjko.model.usage import mean_units
from cjko.model.worst_reliability import TOLERANCE

_MOST_BANDS = 6
_ROUND_STEPS = (1, 2, 2.5, 5, 10)


class Haul(NamedTuple):
    """The distances in km over which a plan's mean demand is carried, in all periods together.

    Attributes:
        within: The share of that demand within each of some round distances, and within `service_km`.
        unknown: The share on lanes of unknown length, which the other figures leave out.
    """

    mean: float
    longest: float
    within: dict[float, float]
    unknown: float


def haul(instance: Instance, plan: Plan) -> Haul | None:
    """None if nothing is carried on a lane whose length is known."""
    if instance.distances is None:
        return None
    units = mean_units(instance, plan).sum(axis=2)
    measured = (units > 0) & ~np.isnan(instance.distances)
    if not measured.any():
        return None
    lengths = instance.distances[measured]
    carried = units[measured]
    marks = _round_distances(lengths)
    if instance.service_km is not None:
        marks = sorted({*marks, instance.service_km})
    total = units[units > 0].sum()
    within = {mark: float(carried[lengths <= mark * (1 + TOLERANCE)].sum() / total) for mark in marks}
    mean = float(lengths @ carried / carried.sum())
    return Haul(mean, float(lengths.max()), within, float(1 - carried.sum() / total))


def _round_distances(lengths: Floats) -> list[float]:
    """In even steps, up to the first that takes in the longest."""
    longest = float(lengths.max())
    if longest == 0:
        return [0.0]
    least = longest / _MOST_BANDS
    power = 10.0 ** math.floor(math.log10(least))
    step = next(power * multiple for multiple in _ROUND_STEPS if power * multiple >= least * (1 - TOLERANCE))
    return [round(step * number, 12) for number in range(1, math.ceil(longest / step - TOLERANCE) + 1)]
