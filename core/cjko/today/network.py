"""Today's network as a plan, and the sites and customers that another plan changes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cjko.model.instance import Flags, Floats, Instance, coverage_groups
from cjko.model.openings import row_name, rows_by_site, site_numbers
from cjko.model.plan import Plan
from cjko.today.stock import with_cheapest_stock
from cjko.today.supply import with_cheapest_supply

_LEAST_MOVE = 0.0005  # Less is shown as 0.0%.


class SiteChanges(NamedTuple):
    """The names of the sites that a plan opens, closes and keeps. One that changes its size is closed and opened."""

    opened: list[str]
    closed: list[str]
    kept: list[str]


class Move(NamedTuple):
    """A customer that a plan serves from elsewhere.

    Attributes:
        customer: Its column in the instance. With products, each of them moves on its own.
        before, after: The share of it that each site serves, by name and largest first.
        units: How much of its mean demand moves.
    """

    customer: int
    before: dict[str, float]
    after: dict[str, float]
    units: float


def open_today(instance: Instance) -> Flags:
    """J. The rows that serve someone today, and the existing sites that do not."""
    rows = np.zeros(len(instance.sites), dtype=bool)
    if instance.current is not None:
        rows |= instance.current.any(axis=1)
    for own in rows_by_site(instance).values():
        existing = [row for row in own if instance.status[row] == "existing"]
        if existing and not rows[own].any():
            rows[existing[0]] = True
    return rows


def todays_plan(instance: Instance, current: Floats, rival: Plan, radius: float) -> Plan:
    """Like any plan it serves no more than the coverage, which it spreads evenly where that is summed over periods.

    It is offered the `rival`'s stock and supply, so a plan that changes nothing is not said to save something.
    """
    served = current.sum(axis=0)
    shares = current * instance.coverage / np.maximum(served, instance.coverage)
    groups = coverage_groups(instance)
    shares = shares[:, :, None] / np.bincount(groups)[groups]
    plan = replace(rival, opens=open_today(instance).astype(np.int64), shares=shares)
    if instance.suppliers:
        return with_cheapest_supply(instance, plan, radius)
    return with_cheapest_stock(instance, plan, radius)


def site_changes(instance: Instance, plan: Plan) -> SiteChanges | None:
    """None if no site is open today."""
    before = open_today(instance)
    after = plan.opens > 0
    if not before.any():
        return None

    def names(rows: Flags) -> list[str]:
        return [row_name(instance, row) for row in np.flatnonzero(rows).tolist()]

    return SiteChanges(names(after & ~before), names(before & ~after), names(before & after))


def moves(instance: Instance, today: Plan, plan: Plan) -> list[Move]:
    """Largest first. With coverage in each period, they are those made by the last."""
    before = _sourcing(instance, today)
    after = _sourcing(instance, plan)
    moved = np.maximum(after - before, 0.0).sum(axis=0)
    units = moved * instance.demand.mean(axis=0)
    names = list(rows_by_site(instance))

    def by_name(shares: Floats) -> dict[str, float]:
        return {names[site]: float(shares[site]) for site in np.argsort(-shares, kind="stable") if shares[site] > 0}

    found = []
    for i in np.flatnonzero(moved >= _LEAST_MOVE).tolist():
        found.append(Move(i, by_name(before[:, i]), by_name(after[:, i]), float(units[i])))
    return sorted(found, key=lambda move: -move.units)


def _sourcing(instance: Instance, plan: Plan) -> Floats:
    """Sites × customers: where the goods that each customer gets come from, as shares that add up to 1."""
    groups = coverage_groups(instance)
    shares = np.zeros((len(set(instance.sites)), len(instance.customers)))
    np.add.at(shares, site_numbers(instance), plan.shares[:, :, groups == groups[-1]].sum(axis=2))
    served = shares.sum(axis=0)
    return np.asarray(shares / np.where(served > 0, served, 1.0))
