import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import cjko
from cjko.drift.choice import choose_trend
from cjko.drift.folds import looking_ahead
from cjko.drift.promise import history_warnings
from cjko.drift.trend import carried
from cjko.files.plan_json import read_saved_plan
from cjko.model.replay import replay
from cjko.model.usage import cost_parts, headroom
from cjko.result import summary_lines
from drifting import dated, growing, nearest_site
from samples import tiny, worked_instance, worked_plan


@pytest.mark.parametrize(
    ("label", "day"),
    [("2024-03-18", "2024-03-18"), ("2024-03", "2024-03-01"), ("2024-W12", "2024-03-18"), ("2024-Q2", "2024-04-01")],
)
def test_an_instance_knows_its_dates(label, day):
    instance = tiny(scenarios=1)
    assert instance.dates is None
    assert replace(instance, scenarios=[label]).dates[0] == np.datetime64(day)


def test_a_rate_carries_each_scenario_to_the_end_of_the_horizon():
    history = dated(weeks=105)
    factors = carried(history, choose_trend(history, 0.1, 2)).demand / history.demand
    assert factors[-1] == pytest.approx(1.1**2, rel=0.002) and factors[0] == pytest.approx(1.1**4, rel=0.002)


def test_a_decline_is_not_carried_beyond_today():
    history = dated(weeks=105)
    factors = carried(history, choose_trend(history, -0.1, 2)).demand / history.demand
    assert factors[-1] == pytest.approx(1, rel=0.002) and factors[0] == pytest.approx(0.9**2, rel=0.002)


@pytest.mark.parametrize("horizon", [1, 3])
def test_auto_sizes_steady_growth_for_the_last_year_of_the_horizon(horizon):
    history, future = dated(level=growing), dated(weeks=208 + 52 * horizon, level=growing).demand[-52:]
    trend = choose_trend(history, "auto", horizon)
    assert trend.rate == pytest.approx(0.1, abs=0.015)
    assert carried(history, trend).demand.mean() == pytest.approx(future.mean(), rel=0.04)


def test_auto_brings_older_years_up_to_a_step_and_takes_it_for_no_growth():
    history = dated(weeks=260, level=lambda years: 1 + 0.4 * (years > 3))
    trend = choose_trend(history, "auto", 1)
    assert abs(trend.rate) < 0.03 and carried(history, trend).demand[:52].mean() == pytest.approx(140, rel=0.05)


@pytest.mark.parametrize(
    "history",
    [
        dated(),
        dated(weeks=90, level=growing),
        dated(weeks=312, level=lambda years: np.array([1, 3, 1, 1.2, 4, 1])[years.astype(int)]),
        dated(level=growing, forecast=[1.2]),
        dated(level=lambda years: 0.0),
        tiny(),
    ],
    ids=["level", "short", "epidemics", "forecast", "empty", "undated"],
)
def test_auto_leaves_other_histories_as_they_stand(history):
    assert choose_trend(history, "auto", 1) is None


@pytest.mark.parametrize(("trend", "message"), [(0.05, "needs dated demand"), (5, "0.05 for 5%"), ("Auto", '"auto"?')])
def test_a_trend_that_cannot_be_used_is_refused(trend, message):
    with pytest.raises(cjko.Error, match=message):
        cjko.solve(tiny(), trend=trend)


@pytest.mark.parametrize(("weeks", "horizon", "tested"), [(208, 1, 52), (156, 1, 52), (312, 2, 104), (208, 5, 104)])
def test_tests_look_as_far_ahead_as_the_horizon_and_the_history_allow(weeks, horizon, tested):
    folds = looking_ahead(dated(weeks).dates, 4, horizon)
    assert [len(fold.held_out) for fold in folds] == [52] * 4 and folds[-1].held_out[-1] == weeks - 1
    assert all(fold.held_out.max() - fold.fit.max() == tested and len(fold.fit) >= 52 for fold in folds)


def test_a_short_history_and_a_fresh_shift_get_warnings():
    assert history_warnings(dated(level=growing), 2) == []
    assert "covers 4 years, and testing a plan for 3 years" in history_warnings(dated(), 3)[0]
    for weeks in (52, 208):
        (warning,) = history_warnings(dated(weeks, lambda years: 1 + 0.6 * (years > years[-1] - 0.3)), 0.5)
        assert "has just shifted" in warning and "above" in warning


def test_a_saved_plan_keeps_its_factors_whatever_the_order_of_the_customers():
    history = dated(level=growing)
    result = cjko.solve(history, radius=3, trend="auto", solver=nearest_site)
    result.save("plan")
    assert any("a year, so the plan is sized for 2025" in line for line in summary_lines(result))
    backwards = {name: getattr(history, name)[..., ::-1] for name in ("demand", "shortage_penalty")}
    other = replace(
        history, **backwards, customers=history.customers[::-1], transport_cost=history.transport_cost[:, ::-1]
    )
    saved = read_saved_plan(Path("plan"), other)
    certificate = cjko.certify(carried(other, saved.trend), saved.plan, 3)
    assert certificate.certified and certificate.objective == pytest.approx(result.certificate.objective, rel=1e-12)

    document = json.loads(Path("plan/plan.json").read_text())
    Path("plan/plan.json").write_text(json.dumps(document | {"trend": {"rate": 0.1}}))
    with pytest.raises(cjko.Error, match='"trend" is not as cjko wrote it'):
        cjko.read_plan("plan", history)


def test_the_headroom_is_the_rise_at_which_the_target_is_lost():
    history = dated(forecast=[1.3])
    plan = nearest_site(history, radius=5, seed=0, time_limit=None)
    factor = 1 + headroom(history, plan, history.demand)
    assert replay(history, plan, factor * history.demand).reliability >= 0.9
    assert replay(history, plan, 1.0001 * factor * history.demand).reliability < 0.9


def test_the_parts_add_up_to_the_cost():
    instance, plan = worked_instance(), worked_plan()
    parts = cost_parts(instance, plan, certificate := cjko.certify(instance, plan, 1))
    assert parts["opening"] == 80 and parts["stock"] == 25.5
    assert sum(parts.values()) == pytest.approx(certificate.objective)


@pytest.mark.parametrize(("customers", "penalty", "said"), [(20, 9, True), (1, 9, False), (20, 0, False)])
def test_a_penalty_that_changes_nothing_is_pointed_out(customers, penalty, said):
    instance = dated(30, customers=customers, sites=1, shortage_penalty=np.full(customers, penalty))
    lines = summary_lines(cjko.solve(instance, radius=0, solver=nearest_site))
    assert any("shortage_penalty has no effect" in line and "reliability" in line for line in lines) == said


def test_a_customer_who_is_absent_from_test_demand_is_not_passed_over_in_silence():
    Path("later.csv").write_text("date,customer,demand\n2026-01-05,Town 1,90\n2026-01-12,Town 1,95\n")
    with pytest.warns(UserWarning, match="Town 2"):
        result = cjko.solve(dated(20, customers=2), radius=0, solver=nearest_site, test_demand="later.csv")
    assert "Town 2" in result.warnings[0] and "Town 2" in result._repr_html_()
