"""Files that are damaged or too large are refused with a message, and never crash the reader."""

import gzip
import io
import random
import sys
import zipfile
from contextlib import suppress

import pytest

from pipeline.intake import FileRefused, limits
from tests.pipeline.intake import files
from tests.pipeline.intake.files import HEADER, as_zip, read, skipped, values

TEXT = HEADER + "M,P,2020-01-01,5\n" * 50
ROWS = [line.split(",") for line in TEXT.splitlines()]
WHOLE = {
    "a.gz": gzip.compress(TEXT.encode()),
    "a.zip": as_zip({"a.csv": TEXT}),
    "a.xlsx": files.as_xlsx({"S": ROWS}),
    "a.xls": files.as_xls({"S": ROWS}),
    "a.ods": files.as_ods({"S": ROWS}),
    "a.parquet": files.as_parquet(ROWS),
}
TEXTS = {
    "a.csv": TEXT.encode(),
    "a.jsonl": files.as_jsonl(ROWS).encode(),
    "a.html": files.as_html(ROWS).encode(),
    "a.mht": files.as_mhtml(ROWS),
    "a.xml": files.as_xml({"S": ROWS}).encode(),
    "a.txt": files.as_printed_list(ROWS).encode(),
}
linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit on a workbook's memory")


def rewritten(content, member, old, new):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    assert old in members[member]
    return as_zip(members | {member: members[member].replace(old, new)})


@pytest.mark.parametrize("share", [0.3, 0.9])
@pytest.mark.parametrize("name", WHOLE)
def test_a_file_cut_short_is_refused(tmp_path, name, share):
    with pytest.raises(FileRefused, match=f"{name}.*damaged"):
        read(tmp_path / name, WHOLE[name][: int(share * len(WHOLE[name]))])


@pytest.mark.slow
@pytest.mark.parametrize("name", [*WHOLE, *TEXTS])
def test_random_damage_is_never_a_crash(tmp_path, name):
    whole = WHOLE.get(name) or TEXTS[name]
    rng = random.Random(name)
    for _ in range(8 if name.endswith(("xlsx", "xls", "ods")) else 60):
        content = bytearray(whole)
        for _ in range(3):
            content[rng.randrange(len(content))] = rng.choice([*b'"\0\n,', rng.randrange(256)])
        with suppress(FileRefused):
            found = read(tmp_path / name, bytes(content))
            assert len(values(found, "line")) <= 50


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.xlsx", "Server error", "not what its name says"),
        ("a.xls", "<html><body>Session expired</body></html>", "web page without a table"),
        ("a.xls", '<?xml version="1.0"?><Orders/>', "no XML 2003 workbook"),
        ("a.xls", files.as_html(ROWS)[:900], "cut short"),
        ("a.xls", files.as_xml({"S": ROWS})[:900], "cut short"),
        ("a.xls", files.as_mhtml(ROWS)[:1500], "cut short"),
        ("a.xls", files.as_html([["x"] * 1001]), "limit of 1,000 columns"),
        ("a.xls", files.as_html([*ROWS, ["x" * 100_001]]), "line 52 has a cell over the limit"),
        ("a.xls", files.as_xml({"S": [["x" * 3_000_000]]}), "line 1 has a cell over the limit"),
        ("a.xls", files.as_xml({"S": ROWS}).replace("<Row>", '<Row ss:Index="999999999">'), "limit of 50,000,000 rows"),
        ("a.xls", "<table><tr><td>" * 120 + "</table>", "nested deeper"),
        ("a.csv", bytes(range(256)), "damaged"),
        ("a.csv", TEXT.encode("utf-16")[:-1], "cut short"),
        ("a.jsonl", '[{"a": 1}]', "JSON Lines"),
        ("a.rar", b"Rar!\x1a\x07", "zip or gzip"),
        ("a.zip", as_zip({"a.csv": TEXT}, zipfile.ZIP_BZIP2), "Deflate"),
        ("a.zip", as_zip({"b.zip": as_zip({"c.zip": as_zip({"d.zip": WHOLE["a.zip"]})})}), "nested deeper"),
        ("a.csv", HEADER + "M,P," + "x" * 100_001 + ",5\n", "line 2 has a cell over the limit"),
        ("a.csv", HEADER + 'M,"' + "x\n" * 1_000_000 + '",,\n', "line 2 has a cell over the limit"),
        ("a.csv", HEADER + "x" * 3_000_000, "line 2 is longer than the limit"),
        ("a.csv", "x," * 1000 + "x\n", "limit of 1,000 columns"),
        ("a.jsonl", files.as_jsonl([[f"k{index}" for index in range(1001)], [1] * 1001]), "limit of 1,000 columns"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 40 else "",
)
def test_the_refusal_names_its_cause(tmp_path, name, content, message):
    with pytest.raises(FileRefused, match=message):
        read(tmp_path / name, content)


def test_the_widest_table_and_the_longest_cell_are_read(tmp_path):
    text = "part_no,model" + ",x" * 998 + '\nP,M,"' + "я" * 100_000 + '"' + "," * 997 + "\n"
    assert values(read(tmp_path / "a.csv", text), "part_no") == ["P"]


@pytest.mark.parametrize("name", ["a.gz", "a.zip", "a.xlsx"])
def test_a_bomb_is_refused(tmp_path, monkeypatch, name):
    monkeypatch.setattr(limits, "ALWAYS_UNPACKED_BYTES", limits.MB)
    filler = b" " * 8 * limits.MB
    bombs = {
        "a.gz": lambda: gzip.compress(filler),
        "a.zip": lambda: as_zip({f"{index}.gz": gzip.compress(b"\n" * 600_000) for index in range(4)}),
        "a.xlsx": lambda: rewritten(WHOLE[name], "xl/worksheets/sheet1.xml", b"<sheetData>", b"<sheetData>" + filler),
    }
    with pytest.raises(FileRefused, match="unpacks to more than"):
        read(tmp_path / name, bombs[name]())


@pytest.mark.parametrize(("limit", "name"), [("FILE_BYTES", "a.zip"), ("ARCHIVE_MEMBERS", "a.xlsx"), ("ROWS", "a.gz")])
def test_other_limits(tmp_path, monkeypatch, limit, name):
    monkeypatch.setattr(limits, limit, 3)
    with pytest.raises(FileRefused, match="limit"):
        read(tmp_path / name, WHOLE[name])


@linux
def test_a_cell_in_the_far_corner_of_a_sheet_does_not_exhaust_memory(tmp_path):
    book = files.as_xlsx({"S": ROWS}, lambda book, sheet: sheet.write("XFD1048576", 1))
    with pytest.raises(FileRefused, match="stray cells"):
        read(tmp_path / "a.xlsx", book)


@linux
def test_an_ods_cell_repeated_over_the_whole_sheet_is_refused(tmp_path):
    row = b"""<table:table-row table:number-rows-repeated="1000000"><table:table-cell
        table:number-columns-repeated="16000" office:value-type="float" office:value="1"/></table:table-row>"""
    with pytest.raises(FileRefused):
        read(tmp_path / "a.ods", rewritten(WHOLE["a.ods"], "content.xml", b"</table:table>", row + b"</table:table>"))


def test_empty_and_missing_files(tmp_path):
    assert skipped(read(tmp_path / "a.csv", "")) == {"": "an empty file"}
    assert skipped(read(tmp_path / "a.csv", "\ufeff\n\n")) == {"": "it is empty"}
    with pytest.raises(FileRefused, match=r"b\.csv: it cannot be read"):
        read(tmp_path / "b.csv")
