"""The service level and the closing cost of existing sites, in the search and in the bound."""

from dataclasses import replace

import numpy as np
import pytest

import cjko
from benchmarks.regional import built_out, regional


def near_share(instance, plan):
    units = plan.shares * instance.demand.mean(axis=0)[:, None]
    return (
        (units * (instance.distances <= instance.service_km)[:, :, None]).sum(axis=(0, 1)) / units.sum(axis=(0, 1))
    ).min()


def with_level(network, share=0.9):
    """Dear sites, so that the level binds, and a distance that every customer can be reached within."""
    reach = 1.01 * network.distances.min(axis=0).max()
    return replace(network, opening_cost=20 * network.opening_cost, service_km=reach, service_share=share)


@pytest.mark.parametrize(
    "rules", [{}, {"single_source": True}, {"status": ["existing"] * 8, "closing_cost": [9e3] * 8}]
)
@pytest.mark.parametrize("periods", [1, 2])
def test_with_certain_demand_the_plan_is_near_the_optimum_and_the_bound_is_under_it(periods, rules):
    network = replace(with_level(regional(14, 8, 1, 12, seed=2)), reliability=1, integer_stock=False, **rules)
    network = network if periods == 1 else built_out(network, periods, growth=0)
    ours, exact = (cjko.solve(network, radius=0, solver=solver) for solver in ("ga", "saa"))
    free = cjko.solve(replace(network, service_km=None, service_share=None), radius=0)
    assert ours.certificate.certified and near_share(network, ours.plan) >= 0.9 - 1e-8
    assert (
        ours.bound <= exact.certificate.objective and ours.certificate.objective <= 1.003 * exact.certificate.objective
    )
    assert free.certificate.objective < 0.999 * exact.certificate.objective


def test_the_guided_search_keeps_the_level_with_a_history_and_a_radius():
    network = with_level(regional(80, 25, 20, 12, seed=1), 0.95)
    result = cjko.solve(network, radius=3, effort=0.3)
    assert result.certificate.certified and near_share(network, result.plan) >= 0.95 - 1e-8
    assert 0 < result.bound <= result.certificate.objective


def test_a_level_out_of_reach_names_the_customers_that_are_too_far():
    network = regional(6, 3, 5, 6, seed=0)
    distances = np.full((3, 6), 10.0)
    distances[:, 4] = 500
    reason = cjko.solve(replace(network, distances=distances, service_km=50, service_share=1), radius=0).reason
    assert f'"{network.customers[4]}"' in reason and f'"{network.customers[3]}"' not in reason


@pytest.mark.parametrize(("closing_cost", "opens", "cost"), [(5, [0, 1], 15), (95, [1, 0], 100)])
@pytest.mark.parametrize("solver", ["ga", "saa"])
def test_an_existing_site_stays_if_closing_it_costs_more_than_it_saves(solver, closing_cost, opens, cost):
    free = {"storage_cost": [[0], [0]], "transport_cost": [[0], [0]], "shortage_penalty": [0]}
    existing = {"status": ["existing", ""], "closing_cost": [closing_cost, 0]}
    network = cjko.Instance(opening_cost=[[100], [10]], capacity=[[9], [9]], demand=[[5]], **free, **existing)
    result = cjko.solve(network, radius=0, solver=solver)
    assert result.plan.opens.tolist() == opens and result.certificate.objective == pytest.approx(cost)


def test_at_a_level_of_100_percent_not_even_a_trace_may_travel_far():
    free = {"storage_cost": [[0], [0]], "transport_cost": np.zeros((2, 2)), "shortage_penalty": [0, 0], "coverage": 1}
    level = {"distances": [[1, 99], [99, 1]], "service_km": 50, "service_share": 1}
    network = cjko.Instance(opening_cost=[[1], [1e3]], capacity=[[2e6]] * 2, demand=[[1e6, 1e-4]], **free, **level)
    alone = cjko.Plan([1, 0], [[2e6], [0]], [[[1], [1]], [[0], [0]]])
    assert not cjko.certify(network, alone, 0).certified


def test_a_program_that_replaces_the_sites_need_not_know_of_distances():
    free = {"storage_cost": [[0]], "transport_cost": [[1]], "shortage_penalty": [0], "demand": [[1]]}
    network = cjko.Instance(opening_cost=[[1]], capacity=[[9]], distances=[[5]], **free)
    two = {name: [[1], [2]] for name in ("opening_cost", "capacity", "storage_cost", "transport_cost")}
    two |= {"sites": ["a", "b"], "status": ()}
    assert replace(network, **two).distances is None
    for own in ({"distances": [[5]]}, {"service_km": 9, "service_share": 1}):
        with pytest.raises(cjko.Error, match="distances has the shape"):
            replace(network, **two, **own)
