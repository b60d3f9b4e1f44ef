"""Small networks of kinds that are easily misread. The other test files try more of each kind."""

import numpy as np
import pytest

import cjko
from reading import COSTS, DEMAND, assert_as_written, network, refusal, said
from samples import ROOT

CASES = ROOT / "tests" / "misread"
ONE_SCENARIO = [[10, 20, 30]]


@pytest.mark.parametrize(
    ("case", "options", "demand", "words"),
    [
        ("coordinates_as_scenarios", {}, ONE_SCENARIO, 'passed over the columns "Latitude", "Longitude"'),
        ("customer_without_orders", {}, [[10, 20, 0], [12, 22, 0]], 'has no orders for "Cherry"'),
        ("customers_down_header_customer", {}, DEMAND, "dated 2024-01-01 to 2024-01-08"),
        ("demand_in_customers", {}, ONE_SCENARIO, "customers.csv: the demand is one column"),
        ("distance_lanes", {"cost_per_km": 0.1}, DEMAND, "dated 2024-01-01"),
        ("empty_weeks_dropped", {"demand_every": "week"}, [*DEMAND, [11, 0, 0]], "1 week without orders is left out"),
        ("forecast_years_as_scenarios", {}, [[10, 20, 30], [40, 80, 120]], "each period of the plan sees them all"),
        ("id_and_name", {}, DEMAND, "dated 2024-01-01"),
        ("no_capacity_column", {}, DEMAND, "every site has unlimited capacity"),
        ("one_bad_day_undates_all", {}, [[10, 20, 30], [12, 0, 0], [0, 22, 32]], 'row 5: "Day 0, Month 6, Year 2022"'),
        ("probabilities_dropped", {}, 19 * ONE_SCENARIO + [[100, 200, 300]], '"calm" 19 (0.95), "storm" 1 (0.05)'),
        ("quantity_beside_sales", {}, DEMAND, '"Quantity" as demand'),
        ("returns_in_orders", {}, DEMAND, "1 return of 5 in all, netted"),
        ("scale_kunits", {}, DEMAND, '"Capacity (kUnits/month)" are taken as written'),
        ("single_demand_column", {}, ONE_SCENARIO, "it is one scenario"),
        ("wrong_column_reported", {}, DEMAND, 'and took "scenario" as date.'),
    ],
)
def test_it_is_read_and_the_user_is_told_how(case, options, demand, words):
    instance = cjko.read(CASES / case, **options)
    assert_as_written(instance, demand)
    assert words in said(instance)


@pytest.mark.parametrize("name", ["network.xls", "network.ods"])
def test_error_cells(name):
    message = refusal(CASES / "error_cells" / name)
    assert 'sheet "sites", row 2: storage_cost is "#N/A"' in message
    assert 'sheet "lanes", row 3: cost is "#N/A"' in message


def test_hidden_sheet():
    instance = cjko.read(CASES / "hidden_sheet")
    assert instance.demand.tolist() == [[100, 200], [120, 180], [110, 250]]
    assert 'Not part of the network: hidden sheet "demand"' in said(instance)


def test_mu_sd_as_scenarios():
    assert 'no column demand. It could be "MU", "SD"' in refusal(CASES / "mu_sd_as_scenarios")
    assert_as_written(cjko.read(CASES / "mu_sd_as_scenarios", tables={"demand": {"demand": "MU"}}), ONE_SCENARIO)


def test_unknown_quantity_header():
    instance = cjko.read(CASES / "unknown_quantity_header")
    assert instance.demand.tolist() == DEMAND and instance.transport_cost[0, :, 0].tolist() == COSTS[0]


def test_sites_go_by_the_id_that_the_lanes_use():
    assert cjko.read(CASES / "id_and_name").sites == ("W1", "W2")


def test_a_bad_day_is_named_and_not_reported_as_an_absence_of_dates():
    assert "no dates were found" not in said(cjko.read(CASES / "one_bad_day_undates_all"))
    assert "row 5" in refusal(CASES / "one_bad_day_undates_all", demand_every="week")


@pytest.mark.parametrize("solver", ["ga", "saa", "robust", "oa"])
def test_one_site_without_a_capacity_can_serve_everyone(solver):
    instance = cjko.read(CASES / "no_capacity_column")
    result = cjko.solve(instance, radius=0, solver=solver)
    assert instance.opening_cost.ravel().tolist() == [100, 120] and np.all(instance.capacity > 1e20)
    assert result.plan.opens.tolist() == [0, 1]
    assert result.certificate.objective == pytest.approx(120 + 11 * 3 + 21 * 2 + 31 * 1)


