"""The guided search over several periods."""

from dataclasses import replace

import numpy as np
import pytest

import cjko
from benchmarks.regional import built_out, regional

TOWNS = regional(customers=80, sites=25, weeks=20, room=4, seed=1)


def test_a_network_that_stays_the_same_costs_no_more_than_keeping_its_one_period_plan():
    plan = cjko.solve(TOWNS, radius=3, effort=0.5).plan
    steady = built_out(TOWNS, periods=3, growth=0)
    kept = cjko.certify(steady, cjko.Plan(plan.opens, np.tile(plan.stock, 3), np.tile(plan.shares, 3)), 3)
    assert kept.certified
    assert cjko.solve(steady, radius=3, effort=0.5).certificate.objective <= 1.003 * kept.objective


def test_with_certain_growth_sites_open_late_and_the_plan_is_near_its_bound():
    growing = built_out(replace(TOWNS, demand=TOWNS.demand[:1], reliability=1), periods=3, growth=0.3)
    result = cjko.solve(growing, radius=0, effort=0.5)
    assert result.certificate.certified and result.plan.opens.max() > 1 and result.gap < 0.02


@pytest.mark.parametrize(
    "rules",
    [
        {"max_sites": 9, "status": ["open", "closed"] + [""] * 23},
        {"single_source": True, "capacity": np.tile(3 * TOWNS.capacity, 2)},
        {"coverage_per": "horizon", "forecast": None, "coverage": 0.8},
    ],
)
def test_the_guided_search_keeps_the_rules(rules):
    result = cjko.solve(replace(built_out(TOWNS, periods=2), **rules), radius=1, effort=0.2)
    assert result.certificate.certified and result.gap < 0.2
