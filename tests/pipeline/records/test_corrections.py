import pytest

from pipeline.records import withdraw
from tests.pipeline.records.office import HEAD, ID_HEAD, MACHINES, counts

A, B, C = "M1,P1,2016-01-05,100", "M1,P2,2016-02-05,200", "M3,P1,2016-03-05,300"


def test_a_correction_replaces_its_record_and_a_resend_does_not_undo_it(office):
    office.send("North/a.csv", ID_HEAD, f"R1,{A}")
    assert counts(office.send("North/fix.csv", ID_HEAD, f"r 1,{B}")) == {"corrected": 1}
    assert counts(office.send("North/a.csv", ID_HEAD, f"R1,{A}", "R2,M2,P1,2017-01-01,5")) == {"known": 1, "added": 1}
    assert office.repairs() == [B, "M2,P1,2017-01-01,5"]
    assert office.view("corrected_repairs", "dealer, record_id, part_no, meter, file, line") == [
        ("North", "R1", "P1", 100, "North/a.csv", 2)
    ]
    withdraw(office.engine, 3)
    assert office.repairs() == [A, "M2,P1,2017-01-01,5"]
    assert office.view("corrected_repairs", "record_id") == []


@pytest.mark.slow
def test_a_correction_can_be_taken_back(office):
    def meter_after(name, *rows):
        office.send(f"North/{name}.csv", ID_HEAD, *rows)
        return office.repairs("part_no meter")[0]

    old, new = f"1,{A}", "1,M1,P1,2016-01-05,999"
    more = [f"{number},M2,P2,2017-01-0{number}," for number in range(2, 8)]
    assert meter_after("jan", old, *more[:1]) == "P1,100"
    assert meter_after("mar", new, *more[:3]) == "P1,999"
    assert meter_after("feb late", old, *more[:2]) == "P1,999"
    assert meter_after("apr", old, *more[:4]) == "P1,100"
    assert meter_after("mar again", new, *more[:3]) == "P1,100"
    assert meter_after("by hand", new) == "P1,999"
    assert meter_after("may", old, *more[:5]) == "P1,999"
    assert counts(office.send("North/oops.csv", ID_HEAD, old)) == {"corrected": 1}
    assert office.view("corrected_repairs", "meter") == [(999,)]


def test_an_id_belongs_to_one_dealer(office):
    office.put("North/a.csv", ID_HEAD, f"1,{A}")
    office.send("South/a.csv", ID_HEAD, f"1,{C}")
    assert office.repairs() == [A, C]
    office.send("top.csv", ID_HEAD, f"1,{B}")
    assert office.repairs() == [B, C]


def test_ids_at_the_top_keep_their_dealer_when_a_machine_moves(office):
    office.put("a.csv", ID_HEAD, f"1,{A}")
    office.put("b.csv", ID_HEAD, f"1,{C}")
    office.send("machines.csv", MACHINES.replace("M1,T1,North", "M1,T1,South"))
    assert office.repairs() == [A, C]
    office.send("c.csv", ID_HEAD, f"1,{B}")
    assert office.repairs() == [B, C]


@pytest.mark.parametrize("folder", ["", "North/"])
def test_a_mistyped_machine_stops_waiting_once_corrected(office, folder):
    office.send(f"{folder}a.csv", ID_HEAD, "1,MI,P1,2016-01-05,100")
    assert office.send(f"{folder}b.csv", ID_HEAD, f"1,{A}").total_waiting == 0
    assert office.repairs() == [A]


def test_a_blank_cell_clears_and_an_absent_column_does_not(office):
    office.send("North/a.csv", f"{ID_HEAD},repair_hours", f"1,{A},7")
    office.send("North/b.csv", ID_HEAD, "1,M1,P2,2016-01-05,")
    assert office.repairs("part_no meter repair_hours") == ["P2,,7"]


def test_within_a_file_the_last_line_of_a_record_wins(office):
    summary = office.send("North/a.csv", ID_HEAD, f"1,{A}", f"1,{A}", "1,M1,P1,2016-01-06,101")
    assert counts(summary) == {"added": 1, "known": 1, "corrected": 1}
    assert office.repairs() == ["M1,P1,2016-01-06,101"]


