"""Rules that can each be kept, but not together, whichever solver is asked."""

import math

import numpy as np

from cjko.errors import listing
from cjko.formulation.highs import solve_mixed
from cjko.formulation.programme import Programme
from cjko.model.instance import Instance, coverage_groups, stock_limit
from cjko.model.openings import MUST_CLOSE, AllowedOpenings, Genes
from cjko.model.rules import asked_for, first_conflict, rules_of
from cjko.model.rules.rule import Choices, Variables
from cjko.model.rules.site_count import SiteCount
from cjko.model.rules.sizes import Sizes
from cjko.model.rules.status import Status

ROOMIEST_GAP = 0.02


def conflict(instance: Instance) -> str | None:
    """A reason that rules out every plan, at every radius and reliability."""
    if reason := first_conflict(instance):
        return reason
    if roomiest_reaching(instance, AllowedOpenings(instance)) is None:
        return (
            f"With {listing(asked_for(instance))}, no choice of sites has a usable lane to every customer. "
            "Allow more sites, add lanes, or raise max_km."
        )
    return None


def roomiest_reaching(instance: Instance, allowed: AllowedOpenings) -> Genes | None:
    """Allowed openings that reach every customer, with nearly the most capacity. None if there are none."""
    lanes = np.isfinite(instance.transport_cost)
    if coverage_groups(instance)[-1]:
        reaches = lanes.reshape(len(lanes), -1)
    else:
        reaches = np.asarray(lanes.any(axis=2))
    genes = allowed.roomiest()
    if not allowed.limits.binding or reaches[np.flatnonzero(genes)].any(axis=0).all():
        return genes

    programme = Programme()
    room = stock_limit(instance).sum(axis=1)
    opens = programme.variables(-room / max(room.max(), 1e-300), 0.0, allowed.fixings != MUST_CLOSE, integer=True)
    distinct = np.unique(reaches, axis=1)
    row, customer = np.nonzero(distinct)
    programme.at_most(-np.ones(distinct.shape[1]), (customer, opens[row], -1.0))
    # A plan of one period and no customers, since only the openings matter here.
    first = np.zeros(len(opens), np.int64)
    nobody = np.zeros((len(opens), 0), np.int64)
    places = np.arange(len(opens)), first, first
    plan = Variables(*places, nobody, np.zeros((1, 0)), first, 1.0, room, choices=Choices(opens, opens))
    for rule in rules_of(instance):
        if isinstance(rule, Sizes | Status | SiteCount):
            rule.add_rows(instance, programme, plan)
    found = solve_mixed(programme.for_highs(), None, ROOMIEST_GAP, math.inf, lambda: False).values
    return None if found is None else tuple((found > 0.5).astype(int).tolist())
