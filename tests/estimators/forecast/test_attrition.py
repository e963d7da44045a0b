import numpy as np
import pytest

from estimators.forecast.attrition import Contacts, retirement_hazard, silent_leaving

MACHINES, MONTHS = 600, 72


def judge(rng, chance, leaving):
    """Owners leave at the yearly hazard ``leaving`` from the third year. Until then they come by ``chance``."""
    age = np.arange(MONTHS) - rng.integers(0, MONTHS, (MACHINES, 1))
    stays = 24 + rng.exponential(12 / max(leaving, 1e-9), (MACHINES, 1))
    contact = (age >= 0) & (age + 1 <= stays) & (rng.random(age.shape) < chance)
    one = np.zeros(MACHINES, dtype=np.intp)
    contacts = Contacts(contact, age >= 0, np.maximum(age, 0) // 12, one, one, 12)
    return silent_leaving(contacts, 8), (age[:, -1] + 1 > stays[:, 0])


@pytest.mark.parametrize("chance", [1, 0.5, 0.2])
def test_the_machines_that_left_and_the_hazard_of_leaving_are_found(chance):
    found, gone = judge(np.random.default_rng(0), chance, 0.25)
    assert (1 - found.present).sum() == pytest.approx(gone.sum(), rel=0.12)
    assert gone[found.present < 0.1].mean() > 0.9
    assert found.hazard[3:5].mean() == pytest.approx(0.25, rel=0.25)
    assert found.hazard[0] < 0.03


@pytest.mark.parametrize("seed", range(3))
def test_quiet_machines_and_bursts_of_visits_are_no_departures(seed):
    rng = np.random.default_rng(seed)
    chance = np.minimum(rng.gamma(1, 0.25, (MACHINES, 1)) * np.repeat(rng.gamma(2, 0.5, (MACHINES, 12)), 6, axis=1), 1)
    assert (judge(rng, chance, 0)[0].present > 0.5).mean() > 0.99


def test_a_fixed_service_life_shows_in_the_retirement_hazard():
    rng = np.random.default_rng(0)
    age, life = rng.uniform(0, 14, 3000), 8 + rng.exponential(2, 3000)
    model = np.zeros(3000, dtype=np.intp)
    (hazard,) = retirement_hazard(model, 0 * age, np.minimum(age, life), life < age, (1, 64))
    assert hazard[:30] == pytest.approx(0, abs=0.005)
    assert hazard[34:48].mean() == pytest.approx(0.5, rel=0.15)


def test_each_model_retires_at_its_own_rate():
    """Lives are exponential, so each model's hazard is one over its mean life at every age."""
    rng = np.random.default_rng(0)
    model, mean_life = np.arange(8000) % 2, np.array([20, 8])
    age, life = rng.uniform(0, 6, 8000), rng.exponential(mean_life[model])
    hazard = retirement_hazard(model, 0 * age, np.minimum(age, life), life < age, (2, 32))
    assert hazard[:, :16].mean(axis=1) == pytest.approx(1 / mean_life, rel=0.15)
