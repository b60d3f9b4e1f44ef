"""What a planner asks of a plan: where its cost comes from, how its stock is used, and how much room it has."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cjko.model.certificate import Certificate, certify
from cjko.model.instance import Floats, Instance, stock_limit
from cjko.model.plan import Plan, guarded_slots, opening_cost, served_shares, supplier_cost, transport_rates, used_slots
from cjko.model.replay import second_stage_costs
from cjko.model.worst_reliability import TOLERANCE, runs_short

COST_PARTS = ("opening", "closing", "stock", "transport", "shortage penalties", "allowance for the worst case")
FULL = 0.95  # Of the capacity.


class SiteUse(NamedTuple):
    """An open site on the instance's demand. The stock and the loads are those of the last period in which it serves.

    Attributes:
        row: Its place in the instance.
        short: The share of scenarios in which it runs short in any period.
        customers: The mean units that it sends to each, by their places in the instance, largest first.
    """

    row: int
    stock: float
    mean_load: float
    peak_load: float
    short: float
    customers: dict[int, float]


def site_uses(instance: Instance, plan: Plan) -> list[SiteUse]:
    slots = used_slots(instance, plan)
    uses = []
    loads = instance.demand @ slots.shares.T
    short = runs_short(slots, instance.demand)
    units = mean_units(instance, plan).max(axis=2)
    for row in np.flatnonzero(plan.opens).tolist():
        own = np.flatnonzero(slots.site == row)
        load = loads[:, own[-1]] if len(own) else np.zeros(1)
        stock = slots.stock[own[-1]] if len(own) else plan.stock[row, -1]
        served = np.flatnonzero(plan.shares[row].any(axis=1))
        customers = {int(i): float(units[row, i]) for i in served[np.argsort(-units[row, served], kind="stable")]}
        share_short = float(short[:, own].any(axis=1).mean())
        uses.append(SiteUse(row, float(stock), float(load.mean()), float(load.max()), share_short, customers))
    return uses


def mean_units(instance: Instance, plan: Plan) -> Floats:
    """J×I×T. What each lane carries in a mean scenario."""
    return served_shares(instance, plan) * instance.demand.mean(axis=0)[:, None]


def cost_parts(instance: Instance, plan: Plan, certificate: Certificate) -> dict[str, float]:
    """The worst-case cost, by what it pays for. Transport and penalties are means over the history."""
    slots = used_slots(instance, plan)
    sites = opening_cost(instance, plan.opens)
    opened = np.flatnonzero(plan.opens)
    opening = float(instance.opening_cost[opened, plan.opens[opened] - 1].sum())
    transport = float(instance.demand.mean(axis=0) @ transport_rates(instance, slots))
    suppliers = supplier_cost(instance, plan)
    inbound = float(slots.inbound_cost @ slots.shares @ instance.demand.mean(axis=0))
    second_stage = float(second_stage_costs(instance, slots, instance.demand).mean())
    parts = {
        "opening": opening,
        "closing": sites - opening,
        "suppliers": suppliers,
        "stock": certificate.first_stage_cost - sites - suppliers,
        "inbound": inbound,
        "transport": transport - inbound,
        "shortage penalties": second_stage - transport,
        "allowance for the worst case": certificate.second_stage_cost - second_stage,
    }
    return {name: cost for name, cost in parts.items() if abs(cost) > TOLERANCE * certificate.objective}


def capacity_used(instance: Instance, plan: Plan) -> Floats:
    """J. The share of each row's capacity that its stock takes in the end."""
    limit = stock_limit(instance)[:, -1]
    return np.divide(plan.stock[:, -1], limit, out=np.zeros(len(limit)), where=limit > 0)


def split_customers(instance: Instance, plan: Plan) -> list[str]:
    """Those that several sites serve in one period."""
    is_split = ((plan.shares > 0).sum(axis=0) > 1).any(axis=1)
    return list(dict.fromkeys(instance.customers[i] for i in np.flatnonzero(is_split)))


def headroom(instance: Instance, plan: Plan, demand: Floats) -> float | None:
    """The share by which all of this demand can rise before the plan misses its reliability. None if it never does."""
    slots = guarded_slots(instance, plan)
    loads = demand @ slots.shares.T
    room = np.divide(slots.stock, loads, out=np.full(loads.shape, np.inf), where=loads > 0)
    may_fall_short = int(round((1 - instance.reliability) * len(demand), 9))
    factor = np.sort(room.min(axis=1, initial=np.inf))[min(may_fall_short, len(demand) - 1)]
    return float(factor - 1) if np.isfinite(factor) else None


def penalty_is_idle(instance: Instance, plan: Plan, certificate: Certificate) -> bool:
    """Whether the user gave a shortage penalty, and the plan costs the same without it."""
    if instance.generator_seed is not None or not instance.shortage_penalty.any():
        return False
    without = certify(replace(instance, shortage_penalty=0 * instance.shortage_penalty), plan, certificate.radius)
    return certificate.objective - without.objective <= TOLERANCE * certificate.objective
