import os

import pytest

from pipeline.common.errors import SparenormsError
from pipeline.records import find_load, ingest, withdraw
from tests.pipeline.records.office import HEAD, ID_HEAD, MACHINES, counts, everything

A, B, C = "M1,P1,2016-01-05,100", "M1,P2,2016-02-05,200", "M2,P1,2016-03-05,300"


def test_rows_that_another_load_contains_stay(office):
    wrong = office.put("North/a.csv", HEAD, A, A, B, "M1,P1,never,")
    office.send("North/b.csv", HEAD, A, C)
    assert withdraw(office.engine, 2) == "North/a.csv"
    assert office.repairs() == [A, C]
    assert office.view("dealer_status", "dealer, rows_accepted, rows_rejected") == [("North", 2, 0), ("South", 0, 0)]

    os.utime(wrong)
    office.configure(intake={"date_order": "dmy"})
    assert office.ingest().loaded == ()
    wrong.rename(wrong.with_name("right after all.csv"))
    assert counts(office.ingest()) == {"added": 2, "known": 1, "rejected": 1}
    assert office.repairs() == [A, A, B, C]


def test_a_file_that_was_loaded_alone_and_withdrawn_stays_out(office):
    wrong = office.put("North/a.csv", HEAD, A)
    ingest(office.engine, wrong, office.settings)
    withdraw(office.engine, 2)
    assert office.ingest().loaded == ()
    assert office.send("North/a.csv", HEAD, B).loaded == ("North/a.csv",)
    assert office.repairs() == [B]


def test_earlier_records_can_be_read_again(office):
    office.send("North/a.csv", ID_HEAD, f"1,{A}", f"2,{C}")
    before = office.snapshot()
    expected = everything(before)
    office.put("North/b.csv", ID_HEAD, "1,m1,P2,2017-02-05,200", "3,M2,p1,2017-03-01,400")
    office.put("parts.csv", "part_no,model,replaces", "P2,T1,P1")
    office.send("machines.csv", MACHINES.replace("North", "NORD"))
    withdraw(office.engine, 2)
    assert everything(office.snapshot()) != expected
    assert everything(office.snapshot(load_ids=before.load_ids)) == expected == everything(before)
    with pytest.raises(SparenormsError, match="no load 9"):
        office.snapshot(load_ids=[1, 9])


def test_a_load_is_found_by_its_file(office):
    office.put("North/a.csv", HEAD, A)
    office.put("South/a.csv", HEAD, B)
    office.send("South/b.csv", HEAD, C)
    assert [find_load(office.engine, name) for name in ("North/a.csv", "inbox/South/a.csv", "b.csv")] == [2, 3, 4]
    with pytest.raises(SparenormsError, match=r"fits 2 loads.*2 \(North/a.csv\), 3 \(South/a.csv\)"):
        find_load(office.engine, "a.csv")
    with pytest.raises(SparenormsError, match=r"No file c\.csv"):
        find_load(office.engine, "c.csv")
    with pytest.raises(SparenormsError, match="no load 99999999999"):
        withdraw(office.engine, 99999999999)


def test_the_command(office, cli):
    office.send("North/a.csv", HEAD, A)
    url = office.engine.url.render_as_string(hide_password=False)
    assert "Withdrew load 2 (North/a.csv)" in cli("withdraw", "a.csv", "--db", url).stdout
    assert office.repairs() == []
    assert "withdrawn already" in cli("withdraw", 2, "--db", url, ok=False).stderr
