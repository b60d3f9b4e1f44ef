"""Products and suppliers, read from tables."""

from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cjko
from cjko.files.reading import read_test_demand
from cjko.formulation.obstacles import obstacle
from reading import DEMAND, as_tables, assert_as_written, network, offered, refusal, said

INF = np.inf
ON = {"demand": {"product": "product"}}
LONG = (
    "date,customer,product,demand / 2024-01-01,Ash,dry,10 / 2024-01-01,Ash,cold,1 / 2024-01-01,Beech,dry,20 / "
    "2024-01-01,Beech,cold,2 / 2024-01-08,Ash,dry,12 / 2024-01-08,Ash,cold,3 / 2024-01-08,Beech,dry,22 / "
    "2024-01-08,Beech,cold,4"
)
BY_PAIR = [[10, 1, 20, 2], [12, 3, 22, 4]]
LANES = "site,Ash,Beech / North,1,2 / South,3,2"
SUPPLIERS = "supplier,opening_cost,capacity,unit_cost / Mill,50,400,0.5 / Farm,0,,2"
INBOUND = "supplier,site,cost / Mill,North,1 / Mill,South,4 / Farm,South,1"
INBOUND_COST = [[1.5, 4.5], [INF, 3]]


def products(**tables):
    return network(**{"demand": LONG, "lanes": LANES} | tables)


def supplied(**tables):
    return network(**{"suppliers": SUPPLIERS, "inbound": INBOUND} | tables)


@pytest.mark.parametrize(
    "demand",
    [
        LONG,
        LONG + " / 2024-01-08,Beech,Total,26 / 2024-01-08,ash,DRY,0",
        "product,date,Ash,Beech / dry,2024-01-01,10,20 / cold,2024-01-01,1,2 / cold,2024-01-08,3,4 / "
        "dry,2024-01-08,12,22",
        "product,customer,2024-01-01,2024-01-08 / dry,Ash,10,12 / cold,Ash,1,3 / dry,Beech,20,22 / cold,Beech,2,4",
    ],
    ids=["long", "with totals", "wide", "tall"],
)
def test_each_layout_of_demand_gives_a_column_for_each_pair(demand):
    instance = cjko.read(products(demand=demand), tables=ON)
    assert instance.customers == ("Ash", "Ash", "Beech", "Beech") and instance.products == ("dry", "cold") * 2
    assert instance.demand.tolist() == BY_PAIR and not instance.warnings
    assert instance.transport_cost[:, :, 0].tolist() == [[1, 1, 2, 2], [3, 3, 2, 2]]


def test_only_the_declaration_turns_products_on_and_the_warning_offers_it():
    summed = cjko.read(products(products="product,space / dry,2 / cold,3"))
    assert summed.demand.tolist() == [[11, 22], [15, 26]] and not summed.products
    assert "products.csv is not used" in said(summed)
    line = next(line for line in offered(said(summed)) if line.startswith("tables.demand.product"))
    assert cjko.read("net", tables=as_tables(line)).products


def test_undated_demand_may_be_a_column_of_the_customers():
    rows = "customer,product,demand,penalty / Ash,dry,10,7 / Ash,cold,1,7 / Beech,dry,20,9 / Beech,cold,2,9"
    assert cjko.read(products(demand=rows), tables=ON).demand.tolist() == BY_PAIR[:1]
    instance = cjko.read(network("other", demand=None, customers=rows, lanes=LANES), tables=ON)
    assert instance.demand.tolist() == BY_PAIR[:1] and instance.shortage_penalty.tolist() == [7, 7, 9, 9]


def test_a_pair_without_rows_is_left_out_and_the_arrays_follow_the_first_columns():
    folder = products(
        demand="customer,product,demand / Ash,cold,1 / Beech,dry,20 / Beech,cold,2",
        products="product,space / unsold,9 / dry,0.1 / cold,3",
        site_products="site,product,capacity / North,cold,0 / South,dry,40 / South,unsold,1",
    )
    instance = cjko.read(folder, tables=ON)
    assert instance.products == ("cold", "dry", "cold") and instance.demand.tolist() == [[3, 2, 6]]
    assert instance.product_space.tolist() == [3, 0.1]
    assert instance.product_capacity.tolist() == [[0, INF], [INF, 40]]
    assert "Ash (dry)" in said(instance) and 'no rows for "unsold"' in said(instance)


@pytest.mark.parametrize(
    "lanes",
    [
        "site,customer,product,cost / North,Ash,,1 / North,Ash,cold,5 / North,Beech,,2 / South,Ash,dry,3",
        "Kind,site,Ash,Beech / dry,North,1,2 / cold,North,5,2 / dry,South,3,",
    ],
)
def test_lanes_may_differ_by_product(lanes):
    instance = cjko.read(products(lanes=lanes), tables=ON)
    assert instance.transport_cost[:, :, 0].tolist() == [[1, 5, 2, 2], [3, INF, INF, INF]]


def test_products_may_have_the_names_of_customers():
    demand = "customer,product,demand / A,A,1 / A,B,2 / B,A,3 / B,B,4"
    instance = cjko.read(products(demand=demand, lanes="site,to,cost / North,A,1 / North,B,2"), tables=ON)
    assert instance.transport_cost[0, :, 0].tolist() == [1, 1, 2, 2]