@pytest.mark.parametrize(
    ("case", "options", "opens", "cost"),
    [
        ("cost_per_truck", {}, 3, 450),
        ("matrix_without_row_names", {"tables": {"lanes": {"site": "none"}}}, 3, 150),
        ("side_note_in_workbook/net.xlsx", {}, 3, 450),
        ("sites_in_two_files", {}, 3, 360),
        ("yearly_capacity", {"demand_every": "week"}, 3, 2910.4),
        ("yearly_rent", {"demand_every": "week"}, 3, 510.4),
    ],
)
def test_the_best_plan(case, options, opens, cost):
    result = cjko.solve(cjko.read(CASES / case, **options), radius=0, solver="saa")
    assert np.count_nonzero(result.plan.opens) == opens
    assert result.certificate.objective == pytest.approx(cost, abs=1.2)


def test_stated_times_keep_the_balance_whatever_the_demand_is_summed_by():
    yearly = {"sites": {"per": {"opening_cost": "year"}}}
    for every, per_year in [("day", 365.25), ("week", 365.25 / 7), ("month", 12)]:
        instance = cjko.read(CASES / "bucket_changes_sites", demand_every=every, tables=yearly)
        assert instance.opening_cost == pytest.approx(500 / per_year) and instance.scenario_length == every
    assert "tables.sites.per.opening_cost=year" in said(cjko.read(CASES / "bucket_changes_sites", demand_every="week"))


def test_two_fixed_costs():
    tables = {"sites": {"investment": "construction_cost", "opening_cost": "operational_cost"}}
    instance = cjko.read(CASES / "two_fixed_costs", scenario_length="day", lifetime=20, tables=tables)
    assert instance.opening_cost[1, 0] == pytest.approx(280_000 / (20 * 365.25) + 70)


def test_values_are_read_as_they_were_meant():
    assert cjko.read(CASES / "money_in_k").opening_cost.ravel().tolist() == [300_000, 350_000, 1_200_000]
    assert cjko.read(CASES / "minus_and_west").site_coordinates[:, 1].tolist() == [-74.0, -75.2]
    assert cjko.read(CASES / "orders_in_many_files").demand.sum() == 197
    named = cjko.read(CASES / "names_as_dates")
    assert named.demand.tolist() == [[40, 50], [20, 30], [10, 15]] and named.dates is None
    existing = cjko.read(CASES / "existing_site")
    assert existing.status == ("existing", "", "") and existing.closing_cost.tolist() == [5000, 0, 0]
    summed = said(cjko.read(CASES / "products_summed"))
    assert "2 products (Sand, Screws) in 2 units (pallet, each) were added together" in summed


@pytest.mark.parametrize(
    ("case", "words"),
    [
        ("cells_without_address/net.xlsx", 'sheet "lanes", row 2: the cost to "A" is "#N/A"'),
        ("huge_date/net.xlsx", 'sheet "sites" has a number that is formatted as a date'),
        ("matrix_without_row_names", "add tables.lanes.site=none"),
        ("no_demand_column", "There is no demand"),
        ("two_currencies", "EUR and HUF"),
    ],
)
def test_it_is_refused_with_its_cause(case, words, capfd):
    message = refusal(CASES / case)
    assert words in message and "zipCode" not in message and not capfd.readouterr().err


@pytest.mark.parametrize(
    "tables",
    [
        {"customers": "``` / customer,penalty / Ash,1 / Beech,1 / Cherry,1 / ```"},
        {"lanes": "site,Ash\0\0,Beech,Cherry\0 / North\0,1,2,3 / South,3,2,1"},
    ],
    ids=["code fence", "padded with NULs"],
)
def test_what_copying_and_exporting_leave_behind(tables):
    assert_as_written(cjko.read(network(**tables)))


@pytest.mark.parametrize("longitude", ["(74.5)", "74.5-", "74.5 West", "-74.5° W"])
def test_ways_to_write_west(longitude):
    folder = network(sites=f"site,lat,lon / North,40,{longitude} / South,39,-75")
    assert cjko.read(folder).site_coordinates[0].tolist() == [40, -74.5]


def test_the_declared_dates_of_wide_demand_all_count():
    demand = "Season,Run,Ash,Beech,Cherry / dry,a,10,20,30 / dry,b,12,22,32"
    instance = cjko.read(network(demand=demand), tables={"demand": {"date": ["Season", "Run"]}})
    assert instance.scenarios == ("Season dry, Run a", "Season dry, Run b")
