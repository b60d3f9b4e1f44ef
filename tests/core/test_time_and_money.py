"""Costs and capacities in their own time units, one-off costs, loads, currencies and today's network."""

import numpy as np
import pandas as pd
import pytest

import cjko
from reading import COSTS, DEMAND, lanes, network, orders, refusal, said

WEEKS = 365.25 / 7


def sites(header, north, south=None):
    return f"site,{header} / North,{north} / South,{south or north}"


@pytest.mark.parametrize(
    ("header", "per_year"),
    [
        *[(header, 1) for header in ("Fixed cost (per year)", "Fixed cost/yr", "Annual fixed cost", "Rent p.a.")],
        *[(header, 12) for header in ("Monthly fixed cost", "fixed_cost_per_month", "Fixed cost [EUR/month]")],
        ("Opening cost per quarter", 4),
        ("FixedCostPerDay", 365.25),
        ("Fixed cost", WEEKS),
    ],
)
def test_a_header_states_its_time(header, per_year):
    instance = cjko.read(network(sites=sites(header, 1000)))
    assert instance.opening_cost == pytest.approx(1000 * per_year / WEEKS) and instance.scenario_length == "week"


def test_per_wins_over_the_header_and_a_scale_replaces_it():
    folder = network(sites=sites("Capacity (units/year)", 7000))
    assert cjko.read(folder, tables={"sites": {"per": {"capacity": "day"}}}).capacity[0, 0] == 49_000
    assert cjko.read(folder, tables={"sites": {"scale": {"capacity": 0.5}}}).capacity[0, 0] == 3500
    assert cjko.read(folder, tables={"sites": {"per": {"capacity": "none"}}}).capacity[0, 0] == 7000


def test_a_time_that_cannot_be_settled_is_said():
    folder = network(sites=sites("Annual rent", 1200), demand="customer,demand / Ash,1 / Beech,2 / Cherry,3")
    assert "scenario_length=week" in "".join(cjko.read(folder).warnings)
    assert cjko.read(folder, scenario_length="month").opening_cost[0, 0] == 100
    assert "scenario_length" in refusal(folder, tables={"sites": {"per": {"opening_cost": "year"}}})
    assert "cannot be converted" in said(cjko.read(network(sites=sites("Capacity (per shift)", 70))))


def test_demand_with_a_time_of_its_own_gives_the_scenario_its_length():
    demand = "customer,Annual demand / Ash,12 / Beech,24 / Cherry,36"
    folder = network(sites=sites("Rent per month", 10), demand=demand)
    yearly = cjko.read(folder)
    monthly = cjko.read(folder, scenario_length="month")
    assert (yearly.opening_cost[0, 0], yearly.demand.tolist()) == (120, [[12, 24, 36]])
    assert (monthly.opening_cost[0, 0], monthly.demand.tolist()) == (10, [[1, 2, 3]])


def test_one_off_costs_are_spread_and_an_existing_site_pays_no_investment():
    folder = network(sites=sites("investment,closing_cost,status", "1000,500,existing", "2000,0,"))
    instance = cjko.read(folder, lifetime=10, interest=0.08)
    share = 0.08 / (1 - 1.08**-10) / WEEKS
    assert instance.opening_cost.ravel() == pytest.approx([0, 2000 * share])
    assert instance.closing_cost == pytest.approx([500 * share, 0])
    assert "give lifetime" in said(cjko.read(folder))


def test_a_recurring_cost_is_paid_in_each_period_that_the_site_is_open():
    instance = cjko.read(network(sites=sites("Rent per week", 10)), periods=3)
    assert instance.opening_cost[0].tolist() == [30, 20, 10]


def test_freight_by_the_truck():
    by_column = network(lanes=lanes("site,customer,cost,units_per_load", "{site},{customer},{cost}0,10"))
    assert cjko.read(by_column).transport_cost[:, :, 0].tolist() == COSTS
    halved = cjko.read(network(), tables={"lanes": {"units_per_load": 2}})
    assert (2 * halved.transport_cost[:, :, 0]).tolist() == COSTS
    assert "units_per_load=20" in said(cjko.read(network(lanes=lanes("site,customer,Rate per truck"))))
    assert "row 2" in refusal(network(lanes=lanes("site,customer,cost,units_per_load", "{site},{customer},1,0")))


