"""`sparenorms init` on invented exports."""

import csv
import io
import tomllib
from datetime import date, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pipeline.common.errors import SparenormsError
from pipeline.intake import FileRefused, Table, read_file
from pipeline.intake.survey.tables import Suggestion
from pipeline.intake.survey.toml_text import Section, settings_text
from pipeline.settings import Settings, load_settings
from tests.commands import command


def write(path, header, rows):
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([header.split(","), *rows])
    return path


def day(number):
    return date(2023, 1, 13) + timedelta(9 * number)


def meter(number):
    """Each of four machines starts elsewhere, so that the table as a whole does not rise."""
    return [52_000, 8_000, 91_000, 30_000][number % 4] + 170 * number


def sections(folder):
    return tomllib.loads((folder / "sparenorms.toml").read_text(encoding="utf-8"))["intake"]["files"]


def tables(path, folder):
    return {t.kind: t for t in read_file(path, load_settings(folder / "sparenorms.toml")) if isinstance(t, Table)}


@pytest.fixture(autouse=True)
def elsewhere(tmp_path_factory, monkeypatch):
    monkeypatch.chdir(tmp_path_factory.mktemp("work"))


@pytest.fixture
def invoices(tmp_path):
    lines = ["LABOUR"] * 4 + ["GENERAL SERVICE"] * 2 + ["COOLER, OIL", "KIT, SERVICE", "CLUTCH", "ENGINE OIL 5W30"]
    rows = [(f"KA{n % 4}X", "Van", "Ost", day(n), meter(n), lines[n % 10], 7000 + n) for n in range(40)]
    return write(tmp_path / "bills-2023.csv", "VIN,Model,Dealer,opened,shown_on_dash,billed_text,slip", rows)


def test_invoices_are_read_as_repairs_without_their_labour(invoices, tmp_path):
    said = command("init", tmp_path)
    assert sections(tmp_path) == {
        "bills-*.csv": {
            "kind": "repairs",
            "columns": {"opened": "failed_on", "shown_on_dash": "meter", "billed_text": "part_no"},
            "words": {"LABOUR": "labour", "GENERAL SERVICE": "labour", "ENGINE OIL 5W30": "fluid"},
        }
    }
    assert "bills-2023.csv: repairs, 12 rows read, 0 rejected" in said
    assert said.index("16  LABOUR") < said.index("8  GENERAL SERVICE") < said.index("4  ENGINE OIL")
    assert "A register of all machines" in said


def test_invoices_are_not_called_machines(invoices):
    with pytest.raises(FileRefused, match="table of repairs, but it has no column for part_no or failed_on"):
        list(read_file(invoices, Settings()))


def test_a_log_in_an_unknown_language_is_understood_by_its_cells(tmp_path):
    rows = [
        (day(n), f"V-{n % 7}0", f"K{n % 4}", meter(n), 1 + n % 3, 12.5 + n, (1 + n % 3) * (12.5 + n)) for n in range(30)
    ]
    write(tmp_path / "huolto.csv", "Päivä,Varaosa,Kone,Lukema,Määrä,Hinta,Summa", rows)
    command("init", tmp_path)
    assert sections(tmp_path)["huolto.csv"]["columns"] == {
        "Päivä": "failed_on",
        "Varaosa": "part_no",
        "Kone": "machine_id",
        "Lukema": "meter",
        "Määrä": "quantity",
    }


def test_one_header_may_mean_two_things_and_codes_match_across_files(tmp_path):
    write(tmp_path / "a.csv", "Machine,Model,Jour", [(f"Big {name}", "L9", day(0)) for name in "ABCD"])
    rows = [(f"G{n % 3}", f"Big {'ABCD'[n % 4]}", f"P{n % 5}", day(n + 30)) for n in range(20)]
    write(tmp_path / "b.csv", "Poste,Objet,Part no,Jour", rows)
    command("init", tmp_path)
    assert sections(tmp_path)["a.csv"] == {"kind": "machines", "columns": {"Jour": "commissioned_on"}}
    assert sections(tmp_path)["b.csv"]["columns"] == {"Objet": "machine_id", "Jour": "failed_on"}
    assert "4 of its 4 codes are under 'Machine' in a.csv" in (tmp_path / "sparenorms.toml").read_text()


def test_reasons_no_longer_reject_their_rows(tmp_path):
    reasons = ["Worn", "Worn", "Warranty", "Routine", "failure"]
    rows = [(f"M{n % 4}", f"P{n % 3}", day(n), reasons[n % 5]) for n in range(20)]
    log = write(tmp_path / "log.csv", "machine_id,part_no,failed_on,reason", rows)
    command("init", tmp_path)
    assert list(sections(tmp_path)["log.csv"]["words"].items()) == [
        ("Worn", "failure"),
        ("Warranty", "failure"),
        ("Routine", "preventive"),
    ]
    assert tables(log, tmp_path)["repairs"].rows["reason"].value_counts().to_dict() == {"failure": 16, "preventive": 4}


