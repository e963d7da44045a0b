"""The ledger against plain bookkeeping."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from pipeline.records.ledger.netting import Line, cancel, net
from tests.pipeline.records.office import Office

HEAD = "record_id,machine_id,part_no,failed_on,quantity,Status"
EARLIER = "0,M1,P1,2016-01-02,1,Paid"


def used_after(desk, *files):
    for number, rows in enumerate(files):
        desk.put(f"North/{number}.csv", HEAD, *rows)
    assert desk.ingest().total_waiting == 0
    return desk.repairs("failed_on quantity")


STORIES = {
    "a return's quantity is corrected": (
        [["1,M1,P1,2016-02-01,5,Paid", "2,M1,P1,2016-02-03,-3,Paid"], ["2,M1,P1,2016-02-03,-1,Paid"]],
        ["2016-02-01,4"],
    ),
    "so is one under its issue's id": (
        [["1,M1,P1,2016-02-01,5,Paid", "1,M1,P1,2016-02-03,-3,Paid"], ["1,M1,P1,2016-02-04,-1,Paid"]],
        ["2016-02-01,4"],
    ),
    "a return's date is corrected": (
        [[EARLIER, "1,M1,P1,2016-02-01,1,Paid", "2,M1,P1,2016-02-03,-1,Paid"], ["2,M1,P1,2016-02-04,-1,Paid"]],
        ["2016-01-02,1"],
    ),
    "a return's part is corrected": (
        [[EARLIER, "1,M1,P2,2016-02-01,3,Paid", "2,M1,P1,2016-02-03,-1,Paid"], ["2,M1,P2,2016-02-03,-1,Paid"]],
        ["2016-01-02,1", "2016-02-01,2"],
    ),
    "a work order has a second return": (
        [
            ["1,M1,P1,2016-02-01,5,Paid", "1,M1,P1,2016-02-03,-1,Paid"],
            ["1,M1,P1,2016-02-03,-1,Paid", "1,M1,P1,2016-02-09,-2,Paid"],
        ],
        ["2016-02-01,2"],
    ),
    "the smaller of two lines is cancelled": (
        [[",M1,P1,2016-02-01,3,Paid", ",M1,P1,2016-02-01,1,Paid"], [",M1,P1,2016-02-01,1,Cancelled"]],
        ["2016-02-01,3"],
    ),
    "the larger is": (
        [[",M1,P1,2016-02-01,3,Paid", ",M1,P1,2016-02-01,1,Paid"], [",M1,P1,2016-02-01,3,Cancelled"]],
        ["2016-02-01,1"],
    ),
    "the reversal follows in the next file": (
        [[EARLIER, ",M1,P1,2016-02-01,1,Paid"], [",M1,P1,2016-02-01,1,Cancelled"], [",M1,P1,2016-03-01,-1,Paid"]],
        ["2016-01-02,1"],
    ),
    "it follows the issue that was made anew": (
        [[",M1,P1,2016-02-01,2,Cancelled", ",M1,P1,2016-02-02,3,Paid"], [",M1,P1,2016-02-03,-2,Paid"]],
        ["2016-02-02,3"],
    ),
    "a claim is declined, paid and then returned": (
        [[EARLIER, "1,M1,P1,2016-02-01,1,Cancelled"], ["1,M1,P1,2016-02-01,1,Paid"], ["2,M1,P1,2016-02-02,-1,Paid"]],
        ["2016-01-02,1"],
    ),
    "a return is cancelled": (
        [["1,M1,P1,2016-02-01,5,Paid", "2,M1,P1,2016-02-03,-3,Paid"], ["2,M1,P1,2016-02-03,-3,Cancelled"]],
        ["2016-02-01,5"],
    ),
}


@pytest.fixture(scope="module")
def left_by_story(migrated_sqlite, tmp_path_factory):
    """Each story is that of a dealer and a machine of its own."""
    desk = Office.at(tmp_path_factory.mktemp("stories") / "inbox", migrated_sqlite)
    machines = (f"M{number},T1,D{number},2015-01-01" for number in range(len(STORIES)))
    desk.put("machines.csv", "machine_id,model,dealer,commissioned_on", *machines)
    for number, (files, _) in enumerate(STORIES.values()):
        for name, rows in enumerate(files):
            desk.put(f"D{number}/{name}.csv", HEAD, *(row.replace("M1", f"M{number}") for row in rows))
    assert desk.ingest().total_waiting == 0
    lines = [line.partition(",") for line in desk.repairs("dealer failed_on quantity")]
    return {story: [rest for dealer, _, rest in lines if dealer == f"D{n}"] for n, story in enumerate(STORIES)}


@pytest.mark.parametrize("story", STORIES)
def test_what_is_left_after(left_by_story, story):
    assert left_by_story[story] == STORIES[story][1]


@dataclass(frozen=True)
class Job:
    """An issue, what became of it, and what was first reported as returned."""

    part: str
    issued: int
    returned: int
    first_reported: int
    days_off: int
    cancelled: bool
    reversed: bool
    has_id: bool


def _sound(job):
    return replace(job, returned=min(job.returned, job.issued) * (not job.cancelled))


FEW = st.integers(0, 4)
JOBS = st.builds(Job, st.sampled_from(["P1", "P2"]), st.integers(1, 5), FEW, FEW, FEW, *[st.booleans()] * 3).map(_sound)


def _day(number, after=0):
    return date(2016, 1, 1) + timedelta(20 * number + after)


def _files(jobs):
    """Write the jobs' story as three files: the issues, the cancellations and first returns, and the rest."""
    first, second, third = [], [], []
    for number, job in enumerate(jobs):
        issue = f"{f'I{number}' * job.has_id},M1,{job.part},{_day(number)},{job.issued}"
        first.append(f"{issue},Paid")
        if job.cancelled:
            second.append(f"{issue},Cancelled")
            third += [f",M1,{job.part},{_day(number, 10)},-{job.issued},Paid"] * job.reversed
        elif job.returned:
            second += [f"R{number},M1,{job.part},{_day(number, 1 + job.days_off)},-{job.first_reported},Paid"]
            third.append(f"R{number},M1,{job.part},{_day(number, 1)},-{job.returned},Paid")
    return [rows for rows in (first, second, third, second) if rows]  # The last is an old file sent again.


