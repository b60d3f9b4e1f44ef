import json
from dataclasses import replace
from pathlib import Path

import pytest

import cjko_sweep
from cjko.model.replay import replay
from cjko_sweep.studies.calibrate.calibration import plan_calibration
from cjko_sweep.studies.calibrate.margin import with_margin
from drifting import dated, growing, nearest_site
from running import BARE


def test_a_calibrated_plan_keeps_its_promise_under_growth_and_evaluate_certifies_the_same(ray_address, cjko):
    whole = dated(208 + 104, growing)
    history = replace(whole, demand=whole.demand[:208], scenarios=whole.scenarios[:208])
    how = {"instance": history, "solvers": {"nearest": nearest_site}}
    found, plan = cjko_sweep.calibrate([*BARE, "horizon=2", "out=out"], **how)
    without_trend = nearest_site(history, radius=found["radius"], seed=0, time_limit=None)
    assert replay(whole, plan, whole.demand[208:]).reliability >= 0.9
    assert replay(whole, without_trend, whole.demand[208:]).reliability < 0.7
    assert "sized for 2026" in found["assumed"][0] and found["warnings"] == []
    assert "Planned at 4 earlier dates" in found["trust"][0] and "last year of the following 2" in found["trust"][0]
    assert f"demand is {int(100 * found['headroom'])}% higher" in found["trust"][1]

    history.save("net.json")
    cost = json.loads(Path("out/plan.json").read_text())["certificate"]["objective"]
    status, out, _ = cjko("evaluate", "plan=out", "data=net.json")
    assert status == 0 and f"{cost:,.1f}" in out and found["assumed"][0] in out
    assert f"{cost:,.1f}" not in cjko("evaluate", "plan=out", "data=net.json", "trend=none").out
    assert cjko("evaluate", "plan=out", "data=net.json", "horizon=6").status == 1

    cjko_sweep.calibrate([*BARE, "horizon=2", "out=out"], **how)
    assert Path("out/plan.xlsx").exists() and Path("out/plan.geojson").exists()
    assert not list(Path("out").glob("previous_*"))


def test_without_a_trend_the_trials_are_those_of_any_sweep():
    dated().save("level.json"), dated(level=growing).save("growing.json")

    def whole(*overrides):
        return [trial.id for trial in plan_calibration(overrides, None).job.grid if not trial["fold"]]

    assert whole("data=level.json", "horizon=2") == whole("data=level.json", "trend=none")
    assert set(whole("data=growing.json")).isdisjoint(whole("data=growing.json", "trend=none"))
    folds = plan_calibration(["data=growing.json", "trend=none"], None).folds
    assert [len(fold.held_out) for fold in folds] == [26] * 4


def test_a_rate_for_undated_demand_is_refused_before_anything_runs(cjko):
    status, _, err = cjko("sweep", "trend=none,0.05")
    assert status == 2 and "trend=0.05 needs dated demand" in err


@pytest.mark.parametrize(
    ("met", "costs", "chosen"),
    [
        ([0.8, 0.91, 0.97, 1], [90, 100, 105, 108], (2, "smallest")),
        ([0.97, 1, 1, 1], [100, 101, 101.9, 104], (2, "least_margin")),
        ([0.9, 0.92, 0.92, 1], [100, 104, 108, 170], (1, "most_margin")),
        ([0.8, 0.9, 0.93, 0.93], [90, 100, 130, 170], (2, "most_reliable")),
        ([0.7, 0.8, 0.85, 0.85], [90, 100, 130, 170], (2, "nearest")),
        ([0.7, 0.8, 0.85, 0.95], [90, 100, 130, None], None),
    ],
)
def test_the_margin_is_weighed_against_its_cost(met, costs, chosen):
    curve = [
        {"radius": radius, "held_out_reliability": share, "mean_cost": cost, "meets_target": share > 0.95}
        for radius, (share, cost) in enumerate(zip(met, costs, strict=True))
    ]
    found = with_margin(curve, 0.9)
    assert (found and (found[0]["radius"], found[1])) == chosen
