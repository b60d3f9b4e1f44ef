"""Which scenarios to fit on and which to hold out, and which radii to try."""

import re
from typing import NamedTuple

import numpy as np

from cjko.errors import InputError
from cjko.model.diagnostics import spread
from cjko.model.instance import Instance, Ints

# Multiples of the spread of demand, each about half as large again as the last.
LADDER = (0, 0.02, 0.04, 0.07, 0.1, 0.15, 0.2, 0.3, 0.45, 0.7, 1, 1.5, 2.5)
FEWEST_SCENARIOS = 8


class Fold(NamedTuple):
    fit: Ints
    held_out: Ints


def radii_for(instance: Instance) -> list[float]:
    scale = spread(instance.demand)
    return sorted({float(f"{multiple * scale:.2g}") for multiple in LADDER})


def is_dated(instance: Instance) -> bool:
    return all(re.match(r"\d{4}-(\d\d\b|W\d\d|Q\d)", label) for label in instance.scenarios)


def split(instance: Instance, folds: int, rng: np.random.Generator) -> list[Fold]:
    """With dates, the later half in blocks, each tested on a plan from all that came before. Otherwise, shuffled."""
    scenarios = len(instance.demand)
    if scenarios < FEWEST_SCENARIOS:
        raise InputError(
            f"Calibration needs {FEWEST_SCENARIOS} scenarios or more, and {instance.name} has {scenarios}."
        )
    if is_dated(instance):
        order = np.argsort(instance.scenarios, kind="stable")
        blocks = np.array_split(np.arange(scenarios // 2, scenarios), min(folds, scenarios // 2))
        return [Fold(order[: block[0]], order[block]) for block in blocks]
    blocks = np.array_split(rng.permutation(scenarios), min(max(folds, 2), scenarios))
    return [Fold(np.setdiff1d(np.arange(scenarios), block), np.sort(block)) for block in blocks]
