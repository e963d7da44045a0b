"""A new life distribution is one class: once listed, it is fitted, chosen, and used for the norms."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from estimators.distributions import CANDIDATES
from estimators.lifetime.mle import fit_distributions
from estimators.validation import life_data
from pipeline.job.publish import compute
from pipeline.records import ingest, take_snapshot
from pipeline.settings import Settings
from tests.estimators.distributions.log_normal import LogNormal
from tests.estimators.samples import observed
from tests.pipeline.publishing import Published

TRUE = stats.lognorm(0.6, scale=500)


@pytest.fixture(autouse=True)
def listed(monkeypatch):
    monkeypatch.setitem(CANDIDATES, LogNormal.name, LogNormal)


def test_its_fit_to_complete_lives_has_the_closed_form():
    lives = TRUE.rvs(400, random_state=0)
    median, sigma = np.exp(np.log(lives).mean()), np.log(lives).std()
    fits = fit_distributions(life_data(lives, np.ones(400)))
    assert fits.best == "lognormal"
    assert fits.chosen.parameters == pytest.approx((median, sigma), rel=1e-4)
    assert fits.chosen.aic == pytest.approx(4 - 2 * stats.lognorm.logpdf(lives, sigma, scale=median).sum())
    reach = np.exp(stats.norm.ppf(0.95) * sigma / 20)
    assert fits.chosen.limits["scale"] == pytest.approx((median / reach, median * reach), rel=1e-4)


@pytest.mark.parametrize(
    ("name", "source"), [("lognormal", TRUE), ("weibull", stats.weibull_min(1.5)), ("normal", stats.norm(900, 100))]
)
def test_the_distribution_that_the_lives_came_from_is_chosen(name, source):
    rng, mean = np.random.default_rng(1), source.mean()
    data = observed(rng, source.rvs(1500, random_state=rng), censor_by=5 * mean, enter_by=mean / 2)
    assert fit_distributions(data).best == name


def test_the_fit_command_shows_it(command, tmp_path):
    pd.DataFrame({"life": TRUE.rvs(400, random_state=0), "failed": 1}).to_csv(tmp_path / "lives.csv", index=False)
    shown = json.loads(command("fit", str(tmp_path / "lives.csv"), "--json"))
    assert shown["best"] == "lognormal"
    low, high = shown["lognormal"]["mean_limits"]
    assert low < TRUE.mean() < high


def test_the_norms_rest_on_it(tmp_path):
    """The lives are simulated, in days. Every machine is 2,000 days old."""
    born, machines = pd.Timestamp("2019-01-01"), 400
    ages = np.ceil(TRUE.rvs((machines, 30), random_state=2)).cumsum(axis=1)
    seen = ages <= 2000
    repairs = {"machine_id": seen.nonzero()[0], "part_no": "P", "failed_on": born + pd.to_timedelta(ages[seen], "D")}
    sent = Published(tmp_path).send(
        machines={"machine_id": range(machines), "model": "T", "commissioned_on": born}, repairs=repairs
    )
    ingest(sent.engine, sent.inbox, Settings())
    results = compute(take_snapshot(sent.engine), Settings())

    assert not results.breakdowns
    tables = results.reliability.tables
    assert set(tables.fits.law) == {"weibull", "normal", "lognormal"}
    found = tables.parameters.iloc[0]
    assert (found.law, found.law_later) == ("lognormal", "lognormal")
    assert (found.mean_life_first, found.v) == pytest.approx((TRUE.mean(), TRUE.std() / TRUE.mean()), rel=0.1)
    assert tables.gamma.chosen_gamma_life.item() == pytest.approx(TRUE.isf(0.9), rel=0.1)
    in_ten_years = (ages <= 3652.5).sum() / machines
    norms = tables.norms.set_index("method").per_100_machines_year
    assert norms["renewal"] == pytest.approx(100 * in_ten_years / 10, rel=0.04)
