"""solve, evaluate and init."""

import json
import re
import signal
import sys
from pathlib import Path

import pytest

from cjko import read, read_plan, solve
from running import until
from samples import CUSTOMERS, write_tables


@pytest.fixture
def saved(cjko):
    write_tables("net")
    assert cjko("solve", "data=net", "radius=50", "reliability=0.8", "out=plan").status == 0
    return Path("plan/plan.json")


def test_solve_prints_the_plan_and_says_what_it_read(cjko):
    status, out, err = cjko("solve", f"data={write_tables('net')}", "radius=50")
    assert status == 0 and out.startswith("Certified for net at radius 50.")
    assert all(name in out for name in CUSTOMERS)
    assert "3 sites, 4 customers, 1 period, 20 scenarios. Coverage 1 in each period, reliability 0.9." in err
    assert "Warning" not in err and [path.name for path in Path().iterdir()] == ["net"]


def test_solve_saves_the_plan_that_python_finds(saved):
    instance = read("net", reliability=0.8)
    assert read_plan(saved, instance) == solve(instance, radius=50).plan


@pytest.mark.parametrize(("radius", "verdict"), [(0.1, "is tiny"), (5000, "is huge")])
def test_a_radius_far_from_the_spread_of_demand_gets_a_warning(cjko, radius, verdict):
    assert verdict in cjko("solve", f"data={write_tables('net')}", f"radius={radius}").err


def test_solve_without_a_plan_exits_1_with_the_reason(cjko):
    status, out, _ = cjko("solve", "reliability=1", "out=plan")
    assert status == 1 and "Reliability 1 is impossible" in out and not Path("plan").exists()


def test_solve_warns_of_a_baselines_uncertified_plan(cjko):
    status, _, err = cjko("solve", f"data={write_tables('net')}", "radius=50", "solver=saa")
    assert status == 0 and "solver=saa is not certified" in err


def test_solve_refuses_a_grid(cjko):
    assert cjko("solve", "seed=0,1").status == 2


def test_evaluate_uses_the_plans_own_settings_unless_others_are_given(cjko, saved):
    status, out, _ = cjko("evaluate", f"plan={saved}", "data=net")
    assert status == 0 and "at radius 50" in out and "target of 80.0%" in out
    assert cjko("evaluate", f"plan={saved}", "data=net", "epsilon=900").status == 1
    assert cjko("evaluate", f"plan={saved}", "data=net", "reliability=0.95").status == 1
    Path("mine.yaml").write_text("data: net\nreliability: 0.7\n")
    err = cjko("evaluate", f"plan={saved}", "--config", "mine.yaml").err
    assert "made for reliability=0.8, and is judged by the config's 0.7" in err


def test_evaluate_lists_every_constraint_that_an_edit_breaks(cjko, saved):
    plan = json.loads(saved.read_text())
    next(site for site in plan["sites"] if site["opens"])["stock"] = [9999.5]
    del plan["shares"][0]
    saved.write_text(json.dumps(plan))
    status, out, _ = cjko("evaluate", f"plan={saved}", "data=net")
    assert status == 1
    assert all(words in out for words in ("above its capacity", "not a whole number", "below the coverage"))


def test_evaluate_opens_with_a_verdict_and_sums_the_shortfalls_up_by_site(cjko, saved):
    weeks = [["2025-01-06", 1, 1, 1, 1], ["2025-01-13", 9000, 0, 0, 0], ["2025-01-20", 9000, 0, 0, 0]]
    write_tables(".", {"later": [["date", *CUSTOMERS], *weeks, ["2025-01-27", 1, 1, 1, 1]]})
    out = cjko("evaluate", f"plan={saved}", "data=net", "test_demand=later.csv").out
    serving = max(
        (s for s in json.loads(saved.read_text())["shares"] if s["customer"] == "Pécs"), key=lambda s: s["share"]
    )
    assert out.startswith("It is too early to tell whether the promise of 80% holds: 2 of 4 weeks fell short.")
    (row,) = [line for line in out.splitlines() if line.startswith(serving["site"])]
    assert row.split()[1:4] == ["2", "2025-01-13", "2025-01-20"] and "50.0% fully met" in out


def test_evaluate_names_an_unknown_site(cjko, saved):
    saved.write_text(saved.read_text().replace('"name": "Győr"', '"name": "Gyor"'))
    status, _, err = cjko("evaluate", f"plan={saved}", "data=net")
    assert status == 2 and 'Did you mean "Győr"?' in err


def test_init_writes_a_network_that_solves_and_never_overwrites(cjko):
    assert cjko("init", "my net").status == 0
    status, out, err = cjko("solve", "--config", "my net/config.yaml")
    assert status == 0 and "On 52 test scenarios" in out and "Warning" not in err
    Path("my net/sites.csv").write_text("mine")
    assert cjko("init", "my net").status == 2 and Path("my net/sites.csv").read_text() == "mine"


def test_a_long_solve_can_be_watched_and_ctrl_c_gives_the_best_plan_so_far(start):
    endless = ["ga.generations=1000000000", "ga.stall=null", "out=plan"]
    solving = start(sys.executable, "-m", "cjko_sweep", "solve", *endless)
    until(
        lambda: re.search(
            r"\[\d+ s\] (?!Starting|Compiling)\w.*: (best cost|no certified plan yet)", solving.output()[1]
        )
    )
    solving.send_signal(signal.SIGINT)
    status, out, err = solving.end()
    assert status == 130 and "This is the best plan so far." in err and out.startswith("Certified")
    assert json.loads(Path("plan/plan.json").read_text())["certificate"]["certified"]
