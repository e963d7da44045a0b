import json
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest

from pipeline.common.errors import SparenormsError
from pipeline.database.bulk import insert_frame
from pipeline.database.connection import transaction
from pipeline.database.tables.backtests import BACKTEST_POINTS, BACKTESTS
from pipeline.job.backtest import backtest
from pipeline.job.backtest.past import known_on
from pipeline.job.backtest.rivals import LogBuilder, months_later, rival_forecasts
from pipeline.job.backtest.run import Scope, relive
from pipeline.records import ingest, take_snapshot
from pipeline.settings import Settings
from pipeline.simulation import PartSpec, Scenario, simulate
from tests.pipeline.publishing import Published

EVEN = {"machine_use_cv": 0, "year_use_cv": 0, "month_use_cv": 0, "seasonality": 0}
REPAIR = ["machine_id", "part_no", "failed_on"]


def loaded(folder, network=None, db=None, **tables):
    office = Published(folder, db).send(network, **tables)
    ingest(office.engine, office.inbox, Settings())
    return office


def steady_fleet():
    """Forty machines from 2020. Each takes a filter at each year end, and k of them take a belt in 2020 + k."""
    ids = [f"M{number}" for number in range(40)]
    filters = [(machine, "filter", f"{year}-12-31") for machine in ids for year in range(2020, 2026)]
    belts = [(machine, "belt", f"{2020 + k}-07-01") for k in range(6) for machine in ids[:k]]
    return {
        "machines": pd.DataFrame({"machine_id": ids, "model": "T", "commissioned_on": "2020-01-01"}),
        "repairs": pd.DataFrame(filters + belts, columns=REPAIR),
    }


def test_rules_of_thumb_and_scores_match_a_count_by_hand(tmp_path, db):
    office = loaded(tmp_path, db=db, **steady_fleet())
    backtest(office.engine, Settings(), years=2, reset_months=12)
    points = office.backtest_results.set_index(["method", "part_no", "as_of"]).sort_index()
    assert points.actual["fleet"].tolist() == [4, 5, 40, 40]
    belts = {"last_year": [3, 4], "last_year_rate": [3, 4], "three_year_rate": [2, 3], "average": [6 / 4, 10 / 5]}
    for method, expected in belts.items():
        assert points.expected[method].tolist() == pytest.approx([*expected, 40, 40], rel=0.003)
    summary = office.backtest_summary.set_index("method")
    assert summary.loc["last_year", ["wape", "bias"]].tolist() == pytest.approx([2 / 89, -2 / 89])
    assert office.backtest_stock.set_index("method").requests.to_dict() == dict.fromkeys(summary.index, 89)
    assert office.backtest_stock.equal_costs.all()


def test_a_part_that_nobody_foresaw_is_a_forecast_of_none_and_a_missed_request(tmp_path):
    machines, repairs = "machine_id,model,commissioned_on\nA,T,2020-01-01\n", [("A", "axle", "2025-05-01")]
    office = loaded(tmp_path, machines=machines, repairs=pd.DataFrame(repairs, columns=REPAIR))
    backtest(office.engine, Settings(), years=1, reset_months=12)
    assert office.backtest_results[["expected", "actual"]].to_numpy().tolist() == [[0, 1]] * 5
    assert office.backtest_stock[["requests", "met", "stock_value"]].to_numpy().tolist() == [[1, 0, 0]] * 5


def test_last_year_counts_the_machines_that_a_failure_retired(tmp_path):
    """Of 100 units, ten are lost at each year end. At the start of 2025, 50 are left of the 60 of 2024."""
    ends = [f"{2020 + number // 10}-12-31" if number < 60 else None for number in range(100)]
    machines = pd.DataFrame(
        {"machine_id": range(100), "model": "U", "commissioned_on": "2020-01-01", "retired_on": ends}
    )
    repairs = machines.dropna().rename(columns={"retired_on": "failed_on"}).assign(part_no="unit")[REPAIR]
    office = loaded(tmp_path, machines=machines, repairs=repairs)
    backtest(office.engine, Settings(), years=1, stock=False)
    assert office.backtest_stock.empty
    points = office.backtest_results.set_index("method")
    assert points.actual["fleet"] == 10
    assert points.expected[["last_year", "last_year_rate", "three_year_rate"]].tolist() == pytest.approx(
        [10, 10 / 60 * 50, 30 / 210 * 50], rel=0.003
    )


