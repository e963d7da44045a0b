import json
from datetime import date

import pytest

from pipeline.common.errors import SparenormsError
from pipeline.records import NO_DEALER
from tests.pipeline.records.office import HEAD, MACHINES, as_lines, counts

SHORT = "machine_id,model,commissioned_on"


def test_repairs_and_readings_wait_for_the_register(bare):
    bare.put("North/r.csv", "machine_id,read_on,meter", "M1,2016-01-31,150")
    assert counts(bare.send("North/a.csv", HEAD, "M1,P1,2016-01-05,100", "M1,P2,2016-01-05,100")) == {"waiting": 3}
    assert set(bare.view("rejected_rows", "state, reason")) == {
        ("waiting", "waiting for the register: machine 'M1' is unknown")
    }
    meanwhile = bare.snapshot()
    assert meanwhile.machines.empty
    assert meanwhile.sales.query("waiting_repair").part_no.tolist() == ["P1", "P2"]
    bare.put("parts.csv", "part_no,model", "p1,t1", "P2,T2")
    assert bare.send("machines.csv", MACHINES).total_waiting == 1
    ((line, reason, row),) = bare.view("waiting_rows", "line, reason, row_as_sent")
    assert (line, reason) == (
        3,
        "waiting for the catalogue: part 'P2' is unknown for model T1; the nearest known is 'p1'",
    )
    assert json.loads(row).items() >= {"machine_id": "M1", "failed_on": "2016-01-05", "meter": 100}.items()
    assert bare.send("more.csv", "part_no,model", "P2,T1").total_waiting == 0
    assert bare.repairs("part_no") == ["P2", "p1"]
    assert len(bare.snapshot().readings) == 1


def test_without_a_parts_table_the_catalogue_is_inferred(office):
    assert office.send("a.csv", HEAD, "M1,00123,2016-01-05,", "M1,123,2016-01-05,").inferred_models == ("T1",)
    assert as_lines(office.snapshot().parts, "part_no qty_per_machine inferred") == ["00123,1,True", "123,1,True"]
    assert office.ingest().inferred_models


def test_a_destroyed_code_is_rejected_unless_it_is_known(office):
    rows = ["M1,Jun-08,2016-01-05,", "M1,9.55167E+12,2016-01-05,", "Mar-12,P1,2016-01-05,"]
    assert counts(office.send("a.csv", HEAD, *rows)) == {"rejected": 3}
    assert all("destroyed by Excel" in reason for (reason,) in office.view("rejected_rows", "reason"))
    assert office.send("parts.csv", "part_no,model", "JUN-08,T1").total_rejected == 2
    assert office.repairs("part_no") == ["JUN-08"]


def test_a_repair_outside_the_service_life_is_judged_again(office):
    office.put("retired.csv", f"{SHORT},retired_on", "M1,T1,2015-01-01,2018-01-01")
    days = ["2014-12-31", "2015-01-01", "2018-01-01", "2018-01-02"]
    office.send("a.csv", HEAD, *(f"M1,P1,{day}," for day in days))
    assert office.view("rejected_rows", "line, reason") == [
        (2, "failed_on is before machine 'M1' was commissioned on 2015-01-01"),
        (5, "failed_on is after machine 'M1' was retired on 2018-01-01"),
    ]
    assert counts(office.send("retired.csv", f"{SHORT},retired_on", "M1,T1,2014-01-01,")) == {"corrected": 1}
    assert office.repairs("failed_on dealer") == [f"{day},North" for day in days]


@pytest.mark.slow
def test_a_register_can_go_back_but_an_old_copy_does_not_take_it_back(office):
    def dealer_after(name, text):
        office.send(name, text)
        return office.snapshot().machines["dealer"][0]

    moved = MACHINES.replace("M1,T1,North", "M1,T1,South")
    assert dealer_after("machines.csv", moved) == "South"
    assert dealer_after("old copy.csv", MACHINES) == "South"
    assert dealer_after("machines.csv", MACHINES) == "North"
    assert dealer_after("moves.csv", f"{SHORT},dealer\nM1,T1,2015-01-01,West") == "West"
    assert dealer_after("machines.csv", f"{MACHINES}\nM4,T1,North,2016-01-01") == "West"
    assert dealer_after("next year.csv", f"{SHORT},dealer\nM1,T1,2015-01-01,North") == "North"


