import json
import random

import pytest

from pipeline.common import spool
from pipeline.intake import FileRefused
from pipeline.intake.formats import delimited, lines
from tests.pipeline.intake.files import HEADER, as_csv, read, records, rejections, values

GOOD = "M,P,2020-01-01,5\n"


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(lines, "PIECE_CHARACTERS", 500)
    monkeypatch.setattr(delimited, "RUN_CHARACTERS", 500)
    monkeypatch.setattr(delimited, "_QUOTE_REACH", 200)
    monkeypatch.setattr(spool, "MEMORY_BYTES", 2000)


@pytest.mark.parametrize("seed", range(8))
def test_what_the_csv_module_writes_is_read_with_its_lines(tmp_path, small_chunks, seed):
    rng = random.Random(seed)
    delimiter, end = rng.choice(",;\t"), rng.choice(["\n", "\r\n"])
    text, expected = as_csv([["model", "comment", "part_no", "name"]], delimiter=delimiter), []
    for index in range(250):
        text += end * rng.choice([0] * 20 + [1, 2])
        wild = rng.random() < (0.03 if seed % 2 else 0.5)
        comment = "".join(rng.choices('abcd ,;\t"\n', k=rng.randrange(8))) if wild else "c"
        name = "x" + "".join(rng.choices('aя,;"', k=4)) if wild else "n"
        expected.append([text.count("\n") + 1, f"P{index}", name])
        text += as_csv([["M", comment, f"P{index}", name]], delimiter=delimiter, lineterminator=end)
    found = read(tmp_path / "a.csv", text)
    assert [table.first for table in found[:3]] == [True, False, False]
    assert (records(found, ["line", "part_no", "name"]), rejections(found)) == (expected, {})


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        ("M,P,2020-01-01,12,5", "5 cells and the header 4"),
        ("M,P,2020-01-01,1,2,3,4,5,6,7", "10 cells"),
        ("M,P", "failed_on is missing"),
        ("M;P;2020-01-01;5", "part_no is missing"),
        ('M,"P,2020-01-01,5', "quotation mark"),
        ("M,P\0Q,2020-01-01,5", "not text"),
        ("M,P,2020-01-01,5\0\0", "not a number"),
        ("\0\0\0", "not text"),
    ],
)
@pytest.mark.parametrize("before", [1, 300])
def test_a_broken_line_costs_only_itself(tmp_path, bad, reason, before):
    found = read(tmp_path / "a.csv", f'{HEADER}{GOOD * before}{bad}\n{GOOD}M,Hose 12",2020-01-01,5\n{GOOD}')
    assert values(found, "part_no") == ["P"] * (before + 1) + ['Hose 12"', "P"]
    assert list(rejections(found)) == [before + 2]
    assert reason in rejections(found)[before + 2]
    assert "\\u0000" not in found[0].rejected["row"][0]


def test_stray_quotes_in_comments_swallow_no_rows(tmp_path):
    text = 'machine_id,read_on,meter,note\nM,2020-01-01,1,"big\nM,2020-01-02,2,ok\nM,2020-01-03,3,pipe 2"\n'
    assert values(read(tmp_path / "a.csv", text), "meter") == [1, 2, 3]


def test_a_quote_that_a_long_file_never_closes_costs_one_row(tmp_path):
    found = read(tmp_path / "a.csv", f'{HEADER}M,"P,2020-01-01,5\n{GOOD * 20_000}')
    assert (len(values(found, "line")), list(rejections(found))) == (20_000, [2])


def test_spaces_before_quotes_and_backslash_escapes(tmp_path):
    text = 'part_no, model, name\nP, M, "a, b"\nQ,M,"a \\"b\\", c"\nR,M,"Big" filter\n'
    assert values(read(tmp_path / "a.csv", text), "name") == ["a, b", 'a "b", c', '"Big" filter']


