"""The exact baselines against enumeration of the openings and the given-up scenarios, solved by SciPy."""

import itertools

import numpy as np
import psutil
import pytest
from scipy.optimize import minimize

import cjko
from cjko.formulation import highs
from samples import tiny


def enumerated(instance, scenarios, give_ups, radius):
    best = np.inf
    for sites in ([0], [1], [0, 1]):
        for kept in itertools.combinations(scenarios, len(scenarios) - give_ups):
            best = min(best, instance.opening_cost[sites].sum() + allocated(instance, sites, np.array(kept), radius))
    return best


def allocated(instance, sites, scenarios, radius):
    count = len(sites)

    def cost(x):
        rates = (instance.transport_cost[sites, :, 0] * x[count:].reshape(count, -1)).sum(axis=0)
        stock = instance.storage_cost[sites, 0] @ x[:count]
        return stock + rates @ instance.demand.mean(axis=0) + radius * np.linalg.norm(rates)

    def room(x):
        shares = x[count:].reshape(count, -1)
        return (x[:count] - scenarios @ shares.T - radius * np.sqrt((shares**2).sum(axis=1) + 1e-14)).ravel()

    def coverage(x):
        return x[count:].reshape(count, -1).sum(axis=0) - instance.coverage

    found = minimize(
        cost,
        [*instance.capacity[sites, 0], *[instance.coverage / count] * (3 * count)],
        method="SLSQP",
        bounds=[(0, limit) for limit in instance.capacity[sites, 0]] + [(0, 1)] * (3 * count),
        constraints=[{"type": "ineq", "fun": room}, {"type": "eq", "fun": coverage}],
        options={"ftol": 1e-10, "maxiter": 300},
    )
    return found.fun if room(found.x).min() > -1e-6 and abs(coverage(found.x)).max() < 1e-6 else np.inf


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("solver", "radius"), [("saa", 0), ("robust", 0), ("oa", 2)])
def test_an_exact_baseline_finds_and_proves_the_optimum(solver, radius, seed):
    instance = tiny(seed, 3, 2, 1, 5, 38.0, reliability=0.6, integer_stock=False, shortage_penalty=np.zeros(3))
    scenarios, give_ups = ([instance.demand.max(axis=0)], 0) if solver == "robust" else (instance.demand, 2)
    expected = enumerated(instance, scenarios, give_ups, radius)
    result = cjko.solve(instance, solver=solver, radius=radius)
    optimum = pytest.approx(expected, rel=2e-4 if solver == "oa" else 1e-4)  # oa closes two gaps: HiGHS's and its own.
    assert result.certificate.objective == optimum and result.bound == optimum


def test_a_plan_that_trusts_the_history_is_judged_at_the_radius_like_any_other():
    certificate = cjko.solve(tiny(), solver="saa", radius=3).certificate
    assert not certificate.certified and certificate.worst_case_reliability < 0.8


def test_highs_finds_the_same_in_a_process_of_its_own(monkeypatch):
    here = cjko.solve(tiny(), solver="robust", radius=0)
    monkeypatch.setattr(highs, "LARGE", 0)
    there = cjko.solve(tiny(), solver="robust", radius=0)
    assert (there.plan, there.bound, there.history) == (here.plan, here.bound, here.history)


def test_stopping_a_baseline_ends_its_process_and_still_gives_a_plan():
    before, started = set(psutil.Process().children()), set()

    def stop():
        started.update(set(psutil.Process().children()) - before)
        return bool(started)

    result = cjko.solve(cjko.generate(30, 30, 3), solver="saa", radius=0, time_limit=20, stop=stop)
    assert started and not any(process.is_running() for process in started)
    assert result.certificate.certified


def test_highs_runs_when_its_pool_of_threads_has_another_size(monkeypatch):
    expected = cjko.solve(tiny(), solver="robust", radius=0).plan
    for threads in ("1", "3"):
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        assert cjko.solve(tiny(), solver="robust", radius=0).plan == expected
