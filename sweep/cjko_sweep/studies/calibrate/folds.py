"""Which scenarios to fit on and which to hold out, and which radii to try."""

import numpy as np

from cjko.drift.folds import Fold, in_blocks, looking_ahead
from cjko.errors import InputError
from cjko.model.diagnostics import spread
from cjko.model.instance import Instance

# Multiples of the spread of demand, each about half as large again as the last.
LADDER = (0, 0.02, 0.04, 0.07, 0.1, 0.15, 0.2, 0.3, 0.45, 0.7, 1, 1.5, 2.5)
FEWEST_SCENARIOS = 8


def radii_for(instance: Instance) -> list[float]:
    scale = spread(instance.demand)
    return sorted({float(f"{multiple * scale:.2g}") for multiple in LADDER})


def split(instance: Instance, folds: int, rng: np.random.Generator, horizon: float | None = None) -> list[Fold]:
    """With dates, each fold is tested on what followed it, as far ahead as any `horizon`. Otherwise, shuffled."""
    scenarios = len(instance.demand)
    if scenarios < FEWEST_SCENARIOS:
        raise InputError(
            f"Calibration needs {FEWEST_SCENARIOS} scenarios or more, and {instance.name} has {scenarios}."
        )
    if instance.dates is not None:
        if horizon:
            return looking_ahead(instance.dates, folds, horizon)
        return in_blocks(instance.dates, folds)
    blocks = np.array_split(rng.permutation(scenarios), min(max(folds, 2), scenarios))
    return [Fold(np.setdiff1d(np.arange(scenarios), block), np.sort(block)) for block in blocks]


def held_out(folds: list[Fold]) -> int:
    """A scenario that several folds are tested on is evidence only once."""
    return len(np.unique(np.concatenate([fold.held_out for fold in folds])))
