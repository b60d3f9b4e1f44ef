"""Sizes, handling costs, forecasts and the limits on sites, from tables and JSON to a saved plan and back."""

import json

import numpy as np
import pandas as pd
import pytest

import cjko
from samples import write_tables

PLAIN = {
    "sites": [["site", "opening_cost", "capacity"], ["A", 10, 50], ["B", 12, 60]],
    "demand": [["date", "x", "y"], ["2025-01-06", 10, 20], ["2025-01-13", 12, 25]],
    "lanes": [["site", "x", "y"], ["A", 1, 2], ["B", 3, 1]],
}
SIZED = [
    ["site", "size", "opening_cost", "capacity", "handling_cost", "lat", "lon"],
    ["A", "small", 10, 20, 0.5, 45, 9],
    ["B", "", 40, 60, "", 46, 10],
    ["A", "Large", 16, 50, 0.25, "", ""],
]


def read(folder, tables=None, **changes):
    return cjko.read(write_tables(folder, PLAIN | changes), tables=tables)


def test_each_size_is_a_row_with_its_site_s_lanes_and_its_own_handling_cost(tmp_path):
    instance = read(tmp_path, sites=SIZED)
    assert (instance.sites, instance.sizes) == (("A", "B", "A"), ("small", "", "Large"))
    assert instance.transport_cost[:, :, 0].tolist() == [[1.5, 2.5], [3, 1], [1.25, 2.25]]
    assert instance.site_coordinates.tolist() == [[45, 9], [46, 10], [45, 9]]


def test_sizes_may_differ_by_period_and_a_repeat_is_named(tmp_path):
    rows = [["A", size, period, cost, 40] for size, cost in (("s", 5), ("l", 9)) for period in (1, 2)]
    sites = [["site", "size", "period", "opening_cost", "capacity"], *rows, ["B", "", 1, 7, 40], ["B", "", 2, 6, 40]]
    assert read(tmp_path, sites=sites).opening_cost.tolist() == [[5, 5], [9, 9], [7, 6]]
    with pytest.raises(cjko.Error, match=r'site "A \(s\)" in period 1 is listed again'):
        read(tmp_path, sites=[*sites, ["A", "S", 1, 5, 40]])


def test_a_size_that_only_describes_the_sites_is_passed_over(tmp_path):
    instance = read(
        tmp_path, sites=[["site", "opening_cost", "capacity", "size"], ["A", 10, 50, 900], ["B", 12, 60, 700]]
    )
    assert instance.sizes == () and any('passed over the columns "size"' in line for line in instance.warnings)


def test_a_plan_with_sizes_is_saved_and_read_back(tmp_path):
    instance = read(tmp_path / "data", sites=SIZED)
    result = cjko.solve(instance, radius=1)
    result.save(tmp_path / "plan")
    assert result.plan.opens.tolist() == [0, 0, 1]
    assert cjko.read_plan(tmp_path / "plan", instance) == result.plan
    assert result.tables()["sites"]["size"].to_pylist() == ["small", "", "Large"]

    saved = json.loads((tmp_path / "plan" / "plan.json").read_text())
    saved["shares"] = [{key: value for key, value in share.items() if key != "size"} for share in saved["shares"]]
    (tmp_path / "edited.json").write_text(json.dumps(saved))
    assert cjko.read_plan(tmp_path / "edited.json", instance) == result.plan
    del saved["sites"][0]["size"]
    (tmp_path / "edited.json").write_text(json.dumps(saved))
    with pytest.raises(cjko.Error, match='site "A" has the sizes small, Large'):
        cjko.read_plan(tmp_path / "edited.json", instance)


def test_a_plan_and_an_instance_without_decisions_are_saved_without_a_word_of_them(tmp_path):
    instance = read(tmp_path / "data")
    instance.save(tmp_path / "network.json")
    cjko.solve(instance, radius=1).save(tmp_path)
    for name in ("network.json", "plan.json"):
        text = (tmp_path / name).read_text()
        assert not [word for word in ('"size', "_sites", "single_source", '"forecast"') if word in text]


