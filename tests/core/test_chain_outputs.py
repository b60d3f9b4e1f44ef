"""Products and suppliers in a plan's files and tables, and beside today's network."""

import csv
import json
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import cjko
from chains import dairy, own_sites, random_chain
from cjko.errors import InputError
from cjko.files.plan_json import read_saved_plan
from cjko.plan_tables import allocation, inbound
from cjko.result import change_lines
from cjko.today.network import todays_plan
from cjko.today.sentences import moves_table
from cjko.wording import full_lines, split_lines

NORTH = [[1] * 4, [0] * 4]
PLAN_COST = 100 + 12 + 100 + (40 + 2 * 20 + 3 * 40) + 100  # Sites, suppliers, stock, inbound and transport.


def solved(instance=None, **settings):
    return cjko.solve(instance or dairy(), radius=0, solver=own_sites, **settings)


def saved(**changes):
    solved(dairy(**changes)).save("out")
    return json.loads(Path("out/plan.json").read_text())


def read_back(document, instance=None):
    Path("edited.json").write_text(json.dumps(document))
    return cjko.read_plan("edited.json", instance or dairy())


def test_plan_json_names_each_product_and_supplier():
    document = saved()
    assert document["certificate"]["objective"] == PLAN_COST
    assert document["sites"][1]["product_stock"] == {"dry": [30], "chilled": [40]}
    assert document["shares"][1] == {"site": "North", "customer": "Ash", "product": "chilled", "period": 1, "share": 1}
    assert document["suppliers"][1:] == [{"name": "Dairy", "opens": 1}, {"name": "Far", "opens": None}]
    assert document["supply"][3] == {
        "supplier": "Dairy",
        "site": "South",
        "product": "chilled",
        "period": 1,
        "share": 1,
    }


@pytest.mark.parametrize("seed", [1, 2, 3, 20])
def test_an_instance_and_its_plan_come_back_whole(seed):
    instance, radius = random_chain(seed)
    result = cjko.solve(instance, radius=radius, effort=0.05)
    result.save("out")
    instance.save("network.json")
    network = cjko.read("network.json")
    assert cjko.read_plan("out", network) == result.plan
    assert cjko.certify(network, result.plan, radius) == result.certificate
    document = json.loads(Path("out/plan.json").read_text())
    assert ("supply" in document) == bool(instance.suppliers) and ("products" in document) == bool(instance.products)


def test_a_plan_and_its_trend_are_matched_by_name():
    weeks = [str(date(2024, 1, 1) + timedelta(weeks=week)) for week in range(3)]
    dated = {"demand": [[10, 20, 30, 40]] * 3, "scenarios": weeks}
    solved(dairy(**dated), trend=0.1).save("out")
    document = json.loads(Path("out/plan.json").read_text())
    document["trend"]["factors"] = [{"from": weeks[0], "by": [1, 2, 3, 4]}]
    other = dairy(**dated, products=["chilled", "dry"] * 2, suppliers=["far", "dairy", "mill"])
    read_back(document, other)
    plan, _, trend = read_saved_plan(Path("edited.json"), other)
    assert trend.factors.tolist() == [[2, 1, 4, 3]] and plan.supplier_opens.tolist() == [0, 1, 1]
    assert plan.product_stock[0, 0] > plan.product_stock[0, 1] and plan.supply[2, 0].ravel().tolist() == [0, 1]


def test_a_plan_without_products_or_suppliers_opens_and_is_told_what_it_lacks():
    sites = [{"name": "North", "opens": 1, "stock": [100]}]
    shares = [{"site": "North", "customer": name, "period": 1, "share": 1} for name in ("Ash", "Birch")]
    plan = read_back({"sites": sites, "shares": shares})
    violations = " ".join(cjko.certify(dairy(), plan, 0).violations)
    assert plan.shares[0].all() and "which products its stock is of" in violations and "which suppliers" in violations


