import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import cjko
from cjko.files import plan_xlsx
from drifting import dated, nearest_site

NAMES = ["=1+1", "{=A1}", "https://example.org", "007", "@SUM(1)", 'Győr "<b>"']


def saved(instance, **settings):
    result = cjko.solve(instance, radius=2, solver=nearest_site, **settings)
    result.save("out")
    features = json.loads(Path("out/plan.geojson").read_text())["features"]
    return result, openpyxl.load_workbook("out/plan.xlsx"), features


def test_rows_beyond_the_limit_of_a_sheet_go_on_in_the_next(monkeypatch):
    assert plan_xlsx._MOST_ROWS == openpyxl.xml.constants.MAX_ROW - 1
    monkeypatch.setattr(plan_xlsx, "_MOST_ROWS", 40)
    instance = dated(12, customers=81)
    _, book, _ = saved(instance)
    sheets = [list(book[name].values) for name in ("allocation", "allocation 2", "allocation 3")]
    assert [len(rows) for rows in sheets] == [41, 41, 2] and sheets[0][0] == sheets[2][0]
    assert sorted(row[1] for rows in sheets for row in rows[1:]) == sorted(instance.customers)
    assert "81 rows of allocation take 3 sheets" in str(list(book["summary"].values))


def test_the_workbook_and_the_map_hold_the_plan_and_names_stay_text():
    instance = dated(30, customers=6, sites=6)
    result, book, features = saved(replace(instance, sites=NAMES, customers=NAMES), trend=0.05)
    assert book.sheetnames == ["summary", "sites", "allocation", "assumptions"]
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert all(cell.data_type != "f" and cell.hyperlink is None for cell in cells)
    assert [row[0] for row in book["sites"].values][1:] == NAMES
    assert [row[3] for row in book["sites"].values][1:] == result.plan.stock[:, 0].tolist()
    summary, (_, *lanes) = dict(book["summary"].values), book["allocation"].values
    assert summary["worst-case cost"] == pytest.approx(result.certificate.objective)
    assert sum(lane[-1] for lane in lanes) == pytest.approx(summary["of which transport"])
    assert dict(book["assumptions"].values)["trend"] == 0.05

    assert [feature["properties"]["name"] for feature in features[:12]] == NAMES * 2
    assert features[0]["geometry"]["coordinates"] == instance.site_coordinates[0, ::-1].tolist()
    assert [(lane["properties"]["site"], lane["properties"]["customer"]) for lane in features[12:]] == [
        lane[:2] for lane in lanes
    ]


def test_they_show_sizes_periods_and_the_forecast():
    plain = dated(30, customers=2, sites=2)
    staged = {name: np.tile(getattr(plain, name), 2) for name in ("opening_cost", "storage_cost", "capacity")}
    instance = replace(
        plain, **staged, transport_cost=[[1, 1], [2, 2]], sites=["A", "A"], sizes=["small", "large"], forecast=[1, 2]
    )
    _, book, features = saved(instance)
    _, first, second, *_ = book["allocation"].values
    assert first[:4] == ("A", "small", "Town 1", 1) and second[5] == pytest.approx(2 * first[5])
    assert [(site["properties"]["size"], site["properties"]["open"]) for site in features[:2]] == [
        ("small", True),
        ("large", False),
    ]


def test_a_lane_is_cut_at_the_180th_meridian_and_an_unknown_place_has_no_geometry():
    places = {"site_coordinates": [[-18, 178]], "customer_coordinates": [[-14, 186], [np.nan, np.nan]]}
    _, _, (_, far, unknown, across, to_unknown) = saved(dated(30, customers=2, sites=1, **places))
    assert far["geometry"]["coordinates"] == [-174, -14] and unknown["geometry"] is to_unknown["geometry"] is None
    assert across["geometry"]["coordinates"] == [[[178, -18], [180, -17]], [[-180, -17], [-174, -14]]]
