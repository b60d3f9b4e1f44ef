import itertools
import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cjko
from benchmarks.regional import regional
from cjko.formulation.adjusting import rounding
from cjko.formulation.adjusting.adjust import repair
from cjko.formulation.decoding.decoder import Decoder
from cjko.formulation.network import Network
from cjko.formulation.params import DecodingParams
from cjko.formulation.programme import Programme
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
    monkeypatch.setattr(Programme, "solve", lambda programme, clock: answer(len(programme.cost)))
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


TOWNS = regional(customers=60, sites=40, weeks=30, room=4, seed=0)  # Large enough for the stand-in to guide the search.


def cost(instance, **settings):
    certificate = cjko.solve(instance, **settings).certificate
    assert certificate.certified
    return certificate.objective


def test_the_cost_of_a_regional_network_rises_with_the_radius():
    costs = [cost(TOWNS, radius=radius) for radius in (0, 1, 3, 10)]
    assert costs == sorted(costs)


@pytest.mark.parametrize("change", ["few lanes", "statuses", "heavy penalty", "just enough capacity", "half coverage"])
def test_the_guided_search_keeps_every_constraint(change):
    changes = {
        "few lanes": {"transport_cost": np.where(TOWNS.transport_cost > 4, np.inf, TOWNS.transport_cost)},
        "statuses": {"status": ["open", "closed", "", ""] * 10},
        "heavy penalty": {"shortage_penalty": np.full(60, 500.0)},
        "just enough capacity": {"capacity": np.round(TOWNS.capacity * 0.33)},
        "half coverage": {"coverage": 0.5},
    }
    instance = replace(TOWNS, **changes[change])
    result = cjko.solve(instance, radius=1, effort=0.3)
    assert_constraints_hold(instance, result.plan)
    assert result.certificate.certified and 0 < result.gap < 0.5


def test_the_decoder_never_claims_much_less_than_a_plan_costs():
    """Where one large customer fills a site, its steps can swing, and annealing would pick the lowest swing."""
    instance = regional(customers=150, sites=100, weeks=52, room=3, seed=1)
    result, network = cjko.solve(instance, radius=0, effort=0.1), Network(instance, 0.0)
    decoder = Decoder(network, DecodingParams())
    first = decoder.decode(tuple(result.plan.opens.tolist()))
    annealed = [decoder.improve(first, 40, 1.5e-3, np.random.default_rng(seed), lambda: False) for seed in range(12)]
    claims = [each.cost * network.money / result.certificate.objective for each in annealed]
    assert min(claims) > 0.99 and np.median(claims) < 1.01


@pytest.mark.parametrize("instance", [TOWNS, cjko.generate(12, 12, 2, 20)])
def test_more_effort_gives_a_plan_that_is_no_dearer_and_the_same_on_every_run(instance):
    plain = cjko.solve(instance, radius=1)
    more, again = (cjko.solve(instance, radius=1, effort=2) for _ in range(2))
    assert more.plan == again.plan
    assert more.certificate.objective <= plain.certificate.objective * (1 + 1e-5)
    assert len(more.history) > len(plain.history)


def test_a_start_from_another_radius_leads_a_short_search_to_a_cheaper_plan():
    start = cjko.solve(TOWNS, radius=2.9).plan
    brief = {"radius": 3, "stop": lambda: True}
    assert not cjko.certify(TOWNS, start, 3).certified
    assert cost(TOWNS, start=start, **brief) < cost(TOWNS, **brief)


@pytest.mark.parametrize("instance", [TOWNS, cjko.generate(), replace(TOWNS, demand=TOWNS.demand[:1])])
@pytest.mark.parametrize("questions", [0, 30, 300])
def test_a_solve_that_is_stopped_at_any_point_has_a_certified_plan_and_a_valid_bound(instance, questions):
    radius, asked = float(len(instance.demand) > 1), itertools.count()
    stopped = cjko.solve(instance, radius=radius, stop=lambda: next(asked) >= questions)
    assert stopped.certificate.certified
    assert 0 <= stopped.bound <= cost(instance, radius=radius, effort=0.2)


def test_a_solve_tells_of_each_stage():
    seen = []
    cjko.solve(TOWNS, radius=1, effort=0.1, progress=seen.append)
    stages = list(dict.fromkeys(progress.stage for progress in seen))
    assert stages[-3:] == ["evolving the openings", "refining the best openings", "adjusting stock and shares"]


def test_a_repair_asks_for_no_certificate_of_shares_that_do_not_fit(monkeypatch):
    """With every site open and in use, each certificate is slow, and a dozen would outlast a time limit."""
    network, judged = Network(TOWNS, 1.0), []
    candidate = Decoder(network, DecodingParams()).decode(network.fullest_genes)
    candidate.state.shares[:] = 0.0
    candidate.state.shares[0] = 1.0
    monkeypatch.setattr(rounding, "certify", lambda *given: judged.append(cjko.certify(*given)) or judged[-1])
    repair(network, candidate, rounding.Incumbent(network))
    assert judged and all(certificate.certified for certificate in judged)
