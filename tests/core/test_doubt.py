"""A number becomes demand only on evidence. Without it, the message offers a line, and that line works."""

import numpy as np
import pytest

import cjko
from cjko.files.reading import read_test_demand
from reading import DEMAND, TABLES, as_tables, assert_as_written, lanes, network, offered, orders, refusal, said


def tall(header, extra=""):
    return f"{header} / Ash,10,12{extra} / Beech,20,22{extra} / Cherry,30,32{extra}"


@pytest.mark.parametrize(
    "header",
    [
        "Outlet,S1,S2",
        ",Jan,Feb",
        "store,low,high",
        "Kunde,Week 1,Week 2",
        "client,Scenario A,Scenario B",
        "scenario,x,y",
    ],
)
def test_dates_and_labels_are_evidence_where_the_customers_run_down(header):
    assert_as_written(cjko.read(network(demand=tall(header))))


@pytest.mark.parametrize(
    "header",
    ["store,mean,sd", "store,x,y", "store,Product 1,Product 2", "store,lat,lon", "store,base,spread", "store,min,max"],
)
def test_other_headers_are_none_and_are_named(header):
    message = refusal(network(demand=tall(header)))
    assert all(f'"{title}"' in message for title in header.split(",")[1:])


@pytest.mark.parametrize("other", ["Population", "Latitude", "Average"])
def test_other_numbers_beside_a_series_are_left_out(other):
    assert_as_written(cjko.read(network(demand=tall(f"store,2024-01-01,2024-01-08,{other}", ",7"))))


@pytest.mark.parametrize(
    ("tables", "words", "demand"),
    [
        ({"demand": orders("date,customer,Pallets")}, 'It could be "Pallets"', DEMAND),
        ({"demand": orders("date,customer,Sales,Pallets", "{date},{customer},9.5,{demand}")}, "may hold money", DEMAND),
        ({"demand": orders("date,customer,Qty,Units", "{date},{customer},{demand},1")}, "could each be demand", DEMAND),
        ({"demand": orders("Run,customer,qty", "r{date},{customer},{demand}")}, "no column date", DEMAND),
        ({"demand": tall("store,Units 2023,Sales 2023")}, "which of", DEMAND[:1]),
        ({"demand": tall("store,red,green").replace("store", "Outlet")}, '"red", "green"', DEMAND[:1]),
        ({"demand": "Ash,Beech,Cherry,Rain / 10,20,30,5 / 12,22,32,7"}, 'has no customer "Rain"', DEMAND),
        ({"demand": "what,Ash,Beech,Cherry / mean,10,20,30 / sd,2,3,4"}, '"sd" cannot be a scenario', DEMAND[:1]),
        ({"demand": "Ash,Beech / 10,20"}, 'no demand for "Cherry"', [[10, 20, 0]]),
        ({"demand": "Ash,Beech,Cherry / 10,,30"}, "is blank", [[10, 0, 30]]),
        ({"demand": "customer,qty / Ash,-10 / Beech,-20 / Cherry,-30"}, "no demand is above 0", DEMAND[:1]),
        ({"demand": "customer,qty / Ash,10 / Beech,20 / Cherry,-999"}, "cannot be negative", [[10, 20, 0]]),
        ({"demand": "customer,qty / Ash,4 / Ash,6 / Beech,20 / Cherry,30"}, "several rows", DEMAND[:1]),
        ({"demand": "store,S1 / Ash,4 / Ash,6 / Beech,20 / Cherry,30"}, "listed again", DEMAND[:1]),
        ({"demand": None, "exports": TABLES["demand"]}, 'no table "demand"', DEMAND),
        ({"demand": None, "customers": "name,People / Ash,10 / Beech,20 / Cherry,30"}, '"People"', DEMAND[:1]),
        ({"lanes": lanes("site,customer,Tariff")}, "no column cost", DEMAND),
        ({"sites": "site,opening_cost,Max pallets / North,1,500 / South,1,600"}, 'Did you mean "capacity"', DEMAND),
        ({"sites": "site,capacity,status / North,500,Active / South,600,Active"}, 'status is "active"', DEMAND),
    ],
)
def test_a_doubt_is_refused_with_a_line_that_settles_it(tables, words, demand):
    message = refusal(network(**tables))
    assert words in message
    assert_as_written(cjko.read("net", tables=as_tables(offered(message)[0])), demand)


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"demand": orders("date,customer,Sales,Price", "{date},{customer},{demand},2")}, "though it may hold money"),
        ({"demand": orders("Booked,customer,qty")}, 'took "Booked" as date'),
        ({"demand": orders("date,Receiver,qty")}, 'took "Receiver" as customer'),
        (
            {"demand": orders("Ship date,Order date,customer,qty", "2024-02-02,{date},{customer},{demand}")},
            'took "Order date" as date, and not "Ship date"',
        ),
        ({"lanes": lanes("Werk,Kunde,cost")}, 'took "Kunde" as customer'),
        ({"sites": "site,capacity,Miete / North,500,9 / South,600,8"}, 'free to open. It could be "Miete"'),
        ({"sites": "Amounts in thousands / " + TABLES["sites"]}, "its numbers are taken as written"),
        ({"demand": tall("store,Forecast 2030,Forecast 2031")}, "They are not a forecast"),
        ({"demand": orders("date,customer,qty (x1000)")}, "tables.demand.scale.demand=1000"),
    ],
)
def test_a_guess_that_could_change_the_plan_is_a_warning(tables, words):
    instance = cjko.read(network(**tables))
    assert_as_written(instance)
    assert words in "\n".join(instance.warnings)


