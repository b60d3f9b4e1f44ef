import json
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binomtest

import cjko_sweep
from cjko import certify, read, solve
from cjko_sweep.studies.calibrate.calibration import plan_calibration
from cjko_sweep.studies.calibrate.choice import lower_bound
from cjko_sweep.studies.calibrate.folds import radii_for, split
from running import BARE
from samples import clean_tables, tiny, write_tables


@pytest.mark.parametrize("met", [0, 37, 40])
def test_the_lower_bound_is_wilsons(met):
    expected = binomtest(met, 40, alternative="greater").proportion_ci(0.9, "wilson").low
    assert lower_bound(met, 40, 0.9) == pytest.approx(expected, abs=1e-12)


def test_dated_history_is_tested_only_on_what_came_later():
    folds = split(read(write_tables("net")), 4, np.random.default_rng(0))
    assert all(fold.fit.max() < fold.held_out.min() for fold in folds)
    assert np.concatenate([fold.held_out for fold in folds]).tolist() == list(range(10, 20))


@pytest.mark.parametrize(("weeks", "held_out"), [(80, 40), (104, 52), (130, 52), (156, 104), (215, 104), (260, 156)])
def test_whole_years_are_held_out_where_there_are_two(weeks, held_out):
    folds = split(read(write_tables("net", clean_tables(weeks))), 4, np.random.default_rng(0))
    assert np.concatenate([fold.held_out for fold in folds]).tolist() == list(range(weeks - held_out, weeks))


def test_undated_history_is_shuffled_into_folds():
    folds = split(tiny(scenarios=20), 4, np.random.default_rng(0))
    assert all(sorted([*fold.fit, *fold.held_out]) == list(range(20)) for fold in folds)
    held_out = np.concatenate([fold.held_out for fold in folds]).tolist()
    assert held_out != sorted(held_out) == list(range(20))


def test_the_radii_scale_with_the_data():
    assert radii_for(tiny(demand=tiny().demand * 1e6)) == pytest.approx([1e6 * radius for radius in radii_for(tiny())])


def test_the_test_demand_plays_no_part_in_the_folds():
    write_tables("net"), write_tables("later", clean_tables(9))

    def folds(*overrides):
        return [t.id for t in plan_calibration(["data=net", *overrides], None).job.grid if t["fold"]]

    assert folds("test_demand=later/demand.csv") == folds() != []


def test_calibrate_takes_the_smallest_radius_that_meets_the_target(ray_address, cjko):
    write_tables("net", clean_tables(60))
    command = ["calibrate", "data=net", "tracking.enabled=false", "radius=0,40,200,300", "calibrate.folds=2"]
    status, out, _ = cjko(*command)
    found = json.loads(Path("results/net/calibration.json").read_text())
    meeting = [point["radius"] for point in found["curve"] if point["lower_bound"] >= 0.9]
    assert status == 0 and found["radius"] == meeting[0] > 0 and found["epsilon"] == (found["radius"] / 10) ** 2
    assert "step in cost" in out and f"Use radius={found['radius']:g}" in Path("results/net/report.html").read_text()
    assert f"at radius {found['radius']:g}." in cjko("evaluate", "plan=results/net/plan.json", "data=net").out

    status, out, err = cjko(*command, *BARE, "calibrate.confidence=0.999")
    assert status == 1 and "No radius meets the target" in out and "too few" in out
    assert err.index("30 held-out scenarios are too few") < err.index("to run")
    assert not Path("results/net/plan.json").exists() and Path("results/net/previous_plan.json").exists()


def test_too_short_a_history_is_refused(cjko):
    status, _, err = cjko("calibrate", f"data={write_tables('net', clean_tables(5))}")
    assert status == 2 and "needs 8 scenarios or more" in err


def test_calibrate_takes_an_instance_from_memory(ray_address):
    instance = read(write_tables("net", clean_tables(60)))
    found, plan = cjko_sweep.calibrate([*BARE, "radius=0,300", "calibrate.folds=1"], instance=instance)
    assert found == json.loads(Path("results/net/calibration.json").read_text())
    assert found["radius"] == 300 and certify(instance, plan, 300).certified


def test_a_start_plays_no_part_in_the_folds():
    solve(read(write_tables("net")), radius=300).save("plan")
    trials = list(plan_calibration(["data=net", "start=plan"], None).job.grid)
    assert all((trial["start_plan"] is None) == (trial["fold"] is not None) for trial in trials)
