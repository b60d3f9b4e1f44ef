"""Demands on the plan that cannot be met together, whichever solver is asked."""

import math

import numpy as np

from cjko.errors import amount, count, listing
from cjko.formulation.highs import solve_mixed
from cjko.formulation.programme import Programme
from cjko.model.instance import Flags, Floats, Instance, Ints, coverage_groups, forecast_factors, stock_limit
from cjko.model.openings import MUST_CLOSE, AllowedOpenings, Genes, Limits

ROOMIEST_GAP = 0.02


def conflict(instance: Instance) -> str | None:
    """One that holds at every radius and reliability."""
    allowed = AllowedOpenings(instance)
    return _cut_off_customers(instance, allowed) or _number_of_sites(instance, allowed)


def lack_of_room(instance: Instance, needs: Floats, goal: str) -> str | None:
    """`needs` is the least stock for each coverage constraint. `goal` says for what, and ends in its verb."""
    allowed = AllowedOpenings(instance)
    limit = stock_limit(instance)
    by_period = instance.coverage_per == "period"
    rooms = []
    for period in range(len(needs)):
        rows = np.flatnonzero(allowed.roomiest(period if by_period else None))
        rooms.append(float(limit[rows, period].sum() if by_period else limit[rows].sum()))
    worst = int(np.argmax(needs * (1 - 1e-9) - rooms))
    room = rooms[worst]
    need = float(needs[worst])
    if room >= need * (1 - 1e-9):
        return None
    when = f" in period {worst + 1}" if by_period and instance.periods > 1 else ""
    if allowed.limits.most < allowed.usable_sites:
        hold = f"{count(len(rows), 'site')} {'holds' if len(rows) == 1 else 'hold'}"
        return (
            f"{hold} at most {amount(room)} units{when}, and {amount(need)} are needed. "
            f"That is the least that {goal}. Raise max_sites, or add capacity."
        )
    return (
        f"Capacity is {amount(need - room)} units short: all usable sites together hold {amount(room)}{when}, "
        f"and {goal} at least {amount(need)}."
    )


def too_large_customers(instance: Instance, own_needs: Floats) -> str | None:
    """With single sourcing. `own_needs` (I) is the least stock for each customer's whole demand, if it were alone."""
    usable = np.isfinite(instance.transport_cost) & (AllowedOpenings(instance).fixings != MUST_CLOSE)[:, None, None]
    largest = np.where(usable, stock_limit(instance)[:, None, :], 0.0).max(axis=0)
    if instance.coverage_per == "horizon":
        largest = np.broadcast_to(largest.max(axis=1, keepdims=True), largest.shape)
    needs = instance.coverage * own_needs[:, None] * forecast_factors(instance)
    too_large = np.flatnonzero((needs * (1 - 1e-9) > largest).any(axis=1))
    if not too_large.size:
        return None
    first, period = np.unravel_index((needs - largest).argmax(), needs.shape)
    when = f" in period {period + 1}" if instance.coverage_per == "period" and instance.periods > 1 else ""
    others = [f'"{instance.customers[i]}"' for i in too_large if i != first]
    return (
        f'No one site can hold customer "{instance.customers[first]}": it needs {amount(float(needs[first, period]))} '
        f"units{when}, and the largest site with a lane to it holds {amount(float(largest[first, period]))}. "
        + (f"The same goes for {listing(others)}. " if others else "")
        + "Add capacity, or set single_source=false."
    )


def asked_for(instance: Instance) -> list[str]:
    """The demands beyond the paper's model that restrict a plan, as a user gives them."""
    asked = [f"{key}={getattr(instance, key)}" for key in ("min_sites", "max_sites") if getattr(instance, key)]
    asked += ["single_source=true"] if instance.single_source else []
    return asked + (["one size for each site"] if len(set(instance.sites)) < len(instance.sites) else [])


def roomiest_reaching(instance: Instance, allowed: AllowedOpenings) -> Genes | None:
    """Allowed openings that reach every customer, with nearly the most capacity. None if there are none."""
    lanes = np.isfinite(instance.transport_cost)
    reaches = lanes.reshape(len(lanes), -1) if coverage_groups(instance)[-1] else np.asarray(lanes.any(axis=2))
    genes = allowed.roomiest()
    if not allowed.limits.binding or reaches[np.flatnonzero(genes)].any(axis=0).all():
        return genes
    limits = allowed.limits
    programme = Programme()
    room = stock_limit(instance).sum(axis=1)
    opens = programme.variables(-room / max(room.max(), 1e-300), 0.0, allowed.fixings != MUST_CLOSE, integer=True)
    distinct = np.unique(reaches, axis=1)
    row, customer = np.nonzero(distinct)
    programme.at_most(-np.ones(distinct.shape[1]), (customer, opens[row], -1.0))
    add_limits(programme, limits, opens, limits.site_of, np.ones(len(opens), dtype=bool))
    found = solve_mixed(programme.for_highs(), None, ROOMIEST_GAP, math.inf, lambda: False).values
    if found is None:
        return None
    return tuple((found > 0.5).astype(int).tolist())


def add_limits(programme: Programme, limits: Limits, opens: Ints, site: Ints, at_once: Flags) -> None:
    """One size for each site, the sites that must open, and the number of sites.

    Each variable in `opens` opens a size of its `site`. `at_once` marks those that do so in period 1.
    """
    programme.at_most(np.ones(len(limits.required)), (site, opens, 1.0))
    programme.at_most(-limits.required.astype(float), (site[at_once], opens[at_once], -1.0))
    programme.at_most([limits.most, -limits.fewest], (0, opens, 1.0), (1, opens, -1.0))


def _cut_off_customers(instance: Instance, allowed: AllowedOpenings) -> str | None:
    reached = np.isfinite(instance.transport_cost[allowed.fixings != MUST_CLOSE]).any(axis=0)
    cut_off = ~(reached.all(axis=1) if instance.coverage_per == "period" else reached.any(axis=1))
    if not cut_off.any():
        return None
    names = [f'"{instance.customers[i]}"' for i in np.flatnonzero(cut_off)]
    gaps = np.flatnonzero(~reached[cut_off].all(axis=0)) + 1
    when = f" in period {listing(gaps.tolist())}" if len(gaps) < instance.periods else ""
    subject = f"Customer {names[0]} has" if len(names) == 1 else f"Customers {listing(names)} have"
    return f"{subject} no usable lane{when}. Add a lane, raise max_km, or allow a closed site."


def _number_of_sites(instance: Instance, allowed: AllowedOpenings) -> str | None:
    fewest = instance.min_sites or 0
    most = instance.max_sites
    forced = int(allowed.limits.required.sum())
    if most is not None and fewest > most:
        return f"min_sites is {fewest}, which is more than max_sites, {most}."
    if fewest > allowed.usable_sites:
        return f"min_sites is {fewest}, and only {count(allowed.usable_sites, 'site')} may open."
    if most is not None and forced > most:
        return f"max_sites is {most}, and {forced} sites have the status open."
    if roomiest_reaching(instance, allowed) is None:
        return (
            f"With {listing(asked_for(instance))}, no choice of sites has a usable lane to every customer. "
            "Allow more sites, add lanes, or raise max_km."
        )
    return None
