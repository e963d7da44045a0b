"""Simulated fleets of many shapes whose parts fail at a constant rate, and the plain answer for them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from hypothesis import strategies as st
from scipy import stats

from tests.pipeline.publishing import Published

TODAY, YEAR = pd.Timestamp("2024-12-31"), 365.25
LEAD_DAYS = 30


@dataclass(frozen=True)
class Shape:
    """``older_by`` is the years that the oldest machine ran before the log began.

    ``failures`` has the number that each part is expected to have in the whole log.
    """

    months: int
    machines: int
    one_delivery: bool
    older_by: int
    meters: bool
    positions: int
    failures: tuple[float, ...]
    seed: int


shapes = st.builds(
    Shape,
    months=st.sampled_from([12, 1, 2, 3, 5, 7, 9, 13, 18, 24, 36, 60]),
    machines=st.sampled_from([200, 5, 20, 60, 1000, 5000]),
    one_delivery=st.booleans(),
    older_by=st.sampled_from([0, 1, 7]),
    meters=st.booleans(),
    positions=st.sampled_from([1, 4]),
    failures=st.lists(st.sampled_from([4, 0.5, 9, 25, 100, 400]), min_size=2, max_size=4).map(tuple),
    seed=st.integers(0, 999),
)


class SteadyFleet:
    """Every part fails as a Poisson process in its machine's use. Times are days before the as-of date."""

    def __init__(self, shape):
        self.shape, rng = shape, np.random.default_rng(shape.seed)
        self.log_days = round(shape.months * YEAR / 12)
        oldest = self.log_days + round(shape.older_by * YEAR)
        self.age = np.full(shape.machines, oldest) if shape.one_delivery else rng.integers(2, oldest, shape.machines)
        self.age[0] = oldest
        self.daily_use = rng.uniform(2, 4, shape.machines) if shape.meters else np.ones(shape.machines)
        on_record = np.minimum(self.age, self.log_days)
        self.exposure = self.daily_use @ on_record
        self.parts = [f"P{number}" for number in range(len(shape.failures))]
        part = np.repeat(self.parts, rng.poisson(shape.failures))
        machine = rng.choice(shape.machines, len(part), p=self.daily_use * on_record / self.exposure)
        ago, position = rng.integers(0, on_record[machine]), rng.integers(1, shape.positions + 1, len(part))
        self.log = pd.DataFrame({"part_no": part, "machine": machine, "ago": ago, "position": position})

    def publish(self, folder, today=TODAY, order=None):
        """Run the pipeline. ``order`` gives the machines other numbers, and so other names and another order."""
        names = np.array([f"M{number:04}" for number in (range(len(self.age)) if order is None else order)])

        def dated(ago):
            return today - pd.to_timedelta(np.asarray(ago), "D")

        log, machine = self.log, self.log.machine.to_numpy()
        tables = {
            "machines": pd.DataFrame({"machine_id": names, "model": "T", "commissioned_on": dated(self.age)}),
            "repairs": pd.DataFrame(
                {"machine_id": names[machine], "part_no": log.part_no, "failed_on": dated(log.ago)}
            ),
        }
        if self.shape.older_by:
            tables["machines"]["observed_from"] = dated(np.minimum(self.age, self.log_days))
        if self.shape.positions > 1:
            tables["repairs"]["position"] = log.position
        if self.shape.meters:
            tables["repairs"]["meter"] = (self.daily_use[machine] * (self.age[machine] - log.ago)).round()
            meter = (self.daily_use * self.age).round()
            tables["readings"] = pd.DataFrame({"machine_id": names, "read_on": today, "meter": meter})
        tables = {name: table.sort_values("machine_id") for name, table in tables.items() if len(table)}
        parts = {"part_no": self.parts, "model": "T", "qty_per_machine": self.shape.positions}
        settings = {
            "dealers": {"(no dealer)": {"reported_through": today.date()}},
            "stock": {"service_level": 0.95, "lead_time_days": LEAD_DAYS},
        }
        return Published(folder).send(parts=parts, **tables).run(today, **settings)

    def failures(self, part_no):
        return int((self.log.part_no == part_no).sum())

    def plain_answer(self, part_no, days=YEAR):
        """Return the demand in so many days under Jeffreys' prior: the rate is Gamma(failures + ½, exposure)."""
        ahead = self.daily_use.sum() * days
        return stats.nbinom(self.failures(part_no) + 0.5, self.exposure / (self.exposure + ahead))
