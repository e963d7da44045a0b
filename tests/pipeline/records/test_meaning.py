"""Files that are read without a fault, and may still be misunderstood."""

import itertools
import json
from datetime import date, timedelta

import pandas as pd
import pytest

from pipeline.common.errors import SparenormsError
from pipeline.records import accept, find_load, withdraw
from pipeline.records.findings import Kind
from tests.pipeline.intake.files import as_xlsx
from tests.pipeline.records.office import HEAD, MACHINES, as_lines, counts, held

QTY = "machine_id,part_no,failed_on,quantity"
READ = "machine_id,read_on,meter"
SHORT = "machine_id,model,commissioned_on"
PARTS = ("part_no,model,qty_per_machine", "PUMP,T1,1", "BOLT,T1,40")


def readings(months, factor=1, machines=("M1", "M2", "M3")):
    """Month ends from January 2018 on, for machines that have worked 3, 4 and 5 hours a day since 2015."""
    days = pd.date_range("2018-01-31", periods=60, freq="ME")[list(months)]
    rates = enumerate(machines, 3)
    return [f"{m},{d:%F},{(d - pd.Timestamp('2015')).days * rate * factor:.0f}" for rate, m in rates for d in days]


def test_a_held_file_is_listed_everywhere_and_counts_once_accepted(office):
    office.put("parts.csv", *PARTS)
    office.put("North/good.csv", QTY, "M1,BOLT,2016-01-05,40")
    summary = office.send("North/big log.csv", QTY, "M1,PUMP,2016-03-01,1", "M2,PUMP,2016-03-02,300")
    assert (summary.loaded, counts(summary), summary.unchanged) == (("parts.csv", "North/good.csv"), {"added": 3}, 1)
    (note,) = summary.held_back
    for words in ("line 3", "300 of PUMP on M2", "1 in the catalogue", "sparenorms accept 'North/big log.csv'"):
        assert words in note.reason
    assert office.view("rejected_rows", "file, state, dealer, reason") == [
        (note.file, "held back", "North", note.reason)
    ]
    assert office.view("dealer_status WHERE dealer = 'North'", "files_held_back") == [(1,)]
    assert (note.file,) not in office.view("loaded_files", "file")
    assert (note.file, Kind.LARGE_QUANTITIES, "held back", 3, 1) in office.findings(
        "file, kind, state, line, row_count"
    )
    assert office.repairs("part_no") == ["BOLT"]
    version = office.version()
    assert (office.ingest().held_back, office.version()) == ((note,), version)

    accept(office.engine, find_load(office.engine, "big log.csv", newest=True))
    assert office.repairs("quantity") == ["1", "300", "40"]
    assert office.findings() == [(note.file, Kind.LARGE_QUANTITIES, "accepted")]
    assert office.version() != version
    grown = office.send(note.file, QTY, "M1,PUMP,2016-03-01,1", "M2,PUMP,2016-03-02,300", "M2,PUMP,2016-04-02,1")
    assert (held(grown), counts(grown)) == ([], {"known": 2, "added": 1})


def test_a_hold_ends_with_its_cause_or_its_file(desk):
    desk.put("parts.csv", *PARTS)
    for name in "abcd":
        desk.put(f"North/{name}.csv", QTY, f"M1,PUMP,2016-0{'abcd'.index(name) + 1}-01,30")
    assert len(held(desk.ingest())) == 4
    (desk.inbox / "North/a.csv").unlink()
    desk.put("North/b.csv", QTY, "M1,PUMP,2016-02-01,1")
    desk.put("North/c.csv", QTY, "M1,PUMP,2016-03-20,2")  # The next export, which does not make up for the last.
    withdraw(desk.engine, find_load(desk.engine, "d.csv"))
    summary = desk.ingest()
    assert held(summary) == ["North/c.csv"]
    assert "sparenorms accept 5`" in summary.held_back[0].reason
    summary = desk.send("parts.csv", PARTS[0], "PUMP,T1,30")
    assert (held(summary), summary.loaded) == ([], ("North/c.csv", "parts.csv"))
    assert desk.repairs("quantity") == ["1", "2", "30"]


def test_the_setting_accepts_files_by_name_but_an_unreadable_one_cannot_be_accepted(desk):
    desk.put("North/unclear.csv", HEAD, "M1,P1,01/02/2016,")
    desk.configure(records={"accept": ["north/SWAP[1]-*.csv"]})
    desk.put("North/swap[1]-7.csv", QTY, "M1,P1,2016-01-05,900")
    assert held(desk.send("South/swap[1]-7.csv", QTY, "M3,P1,2016-01-05,900")) == [
        "North/unclear.csv",
        "South/swap[1]-7.csv",
    ]
    assert "date_order" in desk.said(Kind.UNREADABLE)
    with pytest.raises(SparenormsError, match="nothing to accept"):
        find_load(desk.engine, "unclear.csv", newest=True)


