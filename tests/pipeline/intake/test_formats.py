"""Each ordinary way of saving a table gives the rows that were put in."""

import csv
import gzip
from datetime import date

import pytest

from tests.pipeline.intake import files
from tests.pipeline.intake.files import as_csv, read, records, rejections, skipped, tables, values

TABLES = {
    "machines": [
        ["machine_id", "model", "commissioned_on", "dealer", "retired_on", "meter_unit"],
        ["4403", "MTZ 82", date(2015, 4, 15), "Nord, Ltd", None, "h"],
        ["007", "T-150", date(1998, 1, 2), "NA", date(2022, 3, 25), "km"],
    ],
    "parts": [
        ["part_no", "model", "name", "qty_per_machine", "unit_cost", "lead_time_days"],
        ["000388907", "MTZ 82", 'Hose 1/2"; long', 1, 12.5, 14],
        ["100E10", "T-150", None, 16, 1450.75, None],
    ],
    "readings": [
        ["machine_id", "read_on", "meter"],
        ["4403", date(2017, 4, 15), 504],
        ["4403", date(2018, 4, 11), 177900],
    ],
    "repairs": [
        ["machine_id", "part_no", "failed_on", "meter", "quantity", "reason", "fitted", "repair_hours"],
        ["4403", "000388907", date(2017, 4, 15), 1200.5, 1, "failure", "new", 2.5],
        ["007", "100E10", date(2018, 4, 11), None, 2, "preventive", None, None],
        ["007", "NA", date(2020, 2, 29), 1234567, None, None, "repaired", 0.125],
    ],
    "experts": [
        ["expert", "model", "part_no", "per_100_machines_year"],
        ["E1", "MTZ 82", "000388907", 12.5],
        ["E2", "T-150", "NA", 1400],
    ],
    "plans": [
        ["model", "planned_for", "dealer", "deliveries", "retirements"],
        ["MTZ 82", date(2031, 4, 15), "Nord, Ltd", 12, None],
        ["T-150", date(2031, 5, 1), None, 1, 3],
    ],
    "inventory": [
        ["part_no", "on_hand", "counted_on", "dealer", "on_order", "backordered"],
        ["000388907", 4, date(2020, 4, 15), "Nord, Ltd", 2, None],
        ["100E10", 1250, date(2020, 4, 16), None, None, 1],
    ],
}


def styled(rows, dates="%Y-%m-%d", group="", mark="."):
    def cell(value):
        if isinstance(value, int | float):
            return f"{value:,}".translate({ord(","): group, ord("."): mark})
        return value.strftime(dates) if isinstance(value, date) else value

    return [[cell(value) for value in row] for row in rows]


def report(rows):
    """Dress a table with a title, an extra column, empty rows, a repeated header, a total and a footer."""
    header, first, *rest = [[*row, "x" if index else "Comment"] for index, row in enumerate(rows)]
    total = ["Total", *(1234.567 if isinstance(cell, int | float) else None for cell in first[1:])]
    titles = [["Report, April"], ["Dealer:", "Nord"], []]
    return [*titles, header, first, [None] * 3, header, *rest, [], total, ["Printed on 3 May"]]


