"""The whole pipeline on simulated fleets whose distributions and future are known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import special

from pipeline.simulation import PartSpec, Scenario, simulate
from tests.estimators.renewals import simulate as simulate_positions
from tests.pipeline.publishing import Published

PARTS = (
    PartSpec("wears", 2500, 3.0, 2.0, q=0.6, positions=2),
    PartSpec("random", 3000, 1.0, 1.0, q=0.9, positions=2),
    PartSpec("better", 1500, 2.0, 3.0, q=1.4, positions=2),
    PartSpec("serviced", 2000, 2.5, 2.5, q=0.8, positions=2, preventive_at=1800),
    PartSpec("mixed", 2000, 2.5, 2.5, q=1.0, positions=2, repaired_share=0.4, repaired_q=0.5),
    PartSpec("sixteen", 4000, 3.0, 2.5, q=0.7, positions=16, hide_positions=True),
)
FLEET = Scenario(seed=1, parts=PARTS, missing_meter_share=0.2, late_days=(200,))


@pytest.fixture(scope="module")
def network():
    return simulate(FLEET)


@pytest.fixture(scope="module")
def published(network, tmp_path_factory):
    return Published(tmp_path_factory.mktemp("fleet")).send(network).run(FLEET.as_of, costs={"carrying_rate": 0.25})


@pytest.mark.slow
def test_b1_b2_and_q_are_recovered(tmp_path):
    """With 1,000 machines each tolerance is three standard errors or more."""
    network = simulate(replace(FLEET, machines=1000, retired_share=0.1))
    published = Published(tmp_path).send(network).run(FLEET.as_of)
    found, true = (
        table.set_index("part_no").drop("mixed").sort_index() for table in (published.parameters, network.laws)
    )
    for name, tolerance in {"b1": 0.12, "b2": 0.15, "q": 0.1, "mean_life_first": 0.08}.items():
        assert found[name].to_numpy() == pytest.approx(true[name].to_numpy(), rel=tolerance), name
    assert (found.basis == "own").all()
    assert (found.imputed_meters / (found.failures + found.preventive_changes)).between(0.15, 0.25).all()
    assert (published.meter_flags.query("flag == 'imputed'").groupby("part_no").size() == 100).all()


@pytest.mark.slow
def test_new_and_repaired_parts_have_their_own_q_and_norms_use_the_mix(published):
    distributions = published.replacement_laws.set_index("fitted")
    assert distributions.q.to_dict() == pytest.approx({"new": 1.0, "repaired": 0.5}, rel=0.08)
    assert distributions.share["repaired"] == pytest.approx(0.4, abs=0.03)
    assert published.parameters.set_index("part_no").q["mixed"] == pytest.approx(distributions.q @ distributions.share)


@pytest.mark.slow
def test_norms_follow_their_formulas(published):
    part = published.parameters.set_index("part_no").loc["wears"]
    use, t0 = 100 * 2 * part.annual_use, 10 * part.annual_use / part.mean_life_first
    assert published.norm("average", "wears") == pytest.approx(100 * part.failures / part.machine_years)
    assert published.norm("mean_life", "wears") == pytest.approx(use / part.mean_life_first)
    closed_form = (t0 - 1) / part.q + 0.5 + 0.1 / part.b2 + 0.4 / part.b2**2
    assert published.norm("approximation", "wears") == pytest.approx(100 * 2 * closed_form / 10)
    gamma = published.gamma.set_index("part_no").loc["wears"]
    assert gamma.k == pytest.approx(1 - special.ndtri(0.9) * part.v / gamma.sample_size**0.5)
    assert 0.7 * part.failures / 3 < gamma.sample_size < 800
    assert published.norm("gamma", "wears") == pytest.approx(use / (gamma.k * part.mean_life_first))

    distributions = (part.b1, part.mean_life_first), (part.b2, part.mean_life_later)
    ages = simulate_positions(np.random.default_rng(0), np.full(50_000, 10 * part.annual_use), 2, *distributions)[2]
    by_age = 100 * np.bincount((ages // part.annual_use).astype(int)) / 50_000
    found = published.norms_by_age.query("part_no == 'wears'").per_100_machines_year
    assert found.to_numpy() == pytest.approx(by_age, rel=0.02, abs=0.4)
    assert published.norm("renewal", "wears") == pytest.approx(by_age.mean(), rel=0.005)


def test_next_years_demand_is_that_of_the_true_distributions(network, published):
    found = published.network_demand.set_index("part_no").sort_index()
    true = network.true_forecast().sort_index()
    assert true.between(found.low, found.high).all()
    assert (found.expected - true).abs().sum() / true.sum() < 0.03
    for view in (published.demand, published.monthly_demand):
        assert view.groupby("part_no").expected.sum().to_numpy() == pytest.approx(found.expected.to_numpy())
    by_month = published.monthly_demand.groupby("month").expected.sum()
    actual = network.future.groupby(network.future.failed_on.dt.month).size()
    assert by_month.index[0] == pd.Timestamp("2026-01-01")
    assert by_month.to_numpy() == pytest.approx(actual.to_numpy(), rel=0.2)


def test_a_late_dealer_is_censored_at_their_own_date_and_still_forecast(network, published):
    late = published.dealers.query("is_late")
    assert late.dealer.tolist() == ["Dealer 01"]
    assert 200 <= late.days_late.item() < 215
    expected = published.demand.query("dealer == 'Dealer 01'").expected.sum()
    assert expected == pytest.approx((network.future.dealer == "Dealer 01").sum(), rel=0.08)


def test_the_queue_load_is_on_the_calendar_clock(published):
    queue = published.queue.merge(published.demand, on=["dealer", "part_no"])
    assert len(queue) == 5 * len(PARTS) * 3
    assert queue.load.to_numpy() == pytest.approx(queue.expected.to_numpy() * 30 / 365.25)
    assert queue.holding_cost.to_numpy() == pytest.approx(100 * 0.25 / 8766)
    curve = published.queue_curve
    least = curve.groupby(["dealer", "part_no", "queue_model"]).cost_per_hour.transform("min")
    cheapest = curve[curve.cost_per_hour == least]  # Two neighbours can tie in the eight digits that are published.
    assert len(cheapest.merge(queue, on=["dealer", "part_no", "queue_model", "spares"])) == len(queue)


@pytest.mark.slow
def test_a_simulated_shelf_achieves_the_service_level(tmp_path):
    """Each part issued is back on the shelf one lead time later. Nobody waits while the open orders fit the stock."""
    network = simulate(Scenario(seed=2, parts=40, dealers=8, mean_lives=(1000, 4000)))
    stock = Published(tmp_path).send(network).run().stock
    days = (network.future.failed_on - pd.Timestamp("2026-01-01")).dt.days
    demands = dict(iter(days.groupby([network.future.dealer, network.future.part_no], observed=True)))
    soon, peak, one_less, first_quarter = [], [], [], []
    for row in stock.itertuples():
        daily = np.bincount(demands.get((row.dealer, row.part_no), []), minlength=365)
        on_order = np.convolve(daily, np.ones(int(row.lead_time_days)), "valid")  # by the day the lead time begins
        soon.append(on_order[59] <= row.stock_level)  # 1 March, the busiest start of the coming three months
        first_quarter.append((on_order[:60] <= row.stock_level).mean())
        busiest = on_order[(row.peak_month - pd.Timestamp("2026-01-01")).days]
        peak.append(busiest <= row.peak_stock_level)
        one_less.append(busiest < row.peak_stock_level)
    assert np.mean(soon) == pytest.approx(stock.achieved_service_level.mean(), abs=0.025)
    assert min(np.mean(first_quarter), np.mean(peak)) >= 0.95 > np.mean(one_less)
    assert (stock.achieved_service_level >= 0.95).all()


def test_the_dealer_whose_repairs_do_not_last_stands_out(tmp_path):
    scenario = replace(FLEET, parts=PARTS[:3], late_days=(), dealer_quality=(0.6,))
    published = Published(tmp_path).send(simulate(scenario)).run()
    quality = published.repair_quality.query("part_no == 'wears'").set_index("dealer")
    assert quality.q.to_numpy() == pytest.approx([0.36, 0.6, 0.6, 0.6, 0.6], rel=0.12)
    assert quality.q_high["Dealer 01"] < quality.q_low.drop("Dealer 01").min()
    life = published.dealers.set_index("dealer").relative_life
    assert life["Dealer 01"] / life.drop("Dealer 01").mean() == pytest.approx(0.6, rel=0.12)


def test_a_poor_fit_is_warned_of_and_a_normal_distribution_is_chosen_where_it_fits(tmp_path):
    rng = np.random.default_rng(0)
    lives = {"two-modes": rng.normal(rng.choice([200, 1200], 600), 40), "normal": rng.normal(900, 130, 600)}
    repairs = [
        {"machine_id": i, "part_no": part, "failed_on": pd.Timestamp("2016-01-01") + pd.Timedelta(days=round(life))}
        for part, values in lives.items()
        for i, life in enumerate(values)
    ]
    machines = {"machine_id": range(600), "model": "T", "commissioned_on": "2016-01-01"}
    published = Published(tmp_path).send(machines=machines, repairs=repairs).run()
    found = published.parameters.set_index("part_no")
    assert published.warnings.query("kind == 'poor_fit' and is_serious").part_no.tolist() == ["two-modes"]
    assert "poor fit" in found.note["two-modes"]
    assert "poor fit" not in found.note["normal"]
    assert (found.law["normal"], found.meter_unit["normal"]) == ("normal", "days")
    assert (found.mean_life_first["normal"], found.v["normal"]) == pytest.approx((900, 130 / 900), rel=0.05)
