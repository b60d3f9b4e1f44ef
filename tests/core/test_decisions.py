"""The number of sites, sizes, single sourcing and the forecast: alone, together, and against independent optima."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cjko
from benchmarks.regional import regional
from samples import assert_constraints_hold, instances, tiny, worked_instance, worked_plan

TOWNS = regional(customers=100, sites=24, weeks=30, room=9, seed=2)


@st.composite
def decided(draw):
    """Small instances with any mixture of the four. Some have no plan."""
    instance, rng = draw(instances()), np.random.default_rng(draw(st.integers(0, 10**6)))
    rows, customers, periods = instance.transport_cost.shape
    changes = {
        "min_sites": draw(st.sampled_from([None, None, 1, 2])),
        "max_sites": draw(st.sampled_from([None, 2, 3])),
        "single_source": draw(st.booleans()),
    }
    if draw(st.booleans()):
        changes |= {
            "sites": [f"site {row // 2}" for row in range(rows)],
            "sizes": [str(row % 2) for row in range(rows)],
        }
    if draw(st.booleans()):
        changes |= {"coverage_per": "period", "forecast": rng.choice([0, 0.5, 1, 1.3, 2], (customers, periods))}
    return replace(instance, **changes)


def assert_decisions_hold(instance, plan):
    opened = [site for site, opens in zip(instance.sites, plan.opens, strict=True) if opens]
    assert len(set(opened)) == len(opened)
    assert (instance.min_sites or 0) <= len(opened) <= (instance.max_sites or np.inf)
    sources = (plan.shares > 0).sum(axis=0 if instance.coverage_per == "period" else (0, 2))
    assert not instance.single_source or (sources == 1).all()
    assert_constraints_hold(replace(instance, status=()) if instance.sizes else instance, plan)


@settings(max_examples=80)
@given(decided())
def test_at_radius_zero_the_search_meets_the_optimum_that_highs_proves(instance):
    instance = replace(
        instance, shortage_penalty=np.zeros(len(instance.customers)), demand=instance.demand[:6], scenarios=()
    )
    ours, exact = (cjko.solve(instance, radius=0, solver=solver) for solver in ("ga", "saa"))
    assert (ours.plan is None) == (exact.plan is None)
    if ours.plan is None:
        assert ours.reason and exact.reason
        return
    for result in (ours, exact):
        assert result.certificate.certified
        assert_decisions_hold(instance, result.plan)
    assert ours.bound <= exact.certificate.objective
    assert exact.bound * (1 - 1e-6) <= ours.certificate.objective <= exact.certificate.objective * 1.02


@settings(max_examples=40)
@given(decided(), st.sampled_from([0.3, 2]))
def test_at_any_radius_every_solver_honours_the_decisions_and_none_beats_the_bound(instance, radius):
    ours = cjko.solve(instance, radius=radius)
    if ours.plan is not None:
        assert ours.certificate.certified and ours.bound <= ours.certificate.objective
        assert_decisions_hold(instance, ours.plan)
        assert ours.cost_flow.distance <= radius + 1e-9 and ours.chance_flow.distance <= radius + 1e-9
    for solver in ("robust", "oa", "paper"):
        rival = cjko.solve(instance, radius=radius, solver=solver, time_limit=0.1, ga={"generations": 5})
        if rival.plan is not None:
            assert_decisions_hold(instance, rival.plan)
        if rival.plan is not None and rival.certificate.certified:
            assert rival.certificate.objective >= ours.bound


@pytest.mark.parametrize(("number", "radius", "scenarios"), [(2, 0, 1), (3, 0, 1), (2, 0, 10), (3, 2, 10), (5, 1, 10)])
def test_a_fixed_number_of_sites_gives_the_best_of_all_choices(number, radius, scenarios):
    instance = tiny(number, 6, 6, 1, scenarios, capacity=70.0, integer_stock=False)
    every = []
    for chosen in itertools.combinations(range(6), number):
        status = ["open" if site in chosen else "closed" for site in range(6)]
        every.append(cjko.solve(replace(instance, status=status), radius=radius).certificate)
    found = cjko.solve(replace(instance, min_sites=number, max_sites=number), radius=radius)
    assert np.count_nonzero(found.plan.opens) == number
    assert found.certificate.objective == pytest.approx(min(each.objective for each in every if each), rel=1e-4)


def with_two_sizes(instance):
    def doubled(array, factor=1.0):
        return np.concatenate([array, factor * array])

    rows = len(instance.sites)
    return replace(
        instance,
        sites=[*instance.sites] * 2,
        sizes=["small"] * rows + ["large"] * rows,
        status=(),
        opening_cost=doubled(instance.opening_cost, 1.5),
        capacity=doubled(instance.capacity, 2.0),
        storage_cost=doubled(instance.storage_cost),
        transport_cost=doubled(instance.transport_cost),
    )


@pytest.mark.parametrize("changes", [{"max_sites": 3}, {"min_sites": 15}, {"single_source": True, "max_sites": 4}])
def test_the_guided_searches_honour_the_decisions(changes):
    sized = replace(with_two_sizes(TOWNS), **changes)
    for instance, radius in ((sized, 5), (replace(sized, demand=sized.demand[:1]), 0)):
        result = cjko.solve(instance, radius=radius, effort=0.2)
        assert_decisions_hold(instance, result.plan)
        assert result.certificate.certified and result.gap < (0.15 if radius else 0.01)


def test_single_sourcing_finds_a_packing_that_rounding_the_split_plan_misses():
    """The split plan fills the two cheap sites to the brim, and no whole customers fit into them both."""
    lanes = np.array([[1.0, 1, 1], [1, 1, 1], [1, 1, 1]])
    arrays = {"opening_cost": [[10], [10], [15]], "capacity": [[9], [9], [12]], "storage_cost": np.zeros((3, 1))}
    instance = cjko.Instance(**arrays, transport_cost=lanes, demand=[[6, 6, 6]], shortage_penalty=[0, 0, 0])
    assert cjko.solve(instance, radius=0).certificate.objective == pytest.approx(38)
    assert cjko.solve(replace(instance, single_source=True), radius=0).certificate.objective == pytest.approx(43)


def test_a_forecast_is_the_same_as_shares_scaled_by_it():
    plain, factors = replace(worked_instance(), coverage_per="period"), np.array([[1, 2], [0.5, 1.5], [0, 0.7]])
    plan = worked_plan()
    grown = cjko.certify(replace(plain, forecast=factors), plan, 1)
    scaled = cjko.certify(plain, replace(plan, shares=plan.shares * factors), 1)
    assert (grown.objective, grown.worst_case_reliability) == (scaled.objective, scaled.worst_case_reliability)
    assert grown.objective != cjko.certify(plain, plan, 1).objective


def test_the_capacity_that_is_lacking_is_that_of_the_worst_period():
    instance = tiny(periods=3, demand=[[10, 20, 40]], coverage=1, coverage_per="period", forecast=[1, 2, 1.5])
    reason = cjko.solve(replace(instance, capacity=np.full((3, 3), 20.0)), radius=0).reason
    assert "80 units short" in reason and "in period 2" in reason


def test_growth_opens_a_second_site_in_a_later_period():
    instance = tiny(1, 4, 2, 3, 10, coverage_per="period", coverage=1, forecast=[1, 1, 2])
    instance = replace(instance, capacity=np.full((2, 3), 110.0), opening_cost=[[900, 800, 700]] * 2)
    assert sorted(cjko.solve(instance, radius=1).plan.opens) == [1, 3]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"max_sites": 1}, "The plan opens 2 sites, and max_sites is 1."),
        ({"min_sites": 3}, "The plan opens 2 sites, and min_sites is 3."),
        ({"sites": ["A", "A"], "sizes": ["s", "l"]}, 'Site "A" opens in the sizes "s", "l", and may have only one.'),
        ({"single_source": True}, 'Customer "3" is split over 2 sites or periods, and single_source allows one.'),
    ],
)
def test_the_certificate_names_a_broken_decision(changes, words):
    assert cjko.certify(replace(worked_instance(), **changes), worked_plan(), 1).violations == (words,)


SMALL = tiny(periods=1, demand=[[10, 20, 37]], capacity=30.0, coverage=1, reliability=1)


@pytest.mark.parametrize("solver", ["ga", "saa", "robust", "oa"])
@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"max_sites": 2}, "2 sites hold at most 60 units, and 67 are needed"),
        ({"single_source": True}, 'No one site can hold customer "3": it needs 37 units'),
        ({"min_sites": 3, "max_sites": 2}, "min_sites is 3, which is more than max_sites, 2"),
        ({"min_sites": 4}, "only 3 sites may open"),
        ({"max_sites": 1, "status": ["open", "open", ""]}, "2 sites have the status open"),
        ({"max_sites": 2, "transport_cost": np.where(np.eye(3), 1, np.inf)}, "no choice of sites has a usable lane"),
        ({"single_source": True, "max_sites": 2, "demand": [[19, 19, 19]]}, "max_sites=2, single_source=true"),
    ],
)
def test_demands_that_cannot_be_met_together_are_named(solver, changes, words):
    result = cjko.solve(replace(SMALL, **changes), radius=0, solver=solver)
    assert result.plan is None and words in result.reason


@pytest.mark.parametrize("solver", ["paper", "own_solver:spread"])
def test_a_solver_that_cannot_honour_a_decision_says_so_and_gives_no_plan(solver):
    result = cjko.solve(tiny(single_source=True), solver=solver)
    assert result.plan is None and "honour" in result.reason and "single_source" in result.reason


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"forecast": [1, 2]}, "A forecast needs coverage_per=period"),
        ({"forecast": [1, -2], "coverage_per": "period"}, "forecast of customer 1, period 2 is negative"),
        ({"sites": ["A", "A", "B"], "sizes": ["s", "s", ""]}, 'sizes lists "s" more than once for the site "A"'),
        ({"max_sites": 0}, "max_sites is 0"),
    ],
)
def test_a_bad_decision_is_refused(changes, words):
    with pytest.raises(cjko.Error, match=words):
        replace(tiny(), **changes)
