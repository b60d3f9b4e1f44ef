"""Twenty small networks of kinds that are easily misread. The other test files try more of each kind."""

import numpy as np
import pytest

import cjko
from reading import COSTS, DEMAND, assert_as_written, refusal, said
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
