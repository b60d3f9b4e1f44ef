"""Whether a factor's effect stands out from the differences between replicates."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import fdtrc

from cjko.model.instance import Floats

SIGNIFICANCE = 0.05
_DUST = 1e-18  # Per response: sums of squares below it are rounding, not variation.


def anova(
    levels: Mapping[str, Sequence[int]], blocks: Sequence[Hashable], responses: Sequence[float]
) -> tuple[dict[str, dict[str, Any]], dict[str, float]]:
    """An F test of each factor by least squares, which stays valid when runs are missing, and the residual.

    Responses in one block share a problem and a seed, so the block's mean is taken out first.
    """
    numbers = {block: number for number, block in enumerate(dict.fromkeys(blocks))}
    block = np.array([numbers[each] for each in blocks])

    def centred(values: Any) -> Floats:
        values = np.asarray(values, dtype=float)
        return np.asarray(values - (np.bincount(block, values) / np.bincount(block))[block])

    response = centred(responses)
    dummies = {key: [centred(np.equal(column, level)) for level in (1, 2)] for key, column in levels.items()}

    def fit(without: str | None) -> tuple[float, int]:
        design = np.column_stack([0 * response, *(d for key in dummies if key != without for d in dummies[key])])
        weights, _, rank, _ = np.linalg.lstsq(design, response, rcond=1e-9)
        return float(((response - design @ weights) ** 2).sum()), int(rank)

    noise, rank = fit(None)
    freedom, dust, terms = len(response) - len(numbers) - rank, _DUST * len(response), {}
    for key in levels:
        unexplained, lower_rank = fit(key)
        squares, own = unexplained - noise if unexplained - noise > dust else 0.0, rank - lower_rank
        ratio = p_value = None
        if freedom > 0 and own > 0:
            ratio = (squares / own) / (noise / freedom) if noise > dust else None
            p_value = float(not squares) if ratio is None else float(fdtrc(own, freedom, ratio))
        significant = p_value is not None and p_value < SIGNIFICANCE
        terms[key] = {"df": own, "sum_of_squares": squares, "f": ratio, "p": p_value, "significant": significant}
    return terms, {"df": freedom, "sum_of_squares": noise}