def test_of_two_dealers_who_list_a_machine_the_later_reporter_has_it(bare):
    bare.put("New/m.csv", SHORT, "M1,T1,2015-01-01")
    bare.put("New/a.csv", HEAD, "M1,P1,2019-01-05,")
    bare.put("Old/m.csv", f"{SHORT},retired_on", "M1,T1,2015-01-01,2017-01-01")
    bare.send("Old/a.csv", HEAD, "M1,P1,2016-01-05,")
    assert as_lines(bare.snapshot().machines, "dealer retired_on") == ["New,"]
    assert bare.repairs("failed_on dealer") == ["2016-01-05,Old", "2019-01-05,New"]


def test_prices_update_and_the_top_of_the_inbox_outranks_dealers(office):
    office.put("parts.csv", "part_no,model,name,unit_cost", "P1,T1,Belt,10")
    office.put("prices.csv", "part_no,model,unit_cost", "P1,T1,12")
    office.send("North/parts.csv", "part_no,model,unit_cost,lead_time_days", "p1,t1,99,14")
    assert as_lines(office.snapshot().parts, "model part_no name unit_cost lead_time_days") == ["T1,P1,Belt,12,14"]


def test_superseded_numbers_form_one_history(office):
    parts = ["A,T1,2,5,", "B,T1,,,a", "C,T1,,7,B", "C,T1,,7,Z", "X,T1,,,Y", "Y,T1,,,X", "S,T1,,,S"]
    office.put("parts.csv", "part_no,model,qty_per_machine,unit_cost,replaces", *parts)
    office.put("experts.csv", "expert,model,part_no,per_100_machines_year", "E1,T1,A,30")
    office.put("a.csv", HEAD, *(f"M1,{part},2016-01-0{day}," for day, part in enumerate("ABCZXYS", 1)))
    office.send("relabelled.csv", HEAD, "M1,C,2016-01-01,")
    snapshot = office.snapshot()
    assert snapshot.repair_counts == {"C": 4, "S": 1, "Y": 2}
    assert snapshot.repairs(["C"])["failed_on"].dt.day.tolist() == [1, 2, 3, 4]
    assert as_lines(snapshot.parts, "part_no qty_per_machine unit_cost") == ["C,2,7", "S,1,", "Y,1,"]
    assert as_lines(snapshot.experts, "expert part_no per_100_machines_year") == ["E1,C,30"]
    office.send("parts.csv", "part_no,model,qty_per_machine,unit_cost,replaces", *parts[:3], *parts[4:])
    assert office.view("waiting_rows", "line") == [(5,)]


def test_each_model_follows_its_own_successor(bare):
    bare.put("m.csv", SHORT, "M1,T1,2015-01-01", "M2,T2,2015-01-01")
    bare.put("parts.csv", "part_no,model,replaces", "B,T1,A", "C,T2,A")
    bare.send("a.csv", HEAD, "M1,A,2016-01-05,", "M2,A,2016-01-05,")
    assert bare.repairs("machine_id part_no dealer") == [f"M1,B,{NO_DEALER}", f"M2,C,{NO_DEALER}"]
    assert bare.snapshot().repairs(["B"])["machine"].tolist() == [0]


def test_a_snapshot_hides_what_is_later(bare):
    machines = ["M0,T1,2017-01-01,", "M1,T1,2015-01-01,2018-06-01", "M2,T1,2015-01-01,2016-01-01", "M3,T1,2099-01-01,"]
    bare.put("m.csv", f"{SHORT},retired_on", *machines)
    bare.put("r.csv", "machine_id,read_on,meter", "M1,2016-01-05,5", "M1,2018-03-01,9", "M9,2020-01-01,1")
    bare.send("a.csv", HEAD, "M1,P1,2016-01-05,", "M1,P2,2016-01-06,")
    assert bare.snapshot().as_of == date(2018, 3, 1)
    then = bare.snapshot(as_of=date(2016, 1, 5))
    assert as_lines(then.machines, "machine_id retired_on") == ["M1,", "M2,2016-01-01"]
    assert as_lines(then.readings, "machine meter") == ["0,5"]
    assert as_lines(then.repairs(["P1", "P2"]), "machine part_no load_id line") == ["0,P1,3,2"]
    assert then.parts["part_no"].tolist() == ["P1"]
    with pytest.raises(SparenormsError, match="No machine is in service by 2014-01-01"):
        bare.snapshot(as_of=date(2014, 1, 1))
