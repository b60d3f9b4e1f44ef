"""Which scenarios to fit on and which to hold out, and which radii to try."""

import math
import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from cjko.errors import InputError
from cjko.model.diagnostics import spread
from cjko.model.instance import Instance, Ints

# Multiples of the spread of demand, each about half as large again as the last.
LADDER = (0, 0.02, 0.04, 0.07, 0.1, 0.15, 0.2, 0.3, 0.45, 0.7, 1, 1.5, 2.5)
FEWEST_SCENARIOS = 8
_YEAR = 364  # In days, as whole weeks.


class Fold(NamedTuple):
    fit: Ints
    held_out: Ints


def radii_for(instance: Instance) -> list[float]:
    scale = spread(instance.demand)
    return sorted({float(f"{multiple * scale:.2g}") for multiple in LADDER})


def is_dated(instance: Instance) -> bool:
    return all(re.match(r"\d{4}-(\d\d\b|W\d\d|Q\d)", label) for label in instance.scenarios)


def split(instance: Instance, folds: int, rng: np.random.Generator) -> list[Fold]:
    """With dates, the later part in blocks, each tested on a plan from all that came before. Otherwise, shuffled."""
    scenarios = len(instance.demand)
    if scenarios < FEWEST_SCENARIOS:
        raise InputError(
            f"Calibration needs {FEWEST_SCENARIOS} scenarios or more, and {instance.name} has {scenarios}."
        )
    if is_dated(instance):
        order = np.argsort(instance.scenarios, kind="stable")
        start = _first_held_out(sorted(instance.scenarios))
        blocks = np.array_split(np.arange(start, scenarios), min(folds, scenarios - start))
        return [Fold(order[: block[0]], order[block]) for block in blocks]
    blocks = np.array_split(rng.permutation(scenarios), min(max(folds, 2), scenarios))
    return [Fold(np.setdiff1d(np.arange(scenarios), block), np.sort(block)) for block in blocks]


def _first_held_out(labels: list[str]) -> int:
    """About half way, but whole years from the end if there are two, so that each season has its due weight."""
    with suppress(ValueError):
        days = np.array([label[:10] for label in labels], dtype="datetime64[D]").astype(int)
        years = (days[-1] - days[0] + np.median(np.diff(days))) / _YEAR
        whole_years = min(math.ceil(years / 2 - 0.25), math.floor(years - 0.95))
        start = int((days <= days[-1] - whole_years * _YEAR).sum())
        if 0.25 <= start / len(labels) <= 0.7:
            return start
    return len(labels) // 2
