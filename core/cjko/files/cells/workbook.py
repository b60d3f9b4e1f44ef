"""Excel and OpenDocument workbooks.

Calamine passes some cells off as blank: errors such as #N/A, and formulas without a value. They are found here too.
"""

import datetime
import io
import os
import re
import struct
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pyarrow as pa

from cjko.errors import InputError, listing
from cjko.files.cells.grid import Grid, Reading, check_extent, column_number
from cjko.files.cells.text import MOST_BYTES, check_file

Cells = dict[tuple[int, int], str]  # What each shows, by its row and column from 0.

UNSAVED = "a formula with no saved value"
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"

_XLSX_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?r="([A-Z]+)(\d+)"[^>]*(?<!/)>')
_XLSX_UNADDRESSED = re.compile(rb'<(?:\w+:)?c(?=[\s>/])(?![^>]* r=")')
_XLSX_FORMULA = rb"<(?:\w+:)?f(?: [^>]*)?(?:/>|>[^<]*</(?:\w+:)?f>)"
_XLSX_START = rb'<(?:\w+:)?c(?=[^>]* r="([A-Z]+)(\d+)")'
_XLSX_ERROR = re.compile(_XLSX_START + rb'[^>]* t="e"[^>]*>\s*(?:%b)?\s*<(?:\w+:)?v>([^<]*)' % _XLSX_FORMULA)
_XLSX_UNSAVED = re.compile(
    _XLSX_START + rb'(?![^>]*t="str")[^>]*>%b(?:<(?:\w+:)?v ?/>|<v></v>)?</(?:\w+:)?c>' % _XLSX_FORMULA
)

# The kinds of record, as [MS-XLSB] numbers them.
_XLSB_ROW = 0
_XLSB_ERRORS = (3, 11)
_XLSB_SHEET = 156

_ODS_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_ODS_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"


class Workbook:
    """An open Excel or OpenDocument file, whose sheets can be read as grids."""

    def __init__(self, path: Path) -> None:
        from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        check_file(path)
        self.path = path
        self._errors = (CalamineError, OSError, zipfile.BadZipFile, ElementTree.ParseError, struct.error)
        try:
            if zipfile.is_zipfile(path):
                self._check_unpacked_size()
            with _without_panics(f"{path} cannot be read as a workbook. Open it, and save it again."):
                self._book = CalamineWorkbook.from_path(path)
        except self._errors as fault:
            raise InputError(f"{path} cannot be read as a workbook: {fault}") from None
        sheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ != SheetTypeEnum.ChartSheet]
        self.sheets: list[str] = [sheet.name for sheet in sheets]
        self.hidden = {sheet.name for sheet in sheets if sheet.visible != SheetVisibleEnum.Visible}

    def grid(self, sheet: str, reading: Reading) -> Grid:
        named = f'{self.path.name}, sheet "{sheet}"'
        source = named if len(self.sheets) > 1 else self.path.name
        try:
            unreadable = false_blanks(self.path, sheet, self._book.sheet_names.index(sheet), source)
            with _without_panics(f"{named} cannot be read. Open the workbook, and save it again."):
                content = self._book.get_sheet_by_name(sheet)
            with _without_panics(f"{named} has a number that is formatted as a date, and is none. Change its format."):
                rows = content.to_python(skip_empty_area=False)
            merged = content.merged_cell_ranges or []
        except self._errors as fault:
            raise InputError(f"{source} cannot be read: {fault}") from None
        height = max([len(rows), *(row + 1 for row, _ in unreadable)])
        width = max([len(rows[0]) if rows else 0, *(column + 1 for _, column in unreadable)])
        values = np.full((height, width), "", dtype=object)
        if rows:
            values[: len(rows), : len(rows[0])] = rows
        for at, shown in unreadable.items():
            values[at] = shown
        cells = pa.array([_cell_text(value) for value in values.flat], pa.large_string())
        typed = np.array([isinstance(value, float) for value in values.flat], dtype=bool)
        grid = Grid.of(source, None, cells, np.arange(values.size).reshape(values.shape), typed)
        crowded = set(np.flatnonzero((~grid.blank).sum(axis=1) > 1))  # A merged title stands alone in its row.
        if numbers := sorted({row + 1 for (row, _), _ in merged if row in crowded}):
            reading.warnings.append(
                f"{source}: cells are merged in row {listing(numbers)}. The first holds the value, and the others are "
                "read as blank. If it is meant for them all, unmerge and fill them."
            )
        return grid

    def _check_unpacked_size(self) -> None:
        with zipfile.ZipFile(self.path) as archive:
            size = sum(part.file_size for part in archive.infolist())
        if size > 2 * MOST_BYTES:
            limit = f"{2 * MOST_BYTES / 1e6:,.0f} MB"
            raise InputError(f"{self.path} unpacks to {size / 1e6:,.0f} MB, and the limit is {limit}.")


