"""Writing and reading the small files of the intake tests."""

import csv
import io
import json
import zipfile
from datetime import date

import pandas as pd
import xlsxwriter
import xlwt
from odf import opendocument, table, text

from pipeline.intake import Skipped, Table, read_file
from pipeline.settings import Settings

HEADER = "machine_id,part_no,failed_on,meter\n"


def read(path, content=None, dealer=None, **settings):
    """Write the file if content is given, and return all that is read from it."""
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    dealers = settings.pop("dealers", {})
    return list(read_file(path, Settings.model_validate({"intake": settings, "dealers": dealers}), dealer))


def tables(found):
    return [item for item in found if isinstance(item, Table)]


def skipped(found):
    return {item.place: item.reason for item in found if isinstance(item, Skipped)}


def values(found, name):
    """Return one column of the valid rows as plain values, with None for a blank."""
    cells = [cell for chunk in tables(found) for cell in chunk.rows[name].tolist()]
    return [None if pd.isna(cell) else cell.date() if isinstance(cell, pd.Timestamp) else cell for cell in cells]


def records(found, names):
    return [list(row) for row in zip(*(values(found, name) for name in names), strict=True)]


def rejections(found):
    return {row.line: row.reason for chunk in tables(found) for row in chunk.rejected.itertuples()}


def notes(found):
    return " ".join(note for chunk in tables(found) for note in chunk.notes)


def as_csv(rows, **options):
    out = io.StringIO()
    csv.writer(out, **{"lineterminator": "\n", **options}).writerows(rows)
    return out.getvalue()


def as_jsonl(rows):
    objects = ({key: cell for key, cell in zip(rows[0], row, strict=True) if cell is not None} for row in rows[1:])
    return "".join(json.dumps(item, default=str, ensure_ascii=False) + "\n" for item in objects)


def as_parquet(rows):
    return pd.DataFrame(rows[1:], columns=rows[0]).to_parquet()


def _cells(rows):
    return ((r, c, cell) for r, row in enumerate(rows) for c, cell in enumerate(row) if cell is not None)


def as_xlsx(sheets, finish=None, **options):
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"default_date_format": "dd/mm/yyyy", "in_memory": True, **options}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, column, cell in _cells(rows):
                sheet.write(row, column, cell)
        if finish:
            finish(book, sheet)
    return out.getvalue()


def as_xls(sheets):
    book, out, dated = xlwt.Workbook(), io.BytesIO(), xlwt.easyxf(num_format_str="dd/mm/yyyy")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for row, column, cell in _cells(rows):
            sheet.write(row, column, cell, *([dated] if isinstance(cell, date) else []))
    book.save(out)
    return out.getvalue()


def as_ods(sheets):
    book, out = opendocument.OpenDocumentSpreadsheet(), io.BytesIO()
    for name, rows in sheets.items():
        book.spreadsheet.addElement(sheet := table.Table(name=name))
        for cells in rows:
            sheet.addElement(row := table.TableRow())
            for cell in cells or [None]:
                row.addElement(_ods_cell(cell))
    book.write(out)
    return out.getvalue()


def _ods_cell(value):
    if value is None:
        return table.TableCell()
    if isinstance(value, date):
        return table.TableCell(valuetype="date", datevalue=value.isoformat())
    if not isinstance(value, str):
        return table.TableCell(valuetype="float", value=value)
    cell = table.TableCell(valuetype="string")
    cell.addElement(text.P(text=value))
    return cell


def as_zip(members, method=zipfile.ZIP_DEFLATED):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()
