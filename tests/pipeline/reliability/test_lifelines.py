"""Where failures are ample and lives complete, an engineer can reproduce the norms with lifelines alone."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from lifelines import WeibullFitter
from scipy import special

from estimators.distributions import Weibull
from estimators.lifetime import mle
from tests.estimators.renewals import simulate
from tests.pipeline.publishing import Published

AS_OF, MACHINES, YEAR = pd.Timestamp("2024-12-31"), 150, 365.25
LATE = 0  # the machine whose first 1,000 days may be off the record


@pytest.fixture(scope="module")
def log():
    """Return each machine's age in days, and the machine and age of each failure. The lives are simulated."""
    rng = np.random.default_rng(4)
    ages = np.append(2900, rng.integers(300, 2900, MACHINES - 1))
    machine, _, age, _, _ = simulate(rng, ages, 1, (1.7, 900), (1.4, 600))
    return ages, pd.DataFrame({"machine": machine, "age": np.ceil(age)}).drop_duplicates().sort_values("age")


def publish(folder, log, opens=0):
    ages, failures = log
    born = AS_OF - pd.to_timedelta(ages, "D")
    machines = pd.DataFrame({"machine_id": range(MACHINES), "model": "T", "commissioned_on": born})
    if opens:
        machines.loc[LATE, "observed_from"] = born[LATE] + pd.Timedelta(days=opens)
    failures = failures[(failures.machine != LATE) | (failures.age > opens)]
    dates = born[failures.machine] + pd.to_timedelta(failures.age.to_numpy(), "D")
    repairs = {"machine_id": failures.machine.to_numpy(), "part_no": "P", "failed_on": dates}
    return Published(folder).send(machines=machines, repairs=repairs).run(AS_OF)


def by_lifelines(log, opens=0):
    """Return lifelines' fits of first and of later lives. The part of unknown age, if there is one, is left out."""
    ages, failures = log
    lives = []
    for machine, end in enumerate(ages):
        marks = [0, *failures.age[failures.machine == machine], end]
        for i in range(len(marks) - 1):
            if marks[i + 1] > marks[i] and not (opens and machine == LATE and marks[i] <= opens):
                lives.append((i == 0, marks[i + 1] - marks[i], i < len(marks) - 2))
    lives = pd.DataFrame(lives, columns=["first", "life", "failed"])
    stages = lives[lives["first"]], lives[~lives["first"]]
    return [WeibullFitter(alpha=0.1).fit(stage.life, stage.failed) for stage in stages]


def mean_of(fit):
    return fit.lambda_ * special.gamma(1 + 1 / fit.rho_)


@pytest.mark.slow
@pytest.mark.parametrize("opens", [0, 1000])
def test_lifelines_alone_reproduces_the_parameters_and_norms(tmp_path, log, opens):
    published, (first, later) = publish(tmp_path, log, opens), by_lifelines(log, opens)
    b1, b2, t_g, q = first.rho_, later.rho_, mean_of(first), mean_of(later) / mean_of(first)
    v = np.sqrt(special.gamma(1 + 2 / b1) / special.gamma(1 + 1 / b1) ** 2 - 1)
    found = published.parameters.iloc[0]
    assert (found.basis, found.law, found.law_later) == ("own", "weibull", "weibull")
    assert [found.b1, found.b2, found.q, found.v] == pytest.approx([b1, b2, q, v], rel=1e-4)

    gradient = np.array([t_g / first.lambda_, -t_g * special.digamma(1 + 1 / b1) / b1**2])
    mean_se = np.sqrt(gradient @ first.variance_matrix_.to_numpy() @ gradient)
    closed_form = (10 * YEAR / t_g - 1) / q + 0.5 + 0.1 / b2 + 0.4 / b2**2
    assert published.norm("mean_life") == pytest.approx(100 * YEAR / t_g, rel=1e-4)
    assert published.norm("gamma") == pytest.approx(100 * YEAR / (t_g - special.ndtri(0.9) * mean_se), rel=1e-4)
    assert published.norm("approximation") == pytest.approx(100 * closed_form / 10, rel=1e-4)
    renewals = simulate(np.random.default_rng(0), np.full(200_000, 10 * YEAR), 1, (b1, t_g), (b2, q * t_g))[0]
    assert published.norm("renewal") == pytest.approx(100 * len(renewals) / 200_000 / 10, rel=0.003)

    fits = published.fits.query("law == 'weibull'").set_index("stage")
    for stage, fit in (("first", first), ("later", later)):
        reach = np.exp(special.ndtri(0.95) * fit.summary["se(coef)"]["rho_"] / fit.rho_)
        limits = fits.loc[stage, ["shape_low", "shape_high"]].tolist()
        assert limits == pytest.approx([fit.rho_ / reach, fit.rho_ * reach], rel=1e-3)


@pytest.mark.slow
def test_a_corrupted_lifelines_result_moves_the_norms_and_the_forecast(tmp_path, log, monkeypatch):
    def corrupt(data, start, z):
        fit = refine(data, start, z)
        if isinstance(start, Weibull):
            return replace(fit, parameters=Weibull.with_mean(3 * start.shape, start.mean / 2).parameters)
        return fit

    sound, refine = publish(tmp_path / "sound", log), mle.refine
    monkeypatch.setattr(mle, "refine", corrupt)
    corrupted = publish(tmp_path / "corrupted", log)
    for method in ("renewal", "approximation", "mean_life", "gamma"):
        assert corrupted.norm(method) > 1.7 * sound.norm(method), method
    assert corrupted.norm("average") == sound.norm("average")
    assert corrupted.norm("fleet") != pytest.approx(sound.norm("fleet"), rel=0.01), (
        "the records pull it most of the way back"
    )
