"""The choice of which scenarios to give up: a greedy first pick, then annealing."""

import numpy as np

from cjko.compiled import kernel, kernel_in_place
from cjko.formulation.decoding.primal_dual import State, fill_loads, full_margin, iterate, spare_allowance
from cjko.formulation.network import Demand, Slots
from cjko.model.instance import Floats

TRYING = (4, 3e-4)
CONFIRMING = (6, 1e-4)
SOFTNESS = 0.35  # The temperature of the soft maximum over scenarios, in standard deviations of a load.
LEAST_SPARE = 0.05  # The allowance that must be left over. Margins grow without end as it nears 0.
ONE_SIDED_MOVES = 0.15  # The share of annealing moves that only give up, and that only take back.


@kernel_in_place
def may_give_up(demand: Demand, spare: float) -> bool:
    """Whether this much allowance, left after giving up, still gives finite margins."""
    return spare > LEAST_SPARE if demand.radius > 0 else spare >= 0


@kernel_in_place
def place_of_largest(values: Floats) -> int:
    """As `argmax`, which takes far longer to compile."""
    largest = 0
    for place in range(len(values)):
        if values[place] > values[largest]:
            largest = place
    return largest


@kernel
def pick_greedily(demand: Demand, state: State) -> None:
    """For the present shares and dual prices, give up the scenarios that free the most stock, while that pays."""
    count, scenarios = state.multipliers.shape
    weights = np.empty((count, scenarios))
    norms = np.empty(count)
    fill_loads(demand, state.shares, weights, norms)
    worth = np.empty(count)
    totals = np.zeros(count)
    margin_price = 0.0
    for k in range(count):
        dual_price = state.multipliers[k].sum() + 1e-6
        mean = weights[k].sum() / scenarios
        variance = 1e-12
        for n in range(scenarios):
            variance += (weights[k, n] - mean) ** 2 / scenarios
        temperature = SOFTNESS * np.sqrt(variance)
        for n in range(scenarios):
            weights[k, n] = np.exp(min((weights[k, n] - mean) / temperature, 25.0))
            totals[k] += weights[k, n]
        worth[k] = dual_price * temperature
        margin_price += dual_price * norms[k]
    margin_shares = state.margin_shares
    gains = np.empty(scenarios)
    spare = demand.allowance
    margin_shares.fill(1.0)
    while may_give_up(demand, spare - 1):
        gains.fill(0.0)
        for k in range(count):
            for n in range(scenarios):
                part = weights[k, n] / totals[k]
                gains[n] += worth[k] * part / (1 - 0.75 * part)  # Close to −log(1 − part).
        for _ in range(1 + int(demand.allowance / 16)):
            n = place_of_largest(gains)
            dearer = margin_price * (full_margin(demand, spare - 1) - full_margin(demand, spare))
            if not may_give_up(demand, spare - 1) or gains[n] <= dearer:
                return
            margin_shares[n] = 0.0
            gains[n] = 0.0
            spare = spare - 1
            for k in range(count):
                totals[k] = max(totals[k] - weights[k, n], 1e-9)
                weights[k, n] = 0.0


@kernel_in_place
def draw(weights: Floats, chance: float) -> int:
    """The index on which a chance in [0, 1) falls, or -1 if all weights are zero."""
    left = chance * weights.sum()
    last = -1
    for n in range(len(weights)):
        if weights[n] > 0:
            left = left - weights[n]
            last = n
            if left < 0:
                break
    return last


@kernel
def perturb(demand: Demand, state: State, chances: Floats) -> None:
    """Take back a scenario that is nearly met, give up one that binds, or most often both."""
    margin_shares = state.margin_shares
    multipliers = state.multipliers
    count, scenarios = multipliers.shape
    loads = np.empty((count, scenarios))
    norms = np.empty(count)
    fill_loads(demand, state.shares, loads, norms)
    margin = full_margin(demand, spare_allowance(demand, margin_shares))
    burden = np.zeros(scenarios)
    excess = np.zeros(scenarios)
    nearness = np.zeros(scenarios)
    for k in range(count):
        dual_price = multipliers[k].sum()
        for n in range(scenarios):
            burden[n] += multipliers[k, n]
            excess[n] += dual_price * max(loads[k, n] + margin * norms[k] - state.stock[k], 0.0)
    floor = 1e-9 + 0.02 * excess[place_of_largest(excess)]
    for n in range(scenarios):
        nearness[n] = (1 - margin_shares[n] ** 2) / (excess[n] + floor) ** 2
    taken = draw(nearness, chances[0])
    given = draw(burden, chances[1])
    kind = chances[2] if demand.radius > 0 else 0.5
    if taken >= 0 and kind > ONE_SIDED_MOVES and (demand.radius > 0 or spare_allowance(demand, margin_shares) < 1):
        margin_shares[taken] = 1.0
    if (
        given >= 0
        and kind < 1 - ONE_SIDED_MOVES
        and may_give_up(demand, spare_allowance(demand, margin_shares) - margin_shares[given] ** 2)
    ):
        margin_shares[given] = 0.0


@kernel_in_place
def copy_state(source: State, target: State) -> None:
    _copy_table(source.shares, target.shares)
    _copy_table(source.multipliers, target.multipliers)
    _copy_table(source.customer_prices, target.customer_prices)
    for k in range(len(source.stock)):
        target.stock[k] = source.stock[k]
    for n in range(len(source.margin_shares)):
        target.margin_shares[n] = source.margin_shares[n]
    for g in range(len(source.tolls)):
        target.tolls[g] = source.tolls[g]


@kernel_in_place
def _copy_table(source: Floats, target: Floats) -> None:
    for row in range(len(source)):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]


@kernel_in_place
def anneal(
    slots: Slots, demand: Demand, best: State, current: State, trial: State, values: Floats, chances: Floats
) -> None:
    """Try one change of the given-up set per row of `chances`. Leaves the cheapest state in `best`.

    A row holds three random numbers, and the share by which that move may raise the cost. `values` holds the costs of
    `best` and `current`, and is kept up to date.
    """
    for move in range(len(chances)):
        copy_state(current, trial)
        perturb(demand, trial, chances[move])
        threshold = values[1] + chances[move, 3] * values[0]
        found = iterate(slots, demand, trial, TRYING, threshold)
        if found < min(values[0], threshold):
            found = iterate(slots, demand, trial, CONFIRMING, threshold)  # A record is checked twice.
        if found < threshold:
            values[1] = found
            copy_state(trial, current)
            if found < values[0]:
                values[0] = found
                copy_state(trial, best)
