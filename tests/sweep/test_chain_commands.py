"""Every command on a network with products and suppliers."""

import html
import json
import re
from datetime import date, timedelta
from pathlib import Path

import numpy as np

import cjko_sweep
from chains import dairy, own_sites
from cjko import read_plan

QUICK = ["tracking.enabled=false", "out=out"]
WEEKS = [str(date(2024, 1, 1) + timedelta(weeks=week)) for week in range(60)]


def weekly(**changes):
    demand = ([10, 20, 30, 40] * np.random.default_rng(0).uniform(0.9, 1.1, (40, 4))).round()
    return dairy(demand=demand, scenarios=WEEKS[:40], reliability=0.8, **changes)


def test_solve_prints_both_and_its_plan_is_a_start(cjko):
    weekly(current=[[1] * 4, [0] * 4]).save("net.json")
    status, out, _ = cjko("solve", "data=net.json", "radius=1", "effort=0.05", "out=plan")
    assert status == 0 and out.startswith("The plan saves") and "Use 2 of 3 suppliers" in out
    assert re.search(r"South +chilled +Dairy \(100%\)", out) and re.search(r"Birch +\w+ +South \(100%\)", out)
    assert cjko("evaluate", "data=net.json", "plan=plan/current").status == 0
    assert cjko("solve", "data=net.json", "radius=1", "effort=0.05", "start=plan/current").status == 0


def test_evaluate_finds_a_supplier_and_a_product_that_fell_short(cjko):
    weekly(supplier_capacity=[100, 70, np.inf]).save("net.json")
    Path("mine.py").write_text("from chains import own_sites\n")
    cjko("solve", "data=net.json", "radius=0", "solver=mine:own_sites", "options.spare=10", "out=plan")
    rows = []
    for number, week in enumerate(WEEKS[40:]):
        amounts = {"Ash,dry": 30 if number == 19 else 10, "Ash,chilled": 14, "Birch,dry": 30, "Birch,chilled": 24}
        rows += [f"{week},{names},{amount}" for names, amount in amounts.items()]
    Path("later.csv").write_text("\n".join(["date,customer,product,quantity", *rows]))
    _, out, _ = cjko("evaluate", "data=net.json", "plan=plan", "test_demand=later.csv")
    assert out.startswith(f"The promise of 80% has not held since {WEEKS[40]}")
    assert re.search(r"supplier Dairy +20 .* 6 +6 +70\nNorth \(dry\) +1 ", out)


def test_a_calibration_reports_the_products_and_the_inbound_lanes(ray_address):
    network = weekly(current=[[1] * 4, [0] * 4], products=["dry", "<chilled>"] * 2)
    overrides = [*QUICK, "radius=0,1", "calibrate.folds=1"]
    _, plan = cjko_sweep.calibrate(overrides, instance=network, solvers={"own": own_sites})
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert read_plan("out", network) == plan and Path("out/plan_supply.csv").exists()
    assert "<chilled>" not in page and "South (<chilled>)" in html.unescape(page) and "Buy from Mill and Dairy" in page
    drawn = page.split('<div class="map')[-1]
    counts = [drawn.count(f'class="{kind}"') for kind in ("customer", "lane", "slice", "supplier", "inbound")]
    assert counts == [2, 2, 4, 2, 4]


def test_a_sweep_compares_solvers_and_a_tuning_finds_the_cheaper_option(ray_address):
    given = {"instances": [weekly()], "solvers": {"own": own_sites}}
    table = cjko_sweep.run([*QUICK, "solver=ga,own", "radius=0", "effort=0.05"], **given).to_pylist()
    rows = {row["solver"]: row for row in table}
    assert rows["ga"]["objective"] <= rows["own"]["objective"] and rows["own"]["opening_cost"] == 112
    assert "ga" in cjko_sweep.compare("out")["best"][0]
    assert "supply" in json.loads(Path("out", rows["ga"]["plan"]).read_text())
    factors = ["taguchi.factors.options.spare=9,0,5", "tracking.enabled=false", "out=tuned", "radius=0"]
    cjko_sweep.tune(factors, **given)
    assert "spare: 0" in Path("tuned/best.yaml").read_text()
