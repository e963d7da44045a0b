"""The forecast of sales against the rates that they were simulated with."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from pipeline.demand.total import summed
from pipeline.demand.unforeseen import unforeseen_shares
from tests.pipeline.demand.counters import AS_OF, as_month_totals, forecast_of, requests_at, yearly_of
from tests.pipeline.planning.demands import forecast as written_forecast

RATES = np.random.default_rng(1).gamma(0.8, 10, 300)


def true_rates(demand, rates=RATES):
    return rates[[int(name[1:]) for name in demand.parts["part_no"]]]


def test_steady_sales_are_forecast_nearly_as_well_as_by_the_true_gamma_prior():
    requests = requests_at(RATES)
    demand = forecast_of(requests)
    truth, (expected, low, high) = true_rates(demand), demand.total()
    posterior = (requests.groupby("part_no").size().to_numpy() + 0.8) / (3 + 1 / 10)
    assert expected.sum() == pytest.approx(truth.sum(), rel=0.05)
    assert np.abs(expected - truth).sum() < 1.2 * np.abs(posterior - truth).sum()
    assert 0.88 < (stats.poisson.cdf(high, truth) - stats.poisson.cdf(low - 1, truth)).mean() < 0.98


@settings(max_examples=12, derandomize=True, deadline=None, database=None)
@given(st.sampled_from([10, 45, 100, 365, 800]), st.sampled_from([1, 5, 200]), st.booleans(), st.integers(0, 99))
def test_a_steady_fast_part_is_forecast_near_its_own_record_in_any_catalogue(days, others, totals, seed):
    rates = np.append(400, RATES[: others - 1])
    requests = requests_at(rates, days, seed=seed)
    if totals and days >= 365:
        requests = as_month_totals(requests[requests["sold_on"] >= "2024-01-01"])
    expected, low, high = (each[0] for each in forecast_of(requests).total())
    seen = 400 * min(days, 365) / 365
    assert expected == pytest.approx(400, rel=0.1 + 3 / np.sqrt(seen))
    assert low < expected < high < 3 * expected


def test_parts_that_were_sold_once_in_a_short_log_are_not_scaled_up_to_a_year():
    requests = requests_at(np.full(2000, 1.0), days=90)
    assert np.median(forecast_of(requests).total()[0]) < 2  # the plain rate is 4 a year


def test_a_new_fast_seller_is_not_lost_among_slow_parts_and_a_dead_one_fades():
    slow = requests_at(np.full(400, 1.0), days=2000)
    new = requests_at([120], days=270, names=["new"])
    dead = requests_at([120], days=2000, names=["dead"]).query("sold_on < '2023-01-01'")
    yearly = yearly_of(forecast_of(slow, new, dead))["North"]
    assert 50 < yearly["new"] < 160
    assert yearly["dead"] < 12


def test_steady_parts_stay_steady_among_hundreds_that_sold_once():
    once = requests_at(np.full(10_000, 0.01), names=[f"X{i}" for i in range(10_000)])
    expected = forecast_of(requests_at(np.full(10, 40)), once).total()[0]
    assert expected[:10] == pytest.approx(np.full(10, 40), abs=2 * np.sqrt(40))
    assert expected[10:].mean() < 0.05


def test_opposite_seasons_are_learned_and_a_trend_is_no_season():
    harvest = np.array([0.2] * 6 + [3.4] * 3 + [0.2] * 3)
    names = [f"W{i}" for i in range(20)]
    demand = forecast_of(
        requests_at(np.full(20, 60), season=harvest),
        requests_at(np.full(20, 60), season=np.roll(harvest, 6), names=names, seed=1),
    )
    share = demand.monthly / demand.monthly.sum(axis=1, keepdims=True)
    assert share[:20, 6:9].sum(axis=1).mean() == pytest.approx(0.85, abs=0.15)
    assert share[20:, :3].sum(axis=1).mean() == pytest.approx(0.85, abs=0.15)
    assert demand.monthly.sum() == pytest.approx(2400, rel=0.08)

    growing = requests_at(np.full(40, 200))
    age = (AS_OF - growing["sold_on"]).dt.days / 1096
    monthly = forecast_of(growing[np.random.default_rng(0).random(len(age)) > age / 2]).monthly.sum(axis=0)
    assert monthly.max() / monthly.min() < 1.25  # December's rate is 1.24 times January's in the mean year


def test_sizes_keep_their_mean_and_spread_and_a_set_stays_a_set():
    def sizes(rng, part):
        return np.where(part < 20, 4, np.ceil(rng.lognormal(5, 0.8, len(part))))

    demand = forecast_of(requests_at(np.full(40, 40), sizes=sizes))
    assert min(each[3] for each in demand.visit_sizes[:20]) > 0.85
    assert demand.monthly[20:].sum() == pytest.approx(20 * 40 * np.exp(5.32), rel=0.1)
    assert demand.batch_size[20:].mean() == pytest.approx(np.exp(5 + 1.5 * 0.64), rel=0.2)


def test_monthly_totals_of_a_fast_part_vary_as_the_totals_did():
    demand = forecast_of(as_month_totals(requests_at(np.full(30, 1200))))
    quarter = demand.window(0, 91)
    assert quarter.mean.mean() == pytest.approx(300, rel=0.05)
    assert 1 < quarter.variance.mean() / 300 < 3  # three Poisson requests for 100 each would give 100


def test_a_blank_month_is_no_zero():
    totals = as_month_totals(requests_at(np.full(30, 120)))
    blank = (totals["part_no"] == "P0000") & (totals["sold_on"] >= "2025-03-01")
    gaps = totals[blank].rename(columns={"sold_on": "month"})
    assert yearly_of(forecast_of(totals[~blank], gaps=gaps))["North"]["P0000"] == pytest.approx(120, rel=0.2)
    assert yearly_of(forecast_of(totals[~blank]))["North"]["P0000"] < 90


def test_a_dealer_with_a_short_or_a_late_log_gets_its_full_rate():
    rates = np.full(60, 30)
    demand = forecast_of(
        requests_at(rates),
        requests_at(2 * rates, days=120, dealer="New", seed=1),
        requests_at(rates, dealer="Late", seed=2).query("sold_on <= '2025-04-30'"),
        last_days={"Late": "2025-04-30"},
    )
    assert yearly_of(demand).mean().to_dict() == pytest.approx({"North": 30, "New": 60, "Late": 30}, rel=0.1)


def test_dealers_with_parts_of_their_own_do_not_get_each_others():
    first_half = np.arange(60) < 30
    yearly = yearly_of(forecast_of(requests_at(20 * first_half), requests_at(20 * ~first_half, dealer="South")))
    assert yearly["South"][first_half].sum() < 0.01 * yearly["South"].sum()


def test_lost_sales_are_demand_and_were_not_used():
    requests = requests_at([200])
    demand = forecast_of(requests.assign(lost=np.arange(len(requests)) % 2 == 0))
    assert (demand.total()[0][0], demand.last_year[0]) == pytest.approx((200, 100), rel=0.2)


def test_the_mean_and_the_variance_of_a_sum_are_the_sums_of_its_sources():
    workshop = written_forecast([[12, 3], [5, np.nan]], sizes=[{2: 1}, {1: 1}], common_cv2=0.1, own_cv2=0.2)
    counter = forecast_of(requests_at([30, 8], dealer="D0", sizes=3, names=["P0", "P9"]))
    total = summed([workshop, counter])

    def moments(demand):
        counts = demand.network_window(0, 365)
        return pd.DataFrame({"mean": counts.mean, "variance": counts.variance}, demand.parts["part_no"])

    pd.testing.assert_frame_equal(moments(total), moments(workshop).add(moments(counter), fill_value=0))
    assert total.figures["from_sales"].sum() == pytest.approx(counter.monthly.sum())
    assert yearly_of(total)["D1"].to_dict() == pytest.approx({"P0": 6, "P1": 0, "P9": 0})


def test_the_unforeseen_share_is_that_of_parts_asked_for_once_unless_a_catalogue_foresees_them():
    once = requests_at(np.full(60_000, 0.01), names=[f"X{i}" for i in range(60_000)])
    requests = pd.concat([requests_at(np.full(60, 40)), once]).rename(columns={"sold_on": "day"})
    lead_days = pd.Series(30.0, requests["part_no"].unique())
    assert unforeseen_shares(requests, lead_days, pd.Index([]))["North"] == pytest.approx(0.2, abs=0.03)
    assert unforeseen_shares(requests, lead_days, pd.Index(once["part_no"])) == {"North": 0}


def lumpy_catalogue():
    """Each part keeps to a size of its own, so the catalogue teaches a long memory."""
    usual = np.random.default_rng(2).normal(1.5, 1.5, 300)
    return requests_at(np.full(300, 1.0), 2500, sizes=lambda rng, part: np.ceil(rng.lognormal(usual[part], 0.7)))


def history_of(name, sizes_by_day):
    rows = {"sold_on": pd.to_datetime(list(sizes_by_day)), "quantity": list(sizes_by_day.values())}
    return pd.DataFrame(rows).assign(dealer="North", part_no=name, lost=False, month_total=False)


def test_large_requests_of_years_ago_do_not_set_the_size_but_those_of_last_season_do():
    small = {"2025-06-10": 3, "2025-08-10": 3, "2025-11-10": 5}
    once_large = history_of("once large", {"2019-05-10": 500, "2020-03-10": 100, "2020-04-10": 300} | small)
    each_spring = history_of("each spring", {f"{year}-03-10": 300 for year in range(2020, 2026)} | small)
    demand = forecast_of(lumpy_catalogue(), once_large, each_spring)
    size = pd.Series(demand.mean_size, demand.parts["part_no"])
    assert size["once large"] < 16 and size["each spring"] > 60


def test_the_number_of_requests_is_right_whatever_their_sizes():
    """Stock depends on the two apart, so too many requests must not make up for too small a size."""
    rare_and_huge = requests_at(
        np.full(1500, 1.0), 2500, sizes=lambda rng, part: np.ceil(rng.lognormal(0, 2, len(part)))
    )
    demand = forecast_of(rare_and_huge)
    assert (demand.total()[0] / demand.mean_size).mean() == pytest.approx(1, rel=0.06)
