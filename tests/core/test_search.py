import itertools
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cjko
from cjko.solvers.programme import Programme
from samples import assert_constraints_hold, instances, tiny


@settings(max_examples=60)
@given(instances(), st.sampled_from([0, 0.3, 2]), st.integers(0, 100))
def test_every_plan_meets_every_constraint(instance, radius, seed):
    result = cjko.solve(instance, radius=radius, seed=seed)
    assert_constraints_hold(instance, result.plan)
    assert result.certificate.certified
    assert result.certificate.worst_case_reliability >= instance.reliability - 1e-9


@pytest.mark.parametrize(("seed", "radius"), [(1, 0), (2, 1), (3, 3)])
def test_the_search_finds_the_best_of_all_openings(seed, radius):
    instance = tiny(seed, customers=4, sites=5, periods=1, scenarios=10, capacity=35.0, integer_stock=False)
    every = (
        cjko.solve(replace(instance, status=status), radius=radius).certificate
        for status in itertools.product(["open", "closed"], repeat=5)
    )
    best = min(certificate.objective for certificate in every if certificate)
    assert cjko.solve(instance, radius=radius).certificate.objective == pytest.approx(best, rel=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_at_radius_zero_the_search_matches_the_proven_optimum(seed):
    instance = tiny(seed, customers=4, sites=4, periods=2, scenarios=8, capacity=20.0, shortage_penalty=np.zeros(4))
    ours, exact = (cjko.solve(instance, radius=0, solver=solver) for solver in ("ga", "saa"))
    assert ours.certificate.objective == pytest.approx(exact.bound, rel=1e-3)


def test_the_smallest_size_of_the_paper_reaches_its_best_known_value():
    assert cjko.solve(cjko.generate(), epsilon=0.05).certificate.objective <= 580.13 * 1.003


def test_no_lane_carries_next_to_nothing():
    shares = cjko.solve(cjko.generate(), epsilon=0.05).plan.shares
    assert shares[shares > 0].min() > 1e-5


def test_a_network_with_many_open_sites_matches_the_proven_optimum():
    instance = tiny(4, customers=30, sites=30, periods=1, scenarios=1, capacity=30.0, coverage=1, reliability=1)
    instance = replace(instance, integer_stock=False)
    ours, exact = (cjko.solve(instance, radius=0, solver=solver) for solver in ("ga", "saa"))
    assert np.count_nonzero(ours.plan.opens) >= 10
    assert ours.certificate.objective == pytest.approx(exact.bound, rel=2e-3)


@pytest.mark.parametrize(("goods", "money"), [(1e6, 1), (1e-3, 1), (1, 1e6), (1, 1e-3)])
def test_the_units_do_not_change_the_cost(goods, money):
    plain = tiny(customers=6, sites=6, scenarios=20, capacity=30.0, integer_stock=False)
    scaled = replace(
        plain,
        opening_cost=plain.opening_cost * money,
        **{name: getattr(plain, name) * goods for name in ("capacity", "demand")},
        **{n: getattr(plain, n) * money / goods for n in ("storage_cost", "transport_cost", "shortage_penalty")},
    )
    expected = cjko.solve(plain, radius=2).certificate.objective
    assert cjko.solve(scaled, radius=2 * goods).certificate.objective / money == pytest.approx(expected, rel=1e-3)


def test_a_penalty_so_large_that_the_kinks_decide_buys_more_stock():
    cheap = tiny(customers=1, sites=1, periods=1, scenarios=10, capacity=500.0, shortage_penalty=[0])
    dear = replace(cheap, shortage_penalty=[1000])
    result = cjko.solve(dear, radius=1)
    costs = [cjko.certify(dear, replace(result.plan, stock=[[stock]]), 1) for stock in range(501)]
    assert result.certificate.objective == pytest.approx(min(c.objective for c in costs if c.certified), rel=1e-3)
    assert result.plan.stock.sum() > cjko.solve(cheap, radius=1).plan.stock.sum()


@pytest.mark.parametrize("answer", [lambda size: None, np.zeros, np.ones])
def test_a_cone_solve_that_fails_or_talks_nonsense_still_gives_a_certified_plan(monkeypatch, answer):
    instance = tiny(customers=5, sites=5, scenarios=20, capacity=30.0)
    sound = cjko.solve(instance, radius=1).certificate
    monkeypatch.setattr(Programme, "solve", lambda programme, seconds: answer(len(programme.cost)))
    rescued = cjko.solve(instance, radius=1).certificate
    assert rescued.certified and rescued.objective < 1.1 * sound.objective


def test_reliability_one_has_a_plan_only_at_radius_zero():
    assert cjko.solve(tiny(reliability=1), radius=0).certificate.worst_case_reliability == 1
    assert "Reliability 1 is impossible with a positive radius" in cjko.solve(tiny(reliability=1), radius=0.1).reason


@pytest.mark.parametrize("lanes", [np.ones((3, 3)), np.where(np.eye(3), 1, np.inf)])
def test_too_large_a_radius_names_the_largest_that_can_be_certified(lanes):
    instance = tiny(periods=1, transport_cost=lanes)
    largest = float(re.search(r"could be certified is ([\d.]+)\.$", cjko.solve(instance, radius=500).reason)[1])
    assert cjko.solve(instance, radius=largest).certificate.certified
    assert cjko.solve(instance, radius=1.1 * largest).plan is None


def test_the_lacking_capacity_is_exact():
    instance = tiny(periods=1, demand=[[10, 20, 37]], capacity=20.0, coverage=1, reliability=1)
    assert "Capacity is 7 units short" in cjko.solve(instance, radius=0).reason


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"epsilon": -1}, "epsilon is -1"),
        ({"epsilon": 0.1, "radius": 1}, "Give one of them"),
        ({"solver": "gaa"}, 'Did you mean "ga"'),
        ({"ga": {"populaton": 3}}, 'Did you mean "population"'),
        ({"test_demand": [[1, 2]]}, "test_demand has the shape 1 × 2"),
    ],
)
def test_bad_settings_raise_a_cjko_error(settings, words):
    with pytest.raises(cjko.Error, match=words):
        cjko.solve(tiny(), **settings)
