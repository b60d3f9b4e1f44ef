"""Rules that can each be kept, but not together, whichever solver is asked."""

import math
from dataclasses import replace

import numpy as np

from cjko.errors import listing
from cjko.formulation.highs import solve_mixed
from cjko.formulation.programme import Programme
from cjko.model.instance import (
    Flags,
    Floats,
    Instance,
    Ints,
    coverage_groups,
    forecast_factors,
    product_numbers,
    stock_limit,
)
from cjko.model.openings import AllowedOpenings, Genes, usable_rows
from cjko.model.rules import asked_for, first_conflict, rules_of
from cjko.model.rules.rule import Choices, Rule, Variables
from cjko.model.rules.service import ServiceLevel, demand_shares, far_share, near_lanes
from cjko.model.rules.site_count import SiteCount
from cjko.model.rules.sizes import Sizes
from cjko.model.rules.status import Status
from cjko.model.supply import product_limit, usable_lanes

ROOMIEST_GAP = 0.02
AMPLE_RATIO = 100.0


def conflict(instance: Instance) -> str | None:
    """A reason that rules out every plan, at every radius and reliability."""
    if reason := first_conflict(instance):
        return reason
    if roomiest_reaching(instance, AllowedOpenings(instance)) is None:
        if instance.service_km is not None and not conflict(ServiceLevel().lifted(instance)):
            return _too_few_for_service(instance)
        return (
            f"With {listing(asked_for(instance))}, no choice of sites has a usable lane to every customer. "
            "Allow more sites, add lanes, or raise max_km."
        )
    return None


def roomiest_reaching(instance: Instance, allowed: AllowedOpenings) -> Genes | None:
    """Allowed openings that reach every customer and the service level, with nearly the most capacity, if any do."""
    genes = allowed.roomiest()
    if not allowed.limits.binding:
        return genes
    opened = np.flatnonzero(genes)
    reaches_all = _reaches(instance, usable_lanes(instance))[opened].any(axis=0).all()
    if reaches_all and _serves_near(instance, opened) and instance.product_capacity is None:
        return genes

    programme = Programme()
    room = stock_limit(instance).sum(axis=1)
    opens = _allowed_openings(programme, instance, -room / max(room.max(), 1e-300))
    if instance.product_capacity is not None:
        _favour_the_scarcest_product(programme, instance, opens)
    if instance.service_km is not None:
        weights, left_far = _left_far(programme, instance, opens)
        groups = np.arange(weights.shape[1])
        programme.at_most(np.full(len(groups), far_share(instance)), (groups, left_far, weights))
    found = solve_mixed(programme.for_highs(), None, ROOMIEST_GAP, math.inf, lambda: False).values
    return None if found is None else tuple((found[opens] > 0.5).astype(int).tolist())


def _favour_the_scarcest_product(programme: Programme, instance: Instance, opens: Ints) -> None:
    """What counts most is the least ratio of room to mean demand, over the products and all of them together."""
    by_column = instance.demand.mean(axis=0) * forecast_factors(instance)[:, -1]
    demand = np.append(np.bincount(product_numbers(instance), by_column), by_column.sum())
    room = np.column_stack([product_limit(instance)[:, :, -1], stock_limit(instance)[:, -1]])
    ratios = np.minimum(room / np.maximum(demand, 1e-300), AMPLE_RATIO)
    least = programme.variables([-100.0 * len(opens)])
    rows = np.arange(len(demand))
    programme.at_most(np.zeros(len(rows)), (rows, least, 1.0), (rows, opens[:, None], -ratios))


def _too_few_for_service(instance: Instance) -> str:
    """With the customers whom the best choice of sites leaves too far."""
    programme = Programme()
    opens = _allowed_openings(programme, instance, np.zeros(len(instance.sites)))
    weights, left_far = _left_far(programme, instance, opens)
    groups = np.arange(weights.shape[1])
    programme.at_most(np.zeros(len(groups)), (groups, left_far, weights), (groups, programme.variables([1.0]), -1.0))
    found = solve_mixed(programme.for_highs(), None, 1e-4, math.inf, lambda: False).values
    assert found is not None
    chosen = replace(instance, status=tuple(np.where(found[opens] > 0.5, "existing", "closed")))
    limits = listing([words for rule in _on_openings(instance) for words in rule.asked(instance)])
    return f"With {limits}, even the best choice of sites falls short. {ServiceLevel().conflict(chosen) or ''}"


def _allowed_openings(programme: Programme, instance: Instance, cost: Floats) -> Ints:
    """A variable for each row, held to the rules on openings and to reaching every customer."""
    opens = programme.variables(cost, 0.0, usable_rows(instance), integer=True)
    distinct = np.unique(_reaches(instance, usable_lanes(instance)), axis=1)
    row, customer = np.nonzero(distinct)
    programme.at_most(-np.ones(distinct.shape[1]), (customer, opens[row], -1.0))
    # A plan of one period and no customers, since only the openings matter here.
    first = np.zeros(len(opens), np.int64)
    nobody = np.zeros((len(opens), 0), np.int64)
    places = np.arange(len(opens)), first, first, first
    plan = Variables(
        *places,
        nobody,
        np.zeros((1, 0)),
        first,
        1.0,
        np.zeros(len(opens)),
        choices=Choices(opens, places[0], first, opens),
    )
    for rule in _on_openings(instance):
        rule.add_rows(instance, programme, plan)
    return opens


def _on_openings(instance: Instance) -> list[Rule]:
    return [rule for rule in rules_of(instance) if isinstance(rule, Sizes | Status | SiteCount)]


def _left_far(programme: Programme, instance: Instance, opens: Ints) -> tuple[Floats, Ints]:
    """I×groups. Each customer's share of the demand, and a variable that is 1 unless a near site opens."""
    weights = demand_shares(instance)
    left_far = programme.variables(np.zeros(weights.shape))
    row, constraint = np.nonzero(_reaches(instance, near_lanes(instance)))
    every = np.arange(weights.size)
    programme.at_most(-np.ones(weights.size), (constraint, opens[row], -1.0), (every, left_far.ravel(), -1.0))
    return weights, left_far


def _serves_near(instance: Instance, opened: Ints) -> bool:
    if instance.service_km is None:
        return True
    weights = demand_shares(instance)
    left_far = ~_reaches(instance, near_lanes(instance))[opened].any(axis=0).reshape(weights.shape)
    return bool(((weights * left_far).sum(axis=0) <= far_share(instance)).all())


def _reaches(instance: Instance, lanes: Flags) -> Flags:
    """For each row and each coverage constraint, whether one of these lanes (J×I×T) joins them."""
    if coverage_groups(instance)[-1]:
        return lanes.reshape(len(lanes), -1)
    return np.asarray(lanes.any(axis=2))
