import re
import shutil
from pathlib import Path

from cjko_sweep.store.outcome import Outcome
from cjko_sweep.store.table import Row, Study
from cjko_sweep.studies.summary import about_bounds, groups, summary_table
from cjko_sweep.studies.sweep import plan_sweep
from running import BARE, TINY, rows
from samples import clean_tables, write_tables


def figures(folder="out"):
    pictures = {path.stem for path in Path(folder).glob("figures/*.png")}
    assert pictures == {path.stem for path in Path(folder).glob("figures/*.pdf")}
    return pictures


def test_it_shows_what_the_axes_support_and_users_text_stays_text(ray_address, cjko):
    hostile = {"Győr": "<script>alert(1)</script>", "007": "$x_1$", "NA": r"$\frac$"}
    tables = {n: [[hostile.get(c, c) for c in row] for row in table] for n, table in clean_tables().items()}
    tables["sites"] = [[*row, "open" if number else "status"] for number, row in enumerate(tables["sites"])]
    write_tables("<b>net", tables)
    grid = ["data=<b>net", "test_demand=<b>net/demand.csv", "radius=0,60", "seed=0,1", "solver=ga,saa"]
    cjko("sweep", *BARE, "out=out", *grid)
    status, out, _ = cjko("report", "out")
    assert status == 0 and "is the cheapest that met the target of 90.0% out of sample" in out
    assert figures() == {
        *("objective", "wasserstein_distance", "test_cost", "test_reliability"),  # No boxes: the seeds agree.
        *("convergence", "frontier", "comparison_profile", "comparison_time", "plan_1_stock", "plan_1_map"),
    }
    page = Path("out/report.html").read_text()
    assert "the stock is rounded up" in page
    assert page.count("<script") == 1 and "<b>net" not in page and "&lt;script&gt;" in page and "$x_1$" in page
    assert set(re.findall(r'(?:src|href)="(data:|#|.*?")', page)) == {"data:"}

    Path("out/figures/mine.txt").touch()
    cjko("sweep", "tracking.enabled=false", "out=out", *grid[:1], "radius=0")
    assert figures() == {"convergence", "plan_1_stock", "plan_1_map"} and Path("out/figures/mine.txt").exists()


def test_a_frontier_is_drawn_only_where_the_reliability_varies(ray_address, cjko):
    command = ["sweep", "tracking.enabled=false", f"data={write_tables('net')}", "out=out"]
    cjko(*command, "radius=20,30")
    assert "objective" in figures() and "frontier" not in figures()
    cjko(*command, "radius=30", "reliability=0.7,0.9")
    assert "frontier" in figures()


def test_runs_that_differ_get_boxes_and_one_epsilon_gets_no_trend(ray_address, cjko):
    cjko("sweep", *TINY, "tracking.enabled=false", "out=out", "instance.seed=0,1")
    assert "objective_boxes" in figures() and not {"objective", "frontier"} & figures()


def test_a_cheap_plan_that_misses_the_reliability_does_not_win(ray_address, cjko):
    lines = cjko("sweep", *TINY, *BARE, "instance.periods=2,3", "solver=saa,ga").out.splitlines()
    assert " saa " in lines[2] and lines[2].endswith("not certified") and lines[3].endswith("cheapest certified")
    saa, ga = rows()[:2]
    assert saa["objective"] < ga["objective"] and not saa["certified"]
    out = cjko("report", "out").out
    assert "ga ranks first of 2" in out and "Cheaper plans from saa are not certified" in out


def test_failed_and_unfinished_trials_are_never_left_out(sweep, scripted, cjko):
    scripted.order([0], "raise")
    sweep(*BARE, "seed=range(3)", "epsilon=0")
    failed, _, unfinished = rows()
    shutil.rmtree(f"out/trials/{unfinished['trial']}")
    shutil.move("out", "moved")
    assert cjko("report", "moved").status == 0
    page = Path("moved/report.html").read_text()
    assert "3 trials: 1 with a plan, 1 failed, 1 not run yet" in page
    assert failed["trial"] in page and "a fault of this trial" in page

    shutil.rmtree("moved/trials")
    assert "No trial has finished yet." in cjko("report", "moved").out


def test_a_folder_that_is_no_sweep_is_refused(cjko):
    status, _, err = cjko("report", ".")
    assert status == 2 and "is not a sweep's folder" in err


def test_every_solvers_plan_stands_beside_the_best_bound_that_holds_for_its_problem():
    def row(trial):
        cost, bound, gap = {"ga": (100, 90 + trial["seed"], 0.1), "robust": (182, 150, None)}[trial["solver"]]
        metrics = {"objective": cost, "bound": bound, "gap": gap if trial["radius"] == 1 else None, "certified": 1}
        return Row(trial, Outcome.of("ok", None, metrics))

    job = plan_sweep(["solver=ga,robust", "radius=1,2", "seed=0,1"], None)
    study = Study(job.store, job.grid, list(map(row, job.grid)), job.grid.size)
    header, lines = summary_table(study, groups(study))
    shown = [[line[header.index(name)] for name in ("solver", "bound", "gap")] for line in lines]
    assert shown == [["ga", "91.00", "9.00%"], ["robust", "91.00", "50.00%"], ["ga", "–", "–"], ["robust", "–", "–"]]
    assert "much nearer the optimum" in about_bounds(study, groups(study))[-1]


def test_a_bound_above_another_solvers_certified_plan_is_withheld_and_reported():
    metrics = {"ga": {"objective": 100, "bound": 90, "gap": 0.1}, "robust": {"objective": 80}}
    job = plan_sweep(["solver=ga,robust"], None)
    found = [Row(trial, Outcome.of("ok", None, metrics[trial["solver"]] | {"certified": 1})) for trial in job.grid]
    study = Study(job.store, job.grid, found, job.grid.size)
    assert "gap" not in summary_table(study, groups(study)).header and study.gaps == {}
    assert "costs 80, which is less than the bound of 90" in about_bounds(study, groups(study))[0]
