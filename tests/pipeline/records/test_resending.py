import zipfile

import openpyxl
import pandas as pd

from pipeline.intake import Table, read_file
from pipeline.records import ingest
from pipeline.records.load import file as loading
from tests.pipeline.records.office import HEAD, ID_HEAD, counts

A, B, C = "M1,P1,2016-01-05,100", "M1,P2,2016-02-05,200", "M2,P1,2016-03-05,300"


def test_a_cumulative_export_adds_only_its_new_rows(office):
    assert counts(office.send("North/jan.csv", HEAD, A, A, B)) == {"added": 3}
    assert counts(office.send("North/feb.csv", HEAD, C, A, B, A)) == {"added": 1, "known": 3}
    assert counts(office.send("North/feb.csv", HEAD, A, A, A)) == {"added": 1, "known": 2}
    assert office.repairs() == [A, A, A, B, C]
    assert office.view("loaded_files", "load_id, rows_read, rows_new") == [(1, 3, 3), (2, 3, 3), (3, 4, 1), (4, 3, 1)]


def test_a_resend_in_another_dress_changes_nothing(office):
    office.send("North/jan.csv", HEAD, A, A, "M1,P2,2016-02-05,200.5")
    version = office.version()
    office.put(
        "North/b.csv", "Meter;Failed on;PART_NO;machine_id", *["100;05.01.2016; p 1 ;m1"] * 2, "200,5;05.02.2016;p2;m1"
    )
    book = openpyxl.Workbook()
    for row in (HEAD.split(","), *[["M1", "P1", pd.Timestamp("2016-01-05 08:30"), 100]] * 2):
        book.active.append(row)
    book.save(office.inbox / "North" / "c.xlsx")
    office.put("top.csv", HEAD, A, A)
    assert counts(office.ingest()) == {"known": 7}
    assert office.repairs() == [A, A, "M1,P2,2016-02-05,200.5"]
    assert office.version() == version
    office.send("North/d.csv", HEAD, C)
    assert office.version() != version


def test_identical_rows_are_counted_across_chunks(office, monkeypatch):
    def row_by_row(*arguments):
        for table in read_file(*arguments):
            for at in range(len(table.rows)):
                yield Table(table.place, table.kind, table.rows.iloc[[at]], table.rejected, headers=table.headers)

    with monkeypatch.context() as patch:
        patch.setattr(loading, "read_file", row_by_row)
        office.send("North/a.csv", HEAD, A, B, A, C, A)
    assert counts(office.send("North/b.csv", HEAD, A, A, A, B)) == {"known": 4}
    assert office.repairs() == [A, A, A, B, C]


def test_members_of_an_archive_are_files_and_sheets_are_not(office):
    with zipfile.ZipFile(office.inbox / "both.zip", "w") as archive:
        archive.writestr("jan.csv", f"{HEAD}\n{A}\n")
        archive.writestr("feb.csv", f"{HEAD}\n{A}\n{B}\n")
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet()):
        sheet.append(HEAD.split(","))
        sheet.append(C.split(","))
    book.save(office.inbox / "book.xlsx")
    office.ingest()
    assert office.repairs() == [A, B, C, C]


def test_a_blank_that_is_filled_in_later_makes_no_second_repair(office):
    office.send("North/a.csv", HEAD, A, A, "M1,P2,2016-02-05,")
    summary = office.send("North/b.csv", f"{HEAD},position,quantity", f"{A},left,1", f"{A},right,1", f"{B},,1")
    assert counts(summary) == {"known": 3}
    office.send("North/c.csv", "machine_id,part_no,failed_on,repair_hours", "M1,P2,2016-02-05,4")
    assert office.repairs("part_no meter position repair_hours") == ["P1,100,left,", "P1,100,right,", "P2,200,,4"]


def test_rows_of_one_day_stay_apart_if_they_differ_or_stand_in_one_file(office):
    office.send("North/a.csv", f"{HEAD},position", f"{A},left", f"{A},")
    office.send("North/b.csv", f"{HEAD},position", f"{A},left", f"{B},left")
    office.send("North/c.csv", f"{HEAD},position", f"{B},right")
    office.send("North/d.csv", ID_HEAD, f"1,{C}")
    office.send("North/e.csv", ID_HEAD, f"2,{C}")
    expected = ["M1,P1,", "M1,P1,left", "M1,P2,left", "M1,P2,right", "M2,P1,", "M2,P1,"]
    assert office.repairs("machine_id part_no position") == expected


def test_a_new_dealer_who_resends_the_history_does_not_double_it(office):
    office.put("North/r.csv", "machine_id,read_on,meter", "M1,2016-01-31,150")
    office.put("North/a.csv", ID_HEAD, f"N1,{A}", f"N2,{A}", "N3,M1,P2,2016-02-01,200")
    office.put("North/b.csv", ID_HEAD, f"N3,{B}")
    office.send("South/machines.csv", "machine_id,model,commissioned_on", "m1,T1,2015-01-01")
    office.put("South/r.csv", "machine_id,read_on,meter", "M1,2016-01-31,150")
    history = [f"S1,{A}", f"S2,{A}", "S3,M1,P2,2016-02-01,200"]
    assert counts(office.send("South/a.csv", ID_HEAD, *history, "S4,M1,P1,2017-01-01,900")) == {"added": 1, "known": 4}
    assert office.repairs("failed_on dealer") == [*["2016-01-05,North"] * 2, "2016-02-05,North", "2017-01-01,South"]
    snapshot = office.snapshot()
    assert snapshot.machines["dealer"].tolist() == ["South", "North", "South"]
    assert snapshot.readings["dealer"].tolist() == ["North"]


def test_one_file_can_be_the_inbox_and_a_dealers_folder_can_have_folders(office, tmp_path):
    (tmp_path / "other" / "West" / "2016").mkdir(parents=True)
    (tmp_path / "other" / "West" / "2016" / "a.csv").write_text(f"{HEAD}\n{A}\n")
    (tmp_path / "one.csv").write_text(f"{HEAD}\n{C}\n")
    assert ingest(office.engine, tmp_path / "other", office.settings).loaded == ("West/2016/a.csv",)
    assert ingest(office.engine, tmp_path / "one.csv", office.settings).loaded == ("one.csv",)
    assert office.repairs("machine_id dealer") == ["M1,West", "M2,North"]


def test_the_buses_of_madison_load_whole(bare, shared):
    folder = shared / "data" / "madison-buses"
    summary = ingest(bare.engine, folder, bare.settings)
    assert counts(summary) == {"added": 162 + 8 + 15_568 + 124}
    assert not summary.inferred_models
    assert bare.repairs() == sorted((folder / "repairs.csv").read_text().splitlines()[1:])
    assert len(bare.snapshot().readings) == 15_568
    again = ingest(bare.engine, folder, bare.settings)
    assert (again.loaded, again.unchanged, counts(again)) == ((), 4, {})
