from datetime import date

import numpy as np
import pandas as pd
import pytest

from pipeline.records import accept
from pipeline.records.findings import Kind
from pipeline.records.resolve.dates import last_believed_day, placeholders
from tests.pipeline.records.office import HEAD, as_lines

WEEKLY = list(range(0, 1000, 7))
SUMMERS = [day for day in range(0, 1400, 3) if day % 365 < 150]


def newest(days):
    return last_believed_day(np.arange(len(days)), np.array(days), np.zeros(len(days), bool))


@pytest.mark.parametrize(
    ("days", "believed"),
    [
        ([*WEEKLY, 1100], 994),
        ([*WEEKLY, 1400, 1800, 1801], 994),
        ([*WEEKLY, 1030], 1030),
        ([*WEEKLY, *range(1400, 1410)], 1409),
        ([*SUMMERS, 1461], 1461),
        ([0, 90, 400, 420, 1200], 420),
        ([0, 900, 910, 920, 1500], 1500),
        ([0, 10, 900], 900),
    ],
    ids=["one", "three", "a pause", "a new start", "spring", "few records", "as before", "too few to tell"],
)
def test_the_last_believed_day(days, believed):
    assert newest(days) == believed


def test_records_that_come_at_random_are_seldom_doubted():
    random = np.random.default_rng(1)
    logs = [np.sort(random.integers(0, 3650, size)).tolist() for size in (30, 100, 300) for _ in range(200)]
    assert sum(newest(days) != days[-1] for days in logs) <= 0.01 * len(logs)


def test_a_lone_record_sets_no_date_until_it_is_accepted(desk):
    desk.put("South/a.csv", HEAD, *(f"M3,P1,2016-01-{day:02}," for day in range(1, 31)))
    desk.send("North/a.csv", HEAD, "M1,P1,2016-01-09,", "M1,P1,2019-01-12,")
    assert (desk.snapshot().as_of, len(desk.repairs())) == (date(2016, 1, 30), 31)
    assert desk.findings("file, kind, line") == [("North/a.csv", Kind.LONE_DATE, 3)]
    assert desk.view("dealer_status WHERE dealer = 'South'", "is_late") == [(False,)]
    accept(desk.engine, 3)
    assert (desk.snapshot().as_of, desk.findings()) == (date(2019, 1, 12), [])


@pytest.mark.parametrize(
    ("dates", "marked"),
    [
        ("2015-03-01 2016-04-02 1970-01-01 1899-12-30 2099-12-31 2023-05-01", [2, 3, 4]),
        ("1970-01-01 1970-01-01 1970-01-01 2012-05-05", [0, 1, 2]),
        ("1969-05-04 1970-01-01 1985-06-07", []),
        ("1960-01-01 1970-01-01 1985-01-01", []),
        ("1921-06-05 2012-05-05 2013-05-05", [0]),
    ],
    ids=["epochs", "most", "an old fleet", "years only", "century"],
)
def test_placeholders(dates, marked):
    first, last = np.array(["2016-01-01", "2020-01-01"], "datetime64[D]").astype(int)
    assert np.flatnonzero(placeholders(pd.to_datetime(pd.Series(dates.split())), first, last)).tolist() == marked


def test_a_machine_with_a_placeholder_needs_parts_but_is_not_observed(desk):
    desk.put("more.csv", "machine_id,model,commissioned_on", "M4,T1,1970-01-01", "M5,T1,2071-01-01")
    desk.send("a.csv", HEAD, "M4,P1,2018-01-05,")
    snapshot = desk.snapshot()
    assert as_lines(snapshot.machines, "machine_id commissioned_on observed_from")[3:] == ["M4,2015-01-01,2018-01-06"]
    assert snapshot.planned_machines.empty
    assert desk.findings("subject, line") == [("1970-01-01", 2), ("2071-01-01", 3)]
