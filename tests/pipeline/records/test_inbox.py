import os

import pytest

from pipeline.common.errors import SparenormsError
from pipeline.database.connection import open_database
from pipeline.intake import read_file
from pipeline.records import ingest
from pipeline.records.load import file as loading
from pipeline.records.load import inbox
from pipeline.records.load.inbox import InboxFile, list_inbox
from tests.pipeline.records.office import HEAD, ID_HEAD, MACHINES, Office, counts

A, B = "M1,P1,2016-01-05,12345", "M1,P2,2016-02-05,200"


@pytest.fixture
def no_wait(monkeypatch):
    monkeypatch.setattr(inbox, "QUIET_SECONDS", 0)


def test_an_unchanged_inbox_is_not_opened_but_a_rewrite_is_noticed(office, monkeypatch):
    monkeypatch.setattr(inbox, "_CLOCK_NS", 0)
    path = office.put("North/a.csv", ID_HEAD, f"1,{A}")
    office.send("North/unclear.csv", HEAD, "M1,P1,01/02/2016,")
    with monkeypatch.context() as patch:
        patch.delattr(InboxFile, "sha256")
        summary = office.ingest()
    assert (summary.unchanged, len(summary.held_back)) == (2, 1)
    times = path.stat()
    path.write_text(path.read_text().replace("12345", "54321"))
    os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))
    assert counts(office.ingest()) == {"corrected": 1}


def test_a_moved_inbox_is_unchanged(office):
    office.send("North/unclear.csv", HEAD, "M1,P1,01/02/2016,")
    office.inbox = office.inbox.rename(office.inbox.with_name("elsewhere"))
    assert office.ingest().unchanged == 1
    assert office.view("rejected_rows", "file") == [("North/unclear.csv",)]


def test_a_held_back_file_is_listed_until_the_settings_resolve_it(office):
    office.put("North/b.csv", HEAD, B)
    summary = office.send("North/a.csv", HEAD, "M1,P1,01/02/2016,")
    (note,) = summary.held_back
    assert "date_order" in note.reason
    assert office.view("rejected_rows", "file, line, state, dealer, reason") == [
        ("North/a.csv", None, "held back", "North", note.reason)
    ]
    office.configure(dealers={"North": {"date_order": "dmy"}})
    assert office.ingest().loaded == ("North/a.csv",)
    assert office.view("rejected_rows", "file") == []
    office.configure(dealers={"North": {"date_order": "mdy"}})
    assert office.ingest().loaded == ()
    assert office.repairs() == ["M1,P1,2016-02-01,", B]


def test_rejected_rows_are_read_again_when_a_setting_helps(office):
    assert counts(office.send("North/a.csv", f"{HEAD},reason", f"{A},failure", f"{B},K7")) == {
        "added": 1,
        "rejected": 1,
    }
    office.configure(intake={"date_order": "dmy"})
    assert office.ingest().loaded == ()
    office.configure(dealers={"North": {"words": {"K7": "preventive"}}})
    assert office.ingest().total_rejected == 0
    office.configure()
    assert office.ingest().total_rejected == 0
    assert office.repairs("part_no preventive") == ["P1,False", "P2,True"]


def test_other_files_are_listed_or_passed_over(office):
    for name in ("North/~$book.xlsx", "scan.pdf", "notes.txt", ".hidden/a.csv", "out/a.csv", "out/.sparenorms-ignore"):
        office.put(name, "Dear all")
    office.put("sparenorms.toml", "")
    (office.inbox / "loop").symlink_to(office.inbox)
    (office.inbox / "broken.csv").symlink_to("nowhere")
    os.mkfifo(office.inbox / "pipe.csv")
    (office.inbox / os.fsdecode(b"caf\xe9.csv")).write_text(f"{HEAD}\n{A}\n")
    assert office.ingest().loaded == ("caf\\udce9.csv",)
    summary = office.ingest()
    assert [note.file for note in summary.skipped] == ["North/~$book.xlsx", "notes.txt", "scan.pdf"]
    assert [note.file for note in summary.held_back] == ["broken.csv"]
    with pytest.raises(SparenormsError, match=r"Inbox .*absent: No such file"):
        ingest(office.engine, office.inbox / "absent", office.settings)