def test_an_unquoted_decimal_comma_cannot_hide_in_a_blank_last_column(tmp_path):
    text = "machine_id,part_no,failed_on,meter,position\n" + "M,P,2020-01-01,5,\n" * 3
    found = read(tmp_path / "a.csv", text + "M,P,2020-01-01,12,5,\nM,P,2020-01-01,7,left,\n")
    assert (values(found, "meter"), list(rejections(found))) == ([5, 5, 5, 7], [5])


def test_a_rejected_row_keeps_all_its_cells(tmp_path):
    (table,) = read(tmp_path / "a.csv", f"machine_id,read_on,meter,x,x\n{'M,2020-01-01,1,,' + chr(10)}M,no,2,a,b,c\n")
    sent = {"machine_id": "M", "read_on": "no", "meter": "2", "x": "a", "x (5)": "b", "surplus (6)": "c"}
    assert (json.loads(table.rejected["row"][0]), table.rejected["machine_id"][0]) == (sent, "M")


@pytest.mark.parametrize("end", ["M,P,2020-01-0", 'M,"P', "M"])
def test_a_file_cut_within_a_row_is_held_back(tmp_path, end):
    with pytest.raises(FileRefused, match=r"a\.csv: it ends in the middle of line 4"):
        read(tmp_path / "a.csv", HEADER + GOOD * 2 + end)


def test_a_short_total_may_end_a_file(tmp_path):
    assert values(read(tmp_path / "a.csv", HEADER + GOOD + "Total,1"), "line") == [2]


def test_the_last_row_settles_the_first_chunk(tmp_path, small_chunks):
    found = read(tmp_path / "a.csv", HEADER + "M,P,04/05/2018,1.234\n" * 300 + 'M,P,04/25/2018,"1.234,5"\n')
    assert len(found) > 5
    assert (str(values(found, "failed_on")[0]), values(found, "meter")[0]) == ("2018-04-05", 1234)


def test_the_code_page_is_judged_on_the_whole_file(tmp_path):
    text = HEADER + GOOD * 9000 + "M,Филтър,2020-01-01,5\n"
    assert values(read(tmp_path / "a.csv", text.encode("cp1251")), "part_no")[-1] == "Филтър"


@pytest.mark.parametrize(("part", "encoding"), [("Д-240", "cp1251"), ("Ä-240", "cp1252"), ("Масляный фильтр", "cp866")])
def test_a_code_page_that_does_not_show_needs_its_setting(tmp_path, part, encoding):
    content = f"{HEADER}M,{part},2020-01-01,5\n".encode(encoding)
    with pytest.raises(FileRefused, match=r"on line 2 .*set encoding"):
        read(tmp_path / "a.csv", content)
    assert values(read(tmp_path / "a.csv", encoding=encoding), "part_no") == [part]


def test_an_unclear_code_page_does_not_matter_in_a_column_that_is_not_read(tmp_path):
    assert values(read(tmp_path / "a.csv", b"part_no,model,x\nP,M,\xc4\n"), "part_no") == ["P"]


def test_unicode_wins_over_the_setting_and_over_one_stray_byte(tmp_path):
    content = "part_no,model\nФилтър,M\n".encode() + b"P\xe4,M\n"
    found = read(tmp_path / "a.csv", content, encoding="cp1251")
    assert (values(found, "part_no"), list(rejections(found))) == (["Филтър"], [3])


@pytest.mark.parametrize(
    ("parts", "encoding"),
    [
        (["前輪ブレーキ", "燃料フィルター", "択一"], "shift_jis"),
        (["択表ザジゥ"], "shift_jis"),
        (["液压泵", "燃油滤清器", "皮带"], "gbk"),
        (["연료 필터", "유압 펌프"], "euc_kr"),
        (["фильтр масляный", "ремень", "подшипник"], "koi8_r"),
    ],
)
def test_another_script_is_not_taken_for_cyrillic(tmp_path, parts, encoding):
    content = (HEADER + "".join(f"M,{part},2020-01-01,5\n" for part in parts)).encode(encoding)
    with pytest.raises(FileRefused, match="set encoding"):
        read(tmp_path / "a.csv", content)
    assert values(read(tmp_path / "a.csv", encoding=encoding), "part_no") == parts
