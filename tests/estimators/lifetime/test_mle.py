import json
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
from lifelines import WeibullFitter
from pydantic import TypeAdapter
from scipy import special, stats

from estimators.distributions import Normal, Weibull, survival
from estimators.lifetime.mle import DistributionFits, fit_distributions, refine
from estimators.validation import life_data
from tests.estimators.samples import observed

PUBLISHED = {
    "generator-fans": (1.05845, 26296.8, 11935.9, 6253.78),
    "bearing-cages": (2.03532, 11792.2, 3606.31, 1029.29),
    "shock-absorbers": (3.16047, 27718.7, 24570.9, 8356.32),
    "circuit-breakers": (3.72675, 81.1473, 72.7585, 22.3295),
}


@pytest.fixture
def table(shared):
    return lambda name: life_data(**pd.read_csv(shared / "data" / "lives" / f"{name}.csv"))


@pytest.fixture
def sample():
    rng = np.random.default_rng(3)
    return observed(rng, 900 * rng.weibull(2.5, 150), censor_by=2000, enter_by=400, weighted=True)


def parameters(fits):
    return np.array(
        [
            fits.weibull.distribution.shape,
            fits.weibull.distribution.scale,
            fits.by_name["normal"].distribution.mean,
            fits.by_name["normal"].distribution.sd,
        ]
    )


@pytest.mark.parametrize("enter_by", [0.0, 60.0])
def test_the_solvers_alone_give_lifelines_limits_and_aic(enter_by):
    rng = np.random.default_rng(0)
    data = observed(rng, 100 * rng.weibull(3, 30), censor_by=200, enter_by=enter_by, weighted=True)
    ours, theirs = fit_distributions(data, by_lifelines=False), fit_distributions(data)
    for a, b in ((ours.weibull, theirs.weibull), (ours.by_name["normal"], theirs.by_name["normal"])):
        assert [a.aic, *a.limits["mean"], *a.limits["sd"]] == pytest.approx(
            [b.aic, *b.limits["mean"], *b.limits["sd"]], rel=1e-4
        )


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_life_tables(table, name):
    fits = fit_distributions(table(name))
    assert parameters(fits) == pytest.approx(PUBLISHED[name], rel=1e-5)
    assert fits.extrapolated == (name == "bearing-cages") == ("extrapolation" in fits.note)


def test_abernethys_bearing_cages_expect_five_more_failures(table):
    data = table("bearing-cages")
    distribution = fit_distributions(data).weibull.distribution
    risk = 1 - survival(distribution, data.life + 300) / survival(distribution, data.life)
    assert (data.count * risk)[~data.failed].sum() == pytest.approx(5.058, abs=1e-3)


def test_weibull_figures_match_a_plain_lifelines_fit(sample):
    theirs = WeibullFitter().fit(sample.life, sample.failed, entry=sample.entry, weights=sample.count)
    fit = fit_distributions(sample, level=0.95).weibull
    assert fit.aic == pytest.approx(theirs.AIC_, abs=1e-4)
    point, covariance = np.array([theirs.lambda_, theirs.rho_]), theirs.variance_matrix_.to_numpy()
    for limits, figure in [
        (fit.limits["scale"], lambda scale, shape: scale),
        (fit.limits["shape"], lambda scale, shape: shape),
        (fit.limits["mean"], lambda scale, shape: stats.weibull_min.mean(shape, scale=scale)),
        (fit.limits["sd"], lambda scale, shape: stats.weibull_min.std(shape, scale=scale)),
    ]:
        slope = np.array([figure(*point + step) - figure(*point - step) for step in 1e-4 * np.eye(2)]) / 2e-4
        spread = np.exp(1.959964 * np.sqrt(slope @ covariance @ slope) / figure(*point))
        assert limits == pytest.approx((figure(*point) / spread, figure(*point) * spread), rel=2e-4)


def test_normal_figures_match_the_closed_forms_for_complete_lives():
    lives = np.random.default_rng(4).normal(5000, 600, 400)
    fits = fit_distributions(life_data(lives, np.ones(400)))
    assert fits.best == "normal" and fits.chosen is fits.by_name["normal"]
    assert fits.by_name["normal"].mean_se == pytest.approx(lives.std() / 20, rel=1e-6)
    assert fits.by_name["normal"].limits["sd"][1] == pytest.approx(
        lives.std() * np.exp(special.ndtri(0.95) / np.sqrt(800))
    )
    assert fits.by_name["normal"].aic == pytest.approx(
        4 - 2 * stats.norm.logpdf(lives, lives.mean(), lives.std()).sum()
    )
    assert list(fits.by_name["normal"].limits) == ["mean", "sd"]


