"""What a manager reads first: the saving, the money's period, and no term of the method."""

import html
import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import cjko_sweep
from cjko import certify, read, read_plan, solve
from cjko_sweep.studies.calibrate.sourcing import sourcing_lines
from drifting import dated, nearest_site
from samples import ROOT

MISREAD = ROOT / "tests" / "misread"
QUICK = ["tracking.enabled=false", "out=out", "calibrate.folds=1"]
JARGON = re.compile(r"(?i)radius|certif|\bbound\b|\bgap\b|scenario|held-out|headroom|wasserstein|epsilon")


def first_screen():
    """The words of the report's first two sections."""
    sections = Path("out/report.html").read_text(encoding="utf-8").split("<section>")[1:3]
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", " ".join(sections))).split())


def test_an_existing_site_is_kept_when_closing_it_costs_more_than_that_saves(cjko):
    status, out, _ = cjko("solve", f"data={MISREAD / 'existing_site'}", "radius=0")
    assert status == 0 and out.startswith("Keep North.") and "Worst-case cost: 1,730.0 = 900.00" in out


def test_the_report_and_the_workbook_give_the_period_and_the_yearly_figure(cjko, ray_address):
    data = f"data={MISREAD / 'report_no_time_unit'}"
    status, out, _ = cjko("calibrate", data, "demand_every=week", "radius=0,30", "reliability=0.8", *QUICK)
    summary = dict(openpyxl.load_workbook("out/plan.xlsx")["summary"].values)
    in_a_year = summary["worst-case cost"] * 365.25 / 7
    assert status == 0 and summary["money is"] == "per week"
    assert summary["worst-case cost per year"] == pytest.approx(in_a_year)
    assert f"per week, or {in_a_year:,.0f} per year" in first_screen() and f"That is {in_a_year:,.0f} per year" in out


def test_a_calibration_opens_with_the_saving_and_follows_a_change_of_todays_network(ray_address):
    network = dated(60, current=[[0] * 6, [1] * 6, [0] * 6], scenario_length="week", currency="€")
    settings = {"overrides": [*QUICK, "radius=0,60"], "solvers": {"nearest": nearest_site}}
    found, plan = cjko_sweep.calibrate(instance=network, **settings)
    before, after = (certify(network, each, found["radius"]) for each in (read_plan("out/current", network), plan))
    assert before.certified and found["saving"] == pytest.approx(before.objective - after.objective)
    assert first_screen().startswith(f"The plan saves €{found['saving']:,.2f} per week")
    assert not JARGON.search(first_screen())
    assert Path("out/report.html").read_text(encoding="utf-8").count('<div class="map') == 3

    found, _ = cjko_sweep.calibrate(instance=replace(network, current=plan.shares[:, :, 0]), **settings)
    assert found["saving"] <= 0 and "No customer moves" in first_screen()
    cjko_sweep.calibrate(instance=replace(network, current=None), **settings)
    assert first_screen().startswith("Open ") and not Path("out/current/plan.json").exists()


def test_a_calibration_says_what_is_full_and_prices_single_sourcing(cjko, ray_address):
    dated(60, customers=4, sites=3, capacity=np.full((3, 1), 400), opening_cost=np.full((3, 1), 500)).save("net.json")
    command = ["calibrate", "data=net.json", "radius=0,30", *QUICK]
    status, out, err = cjko(*command)
    found = json.loads(Path("out/calibration.json").read_text())
    single = solve(replace(read("net.json"), single_source=True), radius=found["radius"]).certificate
    assert status == 0 and found["single_source"]["objective"] == pytest.approx(single.objective)
    assert "Serving each from one site would cost an extra" in out and "split between sites" in first_screen()
    assert not JARGON.search(first_screen()) and "-0.0" not in first_screen()
    assert "Pricing" in err and "Pricing" not in cjko(*command).err


@pytest.mark.parametrize(("extra", "words"), [(None, "No plan was found"), (0, "no more"), (-5, "no more")])
def test_single_sourcing_has_a_price_only_if_there_is_such_a_plan_and_it_is_dearer(extra, words):
    network = dated(10)
    plan = nearest_site(network, radius=0, seed=0, time_limit=None)
    plan = replace(plan, shares=np.full(plan.shares.shape, 1 / 3))
    certificate = certify(network, plan, 0)
    found = {"single_source": {"objective": None if extra is None else certificate.objective + extra}}
    assert words in sourcing_lines(network, plan, certificate, found)[0]
