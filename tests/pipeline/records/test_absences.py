"""Repairs that were sent and do not count must not pass as time without failure."""

import pandas as pd
import pytest

from pipeline.fleet import build_fleet, digest
from pipeline.job.publish import reproduce
from pipeline.records import accept
from pipeline.records.findings import Kind
from tests.pipeline.publishing import Published
from tests.pipeline.records.office import MACHINES

QTY = "machine_id,part_no,failed_on,quantity"
NORTH = [f"M1,P1,{day:%F},1" for day in pd.date_range(end="2020-12-31", periods=12, freq="180D")]
EARLY, LATE = ("M3,P1,2017-06-01,1", "M3,P1,2018-09-01,1"), ("M3,P1,2019-03-01,1", "M3,P1,2020-02-01,1")
WHOLE, UP_TO_EARLY = (None, "2020-12-31"), (None, "2018-09-01")


def spoilt(rows, old, new):
    return [row.replace(old, new) for row in rows]


def observed(desk):
    """Return South's observed time, having checked that the status and a publication agree on every dealer."""
    snapshot = desk.snapshot()
    fleet = build_fleet(snapshot, [digest(snapshot.repairs(["P1"]))], desk.settings)
    assert desk.view("dealer_status WHERE machines > 0", "dealer, days_late, is_late") == list(
        fleet.dealers[["dealer", "days_late", "is_late"]].itertuples(index=False, name=None)
    )
    north, _, south = fleet.machines.itertuples()
    assert north.observed_years == pytest.approx(6, abs=0.01)
    window = (south.observed_from, south.observed_until)
    return tuple(None if pd.isna(day) else f"{day:%F}" for day in window) if south.observed_years else None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("good", "other", "window"),
    [
        (EARLY, (), WHOLE),
        (EARLY, LATE, WHOLE),
        (EARLY, [*LATE, "M3,P1,never,1"], WHOLE),
        (EARLY, spoilt(LATE, ",1", ",900"), UP_TO_EARLY),
        (EARLY, ["M3,P1,03/04/2019,1"], UP_TO_EARLY),
        (EARLY, spoilt(LATE, "M3", "M-3"), UP_TO_EARLY),
        (EARLY, spoilt(LATE, ",1", ",x"), UP_TO_EARLY),
        (EARLY, ["M3,P1,never,1"], UP_TO_EARLY),
        (EARLY, spoilt(LATE, ",1", ",-1"), UP_TO_EARLY),
        (LATE, spoilt(EARLY, ",1", ",900"), ("2018-09-02", "2020-12-31")),
        (LATE, spoilt(LATE, ",1", ",900"), WHOLE),
        ((), spoilt(LATE, ",1", ",900"), None),
    ],
    ids=[
        "only quiet",
        "sound",
        "one rejected",
        "held",
        "unreadable",
        "waiting",
        "rejected",
        "undated",
        "negative",
        "history held",
        "sent again",
        "all",
    ],
)
def test_a_small_dealer_gives_no_exposure_for_what_is_absent(desk, good, other, window):
    desk.put("North/a.csv", QTY, *NORTH)
    desk.put("South/good.csv", QTY, *good)
    desk.send("South/other.csv", QTY, *other)
    assert observed(desk) == window
    assert (("South/other.csv", Kind.NO_EXPOSURE, "open") in desk.findings()) == (window != WHOLE)


def test_a_file_at_the_top_and_held_readings_concern_only_whom_they_must(desk):
    desk.put("North/a.csv", QTY, *NORTH)
    desk.put("top.csv", QTY, *EARLY, *LATE)
    desk.send("South/r.csv", "machine_id,read_on,meter", "M3,03/04/2019,1")
    assert observed(desk) == WHOLE
    desk.send("top2.csv", QTY, "M3,P1,03/04/2020,1")
    assert observed(desk) == (None, "2020-02-01")


@pytest.mark.slow
def test_a_held_file_does_not_lower_the_norm_and_publications_are_reproduced(tmp_path):
    published = Published(tmp_path)
    (published.inbox / "South").mkdir()
    tables = {
        "machines": MACHINES,
        "a": "\n".join([QTY, *NORTH]),
        "South/a": "\n".join([QTY, *spoilt(LATE, ",1", ",900")]),
    }
    first = published.send(**tables).run().parameters
    assert first.failure_rate.item() == pytest.approx(12 / (2 * 2191), rel=0.01)  # North's two machines, by the day
    accept(published.engine, 3)
    assert published.run(records={"part_aliases": {"P1": "P2"}}).parameters.part_no.tolist() == ["P2"]
    again = reproduce(published.engine, 1)["parameters"]
    assert (again.part_no.item(), again.failure_rate.item()) == ("P1", first.failure_rate.item())
