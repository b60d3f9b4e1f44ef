"""Where the two flows end: the demand that costs a plan most, and the demand that makes it run short most often.

These work on the rows of a plan, in any units, so that a solver can ask for them while it adjusts stock and shares.
"""

from typing import NamedTuple

import numpy as np

from cjko.flow.steps import step_length
from cjko.model.instance import Floats, Ints
from cjko.model.plan import UsedSlots
from cjko.model.worst_cost import Pieces, best_pieces, worst_case_cost
from cjko.model.worst_reliability import TOLERANCE, runs_short, slot_distances


class CostTarget(NamedTuple):
    """The end of the cost flow, by the pieces of the cost function that it climbs and how steep they are."""

    history: Floats
    radius: float
    pieces: Pieces
    cost: float
    steepness: float

    def climbed(self, steepness: float) -> Ints:
        """N×I. The piece that each customer's demand climbs in each scenario, for a flow of this steepness."""
        chosen = np.zeros(self.history.shape, np.int64)
        reach = self.radius / steepness if self.radius > 0 and steepness > 0 else 0.0
        best_pieces(self.pieces, self.history, reach, chosen, np.zeros(self.history.shape[1]))
        return chosen

    def moves(self) -> Floats:
        """N×I. On a tie a point takes the flatter piece, or the cloud would leave the ball."""
        slopes = self.pieces.slopes[np.arange(self.history.shape[1]), self.climbed(self.steepness / (1 - 1e-9))]
        length = step_length(slopes)
        if self.steepness > 0 and length > 0:
            return self.radius * slopes / length
        return np.zeros_like(self.history)


class ChanceTarget(NamedTuple):
    """The end of the chance flow, by each scenario's nearest slot and its signed distance from a shortage there."""

    history: Floats
    radius: float
    slots: UsedSlots
    nearest: Ints
    distances: Floats

    def moves(self) -> Floats:
        """N×I. The nearest scenarios that the budget can spoil go just past the boundary of their nearest slot."""
        slots = self.slots
        nearest = self.nearest
        moves = np.zeros_like(self.history)
        norms = np.linalg.norm(slots.shares, axis=1)[nearest]
        just_past = 2 * TOLERANCE * slots.stock[nearest] / norms + 1e-12 * self.radius
        lengths = np.where(runs_short(slots, self.history).any(axis=1), 0.0, self.distances + just_past)
        order = np.argsort(lengths, kind="stable")
        spoiled = order[np.cumsum(lengths[order] ** 2) <= len(self.history) * self.radius**2]
        moves[spoiled] = (lengths / norms)[spoiled, None] * slots.shares[nearest[spoiled]]
        return moves


def cjko_on_cost(pieces: Pieces, history: Floats, radius: float, precision: float) -> CostTarget:
    """The certificate's optimal multiplier picks the pieces. Gradient steps would miss kinks that lie further on."""
    return CostTarget(history, radius, pieces, *worst_case_cost(pieces, history, radius, precision))


def cjko_on_chance(slots: UsedSlots, history: Floats, radius: float) -> ChanceTarget:
    distances = slot_distances(slots, history) if len(slots.stock) else np.zeros((len(history), 1))
    return ChanceTarget(history, radius, slots, distances.argmin(axis=1), distances.min(axis=1))
