"""What sweeps and tunings conclude, on solvers that are made to fool them."""

import json
from pathlib import Path

import pytest
import yaml

import cjko as api
import made_up
from running import BARE, rows

SMALL = ["radius=0", "instance.scenarios=6", "out=out"]
TWO = ["instance.customers=10,11", *SMALL]


def answer():
    return " ".join(json.loads(Path("out/report.json").read_text())["answer"])


def table_lines(out, solver):
    return [line for line in out.splitlines() if line.startswith("table3") and solver in line]


def advice(name):
    return yaml.safe_load(Path("out", name).read_text())


def test_a_solver_does_not_win_by_failing(ray_address, cjko):
    out = cjko("sweep", *TWO, *BARE, "solver=made_up:steady,made_up:quitter", "seed=range(3)").out
    assert all(line.endswith("cheapest certified on every run") for line in table_lines(out, "steady"))
    assert not any("cheapest" in line for line in table_lines(out, "quitter"))
    assert "made_up:steady ranks first of 2" in out and "rank by their share of certified runs first" in out
    cjko("report", "out")
    assert answer().startswith("made_up:steady ranks first of 2")


def test_equal_costs_tie_in_either_order(ray_address, cjko):
    for order in ("made_up:plain,made_up:twin", "made_up:twin,made_up:plain"):
        out = cjko("sweep", *TWO, *BARE, f"solver={order}").out
        assert [line.endswith("tie for first") for line in table_lines(out, "made_up")] == [True] * 4
        assert "It is a tie for first place between made_up:plain, made_up:twin" in out


def test_means_are_over_certified_runs_and_stand_beside_their_count(ray_address, cjko):
    out = cjko("sweep", *TWO, *BARE, "solver=made_up:mostly", "options.pad=0,30", "seed=range(3)").out
    network = api.generate(10, scenarios=6)
    cost = f"{api.certify(network, made_up.plan(network), 0).objective:,.1f}"
    assert table_lines(out, "pad=0")[0].split()[3:6] == ["2/3", cost, cost]
    cjko("report", "out")
    assert "8 of 12 runs have a certified plan" in answer()


def test_a_solver_that_ignores_the_time_limit_is_named(ray_address, cjko):
    out = cjko("sweep", *SMALL, *BARE, "solver=made_up:plain,made_up:overruns", "time_limit=0.1").out
    assert "made_up:overruns took" in out and "times its time_limit in 1 of 1 run, so the comparison is not at" in out


def test_a_key_that_is_given_twice_gets_a_warning_with_the_comma_form(cjko):
    err = cjko("sweep", "instance=table3_15x15x3", "instance=table3_15x15x5", "--dry-run").err
    assert "only the last counts. For all of them, write instance=table3_15x15x3,table3_15x15x5" in err
    Path("run.yaml").write_text("ga.population: 10\nga: {population: 20}\n")
    assert "ga.population is given 2 times" in cjko("sweep", "--config", "run.yaml", "--dry-run").err
    assert (
        "Warning" not in cjko("sweep", "--config", "run.yaml", "seed=1", "seed=1", "--dry-run").err.partition("\n")[2]
    )


@pytest.mark.parametrize(
    ("typed", "values"),
    [
        ("sort(range(10,0,-3))", "1 4 7 10"),
        ("sort(range(1.3,0,-0.5))", "0.3 0.8 1.3"),
        ("sort(range(1,9,3),reverse=true)", "7 4 1"),
        ("sort(sweep=range(0.1,0.45,0.1),reverse=true)", "0.4 0.3 0.2 0.1"),
        ("float(sort(range(1,9,3)))", "1 4 7"),
        ("sort(3,1,2)", "1 2 3"),
    ],
)
def test_sort_only_reorders(cjko, typed, values):
    lines = cjko("sweep", f"radius={typed}", "--dry-run").out.splitlines()[:-1]
    assert [line.partition("radius=")[2] for line in lines] == values.split()


def test_a_tuning_does_not_reward_failing(ray_address, cjko):
    out = cjko("tune", *TWO, *BARE, "solver=made_up:gives_up", "taguchi.factors.options.k=1,2,3", "seed=range(3)").out
    assert advice("best.yaml") == advice("recommended.yaml") == {"solver": "made_up:gives_up", "options.k": 2}
    assert "3 of 18 runs gave no certified plan" in out and "holds for these problems alone" in out


def test_seeds_that_change_nothing_give_no_p_value(ray_address, cjko):
    grid = ["solver=made_up:seedless", "taguchi.factors.options.k=1,2,3", "instance.customers=10,11,12", "seed=0,1"]
    out = cjko("tune", *SMALL, *BARE, *grid).out
    found = json.loads(Path("out/taguchi.json").read_text())
    assert "The seed changes nothing" in out and "(p " not in out and "So keep the defaults" in out
    assert found["confirmation"]["p"] is None and found["anova"]["options.k"]["p"] is None
    assert advice("recommended.yaml") == {"solver": "made_up:seedless"}


def test_one_bad_combination_leaves_the_others_ranked_and_the_best_row_is_confirmed_too(ray_address, cjko):
    factors = ["taguchi.factors.options.low=1,2,5", "taguchi.factors.options.high=4,6,8"]
    assert cjko("tune", *SMALL, *BARE, "solver=made_up:ordered", *factors, "seed=0,1").status == 0
    found = json.loads(Path("out/taguchi.json").read_text())
    assert found["predicted_levels"] == {"options.low": 1, "options.high": 6} and len(rows()) == 9 * 2
    assert advice("best.yaml") == {"solver": "made_up:ordered", "options.low": 1, "options.high": 4}
    assert len(found["confirmation"]["candidates"]) == 2 and found["confirmation"]["better"]


def test_taguchis_design_can_hold_problems_out(ray_address, cjko):
    cjko("tune", *TWO, *BARE, "solver=made_up:padded", "taguchi.factors.options.pad=0,9", "seed=0", "tune.holdout=0.5")
    searched, confirmed = ({row["instance"] for row in rows(folder)} for folder in ("out", "out/confirmation"))
    assert len(searched) == len(confirmed) == 1 and searched != confirmed
