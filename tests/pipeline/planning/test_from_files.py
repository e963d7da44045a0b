"""Orders from files to the published views: two dealers with four loaders each, whose parts are used by the clock."""

import pandas as pd
import pytest

from pipeline import fits
from pipeline.database.connection import reading
from pipeline.job.publish import Run, reproduce
from pipeline.publication import prune
from pipeline.publication.compare import compare_frames
from pipeline.records import ingest
from pipeline.settings import Settings
from tests.pipeline.publishing import Published

pytestmark = pytest.mark.slow

FLEET = {"East": ["E1", "E2", "E3", "E4"], "West": ["W1", "W2", "W3", "W4"]}
MACHINES = [
    {"machine_id": machine, "model": "L5", "dealer": dealer, "commissioned_on": "2022-01-03"}
    for dealer, machines in FLEET.items()
    for machine in machines
]
PARTS = pd.DataFrame(
    {"part_no": ["tooth", "hose"], "model": "L5", "unit_cost": [30, 80], "lead_time_days": 60, "supplier": "Acme"}
)
STOCK = {"stock": {"service_level": 0.95, "months_ahead": 12}}


def log(dealer):
    """A tooth every 10 days and a hose every 30, up to 28 June. The machines take turns unevenly."""
    rows = []
    for part_no, every in (("tooth", 10), ("hose", 30)):
        for turn, day in enumerate(pd.date_range(end="2024-06-28", periods=900 // every, freq=f"{every}D")):
            rows.append((FLEET[dealer][turn * turn // 7 % 4], part_no, day))
    return pd.DataFrame(rows, columns=["machine_id", "part_no", "failed_on"])


def counts(day, **on_hand):
    return [{"part_no": part_no, "on_hand": pieces, "counted_on": day} for part_no, pieces in on_hand.items()]


@pytest.fixture
def office(tmp_path):
    office = Published(tmp_path)
    for dealer in FLEET:
        (office.inbox / dealer).mkdir()
    return office.send(machines=MACHINES, parts=PARTS, **{f"{dealer}/repairs": log(dealer) for dealer in FLEET})


def lines(office, dealer="East"):
    return office.orders.query("dealer == @dealer").set_index("part_no")


def test_a_second_list_takes_off_the_use_and_the_open_orders_and_replaces_the_first(office):
    office.send(**{"East/stock": counts("2024-05-31", tooth=5, hose=1)}).run("2024-05-31", **STOCK)
    first = lines(office)
    assert (first.used_since_count == 0).all() and office.stock_summary.replaces_as_of.isna().all()

    office.send(**{"East/open": [{"part_no": "tooth", "open_qty": 2, "order_no": "PO-1"}]}).run(**STOCK)
    second = lines(office)
    assert second.used_since_count.to_dict() == {"hose": 1, "tooth": 3}
    assert (second.stock_level - second.order_qty).to_dict() == {"hose": 1 - 1, "tooth": 5 + 2 - 3}
    assert second.supplier.tolist() == ["Acme"] * 2 and not second.needs_review.any()
    assert f"replaces the order of {first.order_qty.tooth:.0f} in the list of 2024-05-31" in second.note.tooth
    assert office.stock_summary.dropna(subset="replaces_as_of").dealer.tolist() == ["East", "Network"]


def test_a_wrong_price_stays_marked_until_it_is_mended_and_is_reproduced_without_the_list_before(office):
    office.send(**{"East/stock": counts("2024-06-28", tooth=0, hose=0)}).run(**STOCK)
    for price in (3000, 3001):
        office.send(parts=PARTS.assign(unit_cost=[price, 80])).run(**STOCK)
        assert lines(office).needs_review.to_dict() == {"hose": False, "tooth": True}
        assert "was 30.00" in lines(office).review_reason.tooth
    assert prune(office.engine, keep=1) == [1, 2]
    with reading(office.engine) as connection:
        assert compare_frames(connection, 3, reproduce(office.engine, 3)) == []
    assert not office.send(parts=PARTS).run(**STOCK).orders.needs_review.any()


def test_stock_is_where_the_parts_are_fitted(office):
    (office.inbox / "West/repairs.csv").unlink()
    office.send(**{"East/visitors": log("West"), "West/stock": counts("2024-06-28", tooth=0, hose=0)}).run(**STOCK)
    demand = office.demand.set_index(["dealer", "part_no"])
    assert demand.expected["East"].to_dict() == pytest.approx({"hose": 730 / 30, "tooth": 730 / 10}, rel=0.25)
    assert demand.last_year.tolist() == [26, 74, 0, 0] and demand.expected["West"].sum() == 0
    assert lines(office, "West").order_qty.tolist() == [0, 0]
    assert lines(office).stock_level.tooth > 60 / 5
    assert "East fits 100% of the parts for the machines of West" in office.publication_history.notes.item()


def test_oil_has_no_forecast_and_is_not_dead(office):
    oil = [{"machine_id": "E1", "part_no": "oil", "failed_on": "2024-03-01", "quantity": 12.5, "UOM": "L"}]
    parts = pd.concat([PARTS, PARTS[:1].assign(part_no="oil")])
    office.send(parts=parts, **{"East/oil": oil, "East/stock": counts("2024-06-28", oil=200)}).run(**STOCK)
    line = lines(office).loc["oil"]
    assert not line.is_dead and line[["stock_level", "surplus"]].isna().all() and "litres" in line.note


def test_the_fill_rate_loses_the_requests_of_a_part_that_failed(office, monkeypatch):
    def fit(task):
        return 1 / 0 if task.part_no == "tooth" else sound(task)

    sound = fits._fit
    monkeypatch.setattr(fits, "_fit", fit)
    ingest(office.engine, office.inbox, Settings())
    with Run(office.engine, Settings.model_validate(STOCK)) as run:
        run.publish()
    summary = office.stock_summary
    assert summary.missing_part_nos.tolist() == ["tooth"] * 3
    assert summary.fill_rate.tolist() == pytest.approx([0.95 / 4] * 3, abs=0.05)
    assert office.orders.query("not_computed")[["dealer", "part_no"]].to_numpy().tolist() == [
        ["East", "tooth"],
        ["West", "tooth"],
    ]
