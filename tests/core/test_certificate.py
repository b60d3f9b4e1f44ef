from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cjko
from cjko.model.generator import fresh_demand
from cjko.model.instance import allowance
from cjko.model.plan import used_slots
from cjko.model.replay import replay
from cjko.model.worst_reliability import slot_distances
from samples import instances_with_plans, worked_instance, worked_plan


@pytest.mark.parametrize(
    ("epsilon", "radius", "second_stage", "reliability", "certified"),
    [
        (0, 0, 33.52, 1, True),
        (0.0025, 0.5, 34.67000, 0.797802, True),
        (0.01, 1, 36.46313, 0.764840, True),
        (0.04, 2, 41.00625, 0.632988, True),
        (0.25, 5, 54.63563, 0.038525, False),
    ],
)
def test_known_answers(epsilon, radius, second_stage, reliability, certified):
    certificate = cjko.certify(worked_instance(), worked_plan(), epsilon=epsilon)
    assert certificate.radius == pytest.approx(radius)
    assert certificate.first_stage_cost == 105.5
    assert certificate.second_stage_cost == pytest.approx(second_stage, abs=1e-5)
    assert certificate.objective == pytest.approx(105.5 + second_stage, abs=1e-5)
    assert certificate.worst_case_reliability == pytest.approx(reliability, abs=1e-6)
    assert certificate.certified is certified


def test_known_distances_from_a_shortage():
    distances = slot_distances(used_slots(worked_instance(), worked_plan()), worked_instance().demand).min(axis=1)
    assert distances == pytest.approx([6.783986, 6, 5.299989, 4.769990, 1], abs=1e-6)


def test_the_allowance_is_rounded_before_any_floor():
    assert allowance(cjko.generate(scenarios=50)) == 10


def test_a_stray_share_on_an_empty_slot_takes_the_reliability_to_zero():
    shares = np.array(worked_plan().shares)
    shares[1, 0, 0] = 1e-12
    assert cjko.certify(worked_instance(), replace(worked_plan(), shares=shares), 0.5).worst_case_reliability == 0


@given(instances_with_plans(), st.lists(st.floats(0, 20), min_size=2, max_size=5))
def test_a_worst_case_never_improves_as_the_radius_grows(pair, radii):
    certificates = [cjko.certify(*pair, radius) for radius in sorted(radii)]
    assert (np.diff([each.objective for each in certificates]) >= -1e-8).all()
    assert (np.diff([each.worst_case_reliability for each in certificates]) <= 1e-12).all()


def edited(name, at, value):
    array = np.array(getattr(worked_plan(), name), dtype=float)
    array[at] = value
    return replace(worked_plan(), **{name: array})


@pytest.mark.parametrize(
    ("plan", "changes", "words"),
    [
        (edited("stock", (0, 0), 21), {}, "above its capacity of 20"),
        (edited("stock", (0, 1), 15), {}, "may never fall"),
        (edited("stock", (1, 1), 19.5), {}, "not a whole number"),
        (edited("stock", (1, 0), 3), {}, "when it is not open"),
        (edited("shares", (0, 0, 0), 0.7), {}, "below the coverage"),
        (edited("shares", (0, 2, 1), 0.6), {}, "above 1"),
        (edited("shares", (0, 1, 0), -0.1), {}, "negative share"),
        (worked_plan(), {"coverage_per": "period"}, "in period 2 add up to 0"),
        (worked_plan(), {"status": ["closed", ""]}, "status closed"),
        (worked_plan(), {"status": ["", "open"]}, "status open"),
        (worked_plan(), {"transport_cost": [[np.inf, 3, 4], [5, 2, 1]]}, "lane that cannot be used"),
        (worked_plan(), {"reliability": 0.9}, "below the required 0.9"),
    ],
)
def test_each_broken_constraint_is_named(plan, changes, words):
    certificate = cjko.certify(replace(worked_instance(), **changes), plan, 0.5)
    assert not certificate.certified
    assert any(words in violation for violation in certificate.violations)


def test_fractional_stock_is_allowed_on_request():
    assert cjko.certify(replace(worked_instance(), integer_stock=False), edited("stock", (1, 1), 19.5), 0.5).certified


def test_a_replay_counts_what_slots_lacked():
    test = replay(worked_instance(), worked_plan(), np.array([[10.0, 10, 10], [25, 10, 10]]))
    assert (test.reliability, test.shortfall) == (0.5, 2)
    assert test.fill_rate == pytest.approx(1 - 4 / (26 + 38))
    assert test.cost == pytest.approx(105.5 + (36 + 48 + 10 * 4) / 2)


def test_the_generator_draws_in_the_documented_order():
    rng, instance = np.random.default_rng(1), cjko.generate(15, 15, 3)
    assert (instance.opening_cost == (rng.uniform(0, 100, (15, 3)) + np.array([200, 100, 0])).round(2)).all()
    assert (instance.storage_cost == rng.uniform(0, 2, (15, 3)).round(3)).all()
    assert (instance.transport_cost == rng.uniform(0, 5, (15, 15, 3)).round(3)).all()
    assert (instance.shortage_penalty == rng.uniform(5, 15, 15).round(2)).all()
    assert (instance.demand == rng.uniform(0, 30, (50, 15)).round(2)).all()
    assert (instance.capacity == [20, 40, 60]).all()
    assert (fresh_demand(instance) == np.random.default_rng([1, 1]).uniform(0, 30, (10_000, 15))).all()


def test_a_history_seed_redraws_only_the_demand():
    plain, redrawn = cjko.generate(), cjko.generate(history_seed=4)
    assert (plain.transport_cost == redrawn.transport_cost).all()
    assert (redrawn.demand == np.random.default_rng([1, 2, 4]).uniform(0, 30, (50, 15)).round(2)).all()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"demand": [[1, np.nan, 2]]}, "demand of scenario 1, customer 2 is NaN"),
        ({"opening_cost": [[1, -2], [3, 4]]}, "site 1, period 2 is negative"),
        ({"capacity": [1, 2]}, "capacity has the shape 2. It must be 2 sites × 2 periods"),
        ({"coverage": 1.5}, "coverage is 1.5"),
        ({"sites": ["a", "a"]}, '"a" more than once'),
        ({"sites": ("1", "2", "3")}, "sites"),
    ],
)
def test_a_bad_instance_is_refused(changes, words):
    with pytest.raises(cjko.Error, match=words):
        replace(worked_instance(), **changes)