@pytest.mark.slow
def test_a_warranty_log_is_held_against_the_demand_that_it_can_confirm(tmp_path):
    """Of 200 machines that take two belts a year, half are no longer on record from 2025."""
    rng, ends = np.random.default_rng(0), np.repeat(pd.to_datetime(["2024-12-30", "2030-01-01"]), 100)
    machines = pd.DataFrame({"machine_id": range(200), "model": "T", "commissioned_on": "2022-01-01"})
    days = pd.Timestamp("2022-01-02") + pd.to_timedelta(np.append(rng.integers(0, 1460, 1599), 1459), "D")
    repairs = pd.DataFrame(
        {"machine_id": np.append(rng.integers(0, 200, 1599), 199), "part_no": "belt", "failed_on": days}
    )
    repairs = repairs[repairs.failed_on <= ends[repairs.machine_id]]
    office = loaded(tmp_path, machines=machines.assign(on_record_until=ends), repairs=repairs)
    backtest(office.engine, Settings(), years=1, stock=False)
    points = office.backtest_results.set_index("method")
    assert points.expected[["fleet", "last_year_rate"]].tolist() == pytest.approx([200, 200], rel=0.15)
    assert points.actual["fleet"] == pytest.approx(200, rel=0.15)


@pytest.mark.slow
def test_constant_rates_are_forecast_as_use_over_mean_life_and_a_late_dealer_is_not_scored(tmp_path):
    part = PartSpec("P", 250, 1, 1, unit_cost=10, lead_time_days=15)
    network = simulate(Scenario(machines=300, dealers=3, parts=(part,), late_days=(100,), **EVEN))
    office = loaded(tmp_path, network)
    backtest(office.engine, Settings.model_validate({"stock": {"fill_rate": 0.9}}), years=2, stock=False)
    points = office.backtest_results.query("method == 'fleet'")
    for row, late in zip(points.itertuples(), ([], ["Dealer 01"]), strict=True):
        tested = network.machines[(network.machines.commissioned_on <= row.as_of) & ~network.machines.dealer.isin(late)]
        repairs = network.repairs[network.repairs.failed_on.dt.year == row.as_of.year + 1]
        assert row.actual == repairs.machine_id.isin(tested.machine_id).sum()
        assert row.expected == pytest.approx(len(tested) * 1000 / 250, rel=0.07)
    assert "from 2024-12-31 is scored without Dealer 01" in office.backtest_summary.notes[0]


