"""The contract that every solver keeps: the five that are built in, and one of a user's own."""

import random
from dataclasses import replace

import numpy as np
import pytest

import cjko
from cjko.settings.declarations import SOLVERS
from samples import assert_constraints_hold, tiny

OWN = "own_solver:spread"
pytestmark = pytest.mark.parametrize("solver", [*SOLVERS, OWN])

CAPACITY, DEMAND = tiny().capacity, tiny().demand
HARD_CASES = {
    "one site": tiny(sites=1, capacity=200.0),
    "one customer": tiny(customers=1),
    "one scenario": tiny(scenarios=1),
    "one of everything": tiny(customers=1, sites=1, periods=1, scenarios=1),
    "a customer without demand": tiny(demand=DEMAND * [1, 0, 1]),
    "no demand at all": tiny(demand=DEMAND * 0),
    "identical scenarios": tiny(demand=np.tile(DEMAND[0], (6, 1))),
    "zero costs": tiny(
        opening_cost=0 * CAPACITY,
        storage_cost=0 * CAPACITY,
        transport_cost=np.zeros((3, 3)),
        shortage_penalty=np.zeros(3),
    ),
    "an allowance below one": tiny(reliability=0.95),
    "an allowance that is not whole": tiny(reliability=0.7),
    "a huge penalty": tiny(shortage_penalty=np.full(3, 1e6)),
    "unlimited capacity": tiny(capacity=1e15),
    "falling capacity": replace(tiny(), capacity=CAPACITY[:, ::-1]),
    "forced sites": tiny(status=["open", "closed", ""]),
    "missing lanes": tiny(transport_cost=np.where(np.eye(3), np.inf, 1.5)),
    "coverage in each period": tiny(coverage_per="period"),
    "fractional stock": tiny(integer_stock=False),
}


def solve(instance, solver, **settings):
    brief = {"generations": 8, "population": 12} if solver == "paper" else None
    return cjko.solve(instance, solver=solver, ga=brief, **settings)


@pytest.mark.parametrize("radius", [0, 1])
@pytest.mark.parametrize("case", HARD_CASES)
def test_a_plan_keeps_the_constraints_and_carries_its_exact_certificate(solver, case, radius):
    instance = HARD_CASES[case]
    result = solve(instance, solver, radius=radius, time_limit=0.5 if solver == "oa" else None)
    assert_constraints_hold(instance, result.plan)
    assert result.certificate == cjko.certify(instance, result.plan, radius)
    assert result.cost_flow.distance <= radius + 1e-9 and result.chance_flow.distance <= radius + 1e-9
    assert result.gap is None or solver == "ga"
    assert result.history[-1] == result.certificate.objective
    times = [step.seconds for step in result.steps]
    assert times == sorted(times) and 0 < times[0] <= times[-1] <= result.seconds
    assert result.steps[-1] == (result.certificate.objective, times[-1], result.certificate.certified)
    assert result.certificate.certified or (solver not in ("ga", "paper", OWN) and radius > 0)
    assert (result.bound is None) == (solver in ("paper", OWN))
    assert (result.bound or 0) <= result.certificate.objective + 1e-6


def test_the_same_seed_gives_the_same_plan_and_leaves_the_global_generators_alone(solver):
    before = random.getstate(), np.random.get_state()[1].tobytes()
    assert solve(tiny(), solver, seed=3).plan == solve(tiny(), solver, seed=3).plan
    assert (random.getstate(), np.random.get_state()[1].tobytes()) == before


def test_a_time_limit_returns_the_best_plan_so_far(solver):
    instance = cjko.generate(20, 20, 3)
    result = cjko.solve(instance, solver=solver, time_limit=0.2, ga={"generations": 10**9, "stall": None})
    assert_constraints_hold(instance, result.plan)
    assert result.certificate.certified or solver != "ga"


def test_too_little_capacity_gives_a_reason(solver):
    result = solve(tiny(capacity=1.0), solver)
    assert result.plan is None and result.certificate is None
    assert ("found no plan" if solver == OWN else "units short") in result.reason


def test_a_customer_without_a_lane_gives_a_reason(solver):
    result = solve(replace(tiny(transport_cost=[[1, np.inf, 1]] * 3), customers=["a", "Lost", "c"]), solver)
    assert result.plan is None
    assert ("found no plan" if solver == OWN else 'Customer "Lost" has no usable lane') in result.reason


def test_capacity_that_only_just_suffices_is_used_to_the_last_unit(solver):
    instance = tiny(periods=1, demand=[[10, 20, 30]], capacity=20.0, coverage=1, reliability=1)
    result = solve(instance, solver, radius=0)
    assert result.certificate.certified
    assert (result.plan.stock == 20).all()


def test_the_result_is_never_dearer_than_a_certified_start(solver):
    start = cjko.solve(tiny(), radius=1)
    result = solve(tiny(), solver, radius=1, start=start.plan, time_limit=0.5 if solver == "oa" else None)
    assert result.certificate.certified and result.certificate.objective <= start.certificate.objective