def test_receipts_are_no_sales_and_a_stock_list_also_gives_prices(tmp_path):
    rows = [(day(n), f"R-{n % 3}", 1 + n % 4, "Salida" if n % 6 else "Entrada") for n in range(60)]
    write(tmp_path / "movimientos.csv", "Fecha,Código repuesto,Cantidad,Tipo", rows)
    rows = [(f"R-{n}", f"Correa {n}", 9, 2 + n, 10.5 + n) for n in range(3)]
    stock = write(tmp_path / "lista.csv", "Código,Descripción,Stock mínimo,Existencias,Precio", rows)
    assert "movimientos.csv: sales, 50 rows read" in command("init", tmp_path)
    read = tables(stock, tmp_path)
    assert read["inventory"].rows["on_hand"].tolist() == [2, 3, 4]
    assert read["parts"].rows["unit_cost"].tolist() == [10.5, 11.5, 12.5]


def test_inspections_use_no_part_and_a_plain_type_may_be_the_reason(tmp_path):
    done, why = ["Inspected", "Replaced", "Cleaned"], ["Corrective", "Planned"]
    rows = [(f"M{n % 5}", "Pump", day(n), done[n % 3], why[n % 2]) for n in range(12)]
    log = write(tmp_path / "log.csv", "Machine,Part,Date,Done,Type", rows)
    command("init", tmp_path)
    assert tables(log, tmp_path)["repairs"].rows["reason"].value_counts().to_dict() == {"failure": 2, "preventive": 2}


def test_none_is_no_part(tmp_path):
    write(tmp_path / "log.csv", "Machine,Part,Date", [("M1", ["None", "Belt"][n % 2], day(n)) for n in range(8)])
    assert "log.csv: repairs, 4 rows read" in command("init", tmp_path)


def test_past_purchases_are_not_taken_for_sales(tmp_path):
    write(tmp_path / "x.csv", "Fecha,Pieza,Cantidad,Proveedor", [(day(n), f"R{n % 3}", 5, "Sur") for n in range(20)])
    said = command("init", tmp_path)
    assert "x.csv: not read" in said
    assert "none reads yet" in said


def unclear_dates(folder, days):
    return write(folder / "sales.csv", "Part no,Date,Qty", [("P1", each, 1) for each in days])


def test_the_order_of_dates_is_taken_from_the_order_of_rows(tmp_path):
    unclear_dates(tmp_path, ["01/05/2023", "01/09/2023", "02/03/2023", "02/11/2023", "03/01/2023"])
    command("init", tmp_path)
    assert sections(tmp_path)["sales.csv"] == {"date_order": "mdy"}


def test_dates_that_nothing_explains_are_left_to_the_user(tmp_path):
    unclear_dates(tmp_path, ["04/05/2023", "01/02/2023", "07/03/2023"])
    assert "sales.csv: held back" in command("init", tmp_path)
    assert sections(tmp_path)["sales.csv"] == {}
    assert '# date_order = "dmy"' in (tmp_path / "sparenorms.toml").read_text()


def test_answers_replace_suggestions(invoices, tmp_path, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("\n\nnonsense\n-\n!\n"))
    assert "The choices are" in command("init", tmp_path, "--ask")
    assert sections(tmp_path)["bills-*.csv"]["columns"]["shown_on_dash"] == ""


def test_settings_are_never_overwritten_and_the_lines_shown_can_be_added(invoices, tmp_path):
    own = '[intake.words]\nLABOUR = "fee"\n'
    (tmp_path / "sparenorms.toml").write_text(own)
    said = command("init", tmp_path)
    assert (tmp_path / "sparenorms.toml").read_text() == own
    assert "LABOUR" not in said[said.index("[intake.files") :].replace("'LABOUR'", "")
    (tmp_path / "sparenorms.toml").write_text(own + said[said.index("[intake.files") : said.index("Next:")])
    assert len(tables(invoices, tmp_path)["repairs"].rows) == 12
    assert "nothing to add" in command("init", tmp_path)


def test_a_dealers_file_does_not_get_the_settings_of_its_namesake(tmp_path):
    write(tmp_path / "export.csv", "Machine,Model,Date", [(f"M{n}", "L9", day(0)) for n in range(4)])
    write(tmp_path / "Nord/export.csv", "Machine,Part no,Date", [(f"M{n % 4}", "P", day(n + 9)) for n in range(9)])
    said = command("init", tmp_path)
    assert "Nord/export.csv: repairs, 9 rows" in said
    assert "\nexport.csv: machines, 4 rows" in said