@pytest.mark.parametrize(("name", "start"), [("weibull", Weibull(1.2, 500.0)), ("normal", Normal(500.0, 600.0))])
def test_the_estimate_is_lifelines_own_even_from_a_wrong_start(sample, name, start):
    right, found = fit_distributions(sample).by_name[name].distribution, refine(sample, start, 1.645).distribution
    assert (found.mean, found.sd) == pytest.approx((right.mean, right.sd), rel=1e-5)


@pytest.mark.parametrize("unit", [1e-6, 1e6, 1e-150, 1e150])
def test_fits_do_not_depend_on_the_unit(sample, unit):
    plain = fit_distributions(sample)
    scaled = fit_distributions(life_data(sample.life * unit, sample.failed, sample.count, sample.entry * unit))
    assert parameters(scaled) / [1, unit, unit, unit] == pytest.approx(parameters(plain), rel=1e-8)
    assert scaled.weibull.limits["shape"] == pytest.approx(plain.weibull.limits["shape"])
    assert scaled.best == plain.best


@pytest.mark.parametrize(
    ("life", "failed", "words"),
    [
        ([], [], "without a failure"),
        ([5, 6], [0, 0], "without a failure"),
        ([5, 6, 7], [1, 0, 0], "a single failure."),
        ([5, 6, 7], [0, 0, 1], "also the longest life"),
        ([5, 5, 5, 9], [1, 1, 1, 0], "all failures are at one age"),
        ([0, 0], [1, 1], "zero length"),
        ([1000, 1001, 1002], [1, 1, 1], "too close together"),
    ],
)
def test_thin_data_give_no_distribution_and_say_why(life, failed, words):
    fits = fit_distributions(life_data(life, failed))
    assert (fits.weibull, fits.by_name["normal"], fits.best, fits.chosen) == (None, None, None, None)
    assert words in fits.note
    assert (fits.failures, fits.censored) == (sum(failed), len(life) - sum(failed))


def test_a_life_of_zero_length_is_counted_but_not_fitted():
    without, fits = (
        fit_distributions(life_data([3, 5, 9], [1, 1, 1])),
        fit_distributions(life_data([0, 3, 5, 9], [1, 1, 1, 1])),
    )
    assert (fits.weibull, fits.failures) == (without.weibull, 4)
    assert "zero length" in fits.note


def test_a_normal_distribution_with_mass_below_zero_is_published_but_not_chosen():
    lives = stats.norm.ppf((np.arange(200) + 0.5) / 200, 1, 0.355)
    fits = fit_distributions(life_data(lives, np.ones(200)))
    assert fits.by_name["normal"].aic < fits.weibull.aic
    assert fits.best == "weibull"
    assert "below zero" in fits.note


@pytest.mark.slow
def test_limits_cover_the_true_distribution_nine_times_in_ten():
    rng = np.random.default_rng(5)
    fits = [fit_distributions(observed(rng, rng.weibull(2, 80), censor_by=2)).weibull for _ in range(200)]
    for name, true in [("shape", 2), ("scale", 1), ("mean", 0.886227), ("sd", 0.463251)]:
        low, high = np.array([fit.limits[name] for fit in fits]).T
        assert 0.84 <= np.mean((low < true) & (true < high)) <= 0.96


def test_any_valid_sample_gives_sane_figures_that_survive_json():
    rng = np.random.default_rng(6)
    for _ in range(200):
        size = rng.choice([1, 2, 3, 5, 30])
        life = np.round(rng.weibull(rng.choice([0.15, 1, 4, 60]), size), rng.choice([1, 12])) * 10.0 ** rng.integers(
            -9, 9
        )
        failed = rng.random(size) < 0.7
        count = np.where(failed, 1, 10.0 ** rng.integers(0, 7, size))
        fits = fit_distributions(life_data(life, failed, count, life * rng.random(size) * rng.integers(2)))
        assert TypeAdapter(DistributionFits).validate_json(json.dumps(asdict(fits), allow_nan=False)) == fits
        assert fits.note or (fits.weibull and fits.by_name["normal"])
        for fit in filter(None, (fits.weibull, fits.by_name["normal"])):
            assert 0 < fit.limits["mean"][0] < fit.distribution.mean < fit.limits["mean"][1]
            assert 0 < fit.limits["sd"][0] < fit.distribution.sd < fit.limits["sd"][1]
        assert not fits.weibull or 0.1 <= fits.weibull.distribution.shape <= 50