@contextmanager
def _without_panics(message: str) -> Iterator[None]:
    """On some cells Calamine's Rust code prints a backtrace, and raises what is no Exception."""
    terminal = None
    with suppress(OSError), Path(os.devnull).open("wb") as nowhere:
        terminal = os.dup(2)
        os.dup2(nowhere.fileno(), 2)
    try:
        yield
    except BaseException as fault:
        if type(fault).__name__ == "PanicException" or isinstance(fault, OverflowError | ValueError):
            raise InputError(message) from None
        raise
    finally:
        if terminal is not None:
            os.dup2(terminal, 2)
            os.close(terminal)


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 1e16:
            return str(int(value))
        return repr(value)
    if isinstance(value, datetime.date):
        return value.isoformat()
    return str(value)


def false_blanks(path: Path, sheet: str, position: int, source: str) -> Cells:
    """`position` is that of the sheet in its workbook. The content tells the format, since an ending may be wrong."""
    with path.open("rb") as file:
        if file.read(len(_OLD_EXCEL_MARK)) == _OLD_EXCEL_MARK:
            return _in_xls(path, sheet, source)
    with zipfile.ZipFile(path) as archive:
        parts = archive.namelist()
        if "content.xml" in parts:
            return _in_ods(archive.read("content.xml"), sheet, source)
        if "xl/workbook.bin" in parts:
            return _in_xlsb(_linked(archive, "workbook.bin", _xlsb_links(archive)[position]))
        if "xl/workbook.xml" in parts:
            return _in_xlsx(_linked(archive, "workbook.xml", _xlsx_links(archive)[position]), source)
    return {}


def _linked(archive: zipfile.ZipFile, workbook: str, link: str) -> bytes:
    """The part of an Excel archive that one of the workbook's links leads to."""
    links = f"xl/_rels/{workbook}.rels"
    parts = archive.namelist()
    entries = []
    if links in parts:
        entries = list(ElementTree.fromstring(archive.read(links)))
    for entry in entries:
        target = entry.get("Target", "")
        part = target[1:] if target.startswith("/") else f"xl/{target}"
        if entry.get("Id") == link and part in parts:
            return archive.read(part)
    return b""


def _xlsx_links(archive: zipfile.ZipFile) -> list[str]:
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    return [next((value for key, value in sheet.items() if key.endswith("}id")), "") for sheet in sheets]


def _in_xlsx(xml: bytes, source: str) -> Cells:
    if _XLSX_UNADDRESSED.search(xml):
        return _in_unaddressed_xlsx(xml, source)
    # Calamine fills the whole rectangle up to the furthest cell, so one stray cell can exhaust the memory.
    last_row = 0
    letters = set()
    for cell in _XLSX_CELL.finditer(xml):
        letters.add(cell[1])
        last_row = max(last_row, int(cell[2]))
    check_extent(source, last_row, max((column_number(each.decode()) for each in letters), default=0))
    found = _XLSX_ERROR.findall(xml) if b't="e"' in xml else []
    if b"<f" in xml or b":f" in xml:
        found += [(column, row, UNSAVED.encode()) for column, row in _XLSX_UNSAVED.findall(xml)]
    return {(int(row) - 1, column_number(column.decode()) - 1): shown.decode() for column, row, shown in found}