def test_rejected_rows_come_back_with_the_settings_of_their_file(tmp_path):
    own = {"North/v-*.csv": {"kind": "sales", "columns": {"Pieza": "part_no", "Fecha": "sold_on"}}}
    header = "Pieza,Fecha,rejected_file,rejected_line,rejected_reason"
    back = write(tmp_path / "North-sales.csv", header, [("P1", day(0), "North/v-7.csv", 5, "no date")])
    (table,) = read_file(back, Settings(intake={"files": own}))
    assert (table.kind, len(table.rows)) == ("sales", 1)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.text(st.sampled_from("\"\\\n\r\x00\x7f#[]=.' aя\u2028"), min_size=1))
def test_users_text_stays_text(text):
    written = settings_text([Section(text, [text], [Suggestion("words", text, "labour", text)])])
    assert tomllib.loads(written) == {"intake": {"files": {text: {"words": {text: "labour"}}}}}


def test_a_folder_without_files_gets_no_settings(tmp_path):
    with pytest.raises(SparenormsError, match="no files"):
        command("init", tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_plain_quantity_beside_a_minimum_stock_is_the_stock(tmp_path):
    write(tmp_path / "liste.csv", "Pièce,Quantité,Stock mini", [(f"R{n}", n, 2) for n in range(4)])
    command("init", tmp_path)
    assert sections(tmp_path)["liste.csv"]["columns"] == {"Pièce": "part_no", "Quantité": "on_hand"}


def decide(folder, line):
    """Take the # off a line of the settings."""
    text = (folder / "sparenorms.toml").read_text(encoding="utf-8")
    assert f"\n# {line}" in text
    (folder / "sparenorms.toml").write_text(text.replace(f"\n# {line}", f"\n{line}"), encoding="utf-8")


def test_a_bare_code_is_the_part_and_not_the_slip_that_some_lines_have(tmp_path):
    rows = [(f"E{n}", f"70-{n % 26}", 1, day(n), "" if n % 3 else f"A/{n % 2}") for n in range(30)]
    log = write(tmp_path / "uscite.csv", "id,codice,quantità,giorno,bolla", rows)
    command("init", tmp_path)
    assert tables(log, tmp_path)["sales"].rows["part_no"].nunique() == 26


def test_a_type_of_job_is_no_part(tmp_path):
    rows = [(day(n), f"L{n % 3}", f"NOISE AT {n} BAR", f"ZM0{n % 2}") for n in range(20)]
    write(tmp_path / "x.csv", "Start,Asset,Shorttext,WOType", rows)
    assert "x.csv: not read: it seems to be repairs, but has no part_no" in command("init", tmp_path)


def test_a_column_that_may_be_the_part_is_one_edit_away(tmp_path):
    rows = [(day(n), f"M{n % 4}", ["fan", "belt", "Labour"][n % 3]) for n in range(12)]
    log = write(tmp_path / "log.csv", "Date,Machine,Failure", rows)
    assert "log.csv: held back" in command("init", tmp_path)
    decide(tmp_path, 'columns."Failure" = "part_no"')
    assert tables(log, tmp_path)["repairs"].rows["part_no"].value_counts().to_dict() == {"fan": 4, "belt": 4}


@pytest.mark.parametrize("header", ["Task", "Maintenance type"])
def test_in_a_log_of_work_done_only_replacements_use_parts(tmp_path, header):
    work = ["Hose Replacement", "Hose Check", "Sump Drain", "Pump Repair", "Wiper blades", "Routine Maintenance"]
    log = write(tmp_path / "x.csv", f"Genset,Date,{header}", [(f"G{n % 5}", day(n), work[n % 6]) for n in range(18)])
    command("init", tmp_path)
    read = tables(log, tmp_path)["repairs"].rows
    assert read["part_no"].value_counts().to_dict() == {"Hose Replacement": 3, "Wiper blades": 3}


@pytest.mark.parametrize(("last", "used"), [("Cost", 6), ("Qty", 12)])
def test_a_repair_beside_a_replacement_uses_no_part_unless_pieces_are_counted(tmp_path, last, used):
    rows = [(f"M{n % 5}", "Pump", day(n), ["Repair", "Replace"][n % 2], 1) for n in range(12)]
    log = write(tmp_path / "log.csv", f"Machine,Part,Date,Type,{last}", rows)
    command("init", tmp_path)
    assert len(tables(log, tmp_path)["repairs"].rows) == used


@pytest.mark.parametrize(
    ("header", "reasons"), [("Sorte", ["Préventif", "Curatif", "Pneus"]), ("Reason", ["500 h", "Worn", "Noise"])]
)
def test_planned_work_is_found_beside_other_words_and_by_its_interval(tmp_path, header, reasons):
    rows = [(f"M{n % 4}", "P", day(n), reasons[n % 3]) for n in range(12)]
    log = write(tmp_path / "log.csv", f"Machine,Part,Date,{header}", rows)
    command("init", tmp_path)
    assert tables(log, tmp_path)["repairs"].rows["reason"].value_counts().to_dict() == {"failure": 8, "preventive": 4}


def test_movements_are_no_count_whatever_the_file_is_called(tmp_path):
    rows = [(f"P{n}", day(n), "Issue" if n % 4 else "Receipt", 2, 40 + n) for n in range(20)]
    log = write(tmp_path / "inventory-moves.csv", "Part no,Booked,Way,Quantity,Stock after", rows)
    command("init", tmp_path)
    assert {kind: table.rows["quantity"].sum() for kind, table in tables(log, tmp_path).items()} == {"sales": 30}


def test_a_stock_list_keeps_its_prices_and_its_days_of_count_with_a_part_twice(tmp_path):
    rows = [(f"R-{n % 19}", 3, 7.5, 22.5, day(n % 4)) for n in range(20)]
    stock = write(tmp_path / "lager.csv", "Kod,Stan,Cena,Total,Date comptage", rows)
    command("init", tmp_path)
    read = tables(stock, tmp_path)
    assert set(read["inventory"].rows["counted_on"].dt.date) == {day(0), day(1), day(2), day(3)}
    assert set(read["parts"].rows["unit_cost"]) == {7.5}


@pytest.mark.parametrize("header", ["Baujahr", "ModelYear", "año"])
def test_a_register_may_give_only_the_year(tmp_path, header):
    rows = [(f"M{n}", "L9", 2000 + n, 2015 + n) for n in range(4)]
    register = write(tmp_path / "fleet.csv", f"Machine,Model,Weight,{header}", rows)
    command("init", tmp_path)
    read = tables(register, tmp_path)["machines"]
    assert read.rows["commissioned_on"].dt.date.tolist() == [date(2015 + n, 1, 1) for n in range(4)]
    assert any("1 January" in note for note in read.notes)


def test_a_blank_word_that_also_marks_other_lines_says_so(tmp_path):
    rows = [("M1", ["NA", "Belt", "Fan"][n % 3], day(n), ["Done", "NA"][n % 2]) for n in range(12)]
    write(tmp_path / "log.csv", "Machine,Part,Date,Status", rows)
    assert "also the 6 lines that have it under 'Status'" in command("init", tmp_path)


@pytest.mark.parametrize(("header", "cells"), [("Description", ["Runs hot", "No start"]), ("DTC", ["E101", "E207"])])
def test_text_and_codes_in_a_log_that_counts_no_pieces_are_left_to_the_user(tmp_path, header, cells):
    write(tmp_path / "x.csv", f"Date,Machine,{header}", [(day(n), f"M{n % 5}", cells[n % 2]) for n in range(12)])
    assert "x.csv: held back" in command("init", tmp_path)
    decide(tmp_path, f'columns."{header}" = "part_no"')


def test_counts_of_many_weeks_are_not_added_up(tmp_path):
    stock = write(tmp_path / "stock.csv", "Week,Part no,On hand", [(day(n // 2), f"P{n % 2}", 5) for n in range(12)])
    command("init", tmp_path)
    assert tables(stock, tmp_path)["inventory"].rows.groupby("counted_on")["on_hand"].sum().tolist() == [10] * 6


def test_lines_without_their_order_are_said_to_lack_a_date(tmp_path):
    write(tmp_path / "x.csv", "Bon,Pièce,Quantité", [(700 + n // 2, f"R{n % 3}", 2) for n in range(12)])
    assert "has no sold_on" in command("init", tmp_path)


@pytest.mark.parametrize("written", ["52\u00a0000", "52\u202f000", "5.2E+04"])
def test_numbers_and_dates_are_seen_as_a_spreadsheet_writes_them(tmp_path, written):
    log = write(tmp_path / "x.csv", "Machine,Part,Fecha,Kilometraje", [("M1", "P", 45292, written)] * 2)
    command("init", tmp_path)
    row = tables(log, tmp_path)["repairs"].rows.iloc[0]
    assert (row["failed_on"].date(), row["meter"]) == (date(2024, 1, 1), 52_000)


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("part_no,model,name,qty_per_machine", [("F-1", f"T{number}", "Filter", 2) for number in range(8)]),
        ("part_no,unit_cost,min_order_qty", [(f"F-{part}", 9 - least, least) for part in "123" for least in (1, 5)]),
    ],
)
def test_a_catalogue_whose_parts_recur_is_not_taken_for_sales(tmp_path, header, rows):
    path = write(tmp_path / "parts.csv", header, rows)
    command("init", tmp_path, "--no-ask")
    assert list(tables(path, tmp_path)) == ["parts"]
