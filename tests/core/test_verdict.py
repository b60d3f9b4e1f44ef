"""The verdict on later demand, on cases that are made to fool it."""

from dataclasses import replace

import numpy as np
import pytest

from cjko.drift.trend import carried, steady_trend
from cjko.drift.verdict import Finding, judge, later_demand, verdict_lines
from drifting import dated, growing, nearest_site

PAST = 208
WHOLE = dated(PAST + 156)


def history_of(whole):
    return replace(whole, demand=whole.demand[:PAST], scenarios=whole.scenarios[:PAST])


HISTORY = history_of(WHOLE)
PLAN = nearest_site(HISTORY, radius=5, seed=0, time_limit=None)
DATES = WHOLE.scenarios[PAST:]


def demand(weeks=104, times=1.0, start=0, end=None):
    values = WHOLE.demand[PAST : PAST + weeks].copy()
    values[start:end] *= times
    return values


def said(values, labels=DATES, history=HISTORY, plan=PLAN, trend=None):
    later = later_demand(history, values, labels[: len(values)])
    return " ".join(verdict_lines(history, trend, plan, later, len(values)))


@pytest.mark.parametrize(
    ("values", "phrases"),
    [
        (demand(), ["of 90% still holds", "no need to plan again"]),
        (demand(times=20, start=100, end=101), ["still holds", "passing swing", "no reason yet"]),
        (demand(2, times=2), ["too early", "2 of 2 weeks", "no reason yet"]),
        (demand(8), ["too early"]),
        (demand(30), ["still holds", "not every season"]),
        (demand(times=1.6, start=60), [f"not held since {DATES[60]}: from then on, 43 of 44 weeks", "Plan again,"]),
        (demand(times=1.6, start=98), [f"not held since {DATES[98]}", "Plan again,"]),
        (demand(times=2, start=102), ["in doubt", "no reason yet"]),
        (demand(times=0.7), ["still holds", "lower than in the history", "may cost less"]),
        (demand(156, times=2, start=5, end=45), ["has held in the last year", "only if"]),
        (demand(40, times=1.25, start=27), ["at risk", "Plan again,"]),
    ],
)
def test_findings(values, phrases):
    text = said(values)
    assert [phrase for phrase in phrases if phrase not in text] == [], text


def test_the_level_is_measured_beside_the_same_season():
    later = later_demand(HISTORY, demand(72, times=1.5, start=60), DATES[:72])
    assert judge(HISTORY, None, PLAN, later).level.change == pytest.approx(0.5, abs=0.04)


def test_the_order_of_the_rows_does_not_matter():
    values = demand(times=1.6, start=60)
    assert said(values[::-1], DATES[:104][::-1]) == said(values)


def test_demand_that_moves_between_customers_is_not_blamed_on_the_level():
    values = demand()
    values[:, 0] = values.sum(axis=1)
    values[:, 1:] = 0
    assert "does not explain" in said(values)


def test_undated_rows_get_no_date():
    text = said(demand(times=1.6, start=60), [str(row) for row in range(104)])
    assert "does not hold" in text and "has no dates" in text and "since" not in text.lower()


@pytest.mark.parametrize("labels", [WHOLE.scenarios, [str(row) for row in range(PAST + 6)]])
def test_the_history_itself_is_no_evidence(labels):
    assert said(HISTORY.demand, labels).startswith("No verdict")
    text = said(np.vstack([HISTORY.demand, demand(6, times=2)]), labels)
    assert "6 of 6" in text and "Plan again," in text and "leaves out 208" in text


def test_a_stress_test_with_the_dates_of_the_history_is_judged():
    assert "Plan again," in said(2 * HISTORY.demand, HISTORY.scenarios)


def test_growth_that_the_plan_assumed_is_no_shift():
    whole = dated(PAST + 52, level=growing)
    history = history_of(whole)
    trend = steady_trend(history.dates, 0.1, 3)
    plan = nearest_site(carried(history, trend), radius=5, seed=0, time_limit=None)
    text = said(whole.demand[PAST:], history=history, plan=plan, trend=trend)
    assert "lower than was assumed" in text and "no need to plan again" in text


def test_with_a_forecast_each_period_is_also_given_the_demand_as_it_is():
    by_period = {name: np.repeat(getattr(HISTORY, name), 2, axis=-1) for name in ("opening_cost", "storage_cost")}
    by_period |= {name: np.repeat(getattr(HISTORY, name), 2, axis=-1) for name in ("capacity", "transport_cost")}
    history = replace(HISTORY, forecast=np.array([1.0, 3.0]), **by_period)
    plan = nearest_site(history, radius=5, seed=0, time_limit=None)
    text = said(demand(times=2), history=history, plan=plan)
    assert "104 of 104 weeks" in text and "0% in period 1, 100% in period 2" in text


def test_a_peak_season_may_use_up_the_allowance():
    whole = dated(PAST + 52, level=lambda years: np.where(years % 1 > 0.92, 3.0, 1.0))
    history = history_of(whole)
    plan = nearest_site(history, radius=0, seed=0, time_limit=None)
    verdict = judge(history, None, plan, later_demand(history, whole.demand[PAST:], DATES[:52]))
    assert verdict.short[-3:].all() and verdict.finding not in (Finding.BROKEN, Finding.AT_RISK)


def test_runs_in_the_history_do_not_excuse_a_year_with_a_quarter_short():
    whole = dated(PAST + 52, level=lambda years: np.where(years % 1 > 0.9, 3.0, 1.0))
    history = history_of(whole)
    plan = nearest_site(history, radius=0, seed=0, time_limit=None)
    values = 0.5 * history.demand[:52]
    values[:48:4] *= 20
    assert "has not held" in said(values, history=history, plan=plan)


def test_a_plan_that_just_keeps_its_promise_is_seldom_called_broken():
    rng = np.random.default_rng(0)
    history = replace(HISTORY, demand=rng.lognormal(4, 0.1, HISTORY.demand.shape))
    plan = nearest_site(history, radius=0, seed=0, time_limit=None)
    alarms = 0
    for _ in range(200):
        values = np.where(rng.random((104, 1)) < 0.1, 70.0, 50.0) * np.ones(6)
        alarms += judge(history, None, plan, later_demand(history, values, DATES[:104])).stretch.is_proof
    assert 0 < alarms <= 10
