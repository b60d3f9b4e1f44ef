"""The bound of `ga` against every certified plan that can be found."""

from collections import Counter
from dataclasses import replace
from itertools import count, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cjko
from benchmarks.regional import regional
from cjko.bound.params import BoundParams
from cjko.bound.proof import lower_bound
from cjko.formulation.network import Network
from cjko.model.instance import allowance
from cjko.model.worst_reliability import least_lift
from samples import instances, tiny

RADII = st.sampled_from([0, 1e-4, 0.3, 2, 8])


def bound_of(instance, radius, effort=1):
    network = Network(instance, radius)
    return lower_bound(network, lambda share: False, BoundParams(), effort) * network.money


def small_problem(seed):
    rng = np.random.default_rng(seed)
    periods = int(rng.integers(1, 3))
    per = str(rng.choice(["period", "horizon"]))
    forecast = rng.uniform(0.5, 1.5, (3, periods)) if per == "period" else None
    service = {"reliability": float(rng.choice([0.6, 0.7, 0.8, 0.9])), "coverage": float(rng.choice([0.8, 1]))}
    instance = tiny(seed, periods=periods, scenarios=6, capacity=float(rng.uniform(30, 90)), **service)
    return replace(instance, coverage_per=per, forecast=forecast, shortage_penalty=[0] * 3, integer_stock=False)


def test_the_bound_is_under_the_exact_optimum_at_radius_0():
    """There `saa` solves the very problem. An effort of 10 splits the cases again."""
    ratios = []
    for seed in range(30):
        instance = small_problem(seed)
        exact = cjko.solve(instance, radius=0, solver="saa").certificate
        if exact is not None:
            ratios += [bound_of(instance, 0, effort) / exact.objective for effort in (1, 10)]
    assert len(ratios) >= 50 and max(ratios) <= 1 and np.mean(ratios) > 0.9


def test_the_bound_is_under_the_exact_optimum_with_a_radius():
    ratios = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        radius, reliability = rng.choice([0.2, 1, 3]), rng.choice([0.5, 0.62, 0.75, 0.9])
        free = {"integer_stock": False, "shortage_penalty": [0] * 2, "coverage": 1}
        instance = tiny(seed, 2, 2, 1, 8, 1e4, reliability=reliability, **free)
        optimum = two_by_two_optimum(instance, radius)
        ratios += [bound_of(instance, radius, effort) / optimum for effort in (1, 10)]
    assert max(ratios) <= 1 and np.mean(ratios) > 0.93


def two_by_two_optimum(instance, radius):
    """Over a grid of the two customers' shares and of the two sites' margins, which is all that there is to choose."""
    least, best = np.inf, None
    for first, second, tilt in product(np.linspace(0, 1, 5), np.linspace(0, 1, 5), np.linspace(-6, 6, 13)):
        shares = np.array([[first, second], [1 - first, 1 - second]])
        used = shares.any(axis=1)
        norms, loads = np.linalg.norm(shares, axis=1), instance.demand @ shares.T
        stock = loads.max(axis=0) + norms * [tilt, 0]
        distances = ((stock - loads)[:, used] / norms[used]).min(axis=1)
        stock += norms * (least_lift(distances, allowance(instance), radius) + 1e-9)
        rates = (instance.transport_cost[:, :, 0] * shares).sum(axis=0)
        cost = instance.opening_cost[used].sum() + instance.storage_cost[:, 0] @ stock
        cost += rates @ instance.demand.mean(axis=0) + radius * np.linalg.norm(rates)
        if cost < least and stock.min() >= 0:
            least, best = cost, cjko.Plan(used, stock[:, None], shares[:, :, None])
    certificate = cjko.certify(instance, best, radius)
    assert certificate.certified and certificate.objective == pytest.approx(least)
    return least


def test_more_effort_gives_a_closer_bound():
    instance = cjko.generate(10, 10, 2)
    assert bound_of(instance, 1, effort=10) > 1.005 * bound_of(instance, 1)


def test_the_bound_holds_whenever_time_runs_out():
    instance = small_problem(1)
    network, cost = Network(instance, 1.0), cjko.solve(instance, radius=1).certificate.objective
    for looks in (0, 10, 100, 200, 400, 1000, 3000):
        asked = count()
        bound = lower_bound(network, lambda share: next(asked) >= looks, BoundParams(), 10)  # noqa: B023
        assert 0 < bound * network.money <= cost


def test_a_few_rounds_come_near_the_bound_of_many_on_a_network_of_like_sites():
    """Large networks get few. A case whose first prices ignored its own demand would then end far too low."""
    network = Network(cjko.generate(60, 60, 3, 100), 2.0)
    few, many = (lower_bound(network, lambda share: False, BoundParams(), effort) for effort in (0.1, 1))
    assert few > 0.9 * many


def test_a_stop_that_is_true_only_once_still_gives_a_bound():
    instance = tiny(1, 1, 1, 1, 4, 1e4, demand=[[100], [10], [10], [10]], reliability=0.6, shortage_penalty=[0])
    for moment in range(0, 400, 9):
        asked = count()
        result = cjko.solve(instance, radius=1, effort=0.01, stop=lambda: next(asked) == moment)  # noqa: B023
        assert result.bound is not None and not result.warnings


