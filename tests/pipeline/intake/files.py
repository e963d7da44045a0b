"""Writing and reading the small files of the intake tests."""

import csv
import io
import json
import zipfile
from collections import Counter
from datetime import date
from email.message import EmailMessage
from html import escape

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


def set_apart(found):
    return dict(sum((Counter(chunk.set_apart) for chunk in tables(found)), Counter()))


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


def as_xls(sheets, date_1904=False):
    book, out, dated = xlwt.Workbook(), io.BytesIO(), xlwt.easyxf(num_format_str="dd/mm/yyyy")
    book.dates_1904 = date_1904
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


def as_html(rows):
    cells = ("".join(f"<td>{escape(str('' if cell is None else cell))}</td>" for cell in row) for row in rows)
    return "<html><body><table>" + "".join(f"<tr>{row}</tr>\n" for row in cells) + "</table></body></html>"


def as_mhtml(rows, encoding="utf-8", transfer="quoted-printable"):
    message = EmailMessage()
    message.set_content(as_html(rows), subtype="html", charset=encoding, cte=transfer)
    message.add_related(b"GIF89a", "image", "gif")
    return message.as_bytes()


def as_xml(sheets, before=""):
    """Write an XML 2003 workbook, which leaves blank cells out."""

    def cell(column, value):
        kind = "DateTime" if isinstance(value, date) else "String" if isinstance(value, str) else "Number"
        text = f"{value}T00:00:00.000" if kind == "DateTime" else escape(str(value))
        return f'<Cell ss:Index="{column}"><Data ss:Type="{kind}">{text}</Data></Cell>'

    def sheet(name, rows):
        cells = ("".join(cell(*each) for each in enumerate(row, 1) if each[1] is not None) for row in rows)
        return f'<Worksheet ss:Name="{name}"><Table>{"".join(f"<Row>{row}</Row>" for row in cells)}</Table></Worksheet>'

    space = "urn:schemas-microsoft-com:office:spreadsheet"
    body = "".join(sheet(*each) for each in sheets.items())
    return f'<?xml version="1.0"?>\n<Workbook xmlns="{space}" xmlns:ss="{space}">{before}{body}</Workbook>'


def as_printed_list(rows):
    texts = [["" if cell is None else str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) + 1 for column in zip(*texts, strict=True)]
    header, *body = (f"|{'|'.join(map(str.ljust, row, widths))}|" for row in texts)
    return "\n".join(["01.02.2021   List   1", "-" * len(header), header, "-" * len(header), *body, ""])


def as_zip(members, method=zipfile.ZIP_DEFLATED):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()
