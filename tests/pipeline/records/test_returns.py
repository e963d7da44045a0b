import random
from collections import Counter
from datetime import date

import pytest

from pipeline.records import withdraw
from tests.pipeline.records.office import counts, everything

QTY = "machine_id,part_no,failed_on,quantity"
NET = "machine_id part_no failed_on quantity"


@pytest.mark.slow
def test_a_return_waits_for_its_issue_nets_once_and_can_be_withdrawn(office):
    back = "M1,P1,2016-03-10,-1", "M1,P2,2016-03-10,-1"
    assert counts(office.send("North/returns.csv", QTY, *back)) == {"waiting": 2}
    assert all(
        "negative_issues" in why and "-1" in row for why, row in office.view("waiting_rows", "reason, row_as_sent")
    )
    issues = (
        "M1,P1,2016-01-05,1",
        "M1,P1,2016-03-01,3",
        "M1,P1,2016-03-11,1",
        "M1,P2,2016-03-01,1",
        "M2,P2,2016-03-02,1",
    )
    assert office.send("North/issues.csv", QTY, *issues).total_waiting == 0
    office.put("again.csv", QTY, *back)
    assert counts(office.send("North/all.csv", QTY, *issues, *back)) == {"known": 9}
    net = ["M1,P1,2016-01-05,1", "M1,P1,2016-03-01,2", "M1,P1,2016-03-11,1", "M2,P2,2016-03-02,1"]
    assert office.repairs(NET) == net
    assert "M1,P1,2016-03-01,3" in office.repairs(NET, as_of=date(2016, 3, 9))
    for load_id in (2, 4, 5):
        withdraw(office.engine, load_id)
    assert office.repairs(NET) == list(issues)


def test_a_return_goes_by_record_then_position_and_not_to_a_part_long_used(desk):
    desk.put("parts.csv", "part_no,model,replaces", "P1,T1,", "P2,T1,OLD", "P3,T1,")
    rows = ["A,M1,P1,2016-01-01,1,", "B,M1,P1,2016-01-02,1,", "A,M1,P1,2016-01-09,-1,"]
    rows += ["C,M1,OLD,2016-01-01,1,left", "D,M1,P2,2016-01-02,1,right", "E,M1,P2,2016-01-09,-1,left"]
    rows += ["F,M1,P3,2015-01-02,1,", "G,M1,P3,2016-01-09,-1,"]
    assert counts(desk.send("North/a.csv", f"record_id,{QTY},position", *rows)) == {
        "added": 11,
        "returned": 2,
        "waiting": 1,
    }
    assert desk.repairs("part_no failed_on") == ["P1,2016-01-02", "P2,2016-01-02", "P3,2015-01-02"]


def test_a_later_file_cancels_a_repair_unless_it_is_then_paid(desk):
    head, line = f"{QTY},Status", "M1,P1,2016-01-05,1"
    desk.send("North/1.csv", head, f"{line},Paid", "M2,P1,2016-01-05,1,Paid")
    assert desk.send("North/2.csv", head, f"{line},Cancelled").set_apart == {"cancelled": 1}
    desk.send("North/copy.csv", head, f"{line},Paid", "M2,P1,2016-01-05,1,Paid")
    assert desk.repairs("machine_id") == ["M2"]
    desk.send("North/3.csv", head, f"{line},Paid")
    assert desk.repairs("machine_id") == ["M1", "M2"]
    assert ("North/2.csv", 1, "1 cancelled") in desk.view("loaded_files", "file, lines_set_apart, set_apart")


def test_a_cancelled_issue_and_its_reversal_take_back_one_part(desk):
    rows = "M1,P1,2016-01-02,1,Paid", "M1,P1,2016-01-05,1,Cancelled", "M1,P1,2016-01-06,-1,Paid"
    assert desk.send("North/a.csv", f"{QTY},Status", *rows).total_waiting == 0
    assert desk.repairs(NET) == ["M1,P1,2016-01-02,1"]


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2])
def test_netting_and_aliases_do_not_depend_on_the_order_of_loading(new_desk, seed):
    chance, used, lines = random.Random(seed), Counter(), []
    spellings = {"M1": ["M1", "М1", "M-01"], "M2": ["M2"], "RE-1": ["RE-1", "RE1", "РЕ.1"], "AB": ["AB", "АВ"]}
    for day in range(1, 28):
        pair, pieces = (chance.choice(["M1", "M2"]), chance.choice(["RE-1", "AB"])), chance.randint(1, 3)
        pieces = -min(pieces, used[pair]) if used[pair] and chance.random() < 0.4 else pieces
        used[pair] += pieces
        lines.append((*pair, f"2016-01-{day:02}", str(pieces)))
    shares = [
        lines[start::4] + chance.sample([line for line in lines if line not in lines[start::4]], 5)
        for start in range(4)
    ]
    files = [("machines.csv", "machine_id,model,commissioned_on,dealer", "M1,T1,2015-01-01,N", "M2,T-1,2015-01-01,N")]
    for name, share in zip(["N/a.csv", "N/b.csv", "S/a.csv", "top.csv"], shares, strict=True):
        files.append(
            (name, QTY, *(",".join(chance.choice(spellings.get(cell, [cell])) for cell in line) for line in share))
        )
    aliases = {
        "part_aliases": {"RE1": "RE-1", "РЕ.1": "RE1"},
        "machine_aliases": {"M-01": "M1"},
        "model_aliases": {"T-1": "T1"},
    }
    results = []
    for _ in range(3):
        desk = new_desk()
        for file in chance.sample(files, len(files)):
            desk.put(*file)
            if chance.random() < 0.3:
                desk.configure(records=chance.choice([aliases, {}]))
                desk.ingest()
        desk.configure(records=aliases)
        assert desk.ingest().total_waiting == 0
        net = Counter()
        for machine, part, pieces in (line.split(",") for line in desk.repairs("machine_id part_no quantity")):
            net[machine, part] += int(pieces)
        assert net == +used
        results.append(everything(desk.snapshot()))
    assert results[0] == results[1] == results[2]
