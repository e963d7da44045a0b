import pandas as pd
import pytest

from pipeline.common.errors import SparenormsError
from pipeline.intake.life_table import read_life_table
from pipeline.settings.intake import FormatSettings

LIVES = [(1250.5, True, 1, 0), (3000, False, 4, 100)]


def rows(path, settings=None):
    data, _ = read_life_table(path, settings)
    return list(zip(data.life, data.failed, data.count, data.entry, strict=True))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("life,failed,count,entry\n1250.5,1,,\n3000,0,4,100\n", "utf-8-sig"),
        ("Пломби\r\n\r\nEntry;Life;FAILED;Count\r\n0;1.250,5;1,00;1\r\n\r\n100;3 000;0,00;4\r\n", "cp1251"),
        ("life\tfailed\tcount\tentry\n1250.5\tTRUE\t1\t0\n3000\tno\t4\t100", "utf-16"),
    ],
)
def test_tables_as_people_save_them(tmp_path, text, encoding):
    (path := tmp_path / "lives.csv").write_bytes(text.encode(encoding))
    assert rows(path) == LIVES


def test_a_workbook(tmp_path):
    pd.DataFrame(LIVES, columns=["life", "failed", "count", "entry"]).to_excel(tmp_path / "lives.xlsx", index=False)
    assert rows(tmp_path / "lives.xlsx") == LIVES


def test_an_unclear_decimal_mark_needs_the_setting(tmp_path):
    (path := tmp_path / "lives.csv").write_text("life;failed\n1.250;1\n")
    with pytest.raises(SparenormsError, match=r"line 2.*decimal.*\[intake\]"):
        rows(path)
    assert rows(path, FormatSettings(decimal=",")) == [(1250, True, 1, 0)]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("-5,1,1,0", "life must not be negative, but is '-5'"),
        (",1,1,0", "life must be a finite number, but is blank"),
        ("long,1,1,0", "life 'long' is not a number"),
        ("inf,1,1,0", "life 'inf' is not a number"),
        ("5,2,1,0", "failed must be 0 or 1, but is '2'"),
        ("5,0.5,1,0", "failed must be 0 or 1, but is '0.5'"),
        ("5,,1,0", "failed must be 0 or 1, but is blank"),
        ("5,1,-1,0", "count must not be negative, but is '-1'"),
        ("5,1,1,6", "entry must not be above life, but is '6'"),
        ("5,5,1,1,0", "the row has 5 cells"),
    ],
)
def test_a_bad_row_is_named_with_its_cause(tmp_path, row, message):
    (path := tmp_path / "lives.csv").write_text(f"life,failed,count,entry\n9,1,1,0\n\n{row}\n")
    with pytest.raises(SparenormsError) as caught:
        rows(path)
    assert str(caught.value).startswith(f"lives.csv: line 4: {message}")


@pytest.mark.parametrize(
    ("text", "message"),
    [(None, "no such file"), ("", "lives.csv"), ("life,failed\n", "no lives"), ("life\n5\n", "life and failed")],
)
def test_a_file_without_lives(tmp_path, text, message):
    path = tmp_path / "lives.csv"
    if text is not None:
        path.write_text(text)
    with pytest.raises(SparenormsError, match=message):
        rows(path)


@pytest.mark.parametrize(
    "text",
    [
        "life,failed,qty,entry\n1250.5,F,1,0\n3000,S,4,100\n",
        "Number in State,State F or S,State End Time,entry\n1,f,1250.5,0\n4,s,3000,100\n",
        "life,failed,count,entry,Quantity,Status\n1250.5,T,1,0,9,x\n3000,F,4,100,9,x\n",
    ],
)
def test_the_names_and_letters_of_reliability_programs(tmp_path, text):
    (path := tmp_path / "lives.csv").write_text(text)
    assert rows(path) == LIVES
