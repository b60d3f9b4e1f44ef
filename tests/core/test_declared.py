"""The argument `tables`: any table is read as it is, once the user says how."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cjko
from cjko.files.reading import read_test_demand
from reading import DEMAND, assert_as_written, lanes, network, orders, refusal, said

EXPORT = (
    orders("Beleg,Tag,Empf.,Menge,Art,Notes", "{n},{date},{customer},{demand},ZOR,") + " / 9,2024-01-01,Ash,99,ZRE,x"
)
ROLES = {"date": "Tag", "customer": "Empf.", "demand": "Menge"}


@pytest.mark.parametrize(
    ("files", "tables"),
    [
        ({"demand": None, "va05": EXPORT}, {"demand": {"file": "va05.csv", **ROLES, "where": {"Art": "zor"}}}),
        ({"demand": EXPORT}, {"demand": {**ROLES, "where": {"Art": {"not": ["ZRE"]}}}}),
        ({"demand": EXPORT}, {"demand": {**ROLES, "where": {"Notes": "", "Beleg": list(range(6))}}}),
        (
            {"demand": orders("date,customer,k", "{date},{customer},0.0{demand}")},
            {"demand": {"demand": "K", "scale": {"demand": 1000}}},
        ),
        (
            {"demand": orders("date,customer,qty,qty", "{date},{customer},0,{demand}")},
            {"demand": {"demand": "column D"}},
        ),
        (
            {"demand": orders("x").removeprefix("x / ")},
            {"demand": {"header_row": 0, "date": "column A", "customer": "column B", "demand": "column C"}},
        ),
        ({"demand": "date,customer,qty / Ash,Beech,Cherry / 10,20,30 / 12,22,32"}, {"demand": {"header_row": 2}}),
        (
            {"demand": "Rain,Ash,Beech,Cherry,Sun / 1,10,20,30,5 / 0,12,22,32,5"},
            {"demand": {"columns": "Ash .. Cherry"}},
        ),
        ({"demand": "x,y,z,w / Ash,10,12,1 / Beech,20,22,1 / Cherry,30,32,1"}, {"demand": {"columns": ["y", "z"]}}),
        ({"demand": "x,y,z / Ash,10,12 / Beech,20,22 / Cherry,30,32"}, {"demand": {"layout": "tall"}}),
        (
            {"demand": "sku,store,S1,S2 / a,Ash,4,12 / b,Ash,6,n/a / a,Beech,20,22 / a,Cherry,30,32"},
            {"demand": {"layout": "tall", "missing": "n/a"}},
        ),
        (
            {"lanes": lanes("a,b,c,mode", "{customer},{site},{cost},road") + " / Ash,North,9,air"},
            {"lanes": {"site": "b", "customer": "a", "cost": "c", "where": {"mode": "road"}}},
        ),
        (
            {"lanes": "zone,to,South,North / x,Ash,300,100 / x,Beech,200,200 / y,Cherry,100,300"},
            {"lanes": {"customer": "to", "scale": {"cost": 0.01}}},
        ),
        (
            {"sites": "what,North,South / rent,100,120 / room,500,600"},
            {"sites": {"layout": "wide", "opening_cost": "rent", "capacity": "room"}},
        ),
        ({"sites": "site,capacity,year / North,500,1998 / South,600,2004"}, {"sites": {"period": "none"}}),
        ({"demand": orders("date,customer,x")}, {"demand": {"layout": "long", "columns": ["x"]}}),
        ({"demand": "No,When,Ash,Beech,Cherry / 1,7,10,20,30 / 2,8,12,22,32"}, {"demand": {"date": "When"}}),
        ({"customers": "no use"}, {"customers": {"file": "none"}}),
    ],
)
def test_any_form_is_read_as_declared(files, tables):
    instance = cjko.read(network(**files), tables=tables)
    assert_as_written(instance)
    assert instance.capacity.ravel().tolist() == [500, 600]


def test_one_table_of_cities_serves_as_sites_customers_and_demand():
    Path("cities.csv").write_text(
        "City,West,North,People,Rent,Depot\nA,10,0,5,100,yes\nB,11,0,6,,no\nC,12,0,7,300,yes\n"
    )
    place = {"lat": "North", "lon": "West", "scale": {"lon": -1}}
    sites = {"site": "City", "opening_cost": "Rent", "where": {"Depot": True}, **place}
    instance = cjko.read(
        "cities.csv", cost_per_km=1, tables={"sites": sites, "customers": {"demand": "People", **place}}
    )
    assert (instance.sites, instance.customers, instance.demand.tolist()) == (("A", "C"), ("A", "B", "C"), [[5, 6, 7]])
    assert instance.site_coordinates.tolist() == [[0, -10], [0, -12]]
    assert instance.warnings == ("cities.csv has no column capacity, so every site has unlimited capacity.",)


def test_one_export_serves_as_demand_sites_and_lanes():
    rows = ["2024-01-01,P,50,Ash,1.5,4", "2024-01-01,Q,60,Ash,2.5,6", "2024-01-08,P,50,Ash,1.5,7"]
    Path("export.csv").write_text("\n".join(["date,plant,Room,customer,Tariff,qty", *rows]))
    tables = {"sites": {"capacity": "Room"}, "lanes": {"cost": "Tariff"}}
    instance = cjko.read("export.csv", tables=tables)
    assert instance.demand.tolist() == [[10], [7]] and instance.transport_cost.ravel().tolist() == [1.5, 2.5]
    Path("export.csv").write_text(Path("export.csv").read_text() + "\n2024-01-15,P,55,Ash,1.5,7")
    assert 'row 5: site "P" is listed again, after row 2' in refusal("export.csv", tables=tables)


def test_a_textbook_matrix_with_its_margins_serves_as_every_table():
    Path("table.csv").write_text(
        "Plant,Ash,Beech,Cherry,Fixed cost,Capacity\nN,1,2,3,100,500\nS,3,2,1,120,600\nDemand,10,20,30,,\n"
    )
    tables = {
        "sites": {"where": {"Plant": {"not": "Demand"}}},
        "lanes": {"layout": "wide"},
        "demand": {"columns": "Ash .. Cherry", "where": {"Plant": "Demand"}},
    }
    instance = cjko.read("table.csv", tables=tables)
    assert_as_written(instance, DEMAND[:1])
    assert instance.opening_cost.ravel().tolist() == [100, 120]


@pytest.mark.parametrize("files", [{}, {"demand": orders("date,customer,qty"), "lanes": lanes("site,customer,cost")}])
def test_a_place_that_is_left_out_takes_its_demand_and_lanes_with_it(files):
    tables = {"sites": {"where": {"site": "South"}}, "customers": {"where": {"zone": "a"}}}
    instance = cjko.read(network(**files, customers="name,zone / Ash,a / Beech,b / Cherry,a"), tables=tables)
    assert instance.demand.tolist() == [[10, 30], [12, 32]] and instance.transport_cost.ravel().tolist() == [3, 1]


def test_what_stands_for_no_number_bars_a_lane_and_lifts_a_capacity():
    files = {
        "lanes": "site,Ash,Beech,Cherry / North,1,-,3 / South,inf,2,1",
        "sites": "site,capacity / North,? / South,6",
    }
    instance = cjko.read(network(**files), tables={"lanes": {"missing": "-"}, "sites": {"missing": ["?"]}})
    assert np.argwhere(np.isinf(instance.transport_cost[:, :, 0])).tolist() == [[0, 1], [1, 0]]
    assert instance.capacity.ravel().tolist() == [1e30, 6]


def test_test_demand_is_read_like_the_history_as_far_as_that_fits():
    tables = {"demand": {"file": "va05.csv", **ROLES, "where": {"Art": "ZOR"}}}
    instance = cjko.read(network(va05=EXPORT, later=EXPORT), tables=tables)
    assert read_test_demand("net/later.csv", instance, tables=tables)[0].values.tolist() == DEMAND
    history, warnings = read_test_demand("net/demand.csv", instance, tables=tables)
    assert history.values.tolist() == DEMAND and 'no column "Art", so all its rows count' in warnings[0]


def test_frames_take_declarations_too():
    cities = pd.DataFrame({"town": ["A", "B"], "lat": [0.0, 0.0], "lon": [10.0, 11.0], "people": [5, 6]})
    tables = {"sites": {"site": "town"}, "customers": {"customer": "town", "demand": "people"}}
    instance = cjko.from_tables(sites=cities, customers=cities, tables=tables, cost_per_km=1)
    assert instance.demand.tolist() == [[5, 6]] and "free to open" in said(instance)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"demands": {}}, 'Did you mean "demand"'),
        ({"demand": {"custmer": "x"}}, 'no key "tables.demand.custmer". Did you mean "customer"'),
        ({"demand": {"customer": "Empf"}}, 'names "Empf", and there is no such column. Did you mean "Empf."'),
        ({"demand": {"customer": ["a", "b"]}}, "Give one"),
        ({"demand": {"file": "demnad.csv"}}, 'Did you mean "demand.csv"'),
        ({"demand": {"sheet": "x"}}, "has no such sheet"),
        ({"demand": {"header_row": 99}}, "that row of demand.csv is empty"),
        ({"demand": {"layout": "square"}}, "one of long, wide, tall"),
        ({"demand": {**ROLES, "where": {"Art": "ZO"}}}, 'no row has under "Art". That column has "ZOR", "ZRE"'),
        ({"demand": {"scale": {"demand": 0}}}, "other than 0"),
        ({"sites": {"scale": {"site": 2}}}, "What can be scaled is"),
        ({"demand": {"demand": "a", "columns": "b"}}, "Give one of them"),
        ({"sites": "sites.csv"}, "Give a mapping"),
    ],
)
def test_a_wrong_declaration_is_refused(tables, words):
    assert words in refusal(network(demand=EXPORT), tables=tables)


def test_a_multiplier_for_what_is_not_read_gets_a_warning():
    instance = cjko.read(network(), tables={"sites": {"scale": {"storage_cost": 12}}})
    assert "tables.sites.scale.storage_cost has no effect" in instance.warnings[0]


def test_declarations_do_not_apply_to_json():
    cjko.generate(2, 2, 1, 2).save("net.json")
    assert "tables applies to tables" in refusal("net.json", tables={"demand": {"layout": "long"}})
