"""Random inboxes, checked against plain counting and against themselves in another order."""

import os
import random
from collections import Counter

import pytest

from pipeline.records import arrays, withdraw
from tests.pipeline.records.office import HEAD, ID_HEAD, MACHINES, counts, everything

SEED = int(os.environ.get("SPARENORMS_TEST_SEED", "1"))
FOLDERS = ["", "North/", "South/"]


def some_rows(chance, count):
    """Rows from a pool so small that they often repeat."""
    pools = [["M1", "M2", "M3"], ["P1", "P2"], ["2016-01-05", "2016-01-06"], ["10", "20"]]
    return [",".join(map(chance.choice, pools)) for _ in range(count)]


@pytest.mark.slow
def test_identical_rows_add_up_within_a_file_but_not_across_files(office, monkeypatch):
    monkeypatch.setattr(arrays, "BATCH_ROWS", 20)
    chance, files = random.Random(SEED), {}

    def expected():
        most = Counter()
        for rows in files.values():
            most |= Counter(rows)
        return sorted(most.elements())

    for load_id in range(2, 8):
        before = len(expected())
        rows = files[load_id] = some_rows(chance, chance.randint(5, 40))
        summary = counts(office.send(f"{chance.choice(FOLDERS)}{load_id}.csv", HEAD, *rows))
        assert Counter(summary) == Counter(added=len(expected()) - before, known=len(rows) + before - len(expected()))
        if load_id % 3 == 0:
            wrong = chance.choice(list(files))
            withdraw(office.engine, wrong)
            del files[wrong]
        assert office.repairs() == expected()


def mixed_inbox(chance):
    """Files that overlap in every way, but of which none corrects another."""

    def respelt(row):
        return ",".join(chance.choice([cell, cell.lower(), cell.replace("P", "P ")]) for cell in row.split(","))

    def with_gaps(row):
        return f"{respelt(row).removesuffix(chance.choice(['', '10']))},{chance.choice(['', 'L', 'l', 'R'])}"

    records = [f"R{number},{row}" for number, row in enumerate(some_rows(chance, 12))]
    files = {
        "machines.csv": [MACHINES, "M4,t2,NORTH,2015-01-01"],
        "south/machines.csv": ["machine_id,model,commissioned_on", "m3,t1,2015-01-01", "M5,T2,2015-06-01"],
        "North/parts.csv": ["part_no,model,name,unit_cost,replaces", "p2,T1,belt,5,P0", "P1,T1,,,"],
        "South/parts.csv": ["part_no,model,name,unit_cost", "P2,T1,Belt,6", "p1,T1,Pump,7"],
        "experts.csv": ["expert,model,part_no,per_100_machines_year", "E1,T2,q9,4"],
        "North/ids.csv": [ID_HEAD, *map(respelt, records[:8])],
        "North/more ids.csv": [ID_HEAD, *map(respelt, records[4:])],
        "North/hours.csv": ["record_id,repair_hours,meter", *(f"r{n},{n},15" for n in chance.sample(range(14), 6))],
    }
    for number, folder in enumerate(FOLDERS * 2):
        rows = [*some_rows(chance, 15), "M4,PQ,2016-01-05,5", "M1,P0,2016-01-05,10", "M9,P1,2016-01-05,5"]
        files[f"{folder}{number}.csv"] = [f"{HEAD},position", *map(with_gaps, rows), f"M1,P1,day {number},5,"]
    for folder in FOLDERS:
        readings = (f"M{chance.randint(1, 5)},2016-0{chance.randint(1, 2)}-01,7" for _ in range(6))
        files[f"{folder}readings.csv"] = ["machine_id,read_on,meter", *map(respelt, readings)]
    return list(files.items())


@pytest.mark.slow
def test_the_order_of_files_does_not_matter(new_office):
    chance = random.Random(SEED)
    files, results = mixed_inbox(chance), []
    for _ in range(3):
        office = new_office()
        chance.shuffle(files)
        for name, lines in files:
            office.put(name, *lines)
            if chance.random() < 0.15:
                office.ingest()
        assert office.ingest().held_back == ()
        status = "dealer, machines, reported_through, rows_accepted, rows_rejected, rows_waiting"
        results.append((everything(office.snapshot()), office.view("dealer_status", status)))
    assert results[0] == results[1] == results[2]


CELLS = {
    "machine_id": ["M1", "m1", "M2", "M3", "M9", "Jun-08"],
    "part_no": ["P1", "p1", "P2", "P3"],
    "model": ["T1", "t1", "T2"],
    "failed_on": ["2014-01-05", "2016-01-05", "2016-01-05", "2018-01-05", "never"],
    "read_on": ["2016-01-05", "2017-01-05"],
    "commissioned_on": ["2015-01-01", "2016-06-01"],
    "retired_on": ["", "2017-01-01"],
    "dealer": ["", "North", "south", "West"],
    "replaces": ["", "P1", "P2", "P4"],
    "unit_cost": ["", "5", "6"],
    "meter": ["", "10", "20"],
    "position": ["", "L", "R"],
    "repair_hours": ["", "1", "2"],
    "record_id": ["", "1", "1", "2", "3"],
    "expert": ["E1", "E2"],
    "per_100_machines_year": ["1", "2"],
}
TABLES = [
    ("machine_id model commissioned_on", "dealer retired_on"),
    ("part_no model", "replaces unit_cost"),
    ("machine_id read_on meter", ""),
    ("expert model part_no per_100_machines_year", ""),
    *[("machine_id part_no failed_on", "meter position repair_hours record_id")] * 2,
    *[("machine_id part_no failed_on record_id", "meter position")] * 2,
    ("record_id repair_hours", "part_no machine_id position"),
    ("record_id machine_id failed_on", "meter"),
]


@pytest.mark.slow
def test_after_any_history_each_earlier_state_can_be_read_again(office):
    chance, states = random.Random(SEED), []
    for _ in range(10):
        for _ in range(chance.randint(1, 4)):
            needed, optional = chance.choice(TABLES)
            names = needed.split() + [name for name in optional.split() if chance.random() < 0.6]
            rows = [",".join(chance.choice(CELLS[name]) for name in names) for _ in range(chance.randint(1, 8))]
            office.put(f"{chance.choice(FOLDERS)}{chance.randrange(6)}.csv", ",".join(names), *rows)
        assert min(counts(office.ingest()).values(), default=0) >= 0
        if chance.random() < 0.3 and (
            loads := office.view("loaded_files WHERE withdrawn_at IS NULL AND load_id > 1", "load_id")
        ):
            withdraw(office.engine, *chance.choice(loads))
        snapshot = office.snapshot()
        repairs = snapshot.repairs(list(snapshot.repair_counts)).join(snapshot.machines, on="machine", rsuffix="_now")
        assert len(repairs.merge(snapshot.parts, on=["model", "part_no"])) == len(repairs)
        assert not (
            (repairs["failed_on"] < repairs["commissioned_on"]) | (repairs["failed_on"] > repairs["retired_on"])
        ).any()
        states.append((snapshot.load_ids, everything(snapshot), office.version()))
    for load_ids, content, version in states:
        assert everything(office.snapshot(load_ids=load_ids)) == content
        assert all(other == content for _, other, same in states if same == version)
