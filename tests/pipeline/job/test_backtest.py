import json
from datetime import date

import pandas as pd
import pytest

from pipeline.common.errors import SparenormsError
from pipeline.job.backtest import backtest
from pipeline.records import ingest
from pipeline.settings import Settings
from pipeline.simulation import PartSpec, Scenario, simulate
from tests.pipeline.publishing import Published


def steady_fleet():
    """Forty machines from 2020. Each takes a filter at each year end, and k of them take a belt in 2020 + k."""
    ids = [f"M{number}" for number in range(40)]
    filters = [(machine, "filter", f"{year}-12-31") for machine in ids for year in range(2020, 2026)]
    belts = [(machine, "belt", f"{2020 + k}-07-01") for k in range(6) for machine in ids[:k]]
    return {
        "machines": {"machine_id": ids, "model": "T", "commissioned_on": "2020-01-01"},
        "repairs": pd.DataFrame(filters + belts, columns=["machine_id", "part_no", "failed_on"]),
    }


def test_history_methods_and_scores_match_a_count_by_hand(tmp_path, db):
    published = Published(tmp_path, db).send(**steady_fleet())
    ingest(published.engine, published.inbox, Settings())
    backtest(published.engine, Settings(), years=2, as_of=date(2025, 12, 31))
    points = published.backtest_results.set_index(["method", "part_no", "as_of"]).sort_index()
    assert points.actual["fleet"].tolist() == [4, 5, 40, 40]
    assert points.expected["last_year"].tolist() == [3, 4, 40, 40]
    assert points.expected["average"].tolist() == pytest.approx([6 / 4, 10 / 5, 40, 40], rel=0.002)
    summary = published.backtest_summary.set_index("method")
    assert summary.loc["last_year", ["wape", "bias"]].tolist() == pytest.approx([2 / 89, -2 / 89])


def test_constant_failure_rates_are_forecast_as_use_over_mean_life(tmp_path):
    steady = {"machine_use_cv": 0, "year_use_cv": 0, "month_use_cv": 0}
    network = simulate(Scenario(machines=300, parts=(PartSpec("P", 500, 1, 1),), late_days=(100,), **steady))
    published = Published(tmp_path).send(network)
    ingest(published.engine, published.inbox, Settings())
    backtest(published.engine, Settings(), years=2)
    points = published.backtest_results.query("method == 'fleet'")
    for row, late in zip(points.itertuples(), ([], ["Dealer 01"]), strict=True):
        tested = network.machines[(network.machines.commissioned_on <= row.as_of) & ~network.machines.dealer.isin(late)]
        repairs = network.repairs[network.repairs.failed_on.dt.year == row.as_of.year + 1]
        assert row.actual == repairs.machine_id.isin(tested.machine_id).sum()
        assert row.expected == pytest.approx(len(tested) * 1000 / 500, rel=0.07)


def test_too_short_a_log_is_refused(tmp_path):
    published = Published(tmp_path).send(**steady_fleet())
    ingest(published.engine, published.inbox, Settings())
    with pytest.raises(SparenormsError, match="at least two years"):
        backtest(published.engine, Settings(), 3, date(2021, 3, 31))


def test_the_command_scores_zurchers_buses(shared, tmp_path, cli):
    published = Published(tmp_path).run("1985-05-31", shared / "data/madison-buses")
    done = cli("backtest", "--years", 6, "--as-of", "1985-05-31", "--db", published.engine.url, "--format", "json")
    rows = json.loads(done.stdout)
    assert [(row["forecasts"], row["actual"]) for row in rows] == [(6, 81)] * 3
    # Engines replaced in the years from June 1978 to May 1985, counted in Rust's data: 8, 6, 10, 13, 15, 14, 23.
    assert {row["method"]: row["wape"] for row in rows}["last_year"] == pytest.approx(21 / 81)
