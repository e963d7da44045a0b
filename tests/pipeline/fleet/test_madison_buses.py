import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.pipeline.fleet.snapshots import fleet_of


@pytest.fixture(scope="module")
def tables(shared):
    folder = shared / "data" / "madison-buses"
    return [pd.read_csv(folder / f"{name}.csv") for name in ("machines", "readings", "repairs", "parts")]


@pytest.mark.slow
@pytest.mark.parametrize("as_of", [f"{year}-05-31" for year in range(1975, 1986)])
def test_real_meters_are_left_alone(tables, as_of):
    fleet, repairs = fleet_of(as_of, *tables)
    assert fleet.flags.empty
    assert (repairs.meter_flag == "").all()
    assert (repairs.age == repairs.meter).all()
    assert (fleet.machines.observed_until == as_of).all()


@pytest.mark.parametrize(
    ("model", "later", "shape", "scale"),
    [("t8h203", False, 4.5583, 264_259), ("a530872", False, 5.8035, 247_318), ("a530872", True, 6.4752, 186_713)],
)
def test_lives_give_the_reference_fits(tables, model, later, shape, scale):
    fleet, repairs = fleet_of("1985-05-31", *tables)
    failed, running = [], []
    for machine, end_age in fleet.machines.end_age[fleet.machines.model == model].items():
        lives = np.diff([0, *sorted(repairs.age[repairs.machine == machine]), end_age])
        stage = (np.arange(len(lives)) > 0) == later
        failed += list(lives[:-1][stage[:-1]])
        running += list(lives[-1:][stage[-1:]])
    fit = stats.weibull_min.fit(stats.CensoredData(failed, right=running), 5, floc=0, scale=2e5)
    assert (fit[0], fit[2]) == pytest.approx((shape, scale), rel=1e-3)
