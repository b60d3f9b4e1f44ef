"""An estimate of what the shortage penalty adds to a candidate's cost."""

import numpy as np

from cjko.compiled import kernel, shared_kernel
from cjko.formulation.decoding.primal_dual import State, fill_rates, spread_evenly
from cjko.formulation.network import Demand, Slots
from cjko.model.instance import Floats
from cjko.model.worst_cost import cost_pieces, worst_case_cost

SLIGHT_PENALTY = 5e-3  # Under this share of the cost, no way round the shortage penalty is looked for.

ROUGH_PRECISION = 0.03
# The ways round the penalty that are tried: how far the shares move towards even ones, and the stock to its limit.
REMEDIES = ((0.0, 1.0), (0.1, 0.1), (0.3, 0.3), (0.3, 1.0), (0.65, 1.0), (1.0, 1.0))


@kernel
def _penalty(slots: Slots, demand: Demand, shares: Floats, stock: Floats) -> tuple[float, float]:
    """What the shortage penalty adds to the worst-case cost, and the storage and transport cost without it."""
    rates = np.empty(len(demand.mean))
    transport = demand.radius * fill_rates(slots, shares, rates)
    storage = 0.0
    for i in range(len(rates)):
        transport += rates[i] * demand.mean[i]
    for k in range(len(stock)):
        storage += slots.price[k] * stock[k]
    worst, _ = worst_case_cost(
        cost_pieces(rates, demand.penalty, shares, stock), demand.scenarios, demand.radius, ROUGH_PRECISION
    )
    return max(worst - transport, 0.0), storage + transport


@shared_kernel
def penalty_estimate(slots: Slots, demand: Demand, state: State, value: float) -> float:
    """The iterations ignore the penalty. Where it matters, see what full sites and even shares would save."""
    if demand.penalty.sum() == 0:
        return 0.0
    shares = state.shares.copy()
    stock = state.stock.copy()
    for k in range(len(stock)):
        for i in range(shares.shape[1]):
            if stock[k] < 1e-2 * demand.size[i]:  # A slot that has all but emptied will be emptied.
                shares[k, i] = 0.0
    least, plain = _penalty(slots, demand, shares, stock)
    if least < SLIGHT_PENALTY * value:
        return least
    even = np.empty(shares.shape)
    mixed = np.empty(shares.shape)
    raised = np.empty(len(stock))
    spread_evenly(slots, demand, even)
    for mix, fill in REMEDIES:
        for k in range(len(stock)):
            raised[k] = stock[k] + fill * (slots.limit[k] - stock[k])
            for i in range(shares.shape[1]):
                mixed[k, i] = shares[k, i] + mix * (even[k, i] - shares[k, i])
        penalty, dearer = _penalty(slots, demand, mixed, raised)
        least = min(least, penalty + max(dearer - plain, 0.0))
    return least
