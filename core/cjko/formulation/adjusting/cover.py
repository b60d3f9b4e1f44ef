"""The scenarios that a plan must meet, each with its margin."""

from typing import NamedTuple

import numpy as np

from cjko.model.instance import Flags, Floats

HEADROOM = 1e-6  # The share of stock held back, so that clearing stray shares cannot overload a slot.
STRAY_SHARE = 2e-7  # Smaller shares are an interior-point solver's zeros.


class Cover(NamedTuple):
    """What every used slot must hold: Y·d_n + r_n‖Y‖ for each of these scenarios and its margin."""

    scenarios: Floats
    margins: Floats

    def needs(self, shares: Floats) -> Floats:
        """K×M, for M scenarios."""
        return shares @ self.scenarios.T + np.linalg.norm(shares, axis=1)[:, None] * self.margins

    def is_like(self, other: "Cover") -> bool:
        if self.margins.shape != other.margins.shape:
            return False
        return all(np.allclose(mine, theirs, rtol=1e-3, atol=0.0) for mine, theirs in zip(self, other, strict=True))


def largest(values: Floats, count: int) -> Flags:
    """Mark the largest few values of each row."""
    marks = np.zeros(values.shape, dtype=bool)
    np.put_along_axis(marks, np.argsort(-values, axis=1, kind="stable")[:, :count], True, axis=1)
    return marks
