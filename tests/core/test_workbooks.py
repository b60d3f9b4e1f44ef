"""Which sheet is read, and the cells that only look blank."""

import struct
import zipfile

import openpyxl
import pytest

import cjko
from reading import TABLES, as_tables, assert_as_written, network, offered, refusal, said


def save(path, hidden=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name in hidden else "visible"
        for row in text.split(" / "):
            sheet.append(row.split(","))
    book.save(path)
    return path


OLD = TABLES["demand"].replace(",10,", ",1,")


def test_a_visible_sheet_wins_over_a_hidden_one_with_a_better_name():
    assert_as_written(cjko.read(save("net.xlsx", ["demand"], **TABLES | {"demand": OLD, "orders": TABLES["demand"]})))


def test_a_hidden_sheet_with_a_visible_twin_is_a_doubt():
    message = refusal(save("net.xlsx", ["demand"], **TABLES | {"demand": OLD, "this year": TABLES["demand"]}))
    assert offered(message) == ["tables.demand.sheet=this year", "tables.demand.sheet=demand"]
    assert_as_written(cjko.read("net.xlsx", tables=as_tables(offered(message)[0])))


def test_a_hidden_sheet_without_a_rival_is_read_with_a_warning():
    instance = cjko.read(save("net.xlsx", ["lanes"], **TABLES, about="a,b / c,d"))
    assert_as_written(instance)
    assert 'lanes was read from the hidden sheet "lanes"' in said(instance)


def test_a_workbook_with_several_tables_needs_the_sheet():
    save(network(demand=None) + "/demand.xlsx", old=OLD, new=TABLES["demand"])
    assert_as_written(cjko.read("net", tables=as_tables(offered(refusal("net"))[1])))


@pytest.mark.parametrize("error", ["#N/A", "#DIV/0!", "#REF!"])
def test_an_error_in_xlsx_bars_no_lane(error):
    save("net.xlsx", **TABLES | {"lanes": TABLES["lanes"].replace("North,1", f"North,{error}")})
    assert f'row 2: the cost to "Ash" is "{error}"' in refusal("net.xlsx")


def test_an_error_in_xlsb_bars_no_lane():
    """No library writes this format, so the few records that a sheet needs are put together here."""

    def record(kind, content=b""):
        return bytes([kind] if kind < 128 else [kind % 128 + 128, kind // 128]) + bytes([len(content)]) + content

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    sheet = record(148, struct.pack("<4I", 0, 2, 0, 3)) + record(145)
    for row, cells in enumerate(TABLES["lanes"].replace("South,3", "South,#N/A").split(" / ")):
        sheet += record(0, struct.pack("<I", row) + bytes(13))
        for column, cell in enumerate(cells.split(",")):
            start = struct.pack("<II", column, 0)
            sheet += record(3, start + b"\x2a") if cell == "#N/A" else record(6, start + text(cell))
    with zipfile.ZipFile(network(lanes=None) + "/lanes.xlsb", "w") as archive:
        book = record(156, struct.pack("<II", 0, 1) + text("rId1") + text("lanes")) + record(144) + record(132)
        link = '<Relationship Id="rId1" Type="worksheet" Target="worksheets/sheet1.bin"/>'
        archive.writestr("xl/workbook.bin", book)
        archive.writestr("xl/_rels/workbook.bin.rels", f"<Relationships>{link}</Relationships>")
        archive.writestr("xl/worksheets/sheet1.bin", sheet + record(146))
    assert 'lanes.xlsb, row 3: the cost to "Ash" is "#N/A"' in refusal("net")