def test_one_impossible_quantity_is_rejected_alone_even_if_the_catalogue_comes_later(desk):
    rows = [f"M1,PUMP,2016-01-0{day},{pieces}" for day, pieces in enumerate([1, 1, 6, 1, 1, 50], 1)]
    assert desk.send("North/a.csv", QTY, *rows).total_rejected == 0
    assert held(desk.send("parts.csv", *PARTS)) == []
    assert desk.view("rejected_rows", "line") == [(7,)]
    assert desk.findings("kind, state, row_count") == [(Kind.LARGE_QUANTITIES, "open", 2)]
    assert desk.repairs("quantity") == ["1", "1", "1", "1", "6"]


FALSE_REGISTERS = {
    "several starts": (Kind.SEVERAL_STARTS, "M1,T1,2016-01-05", "M1,T1,2017-03-01", "M2,T1,2016-06-01"),
    "one order each": (Kind.CHANGED_STARTS, "M1,T1,2016-01-05"),
    "all dates": (Kind.CHANGED_STARTS, "M1,T1,2015-08-01", "M2,T1,2015-09-01", "M3,T1,2015-10-01"),
    "makes for models": (Kind.CHANGED_MODELS, *(f"M{n},Acme,2015-01-01" for n in (1, 2, 3))),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", FALSE_REGISTERS)
@pytest.mark.parametrize("comes_first", [True, False])
def test_a_file_that_rewrites_the_register_is_held_whichever_comes_first(new_desk, case, comes_first):
    desk, (kind, *rows) = new_desk(), FALSE_REGISTERS[case]
    files = [("machines.csv", MACHINES), ("parts.csv", *PARTS), ("North/a.csv", HEAD, "M1,PUMP,2016-01-05,")]
    files.append(("orders.csv", SHORT, *rows))
    for file in files[:: -1 if comes_first else 1]:
        desk.put(*file)
    assert held(desk.ingest()) == ["orders.csv"]
    assert desk.findings() == [("orders.csv", kind, "held back")]
    assert set(as_lines(desk.snapshot().machines, "model commissioned_on")) == {"T1,2015-01-01"}


def test_a_corrected_commissioning_date_counts_and_is_reported(desk):
    desk.ingest()
    assert held(desk.send("machines.csv", MACHINES.replace("M2,T1,North,2015-01-01", "M2,T1,North,2014-03-01"))) == []
    assert "machine M2 from 2015-01-01 in machines.csv to 2014-03-01" in desk.said(Kind.CHANGED_STARTS)
    assert as_lines(desk.snapshot().machines, "commissioned_on")[1] == "2014-03-01"


def test_real_dates_may_replace_placeholders_wholesale(new_desk):
    desk = new_desk()
    desk.put("North/a.csv", HEAD, "M1,P1,2016-01-05,")
    desk.send("machines.csv", MACHINES.replace("2015-01-01", "1970-01-01"))
    assert held(desk.send("machines.csv", MACHINES)) == []


PER_MONTH = [f"M{m},2018-0{month}-28,{use}" for m in (1, 2) for month, use in enumerate([90, 70, 110, 60], 1)]
MISREAD_METERS = {
    "use per month": (Kind.FALLING_METERS, [row.replace("2018", "2019") for row in PER_MONTH]),
    "minutes": (Kind.FAST_METERS, readings(range(12, 14), 60)),
    "half of them km": (Kind.FAST_METERS, readings(range(12, 18), 1, ["M1"]) + readings(range(12, 18), 40, ["M2"])),
    "miles for km": (Kind.METER_MULTIPLE, readings([12], 1 / 1.609)),
    "km for miles": (Kind.METER_MULTIPLE, readings(range(12, 15), 1.609)),
    "tenths": (Kind.METER_MULTIPLE, readings([12], 0.1)),
    "one month's use": (Kind.METER_JUMP, ["M1,2019-01-31,30", "M2,2019-01-31,170", "M3,2019-01-31,95"]),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", MISREAD_METERS)
def test_a_column_that_is_not_the_meter_is_held_though_it_comes_before_the_history(desk, case):
    kind, rows = MISREAD_METERS[case]
    desk.put("new.csv", READ, *rows)
    assert held(desk.send("old.csv", READ, *readings(range(12)))) == ["new.csv"]
    assert desk.findings() == [("new.csv", kind, "held back")]
    assert len(desk.snapshot().readings) == 36


def test_one_new_meter_is_no_finding_and_many_odd_values_are_one(desk):
    desk.put("old.csv", READ, *readings(range(12)))
    desk.send("new.csv", READ, *readings([12])[:2], "M3,2019-01-31,40")
    assert desk.findings() == []
    rows = readings(range(13, 25), machines=("M1", "M2"))
    assert held(desk.send("typos.csv", READ, *(row[:-1] if at % 6 == 3 else row for at, row in enumerate(rows)))) == []
    assert "17% of the meter values" in desk.said(Kind.FLAGGED_METERS)


@pytest.mark.parametrize(("meters", "is_held"), [((280, 370, 465), False), ((20, 90, 170), True)])
def test_several_new_meters_are_loaded_or_named_as_the_cause(desk, meters, is_held):
    desk.put("old.csv", READ, *readings(range(12)))
    summary = desk.send("new.csv", READ, *(f"M{number},2019-03-31,{meter}" for number, meter in enumerate(meters, 1)))
    assert held(summary) == ["new.csv"] * is_held
    assert "replaced" in desk.said(Kind.METER_JUMP if is_held else Kind.NEW_METERS)


def test_readings_that_waited_are_checked_when_the_register_comes(new_desk):
    desk = new_desk()
    assert held(desk.send("r.csv", READ, *readings(range(3), 30))) == []
    assert held(desk.send("machines.csv", MACHINES)) == ["r.csv"]
    in_km = MACHINES.replace("commissioned_on", "commissioned_on,meter_unit").replace("-01-01", "-01-01,km")
    assert desk.send("machines.csv", in_km).loaded == ("r.csv", "machines.csv")


def test_a_machine_without_a_unit_is_judged_in_that_of_its_model(desk):
    desk.put("unit.csv", f"{SHORT},meter_unit", "M4,T1,2015-01-01,km")
    assert held(desk.send("r.csv", READ, *readings(range(3), 30))) == []


def test_use_per_period_is_summed_from_what_is_known_of_the_time_before(desk):
    desk.put("new.csv", SHORT, "M4,T1,2018-01-01")
    desk.put("North/a.csv", HEAD, "M1,P1,2018-02-28,5160")
    assert held(desk.send("North/use.csv", READ, *PER_MONTH, "M4,2018-01-31,50", "M4,2018-02-28,20")) == [
        "North/use.csv"
    ]
    desk.configure(records={"use_per_period": ["use*.csv"]})
    desk.send("North/use2.csv", READ, "M4,2018-03-31,40")
    meters = desk.snapshot().readings.groupby("machine")["meter"].agg(list)
    assert (meters[0], meters[3]) == ([5090, 5160, 5270, 5330], [50, 70, 110])
    assert meters[1][0] == pytest.approx(82.5 * 37, rel=0.03)  # The 37th month at 82.5 hours a month.


def test_a_unit_is_converted_or_marks_another_meter(office):
    office.put("m.csv", f"{SHORT},meter_unit", "K1,Van,2015-01-01,km", "K2,Van,2015-01-01,", "H1,T2,2015-01-01,h")
    rows = ["K1,2016-01-01,1000,mi", "K1,2016-01-01,70,h", "K2,2016-01-01,2000,mi", "H1,2016-01-01,9000,km"]
    office.put("r.csv", f"{READ},meter_unit", *rows, "M1,2016-01-01,800,km", "M9,2016-01-01,5,mi")
    office.send("a.csv", f"{HEAD},meter_unit", "K1,P1,2016-01-02,1010,mi", "H1,P1,2016-01-02,9010,km")
    snapshot = office.snapshot()
    named = snapshot.readings.join(snapshot.machines, on="machine", rsuffix="_now")
    assert as_lines(named, "machine_id meter meter_unit") == ["K1,1609.344,km", "K2,3218.688,km", "M1,800,km"]
    assert office.repairs("machine_id meter") == ["H1,", "K1,1625.43744"]
    assert office.findings("file, kind") == [("a.csv", Kind.OTHER_UNIT), ("r.csv", Kind.OTHER_UNIT)]
    ((waiting,),) = office.view("waiting_rows", "row_as_sent")
    assert json.loads(waiting)["meter_unit"] == "mi"


def test_an_odometer_is_never_taken_for_hours(desk):
    desk.send("r.csv", "machine_id,read_on,Odometer", "M1,2016-01-01,800")
    assert as_lines(desk.snapshot().machines, "meter_unit")[0] == "km"
    assert "taken as km" in desk.said(Kind.ASSUMED_UNIT)


def test_a_sheet_that_repeats_another_is_held_until_it_is_skipped(desk):
    rows = [[*HEAD.split(","), "position"], *(["M1", "P1", f"2016-01-0{day}", day, "left"] for day in (1, 2, 3))]
    other_side = [rows[0], *([*row[:4], "right"] for row in rows[1:])]
    sheets = {"Left": rows, "Right": other_side, "Backup": [row[:3] for row in rows]}
    (desk.inbox / "book.xlsx").write_bytes(as_xlsx(sheets, lambda _, sheet: sheet.hide()))
    assert held(desk.ingest()) == ["book.xlsx"]
    assert "The hidden sheet 'Backup' repeats 3 rows" in desk.said(Kind.REPEATED_SHEET)
    desk.configure(intake={"skip_sheets": ["Backup"]})
    assert (desk.ingest().loaded, desk.findings(), len(desk.repairs())) == (("book.xlsx",), [], 6)


def test_stock_is_not_taken_for_positions(desk):
    desk.put("bom.csv", "part_no,model,Qty", "A,T1,1", "B,T1,2", "C,T1,4")
    desk.put("clear.csv", "part_no,model,qty_per_machine", "D,T1,96")
    assert held(desk.send("stock.csv", "part_no,model,Qty", "E,T1,3", "F,T1,75")) == ["stock.csv"]
    assert desk.findings() == [("stock.csv", Kind.STOCK_AS_POSITIONS, "held back")]


def test_a_setting_that_answers_a_finding_has_the_file_read_again(desk):
    desk.send("North/a.csv", f"{HEAD},Status", "M1,P1,2016-01-05,,Paid", "M1,P2,2016-01-05,,Z9")
    assert '"Z9" = "cancelled"' in desk.said(Kind.UNKNOWN_WORDS)
    desk.configure(intake={"date_order": "dmy"})
    assert desk.ingest().loaded == ()
    desk.configure(intake={"words": {"Z9": "cancelled"}})
    assert desk.ingest().set_apart == {"cancelled": 1}
    assert (desk.findings(), desk.repairs("part_no")) == ([], ["P1"])


def steady(first, days, per_day=1):
    start = date.fromisoformat(first)
    return [f"M1,P{n},{start + timedelta(day)}," for day, n in itertools.product(days, range(per_day))]


@pytest.mark.parametrize(
    ("days", "per_day", "doubted"), [(range(30), 5, True), ((0, 40), 1, True), (range(30), 2, False)]
)
def test_a_sudden_change_in_volume_is_reported_and_counts(desk, days, per_day, doubted):
    desk.put("North/2016.csv", HEAD, *steady("2016-01-01", range(366)))
    summary = desk.send("North/2017.csv", HEAD, *steady("2017-01-01", days, per_day))
    assert (held(summary), desk.findings()) == ([], [("North/2017.csv", Kind.VOLUME, "open")] * doubted)


@pytest.mark.parametrize(("delivered", "doubted"), [("2016-12-20", False), ("2017-02-01", True)])
def test_more_repairs_on_more_machines_are_no_change_in_volume(desk, delivered, doubted):
    desk.put("North/2016.csv", HEAD, *steady("2016-01-01", range(366)))
    desk.put("North/sold.csv", SHORT, *(f"N{number},T1,{delivered}" for number in range(8)))
    desk.send("North/2017.csv", HEAD, *steady("2017-01-01", range(30), 5))
    assert desk.findings("kind") == [(Kind.VOLUME,)] * doubted
    assert desk.snapshot().use["doubt"].count() == 150 * doubted


def test_another_kind_of_table_under_the_usual_name_is_reported(desk):
    desk.send("North/log-01.csv", HEAD, "M1,P1,2016-01-05,")
    desk.send("North/log-02.csv", READ, "M1,2016-02-05,300")
    assert "read as readings, but North/log-01.csv held repairs" in desk.said(Kind.OTHER_TABLE)


def test_repairs_sent_again_with_other_values_are_reported(desk):
    desk.put("North/a.csv", HEAD, "M1,P1,2016-01-05,100", "M2,P1,2016-01-05,100", "M2,P1,2016-01-05,101")
    desk.send("North/b.csv", HEAD, "M1,P1,2016-01-05,110")
    assert desk.findings("file, row_count") == [("North/b.csv", 1)]
    assert "sparenorms withdraw 2" in desk.said(Kind.RESTATED)


def test_a_load_from_before_the_check_counts_as_it_did_and_is_not_doubled(desk):
    desk.configure(intake={"decimal": "."})
    rows = ("machine_id;part_no;failed_on;quantity", "M1;P1;2016-01-05;1,000", "M2;P1;2016-01-05;2,000")
    desk.send("North/a.csv", *rows)
    with desk.engine.begin() as connection:
        connection.exec_driver_sql("UPDATE loads SET state = 'legacy', held_for = NULL")
        connection.exec_driver_sql("DELETE FROM load_findings")
    desk.configure(intake={"decimal": ","})
    desk.put("North/copy.csv", *rows)
    assert held(desk.send("North/grown.csv", *rows, "M1;P1;2016-02-05;1,000")) == ["North/grown.csv"]
    assert desk.repairs("quantity") == ["1000", "2000"]
    for load_id in (2, 3):
        withdraw(desk.engine, load_id)
    assert desk.repairs("quantity") == ["1", "1", "2"]
