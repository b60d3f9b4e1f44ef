"""Products and suppliers: the certificate, the flows, the bound and the search."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog, minimize_scalar

import cjko
from benchmarks.regional import regional, with_products, with_suppliers
from chains import random_chain
from cjko.errors import InputError

TOWNS = regional(customers=8, sites=5, weeks=12, room=6, seed=3)
CHAIN = with_suppliers(with_products(TOWNS, 2), 3)


def any_plan(seed):
    """Two sites, two products for each of two customers, two suppliers and two periods, with stock near the loads."""
    rng = np.random.default_rng(seed)
    demand = rng.uniform(5, 20, (8, 4))
    shares = rng.dirichlet([1, 1], (4, 2)).transpose(2, 0, 1)
    supply = rng.dirichlet([1, 1], (2, 2, 2)).transpose(3, 0, 1, 2)
    peaks = np.stack([np.einsum("jit,ni->njt", shares[:, p::2], demand[:, p::2]).max(axis=0) for p in (0, 1)], axis=1)
    stock = np.maximum.accumulate(peaks * rng.uniform(0.95, 1.5, peaks.shape), axis=2)
    instance = cjko.Instance(
        customers=["x", "x", "y", "y"],
        products=["a", "b", "a", "b"],
        demand=demand,
        opening_cost=rng.uniform(10, 20, (2, 2)),
        storage_cost=rng.uniform(1, 2, (2, 2)),
        capacity=np.full((2, 2), 500),
        transport_cost=rng.uniform(0, 3, (2, 4, 2)),
        shortage_penalty=rng.uniform(0, 30, 4),
        inbound_cost=rng.uniform(0, 3, (2, 2, 2, 2)),
        supplier_opening_cost=rng.uniform(10, 20, (2, 2)),
        supplier_capacity=rng.uniform(35, 60, (2, 2)),
        supplier_product_capacity=[[rng.uniform(18, 30), np.inf], [np.inf, np.inf]],
        coverage_per="period",
        coverage=1,
        integer_stock=False,
    )
    return instance, cjko.Plan([1, 1], stock.sum(axis=1), shares, stock, [1, 1], supply)


def limits_of(instance, plan):
    """Each slot of the joint constraint, as its share of each column and its limit, straight from the definition."""
    of_sites, of_suppliers = [], []
    for j, p, t in product(range(2), repeat=3):
        of_sites.append(
            (np.array([plan.shares[j, i, t] * (i % 2 == p) for i in range(4)]), plan.product_stock[j, p, t])
        )
    for k, t in product(range(2), repeat=2):
        sent = np.array([sum(plan.supply[k, j, i % 2, t] * plan.shares[j, i, t] for j in range(2)) for i in range(4)])
        of_suppliers.append((sent, instance.supplier_capacity[k, t]))
        of_suppliers += [(sent * (np.arange(4) % 2 == p), instance.supplier_product_capacity[k, p]) for p in range(2)]
    return of_sites, of_suppliers


def reliability_by_programme(instance, limits, radius):
    """The adversary's linear programme: how much of each scenario to move to its nearest shortage."""
    distances = [
        max(0, min((limit - shares @ scenario) / np.linalg.norm(shares) for shares, limit in limits))
        for scenario in instance.demand
    ]
    count = len(distances)
    return 1 + linprog(-np.ones(count), [np.square(distances)], [count * radius**2], bounds=(0, 1)).fun / count


def cost_of_column(instance, plan, i, demand):
    total = 0.0
    for j, t in product(range(2), repeat=2):
        inbound = sum(instance.inbound_cost[k, j, i % 2, t] * plan.supply[k, j, i % 2, t] for k in range(2))
        served = plan.shares[j, i, t] * demand
        total += (instance.transport_cost[j, i, t] + inbound) * served
        total += instance.shortage_penalty[i] * np.maximum(served - plan.product_stock[j, i % 2, t], 0)
    return total


def cost_by_search(instance, plan, radius):
    """The dual of the worst-case cost, with every scenario's best move found on a fine grid."""
    moves = np.linspace(0, 12 * radius, 6001)
    costs = np.array([cost_of_column(instance, plan, i, instance.demand[:, i, None] + moves) for i in range(4)])

    def dual(price):
        return price * radius**2 + (costs - price * moves**2).max(axis=2).sum(axis=0).mean()

    fixed = instance.opening_cost[:, 0].sum() + instance.supplier_opening_cost[:, 0].sum()
    storage = (instance.storage_cost * np.diff(plan.stock, prepend=0)).sum()
    return fixed + storage + minimize_scalar(dual, bounds=(1e-3, 1e3), options={"xatol": 1e-9}).fun


