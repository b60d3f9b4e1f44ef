"""Why there is no plan, in a planner's terms."""

import math
from functools import partial

import numpy as np

from cjko.errors import amount, listing
from cjko.formulation.adjusting.adjust import cover_for
from cjko.formulation.adjusting.allocation import Allocation
from cjko.formulation.adjusting.finish import finish
from cjko.formulation.adjusting.rounding import Incumbent
from cjko.formulation.clock import Clock
from cjko.formulation.conflicts import conflict
from cjko.formulation.decoding.decoder import Decoder
from cjko.formulation.network import Network, pooled_stock
from cjko.formulation.params import AdjustingParams, DecodingParams
from cjko.model.instance import Floats, Instance, allowance
from cjko.model.rules import asked_for, first_shortage, without_demands
from cjko.model.rules.rule import Needs
from cjko.model.worst_reliability import least_lift

ANNEALING_MOVES = 50


def obstacle(instance: Instance, radius: float) -> str | None:
    """A reason that rules out every plan at this radius, if one can be seen without a search."""
    return conflict(instance) or _lack_of_room(instance, radius)


def _lack_of_room(instance: Instance, radius: float) -> str | None:
    if radius > 0 and allowance(instance) == 0:
        return (
            "Reliability 1 is impossible with a positive radius: a small shift in demand can always exhaust "
            "some stock now and then. Lower the reliability, or set radius=0."
        )
    goal = f"reliability {instance.reliability:g} at radius {amount(radius)} needs"

    def alone() -> Floats:
        return np.array([least_lift(-history, allowance(instance), radius) for history in instance.demand.T])

    return first_shortage(
        instance, Needs(pooled_stock(instance, radius), alone, goal, partial(pooled_stock, instance, radius))
    )


def with_everything_open(instance: Instance, radius: float, clock: Clock) -> Incumbent:
    """The plan that starts from every site open. If any plan can be certified, this one very likely can."""
    network = Network(instance, radius)
    decoder = Decoder(network, DecodingParams())
    incumbent = Incumbent(network)
    if decoder.may_work(network.fullest_genes):
        candidate = decoder.decode(network.fullest_genes)
        candidate = decoder.improve(candidate, ANNEALING_MOVES, 0.0, np.random.default_rng(0), clock.past)
        finish([candidate], incumbent, clock, 0.0, AdjustingParams())
    return incumbent


def explain(instance: Instance, radius: float, clock: Clock) -> str:
    """The obstacle, and the largest radius at which a plan was certified."""
    reason = obstacle(instance, radius)
    if obstacle(instance, 0.0) or (reason and asked_for(instance)):
        return reason or ""
    if asked_for(instance):
        return _against_decisions(instance, radius, clock)
    if with_everything_open(instance, 0.0, clock).plan is None:
        return _lane_shortage(instance, clock)
    reason = reason or f"No plan could be certified at radius {amount(radius)} with the usable lanes and capacity."
    largest = 0.0 if allowance(instance) == 0 else _largest_radius(instance, radius, clock)
    return f"{reason} The largest radius that could be certified is {largest:.10g}."


def _against_decisions(instance: Instance, radius: float, clock: Clock) -> str:
    """Whether there would be a plan without the rules that the user asked for."""
    free = without_demands(instance)
    if with_everything_open(free, radius, clock).plan is None:
        return explain(free, radius, clock)
    late = " within the time limit" if clock.past() else ""
    return (
        f"The customers could not be fitted into the sites{late} at radius {amount(radius)} with "
        f"{listing(asked_for(instance))}. Without those demands there is a plan. Relax one, or add capacity."
    )


def _largest_radius(instance: Instance, too_large: float, clock: Clock) -> float:
    low = 0.0
    high = too_large
    for _ in range(200):  # First by capacity alone, which settles it when every lane exists.
        middle = (low + high) / 2
        low, high = (low, middle) if _lack_of_room(instance, middle) else (middle, high)
    low, probe = 0.0, _rounded_down(low)
    for _ in range(10):
        if with_everything_open(instance, probe, clock).plan is None:
            high = probe
        else:
            low = probe
        probe = _rounded_down((low + high) / 2)
        if probe <= low or clock.past():
            break
    return low


def _rounded_down(value: float) -> float:
    """To four digits, so that the radius as printed can be certified too."""
    if value < 1e-30:
        return 0.0
    unit = 10.0 ** (math.floor(math.log10(value)) - 3)
    return float(f"{math.floor(value / unit) * unit:.4g}")


def _lane_shortage(instance: Instance, clock: Clock) -> str:
    network = Network(instance, 0.0)
    candidate = Decoder(network, DecodingParams()).decode(network.fullest_genes)
    cover = cover_for(network.demand, candidate.state.margin_shares)
    allocation = Allocation(network, candidate.slots, cover, candidate.state.shares, AdjustingParams())
    allocation.solve(clock)
    lacking = np.zeros(len(instance.sites))
    np.maximum.at(lacking, candidate.slots.site, allocation.overflow * network.goods)
    names = [f'"{instance.sites[site]}"' for site in np.flatnonzero(lacking > 1e-7 * network.goods)]
    if not names:
        return "No plan was certified" + (" within the time limit." if clock.past() else ", even at radius 0.")
    return (
        f"Capacity is about {amount(lacking.sum())} units short where the usable lanes lead, even at radius 0. "
        f"Add it at {listing(names)}, or add lanes from other sites."
    )