@pytest.mark.slow
@settings(max_examples=8, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(st.lists(JOBS, min_size=6, max_size=12))
def test_files_add_up_to_what_a_bookkeeper_has(new_desk, jobs):
    desk = new_desk()
    desk.put("machines.csv", "machine_id,model,dealer,commissioned_on", "M1,T1,North,2015-01-01")
    kept = [(number, job.issued - job.returned) for number, job in enumerate(jobs) if not job.cancelled]
    assert used_after(desk, *_files(jobs)) == [f"{_day(number)},{pieces}" for number, pieces in kept if pieces]


@settings(max_examples=200, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(0, 2), st.integers(1, 3), st.booleans(), st.booleans()), max_size=8))
def test_cancelling_and_reversing_leave_the_other_lines_as_they_were(entries):
    """Lines without ids crowd on three days."""
    issues = [Line(row, "A", day, pieces, 0, "", 0, 0) for row, (day, pieces, _, _) in enumerate(entries)]
    cancelled = [line._replace(version=1) for line, entry in zip(issues, entries, strict=True) if entry[2]]
    reversals = [line._replace(day=3, version=2) for line in cancelled if entries[line.row][3]]
    rows, voids = cancel(issues, cancelled, lambda line, cancellation: False)
    standing = [line for line in issues if line.row not in rows]
    lowered, unmatched = net([*standing, *voids], reversals)
    assert sorted((line.day, line.quantity) for line in standing) == sorted(e[:2] for e in entries if not e[2])
    assert (lowered, sum(unmatched.values())) == ({}, 0)