def test_no_solver_certifies_a_plan_under_the_bound():
    """A case without a plan compares nothing, so those that do are counted."""
    compared = Counter()

    @settings(max_examples=60)
    @given(instances(), RADII, st.sampled_from([0.05, 0.5, 0.75, 0.9, 1.0]))
    def compare(instance, radius, reliability):
        instance = replace(instance, reliability=reliability)
        ours = cjko.solve(instance, radius=radius)
        if ours.plan is None:
            return
        assert 0 <= ours.bound <= ours.certificate.objective
        assert ours.gap == pytest.approx(1 - ours.bound / ours.certificate.objective)
        compared["ga"] += 1
        brief = {"generations": 8, "population": 12}
        for solver in ("paper", "saa", "robust", "oa"):
            rival = cjko.solve(instance, radius=radius, solver=solver, time_limit=0.1, ga=brief).certificate
            if rival is not None and rival.certified:
                assert rival.objective >= ours.bound
                compared["rivals"] += 1
                compared["rivals with a radius"] += radius > 0

    compare()
    assert compared["ga"] >= 35 and compared["rivals"] >= 50 and compared["rivals with a radius"] >= 15, compared


def test_a_bound_above_a_certified_plan_is_reported_and_never_a_gap_of_0(monkeypatch):
    monkeypatch.setattr("cjko.solvers.ga.solver.lower_bound", lambda *given: 1e9)
    with pytest.warns(UserWarning, match="the bound is wrong and is withheld"):
        result = cjko.solve(tiny(), radius=1)
    assert result.certificate.certified and result.bound is None and result.gap is None
    assert "That is a fault in cjko" in result.warnings[0]


@settings(max_examples=100)
@given(st.integers(0, 10**6), st.integers(1, 12), RADII, st.floats(0.01, 0.99))
def test_with_one_site_and_one_customer_the_bound_is_the_optimum(seed, scenarios, radius, reliability):
    """Nothing is relaxed here, so the least fault in the margins shows, in either direction."""
    instance = tiny(seed, 1, 1, 1, scenarios, 1e4, reliability=reliability, integer_stock=False, shortage_penalty=[0])

    def certificate(stock):
        return cjko.certify(instance, cjko.Plan([1], [[stock]], [[[instance.coverage]]]), radius)

    low, high = 0.0, 1e4
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (low, middle) if certificate(middle).certified else (middle, high)
    assert certificate(high).certified
    assert 0.995 * certificate(high).objective <= bound_of(instance, radius) <= certificate(high).objective


def test_the_bound_holds_for_a_plan_that_uses_up_the_certificate_s_tolerance():
    """With a tiny radius, a billionth of a scenario is enough to stop the adversary."""
    instance = tiny(1, 1, 1, 1, 4, 1e4, demand=[[1], [2], [3], [1000]], reliability=0.75, coverage=1)
    certificate = cjko.certify(instance, cjko.Plan([1], [[4]], [[[1.0]]]), 1e-5)
    assert certificate.certified
    assert bound_of(replace(instance, shortage_penalty=[0]), 1e-5) <= certificate.first_stage_cost + (
        instance.transport_cost.item() * (251.5 + 1e-5)
    )


@pytest.mark.parametrize("seed", range(4))
def test_with_one_certain_demand_the_bound_proves_the_optimum(seed):
    towns = regional(customers=40, sites=15, weeks=1, room=3, seed=seed)
    barred = towns.transport_cost > (np.inf, 6)[seed % 2]
    lanes, status = np.where(barred, np.inf, towns.transport_cost), ["open", "closed"] + [""] * 13
    instance = replace(towns, transport_cost=lanes, status=status, integer_stock=False, reliability=1)
    ours, exact = (cjko.solve(instance, radius=0, solver=solver) for solver in ("ga", "saa"))
    assert ours.bound <= exact.certificate.objective
    assert ours.certificate.objective == pytest.approx(exact.certificate.objective, rel=2e-6)
    assert ours.gap < 1e-5


def test_the_bound_is_near_on_a_regional_network():
    assert cjko.solve(regional(100, 30, 52, room=4, seed=0), radius=5, effort=0.2).gap < 0.08


ONE_WAY = [[1, 1], [1, np.inf], [1, np.inf]]


@pytest.mark.parametrize(
    ("storage", "lanes", "demand", "service", "optimum"),
    [
        ([[1]], [[1]], [0], {}, 1),
        ([[1]], [[1]], [5], {"coverage": 1e-10}, 0),
        ([[1e13], [0], [0]], ONE_WAY, [5, 0], {}, 7),
        ([[1e11], [0], [0]], ONE_WAY, [5, 0], {}, 7),
        ([[0.1, 1e15]], [[0]], [10], {}, 1.5),
        ([[0.1, 1e9]], [[0]], [10], {}, 1.5),
    ],
)
def test_the_bound_holds_with_zeros_and_huge_costs(storage, lanes, demand, service, optimum):
    ones = np.ones(np.shape(storage))
    arrays = {
        "storage_cost": storage,
        "transport_cost": lanes,
        "demand": [demand],
        "shortage_penalty": [0] * len(demand),
    }
    instance = cjko.Instance(opening_cost=ones, capacity=10 * ones, **arrays, **service)
    assert 0 <= cjko.solve(instance, radius=0).bound <= optimum
