import json
import sys
from collections import Counter
from pathlib import Path

import pytest
import yaml

import cjko_sweep
from cjko_sweep.grid.blocks import Block
from cjko_sweep.settings.axes import Interval
from cjko_sweep.store.folder import Store
from cjko_sweep.studies.adaptive.journal import Journal
from cjko_sweep.studies.adaptive.race import Race
from cjko_sweep.studies.tuning.planning import plan_tuning
from running import BARE, TINY, assert_mirrored_once, rows, stored, until

BOWL = ["solver=made_up:bowl", "radius=0", "instance.scenarios=6", "out=out", "tune.space.options.x=interval(0,1)"]


def test_it_finds_the_optimum_within_its_budget_and_confirms_it_on_held_out_problems(ray_address, cjko, uri):
    space = ["tune.space.options.idle=tag(log,interval(1e-3,1))", "instance.customers=range(5,13)", "seed=0,1"]
    status, out, _ = cjko("tune", *BOWL, *space, "tune.budget=120")
    found = json.loads(Path("out/tuning.json").read_text())
    assert status == 0 and abs(found["best_levels"]["options.x"] - 0.7) < 0.15
    assert len(stored()) == len(rows()) == found["solves"] <= 120
    assert Counter(setting["state"] for setting in found["settings"])["dropped"] >= 3
    assert next(iter(found["importance"])) == "options.x" and "Which keys mattered" in out

    confirmed = rows("out/confirmation")
    assert {row["instance"] for row in confirmed} == set(found["held_out"]) and len(found["held_out"]) == 2
    assert {row["instance"] for row in rows()} == set(found["searched"]) and min(row["seed"] for row in confirmed) == 2
    recommended = yaml.safe_load(Path("out/recommended.yaml").read_text())
    assert found["confirmation"]["better"] and recommended == {"solver": "made_up:bowl", **found["best_levels"]}
    assert "Best settings" in Path("out/report.json").read_text() and Path("out/figures/settings_tried.pdf").exists()
    assert_mirrored_once(uri)
    assert "options.x=" in cjko_sweep.compare("out")["best"][0]

    trials = stored()
    again = cjko_sweep.tune([*BOWL, *space, "tune.budget=120", *BARE, "ray.address=127.0.0.1:1"])
    assert again["best_levels"] == found["best_levels"] and stored() == trials


def test_a_small_space_is_tried_once_and_a_setting_without_plans_loses(ray_address):
    space = ["tune.space.options.x=0.7,0.2", "tune.space.options.mode=broken,plain"]
    found = cjko_sweep.tune([*BOWL[:-1], *space, *BARE, "seed=range(4)"])
    assert found["best_levels"] == {"options.mode": "plain", "options.x": 0.7}
    assert len(found["settings"]) == 4 and found["solves"] <= 16


def test_a_larger_budget_carries_on_a_search_whose_failed_trials_run_again(ray_address):
    command = [*BOWL, *BARE, "options.mode=fragile", "seed=range(42)"]
    first = cjko_sweep.tune([*command, "tune.budget=40"])
    assert any(row["status"] == "failed" for row in rows())
    second = cjko_sweep.tune([*command, "tune.budget=55"])
    tried = [[setting["levels"] for setting in found["settings"]] for found in (first, second)]
    assert tried[1][: len(tried[0])] == tried[0] and len(stored()) == second["solves"] == 55


def test_it_tunes_our_own_solver(ray_address):
    found = cjko_sweep.tune([*TINY, *BARE, "tune.space.ga.population=interval(4,9)", "tune.budget=4", "seed=0,1"])
    assert found["best_levels"]["ga.population"] in range(4, 10) and found["solves"] == 4


def test_it_resumes_after_a_kill_within_the_same_budget(ray_address, start, cjko):
    command = ["tune", *BOWL, *BARE, "tune.budget=150", "instance.customers=5,6", "seed=range(3)"]
    driver = start(sys.executable, "-m", "cjko_sweep", *command, RAY_ADDRESS=ray_address)
    until(lambda: len(stored()) >= 20 or driver.poll() is not None)
    driver.stop()
    before = stored()
    assert "of 150 trials done" in cjko("status", "out").out
    assert cjko(*command).status == 0
    assert set(before) <= {row["trial"] for row in rows()} and len(stored()) <= 150


def test_an_interval_is_of_whole_numbers_only_if_it_or_its_key_says_so():
    typed = ["options.x=interval(0,1)", "options.idle=int(interval(1,50))"]
    space = plan_tuning([*BOWL[:-1], *(f"tune.space.{each}" for each in typed)], None).job.run.tune.space
    assert space == {"options.x": Interval(0, 1, False, False), "options.idle": Interval(1, 50, True, False)}


@pytest.mark.filterwarnings("ignore:WilcoxonPruner")
def test_it_has_a_trial_for_every_cpu_before_any_has_ended():
    (setup,) = plan_tuning([*BOWL, *BARE], None).job.grid.setups

    def block_of(settings, step):
        return Block([{**setup, **settings, "seed": step}], {}, {})

    Path("out").mkdir()
    race = Race({"options.x": Interval(0, 1, False, False)}, range(30), block_of, 500, Journal(Store(Path("out")), "a"))
    assert len({race.propose().id for _ in range(200)}) == 200 and len(race.runners) < 30


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("tune.space.ga.mutation_rate=interval(0,2)", "Give a probability"),
        ("tune.space.ga.mutation_rate=interval(1,0)", "Give the lower end first"),
        ("tune.space.ga.mutation_rate=tag(log,interval(0,1))", "must start above 0"),
        ("tune.space.ga.mutation_rate=tag(lg,interval(0.1,1))", "The only tag is log"),
        ("tune.space.ga.mutation_rate=0.5", "nothing to search"),
        ("tune.space.ga.populaton=1,2", 'Did you mean "ga.population"'),
        ("tune.space.reliability=0.5,0.9", "only a setting of one solver can be searched"),
        ("tune.space.options.x=1,2", "has no options.x to tune"),
        ("tune.holdout=0.5", "leaves none of the 1 problem to tune on"),
        ("ga.mutation_rate=interval(0,1)", "search it as tune.space.ga.mutation_rate"),
    ],
)
def test_a_bad_space_is_refused(cjko, setting, message):
    status, _, err = cjko("tune", setting)
    assert status == 2 and message in err