def _in_unaddressed_xlsx(xml: bytes, source: str) -> Cells:
    """A row or a cell without an address follows the one before it. Parsing is slower than searching."""
    found = {}
    row = 0
    width = 0
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.rpartition("}")[2] != "row":
            continue
        stated = element.get("r", "")
        row = int(stated) if stated.isdecimal() else row + 1
        column = 0
        for cell in element.iterfind("{*}c"):
            address = re.fullmatch(r"([A-Z]+)(\d+)", cell.get("r", ""))
            column = column_number(address[1]) if address else column + 1
            row = int(address[2]) if address else row
            width = max(width, column) if len(cell) else width
            value = cell.findtext("{*}v")
            if cell.get("t") == "e":
                found[row - 1, column - 1] = value or "#ERROR"
            elif cell.find("{*}f") is not None and not value and cell.get("t") != "str":
                found[row - 1, column - 1] = UNSAVED
        if any(map(len, element)):
            check_extent(source, row, width)
        element.clear()
    return found


def _in_xls(path: Path, name: str, source: str) -> Cells:
    import xlrd

    try:
        with xlrd.open_workbook(path, io.StringIO(), on_demand=True, ignore_workbook_corruption=True) as book:
            sheet = book.sheet_by_name(name)
    except Exception as fault:  # xlrd raises whatever a damaged file leads it to.
        raise InputError(f"{source} cannot be searched for errors such as #N/A: {fault}. Save it as .xlsx.") from None
    found = {}
    for row in range(sheet.nrows):
        for column, kind in enumerate(sheet.row_types(row)):
            if kind == xlrd.XL_CELL_ERROR:
                found[row, column] = _ERRORS.get(sheet.cell_value(row, column), "#ERROR")
    return found


def _xlsb_links(archive: zipfile.ZipFile) -> list[str]:
    links = []
    for kind, record in _xlsb_records(archive.read("xl/workbook.bin")):
        if kind == _XLSB_SHEET:
            (length,) = struct.unpack_from("<I", record, 8)
            links.append(record[12 : 12 + 2 * length].decode("utf-16-le", "replace"))
    return links


def _in_xlsb(content: bytes) -> Cells:
    found = {}
    row = 0
    for kind, record in _xlsb_records(content):
        if kind == _XLSB_ROW:
            (row,) = struct.unpack_from("<I", record)
        elif kind in _XLSB_ERRORS:
            column, _style, code = struct.unpack_from("<IIB", record)
            found[row, column] = _ERRORS.get(code, "#ERROR")
    return found


def _xlsb_records(content: bytes) -> Iterator[tuple[int, bytes]]:
    """Each record starts with its kind and its size, written seven bits to a byte."""
    stream = io.BytesIO(content)

    def number() -> int:
        value = 0
        for shift in range(0, 28, 7):
            (byte,) = struct.unpack("B", stream.read(1))
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                break
        return value

    while stream.tell() < len(content):
        yield number(), stream.read(number())


def _in_ods(xml: bytes, sheet: str, source: str) -> Cells:
    found: Cells = {}
    if b":formula=" not in xml and b'"error"' not in xml:
        return found
    row = 0
    in_sheet = False
    for event, element in ElementTree.iterparse(io.BytesIO(xml), events=("start", "end")):
        if event == "start" and element.tag == f"{_ODS_TABLE}table":
            in_sheet = element.get(f"{_ODS_TABLE}name") == sheet
        elif event == "end" and element.tag == f"{_ODS_TABLE}table-row":
            if in_sheet:
                rows = range(row, row + int(element.get(f"{_ODS_TABLE}number-rows-repeated", 1)))
                for columns, shown in _in_ods_row(element):
                    check_extent(source, rows.stop, columns.stop)
                    found |= {(each, column): shown for each in rows for column in columns}
                row = rows.stop
            element.clear()
    return found


def _in_ods_row(row: ElementTree.Element) -> Iterator[tuple[range, str]]:
    start = 0
    for cell in row:
        columns = range(start, start + int(cell.get(f"{_ODS_TABLE}number-columns-repeated", 1)))
        shown = "".join(cell.itertext()).strip()
        has_formula = f"{_ODS_TABLE}formula" in cell.attrib
        marked = any(key.endswith("}value-type") and value == "error" for key, value in cell.items())
        if marked or (has_formula and re.fullmatch(r"#[A-Z/0]+[!?]?|Err:\d+", shown)):
            yield columns, shown or "#ERROR"
        elif has_formula and not len(cell) and f"{_ODS_OFFICE}value-type" not in cell.attrib:
            yield columns, UNSAVED
        start = columns.stop