@pytest.mark.slow
def test_another_future_gives_the_same_forecasts_and_levels(tmp_path):
    network = simulate(Scenario(machines=60, dealers=2, parts=3, models=2, reading_months=3))
    machines = network.machines[["machine_id", "model", "dealer", "commissioned_on"]]
    repairs, readings = network.repairs[[*REPAIR, "meter"]], network.readings
    old = machines.machine_id[machines.commissioned_on < "2023"]
    gone = old[::3]
    later = repairs.failed_on > "2024-12-31"
    newcomer = machines.iloc[[0]].assign(machine_id="bought used", observed_from=pd.Timestamp("2025-03-01"))
    altered = {
        "machines": pd.concat(
            [
                machines.assign(retired_on=machines.machine_id.map(dict.fromkeys(gone, "2025-01-20"))),
                newcomer,
                machines.iloc[[0]].assign(machine_id="on order", commissioned_on=pd.Timestamp("2026-03-01")),
            ]
        ),
        "repairs": pd.concat(
            [
                repairs[~later],
                repairs[later & ~repairs.machine_id.isin(gone)][::2],
                pd.DataFrame([(old.iloc[1], "new part", pd.Timestamp("2025-12-31"))], columns=REPAIR),
            ]
        ),
        "readings": readings[(readings.read_on <= "2024-12-31") | ~readings.machine_id.isin(gone)],
        "returned": repairs[~later & repairs.machine_id.isin(old[1::3])]
        .nlargest(3, "failed_on")
        .assign(failed_on=pd.Timestamp("2025-01-10"), quantity=-1, meter=None),
        "plans": "model,planned_for,deliveries\nM1,2025-03-01,50\nM1,2026-03-01,50\n",
        "experts": "expert,model,part_no,per_100_machines_year\nA,M1,guessed part,500\n",
    }
    found, levels = [], []
    for name, tables in {
        "true": {"machines": machines, "repairs": repairs, "readings": readings},
        "other": altered,
    }.items():
        office = loaded(tmp_path / name, **tables)
        assert office.rejected_rows.empty
        past = relive(office.engine, Settings(), Scope(years=1, as_of=date(2025, 12, 31), reset_months=12))
        found.append(past.points.set_index(["part_no", "method"]).sort_index())
        history = past.stock[0]
        decided = [plan.levels for plan in (history.methods | history.curve).values()]
        decided += [np.concatenate(use) for use in history.use.values()]
        levels.append(np.concatenate(decided)[:, history.grid.part_nos.get_indexer(network.demand().index)])
    returned = take_snapshot(office.engine).repairs(network.demand().index).failed_on <= "2024-12-31"
    assert returned.sum() == (~later).sum() - 3, "the later returns took three earlier repairs back"
    np.testing.assert_array_equal(*levels)
    true, other = found
    assert (other.loc["new part"].expected == 0).all()
    other = other.drop("new part")
    pd.testing.assert_frame_equal(other.drop(columns="actual"), true.drop(columns="actual"), check_exact=True)
    assert other.actual.sum() < 0.6 * true.actual.sum()


def test_the_past_keeps_the_parts_that_were_repaired_and_drops_those_that_only_experts_name(tmp_path):
    machines = (
        "machine_id,model,commissioned_on,observed_from\nA,T,2020-01-01,2024-01-01\nB,T,2020-01-01,\nC,U,2020-01-01,\n"
    )
    repairs = "machine_id,part_no,failed_on\nA,belt,2021-05-01\nB,belt,2022-05-01\nC,belt,2024-05-01\n"
    experts = "expert,model,part_no,per_100_machines_year\nX,T,belt,5\nX,U,belt,5\nX,T,axle,1\n"
    engine = loaded(tmp_path, machines=machines, repairs=repairs, experts=experts).engine
    past = known_on(engine, pd.Timestamp("2022-12-31"), take_snapshot(engine).load_ids)
    assert past.parts[["model", "part_no"]].to_numpy().tolist() == [["T", "belt"]]
    assert past.machines.machine_id.tolist() == ["B", "C"]
    assert past.repairs(["belt"]).machine.tolist() == [0]


@pytest.mark.slow
def test_a_short_log_is_tested_on_fewer_months(tmp_path):
    network = simulate(Scenario(machines=200, parts=(PartSpec("P", 200, 1, 1),), log_years=1.55, **EVEN))
    office = loaded(tmp_path, network)
    backtest(office.engine, Settings(), years=3, stock=False)
    points, summary = office.backtest_results, office.backtest_summary
    assert set(summary.horizon_months) == {6}
    assert "covers 6 months" in summary.notes[0]
    assert sorted(set(points.as_of.astype(str))) == ["2024-12-31", "2025-06-30"]
    for row in points.itertuples():
        in_service = (network.machines.commissioned_on <= row.as_of).sum()
        assert row.actual == pytest.approx(in_service * 500 / 200, rel=0.15)
        assert row.expected == pytest.approx(in_service * 500 / 200, rel=0.2 if row.method == "last_year" else 0.1)
    with pytest.raises(SparenormsError, match="12 months needs 24 months of records"):
        backtest(office.engine, Settings(), years=3, months=12)
    with pytest.raises(SparenormsError, match="3 months needs 6 months of records"):
        backtest(office.engine, Settings(), years=3, as_of=date(2024, 10, 31))


