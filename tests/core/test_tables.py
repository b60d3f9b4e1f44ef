"""Files as people save them. Each must read as the clean network does."""

import random
import re
import zipfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import cjko
from samples import CUSTOMERS, SITES, clean_tables, write_tables

ARRAYS = ("opening_cost", "storage_cost", "capacity", "transport_cost", "shortage_penalty", "demand")


def assert_clean(path, **options):
    clean, found = cjko.read(write_tables("clean")), cjko.read(path, **options)
    assert (found.sites, found.customers, found.scenarios) == (clean.sites, clean.customers, clean.scenarios)
    for name in (*ARRAYS, "site_coordinates", "customer_coordinates"):
        assert np.array_equal(getattr(found, name), getattr(clean, name)), name
    return found


def changed(**edits):
    tables = clean_tables()
    return tables | {name: edit(tables[name]) for name, edit in edits.items()}


def long_demand(rows):
    return [["date", "customer", "demand"], *([r[0], c, r[1 + i]] for r in rows[1:] for i, c in enumerate(CUSTOMERS))]


def lane_matrix(rows):
    return [["", *CUSTOMERS], *([site, *(row[2] for row in rows if row[0] == site)] for site in SITES)]


def shuffled(rows):
    return [rows[0], *random.Random(0).sample(rows[1:], len(rows) - 1)]


def test_the_clean_network_reads_as_written():
    tables, instance = clean_tables(), cjko.read(write_tables("depots"))
    assert (instance.name, instance.sites, instance.customers) == ("depots", tuple(SITES), tuple(CUSTOMERS))
    assert (instance.coverage, instance.coverage_per, instance.reliability) == (1, "period", 0.9)
    assert instance.demand.tolist() == [row[1:] for row in tables["demand"][1:]]
    assert instance.transport_cost.ravel().tolist() == [row[2] for row in tables["lanes"][1:]]
    assert instance.opening_cost.ravel().tolist() == [1200.5, 2100.25, 1750.75]
    assert "2024-01-01 to 2024-05-13. One scenario per week" in instance.notes[0]
    assert not instance.warnings


def european(value):
    return f"{value:,}".translate(str.maketrans(",.", ".,")) if isinstance(value, float | int) else str(value)


@pytest.mark.parametrize(
    "saving",
    [
        {"encoding": "utf-8-sig", "newline": "\r\n"},
        {"encoding": "utf-16", "delimiter": "\t", "suffix": ".tsv"},
        {"encoding": "utf-16-le", "newline": "\r"},
        {"encoding": "cp1250", "delimiter": ";"},
        {"delimiter": ";", "cell": european},
        {"cell": european},
        {"cell": lambda v: f"${v:,}" if isinstance(v, float) and v > 100 else str(v)},
        {"delimiter": ";", "cell": lambda v: european(v).replace(".", "\u00a0") if isinstance(v, float) else str(v)},
        {"cell": lambda v: f"  {v} "},
        *(
            {"cell": lambda v, style=style: v.strftime(style) if isinstance(v, date) else str(v)}
            for style in ("%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d %b %Y", "%B %d, %Y", "%Y%m%d", "%Y-%m-%d 00:00:00")
        ),
    ],
)
def test_text_files(saving):
    assert_clean(write_tables("net", **saving))


def with_totals(rows):
    rows = [[*rows[0], "Total"], *([*row, round(sum(row[1:]), 2)] for row in rows[1:])]
    return [*rows, ["Total", *np.array([row[1:] for row in rows[1:]]).sum(axis=0).round(2)]]


def titled(rows):
    return [["Export of May, 2024"], [], *rows[:2], [""] * len(rows[0]), *rows[2:], [], []]


def counted(rows):
    return [["", *rows[0]], *([number, *row] for number, row in enumerate(rows[1:]))]


def shouted(rows):
    return [rows[0], *([f" {row[0].upper()}", row[1].lower().replace("12", "12.0"), row[2]] for row in rows[1:])]


def commented(rows):
    return [[*rows[0], "Remarks"], [*rows[1], "ask again in May"], *([*row, ""] for row in rows[2:])]


def renamed(*header):
    return lambda rows: [list(header), *rows[1:]]


@pytest.mark.parametrize(
    "edits",
    [
        {"demand": lambda rows: shuffled(long_demand(rows)), "lanes": shuffled},
        {"demand": shuffled, "lanes": lane_matrix},
        {"demand": with_totals, "lanes": lambda rows: with_totals(lane_matrix(rows))},
        dict.fromkeys(clean_tables(), titled),
        dict.fromkeys(clean_tables(), counted),
        dict.fromkeys(clean_tables(), lambda rows: [["", *row, "", ""] for row in rows]),
        dict.fromkeys(clean_tables(), lambda rows: [row[::-1] for row in rows]),
        {"lanes": shouted},
        {"lanes": lambda rows: [[*row[1:3], row[0] or "Depot", *row[3:]] for row in lane_matrix(rows)]},
        {"demand": commented, "sites": commented, "lanes": lambda rows: commented(lane_matrix(rows))},
        {
            "sites": renamed("Warehouse", " Fixed Cost ", "CAPACITY", "Holding cost (€)", "Latitude", "Longitude"),
            "lanes": renamed("Facility", "To", "Unit cost"),
            "demand": lambda rows: renamed("Order Date", "Client", "Qty")(long_demand(rows)),
        },
    ],
)
def test_layouts(edits):
    assert_clean(write_tables("net", changed(**edits)))