@pytest.mark.parametrize("unit", ["kg", "m3", "km", "t", "pallets"])
def test_a_unit_is_no_scale(unit):
    assert not cjko.read(network(demand=orders(f"date,customer,demand ({unit})"))).warnings


def test_demand_for_the_periods_of_the_plan_is_said_to_be_no_forecast():
    demand = "period,Ash,Beech,Cherry / 1,10,20,30 / 2,12,22,32"
    assert "not a forecast" in said(cjko.read(network(demand=demand), periods=2))
    assert "not a forecast" not in said(cjko.read("net"))


def test_the_scenarios_of_one_date_are_not_added_up():
    message = refusal(network(demand=orders("date,scenario,customer,qty", "2024-05-01,s{date},{customer},{demand}")))
    assert_as_written(cjko.read("net", tables=as_tables(offered(message)[0])))


def test_numbered_customers_that_could_run_either_way_are_refused():
    numbered = {"lanes": "site,1,2 / North,1,2 / South,3,2", "demand": "customer,1,2 / 1,10,12 / 2,20,22"}
    assert "run down or across" in refusal(network(**numbered))
    assert cjko.read("net", tables={"demand": {"layout": "tall"}}).demand.tolist() == [[10, 20], [12, 22]]


def test_a_row_of_costs_is_no_header_though_customers_are_called_like_them():
    rows = ",store,rate / North,1,9 / North,2,1 / South,1,2 / South,2,4"
    instance = cjko.read(network(lanes=rows, demand="1,2 / 10,20"))
    assert instance.transport_cost[:, :, 0].tolist() == [[9, 1], [2, 4]]


def test_a_matrix_with_the_same_names_both_ways_says_which_way_it_was_read():
    square = {"demand": "North,South / 10,20", "lanes": ",North,South / North,0,5 / South,7,0"}
    assert "the sites were taken to run down" in cjko.read(network(**square)).warnings[0]
    assert cjko.read("net", tables={"lanes": {"layout": "tall"}}).transport_cost[0, 1] == 7


@pytest.mark.parametrize(
    "demand",
    [
        "scenario,Ash,Beech,Cherry,Probability / a,10,20,30,75% / b,12,22,32,25%",
        "prob,Ash,Beech,Cherry / 3/4,10,20,30 / 1/4,12,22,32",
        tall("store,S1,S2") + " / Probability,75,25",
    ],
)
def test_probabilities_in_any_layout_repeat_the_likelier_scenarios(demand):
    assert_as_written(cjko.read(network(demand=demand)), 3 * DEMAND[:1] + DEMAND[1:])


def test_probabilities_must_add_up_and_a_column_like_them_is_named():
    rows = "scenario,{},customer,qty / a,0.75,Ash,1 / a,0.75,Beech,1 / a,0.75,Cherry,1 / b,{},Ash,2"
    assert "add up to 0.95" in refusal(network(demand=rows.format("probability", 0.2)))
    assert 'tables.demand.probability="weight"' in said(cjko.read(network(demand=rows.format("weight", 0.25))))


@pytest.mark.parametrize("returned", ["-5", "(5)", "5-"])
def test_a_return_is_netted_within_its_week_and_what_is_left_over_is_named(returned):
    folder = network(demand=orders("date,customer,qty") + f" / 2024-01-03,Ash,{returned}")
    assert_as_written(cjko.read(folder, demand_every="week"), [[5, 20, 30], DEMAND[1]])
    daily = cjko.read(folder, demand_every="day")
    assert_as_written(daily, [DEMAND[0], [0, 0, 0], DEMAND[1]])
    assert "the returns in row 8 exceed the orders of their date and customer, by 5" in said(daily)


def test_each_table_may_use_the_id_or_the_name():
    tables = {
        "sites": "Site ID,Site name,capacity / W1,North,500 / W2,South,600",
        "customers": "Customer no,Customer name / 7,Cherry / 8,Beech / 9,Ash",
        "lanes": "site,9,8,7 / North,1,2,3 / South,3,2,1",
    }
    instance = cjko.read(network(**tables))
    assert (instance.sites, instance.customers) == (("North", "South"), ("Cherry", "Beech", "Ash"))
    assert instance.transport_cost[0, :, 0].tolist() == [3, 2, 1] and instance.demand[0].tolist() == [30, 20, 10]


