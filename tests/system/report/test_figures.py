"""What the pages show equals the views."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from pipeline.database.connection import open_database
from pipeline.output.report import write_report
from tests.pipeline.publication import samples
from tests.system.report.browsing import figures

pytestmark = pytest.mark.xdist_group("report")


def number_of(row):
    return row["Part"].split()[0]


def test_the_overview(demo, read):
    reader = read(demo.report).open("overview")
    stock, demand, changes = demo.stock, demo.network_demand, demo.norm_changes
    assert "As of 31 Dec 2025" in reader.text
    assert "Late with reports: Demo North, 122 days behind" in reader.text
    central, orders = demo.warehouse_stock, demo.orders.query("order_qty > 0")
    bought, internal = orders.query("is_warehouse"), orders.query("not is_warehouse")
    wanted = [bought.order_value.sum(), bought.order_qty.sum(), len(bought), len(internal), internal.order_value.sum()]
    assert figures(reader.tile("Order now"))[:5] == wanted
    assert figures(reader.tile("Fill rate"))[:2] == [100 * np.average(stock.fill_rate, weights=stock.requests), 95]
    totals = [stock[column].sum() + central[column].sum() for column in ("stock_value", "stock_level")]
    assert figures(reader.tile("Stock to hold")) == [
        *totals,
        central.stock_level.sum(),
        demo.orders.surplus_value.sum(),
        (demo.orders.cancel_qty * demo.orders.unit_cost).sum(),
    ]
    assert {number_of(row) for row in reader.all_rows("Signals")} == set(demo.signals.part_no) != set()
    assert figures(reader.tile("Demand, next"))[:2] == [demand.expected.sum(), demand.last_year.sum()]
    up, down = (changes.change_percent >= 10).sum(), (changes.change_percent <= -10).sum()
    assert figures(reader.tile("Changed since 30 Jun 2025")) == [up + down, len(changes), up, down, 10]
    own = (demo.norms.query("is_recommended").basis == "own").sum()
    assert figures(reader.tile("own failures")) == [own, len(changes)]
    wape = 100 * demo.backtest_summary.set_index("method").wape
    assert figures(reader.tile("Past forecasts"))[:2] == [wape["fleet"], wape.drop("fleet").min()]
    biggest = changes.loc[changes.change.abs().nlargest(6).index]
    shown = [[number_of(row), *figures(f"{row['Before']} {row['Now']}")] for row in reader.rows("Biggest changes")]
    assert shown == biggest[["part_no", "norm_before", "norm_now"]].to_numpy().tolist()
    values = {row["Place"]: figures(row["Order now"])[0] for row in reader.rows("Orders by place")}
    assert values == orders.groupby("dealer").order_value.sum().to_dict()
    past, future = reader.traces("Demand by month")
    assert past["y"] == demo.monthly_history.groupby("month").used.sum().tolist()
    assert future["y"] == pytest.approx(demo.monthly_demand.groupby("month").expected.sum().tolist())
    poor = {number_of(row) for row in reader.all_rows("Parts that need attention") if "Poor fit" in row["Why"]}
    assert poor == set(demo.warnings.query("kind in ('poor_fit', 'not_converged')").part_no)


def test_each_order_line_adds_up_and_is_the_one_in_the_file_to_send(demo, read):
    reader = read(demo.report)
    for place, path in {"Demo Warehouse": "Demo_Warehouse", "Demo South": "Demo_South"}.items():
        lines = reader.open("orders", dealer=place).all_rows("Order lines")
        sent = pd.read_csv(demo.inbox.parent / f"results/orders/{path}-order.csv").set_index("part_no")
        assert {number_of(row): figures(row["Order now"])[0] for row in lines} == sent.order_qty.to_dict() != {}
        for row in lines:
            level, owed, promised, shelf, coming = (
                int(row.get(title, 0)) for title in ("Stock level", "Owed", "Dealers order", "On the shelf", "On order")
            )
            assert 0 < level + owed + promised - shelf - coming <= sent.order_qty[number_of(row)], row


def test_every_norm_and_the_methods_behind_one(demo, read):
    reader, norms = read(demo.report).open("norms"), demo.norms
    shown = {
        (row["Machine model"], number_of(row)): figures(row["Recommended norm"]) for row in reader.all_rows("Norms")
    }
    wanted = norms.query("is_recommended").set_index(["model", "part_no"])[["per_100_machines_year", "low", "high"]]
    assert shown == dict(zip(wanted.index, wanted.to_numpy().tolist(), strict=True))
    reader.open("norms", q="EN-1020 tractor").page.get_by_role("button", name="All methods").click()
    methods = {row["Method"].split("\n")[0]: figures(row["Norm"])[0] for row in reader.rows("Norms by method")}
    own = norms.query("part_no == 'EN-1020' and model == 'Tractor-T150'").set_index("method").per_100_machines_year
    assert methods == {
        "Fleet forecast Recommended": own["fleet"],
        "Over a service life": own["renewal"],
        "Service life, short formula": own["approximation"],
        "Gamma-percent life": own["gamma"],
        "Mean life": own["mean_life"],
        "Past average": own["average"],
    }


def test_a_part(demo, read):
    reader = read(demo.report).open("part", no="EN-1020", model="Tractor-T150", dealer="Demo South")
    part, pair = "part_no == 'EN-1020'", "part_no == 'EN-1020' and model == 'Tractor-T150'"
    demand, months = demo.network_demand.query(part).iloc[0], demo.monthly_demand.query(part)
    assert figures(reader.tile("Demand, next"))[:4] == [demand.expected, demand.low, demand.high, demand.last_year]
    wanted = [demo.monthly_history.query(part).used, months.low, months.high, months.expected]
    assert [trace["y"] for trace in reader.traces("Demand by month")] == [column.tolist() for column in wanted]
    assert reader.traces("Norm by machine age")[0]["y"] == demo.norms_by_age.query(pair).per_100_machines_year.tolist()
    *curves, minima = reader.traces("Cost of each number of spares")
    queue = demo.queue.query(f"{part} and dealer == 'Demo South'")
    assert [np.transpose([c["x"], c["y"]]).tolist() for c in curves] == list(map(json.loads, queue.cost_curve))
    assert minima["x"] == queue.spares.tolist()
    kinds = [figures(row["Mean life"])[0] for row in reader.rows("New and repaired replacements")]
    assert kinds == demo.replacement_laws.query(pair).mean_life.tolist() != []
    p = demo.parameters.query(pair).iloc[0]
    for label, column in {
        "Mean life, original": "mean_life_first",
        "Repair quality": "q",
        "originals, b1": "b1",
    }.items():
        shown = reader.page.locator(".facts > div", has_text=label).locator("strong").inner_text()
        assert figures(shown) == [p[column], p[f"{column}_low"], p[f"{column}_high"]]


def test_the_distribution_drawn_is_the_one_that_the_models_use(demo, read):
    p = demo.parameters.query("law == 'weibull' and law_later == 'mixture'").nlargest(1, "failures").iloc[0]
    reader = read(demo.report).open("part", no=p.part_no, model=p.model)
    points = demo.survival.query("part_no == @p.part_no and model == @p.model")
    traces = reader.traces("Fitted survival")
    for stage, (_, _, records, fit) in {"first": traces[:4], "later": traces[4:]}.items():
        own = points[points.stage == stage]
        assert (records["x"], records["y"]) == (own.age.tolist(), own.survival.tolist())
        assert np.interp(own.age, fit["x"], fit["y"]) == pytest.approx(own.survival_by_law.tolist(), abs=0.003)
    first = stats.weibull_min(p.b1, scale=p.mean_life_first / special.gamma(1 + 1 / p.b1))
    assert len(traces[3]["x"]) > 100
    assert traces[3]["y"] == pytest.approx(first.sf(traces[3]["x"]), abs=1e-6)
    dots = reader.traces("Weibull probability plot")[1]
    survival = points[points.stage == "first"].set_index("age").survival[dots["x"]]
    assert dots["y"] == pytest.approx(np.log(-np.log(survival)).tolist())


def test_normal_distributions_are_not_drawn_as_weibull_ones(read, tmp_path):
    lives, ages = {"first": stats.norm(1000, 200), "later": stats.norm(800, 100)}, [0.0, 700.0, 900.0, 1300.0]
    points = [("M", "P", stage, age, life.sf(age), life.sf(age)) for stage, life in lives.items() for age in ages]
    frames = {
        "norms": samples.norms(("M", "P", "fleet", 5.0, True, "Belt")),
        "parameters": samples.table(
            "model part_no law law_later mean_life_first mean_life_later v b1 b2",
            ("M", "P", "normal", "normal", 1000.0, 800.0, 0.2, 5.8, 9.6),
        ),
        "survival": samples.table("model part_no stage age survival survival_by_law", *points),
    }
    engine = open_database(f"sqlite:///{tmp_path}/a.db")
    samples.publish(engine, frames)
    write_report(engine, tmp_path)
    first, later = read(tmp_path).open("part", no="P").traces("Fitted survival")[3::4]
    assert len(first["x"]) > 100
    assert first["y"] == pytest.approx(lives["first"].sf(first["x"]), abs=1e-6)
    assert later["y"] == pytest.approx(lives["later"].sf(later["x"]), abs=1e-6)


def test_a_dealer(demo, read):
    reader, own = read(demo.report).open("dealer", name="Demo East"), "dealer == 'Demo East'"
    columns = {"Hold now": "stock_level", "At the peak": "peak_stock_level", "Value": "stock_value"}
    shown = {number_of(row): [figures(row[name])[0] for name in columns] for row in reader.all_rows("Stock list")}
    wanted = demo.stock.query(own).set_index("part_no")[list(columns.values())]
    assert shown == dict(zip(wanted.index, wanted.to_numpy().tolist(), strict=True))
    assert figures(reader.tile("Life of replacements"))[0] == 100 * demo.dealers.query(own).relative_life.item()
    assert "Clearly shorter" in reader.tile("Life of replacements")
    assert len(reader.all_rows("Repair quality")) == len(demo.repair_quality.query(own))
    flag = demo.meter_flags.query("flag == 'replaced'").iloc[0]
    first = reader.open("dealer", name=flag.dealer).rows("Flagged meter values")[0]
    assert (first["Machine"], first["Found"], figures(first["Used"])) == (
        flag.machine_id,
        "Meter replaced",
        [flag.used],
    )


def test_a_model_and_its_default_targets(demo, read):
    reader = read(demo.report).open("model", name="Combine-C8")
    system, parts = demo.systems.set_index("model").loc["Combine-C8"], demo.allocation.query("model == 'Combine-C8'")
    assert figures(reader.tile("Availability")) == [100 * system.availability, 97]
    assert "default" not in reader.text.lower()
    shares, running = reader.traces("Pareto")
    assert shares["y"][:15] == parts.failure_share.nlargest(15).tolist()
    assert running["y"][-1] == pytest.approx(1)
    missed = {
        number_of(row) for row in reader.all_rows("Parts against their targets") if row["Time target"] == "Missed"
    }
    assert missed == set(parts.query("meets_repair == False").part_no) != set()
    assert "The default target is 98.0%" in reader.open("model", name="Sprayer-S30").tile("Availability")


def test_the_stock_curve_and_the_backtest(demo, read):
    reader, curve = read(demo.report).open("stock"), demo.stock_curve
    drawn, held = reader.traces("Fill rate against")
    network = demo.stock_summary.query("scope == 'network'")
    assert (held["x"], held["y"]) == (network.stock_value.tolist(), network.fill_rate.tolist())
    assert (drawn["x"], drawn["y"]) == (curve.stock_value.tolist(), curve.fill_rate.tolist())
    misses = [figures(row["Missed by"])[0] for row in reader.open("backtest").rows("Methods")]
    assert misses == sorted(100 * demo.backtest_summary.wape)
    replays = demo.backtest_stock.set_index("method").loc[["fleet", "last_year"]]
    shown = [figures(f"{row['Fill rate']} {row['Stock']}") for row in reader.rows("Stock replay")]
    assert shown[:2] == np.transpose([100 * replays.fill_rate, replays.stock_value]).tolist()
    held = [figures(row["Within the range"])[0] for row in reader.rows("Coverage by size")]
    assert held == (100 * demo.backtest_coverage.coverage).tolist() != []
    assert figures(reader.tile("Interval score")) == demo.backtest_summary.interval_score.dropna().tolist()


def test_the_overview_gives_the_backtests_sentence_and_chart(demo, read):
    reader, savings = read(demo.report).open("overview"), demo.backtest_savings.sort_values("rule_shelf_value")
    best = savings[savings.is_best.astype(bool)].iloc[0]
    assert best.verdict in reader.text
    *_, ours, theirs = reader.traces("Stock on the shelf")
    assert (ours["x"], ours["y"], theirs["y"]) == ([best.fill_rate], [best.shelf_value], [best.rule_shelf_value])
    shown = [figures(row["Its shelf"])[0] for row in reader.open("backtest").rows("Rule by rule")]
    assert shown == savings.rule_shelf_value.tolist()