def test_a_product_that_where_leaves_out_takes_its_rows_with_it():
    folder = products(
        lanes="site,product,Ash,Beech / North,dry,1,2 / North,cold,5,6",
        site_products="site,product,capacity / North,cold,0 / North,dry,70",
    )
    instance = cjko.read(folder, tables={"demand": {"product": "product", "where": {"product": "dry"}}})
    assert instance.demand.tolist() == [[10, 20], [12, 22]] and instance.product_capacity.tolist() == [[70], [INF]]


def test_todays_network_by_product():
    current = "site,customer,product / North,Ash, / South,Ash,cold / South,Beech,"
    assert cjko.read(products(current=current), tables=ON).current.tolist() == [[1, 0, 0, 0], [0, 1, 1, 1]]
    shipped = "customer,product,demand,from,date / Ash,cold,1,North,a / Beech,dry,3,North,a / Beech,dry,9,South,b"
    folder = network("shipped", demand=shipped, lanes=LANES)
    instance = cjko.read(folder, tables={"demand": {"product": "product", "site": "from"}})
    assert instance.current.tolist() == [[1, 0.25], [0, 0.75]]


def test_later_demand_is_read_into_the_same_columns_and_units():
    history = LONG.replace(" / 2024-01-01,Ash,cold,1", "").replace(" / 2024-01-08,Ash,cold,3", "")
    instance = cjko.read(products(demand=history, products="product,space / dry,1 / cold,3"), tables=ON)
    Path("later.csv").write_text("customer,SKU,2025-01-06\nBeech,cold,5\nAsh,cold,7\nBeech,dry,6\nAsh,dry,8\n")
    later, warnings = read_test_demand("later.csv", instance)
    assert later.values.tolist() == [[8, 6, 15]]
    assert "Ash (cold)" in warnings[-1] and "7 units" in warnings[-1]
    Path("later.csv").write_text("date,Ash,Beech\n2025-01-06,1,2\n")
    with pytest.raises(cjko.Error, match="no column product"):
        read_test_demand("later.csv", instance, tables=ON)


@pytest.mark.parametrize(
    ("inbound", "options"),
    [
        (INBOUND, {}),
        ("Plant,DC,Rate / Mill,North,1 / Mill,South,4 / Farm,South,1", {}),
        ("supplier,North,South / Mill,1,4 / Farm,,1", {}),
        (",Mill,Farm / North,1, / South,4,1", {}),
        ("from,to,km / Mill,North,100 / Mill,South,400 / Farm,South,100", {"inbound_cost_per_km": 0.01}),
        ("km,North,South / Mill,100,400 / Farm,,100", {"inbound_cost_per_km": 0.01}),
        ("supplier,site,cost,units_per_load / Mill,North,20,20 / Mill,South,40,10 / Farm,South,5,5", {}),
        ("supplier,North,South / Mill,20,80 / Farm,,20", {"tables": {"inbound": {"units_per_load": 20}}}),
    ],
)
def test_inbound_lanes_in_each_layout(inbound, options):
    instance = cjko.read(supplied(inbound=inbound), **options)
    assert_as_written(instance)
    assert instance.suppliers == ("Mill", "Farm") and instance.inbound_cost[:, :, 0, 0].tolist() == INBOUND_COST
    assert instance.supplier_opening_cost.tolist() == [[50], [0]] and not instance.warnings
    assert instance.supplier_capacity.tolist() == [[400], [INF]]


def test_inbound_lanes_by_coordinates():
    sites = "site,opening_cost,capacity,lat,lon / North,100,500,1,0 / South,120,600,0,0"
    instance = cjko.read(
        supplied(sites=sites, suppliers="supplier,lat,lon / Mill,0,0", inbound=None), inbound_cost_per_km=2
    )
    assert instance.inbound_cost.ravel() == pytest.approx([2 * 111.195, 0], abs=0.01)


def test_suppliers_have_times_periods_and_statuses_as_sites_do():
    suppliers = (
        "supplier,Fixed cost per day,Capacity per day,status,investment,closing_cost / "
        "Mill,10,100,existing,999,365.25 / Farm,0,20,,365.25,0"
    )
    sites = "site,size,opening_cost / North,small,1 / North,large,2 / South,small,3"
    instance = cjko.read(supplied(suppliers=suppliers, sites=sites), periods=2, lifetime=1)
    assert instance.supplier_capacity.tolist() == [[700, 700], [140, 140]]
    assert instance.supplier_opening_cost == pytest.approx(np.array([[140, 70], [14, 7]]))
    assert instance.supplier_closing_cost == pytest.approx([14, 0]) and instance.supplier_status == ("existing", "")
    assert instance.inbound_cost[0, :, 0, 1].tolist() == [1, 1, 4]
    assert "sites.csv states no time for opening_cost" in said(instance) and "no effect" not in said(instance)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"suppliers": SUPPLIERS}, "suppliers.csv is not used"),
        ({"plants": SUPPLIERS, "inbound": INBOUND}, 'add tables.suppliers.file="plants.csv"'),
        ({"suppliers": SUPPLIERS, "inbound": "date,supplier,qty / 2024-01-01,Mill,5"}, "inbound.csv is not used"),
    ],
)
def test_a_file_that_is_only_named_for_suppliers_changes_no_plan(tables, words):
    instance = cjko.read(network(**tables))
    assert_as_written(instance, DEMAND)
    assert not instance.suppliers and words in said(instance)


