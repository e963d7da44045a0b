import numpy as np
import pytest

from estimators.bayes.between_models import life_factors
from estimators.bayes.part_model import pooled_model
from estimators.bayes.priors import Prior
from estimators.recurrent.fit import fit_histories
from tests.estimators.renewals import observe, simulate


@pytest.mark.parametrize("seed", range(3))
def test_a_prior_far_from_an_incomplete_logs_fit_still_explains_its_failures(seed):
    """Old pipes, on record for 15 years. The catalogue believes in repairs that fail early, which the log cannot show.

    Whatever is estimated, simulating it must give about as many failures as the log holds.
    """
    rng = np.random.default_rng(seed)
    end = rng.uniform(20, 45, 1500)
    histories, _ = observe(simulate(rng, end, 1, (1.5, 150), (1.5, 150)), end, 1, start=end - 15)
    fit = fit_histories(histories, rng)
    prior = Prior((1.2, np.log(fit.rough_life), -1.4, -2.5), (0.1, 3.0, 0.12, 0.15))
    model = pooled_model(fit, prior, histories.shares, lambda: histories, [seed]).weibull
    ends = np.tile(end, 20)
    machine, _, age, _, _ = simulate(rng, ends, 1, *((each.shape, each.mean) for each in (model.first, model.later)))
    assert (age > ends[machine] - 15).sum() / 20 == pytest.approx(len(histories.age), rel=0.5)


def test_equal_models_are_seldom_told_apart_and_unequal_ones_mostly_are():
    rng, shares = np.random.default_rng(0), np.full(10, 0.1)

    def told_apart(true_shares):
        samples = rng.multinomial(40, true_shares, 300).astype(float)
        return np.mean([np.ptp(life_factors(observed, 40 * shares, 2.0)) > 0 for observed in samples])

    assert told_apart(shares) < 0.05
    assert told_apart(np.repeat([0.35, 0.0375], [2, 8])) > 0.95
