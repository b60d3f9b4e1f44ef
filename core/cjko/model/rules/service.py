"""In each coverage group, `service_share` of the mean demand that is served travels no further than `service_km`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cjko.errors import amount, listing
from cjko.model.instance import Flags, Floats, Instance, coverage_groups, forecast_factors
from cjko.model.openings import usable_rows
from cjko.model.plan import Plan, by_coverage_constraint, served_shares
from cjko.model.rules.rule import Rows, Rule, Variables
from cjko.model.supply import usable_lanes
from cjko.model.worst_reliability import TOLERANCE

MOST_NAMED = 10


def far_lanes(instance: Instance) -> Flags:
    """J×I. Those longer than `service_km`."""
    assert instance.distances is not None and instance.service_km is not None
    return ~(instance.distances <= instance.service_km)


def far_share(instance: Instance) -> float:
    """The share of the demand that may travel on them."""
    assert instance.service_share is not None
    return 1 - instance.service_share


def near_lanes(instance: Instance) -> Flags:
    """J×I×T. The others, where they can be used."""
    return usable_lanes(instance) & ~far_lanes(instance)[:, :, None]


def demand_shares(instance: Instance) -> Floats:
    """I×groups. Each column's share of the mean demand."""
    units = instance.demand.mean(axis=0)[:, None] * forecast_factors(instance)[:, : coverage_groups(instance)[-1] + 1]
    return np.asarray(units / np.maximum(units.sum(axis=0), 1e-300))


class ServiceLevel(Rule):
    """Σ_far g∘Y·mean ≤ (1 − share) Σ g∘Y·mean, for each coverage group."""

    def applies(self, instance: Instance) -> bool:
        return instance.service_km is not None

    def violations(self, instance: Instance, plan: Plan) -> Iterator[str]:
        units = served_shares(instance, plan) * instance.demand.mean(axis=0)[:, None]
        served = by_coverage_constraint(instance, units).sum(axis=0)
        far = by_coverage_constraint(instance, units * far_lanes(instance)[:, :, None]).sum(axis=0)
        allowed = far_share(instance) + TOLERANCE if far_share(instance) > 0 else 0.0  # At 100%, far lanes are barred.
        for group in np.flatnonzero(far > allowed * served):
            yield (
                f"The plan serves {1 - far[group] / served[group]:.4%} of the demand within {_distance(instance)}"
                f"{_when(instance, group)}, and service_share is {instance.service_share:g}."
            )

    def add_rows(self, instance: Instance, programme: Rows, plan: Variables) -> None:
        """The share of a customer who has only far lanes is exact, and so it needs no headroom."""
        mean = instance.demand.mean(axis=0)
        volume = mean / (mean.mean() or 1.0)
        slot, customer, lanes = plan.lanes()
        group = plan.group[slot]
        far = far_lanes(instance)[plan.site[slot], customer]
        has_near_lane = np.zeros(plan.wanted.shape)
        has_near_lane[group[~far], customer[~far]] = 1.0
        weights = volume[customer] * (1 + plan.headroom * has_near_lane[group, customer])
        allowed = (far_share(instance) + TOLERANCE / 10) * (plan.wanted @ volume)
        programme.at_most(allowed, (group[far], lanes[far], weights[far]))

    def conflict(self, instance: Instance) -> str | None:
        usable = usable_lanes(instance) & usable_rows(instance)[:, None, None]
        too_far = by_coverage_constraint(instance, usable & near_lanes(instance)) == 0
        left_far = demand_shares(instance) * too_far
        lost = left_far.sum(axis=0)
        group = int(lost.argmax())
        if lost[group] <= far_share(instance) + TOLERANCE:
            return None
        names = _by_size(instance, left_far[:, group], np.asarray(usable.any(axis=2)))
        return (
            f"At most {np.floor(1000 * (1 - lost[group])) / 1000:.1%} of the demand can be served within "
            f"{_distance(instance)}{_when(instance, group)}, and service_share is {instance.service_share:g}. "
            f"Too far from the nearest site: {listing(names, MOST_NAMED)}. "
            "Add a site near them, raise service_km, or lower service_share."
        )

    def asked(self, instance: Instance) -> list[str]:
        return [f"service_share={instance.service_share:g} within service_km={instance.service_km:g}"]

    def lifted(self, instance: Instance) -> Instance:
        return replace(instance, service_km=None, service_share=None)

    def described(self, instance: Instance) -> list[str]:
        return [
            f"At least {100 * (1 - far_share(instance)):.6g}% of the demand is served within {_distance(instance)}."
        ]


def _by_size(instance: Instance, units: Floats, usable: Flags) -> list[str]:
    """The customers with any of these units, the largest first, each with the distance to its nearest site."""
    assert instance.distances is not None
    nearest = np.where(usable, instance.distances, np.inf).min(axis=0)
    names: dict[str, str] = {}
    for column in np.argsort(-units, kind="stable")[: np.count_nonzero(units)]:
        customer = instance.customers[column]
        names.setdefault(customer, f'"{customer}" ({amount(nearest[column])} km)')
    return list(names.values())


def _distance(instance: Instance) -> str:
    return f"{amount(instance.service_km or 0.0)} km"


def _when(instance: Instance, group: int | np.integer) -> str:
    return f" in period {group + 1}" if instance.coverage_per == "period" and instance.periods > 1 else ""
