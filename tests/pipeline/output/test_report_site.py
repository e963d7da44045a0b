"""The report's files."""

import json

import pytest
from python_calamine import CalamineWorkbook

from pipeline.common.errors import SparenormsError
from pipeline.database.connection import open_database
from pipeline.output import export, result_files, workbook
from pipeline.output.report import shards, site, write_report
from tests.pipeline.publication.samples import EARLIER, publish, publish_both


@pytest.fixture
def engine(tmp_path):
    return publish_both(open_database(f"sqlite:///{tmp_path}/a.db"))


def rows(report, pattern, table):
    (edition,) = report.glob("files-*")
    lines = [
        line for path in edition.glob(pattern) for line in path.read_text(encoding="utf-8-sig").split("\n") if line
    ]
    calls = [json.loads(line.removeprefix("receive(...").removesuffix(");")) for line in lines]
    return [dict(zip(columns, row, strict=True)) for name, columns, batch in calls if name == table for row in batch]


def test_export_shows_the_publication_that_it_began_with(db, tmp_path):
    engine = publish_both(open_database(db))
    export(engine, tmp_path, lambda _, done, __: done == 1 and publish(engine, EARLIER))
    report = tmp_path / "report"
    assert rows(report, "index.js", "shown")[0]["publication_id"] == 2
    assert [row["per_100_machines_year"] for row in rows(report, "norms.js", "recommended")] == [50, 2, 1, 3]
    totals = {row["dealer"]: row for row in rows(report, "index.js", "stock_summary")}
    assert [totals["North Yard"][name] for name in ("stock_level", "stock_value", "unpriced")] == [13, 40, 1]


def test_a_large_report_and_workbook_come_from_processes_whose_failures_are_named(new_db, tmp_path, monkeypatch):
    engine = publish_both(open_database(new_db(migrated=True)))
    monkeypatch.setattr(result_files, "LARGE_PUBLICATION", 1)
    monkeypatch.setattr(site, "contents", None)  # This process could not write them.
    monkeypatch.setattr(workbook, "workbook_sheets", None)
    export(engine, tmp_path / "a", workers=2)
    assert "Norms" in CalamineWorkbook.from_path(tmp_path / "a/norms.xlsx").sheet_names
    assert [row["per_100_machines_year"] for row in rows(tmp_path / "a/report", "norms.js", "recommended")] == [
        50,
        2,
        1,
        3,
    ]
    (tmp_path / "b/report/index.html").mkdir(parents=True)
    (tmp_path / "b/norms.xlsx").mkdir()
    with pytest.raises(SparenormsError, match=r"norms\.xlsx cannot be.*index\.html cannot be written.*All other"):
        export(engine, tmp_path / "b", workers=2)


def test_every_row_is_in_the_file_that_the_index_names(engine, tmp_path, monkeypatch):
    monkeypatch.setattr(shards, "PARTS_PER_FILE", 2)
    monkeypatch.setattr(shards, "BATCH_ROWS", 3)
    write_report(engine, tmp_path)
    files = {row["name"]: row["file"] for row in rows(tmp_path, "index.js", "part_files")}
    found = [
        (row["dealer"], name, row["stock_level"])
        for name, file in files.items()
        for row in rows(tmp_path, f"{file}.js", "stock")
        if row["part_no"] == name
    ]
    assert len(set(files.values())) == 3
    north = [("North Yard", "00123", 4), ("North Yard", "same", 9), ("North Yard", "zero", 0)]
    assert sorted(found) == [*north, ("south", "00123", 1)]


def test_a_new_report_removes_the_old_one_and_nothing_else(engine, tmp_path):
    report = tmp_path / "report"
    write_report(engine, report)
    (old,) = report.glob("files-*")
    (report / "files-of-mine").mkdir()
    write_report(engine, report)
    (new,) = {path.name for path in report.iterdir()} - {"index.html", "files-of-mine"}
    assert not old.exists()
    assert (report / "files-of-mine").exists()
    assert f"{new}/report.js" in (report / "index.html").read_text(encoding="utf-8")


def test_a_failure_leaves_the_old_report_whole(engine, tmp_path, monkeypatch):
    report = tmp_path / "report"
    write_report(engine, report)
    before = {path: path.is_file() and path.read_bytes() for path in report.rglob("*")}
    monkeypatch.setattr(site, "find_spec", lambda name: None)
    with pytest.raises(SparenormsError, match="needs the plotly package"):
        write_report(engine, report)
    assert {path: path.is_file() and path.read_bytes() for path in report.rglob("*")} == before


def test_a_folder_that_cannot_be_made_is_a_plain_error(engine, tmp_path):
    with pytest.raises(SparenormsError, match=r"index\.html cannot be written"):
        write_report(engine, tmp_path / "a.db")
