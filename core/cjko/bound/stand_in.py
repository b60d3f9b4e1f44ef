"""The stand-in: a facility location problem with one scenario and linear costs, in the network's units.

It has two uses. With loads that every certified plan must hold, its optimum is a bound on the real one. With the
loads that good plans do hold, it ranks openings much as the real problem does, and far faster.
"""

from typing import NamedTuple

import numpy as np

from cjko.formulation.network import BARRED, Network
from cjko.model.instance import Floats, Ints
from cjko.model.openings import Limits

TOLL_SIZE = 10.0  # Times the whole load, since the toll's subgradient is a small share of that.


class StandIn(NamedTuple):
    """Each customer is served once in each coverage group, and a share of 1 stands for its whole coverage.

    With a service level, each group's prices have one more entry after the customers': the toll on far lanes.
    """

    opening_cost: Floats  # J×T
    closing_cost: float  # What is paid in any case.
    limit: Floats  # J×T
    price: Floats  # J×T, per unit of stock
    cost: Floats  # J×T×I, of serving the customer from the slot
    load: Floats  # J×T×I, the stock that this takes up
    group: Ints  # T
    room: Floats  # J. The most that a site can hold for the last coverage group.
    need: float  # The least room that the open sites have between them.
    size: Floats  # For each price, roughly the load that it is paid for. Never zero.
    limits: Limits
    far: Floats  # J×T×I. On far lanes, the customer's share of its group's demand. Empty without a service level.
    far_share: float  # The most that those may add up to.


def stand_in(network: Network, cost: Floats, load: Floats, need: float) -> StandIn:
    """`load` is broadcast to the lanes. `need` is raised to what the loads and the sites' sizes imply."""
    load = np.array(np.broadcast_to(load, cost.shape), order="C")
    least = load.min(axis=0)
    for group in range(network.demand.groups):
        need = max(need, float(least[network.group == group].min(axis=0).sum()))
    return with_ceiling(network, cost, load, need, float(load.sum(axis=2).max()))


def with_ceiling(network: Network, cost: Floats, load: Floats, need: float, largest_load: float) -> StandIn:
    """The arrays are used as they are. No slot's load may ever add up to more than `largest_load`."""
    limit = np.minimum(network.whole_limit, max(largest_load, need))
    room = limit[:, network.group == network.group[-1]].sum(axis=1)
    usable = room[np.array(network.usable_genes) > 0]
    if usable.size and usable.min() == usable.max() > 0:  # Sites of one size come in whole numbers.
        need = float(np.ceil(need / usable[0] - 1e-9) * usable[0])
    size = load.mean(axis=(0, 1))
    size = np.maximum(size, 1e-3 * size.mean() + 1e-12)
    need *= 1 - 1e-11
    far_share = 1 - (network.instance.service_share or 0.0)
    if network.far_shares.size:
        size = np.append(size, TOLL_SIZE * size.sum())
    return StandIn(
        opening_cost=network.opening_cost,
        closing_cost=network.closing_cost,
        limit=limit,
        price=network.price,
        cost=cost,
        load=load,
        group=network.group,
        room=room,
        need=need,
        size=size,
        limits=network.allowed.limits,
        far=network.far_shares,
        far_share=far_share,
    )


def for_proof(network: Network, problem: StandIn, slack: float) -> StandIn:
    """A certified plan may serve up to all of the demand, and its far share is a share of what it serves."""
    coverage = max(network.demand.coverage - slack, slack)
    return problem._replace(far_share=(problem.far_share + slack) * (1 + slack) / coverage)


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
