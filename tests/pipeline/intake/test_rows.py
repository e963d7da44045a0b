import json
from datetime import date, datetime
from pathlib import Path

import pandas as pd
import pytest

from pipeline.intake import FileRefused, looks_destroyed, skip_reason
from tests.pipeline.intake.files import HEADER, as_csv, as_xlsx, notes, read, records, rejections, values

KEYS = ["machine_id", "part_no", "failed_on"]
DAY = date(2020, 1, 1)


def test_columns_have_their_types_and_no_defaults(tmp_path):
    (table,) = read(tmp_path / "a.csv", HEADER + "M,P,2020-01-01 10:30,\nBad,P,never,\n")
    types = table.rows.dtypes.astype(str)
    assert types[["line", "part_no", "failed_on", "quantity", "reason"]].tolist() == [
        *("int64", "category", "datetime64[ns]", "float64", "category")
    ]
    assert table.rows.iloc[0].dropna().tolist() == [2, "M", "P", pd.Timestamp(DAY)]
    assert table.rows["machine_id"].cat.categories.tolist() == ["M"]


def test_codes_stay_as_typed_but_for_guards_and_invisible_characters(tmp_path):
    kept = ["000388907", "100E10", "NA", "null", "1.50", "Jun-08", "=1+1", "'t", "<b>x</b>", "[A]", "9.55167E+12"]
    cleaned = {'="007"': "007", "'007": "007", "'-5A": "-5A", "A\u200bB": "AB", " A\nB ": "A B", "e\u0301": "é"}
    found = read(tmp_path / "a.csv", as_csv([KEYS, *(["M", code, DAY] for code in [*kept, *cleaned])]))
    assert values(found, "part_no") == [*kept, *cleaned.values()]


def test_typed_cells_as_codes(tmp_path):
    cells = [4403, 4403.5, 9551671234567, date(2008, 6, 1), 100e10, 12345678901234567890.0]
    found = read(tmp_path / "a.xlsx", as_xlsx({"S": [KEYS, *(["M", cell, DAY] for cell in cells)]}))
    assert values(found, "part_no")[:3] == ["4403", "4403.5", "9551671234567"]
    assert [*map(looks_destroyed, values(found, "part_no"))] == [False] * 3 + [True] * 3


def test_what_a_sheet_shows_is_what_is_read(tmp_path):
    def finish(book, sheet):
        sheet.merge_range("B2:B4", "M", book.add_format())
        sheet.write("C2", 388907, book.add_format({"num_format": "000000000"}))
        sheet.write_formula("E3", "=1+1", None, 2)
        sheet.write_formula("E4", "=1/0", None, "#DIV/0!")

    rows = [[None, *KEYS, "quantity"], *[[None, None, "P", DAY]] * 3]
    found = read(tmp_path / "a.xlsx", as_xlsx({"S": rows}, finish))
    assert records(found, ["machine_id", "part_no", "quantity"]) == [["M", "000388907", None], ["M", "P", 2]]
    assert rejections(found) == {4: "quantity '#DIV/0!' is not a number"}


def test_the_forms_of_a_destroyed_code():
    destroyed = [
        "Jun-08",
        "8-Jun",
        "08. Mrz",
        "01.юни",
        "9.55167E+12",
        "9,55167E+12",
        "1E+12",
        "6/1/2008",
        "2008-06-01",
    ]
    sound = ["100E10", "000388907", "NA", "MAR", "MAY-1234", "OIL-08", "12-34-56", "9551671234567", "1.2.3", "5000000"]
    assert [code for code in [*destroyed, *sound] if looks_destroyed(code)] == destroyed


def test_a_rounded_code_cannot_define_a_part_or_a_record(tmp_path):
    found = read(tmp_path / "a.csv", "part_no,model\n9.55167E+12,M\nJun-08,M\n")
    assert (values(found, "part_no"), "destroyed" in rejections(found)[2]) == (["Jun-08"], True)
    assert "destroyed" in rejections(read(tmp_path / "a.csv", "record_id,fitted\n1.23457E+15,new\n"))[2]


def test_a_placeholder_is_no_record_id(tmp_path):
    rows = [[*KEYS, "record_id"], *(["M", "P", DAY, code] for code in ("NULL", "-", "NA", "R1"))]
    assert values(read(tmp_path / "a.csv", as_csv(rows)), "record_id") == [None, None, None, "R1"]


def test_totals_are_skipped_and_things_called_total_are_not(tmp_path):
    totals = ["Total,-,-,15", "ОБЩО:,3,,", ",Summe,,15", "M1 Total,,,5", "Total for April,,,5"]
    rows = ["Total,TOTAL 5W30,2020-01-01,5", "Total 5,P,,5", "M,Total,,5", "TOTAL-1,,,5", *totals]
    found = read(tmp_path / "a.csv", HEADER + "\n".join(rows) + "\n")
    assert (values(found, "machine_id"), list(rejections(found))) == (["Total"], [3, 4, 5])
    assert "Skipped as totals: lines 6, 7, 8, 9, 10." in notes(found)
    assert values(read(tmp_path / "a.csv", "part_no,model\nTotal,M\nTotal,\n"), "line") == [2]
    assert values(read(tmp_path / "a.csv", "record_id,repair_hours\nR1,2\nTotal,2\n"), "line") == [2]


