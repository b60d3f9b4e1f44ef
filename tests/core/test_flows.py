from dataclasses import replace
from itertools import pairwise

import numpy as np
import ot
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cjko
from cjko.flow.worst_cases import chance_flow, cost_flow
from cjko.model.ball import Ball
from cjko.model.replay import replay
from samples import instances_with_plans, tiny, worked_instance, worked_plan

radii = st.sampled_from([0, 0.1, 0.5, 2, 7])


def exact_distance(one, other):
    return np.sqrt(ot.emd2([], [], ((one[:, None] - other[None]) ** 2).sum(axis=2)))


@given(instances_with_plans(), radii)
def test_both_flows_stay_inside_the_ball_at_every_step(pair, radius):
    ball = Ball.of(None, radius, 4)
    for flow in (cost_flow(*pair, ball), chance_flow(*pair, ball)):
        assert len(flow.clouds) == 5 and (flow.clouds[0] == pair[0].demand).all()
        assert all(exact_distance(*step) <= np.sqrt(ball.epsilon) + 1e-9 for step in pairwise(flow.clouds))
        assert exact_distance(flow.clouds[0], flow.last) <= radius + 1e-9


@given(instances_with_plans(), radii)
def test_the_reported_distance_is_the_exact_one(pair, radius):
    flow = cost_flow(*pair, Ball.of(None, radius, 4))
    assert flow.distance == pytest.approx(exact_distance(pair[0].demand, flow.last), abs=1e-7)


@given(instances_with_plans(), radii)
def test_the_cost_flow_ends_at_most_at_the_certified_cost_and_at_it_without_kinks(pair, radius):
    def costs(instance):
        cloud = cost_flow(instance, pair[1], Ball.of(None, radius, 10)).last
        return replay(instance, pair[1], cloud).cost, cjko.certify(instance, pair[1], radius).objective

    reached, certified = costs(pair[0])
    assert reached <= certified * (1 + 1e-9)
    reached, certified = costs(replace(pair[0], shortage_penalty=0 * pair[0].shortage_penalty))
    assert reached == pytest.approx(certified, rel=1e-9)


@given(instances_with_plans(), radii)
def test_the_chance_flow_ends_within_one_scenario_of_the_certified_reliability(pair, radius):
    reached = replay(*pair, chance_flow(*pair, Ball.of(None, radius, 10)).last).reliability
    certified = cjko.certify(*pair, radius).worst_case_reliability
    assert certified - 1e-9 <= reached <= certified + 1 / len(pair[0].demand) + 1e-6


def test_the_cost_flow_finds_the_distant_kinks_that_gradient_steps_miss():
    cloud = cost_flow(worked_instance(), worked_plan(), Ball.of(0.25, None, 10)).last
    assert replay(worked_instance(), worked_plan(), cloud).cost - 105.5 == pytest.approx(54.63563, abs=1e-3)


def bowl(cloud):
    return float(((cloud - [3, -1]) ** 2).sum(axis=1).mean())


def bowl_gradient(cloud):
    return 2 * (cloud - [3, -1]) / len(cloud)


@pytest.mark.parametrize("seed", range(2))
def test_the_published_step_agrees_with_the_closed_form(seed):
    cloud = np.random.default_rng(seed).normal(size=(4, 2))
    closed, published = (
        cjko.descend(cloud, bowl, bowl_gradient, epsilon=0.09, steps=1, method=method)[-1]
        for method in ("closed_form", "cobyla")
    )
    assert exact_distance(cloud, published) <= 0.3 + 1e-9
    assert published == pytest.approx(closed, abs=0.02)


def test_flows_of_any_step_size_end_in_the_same_place():
    cloud = np.random.default_rng(0).normal(size=(10, 2))
    for epsilon in (0.01, 0.1, 1):
        assert bowl(cjko.descend(cloud, bowl, bowl_gradient, epsilon=epsilon, steps=80)[-1]) < 1e-6


def test_a_solve_can_take_the_published_steps():
    instance = tiny(customers=2, scenarios=3, shortage_penalty=[0, 0])
    result = cjko.solve(instance, epsilon=0.1, steps=2, method="cobyla")
    assert exact_distance(instance.demand, result.cost_flow.last) <= result.radius + 1e-9
    reached = replay(instance, result.plan, result.cost_flow.last).cost
    assert reached == pytest.approx(result.certificate.objective, rel=1e-3)
