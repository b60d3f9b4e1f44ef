"""The stand-in: a facility location problem with one scenario and linear costs, in the network's units.

It has two uses. With loads that every certified plan must hold, its optimum is a bound on the real one. With the
loads that good plans do hold, it ranks openings much as the real problem does, and far faster.
"""

from typing import NamedTuple

import numpy as np

from cjko.formulation.network import BARRED, Network
from cjko.model.instance import Floats, Ints
from cjko.model.openings import Limits


class StandIn(NamedTuple):
    """Each customer is served once in each coverage group, and a share of 1 stands for its whole coverage."""

    opening_cost: Floats  # J×T
    limit: Floats  # J×T
    price: Floats  # J×T, per unit of stock
    cost: Floats  # J×T×I, of serving the customer from the slot
    load: Floats  # J×T×I, the stock that this takes up
    group: Ints  # T
    need: float  # The least capacity that the open sites have between them. Only used with one period.
    size: Floats  # I, roughly each customer's load. Never zero.
    limits: Limits


def stand_in(network: Network, cost: Floats, load: Floats, need: float) -> StandIn:
    """`load` is broadcast to the lanes. `need` is raised to what the loads and the sites' sizes imply."""
    load = np.array(np.broadcast_to(load, cost.shape), order="C")
    need = max(need, float(load.min(axis=(0, 1)).sum()))
    most_useful = max(float(load.sum(axis=2).max()), need)
    limit = np.minimum(network.whole_limit, most_useful)
    usable = limit[np.array(network.usable_genes) > 0, -1]
    if usable.size and usable.min() == usable.max() > 0:  # Sites of one size come in whole numbers.
        need = float(np.ceil(need / usable[0] - 1e-9) * usable[0])
    size = load.mean(axis=(0, 1))
    size = np.maximum(size, 1e-3 * size.mean() + 1e-12)
    need *= 1 - 1e-11
    return StandIn(
        network.opening_cost, limit, network.price, cost, load, network.group, need, size, network.allowed.limits
    )


def lane_costs(network: Network, rates: Floats, coverage: float) -> Floats:
    """J×T×I. The transport cost of each lane: w·mean + θ·u·w, where u is the direction of these rates.

    That is at most w·mean + θ‖w‖ for any rates, and equal to it for a plan's own.
    """
    demand = network.demand
    length = float(np.linalg.norm(rates))
    volume = demand.mean + (demand.radius * rates / length if length > 0 else 0.0)
    volume = volume * network.factors
    return np.where(network.cost < BARRED, np.minimum(coverage * network.cost * volume, BARRED / 10), BARRED)


def cheapest_rates(network: Network) -> Floats:
    """Each customer's cost on its cheapest lane: a first guess at w."""
    return np.asarray(network.cost.min(axis=(0, 1)))