def test_an_instance_with_every_decision_is_saved_whole(tmp_path):
    folder = write_tables(tmp_path, PLAIN | {"sites": SIZED, "forecast": [["period", "factor"], [1, 1], [2, 1.5]]})
    instance = cjko.read(folder, min_sites=1, max_sites=2, single_source=True)
    instance.save(tmp_path / "network.json")
    again = cjko.read(tmp_path / "network.json")
    assert (again.sizes, again.min_sites, again.max_sites, again.single_source) == (instance.sizes, 1, 2, True)
    assert again.forecast.tolist() == [[1, 1.5], [1, 1.5]]


@pytest.mark.parametrize("handling", [[1, 2], [[1], [2]]])
def test_json_may_give_a_handling_cost(tmp_path, handling):
    read(tmp_path).save(path := tmp_path / "network.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"handling_cost": handling}))
    assert cjko.read(path).transport_cost[:, :, 0].tolist() == [[2, 3], [5, 3]]


@pytest.mark.parametrize(
    ("rows", "factors"),
    [
        ([["period", "factor"], [1, 1], [2, 1], [3, 2]], [[1, 1, 2], [1, 1, 2]]),
        ([["Year", "Growth factor"], [2027, 1.2], [2026, 1]], [[1, 1.2], [1, 1.2]]),
        ([["period", "customer", "factor"], [1, "", 1], [2, "", 1.5], [2, "Y", 0]], [[1, 1.5], [1, 0]]),
        ([["customer", "period", "factor"], ["x", 1, 2], ["x", 2, 3]], [[2, 3], [1, 1]]),
    ],
)
def test_a_forecast_gives_the_periods_and_each_customer_s_factors(tmp_path, rows, factors):
    instance = read(tmp_path, forecast=rows)
    assert instance.forecast.tolist() == factors
    assert any("taken as 1" in line for line in instance.warnings) == (rows[0][0] == "customer")


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([["period", "factor"], [1, 1], [1, 2]], "row 3.*period 1 is listed again"),
        ([["period", "factor"], [1, 1], [2, -1]], "row 3.*factor"),
        ([["period", "factor"], [1, 1], [2, "n/a"]], "row 3.*factor"),
        ([["period", "customer", "factor"], [1, "z", 1]], 'no customer "z"'),
        ([["when", "factor"], [1, 1], [2, 2]], "tables.forecast.period"),
        ([["period", "custmer", "factor"], [1, "x", 1]], 'Did you mean "customer"'),
    ],
)
def test_a_bad_forecast_is_refused_with_its_place(tmp_path, rows, words):
    with pytest.raises(cjko.Error, match=words):
        read(tmp_path, forecast=rows)


def test_a_forecast_must_have_the_periods_of_the_sites(tmp_path):
    sites = [["site", "period"], *([site, year] for site in "AB" for year in (2026, 2027))]
    with pytest.raises(cjko.Error, match="has the periods 2027, 2028, and the sites have 2026, 2027"):
        read(tmp_path, sites=sites, forecast=[["period", "factor"], [2027, 1], [2028, 2]])


def test_a_file_called_forecast_that_holds_no_factors_is_left_out_unless_it_is_declared(tmp_path):
    rows = [["year", "index"], [2026, 100], [2027, 110]]
    instance = read(tmp_path, forecast=rows)
    assert instance.forecast is None and any("forecast.csv is not used" in line for line in instance.warnings)
    declared = {"forecast": {"factor": "index", "scale": {"factor": 0.01}}}
    assert read(tmp_path, declared, forecast=rows).forecast[0] == pytest.approx([1, 1.1])


def test_a_forecast_may_be_a_frame_and_the_units_served_follow_it():
    frames = {name: pd.DataFrame(rows[1:], columns=rows[0]) for name, rows in PLAIN.items()}
    instance = cjko.from_tables(**frames, forecast=pd.DataFrame({"period": [1, 2], "factor": [1, 2]}))
    shares = cjko.solve(instance, radius=0).tables()["shares"].to_pydict()
    assert np.bincount(shares["period"], shares["mean_units"])[1:] == pytest.approx([33.5, 67])
