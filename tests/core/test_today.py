"""Today's network beside a plan, on cases that are made to draw a wrong conclusion."""

import itertools
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import cjko
from cjko.model.distances import haul
from cjko.result import change_lines, summary_lines
from cjko.today.sentences import saving_line
from cjko.today.stock import with_cheapest_stock
from cjko.wording import change, distance_lines, full_lines, percents, split_lines
from drifting import dated, nearest_site

NORTH = [[1, 1, 1], [0, 0, 0], [0, 0, 0]]


def line(**changes):
    """Three sites and three customers in a row. North serves them all today."""
    fields = {
        "opening_cost": [[100]] * 3,
        "storage_cost": np.ones((3, 1)),
        "capacity": [[500]] * 3,
        "transport_cost": [[1, 5, 9], [5, 1, 5], [9, 5, 1]],
        "distances": [[10, 50, 90], [50, 10, 50], [90, 50, 10]],
        "shortage_penalty": np.zeros(3),
        "demand": [[40, 50, 60]],
        "sites": ["North", "Mid", "South"],
        "customers": ["Ash", "Birch", "Cedar"],
        "current": NORTH,
        "scenario_length": "month",
        "currency": "€",
    }
    return cjko.Instance(**fields | changes)


def solved(instance, shares=None, spare=0):
    """With the plan that has these shares, by default each customer's own site."""
    shares = np.eye(3) if shares is None else np.array(shares, float)
    opens = shares.any(axis=1)
    plan = cjko.Plan(opens, (shares @ instance.demand.max(axis=0) + spare * opens)[:, None], shares[:, :, None])
    return cjko.solve(instance, radius=0, solver=lambda instance, **settings: plan)


def said(result):
    return " ".join(change_lines(result))


def test_the_saving_its_parts_and_what_changes():
    result = solved(line())
    assert result.today.certificate.objective == 100 + 150 + 830 and result.today.saving == 1080 - 600
    assert result.today.parts == [("opening", 100, 300), ("stock", 150, 150), ("transport", 830, 150)]
    assert change_lines(result) == [
        "The plan saves €480.00 per month (€5,760.0 per year), or 44.4% of today's €1,080.0.",
        "The chance that no site runs short is at least 100.0% both today and with the plan.",
        "Open Mid and South. Keep North.",
        "2 of 3 customers move to another site, wholly or in part: Cedar and Birch.",
    ]


def test_todays_network_is_saved_as_a_plan_and_in_the_workbook():
    result = solved(instance := line(sites=["=North", "Mid", "South"]))
    result.save("out")
    assert cjko.read_plan("out/current", instance) == result.today.plan
    assert json.loads(Path("out/current/plan.json").read_text())["certificate"]["objective"] == 1080
    book = openpyxl.load_workbook("out/plan.xlsx")
    summary = dict(book["summary"].values)
    assert summary["money is in"] == "€ per month" and summary["worst-case cost per year"] == 12 * 600
    assert summary["saving"] == 480 and summary["saving per year"] == 12 * 480 and summary["mean distance, km"] == 10
    assert ("transport", 830, 150, 680, 12 * 680) in book["saving"].values
    assert list(book["moves"].values)[1] == ("Cedar", "=North", "South", 60)
    assert all(cell.data_type != "f" for sheet in book for row in sheet for cell in row)
    solved(line(current=None)).save("plain")
    assert not Path("plain/current").exists()


