import numpy as np
import pandas as pd
import pytest

from tests.pipeline.fleet.snapshots import fleet_of

AS_OF = pd.Timestamp("2024-12-31")


def jumble(seed):
    """Return a few machines, with meters and dates that need not make any sense."""
    random = np.random.default_rng(seed)
    count, span = random.integers(1, 7), random.choice([3, 400, 9000])

    def days(size, blank=0):
        dates = AS_OF - pd.to_timedelta(random.integers(0, span, size), unit="D")
        return dates.where(random.random(size) >= blank)

    def records(dated, blank):
        size = random.choice([0, 1, 4, 300])
        meter = np.floor(10 ** random.uniform(-1, random.choice([0.5, 9]), size))
        meter = np.where(random.random(size) < blank, np.nan, meter)
        return {"machine_id": random.integers(0, count, size), dated: days(size), "meter": meter}

    machines = {
        "machine_id": np.arange(count),
        "model": random.choice(["X", "Y"], count),
        "dealer": random.choice(["A", "B"], count),
        "meter_unit": random.choice([None, None, "h", "km", "mi", "days"], count),
        "commissioned_on": days(count),
        "retired_on": days(count, blank=0.7),
        "observed_from": days(count, blank=0.7),
    }
    return machines, records("read_on", blank=0), records("failed_on", blank=0.3)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [*range(30), 95, 100, 155, 219])
def test_figures_are_finite_and_ordered_whatever_the_records(seed):
    fleet, repairs = fleet_of(AS_OF, *jumble(seed))
    machines = fleet.machines
    figures = machines[["start_age", "end_age", "observed_years", "annual_use", "use_cv", "gap_use"]].to_numpy()
    for values in (figures, repairs.age, fleet.models.common_use_cv, fleet.flags.used):
        assert (np.isfinite(values) & (values >= 0)).all()
    assert (machines.start_age <= machines.end_age).all()
    assert (machines.observed_until <= AS_OF).all()
    assert (fleet.models.annual_use[machines.model] > 0).all()
    for ahead in fleet.ahead.machines.values():
        assert np.isfinite(ahead.use).all() and (np.diff(ahead.use) >= 0).all()
        assert ((ahead.present >= 0) & (ahead.present <= 1)).all()