def test_orders_with_an_id_and_a_name_go_by_the_one_in_the_lanes():
    demand = orders("date,Customer name,Customer ID,qty", "{date},{customer} Ltd,{customer},{demand}")
    assert_as_written(cjko.read(network(demand=demand)))


def test_two_customers_of_one_name_are_told_apart_by_their_ids():
    tables = {
        "customers": "Customer ID,Customer name / C1,Smith / C2,Smith",
        "demand": "Customer ID,Customer name,qty / C1,Smith,4 / C2,Smith,5",
        "lanes": "site,C1,C2 / North,1,2 / South,3,4",
    }
    assert cjko.read(network(**tables)).demand.tolist() == [[4, 5]]


@pytest.mark.parametrize("slip", ["Chery", "Cherri", "Chérry", "Cehrry"])
def test_a_slip_in_the_lanes_is_no_customer_without_orders(slip):
    rows = lanes("site,customer,cost").replace("South,Cherry", f"South,{slip}")
    message = refusal(network(demand=orders("date,customer,qty"), lanes=rows))
    assert f'lanes.csv, row 7: demand.csv has no customer "{slip}". Did you mean "Cherry"?' in message


def test_another_name_in_one_lane_or_one_order_gets_a_warning():
    rows = lanes("site,customer,cost").replace("South,Cherry", "South,Cherry Ltd")
    instance = cjko.read(network(demand=orders("date,customer,qty"), lanes=rows))
    assert '"Cherry Ltd" has one lane and no orders' in instance.warnings[0]
    demand = orders("date,customer,qty,state", "{date},{customer},{demand},shipped") + " / 2024-01-01,Ash,1,shiped"
    instance = cjko.read(network(demand=demand), tables={"demand": {"where": {"state": "shipped"}}})
    assert '"shiped" under "state" is not "shipped"' in instance.warnings[0]


def test_numbered_and_listed_customers_may_have_no_orders():
    tables = {
        "demand": "customer,qty / Store 11,4",
        "lanes": "site,customer,cost / North,Store 11,1 / South,Store 12,1",
    }
    assert cjko.read(network(**tables)).demand.tolist() == [[4, 0]]
    assert cjko.read(network(**tables, customers="name / Store 12 / Store 11")).demand.tolist() == [[0, 4]]


def test_a_customer_that_test_demand_lacks_gets_a_warning():
    instance = cjko.read(network(later="date,customer,qty / 2024-02-05,Beech,7"))
    history, warnings = read_test_demand("net/later.csv", instance)
    assert history.values.tolist() == [[0, 7, 0]] and 'no orders for "Ash", "Cherry"' in warnings[0]


def test_faults_in_every_table_are_raised_at_once():
    faulty = {
        "sites": "site,opening_cost,capacity / North,dear,500 / South,120,-1",
        "demand": "Ash,Beech,Cherry / 10,x,30",
        "lanes": lanes("site,customer,cost") + " / West,Ash,1 / North,Ash,?",
    }
    message = refusal(network(**faulty))
    assert message.startswith("6 faults:")
    for words in ('"dear"', "cannot be negative", '"x"', 'no site "West"', '"?"', "listed again"):
        assert words in message


def test_distances_price_and_bar_the_lanes():
    folder = network(lanes=lanes("site,customer,Distance (km)", "{site},{customer},{cost}0"))
    assert "Give the cost of a unit per km" in refusal(folder)
    costs = cjko.read(folder, cost_per_km=0.5, max_km=25).transport_cost[:, :, 0]
    assert costs.tolist() == [[5, 10, np.inf], [np.inf, 10, 5]]
    both = network(lanes=lanes("site,customer,cost,miles", "{site},{customer},{cost},{i}00"))
    instance = cjko.read(both, max_km=250)
    assert instance.transport_cost[1, :, 0].tolist() == [3, 2, np.inf] and "=1.609344" in instance.warnings[0]


def test_a_matrix_holds_distances_if_its_name_or_the_user_says_so():
    assert cjko.read(network("named", lanes=None, distances=TABLES["lanes"]), cost_per_km=2).transport_cost[0, 2] == 6
    assert "tables.lanes.distance=true" in said(cjko.read(network(), cost_per_km=2))
    assert cjko.read("net", cost_per_km=2, tables={"lanes": {"distance": True}}).transport_cost[0, 2] == 6


def test_coordinates_come_from_the_demand_when_they_are_needed():
    tables = {"sites": "site,lat,lon / Here,0,10", "demand": "store,qty,lat,lon / A,5,0,11 / B,6,0,12", "lanes": None}
    instance = cjko.read(network(**tables), cost_per_km=1)
    assert instance.transport_cost.ravel().tolist() == pytest.approx([111.2, 222.4], abs=0.05)
    assert instance.demand.tolist() == [[5, 6]] and not instance.opening_cost.any()