def test_the_certificate_agrees_with_a_calculation_of_its_own():
    suppliers_matter = 0
    for seed, radius in product(range(10), (0.5, 4)):
        instance, plan = any_plan(seed)
        of_sites, of_suppliers = limits_of(instance, plan)
        certificate = cjko.certify(instance, plan, radius)
        reliability = reliability_by_programme(instance, of_sites + of_suppliers, radius)
        assert certificate.worst_case_reliability == pytest.approx(reliability, abs=1e-7)
        assert certificate.objective == pytest.approx(cost_by_search(instance, plan, radius), rel=1e-6)
        suppliers_matter += reliability < reliability_by_programme(instance, of_sites, radius) - 1e-3
    assert suppliers_matter >= 5


def test_the_flows_reach_what_the_certificate_says():
    tight = replace(CHAIN, shortage_penalty=0 * CHAIN.shortage_penalty, reliability=0.75)
    result = cjko.solve(tight, radius=2, effort=0.2)
    costliest = cjko.certify(replace(tight, demand=result.cost_flow.last), result.plan, 0)
    riskiest = cjko.certify(replace(tight, demand=result.chance_flow.last), result.plan, 0)
    assert max(result.cost_flow.distance, result.chance_flow.distance) <= 2 * (1 + 1e-6)
    assert costliest.objective == pytest.approx(result.certificate.objective)
    assert 0 <= riskiest.worst_case_reliability - result.certificate.worst_case_reliability + 1e-6 <= 1 / 12 + 1e-5


def test_with_certain_demand_the_plan_is_near_the_optimum_and_the_bound_is_under_it():
    compared = 0
    for seed in range(14):
        instance, _ = random_chain(seed, certain=True)
        instance = replace(instance, shortage_penalty=0 * instance.shortage_penalty)
        exact = cjko.solve(instance, radius=0, solver="saa").certificate
        ours = cjko.solve(instance, radius=0, effort=0.3)
        assert (exact is None) == (ours.plan is None), seed
        if exact:
            assert ours.certificate.certified and exact.certified
            assert ours.bound <= exact.objective and ours.certificate.objective <= 1.01 * exact.objective, seed
            compared += 1
    assert compared >= 10


def test_with_a_history_every_mix_of_rules_gets_a_certified_plan_over_its_bound_or_a_reason():
    results = [cjko.solve(instance, radius=radius, effort=0.2) for instance, radius in map(random_chain, range(10))]
    solved = [result for result in results if result.plan is not None]
    assert len(solved) >= 7 and all(result.reason for result in results if result.plan is None)
    for result in solved:
        assert result.certificate.certified and not result.warnings
        assert 0 < result.bound <= result.certificate.objective


def test_products_that_move_in_step_cost_what_one_product_does():
    loose = replace(TOWNS, integer_stock=False)
    whole, split = (cjko.solve(each, radius=0, effort=0.3) for each in (loose, with_products(loose, 3, swing=0)))
    assert split.certificate.objective == pytest.approx(whole.certificate.objective, rel=0.005)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"supplier_product_capacity": [[np.inf, 0]] * 3}, 'No supplier makes "product 2"'),
        ({"inbound_cost": np.full((3, 5), np.inf)}, 'No supplier sends "product 1"'),
        ({"product_capacity": [[np.inf, 1]] * 5}, 'Capacity for "product 2" is'),
        ({"supplier_product_capacity": [[1, np.inf]] * 3}, 'units of "product 1" short'),
    ],
)
def test_a_chain_that_cannot_work_gets_the_cause(changes, cause):
    assert cause in cjko.solve(replace(CHAIN, **changes), radius=1).reason


def test_too_many_products_are_refused_at_once():
    with pytest.raises(InputError, match=r"(?i)51 products.*group"):
        with_products(TOWNS, 51)


@pytest.mark.parametrize("solver", ["paper", "saa", "robust", "oa"])
def test_a_baseline_says_that_it_cannot_feed_sites_under_uncertain_demand(solver):
    assert "cannot honour" in cjko.solve(CHAIN, radius=1, solver=solver).reason