def test_a_work_order_keeps_all_its_parts(office):
    office.send("North/a.csv", ID_HEAD, f"W,{A}", f"W,{B}")
    office.send("North/b.csv", ID_HEAD, "W,M1,P1,2016-01-05,111")
    assert office.repairs("part_no meter") == ["P1,111", "P2,200"]
    office.send("North/c.csv", ID_HEAD, "W,M1,P1,2016-01-05,111", "W,M1,P3,2016-02-05,200")
    assert office.repairs("part_no meter") == ["P1,111", "P3,200"]


def test_the_mended_line_of_a_work_order_does_not_replace_the_other(office):
    office.send("North/a.csv", ID_HEAD, f"W,{A}", "W,M1,P2,2016-02-31,200")
    assert office.send("North/b.csv", ID_HEAD, f"W,{B}").total_rejected == 0
    assert office.repairs() == [A, B]


def test_an_id_that_is_given_to_everything_loses_nothing(office):
    rows = [A, "M1,P1,2016-06-05,150", "M2,P1,2016-01-05,1", "M1,P1,2017-01-05,300", "M2,P2,2017-01-05,2"]
    office.put("North/a.csv", ID_HEAD, *(f"0,{row}" for row in rows[:3]))
    office.send("North/b.csv", ID_HEAD, *(f"0,{row}" for row in rows[3:]))
    assert office.repairs() == sorted(rows)


def test_an_export_that_gains_ids_can_then_correct_its_rows(office):
    office.put("North/a.csv", HEAD, A)
    office.put("North/b.csv", ID_HEAD, f"1,{A}")
    office.send("North/c.csv", ID_HEAD, f"1,{B}")
    assert office.repairs() == [B]


HALVES = {
    "details": ([f"{ID_HEAD},repair_hours", f"1,{A},"], ["record_id,repair_hours,fitted", "1,4,repaired"]),
    "part in the repair": (
        ["record_id,machine_id,failed_on,meter", "1,M1,2016-01-05,100"],
        ["record_id,part_no,repair_hours,fitted", "1,P1,4,repaired"],
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize(("halves", "folders"), [("details", ["North/", ""]), ("part in the repair", ["", "North/"])])
def test_failure_and_repair_join_in_either_order(new_office, halves, folders):
    for folder, (first, second) in zip(folders, [HALVES[halves], HALVES[halves][::-1]], strict=True):
        office = new_office()
        office.put("machines.csv", MACHINES)
        waiting = office.send(f"{folder}a.csv", *first).total_waiting
        assert waiting == (not first[0].startswith(ID_HEAD))
        assert office.send(f"{folder}b.csv", *second).total_waiting == 0
        assert office.repairs("machine_id part_no failed_on meter repair_hours fitted") == [f"{A},4,repaired"]


def test_each_half_can_be_corrected(office):
    office.put("North/a.csv", "record_id,machine_id,failed_on", "1,M1,2016-01-05")
    office.put("North/b.csv", "record_id,part_no,repair_hours", "1,P1,4", "1,P2,5")
    office.put("North/c.csv", "record_id,machine_id,failed_on", "1,M2,2016-01-07")
    office.send("North/d.csv", "record_id,part_no,repair_hours", "1,P2,6")
    assert office.repairs("machine_id part_no failed_on repair_hours") == ["M2,P1,2016-01-07,4", "M2,P2,2016-01-07,6"]


def test_details_go_to_their_own_part_and_dealer(office):
    office.put("North/a.csv", ID_HEAD, f"1,{A}", f"1,{B}")
    office.put("South/a.csv", ID_HEAD, f"1,{C}")
    office.put("North/b.csv", "record_id,part_no,repair_hours", "1,P2,5", "1,P9,9")
    office.send("top.csv", "record_id,wait_hours", "1,30")
    assert office.repairs("machine_id part_no repair_hours wait_hours") == ["M1,P1,,", "M1,P2,5,", "M3,P1,,"]
    assert office.view("waiting_rows", "file, line") == [("North/b.csv", 3), ("top.csv", 2)]