@pytest.mark.parametrize(
    ("cell", "value", "currency"),
    [
        ("$300K", 300_000, "$"),
        ("1.2M€", 1_200_000, "€"),
        ("k€ 45", 45_000, "€"),
        ("2.5 Mio. EUR", 2_500_000, "EUR"),
        ("£1.1bn", 1_100_000_000, "£"),
        ("300k", 300_000, None),
        ("300 T€", 300_000, "€"),
        ("１２．５", 12.5, None),
        ("300 kr", 300, "kr"),
        ("300 MX$", 300, "MX$"),
    ],
)
def test_thousands_and_millions(cell, value, currency):
    instance = cjko.read(network(sites=sites("opening_cost", cell)))
    assert (instance.opening_cost[0, 0], instance.currency) == (value, currency)


def test_a_name_such_as_3m_is_no_number():
    demand = "Receiver,demand / 3M,1 / 7K,2"
    assert cjko.read(network(demand=demand, lanes="site,3M,7K / North,1,2 / South,2,1")).customers == ("3M", "7K")


def test_currencies_clash_across_tables():
    folder = network(
        sites=sites("Fixed cost (EUR)", 100), lanes=lanes("site,customer,cost", "{site},{customer},${cost}")
    )
    assert "EUR and $" in refusal(folder)
    assert cjko.read(folder, tables={"lanes": {"scale": {"cost": 0.9}}}).currency == "EUR"


def test_todays_network_from_a_table_from_the_orders_and_from_a_frame():
    shares = [[1, 0.25, 0], [0, 0.75, 1]]
    folder = network(current="site,customer,share / North,Ash, / North,Beech,25% / South,Beech,75% / South,Cherry,1")
    instance = cjko.read(folder)
    assert instance.current.tolist() == shares and instance.status == ("existing", "existing")
    frames = {name: pd.read_csv(f"net/{name}.csv") for name in ("sites", "demand", "lanes", "current")}
    assert cjko.from_tables(**frames).current.tolist() == shares
    shipped = "date,customer,demand,From / 2024-01-01,Ash,5,North / 2024-01-01,Beech,1,North"
    shipped += " / 2024-01-08,Beech,3,South / 2024-01-08,Cherry,2,South"
    instance = cjko.read(network("orders", demand=shipped), tables={"demand": {"site": "From"}})
    assert instance.current.tolist() == shares
    instance.save("saved.json")
    assert cjko.read("saved.json").current.tolist() == shares


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("North,Ash,1 / North,Beech,1", 'no site for 1 customer: "Cherry"'),
        ("North,Ash,1 / North,Beech,1 / Nort,Cherry,1", 'row 4: sites.csv has no site "Nort"'),
        ("North,Ash,1 / South,Ash,0.5 / North,Beech,1 / North,Cherry,1", '"Ash" add up to 150.0%'),
    ],
)
def test_a_fault_in_todays_network(rows, words):
    assert words in refusal(network(current=f"site,customer,share / {rows}"))


def test_distances_beside_the_costs_serve_a_service_level():
    folder = network(
        lanes=lanes("site,customer,cost,km", "{site},{customer},{cost},{cost}0"), demand=orders("date,customer,demand")
    )
    instance = cjko.read(folder, service_km=15, service_share=0.5)
    assert np.array_equal(instance.distances, 10 * np.array(COSTS)) and instance.demand.tolist() == DEMAND
    assert (instance.service_km, instance.service_share) == (15, 0.5)


@pytest.mark.parametrize("header", ["Capacity pallets per year", "capacity_yr", "Annual capacity in tonnes"])
def test_the_unit_of_the_goods_may_stand_beside_the_time(header):
    assert cjko.read(network(sites=sites(header, 1000))).capacity == pytest.approx(1000 / WEEKS)


def test_the_lines_offered_for_thousands_a_year_keep_the_year():
    folder = network(sites=sites("Fixed cost (k€/yr)", 3))
    assert "scale.opening_cost=1000 together with tables.sites.per.opening_cost=year" in said(cjko.read(folder))
    scaled = cjko.read(folder, tables={"sites": {"scale": {"opening_cost": 1000}}})
    assert scaled.opening_cost[0, 0] == 3000 and "not converted from a year" in "".join(scaled.warnings)


def test_a_corner_that_is_only_a_unit_gives_the_time_of_the_demand():
    folder = network(sites=sites("Annual rent", 1200), demand="(units/month),demand / Ash,1 / Beech,2 / Cherry,3")
    assert cjko.read(folder).opening_cost[0, 0] == 100


@pytest.mark.parametrize("header", ["Cost (per tonne-km)", "Rate (EUR/100 kg)", "Cost (per year)"])
def test_a_price_that_is_not_for_one_unit_gets_a_warning(header):
    assert "the header says otherwise" in "".join(cjko.read(network(lanes=lanes(f"site,customer,{header}"))).warnings)
