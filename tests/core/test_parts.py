"""Tables that are a part of a sheet, or are put together from several files."""

from pathlib import Path

import pytest
import xlsxwriter

import cjko
from reading import COSTS, DEMAND, TABLES, as_tables, assert_as_written, lanes, network, offered, refusal, said

FIRST = "date,customer,demand / 2024-01-01,Ash,10 / 2024-01-01,Beech,20 / 2024-01-01,Cherry,30"
SECOND = "Customer;Date;Demand / Ash;2024-01-08;12 / Beech;2024-01-08;22 / Cherry;2024-01-08;32"


def workbook(sheets):
    """Each sheet maps the address of a block's corner to its text."""
    with xlsxwriter.Workbook("book.xlsx", {"strings_to_numbers": True}) as book:
        for name, blocks in sheets.items():
            sheet = book.add_worksheet(name)
            for corner, text in blocks.items():
                top, left = xlsxwriter.utility.xl_cell_to_rowcol(corner)
                for row, line in enumerate(text.split(" / "), start=top):
                    sheet.write_row(row, left, line.split(","))
    return "book.xlsx"


def from_files(table, *texts, **options):
    folder = network(**{table: None}, **{f"part {letter}": text for letter, text in zip("abc", texts, strict=False)})
    return cjko.read(folder, tables={table: {"file": "part *.csv"}}, **options)


@pytest.mark.parametrize(
    "texts",
    [
        (FIRST, SECOND),
        ("Orders /  / " + FIRST + " / Total,,60", SECOND),
        (FIRST, SECOND.replace(" / ", ";DE / ") + ";DE"),
        ("date,Ash,Beech / 2024-01-01,10,20 / 2024-01-08,12,22", "date,Cherry / 2024-01-08,32 / 2024-01-01,30"),
        ("customer,2024-01-01 / Ash,10 / Beech,20 / Cherry,30", "customer,2024-01-08 / Cherry,32 / ash,12 / Beech,22"),
    ],
)
def test_demand_from_several_files(texts):
    assert_as_written(from_files("demand", *texts))


def test_a_fault_names_its_own_file_and_an_overlap_is_said():
    with pytest.raises(cjko.Error, match=r'part b\.csv, row 3: demand is "x"'):
        from_files("demand", FIRST, SECOND.replace("22", "x"))
    overlapping = from_files("demand", FIRST, SECOND + " / Ash;2024-01-01;10")
    assert "part b.csv, row 5 is the same as row 2 of part a.csv" in said(overlapping)


def test_sites_are_joined_by_name():
    instance = from_files(
        "sites", "site,opening_cost / North,100 / South,120", "Warehouse,capacity / South,6 / North,5"
    )
    assert instance.opening_cost.ravel().tolist() == [100, 120] and instance.capacity.ravel().tolist() == [5, 6]
    with pytest.raises(cjko.Error, match="row 3: capacity is blank"):
        from_files("sites", "site,opening_cost / North,100 / South,120", "site,capacity / North,5")
    with pytest.raises(cjko.Error, match=r'capacity is "5", and in part b\.csv, row 2 it is "7"'):
        from_files("sites", "site,capacity / North,5 / South,6", "site,capacity,opening_cost / North,7,1 / South,6,1")


def test_files_named_for_roles_have_sizes_across_and_units_in_their_corners():
    roles = {
        "Plant capacity": "Units/day,S,L / North,1,2 / South,3,4",
        "fixed_costs": "site,L,S / South,8,7 / North,6,5",
    }
    instance = cjko.read(network(sites=None, **roles))
    assert instance.sizes == ("S", "L", "S", "L") and instance.capacity.ravel().tolist() == [7, 14, 21, 28]
    assert instance.opening_cost.ravel().tolist() == [5, 6, 7, 8]


def test_a_file_named_for_a_role_is_offered_beside_the_sites():
    folder = network(sites="site,opening_cost / North,1 / South,2", capacity="site,Pallets / North,5 / South,6")
    (line,) = [line for line in offered(said(cjko.read(folder))) if ".file" in line]
    assert cjko.read(folder, tables=as_tables(line)).capacity.ravel().tolist() == [5, 6]


def test_only_a_dated_series_is_stacked_unasked():
    assert_as_written(cjko.read(network("a", demand=None, **{"Orders Jan": FIRST, "Orders Feb": SECOND})))
    folder = network("b", demand=None, orders_v1=FIRST, orders_v2=SECOND)
    assert_as_written(cjko.read(folder, tables=as_tables(offered(refusal(folder))[2])))
    assert "no file or folder matches" in refusal(folder, tables={"demand": {"file": "sales*.csv"}})