@pytest.mark.parametrize(
    ("section", "change", "words"),
    [
        ("sites", {"product_stock": {"chiled": [1]}}, 'no product "chiled". Did you mean "chilled"'),
        ("sites", {"product_stock": [10, 20]}, "product_stock must give each product"),
        ("sites", {"product_stock": {"dry": 10}}, 'product_stock of "dry" must be a list'),
        ("shares", {"product": "chilled"}, 'entry 2 of "shares": it repeats'),
        ("suppliers", {"name": "Mil"}, 'no supplier "Mil"'),
        ("supply", {"period": 2}, 'entry 1 of "supply": period'),
    ],
)
def test_a_slip_in_an_edited_plan_is_named(section, change, words):
    document = saved()
    document[section][0] |= change
    with pytest.raises(InputError, match=words):
        read_back(document)


def test_data_that_lacks_the_plans_products_or_suppliers_is_one_fault():
    plain = cjko.generate(2, 2, 1, 1)
    with pytest.raises(InputError, match=r"^edited\.json: it has suppliers, and the data has none"):
        read_back(saved(), plain)
    with pytest.raises(InputError, match=r"^edited\.json: it has products, and the data has no products"):
        read_back(saved() | {"suppliers": [], "supply": []}, plain)


def test_the_frames_and_the_csv_files_have_a_table_for_each():
    result = solved()
    result.save("out")
    tables = {name: table.to_pylist() for name, table in result.tables().items()}
    assert list(tables) == ["sites", "shares", "product_stock", "suppliers", "supply"]
    assert tables["product_stock"][3] == {"site": "South", "product": "chilled", "stock_1": 40, "units_1": 20}
    assert [row["mean_units"] for row in tables["supply"]] == [10, 30, 20, 40]
    assert [row["product"] for row in tables["shares"]] == list(dairy().products)
    for name, rows in tables.items():
        lines = list(csv.DictReader(Path(f"out/plan_{name}.csv").read_text("utf-8-sig").splitlines()))
        assert len(lines) == len(rows) and list(lines[0]) == list(rows[0])
    assert Path("out/worst_cost_demand.csv").read_text("utf-8-sig").startswith("scenario,Ash (dry),Ash (chilled),")
    assert "<td>chilled</td>" in result._repr_html_() and "<td>Dairy</td>" in result._repr_html_()


def test_a_plainer_plan_leaves_no_file_of_the_last_one_beside_it():
    saved(current=NORTH)
    cjko.solve(cjko.generate(2, 2, 1, 1), radius=0, solver="saa").save("out")
    for stale in (Path("out/plan_supply.csv"), Path("out/current/plan.json")):
        assert not stale.exists() and stale.with_name(f"previous_{stale.name}").exists()


def test_the_workbook_has_stock_by_product_and_inbound_lanes_that_add_up():
    saved(suppliers=["=Mill", "Dairy", "Far"])
    book = openpyxl.load_workbook("out/plan.xlsx")
    summary = dict(book["summary"].values)
    assert summary["stock of chilled"] == 60 and summary["of which suppliers"] == 12
    assert list(book["products"].values)[2] == ("North", "chilled", 20, 200, 20, 20, 0, 1, 10)
    assert list(book["sites"].values)[2] == ("South", "yes", 1, 70, 200, 70, 70, 0, 1)
    assert list(book["suppliers"].values)[2] == ("Dairy", "yes", 1, 150, 60, 60, 0, 2)
    for sheet, part in {"inbound": "inbound", "allocation": "transport"}.items():
        assert sum(row[-1] for row in list(book[sheet].values)[1:]) == summary[f"of which {part}"]
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)


def test_the_geojson_has_each_customer_once_and_the_inbound_lanes():
    saved()
    kinds = {}
    for feature in json.loads(Path("out/plan.geojson").read_text())["features"]:
        kinds.setdefault(feature["properties"]["kind"], []).append(feature)
    assert list(map(len, kinds.values())) == [2, 2, 4, 3, 4] and list(kinds)[3:] == ["supplier", "inbound"]
    assert kinds["site"][0]["properties"]["product_stock"] == {"dry": 10, "chilled": 20}
    assert kinds["customer"][1]["properties"]["mean_demand"] == 70
    assert kinds["inbound"][3]["geometry"]["coordinates"] == [[13, 45.5], [11, 44]]


