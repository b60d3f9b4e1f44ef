"""Loads that are linear in a slot's shares, and never more than the stock that those shares need.

A slot that meets some scenarios with their margins holds max_n (Y·d_n + r_n‖Y‖). For any weights λ that add up to 1,
and any u of length at most 1, that is at least Y·Σ λ_n (d_n + r_n u). The closest λ and u depend on Y, so they follow
the shares that the relaxation takes.
"""

from typing import NamedTuple

import numpy as np

from cjko.compiled import kernel, kernel_in_place
from cjko.model.instance import Floats

LEAST_WEIGHT = 0.01  # Of an even weight. A scenario that has lost its weight can still win it back.


class Tangents(NamedTuple):
    """The weights and directions of every slot, for S scenarios."""

    weights: Floats  # J×T×S: λ
    directions: Floats  # J×T×I: u


class Owed(NamedTuple):
    """Scenarios that every used slot must hold, each with its margin."""

    demand: Floats  # S×I
    margins: Floats  # S


@kernel
def follow_shares(
    owed: Owed,
    wanted: Floats,
    served: Floats,
    weight_step: float,
    direction_step: float,
    tangents: Tangents,
    load: Floats,
) -> None:
    """Move each slot's tangents towards its shares in `served` (J×T×I), and bring `load` (J×T×I) up to date.

    `wanted` (T×I) is the share Y that a whole customer comes to. With steps of 0, only the loads are filled in.
    """
    sites, periods, customers = load.shape
    shares = np.empty(customers)
    needs = np.empty(len(owed.margins))
    for j in range(sites):
        for t in range(periods):
            squares = 0.0
            for i in range(customers):
                shares[i] = served[j, t, i] * wanted[t, i]
                squares += shares[i] ** 2
            if squares > 1e-200:
                _move_weights(owed, shares, np.sqrt(squares), weight_step, needs, tangents.weights[j, t])
                _move_direction(shares, np.sqrt(squares), direction_step, tangents.directions[j, t])
            if squares > 1e-200 or direction_step == 0:
                _fill_load(owed, wanted[t], tangents.weights[j, t], tangents.directions[j, t], load[j, t])


@kernel_in_place
def _move_weights(owed: Owed, shares: Floats, norm: float, step: float, needs: Floats, weights: Floats) -> None:
    """A step of exponentiated gradient, in units of the spread of the needs."""
    count = len(needs)
    mean = 0.0
    for n in range(count):
        need = owed.margins[n] * norm
        for i in range(len(shares)):
            need += shares[i] * owed.demand[n, i]
        needs[n] = need
        mean += need / count
    variance = 1e-200
    for n in range(count):
        variance += (needs[n] - mean) ** 2 / count
    total = 0.0
    for n in range(count):
        weights[n] = max(weights[n], LEAST_WEIGHT / count) * np.exp(step * (needs[n] - mean) / np.sqrt(variance))
        total += weights[n]
    for n in range(count):
        weights[n] /= total


@kernel_in_place
def _move_direction(shares: Floats, norm: float, step: float, direction: Floats) -> None:
    squares = 1e-200
    for i in range(len(shares)):
        direction[i] += step * (shares[i] / norm - direction[i])
        squares += direction[i] ** 2
    for i in range(len(shares)):
        direction[i] /= np.sqrt(squares)


@kernel_in_place
def _fill_load(owed: Owed, wanted: Floats, weights: Floats, direction: Floats, load: Floats) -> None:
    margin = 0.0
    for n in range(len(weights)):
        margin += weights[n] * owed.margins[n]
    for i in range(len(load)):
        load[i] = margin * direction[i]
    for n in range(len(weights)):
        for i in range(len(load)):
            load[i] += weights[n] * owed.demand[n, i]
    for i in range(len(load)):
        load[i] *= wanted[i]