def test_a_sheet_for_each_year():
    sheets = {name: {"A1": TABLES[name]} for name in ("sites", "lanes")}
    book = workbook(sheets | {"2023": {"A1": FIRST}, "2024": {"A1": SECOND.replace(";", ",")}})
    assert_as_written(cjko.read(book, tables={"demand": {"sheet": [2023, 2024]}}))


def test_blocks_by_their_ranges():
    book = workbook({"Model": {"B2": TABLES["sites"], "F2": TABLES["lanes"], "B7": TABLES["demand"]}})
    tables = {"sites": {"range": "B2:D4"}, "lanes": {"range": "$F$2:$I$4"}, "demand": {"range": "b7:e"}}
    assert_as_written(cjko.read(book, tables=tables))
    assert "such as A6:D9" in refusal(book, tables=tables | {"sites": {"range": "D4:B2"}})
    assert "A50:B60 is empty" in refusal(book, tables=tables | {"sites": {"range": "A50:B60"}})


def test_a_table_ends_where_another_starts_and_not_at_any_empty_row():
    below = cjko.read(network(sites=TABLES["sites"] + " /  / Assumptions / name,value,note / interest,8,"))
    assert below.sites == ("North", "South") and 'tables.sites.range="1:3"' in said(below)
    assert cjko.read(network(sites=TABLES["sites"].replace(" / South", " /  / South"))).sites == ("North", "South")


@pytest.mark.parametrize("table", ["sites", "lanes", "demand"])
@pytest.mark.parametrize("corner", ["G2", "F1", "G6"])
def test_a_note_beside_any_table(table, corner):
    sheets = {name: {"A1": text} for name, text in TABLES.items()}
    sheets[table][corner] = "Checked by,17"
    instance = cjko.read(workbook(sheets))
    assert_as_written(instance)
    assert "a note beside the table" in said(instance)


@pytest.mark.parametrize(
    "text",
    [
        "DCs\n\nsite    opening_cost  capacity\n------  ---  ---\nNorth   1,100,000     500\nSouth   120           600",
        "site  Fixed cost capacity status\nNorth  1,100,000      500\nSouth        120      600 open",
        "site opening_cost capacity\nNorth 1100000 500\nSouth 120 600",
    ],
)
def test_columns_that_are_set_apart_by_spaces(text):
    Path(network(sites=None), "sites.txt").write_text(text)
    instance = cjko.read("net")
    assert instance.opening_cost.ravel().tolist() == [1_100_000, 120] and instance.capacity[1, 0] == 600


def test_spaces_that_do_not_line_up_are_refused():
    Path(network(sites=None), "sites.txt").write_text("site  opening_cost  capacity\nNorth  100\nSouth   1   120   600")
    assert "do not line up" in refusal("net")


def test_a_matrix_without_row_names_must_be_square():
    folder = network(lanes="Ash,Beech,Cherry / 1,2,3 / 3,2,1")
    assert "2 rows and 3 columns" in refusal(folder, tables={"lanes": {"site": "none"}})


def test_long_lanes_are_told_by_the_names_in_them():
    sparse = "id,Load,Unload,Weight,cost / 1,North,Ash,9,1 / 2,South,Beech,9,2"
    instance = cjko.read(
        network(lanes=lanes("Load,Unload,Weight,Tariff", "{site},{customer},9,{cost}")),
        tables={"lanes": {"cost": "Tariff"}},
    )
    assert instance.transport_cost[:, :, 0].tolist() == COSTS and instance.demand.tolist() == DEMAND
    customers = "customer,demand / Ash,1 / Beech,2"
    assert cjko.read(network(lanes=sparse, demand=customers)).transport_cost[1, 1, 0] == 2


@pytest.mark.parametrize(
    ("text", "value"),
    [("74.5 W", -74.5), ("-74.5°W", -74.5), ("W 74.5", -74.5), ("74°30′W", -74.5), ("74°0'36″ E", 74.01)],
)
def test_degrees(text, value):
    instance = cjko.read(network(sites=f"site,lat,lon / North,1,{text} / South,1,1"))
    assert instance.site_coordinates[0, 1] == pytest.approx(value)


@pytest.mark.parametrize("labels", [("Junior 2025", "Novel 2025"), ("Sunny May 2025", "Monsoon May 2025")])
def test_names_that_start_like_dates_stay_names(labels):
    demand = "scenario,Ash,Beech,Cherry / {},10,20,30 / {},12,22,32".format(*labels)
    assert cjko.read(network(demand=demand)).scenarios == labels