FORMS = {
    "clean.csv": as_csv,
    "bom.csv": lambda rows: as_csv(rows).encode("utf-8-sig"),
    "utf16.txt": lambda rows: as_csv(rows, delimiter="\t", lineterminator="\r\n").encode("utf-16"),
    "utf16-unmarked.csv": lambda rows: as_csv(rows).encode("utf-16-be"),
    "old-mac.csv": lambda rows: as_csv(rows, lineterminator="\r"),
    "unended.csv": lambda rows: as_csv(rows).removesuffix("\n"),
    "quoted.csv": lambda rows: as_csv(rows, quoting=csv.QUOTE_ALL),
    "declared.csv": lambda rows: "sep=;\n" + as_csv(rows, delimiter=";"),
    "trailing-commas.csv": lambda rows: as_csv([rows[0], *([*row, None] for row in rows[1:])]),
    "trimmed-commas.csv": lambda rows: "".join(line.rstrip(",") + "\n" for line in as_csv(rows).splitlines()),
    "spaces.csv": lambda rows: as_csv([[f" {cell or ''}\xa0" for cell in row] for row in rows]),
    "reversed.csv": lambda rows: as_csv([row[::-1] for row in rows]),
    "capitals.csv": lambda rows: as_csv([[name.upper().replace("_", " ") for name in rows[0]], *rows[1:]]),
    "german.csv": lambda rows: as_csv(styled(rows, "%d.%m.%Y", ".", ","), delimiter=";"),
    "bulgarian.csv": lambda rows: as_csv(styled(rows, "%d.%m.%y г.", "\xa0", ","), delimiter=";").encode("cp1251"),
    "american.csv": lambda rows: as_csv(styled(rows, "%m/%d/%Y 11:30 PM", ",")),
    "swiss.tsv": lambda rows: as_csv(styled(rows, "%d-%b-%y", "'"), delimiter="\t"),
    "report.csv": lambda rows: as_csv(report(rows)),
    "really-text.xls": lambda rows: as_csv(rows, delimiter="\t"),
    "page.xls": lambda rows: files.as_html(report(rows)),
    "page.htm": lambda rows: files.as_html(rows).encode("utf-16"),
    "EXPORT.MHTML": files.as_mhtml,
    "book.xml": lambda rows: files.as_xml({"S": report(rows)}),
    "list.txt": files.as_printed_list,
    "padded.csv": lambda rows: as_csv([[*row, *[None] * (16384 - len(row))] for row in rows]),
    "lines.jsonl": files.as_jsonl,
    "columns.parquet": files.as_parquet,
    "packed.csv.gz": lambda rows: gzip.compress(as_csv(rows).encode()),
    "nested.zip": lambda rows: files.as_zip({"a/b.jsonl.gz": gzip.compress(files.as_jsonl(rows).encode())}),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", FORMS)
def test_every_kind_reads_the_same_in_this_form(tmp_path, name):
    for kind, rows in TABLES.items():
        found = read(tmp_path / name, FORMS[name](rows))
        assert [table.kind for table in found] == [kind]
        assert (records(found, rows[0]), rejections(found)) == (rows[1:], {})


@pytest.mark.parametrize(
    ("dress", "first_line"), [(list, 2), (report, 5), (lambda rows: [[], *([None, *row] for row in rows)], 3)]
)
@pytest.mark.parametrize("form", ["xlsx", "xls", "ods"])
def test_every_sheet_of_a_workbook_is_read(tmp_path, form, dress, first_line):
    sheets = {"Cover": [["Monthly report"]], "Blank": []} | {kind: dress(rows) for kind, rows in TABLES.items()}
    found = read(tmp_path / f"book.{form}", getattr(files, f"as_{form}")(sheets))
    assert list(skipped(found)) == ["Cover", "Blank"]
    for table, (kind, rows) in zip(tables(found), TABLES.items(), strict=True):
        assert (table.place, table.kind, table.member) == (kind, kind, "")
        assert (records([table], rows[0]), rejections([table])) == (rows[1:], {})
        assert values([table], "line")[0] == first_line


@pytest.mark.parametrize(
    ("encoding", "header", "part", "words"),
    [
        ("cp1252", "Maschinen-Nr.;Teilenummer;Ausfalldatum;Zählerstand (h);Grund;Eingebaut", "Öl", "Wartung;überholt"),
        (
            "cp1251",
            "Машина №;Каталожен номер;Дата на отказ;Моточасове;Причина;Монтирана",
            "Д-240",
            "планова;ремонтирана",
        ),
        ("cp1251", "Номер машини;Код деталі;Дата відмови;Пробіг, км;Причина;Встановлено", "Ї1", "ТО;відновлена"),
        ("utf-8", "Serial Number;Part #;Failure Date (dd.mm.yyyy);Odometer;Repair type;Fitted", "µ", "PM;Reman."),
    ],
)
def test_headers_and_words_in_four_languages(tmp_path, encoding, header, part, words):
    found = read(tmp_path / "a.csv", f"{header}\nM1;{part};15.04.2017;12,5;{words}\n".encode(encoding))
    names = ["machine_id", "part_no", "failed_on", "meter", "reason", "fitted"]
    assert records(found, names) == [["M1", part, date(2017, 4, 15), 12.5, "preventive", "repaired"]]


def test_an_archive_names_its_members_and_lists_the_extra_files(tmp_path):
    book = files.as_xlsx({"S": TABLES["parts"]})
    members = {
        "b.xlsx": book,
        "~$b.xlsx": "x",
        "a.csv": as_csv(TABLES["readings"]),
        "scan.pdf": "x",
        "odd": b"\1\2" * 9,
    }
    found = read(tmp_path / "all.zip", files.as_zip(members))
    assert [(table.place, table.member) for table in tables(found)] == [("a.csv", "a.csv"), ("b.xlsx/S", "b.xlsx")]
    assert set(skipped(found)) == {"~$b.xlsx", "scan.pdf", "odd"}


def test_the_madison_buses_are_read_whole(shared):
    counts = {"machines": 162, "readings": 15_568, "repairs": 124}
    for kind, count in counts.items():
        (table,) = read(shared / "data" / "madison-buses" / f"{kind}.csv")
        assert (table.kind, len(table.rows), len(table.rejected)) == (kind, count, 0)