@pytest.mark.parametrize(
    ("changes", "words", "not_said"),
    [
        ({"opening_cost": [[100], [900], [900]]}, "saves nothing: it costs an extra €1,120.0 per month", "saves €"),
        ({"opening_cost": [[100], [900], [900]]}, "so keep it", "cannot"),
        ({"opening_cost": [[100], [340], [340]]}, "costs the same as today's network: €1,080.0 per month.", "saves"),
        ({"capacity": [[100], [500], [500]]}, "no room for more stock at North", "keep it"),
        ({"capacity": [[100], [500], [500]], "opening_cost": [[1], [900], [900]]}, "0.0% today, and 100.0%", "keep it"),
        ({"min_sites": 3, "opening_cost": [[100], [900], [900]]}, "breaks a rule that the plan must keep", "keep it"),
        ({"transport_cost": [[1, 9, np.inf], [5, 1, 5], [9, 5, 1]]}, "saves at least €140.00", "breaks"),
        ({"transport_cost": [[1, 5, np.inf], [5, 1, 5], [9, 5, 1]]}, "is not known", "keep it"),
        ({"current": [[1, 1, 0], [0, 0, 0], [0, 0, 0]]}, "does not fully serve Cedar", "keep it"),
        ({"capacity": [[500], [9], [500]]}, "The plan breaks a rule", "Today's network breaks"),
        ({"capacity": [[500], [9], [500]]}, "no fair match", "saves"),
        ({"service_km": 20, "service_share": 0.9}, "must keep. It serves 26.6667% of the demand", "The plan serves"),
        ({"scenario_length": "year", "currency": "CHF"}, "saves 480.00 CHF per year, or", "("),
        ({"scenario_length": None, "currency": None}, "saves 480.00, or 44.4% of today's 1,080.0.", " per "),
        ({"opening_cost": [[0]] * 3, "storage_cost": [[0]] * 3, "transport_cost": np.zeros((3, 3))}, "the same", "nan"),
    ],
)
def test_no_conclusion_goes_beyond_the_figures(changes, words, not_said):
    text = said(solved(line(**changes)))
    assert words in text and not_said not in text


def test_a_plan_that_is_todays_network_changes_nothing():
    text = said(solved(line(), NORTH))
    assert "costs the same" in text and "Keep North. No customer moves" in text


def test_stock_stops_at_the_capacity_and_the_other_sites_hold_no_more_than_they_need():
    instance = line(current=[[1, 1, 0], [0, 0, 0], [0, 0, 1]], capacity=[[95], [500], [500]])
    today = solved(replace(instance, demand=[[40, 50, 60], [50, 50, 70]])).today
    assert today.plan.stock.ravel().tolist() == [95, 0, 70] and today.certificate.worst_case_reliability == 0.5


def test_todays_network_serves_the_same_coverage_and_pays_for_an_idle_site():
    today = solved(line(coverage=0.5, status=["", "existing", ""]), np.eye(3) / 2).today
    assert today.certificate.certified and today.certificate.objective == 200 + 75 + 415


def test_existing_sites_are_kept_or_closed_without_a_table_of_customers():
    result = solved(line(current=None, status=["existing", "existing", ""]), [[0, 0, 0], [1, 1, 0], [0, 0, 1]])
    assert change_lines(result) == ["Open South. Close North. Keep Mid."]


def test_another_size_of_the_same_site_moves_no_customer():
    instance = line(sites=["A", "A", "B"], sizes=["small", "large", "small"])
    assert "Open A (large). Close A (small). No customer moves" in said(solved(instance, np.roll(NORTH, 1, axis=0)))


@pytest.mark.parametrize("coverage_per", ["period", "horizon"])
def test_todays_network_lasts_through_the_periods(coverage_per):
    plain = dated(30, customers=4, sites=2, scenario_length="week")
    staged = {name: np.tile(getattr(plain, name), 2) for name in ("opening_cost", "storage_cost", "capacity")}
    forecast = [1, 2] if coverage_per == "period" else None
    instance = replace(
        plain, **staged, transport_cost=plain.transport_cost[:, :, 0], forecast=forecast, coverage_per=coverage_per
    )
    result = cjko.solve(replace(instance, current=[[1] * 4, [0] * 4]), radius=3, solver=nearest_site)
    assert result.today.certificate.certified
    assert "per week summed over the 2 periods" in saving_line(result.instance, result.today)


