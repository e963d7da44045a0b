"""Our rows of a sheet, against those that XlsxWriter writes itself."""

import io
from datetime import date
from zipfile import ZipFile

from lxml import etree
from python_calamine import CalamineWorkbook
from xlsxwriter import Workbook

from pipeline.output.sheet_rows import Body, CellKind, fill_workbook

TEXTS = ["00123", "=1+1", " a & <b> ", "x\x01\r\ny", "_x0041_", "Лагер 🚜", "\uffff", "long" * 9000, "", None]
NUMBERS = [0.1, -12.5, 1e-7, 0.0, 1e21, 7, None]
ROWS = [
    (TEXTS[n % 10], NUMBERS[n % 7], (True, False, None)[n % 3], (date(2024, 2, 29), None)[n % 2]) for n in range(1201)
]


def workbook(rows):
    """Return the file that XlsxWriter makes of a header and these rows."""
    file = io.BytesIO()
    with Workbook(file, {"constant_memory": True}) as book:
        page, look = book.add_worksheet(), book.add_format({"bold": True})
        page.write_row(0, 0, "abcd", look)
        for line, (text, number, flag, day) in enumerate(rows, start=1):
            if text:
                page.write_string(line, 0, text[:32_767], look)
            if number is not None:
                page.write_number(line, 1, number, look)
            page.write_row(line, 2, [flag])
            if day:
                page.write_datetime(line, 3, day, look)
    return file


def elements(file):
    with ZipFile(file) as archive:
        sheet = etree.fromstring(archive.read("xl/worksheets/sheet1.xml"))
    return [(e.tag, dict(e.attrib), float(e.text) if e.tag.endswith("}v") else e.text) for e in sheet.iter()]


def test_the_rows_are_those_that_xlsxwriter_writes(tmp_path):
    rows = [row for row in ROWS if any(cell not in (None, "") for cell in row)]
    kinds = [CellKind(kind, 1, 1) for kind in (str, float, bool, date)]
    fill_workbook(workbook([]), {1: Body(kinds, 2, len(rows), (row for row in rows))}, tmp_path / "a.xlsx")
    assert elements(tmp_path / "a.xlsx") == elements(workbook(rows))
    with CalamineWorkbook.from_path(tmp_path / "a.xlsx") as book:
        assert book.get_sheet_by_index(0).to_python()[1][:3] == ["00123", 0.1, True]
