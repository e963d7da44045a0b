"""What holds for every distribution, checked against scipy and against integrals of its own survival function."""

import numpy as np
import pytest
from scipy import integrate, stats

from estimators.distributions import CANDIDATES, Mixture, Normal, Weibull, shape_of, survival
from tests.estimators.distributions.log_normal import LogNormal

IN_SCIPY = {
    Weibull(0.7, 300.0): stats.weibull_min(0.7, scale=300),
    Weibull(4.0, 900.0): stats.weibull_min(4, scale=900),
    Normal(800.0, 100.0): stats.norm(800, 100),
    LogNormal(500.0, 0.6): stats.lognorm(0.6, scale=500),
}
MIXTURE = Mixture((Weibull(2.0, 300.0), Normal(800.0, 100.0)), (0.3, 0.7))
AGES = np.array([20.0, 400.0, 800.0, 1300.0])

each_single = pytest.mark.parametrize("life", IN_SCIPY, ids=repr)
each = pytest.mark.parametrize("life", [*IN_SCIPY, MIXTURE], ids=repr)


def test_every_candidate_has_an_example_here():
    assert set(CANDIDATES) <= {life.name for life in IN_SCIPY}


@each_single
def test_survival_hazard_and_quantiles_are_scipys(life):
    theirs = IN_SCIPY[life]
    assert survival(life, AGES) == pytest.approx(theirs.sf(AGES))
    assert life.log_hazard(AGES) == pytest.approx(theirs.logpdf(AGES) - theirs.logsf(AGES))
    assert life.life_at(np.array([0.9, 0.5, 0.01])) == pytest.approx(theirs.isf([0.9, 0.5, 0.01]))


@each
def test_the_moments_are_integrals_of_the_survival_function(life):
    def moment(k):
        edges = 40 * life.mean * np.array([0, 0.1, 1, 10])
        return integrate.quad(lambda t: k * t ** (k - 1) * survival(life, t), 0, edges[-1], points=edges[1:-1])[0]

    assert (life.mean, life.sd**2 + life.mean**2) == pytest.approx((moment(1), moment(2)), rel=1e-6)


@each
def test_longer_lives_reach_the_same_hazard_that_much_later(life):
    assert life.scaled(3.0).cumulative_hazard(3 * AGES) == pytest.approx(life.cumulative_hazard(AGES))


@each_single
def test_parameters_and_moments_each_give_the_distribution_back(life):
    assert life.from_parameters(*life.parameters) == life
    assert life.with_moments(life.mean, life.sd).parameters == pytest.approx(life.parameters, rel=1e-5)


@each_single
def test_elasticities_are_the_slopes_of_the_figures(life):
    def log_figure(figure, nudge):
        return np.log(getattr(life.from_parameters(*life.parameters * np.exp(nudge)), figure))

    for figure, elasticities in life.elasticities().items():
        slopes = [(log_figure(figure, nudge) - log_figure(figure, -nudge)) / 2e-5 for nudge in 1e-5 * np.eye(2)]
        assert elasticities == pytest.approx(slopes, abs=1e-7), figure


def test_exponential_lives_have_a_constant_hazard():
    life = Weibull.with_mean(1.0, 250.0)
    assert life.cumulative_hazard(AGES) == pytest.approx(AGES / 250)
    assert np.exp(life.log_hazard(AGES)) == pytest.approx(1 / 250)
    assert life.sd == pytest.approx(250)


def test_a_mixture_survives_as_its_parts_do_on_average():
    expected = 0.3 * stats.weibull_min.sf(AGES, 2, scale=300) + 0.7 * stats.norm.sf(AGES, 800, 100)
    assert survival(MIXTURE, AGES) == pytest.approx(expected)


def test_the_shape_of_another_distribution_is_that_of_equal_scatter():
    rayleigh = stats.rayleigh()  # a Weibull distribution of shape 2
    assert shape_of(Normal(rayleigh.mean(), rayleigh.std())) == pytest.approx(2, rel=1e-5)