def random_case(seed):
    rng = np.random.default_rng(seed)
    instance = line(
        demand=rng.integers(2, 12, (12, 3)),
        storage_cost=rng.uniform(0.2, 3, (3, 1)),
        capacity=[[500], [rng.choice([17, 500])], [0]],
        reliability=rng.choice([0.7, 0.75, 0.9]),
        shortage_penalty=np.full(3, rng.choice([0, 0, 60])),
    )
    split = rng.choice([0, 0.3])
    shares = np.array([[1, 1 - split, 0], [0, split, 1], [0, 0, 0]])
    return instance, cjko.Plan([1, 1, 0], np.zeros((3, 1)), shares[:, :, None]), rng.choice([0, 0.4, 1])


def least_by_trying(instance, plan, radius):
    stocks = itertools.product(range(8, 32), range(4, 24), [0])
    judged = (cjko.certify(instance, replace(plan, stock=np.array(each)[:, None]), radius) for each in stocks)
    return min(each.objective for each in judged if each.certified)


@pytest.mark.parametrize("seed", range(6))
def test_no_certified_stock_is_cheaper(seed):
    instance, plan, radius = random_case(seed)
    found = cjko.certify(instance, with_cheapest_stock(instance, plan, radius), radius)
    assert found.certified and found.objective == pytest.approx(least_by_trying(instance, plan, radius))


@pytest.mark.parametrize("radius", [0, 4])
def test_the_stock_follows_the_unit_of_demand(radius):
    instance = dated(40, integer_stock=False)
    plan = nearest_site(instance, radius=0, seed=0, time_limit=None)
    plan = replace(plan, stock=0 * plan.stock)
    stock = with_cheapest_stock(instance, plan, radius).stock
    for unit in (1e-6, 1e7):
        other = replace(instance, demand=unit * instance.demand, capacity=unit * instance.capacity)
        scaled = with_cheapest_stock(other, plan, unit * radius)
        assert cjko.certify(other, scaled, unit * radius).certified and scaled.stock == pytest.approx(unit * stock)


def test_money_has_its_period_its_currency_and_its_yearly_figure():
    _, cost, in_a_year, *_ = summary_lines(solved(line(scenario_length="week", currency="$")))
    assert cost.startswith("Worst-case cost: $600.00 per week = $450.00") and in_a_year == "That is $31,307 per year."


def test_distances_are_weighted_by_demand_and_unknown_ones_are_owned_up_to():
    result = solved(instance := line(service_km=50, service_share=0.1), NORTH)
    found = haul(instance, result.plan)
    assert found.mean == pytest.approx(8300 / 150) and found.longest == 90
    assert found.within == pytest.approx({20: 4 / 15, 40: 4 / 15, 50: 0.6, 60: 0.6, 80: 0.6, 100: 1})
    bands = "26.7% is served within 20 km, 60.0% within 50 km, 100.0% within 100 km"
    assert distance_lines(instance, result.plan)[1] == f"Of the demand, {bands}."
    partly = line(distances=[[10, 50, np.nan]] * 3)
    assert "leaves out the 40.0%" in distance_lines(partly, result.plan)[-1]
    assert distance_lines(line(distances=None), result.plan) == []
    assert haul(line(distances=np.zeros((3, 3))), result.plan).within == {0: 1}


def test_full_sites_and_split_customers_are_counted():
    plan = solved(line(), [[1, 0.5, 0], [0, 0, 0], [0, 0.5, 1]]).plan
    assert split_lines(line(), plan) == ["1 of the 3 customers is split between sites."]
    assert full_lines(line(), plan) == []
    assert full_lines(line(capacity=[[65], [0], [500]]), plan) == ["North is full: it holds all that fits."]
    assert full_lines(line(capacity=[[65], [0], [87]]), plan)[0].startswith("Both sites are full: each holds 97% or")


def test_shares_add_up_and_nothing_has_a_sign():
    assert percents([1 / 3] * 3) == ["33.4%", "33.3%", "33.3%"] and percents([0.4, 0.4]) == ["40.0%"] * 2
    assert [change(share) for share in (-1e-9, 1e-9, -0.02)] == ["0.0%", "0.0%", "-2.0%"]
