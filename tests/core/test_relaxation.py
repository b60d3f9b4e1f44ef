"""The parts of the relaxation, each against SciPy or enumeration."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

from cjko.bound.covering import cheapest_cover
from cjko.bound.site_problem import best_opening, no_offers
from cjko.bound.stand_in import StandIn
from cjko.bound.transport import Transport, transport_cost
from cjko.formulation.network import BARRED, INFEASIBLE, NO_CUTOFF
from cjko.model.openings import Limits

GENERATORS = st.integers(0, 10**6).map(np.random.default_rng)


@settings(max_examples=150)
@given(GENERATORS, st.integers(1, 7), st.integers(1, 15))
def test_the_transportation_problem_is_solved_from_any_prices(rng, sites, customers):
    """Small whole numbers make ties, which are the hard case."""
    cost = np.where(rng.random((sites, customers)) < 0.15, BARRED, rng.integers(0, 6, (sites, customers)))
    demand = rng.integers(1, 6, customers).astype(float)
    limit = rng.integers(0, 3 * demand.sum() // sites + 2, sites).astype(float)
    expected = linprog(
        np.where(cost < BARRED, cost, 0).ravel(),
        np.kron(np.eye(sites), np.ones(customers)),
        limit,
        np.tile(np.eye(customers), sites),
        demand,
        [(0, None if lane < BARRED else 0) for lane in cost.ravel()],
    )
    problem, shares, loads = Transport(limit, np.zeros(sites), cost, demand), np.zeros(cost.shape), np.zeros(sites)
    prices = rng.uniform(0, 4, sites) * rng.integers(0, 2, sites)
    found = transport_cost(problem, np.arange(sites), prices.copy(), NO_CUTOFF, loads, shares)
    if not expected.success:
        assert found >= INFEASIBLE
        return
    assert found == pytest.approx(expected.fun, abs=1e-6)
    assert shares.sum(axis=0) == pytest.approx(1) and (shares @ demand <= limit + 1e-6).all()
    assert (cost * shares).sum(axis=0) @ demand == pytest.approx(expected.fun, abs=1e-6)
    assert loads == pytest.approx(shares @ demand, abs=1e-6)
    floor = transport_cost(problem, np.arange(sites), prices, expected.fun - 2, loads, np.zeros((0, 0)))
    assert expected.fun - 2 < floor <= expected.fun + 1e-6


@settings(max_examples=150)
@given(GENERATORS, st.integers(1, 4), st.integers(1, 8))
def test_a_site_finds_its_best_period_stock_and_customers(rng, periods, customers):
    cost, load = rng.uniform(0, 5, (2, 1, periods, customers))
    load *= rng.random(load.shape) < 0.9
    limit, storage = np.sort(rng.uniform(0, 12, (1, periods))), rng.uniform(0, 2, (1, periods))
    price, opening = -np.diff(storage, append=0.0), rng.uniform(0, 5, (1, periods))
    problem = StandIn(
        opening,
        0.0,
        limit,
        price,
        cost,
        load,
        np.arange(periods),
        limit[:, -1].copy(),
        0.0,
        np.ones(customers),
        Limits(np.zeros(1, int), np.zeros(1, bool), 0, 1, False),
        np.zeros((0, 0, 0)),
        1.0,
    )
    offers = no_offers(1, periods, customers)
    for prices in rng.uniform(0, 8, (2, periods, customers)):  # The second time, from the first's shortlist.
        costs = [opening[0, first] + running_cost(problem, prices, first) for first in range(periods)]
        earliest, latest = np.sort(rng.integers(periods, size=2)).tolist()
        least, first = best_opening(problem, prices, offers, 0, earliest, latest)
        assert least == pytest.approx(min(costs[earliest : latest + 1]), abs=1e-7)
        assert earliest <= first <= latest and costs[first] == pytest.approx(least, abs=1e-7)


def running_cost(problem, prices, first):
    load, count = problem.load[0, first:], len(prices) - first
    holding = np.hstack([-np.eye(count), np.kron(np.eye(count), np.ones(load.shape[1])) * load.ravel()])
    rising = np.hstack([(np.eye(count) - np.eye(count, k=1))[:-1], np.zeros((count - 1, load.size))])
    cost = np.append(problem.price[0, first:], problem.cost[0, first:] - prices[first:])
    bounds = [(0, limit) for limit in problem.limit[0, first:]] + [(0, 1)] * load.size
    return linprog(cost, np.vstack([holding, rising]), np.zeros(2 * count - 1), bounds=bounds).fun


@settings(max_examples=100)
@given(GENERATORS, st.integers(1, 9))
def test_the_cheapest_cover_is_the_cheapest_of_all(rng, sites):
    costs, sizes = rng.uniform(0, 5, (2, sites))
    need, chosen = rng.random() * sizes.sum(), np.zeros(sites, dtype=bool)
    covers = [np.array(some) for some in itertools.product([0, 1], repeat=sites) if sizes @ some >= need]
    least, relaxed, _ = cheapest_cover(costs, sizes, np.ones(sites, dtype=bool), need, chosen)
    assert least == pytest.approx(min(costs @ cover for cover in covers)) == costs @ chosen
    assert sizes @ chosen >= need and relaxed <= least + 1e-12
