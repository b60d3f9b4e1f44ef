"""The limits on sites, single sourcing and the forecast, through the commands."""

import json
from pathlib import Path

import pytest

from running import rows
from samples import write_tables


def test_a_sweep_over_the_number_of_sites_charts_the_cost_and_the_sites_that_stay(cjko, ray_address):
    settings = (f"data={write_tables('net')}", "radius=50", "out=out", "tracking.enabled=false")
    assert cjko("sweep", *settings, "max_sites=null,1,2,3", f"ray.address={ray_address}").status == 0
    by_limit = {row["max_sites"]: row for row in rows()}
    assert "1 site holds at most 4,500 units" in by_limit[1]["error"]
    assert by_limit[2]["objective"] >= by_limit[3]["objective"] == pytest.approx(by_limit[None]["objective"])
    assert 0 < by_limit[2]["opening_cost"] < by_limit[2]["first_stage_cost"]
    page = Path("out/report.html").read_text()
    assert "the cheapest plan opens 2 sites" in page and "Open in every plan: " in page
    assert {"cost_by_sites.png", "open_sites.png"} <= {path.name for path in Path("out/figures").iterdir()}


def test_evaluate_judges_a_plan_by_the_decisions_that_it_was_made_for(cjko):
    data = f"data={write_tables('net')}"
    assert (
        "Each customer is served from one site." in cjko("solve", data, "radius=50", "single_source=true", "out=p").err
    )
    assert cjko("evaluate", data, "plan=p").status == 0
    assert "The plan opens 2 sites, and max_sites is 1." in cjko("evaluate", data, "plan=p", "max_sites=1").out

    plan = json.loads(Path("p/plan.json").read_text())
    other = next(site["name"] for site in plan["sites"] if site["opens"] and site["name"] != plan["shares"][0]["site"])
    plan["shares"][0]["share"] = 0.999
    plan["shares"].append(plan["shares"][0] | {"site": other, "share": 0.001})
    Path("p/plan.json").write_text(json.dumps(plan))
    assert "single_source allows one" in cjko("evaluate", data, "plan=p").out
    assert "single_source allows one" not in cjko("evaluate", data, "plan=p", "single_source=false").out


def test_a_decision_in_a_json_file_holds_unless_a_key_overrides_it(cjko):
    from cjko import read

    read(write_tables("net"), min_sites=3).save("net.json")
    assert "Open 3 of 3 sites" in cjko("solve", "data=net.json", "radius=50").out
    assert "Open 2 of 3 sites" in cjko("solve", "data=net.json", "radius=50", "min_sites=0").out


def test_the_growth_example_opens_a_second_site_in_a_later_period(cjko):
    cjko("init", "example")
    status, _, err = cjko("solve", "--config", "example/growth/config.yaml", "out=plan")
    opens = sorted(filter(None, (site["opens"] for site in json.loads(Path("plan/plan.json").read_text())["sites"])))
    assert status == 0 and "Warning" not in err
    assert opens[0] == 1 < opens[1] and len(opens) == 2
