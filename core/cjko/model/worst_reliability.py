"""The exact worst case of the joint chance constraint over a Wasserstein ball."""

import math

import numpy as np

from cjko.model.instance import Flags, Floats
from cjko.model.plan import UsedSlots

TOLERANCE = 1e-9


def runs_short(slots: UsedSlots, demand: Floats) -> Flags:
    """N×K. Whether each slot's load exceeds its stock in each scenario."""
    return demand @ slots.shares.T > slots.stock + TOLERANCE * np.abs(slots.stock)


def share_met(slots: UsedSlots, demand: Floats) -> float:
    return float((~runs_short(slots, demand).any(axis=1)).mean())


def slot_distances(slots: UsedSlots, demand: Floats) -> Floats:
    """N×K. (S − Y·d)/‖Y‖: how far each scenario must move to exhaust each slot. Negative once it has."""
    largest = slots.shares.max(axis=1, keepdims=True)  # Keeps the squares of tiny shares from underflowing.
    norms = largest[:, 0] * np.linalg.norm(slots.shares / largest, axis=1)
    with np.errstate(over="ignore"):
        return np.clip((slots.stock - demand @ slots.shares.T) / norms, -1e100, 1e100)


def shortage_distances(slots: UsedSlots, demand: Floats) -> Floats:
    """δ: each scenario's distance from the nearest shortage."""
    return np.maximum(slot_distances(slots, demand).min(axis=1, initial=1e100), 0.0)


def worst_case_reliability(slots: UsedSlots, demand: Floats, radius: float) -> float:
    """An adversary with the budget Nθ² pays δ² to spoil a scenario, cheapest first, and a fraction of the last."""
    if radius == 0 or len(slots.stock) == 0:
        return share_met(slots, demand)
    prices = np.sort(shortage_distances(slots, demand)) ** 2
    budget = len(prices) * radius**2
    bought = int(np.searchsorted(np.cumsum(prices), budget, side="right"))
    if bought == len(prices):
        return 0.0
    return float(1 - (bought + (budget - prices[:bought].sum()) / prices[bought]) / len(prices))


def least_lift(distances: Floats, allowance: float, radius: float) -> float:
    """The least amount, possibly negative, to add to every signed distance for the chance constraint to hold.

    A positive radius needs a positive allowance.
    """
    nearest = np.sort(distances)
    if radius == 0:
        return -float(nearest[min(int(allowance), len(nearest) - 1)])
    nearest = nearest[: math.ceil(allowance)]
    bought = np.minimum(allowance - np.arange(len(nearest)), 1.0)
    budget = len(distances) * radius**2
    # Scenarios that stay short add nothing. Drop them one by one from the quadratic equation in the lift.
    for short in range(len(nearest)):
        weight = bought[short:].sum()
        centre = float(bought[short:] @ nearest[short:]) / weight
        spare = budget - float(bought[short:] @ (nearest[short:] - centre) ** 2)
        lift = math.sqrt(max(spare, 0.0) / weight) - centre
        if spare >= 0 and nearest[short] + lift >= 0:
            break
    return float(lift)
