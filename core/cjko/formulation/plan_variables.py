"""A plan as the variables of a programme, held to every rule of its instance."""

import numpy as np

from cjko.formulation.network import BARRED, Network, Slots
from cjko.formulation.programme import Programme
from cjko.model.instance import Flags, Floats, Ints
from cjko.model.rules.rule import NO_LANE, Choices, Supply, Variables


def lane_variables(programme: Programme, lanes: Flags, cost: Floats | float = 0.0) -> Ints:
    """K×I. A variable for each of these lanes, at its cost, and NO_LANE for the others."""
    share = np.full(lanes.shape, NO_LANE)
    share[lanes] = programme.variables(np.broadcast_to(cost, lanes.shape)[lanes])
    return share


def supply_variables(
    programme: Programme, network: Network, slots: Slots, rooms: Floats | None = None
) -> Supply | None:
    """The flows of mean demand from the suppliers, at what they cost beyond the cheapest lane, which the slots pay.

    Args:
        rooms: suppliers×(P + 1)×T. The most that may flow of each product, and last of all together. Without it,
            those are the capacities, and the programme also chooses which suppliers open.
    """
    inbound = network.inbound
    if inbound is None:
        return None
    cost = network.inbound_lanes(slots)
    usable = np.isfinite(cost)
    extra = np.subtract(cost, cost.min(axis=0), out=np.zeros(cost.shape), where=usable)
    flow = lane_variables(programme, usable, extra)
    if rooms is not None:
        return Supply(flow, network.demand.mean, rooms[:, -1], rooms[:, :-1])
    opens = programme.variables(inbound.opening_cost, 0.0, 1.0, integer=True)
    programme.variables([inbound.closing_cost], 1.0, 1.0)
    return Supply(flow, network.demand.mean, inbound.limit, inbound.product_limit, opens)


def add_rules(programme: Programme, network: Network, plan: Variables) -> None:
    for rule in network.rules:
        rule.add_rows(network.instance, programme, plan)


def whole_plan(
    programme: Programme,
    network: Network,
    slots: Slots,
    limit: Floats,
    whole_units: bool,
    scenarios: int = 0,
    supplier_rooms: Floats | None = None,
) -> tuple[Variables, Ints]:
    """Openings, stock and shares, at their costs for mean demand. `slots` are all of the sites that may open.

    Returns:
        The plan, and a variable that is 0 or 1 for each of so many `scenarios`, to say which are given up.
    """
    unit = 1 / network.goods if whole_units else 1.0
    periods = network.instance.periods
    distinct, of_slot = np.unique(slots.site * periods + slots.period, return_inverse=True)
    site, period = np.divmod(distinct, periods)
    forced = np.array(network.forced_genes)[site] * (period == 0)
    opens = programme.variables(network.opening_cost[site, period], forced, 1.0, integer=True)
    stock = programme.variables(slots.price * unit, 0.0, limit / unit + 1e-9, whole_units)
    share = lane_variables(programme, slots.cost < BARRED, slots.cost * network.demand.mean)
    given_up = programme.variables(np.zeros(scenarios), 0.0, 1.0, integer=True)

    is_open = programme.variables(np.zeros(len(opens)), 0.0, 1.0)
    every = np.arange(len(opens))
    later = 1 + np.flatnonzero(site[1:] == site[:-1])
    programme.equal(
        np.zeros(len(every)), (every, is_open, 1.0), (every, opens, -1.0), (later, is_open[later - 1], -1.0)
    )
    if network.closing_cost:
        programme.variables([network.closing_cost], 1.0, 1.0)
    choices = Choices(opens, site, period, is_open[of_slot])
    wanted = network.demand.wanted
    places = slots.site, slots.product, slots.period, slots.group
    supply = supply_variables(programme, network, slots, supplier_rooms)
    plan = Variables(*places, share, wanted, stock, unit * network.goods, limit, unit, choices, supply)
    add_rules(programme, network, plan)
    return plan, given_up