def test_intervals_are_scored_by_the_size_of_the_forecast(tmp_path, db):
    office = Published(tmp_path, db)
    rows = [(0.5, 0, 2, 0), (1.0, 0, 3, 5), (9.9, 5, 15, 15), (10.0, 6, 16, 3), (250.0, 200, 300, 277)]
    points = pd.DataFrame(rows, columns=["expected", "low", "high", "actual"])
    points = points.assign(backtest_id=1, as_of=pd.Timestamp("2024-12-31"), part_no=list("ABCDE"), method="fleet")
    with transaction(office.engine) as connection:
        connection.execute(BACKTESTS.insert().values(created_at=datetime(2026, 1, 1), program_version="", settings=""))
        insert_frame(connection, BACKTEST_POINTS, points)
    sizes = office.backtest_coverage
    assert sizes[["size_from", "forecasts", "coverage", "below", "above"]].to_numpy().tolist() == [
        [0, 1, 1, 0, 0],
        [1, 2, 0.5, 0, 0.5],
        [10, 1, 0, 1, 0],
        [100, 1, 1, 0, 0],
    ]
    assert sizes.interval_score.tolist()[1:] == pytest.approx([(3 + 40 + 10) / 20, (10 + 60) / 3, 100 / 277])
    assert office.backtest_summary.interval_score.item() == pytest.approx((2 + 43 + 10 + 70 + 100) / 300)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fleet", "last_day", "origins", "published"),
    [
        ("madison-buses", "1985-05-31", 6, [0.26, 0.31]),
        ("fleets/lanl", "2005-08-31", 6, [0.38, 0.41]),
        ("fleets/kitchener", "2022-12-31", 12, [0.36, 0.36]),
        ("fleets/excavators", "2011-10-18", 9, [1.03, 1.01]),
        ("fleets/cylinders", "2000-12-31", 3, [0.57, 0.85]),
        ("fleets/titan", "2019-07-31", 4, [1.27, 1.04]),
        ("fleets/transformers", "2019-12-31", 20, [0.29, 0.24]),
    ],
)
def test_the_rates_have_the_errors_that_come_with_the_public_fleets(
    shared, tmp_path, fleet, last_day, origins, published
):
    engine, today = Published(tmp_path).engine, pd.Timestamp(last_day)
    ingest(engine, shared / "data" / fleet, Settings())
    snapshot = take_snapshot(engine, today.date(), plans=False)
    parts = pd.Index(snapshot.parts.part_no.unique())
    builder = LogBuilder(snapshot.machines, parts)
    builder.add(snapshot.repairs(parts))
    log, errors, total = builder.build(), 0, 0
    for back in range(1, origins + 1):
        origin = months_later((today - pd.Timestamp(0)).days, -12 * back)
        repairs = log.between(origin, months_later(origin, 12))
        actual = log.pieces(repairs[log.in_service(origin)[repairs.machine]], log.dealer, 1)
        forecasts = rival_forecasts(log, origin)
        errors += abs(actual - [forecasts["last_year_rate"], forecasts["three_year_rate"]]).sum(axis=(1, 2))
        total += actual.sum()
    assert errors / total == pytest.approx(published, abs=0.0051)


@pytest.mark.slow
def test_the_command_prints_errors_coverage_and_stock(tmp_path, command):
    office = loaded(tmp_path, **steady_fleet())
    printed = command("backtest", "--years", 1, "--reset-months", 12, "--db", office.engine.url)
    for words in ("12-month demand, forecast from 2024-12-31\n", "1 to 10", "no part has a price", "three_year_rate"):
        assert words in printed
    assert "abc_36" in printed and printed.count("too few requests") == 1
    options = ["--years", 1, "--months", 6, "--db", office.engine.url, "--format", "json"]
    assert {row["requests"] for row in json.loads(command("backtest", "--no-stock", *options))} == {None}
    rows = json.loads(command("backtest", "--reset-months", 6, *options))
    assert {(row["horizon_months"], row["actual"], row["requests"]) for row in rows} == {(6, 45, 45)}
