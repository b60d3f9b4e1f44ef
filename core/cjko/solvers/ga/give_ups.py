"""The choice of which scenarios to give up: a greedy first pick, then annealing."""

import numpy as np

from cjko.compiled import kernel
from cjko.model.instance import Floats
from cjko.solvers.ga.network import Demand, Slots
from cjko.solvers.ga.primal_dual import State, fill_loads, full_margin, iterate, spare_allowance

NO_CUTOFF = 1e300
SOFTNESS = 0.35  # The temperature of the soft maximum over scenarios, in standard deviations of a slot's load.


@kernel
def may_give_up(demand: Demand, spare: float) -> bool:
    """Whether this much allowance, left after giving up, still gives finite margins."""
    return spare > 0.05 if demand.radius > 0 else spare >= 0


@kernel
def pick_greedily(demand: Demand, state: State) -> None:
    """For the present shares and rents, give up the scenarios that free the most stock, while that pays."""
    count, scenarios = state.multipliers.shape
    weights, norms = np.empty((count, scenarios)), np.empty(count)
    fill_loads(demand, state.shares, weights, norms)
    worth, totals, margin_price = np.empty(count), np.zeros(count), 0.0
    for k in range(count):
        rent, mean, variance = state.multipliers[k].sum() + 1e-6, weights[k].mean(), 1e-12
        for n in range(scenarios):
            variance += (weights[k, n] - mean) ** 2 / scenarios
        temperature = SOFTNESS * np.sqrt(variance)
        for n in range(scenarios):
            weights[k, n] = np.exp(min((weights[k, n] - mean) / temperature, 25.0))
            totals[k] += weights[k, n]
        worth[k] = rent * temperature
        margin_price += rent * norms[k]
    care, gains, spare = state.care, np.empty(scenarios), demand.allowance
    care.fill(1.0)
    while may_give_up(demand, spare - 1):
        gains.fill(0.0)
        for k in range(count):
            for n in range(scenarios):
                part = weights[k, n] / totals[k]
                gains[n] += worth[k] * part / (1 - 0.75 * part)  # Close to −log(1 − part).
        for _ in range(1 + int(demand.allowance / 16)):
            n = int(gains.argmax())
            dearer = margin_price * (full_margin(demand, spare - 1) - full_margin(demand, spare))
            if not may_give_up(demand, spare - 1) or gains[n] <= dearer:
                return
            care[n], gains[n], spare = 0.0, 0.0, spare - 1
            for k in range(count):
                totals[k] = max(totals[k] - weights[k, n], 1e-9)
                weights[k, n] = 0.0


@kernel
def draw(weights: Floats, chance: float) -> int:
    """The index on which a chance in [0, 1) falls, or -1 if all weights are zero."""
    left, last = chance * weights.sum(), -1
    for n in range(len(weights)):
        if weights[n] > 0:
            left, last = left - weights[n], n
            if left < 0:
                break
    return last


@kernel
def perturb(demand: Demand, state: State, chances: Floats) -> None:
    """Take back a scenario that is nearly met, give up one that binds, or most often both."""
    care, multipliers = state.care, state.multipliers
    count, scenarios = multipliers.shape
    loads, norms = np.empty((count, scenarios)), np.empty(count)
    fill_loads(demand, state.shares, loads, norms)
    margin = full_margin(demand, spare_allowance(demand, care))
    burden, excess, nearness = np.zeros(scenarios), np.zeros(scenarios), np.zeros(scenarios)
    for k in range(count):
        rent = multipliers[k].sum()
        for n in range(scenarios):
            burden[n] += multipliers[k, n]
            excess[n] += rent * max(loads[k, n] + margin * norms[k] - state.stock[k], 0.0)
    floor = 1e-9 + 0.02 * excess.max()
    for n in range(scenarios):
        nearness[n] = (1 - care[n] ** 2) / (excess[n] + floor) ** 2
    taken, given = draw(nearness, chances[0]), draw(burden, chances[1])
    kind = chances[2] if demand.radius > 0 else 0.5
    if taken >= 0 and kind > 0.15 and (demand.radius > 0 or spare_allowance(demand, care) < 1):
        care[taken] = 1.0
    if given >= 0 and kind < 0.85 and may_give_up(demand, spare_allowance(demand, care) - care[given] ** 2):
        care[given] = 0.0


@kernel
def copy_state(source: State, target: State) -> None:
    for origin, copy in (
        (source.shares.ravel(), target.shares.ravel()),
        (source.stock, target.stock),
        (source.multipliers.ravel(), target.multipliers.ravel()),
        (source.customer_prices.ravel(), target.customer_prices.ravel()),
        (source.care, target.care),
    ):
        for index in range(len(origin)):
            copy[index] = origin[index]


@kernel
def anneal(
    slots: Slots, demand: Demand, best: State, current: State, trial: State, value: float, heat: float, chances: Floats
) -> float:
    """Try one change of the given-up set per row of `chances`. Leaves the cheapest state in `best`."""
    lowest = value
    for move in range(len(chances)):
        copy_state(current, trial)
        perturb(demand, trial, chances[move])
        threshold = value - heat * lowest * (1 - move / len(chances)) * np.log(1 - chances[move, 3])
        found = iterate(slots, demand, trial, np.int64(4), 3e-4, threshold)
        if found < min(lowest, threshold):
            found = iterate(slots, demand, trial, np.int64(6), 1e-4, threshold)  # A record is checked twice.
        if found < threshold:
            value = found
            copy_state(trial, current)
            if found < lowest:
                lowest = found
                copy_state(trial, best)
    return lowest
