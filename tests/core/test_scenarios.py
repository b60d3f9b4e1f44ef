"""Which rows of demand are scenarios, and of what dates."""

from datetime import date, timedelta
from itertools import product

import numpy as np
import pytest

import cjko
from cjko.files.reading import read_test_demand
from samples import CUSTOMERS, clean_tables, write_tables

WEEKS = [date(2023, 1, 2) + timedelta(weeks=week) for week in range(104)]
MONTHS = [date(2023 + month // 12, month % 12 + 1, 1) for month in range(24)]
DEMAND = np.random.default_rng(0).integers(100, 200, (104, 4))


def read(header, rows, **options):
    return cjko.read(write_tables("net", clean_tables() | {"demand": [header, *rows]}), **options)


def wide(header, labels, values=DEMAND, **options):
    return read([*header, *CUSTOMERS], [[*label, *row] for label, row in zip(labels, values, strict=False)], **options)


def long(header, labels, values=DEMAND):
    orders = (zip(CUSTOMERS, row, strict=True) for row in values)
    rows = [[*label, *order] for label, row in zip(labels, orders, strict=False) for order in row]
    return read([*header, "customer", "qty"], rows)


@pytest.mark.parametrize("layout", [wide, long])
@pytest.mark.parametrize(
    ("header", "style", "dates"),
    [
        ("Year|Week", "%G|%V", WEEKS),
        ("KW|Jahr", "KW %V|%G", WEEKS),
        ("Yr|Month", "%y|%m-%b", MONTHS),
        ("Year|Month|Yearweek", "%G|%b|%G%V", WEEKS),
        ("Posting date|Fiscal year", "%Y-%m-%d|%Y", WEEKS),
        ("week", "%V/%G", WEEKS[:12]),
        ("date", "%d.%m.%y", [date(year, 12, 31) for year in range(2017, 2025)]),
        ("Year|Month|Day", "%Y|%m|%d", WEEKS),
        ("Year|Week|Day", "%G|%V|%a", WEEKS),
        ("Day|Week", "%a|%Y-%m-%d", WEEKS),
        ("date", "%G%V", WEEKS),
        ("week", "%G-%V", WEEKS[:12]),
        ("date", "%Y.%m", MONTHS),
        ("date", "W%V %G", WEEKS),
        ("date", "w/c %d/%m/%Y", WEEKS),
        ("date", "%y-%m-%d", WEEKS),
        ("date", "%y-%m-%d", WEEKS[:6]),
        ("date", "%d-%m-%y", MONTHS),
    ],
)
def test_dates_in_parts_and_codes(layout, header, style, dates):
    labels = [day.strftime(style).split("|") for day in dates]
    instance = layout(header.split("|"), labels[::-1], DEMAND[: len(dates)][::-1])
    assert instance.scenarios == tuple(map(str, dates)) and np.array_equal(instance.demand, DEMAND[: len(dates)])


def test_a_pivot_table_gives_each_year_once_and_has_subtotals():
    labels = [["2023", "52"], ["", "53"], ["2023 Total", ""], ["2024", "1"], ["", "2"], ["", "Total"]]
    instance = long(["Year", "Week"], labels)
    assert instance.scenarios == ("2023-12-25", "2023-12-31", "2024-01-01", "2024-01-08")
    assert np.array_equal(instance.demand, DEMAND[[0, 1, 3, 4]])


@pytest.mark.parametrize("layout", [wide, long])
@pytest.mark.parametrize(
    ("header", "levels"),
    [
        ("Year|Month|Week", ([2023], [1, 2, 3], [1, 2, 3, 4])),
        ("Year|Quarter|Period", ([2023, 2024], [1, 2], [1, 2, 3])),
        ("Month|Week", (["2024-01", "2024-02"], [1, 2, 3, 4])),
        ("Month|Week", (MONTHS[:2], [1, 2, 3, 4])),
        ("Fiscal year|Month", (["2022/23", "2023/24"], ["Nov", "Dec", "Jan"])),
        ("Year|Month", (["FY23", "FY24"], ["Nov", "Dec", "Jan"])),
        ("Year|Week", ([2023, 2024], [0, 1, 2])),
        ("Year|Date", ([2023, 2024], ["1-Jan", "8-Jan", "15-Jan"])),
        ("Year", (["2015-16", "2016-17", "2017-18"],)),
        ("Week", (["Jan 22", "Jan 29", "Feb 05", "Feb 12"],)),
    ],
)
def test_what_makes_no_date_keeps_its_scenarios_apart_and_in_order(layout, header, levels):
    instance = layout(header.split("|"), labels := list(product(*levels)))
    assert np.array_equal(instance.demand, DEMAND[: len(labels)])
    assert any("no dates were found" in note for note in instance.notes)


def test_orders_with_times_add_up_by_day_and_bare_times_are_labels():
    instance = long(["date"], [["13/1/2024 9:30 AM"], ["13/1/2024 4:05 PM"], ["14/1/2024 9:00 AM"]])
    assert instance.scenarios == ("2024-01-13", "2024-01-14") and instance.demand[0, 0] == DEMAND[:2, 0].sum()
    for labels in (("10:30:15", "11:30:15"), ("Day 1 10:30", "Day 1 11:30")):
        assert long(["time"], [[label] for label in labels]).scenarios == labels


def test_dates_that_a_spreadsheet_converted_by_half_are_refused():
    labels = [[day.strftime("%Y-%d-%m" if day.day <= 12 else "%d/%m/%Y")] for day in WEEKS]
    with pytest.raises(cjko.Error, match=r'row 4: "16/01/2023" is text .* swapped'):
        wide(["date"], labels)
    labels = [[day.strftime("%Y-%m-%d" if day.day <= 12 else "%d/%m/%Y")] for day in WEEKS]
    assert wide(["date"], labels).scenarios == tuple(map(str, WEEKS))


def test_subtotals_and_statistics_are_no_scenarios():
    months, values = ["Jan", "Feb", "Mar", "Apr", "May", "Jun"], DEMAND[:6]
    labels = [*months[:3], "Q1 Total", *months[3:], "YTD", "Average", "Max"]
    rows = [*values[:3], values[:3].sum(0), *values[3:], values.sum(0), values.mean(0).round(), values.max(0)]
    instance = wide(["month"], [[label] for label in labels], rows)
    assert instance.scenarios == tuple(months) and np.array_equal(instance.demand, values) and not instance.warnings
    (warning,) = wide(["month"], [[label] for label in (*months[:3], "Q1", *months[3:])], rows).warnings
    assert 'taken as scenarios: "Q1". Delete those' in warning


@pytest.mark.parametrize("layout", [wide, long])
def test_a_scenario_or_a_remark_that_only_speaks_of_a_total_stays(layout):
    named = layout(["scenario"], [["Base"], ["Total lockdown"], ["Promo"]])
    assert np.array_equal(named.demand, DEMAND[:3]) and '"Total lockdown"' in named.warnings[0]
    assert len(layout(["date", "label"], [[WEEKS[0], "new"], [WEEKS[1], "total sell-out"]]).demand) == 2
    assert layout(["period"], [["YTD 2024"]]).scenarios == ("YTD 2024",)


def test_an_unknown_customer_called_total_something_is_refused_and_a_subtotal_without_a_date_is_not():
    rows = [[WEEKS[0], name, 5] for name in CUSTOMERS]
    assert read(["date", "customer", "qty"], [*rows, ["", "Pécs Total", 5]]).demand.tolist() == [[5] * 4]
    with pytest.raises(cjko.Error, match=r'row 6: .* no customer "Total Wine"'):
        read(["date", "customer", "qty"], [*rows, [WEEKS[0], "Total Wine", 5]])


def test_a_customer_without_lanes_is_a_total_or_gets_its_row_and_the_nearest_name():
    rows = [["2024-01-01", name, 5] for name in (*CUSTOMERS, "All customers", "Pecs")]
    tables = clean_tables() | {"demand": [["date", "customer", "demand"], *rows]}
    del tables["customers"]
    instance = cjko.read(write_tables("net", tables))
    assert instance.customers == (*CUSTOMERS, "Pecs")
    assert instance.warnings == ('demand.csv, row 7: no lane names the customer "Pecs". Did you mean "Pécs"?',)


def test_money_is_not_taken_for_demand_beside_a_column_of_units():
    rows = [["2024-01-01", name, 5, "$60.00"] for name in CUSTOMERS]
    with pytest.raises(cjko.Error, match='"Amount" holds money, and "Pallets" holds numbers too'):
        read(["date", "customer", "Pallets", "Amount"], rows)
    assert read(["date", "customer", "Order no", "Amount"], rows).demand.tolist() == [[60] * 4]
    assert read(["date", "customer", "demand", "Amount"], rows).demand.tolist() == [[5] * 4]
    assert read(["date", "customer", "Pallets", "demand"], rows).demand.tolist() == [[60] * 4]


def test_intervals_that_do_not_fit_get_a_warning():
    weekly = wide(["date"], [[day] for day in WEEKS])
    assert "some months sum four weeks" in cjko.read("net", demand_every="month").warnings[0]
    write_tables(".", {"daily": [["date", *CUSTOMERS], *([WEEKS[0] + timedelta(n), *DEMAND[n]] for n in range(14))]})
    assert "one scenario per day, and the history one per week" in read_test_demand("daily.csv", weekly)[1][0]
    assert not read_test_demand("daily.csv", weekly, demand_every="week")[1]
