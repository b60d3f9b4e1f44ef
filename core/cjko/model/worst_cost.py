"""The exact worst-case expected cost over a Wasserstein ball.

The second-stage cost is a sum over customers of convex piecewise-linear functions, h_i(x) = max_k (m_ik x + b_ik),
with a kink wherever customer i alone exhausts a slot. With the dual multiplier written as γ = g/2θ,

    sup E[h] = min over g > 0 of   θg/2 + mean_n Σ_i max_k (m_ik d_ni + b_ik + θ m_ik² / 2g).

We call g the steepness: it is the root mean square slope that the adversary climbs, ‖w‖ while no kink is in reach.
"""

from typing import NamedTuple

import numpy as np

from cjko.compiled import kernel_in_place, shared_kernel
from cjko.model.instance import Floats, Ints


class Pieces(NamedTuple):
    """Customer i has the pieces 0…kinks[i]. Piece k pays the penalty at the slots order[i, :k]."""

    slopes: Floats
    intercepts: Floats
    kinks: Ints
    order: Ints


@shared_kernel
def cost_pieces(rates: Floats, penalty: Floats, shares: Floats, stock: Floats) -> Pieces:
    slots, customers = shares.shape
    slopes = np.zeros((customers, slots + 1))
    intercepts = np.zeros((customers, slots + 1))
    kinks = np.zeros(customers, np.int64)
    order = np.zeros((customers, slots), np.int64)
    for i in range(customers):
        for k in range(slots):
            if shares[k, i] > 0 and penalty[i] > 0:
                place = kinks[i]  # An insertion sort by the demand at the kink, stock / share.
                while place and stock[order[i, place - 1]] * shares[k, i] > stock[k] * shares[order[i, place - 1], i]:
                    order[i, place] = order[i, place - 1]
                    place -= 1
                order[i, place] = k
                kinks[i] += 1
        slopes[i, 0] = rates[i]
        for piece in range(kinks[i]):
            k = order[i, piece]
            slopes[i, piece + 1] = slopes[i, piece] + penalty[i] * shares[k, i]
            intercepts[i, piece + 1] = intercepts[i, piece] - penalty[i] * stock[k]
    return Pieces(slopes, intercepts, kinks, order)


@kernel_in_place
def best_pieces(pieces: Pieces, demand: Floats, reach: float, chosen: Ints, values: Floats) -> float:
    """Fill `chosen` (N×I) with the maximising pieces at reach θ/g, the flatter on a tie, and `values` (I) with
    the mean maxima. Return the mean squared slope."""
    slopes = pieces.slopes
    intercepts = pieces.intercepts
    kinks = pieces.kinks
    scenarios, customers = demand.shape
    squares = 0.0
    for i in range(customers):
        total = 0.0
        for n in range(scenarios):
            best = 0
            top = slopes[i, 0] * (demand[n, i] + 0.5 * reach * slopes[i, 0])
            for piece in range(1, kinks[i] + 1):
                value = slopes[i, piece] * (demand[n, i] + 0.5 * reach * slopes[i, piece]) + intercepts[i, piece]
                if value > top:
                    best = piece
                    top = value
            chosen[n, i] = best
            total += top
            squares += slopes[i, best] ** 2
        values[i] = total / scenarios
    return squares / scenarios


@shared_kernel
def worst_case_cost(pieces: Pieces, demand: Floats, radius: float, precision: float) -> tuple[float, float]:
    """The worst-case cost, and a steepness at most a factor 1 + precision above the minimiser."""
    chosen = np.zeros(demand.shape, np.int64)
    values = np.zeros(demand.shape[1])
    low = high = 0.0
    for i in range(len(values)):
        low += pieces.slopes[i, 0] ** 2
        high += pieces.slopes[i, pieces.kinks[i]] ** 2
    if radius == 0 or high == 0:
        best_pieces(pieces, demand, 0.0, chosen, values)
        return values.sum(), 0.0
    # The minimiser is where the slope climbed equals g. The slope falls as g rises, so each probe narrows both ends.
    low = np.sqrt(max(low, 1e-60 * high))
    high = np.sqrt(high)
    probe = low
    while high > low * (1 + precision):
        climbed = np.sqrt(best_pieces(pieces, demand, radius / probe, chosen, values))
        low = max(low, min(probe, climbed))
        high = min(high, max(probe, climbed) * (1 + 0.25 * precision))
        probe = np.sqrt(low) * np.sqrt(high)
    best_pieces(pieces, demand, radius / high, chosen, values)
    return 0.5 * radius * high + values.sum(), high
