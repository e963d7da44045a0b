import json

import pandas as pd
import pytest

from pipeline.common.errors import SparenormsError
from pipeline.job.backtest import backtest
from pipeline.simulation import Scenario, simulate
from tests.pipeline.publishing import Published

NETWORK = simulate(Scenario(seed=4, machines=150, dealers=3, parts=6, late_days=(100,)))


def counted(start, end, dealers):
    machines = NETWORK.machines.query("commissioned_on < @start and dealer in @dealers").machine_id
    repairs = NETWORK.repairs[NETWORK.repairs.machine_id.isin(machines)]
    return [len(repairs[repairs.failed_on.dt.year == year]) for year in (int(start[:4]) - 1, int(end[:4]))]


def test_it_forecasts_without_sight_of_later_records_and_counts_the_same_machines(tmp_path, db):
    published = Published(tmp_path, db).send(NETWORK).run("2023-12-31")
    backtest(published.engine, published.settings, years=2)
    points = published.backtest_results
    then = points[(points.as_of == "2023-12-31") & (points.method == "fleet")]
    for name in ("expected", "low", "high"):
        assert then[name].tolist() == published.network_demand[name].tolist()

    totals = points.query("method == 'last_year'").groupby("as_of")[["expected", "actual"]].sum()
    everyone = NETWORK.scenario.dealer_names()
    assert totals.loc["2023-12-31"].tolist() == counted("2024-01-01", "2024-12-31", everyone)
    assert totals.loc["2024-12-31"].tolist() == counted("2025-01-01", "2025-12-31", everyone[1:]), "one is late"

    summary, fleet = published.backtest_summary.set_index("method"), points.query("method == 'fleet'")
    assert summary.wape["fleet"] == pytest.approx((fleet.expected - fleet.actual).abs().sum() / fleet.actual.sum())
    assert summary.wape["fleet"] < min(summary.wape["last_year"], summary.wape["average"])


def test_too_short_a_log_is_refused(tmp_path):
    published = Published(tmp_path).send(NETWORK).run()
    with pytest.raises(SparenormsError, match="at least two years"):
        backtest(published.engine, published.settings, 3, pd.Timestamp("2019-03-31").date())


def test_the_command_gives_the_manuals_figures_for_zurchers_buses(shared, tmp_path, cli, manual):
    published = Published(tmp_path).run("1985-05-31", shared / "data/madison-buses")
    done = cli("backtest", "--years", 6, "--as-of", "1985-05-31", "--db", published.engine.url, "--format", "json")
    rows = json.loads(done.stdout)
    assert [(row["forecasts"], row["actual"]) for row in rows] == [(6, 81)] * 3
    for row in rows:
        assert f"| `{row['method']}` | {row['wape']:.2f} | {row['bias']:+.2f} |" in manual("benchmarks.md")