def save_workbook(path, tables):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in tables.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([12 if cell == "12" else cell for cell in row])
    book.save(path)
    return path


def test_one_workbook():
    assert_clean(save_workbook("net.xlsx", {name.title(): titled(rows) for name, rows in clean_tables().items()}))


def test_a_workbook_per_table():
    Path("net").mkdir()
    for name, rows in clean_tables().items():
        save_workbook(f"net/{name}.xlsx", {"Sheet1": rows})
    assert_clean("net")


def test_a_formula_gives_its_saved_value_and_is_refused_without_one():
    tables = clean_tables()
    tables["sites"][1][2] = "=2*2000"
    with pytest.raises(cjko.Error, match='row 2: capacity is "a formula with no saved value"'):
        cjko.read(save_workbook("unsaved.xlsx", tables))
    with zipfile.ZipFile("unsaved.xlsx") as old, zipfile.ZipFile("saved.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, re.sub(rb"</f><v ?/>|</f><v></v>", b"</f><v>4000</v>", old.read(name)))
    assert_clean("saved.xlsx")


def test_parquet():
    Path("net").mkdir()
    for name, (header, *rows) in clean_tables().items():
        pq.write_table(pa.table(list(map(list, zip(*rows, strict=True))), header), f"net/{name}.parquet")
    assert_clean("net")


def test_one_code_page_is_chosen_under_which_the_names_match():
    tables = clean_tables()
    write_tables("net", {name: tables[name] for name in ("sites", "customers")})
    write_tables("net", {name: tables[name] for name in ("lanes", "demand")}, encoding="cp1250")
    assert any("as cp1250" in note for note in assert_clean("net").notes)


def test_a_stray_byte_in_utf8_is_named_and_not_taken_for_a_code_page():
    lanes = write_tables("net") / "lanes.csv"
    lanes.write_bytes(lanes.read_bytes() + b"\xe9\n")
    with pytest.raises(cjko.Error, match="line 14: this is not utf-8"):
        cjko.read("net")


def test_orders_add_up_and_absent_pairs_are_zero_and_both_are_counted():
    header, first, second, *rest = long_demand(clean_tables()["demand"])
    parts = [[*first[:2], 100.25], [*first[:2], round(first[2] - 100.25, 2)]]
    instance = cjko.read(write_tables("net", clean_tables() | {"demand": [header, *parts, *rest]}))
    assert instance.demand[0, :2].tolist() == [first[2], 0] and second[2] > 0
    assert "1 pair of date and customer had several rows" in instance.notes[-1]
    assert "1 absent pair taken as zero" in instance.notes[-1]


def test_demand_every_sums_dated_orders():
    days = [[date(2024, 1, 1) + timedelta(day), name, 1] for day in range(60) for name in CUSTOMERS]
    folder = write_tables("net", clean_tables() | {"demand": [["date", "customer", "qty"], *days]})
    assert cjko.read(folder, demand_every="month").demand[:, 0].tolist() == [31, 29]
    weekly = cjko.read(folder, demand_every="week")
    assert weekly.demand[:, 0].tolist() == [7] * 8 + [4]
    assert any("the last week lacks 3 days" in warning for warning in weekly.warnings)


def test_gaps_in_the_dates_are_named():
    instance = cjko.read(write_tables("net", changed(demand=lambda rows: rows[:3] + rows[5:])))
    assert "1 gap: 2024-01-08 to 2024-01-29" in instance.notes[0]


def test_scenarios_far_outside_the_rest_are_named():
    tables = clean_tables()
    tables["demand"][3][1:] = [40 * value for value in tables["demand"][3][1:]]
    (warning,) = cjko.read(write_tables("net", tables)).warnings
    assert "1 scenario (2024-01-15)" in warning


def test_costs_from_coordinates_and_max_km():
    folder = write_tables("net", {name: rows for name, rows in clean_tables().items() if name != "lanes"})
    costs = cjko.read(folder, cost_per_km=2, max_km=150, periods=2).transport_cost
    assert costs[1, 2].tolist() == pytest.approx([2 * 15.66] * 2, abs=0.05)  # Budapest to Érd.
    assert np.isinf(costs[0, 1]).all()


def test_periods_status_and_missing_lanes():
    sites = [["site", "period", "opening_cost", "capacity", "status"]]
    sites += [[name, t, 10 * t, 5000 + t, status] for t in (2, 1) for name, status in zip(SITES, STATUS, strict=True)]
    instance = cjko.read(write_tables("net", changed(sites=lambda _: sites, lanes=lambda rows: rows[:-1])))
    assert instance.capacity.tolist() == [[5001, 5002]] * 3 and instance.status == ("open", "closed", "")
    assert np.argwhere(np.isinf(instance.transport_cost)).tolist() == [[2, 3, 0], [2, 3, 1]]


STATUS = ("Open", "CLOSED", "")


@pytest.mark.parametrize(
    ("table", "row", "column", "value", "words"),
    [
        ("demand", 4, 2, "", 'demand.csv, row 5: the demand of "12" is blank'),
        ("demand", 4, 2, -3, "demand.csv, row 5.*cannot be negative"),
        ("demand", 4, 2, "NaN", 'row 5: the demand of "12" is "NaN"'),
        ("demand", 4, 0, "2024-01-01", "row 5: the date .* is listed again"),
        ("demand", 0, 1, "Pecz", 'demand.csv, row 1: .*"Pecz". Did you mean "Pécs"'),
        ("sites", 3, 0, "győr ", 'sites.csv, row 4: site "Győr" is listed again'),
        ("sites", 2, 2, "n/a", 'sites.csv, row 3: capacity is "n/a"'),
        ("sites", 0, 3, "storage_cots", 'Did you mean "storage_cost"'),
        ("lanes", 5, 0, "7", 'lanes.csv, row 6: sites.csv has no site "7". Did you mean "007"'),
    ],
)
def test_a_fault_is_refused_with_its_file_and_row(table, row, column, value, words):
    tables = clean_tables()
    tables[table][row][column] = value
    with pytest.raises(cjko.Error, match=words):
        cjko.read(write_tables("net", tables))


def test_dates_that_are_truly_ambiguous_are_refused_until_the_user_settles_them():
    rows = [["date", *CUSTOMERS], *([day, 1, 2, 3, 4] for day in ("01/05/24", "02/03/24", "07/04/24", "03/09/24"))]
    folder = write_tables("net", clean_tables() | {"demand": rows})
    with pytest.raises(cjko.Error, match="Give date_order=day_first or"):
        cjko.read(folder)
    assert cjko.read(folder, date_order="month_first").scenarios[0] == "2024-01-05"


def test_coordinates_with_points_do_not_decide_the_other_numbers():
    tables = clean_tables()
    for row in tables["sites"][1:]:
        row[1:] = ["12.000", 900, 1, *map(str, row[4:])]
    assert cjko.read(write_tables("net", tables, delimiter=";", cell=european)).opening_cost.max() == 12000


def test_what_looks_like_thousands_among_whole_numbers_is_refused_until_the_user_settles_it():
    tables = clean_tables()
    for row, capacity in zip(tables["sites"][1:], (950, "1.200", 990), strict=True):
        row[2] = capacity
    with pytest.raises(cjko.Error, match=r'row 3: capacity is "1\.200", which could mean 1\.2 or 1200'):
        cjko.read(write_tables("net", tables))
    assert cjko.read("net", decimal="point").capacity[1] == 1.2


def test_merged_cells_get_a_warning_unless_they_are_a_title():
    book = openpyxl.load_workbook(save_workbook("net.xlsx", changed(sites=titled, lanes=lane_matrix)))
    book["sites"].merge_cells("A1:D1")
    book["lanes"].merge_cells("B2:C2")
    book.save("net.xlsx")
    (warning,) = cjko.read("net.xlsx").warnings
    assert 'sheet "lanes": cells are merged in row 2.' in warning


@pytest.mark.parametrize("wrong", [(0, 0), (18.23, 46.07)])
def test_a_place_at_zero_or_with_lat_and_lon_swapped_gets_a_warning_and_a_distant_one_none(wrong):
    tables = {name: rows for name, rows in clean_tables().items() if name != "lanes"}
    tables["customers"][2][-2:] = 40.7, -74
    assert not cjko.read(write_tables("net", tables), cost_per_km=1).warnings
    tables["customers"][1][-2:] = wrong
    (warning,) = cjko.read(write_tables("net", tables), cost_per_km=1).warnings
    assert 'customers.csv: far from the middle of the sites: "Pécs" (' in warning


def test_a_capacity_that_falls_gets_a_warning():
    sites = [["site", "period", "opening_cost", "capacity"]]
    sites += [[name, t, 10, 5000 - t * (name == "007")] for t in (1, 2) for name in SITES]
    (warning,) = cjko.read(write_tables("net", changed(sites=lambda _: sites))).warnings
    assert 'The capacity of "007" falls' in warning


def test_a_stray_cell_far_away_is_refused_before_the_memory_is_taken():
    book = openpyxl.load_workbook(save_workbook("net.xlsx", clean_tables()))
    book["demand"]["XFD1000000"] = 1
    book.save("net.xlsx")
    with pytest.raises(cjko.Error, match="The limits are 30,000,000 cells"):
        cjko.read("net.xlsx")