def test_products_that_go_the_same_way_share_a_row_and_two_sites_are_no_split():
    plan = replace(solved().plan, shares=np.array([[1, 1, 1, 0], [0, 0, 0, 1]])[:, :, None])
    rows = [["Ash", "all", "North"], ["Birch", "dry", "North"], ["Birch", "chilled", "South"]]
    assert allocation(dairy(), plan)[1] == rows and split_lines(dairy(), plan) == []
    assert inbound(dairy(), plan)[1][:2] == [["North", "dry", "Mill"], ["North", "chilled", "Dairy"]]


def test_a_limit_of_one_product_or_of_a_supplier_can_be_what_is_full():
    instance = dairy(product_capacity=[[np.inf, 20], [90, 90]], supplier_capacity=[41, 150, np.inf])
    assert full_lines(instance, solved(instance).plan) == [
        "At its limit for one product: North (chilled).",
        "At its peak, supplier Mill sends 95% or more of what it can.",
    ]
    assert full_lines(dairy(), solved().plan) == []


def test_todays_network_gets_a_stock_for_each_product_and_the_cheapest_suppliers():
    result = solved(dairy(current=NORTH))
    assert result.today.certificate.certified and result.today.plan.product_stock[0].ravel().tolist() == [40, 60]
    assert [tuple(part) for part in result.today.parts] == [
        *(("opening", 50, 100), ("suppliers", 12, 12), ("stock", 100, 100)),
        *(("inbound", 160, 200), ("transport", 380, 100)),
    ]
    assert result.today.saving == 702 - PLAN_COST
    assert moves_table(result.instance, result.today)[1][0] == ["Birch", "chilled", "North", "South", "40"]
    assert "1 of 2 customers moves" in " ".join(change_lines(result))


@pytest.mark.parametrize(
    ("changes", "words", "not_said"),
    [
        ({}, "Buy from Mill and Dairy.", "cannot"),
        ({"supplier_status": ["", "existing", "existing"]}, "Start buying from Mill. Stop buying from Far.", "No sup"),
        ({"supplier_status": ["existing", "", ""]}, "(a supplier of chilled to North)", "keep it"),
        ({"capacity": [[99], [200]]}, "no room for more stock at North.", "cannot send"),
        ({"product_capacity": [[99, 59], [99, 99]]}, "no room for more stock at North (chilled).", "(dry)"),
        ({"supplier_status": ["", "existing", ""], "supplier_capacity": [99, 99, 0]}, "cannot send enough", "no room"),
        ({"current": [[1, 1, 1, 0], [0] * 4]}, "does not fully serve Birch (chilled)", "keep it"),
        ({"current": [[1, 1, 0, 0], [0, 0, 1, 1]]}, "costs the same as today's", "saves"),
        ({"current": None, "supplier_status": ["existing"] * 3}, "Stop buying from Far. Keep buying", "saves"),
    ],
)
def test_what_is_said_of_todays_products_and_suppliers(changes, words, not_said):
    text = " ".join(change_lines(solved(dairy(**{"current": NORTH} | changes))))
    assert words in text and not_said not in text


def test_suppliers_that_could_send_enough_are_not_blamed_for_a_full_site():
    demand = np.outer(np.linspace(0.1, 1, 10), [10, 20, 30, 40])
    changes = {"capacity": [[35], [200]], "supplier_capacity": [100, 150, 0], "inbound_cost": [[1, 1], [1, 1], [9, 9]]}
    limits = [[np.inf, 25], [np.inf, np.inf], [0, 0]]
    today = solved(dairy(current=NORTH, demand=demand, supplier_product_capacity=limits, **changes)).today
    assert not today.certificate.certified and today.plan.supplier_opens[1] == 1


@pytest.mark.parametrize("seed", [0, 4, 7, 37, 52])
def test_given_only_a_plans_shares_the_stock_and_the_supply_are_found_again(seed):
    instance, radius = random_chain(seed)
    best = cjko.solve(instance, radius=radius, effort=0.05)
    bare = cjko.Plan(best.plan.opens, 0 * best.plan.stock, best.plan.shares)
    instance = replace(instance, current=bare.shares[:, :, 0])
    found = cjko.certify(instance, todays_plan(instance, instance.current, bare, radius), radius)
    assert found.certified and found.objective <= 1.002 * best.certificate.objective