def test_a_row_gets_all_its_reasons(tmp_path):
    text = "machine_id,model,commissioned_on,retired_on,meter_unit\nA,,2020-01-02,2020-01-01,litres\n"
    missing, unit, order = rejections(read(tmp_path / "a.csv", text))[2].split("; ")
    assert (missing, order) == ("model is missing", "retired_on 2020-01-01 is before commissioned_on 2020-01-02")
    assert unit.startswith("meter_unit 'litres' is not h or km")


def test_a_dealers_own_words(tmp_path):
    text = as_csv([[*KEYS, "reason"], ["M", "P", DAY, "V"], ["M", "P", DAY, "Ausfall"]])
    assert values(read(tmp_path / "a.csv", text, words={"v": "preventive"}), "reason") == ["preventive", "failure"]


def test_a_file_of_rejected_rows_reads_back(tmp_path):
    extra = ["rejected_file", "rejected_line", "rejected_reason"]
    rows = [["'@M", "'=P", DAY, "5", "a.csv", 7, "preventive"], ["M", "P", DAY, "'-5", "a.csv", 9, "x"]]
    found = read(tmp_path / "a.csv", as_csv([[*KEYS, "meter", *extra], *rows]))
    assert records(found, [*KEYS[:2], "reason", *extra[:2]]) == [["@M", "=P", None, "a.csv", 7]]
    assert found[0].rejected[["reason", "rejected_line"]].to_numpy().tolist() == [["meter ''-5' is negative", 9]]
    assert list(json.loads(found[0].rejected["row"][0])) == [*KEYS, "meter"]


def sent_back(found):
    rejected = found[0].rejected
    rows = [json.loads(row) for row in rejected["row"]]
    extra = {"rejected_file": "a.csv", "rejected_line": rejected["line"], "rejected_reason": rejected["reason"]}
    return pd.DataFrame(rows).assign(**extra)


def test_a_shifted_row_passes_only_once_it_is_corrected(tmp_path):
    rows = "M,P,2020-01-01,5,\n" * 3 + "M,P,2020-01-01,12,5,\nM,P,2020-01-01,12,5,left\n"
    back = sent_back(read(tmp_path / "a.csv", "machine_id,part_no,failed_on,meter,position\n" + rows))
    assert list(rejections(read(tmp_path / "b.csv", back.to_csv(index=False)))) == [2, 3]
    back[["meter", "position", "surplus (6)"]] = "12.5", "left", ""
    assert values(read(tmp_path / "b.csv", back.to_csv(index=False)), "meter") == [12.5, 12.5]


def test_a_date_rejected_for_its_order_does_not_set_the_order_when_it_comes_back(tmp_path):
    rows = "".join(f"M,P,{day}/{month}/2018,5\n" for day in range(13, 29) for month in (1, 2))
    back = sent_back(read(tmp_path / "a.csv", HEADER + rows + "M,P,04/25/2018,5\nM,P,04/05/2018,-5\n"))
    back["meter"] = 5
    with pytest.raises(FileRefused, match="date_order"):
        read(tmp_path / "b.csv", back.to_csv(index=False))
    back.loc[0, "failed_on"] = "25/04/2018"
    assert values(read(tmp_path / "b.csv", back.to_csv(index=False)), "failed_on")[1] == date(2018, 5, 4)


def test_a_bad_json_line_costs_only_itself(tmp_path):
    good = '{"machine_id": 4403, "part_no": "P", "failed_on": "2020-01-01"'
    lines = [good + "}", "", good, "[1]", good + ', "part_no": "Q"}', good + ', "Meter": 1.234, "x": {"y": "\\ud800"}}']
    found = read(tmp_path / "a.jsonl", "\n".join([*lines, good.replace('"P"', '["P", "Q"]') + "}"]))
    assert records(found, ["line", "machine_id", "meter"]) == [[1, "4403", None], [6, "4403", 1.234]]
    assert list(rejections(found)) == [3, 4, 5, 7]
    with pytest.raises(FileRefused, match="middle of line 2"):
        read(tmp_path / "a.jsonl", f"{good}}}\n{good}")


def test_parquet_types(tmp_path):
    frame = pd.DataFrame(
        {
            "machine_id": [4403.0],
            "part_no": pd.Categorical(["007"]),
            "failed_on": pd.DatetimeIndex([datetime(2020, 1, 1, 0, 30)], tz="Europe/Sofia"),
            "meter": pd.array([1.234], "float32"),
            "quantity": pd.array([None], "Int64"),
            "repair_hours": pd.to_timedelta(["90min"]),
            "tags": [["a"]],
        }
    )
    found = read(tmp_path / "a.parquet", frame.to_parquet(), decimal=",")
    assert records(found, frame.columns[:-1]) == [["4403", "007", DAY, 1.234, None, 1.5]]


def test_files_skipped_by_name():
    extra = ["~$a.xlsx", ".DS_Store", "a.csv.part", "A.PDF", "sparenorms.toml", "README", "LICENSE.txt", "Thumbs.db"]
    wanted = ["a.csv", "export", "A.XLSX", "licenses.csv", "readme.csv", "log.txt", "parts.gz"]
    assert [name for name in [*extra, *wanted] if skip_reason(Path(name))] == extra