def test_the_database_may_lie_in_the_inbox(tmp_path):
    office = Office(open_database(f"sqlite:///{tmp_path}/norms.data"), tmp_path)
    summary = office.send("machines.csv", MACHINES)
    assert (summary.loaded, summary.skipped, summary.held_back) == (("machines.csv",), (), ())


def test_a_file_that_fails_halfway_leaves_nothing_and_stops_no_other(office, monkeypatch):
    def failing(path, *arguments):
        yield from read_file(path, *arguments)
        if path.name == "a.csv":
            raise ValueError("odd bytes")

    monkeypatch.setattr(loading, "read_file", failing)
    office.put("North/a.csv", HEAD, A, "M2,P7,2016-01-05,")
    assert "odd bytes" in office.send("North/b.csv", HEAD, B, A).held_back[0].reason
    assert office.repairs() == [A, B]


def test_a_file_that_grows_while_it_is_read_is_left_for_the_next_run(office, monkeypatch, no_wait):
    path = office.inbox / "a.csv"
    path.write_text(f"{HEAD}\n{A[:-2]}")

    def growing(*arguments):
        yield from read_file(*arguments)
        path.write_text(f"{HEAD}\n{A}\n")

    with monkeypatch.context() as patch:
        patch.setattr(loading, "read_file", growing)
        assert "still being written" in office.ingest().held_back[0].reason
    assert office.repairs() == []
    assert office.ingest().held_back == ()
    assert office.repairs() == [A]


@pytest.mark.slow
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_file_loaded_at_any_stage_of_writing_ends_right(office, no_wait, encoding):
    text = f"{HEAD}\r\n{A}\r\n{B}\r\n"
    for cut in (
        len(HEAD) - 3,
        text.index("01-05"),
        text.index("345"),
        text.index("45"),
        text.index("\r\nM1,P2"),
        -4,
        None,
    ):
        (office.inbox / "a.csv").write_bytes(text[:cut].encode(encoding))
        office.ingest()
    assert office.repairs() == [A, B]
    assert office.view("rejected_rows", "line") == []


def test_a_completed_file_does_not_undo_a_correction(office, no_wait):
    (office.inbox / "a.csv").write_text(f"{ID_HEAD}\n1,{A}\n2,{B[:-1]}")
    office.ingest()
    office.send("fix.csv", ID_HEAD, "1,M1,P1,2016-01-05,7")
    office.send("a.csv", ID_HEAD, f"1,{A}", f"2,{B}")
    assert office.repairs("meter") == ["200", "7"]


def test_a_fresh_file_without_a_last_line_end_is_given_a_moment(office, monkeypatch):
    path = office.inbox / "a.csv"
    path.write_text(f"{HEAD}\n{A[:-2]}")
    monkeypatch.setattr(inbox, "QUIET_SECONDS", 1000)
    monkeypatch.setattr(inbox, "sleep", lambda _: path.write_text(f"{HEAD}\n{A}"))
    assert office.ingest().loaded == ()
    monkeypatch.setattr(inbox, "sleep", lambda _: None)
    assert office.ingest().loaded == ("a.csv",)
    assert office.repairs() == [A]


def test_files_go_by_time_and_those_copied_together_by_name(tmp_path):
    times = {"z.csv": 0, "log.csv": 101.0, "log (2).csv": 100.5, "log (10).csv": 100.0, "a.csv": 200}
    for name, seconds in times.items():
        (tmp_path / name).touch()
        os.utime(tmp_path / name, (1e9 + seconds, 1e9 + seconds))
    assert [file.name for file in list_inbox(tmp_path, set())[0]] == list(times)
