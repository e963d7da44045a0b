import csv
import json

from pipeline.output.rejected_files import write_rejected
from pipeline.records import note_source, withdraw
from tests.pipeline.records.office import HEAD, ID_HEAD, MACHINES, counts

A, B = "M1,P1,2016-01-05,100", "M1,P2,2016-02-05,200"
BAD = "M1,P2,2016-02-31,200"


def test_a_rejected_row_is_shown_once_as_it_was_sent(office):
    office.send("North/a.csv", HEAD, A, BAD, BAD)
    summary = office.send(
        "North/b.csv", "Meter;Part no;Machine;Failed on", *["200;p2;m1;2016-02-31"] * 2, "100;P1;M1;2016-01-05"
    )
    assert (counts(summary), summary.total_rejected) == ({"known": 3}, 2)
    rows = office.view("rejected_rows", "file, line, dealer, kind, state, reason, row_as_sent")
    assert [row[:5] for row in rows] == [("North/a.csv", line, "North", "repairs", "rejected") for line in (3, 4)]
    assert "failed_on '2016-02-31'" in rows[0][5]
    assert json.loads(rows[0][6]) == dict(zip(HEAD.split(","), BAD.split(","), strict=True))


def test_a_rejected_row_goes_when_a_whole_export_comes_without_it(office):
    office.send("North/export.csv", HEAD, A, BAD)
    assert office.send("North/export.csv", HEAD, "M2,P1,2016-05-05,1").total_rejected == 1
    assert office.send("North/all.csv", HEAD, A, B).total_rejected == 0
    assert office.send("North/old.csv", HEAD, A, BAD).total_rejected == 0
    withdraw(office.engine, 4)
    assert office.view("rejected_rows", "file, line") == [("North/export.csv", 3)]


def test_a_rejected_row_goes_when_its_record_comes_valid(office):
    office.send("North/a.csv", ID_HEAD, f"1,{A}", f"2,{BAD}")
    office.put("South/a.csv", ID_HEAD, "2,M3,P1,2016-01-05,1")
    assert office.send("North/hours.csv", "record_id,repair_hours", "2,4").total_rejected == 1
    assert office.send("North/b.csv", ID_HEAD, f"2,{B}").total_rejected == 0
    assert office.send("North/c.csv", ID_HEAD, "1,M1,P1,2016-01-05,-4").total_rejected == 1


def test_the_file_of_rejected_rows_can_be_corrected_and_sent_back(office, tmp_path):
    rows = ["M1;=1+1;31.02.2016;1,5", "M1;P1;32.01.2016;2", "MI;P1;05.01.2016;2,125", "M9;P1;05.01.2016;3"]
    office.configure(dealers={"North": {"decimal": ","}})
    office.send("North/a.csv", "Maschine;Teilenummer;Ausfalldatum;meter", *rows, "M2;P1;05.01.2016;4")
    files = write_rejected(office.engine, tmp_path / "out")
    assert [path.name for path in files] == ["North-repairs.csv", "North-repairs-2.csv"]
    header, first, _ = csv.reader(files[0].read_text("utf-8-sig").splitlines())
    assert header == [
        "Maschine",
        "Teilenummer",
        "Ausfalldatum",
        "meter",
        "rejected_file",
        "rejected_line",
        "rejected_reason",
    ]
    assert first[:6] == ["M1", "'=1+1", "31.02.2016", "1,5", "North/a.csv", "2"]

    for path in files:
        office.put(f"North/{path.name}", path.read_text("utf-8-sig").replace("31.02.", "28.02.").replace("MI", "M1"))
    assert counts(office.ingest()) == {"added": 2, "known": 2}
    assert office.repairs() == ["M1,=1+1,2016-02-28,1.5", "M1,P1,2016-01-05,2.125", "M2,P1,2016-01-05,4"]
    assert office.view("rejected_rows", "file, line, state") == [
        ("North/a.csv", 3, "rejected"),
        ("North/a.csv", 5, "waiting"),
    ]

    (tmp_path / "out" / "my-repairs.csv").write_text(HEAD)
    for load_id in (2, 3, 4):
        withdraw(office.engine, load_id)
    assert write_rejected(office.engine, tmp_path / "out") == []
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["my-repairs.csv"]


def test_a_row_that_came_back_changed_is_not_taken_in_as_well(office):
    office.send("North/a.csv", HEAD, "M7,P1,2016-01-05,100", "M7,P2,2016-01-05,100")
    office.put("North/back.csv", f"{HEAD},rejected_file,rejected_line", f"{A},North/a.csv,2")
    office.put("South/back.csv", f"{HEAD},rejected_file,rejected_line", "M3,P2,2016-01-05,100,North/a.csv,3")
    office.send("more.csv", "machine_id,model,commissioned_on", "M7,T1,2015-01-01")
    assert office.repairs("machine_id part_no") == ["M1,P1", "M3,P2", "M7,P2"]
    withdraw(office.engine, 3)
    assert office.repairs("machine_id part_no") == ["M3,P2", "M7,P1", "M7,P2"]


def test_file_names_are_safe_and_distinct(bare, tmp_path):
    dealers = ["../A/B", "a:b", "Я" * 90]
    bare.put(
        "m.csv", "machine_id,model,commissioned_on,dealer", *(f"M{n},T1,2015-01-01,{d}" for n, d in enumerate(dealers))
    )
    bare.send("a.csv", HEAD, *(f"M{n},P1,never," for n in range(4)), "M1,P1,2016-01-05,")
    names = {path.relative_to(tmp_path).as_posix() for path in write_rejected(bare.engine, tmp_path)}
    assert names == {"A_B-repairs.csv", "a_b-repairs-2.csv", f"{'Я' * 60}-repairs.csv", "no_dealer-repairs.csv"}


def test_dealer_status(office):
    office.put("machines.csv", MACHINES, "M4,T1,West,2016-01-01")
    office.put("north/a.csv", HEAD, A, "M1,P1,2016-06-30,", BAD, "M9,P1,2016-12-31,")
    office.put("East/a.csv", HEAD, "M1,P1,01/02/2016,")
    office.send("top.csv", "machine_id,read_on,meter", "M3,2016-04-30,5", "M3,2016-05-31,x")
    version = office.version()
    note_source(office.engine, "WEST", "no answer")
    note_source(office.engine, "Far", "no answer")
    note_source(office.engine, "North", "no answer")
    note_source(office.engine, "north", None)
    counted = "dealer, machines, rows_accepted, rows_rejected, rows_waiting, files_held_back, source_error"
    assert office.view("dealer_status", f"{counted}, last_load IS NOT NULL") == [
        ("East", 0, 0, 0, 0, 1, None, False),
        ("Far", 0, 0, 0, 0, 0, "no answer", False),
        ("North", 2, 2, 1, 1, 0, None, True),
        ("South", 1, 1, 1, 0, 0, None, True),
        ("West", 1, 0, 0, 0, 0, "no answer", False),
    ]

    dates = "dealer_status WHERE machines > 0", "dealer, newest_record, reported_through, days_late, is_late"
    office.configure(intake={"late_after_days": 9}, dealers={"west": {"reported_through": "2016-06-20"}})
    office.ingest()
    assert office.view(*dates) == [
        ("North", "2016-06-30", "2016-06-30", 0, False),
        ("South", "2016-04-30", "2016-06-30", 0, False),  # Two quiet months are usual for one machine.
        ("West", None, "2016-06-20", 10, True),
    ]
    assert office.version() == version
    withdraw(office.engine, 3)
    assert office.view(*dates)[2] == ("West", None, "2016-04-30", 0, False)