def test_frames_are_read_as_files_are_and_the_plan_costs_what_it_should():
    folder = products(
        demand="customer,product,demand / Ash,dry,10 / Ash,cold,1 / Beech,dry,20 / Beech,cold,2",
        products="product,space / dry,1 / cold,3",
        suppliers=SUPPLIERS,
        inbound=INBOUND,
        site_products="site,product,capacity / North,cold,0",
        supplier_products="supplier,product,capacity / Mill,cold,0",
    )
    instance = cjko.read(folder, tables=ON)
    frames = {path.stem: pd.read_csv(path) for path in Path(folder).iterdir()}
    framed = cjko.from_tables(**frames, tables=ON, name="net")
    for field in fields(instance):
        if field.name not in ("notes", "warnings"):
            np.testing.assert_array_equal(getattr(framed, field.name), getattr(instance, field.name))
    # South must open for the cold goods. With the farm alone, each unit costs 3 to bring in.
    result = cjko.solve(instance, radius=0, solver="saa")
    assert result.certificate.objective == pytest.approx(120 + 13 * (3 + 3) + 26 * (3 + 2))


@pytest.mark.parametrize(
    ("tables", "options", "words"),
    [
        ({"products": "product,space / dry,1"}, {}, 'demand.csv, row 3: products.csv has no product "cold"'),
        ({"products": "product,space / dry,1 / cold,0"}, {}, 'row 3: space is "0"'),
        ({"demand": LONG.replace("Ash,cold,3", "Ash,,3")}, {}, "row 7: the product is blank"),
        ({"demand": "product,Ash,Beech / dry,1,2 / dry,3,4"}, {}, 'the row for "dry" is listed again'),
        ({"site_products": "site,product,capacity / North,clod,0"}, {}, 'Did you mean "cold"?'),
        ({"site_products": "site,product,capacity / North,dry,0 / North,dry,1"}, {}, "is listed again"),
        ({"site_products": "site,product / North,dry"}, {}, "there is no column capacity"),
        ({"suppliers": SUPPLIERS, "inbound": INBOUND + " / Mil,North,1"}, {}, 'Did you mean "Mill"?'),
        ({"suppliers": SUPPLIERS, "inbound": "supplier,site,km / Mill,North,1"}, {}, "inbound_cost_per_km=0.1"),
        ({"suppliers": SUPPLIERS}, {"inbound_cost_per_km": 1}, "lat and lon for the suppliers"),
        ({}, {"inbound_cost_per_km": 1}, "inbound_cost_per_km needs suppliers"),
        ({"plants": SUPPLIERS}, {"tables": ON | {"suppliers": {"file": "plants.csv"}}}, "give inbound_cost_per_km"),
        ({"suppliers": "supplier,period / Mill,1 / Mill,2", "inbound": INBOUND}, {}, "give periods=2"),
        ({"goods": "product / dry"}, {"tables": {"products": {"file": "goods.csv"}}}, "products needs products"),
        ({"lanes": "site,product,Ash,Beech / North,dry,1,2 / North,cold,3,4"}, {"tables": {}}, "tables.demand.product"),
        (
            {"demand": " / ".join(["customer,product,demand", *(f"Ash,p{n},1" for n in range(51))])},
            {},
            "demand.csv has 51 products, and the limit is 50. Group them",
        ),
    ],
)
def test_bad_tables_are_refused_with_the_cause(tables, options, words):
    assert words in refusal(products(**tables), **{"tables": ON} | options)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"supplier_products": "supplier,product,capacity / Mill,cold,0 / Farm,cold,0"}, 'No supplier makes "cold"'),
        ({"inbound": "supplier,site,product,cost / Mill,North,dry,1 / Farm,South,dry,1"}, 'No supplier sends "cold"'),
        (
            {"inbound": "supplier,site,cost / Mill,South,1", "lanes": "site,Ash,Beech / North,1,2 / South,,2"},
            'No supplier reaches "North"',
        ),
        ({"site_products": "site,product,capacity / North,cold,2 / South,cold,3"}, 'Capacity for "cold" is 2 units'),
        ({"supplier_products": "supplier,product,capacity / Mill,cold,2 / Farm,cold,0"}, '5 units of "cold" short'),
    ],
)
def test_what_rules_out_a_plan_is_named(tables, words):
    instance = cjko.read(products(**{"suppliers": SUPPLIERS, "inbound": INBOUND} | tables), tables=ON)
    assert words in obstacle(instance, 0.0)


def test_a_table_of_limits_without_rows_sets_none():
    assert cjko.read(products(site_products="site,product,capacity"), tables=ON).product_capacity is None
