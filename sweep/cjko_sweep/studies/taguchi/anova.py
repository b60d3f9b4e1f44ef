"""Whether a factor's effect stands out from the differences between replicates."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import fdtrc

from cjko.model.instance import Floats, Ints
from cjko_sweep.studies.significance import SIGNIFICANCE

_DUST = 1e-18  # Per response: sums of squares below it are rounding, not variation.


def anova(
    levels: Mapping[str, Sequence[int]], problems: Sequence[Hashable], seeds: Sequence[int], responses: Sequence[float]
) -> dict[str, dict[str, Any]]:
    """A repeated-measures F test of each factor, by least squares so that runs may be missing.

    A factor's noise is how much its effect changes from seed to seed. The pooled residual would not do: all runs with
    one seed and one population draw the same random numbers, and one stroke of luck would count many times.
    """
    block = _numbered(list(zip(problems, seeds, strict=True)))
    seed = _numbered(seeds)

    def centred(values: Any) -> Floats:
        values = np.asarray(values, dtype=float)
        return values - _means_within(block, values)

    response = centred(responses)
    dummies = {key: [centred(np.equal(column, level)) for level in (1, 2)] for key, column in levels.items()}

    def fit(without: str | None) -> tuple[Floats, int]:
        design = np.column_stack([0 * response, *(d for key in dummies if key != without for d in dummies[key])])
        weights, _, rank, _ = np.linalg.lstsq(design, response, rcond=1e-9)
        return response - design @ weights, int(rank)

    def squares(values: Floats) -> float:
        if (total := float(values @ values)) > _DUST * len(values):
            return total
        return 0.0

    residuals, rank = fit(None)
    terms = {}
    for key, column in levels.items():
        unexplained, lower_rank = fit(key)
        cells, cell = np.unique(3 * seed + column, return_inverse=True)
        effect = squares(unexplained - residuals)
        noise = squares(_means_within(cell, residuals))
        freedom = rank - lower_rank
        terms[key] = _f_test(effect, freedom, noise, len(cells) - len(set(seeds)) - freedom)
    return terms


def _numbered(items: Sequence[Hashable]) -> Ints:
    numbers = {item: number for number, item in enumerate(dict.fromkeys(items))}
    return np.array([numbers[item] for item in items])


def _means_within(group: Ints, values: Floats) -> Floats:
    return np.asarray((np.bincount(group, values) / np.bincount(group))[group])


def _f_test(effect: float, freedom: int, noise: float, noise_freedom: int) -> dict[str, Any]:
    """Seeds that change nothing are no evidence, so without noise there is no test."""
    ratio = p_value = None
    repeated = freedom > 0 and noise_freedom > 0
    if repeated and noise:
        ratio = (effect / freedom) / (noise / noise_freedom)
        p_value = float(fdtrc(freedom, noise_freedom, ratio))
    return {
        "df": freedom,
        "sum_of_squares": effect,
        "noise_df": noise_freedom,
        "noise_sum_of_squares": noise,
        "f": ratio,
        "p": p_value,
        "significant": p_value is not None and p_value < SIGNIFICANCE,
        "same_on_every_seed": repeated and effect > 0 and not noise,
    }
