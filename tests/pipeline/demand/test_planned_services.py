"""Planned services from input files to published views.

Each workshop is simulated here day by day, also through the coming year, and the forecast is held against that year.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from tests.pipeline.publishing import Published

pytestmark = pytest.mark.slow

TODAY, YEAR = pd.Timestamp("2024-12-31"), 365.25


@dataclass(frozen=True)
class Policy:
    """``every`` is in days, or in hours on the meter, and may hold a value for each machine."""

    every: object
    by_use: bool = False
    first: float | None = None
    jitter: float = 0.03
    skipped: float = 0
    failures_a_year: float = 0
    failures_restart: bool = False
    named: bool = True
    pieces: int = 1
    share: float = 1
    since: float = -np.inf
    until: float = np.inf


def changes(rng, policy, number, born, daily_use):
    """Yield one machine's changes up to a year from today: the day, counted from today, and whether it is a service."""
    pace = daily_use if policy.by_use else 1
    every = np.resize(policy.every, number + 1)[number] / pace if number % 10 < 10 * policy.share else np.inf

    def next_failure(day):
        return day + (rng.exponential(YEAR / policy.failures_a_year) if policy.failures_a_year else np.inf)

    def next_service(day, gap):
        return day + gap * (rng.geometric(1 - policy.skipped) + rng.normal(0, policy.jitter))

    service, failure = next_service(born, policy.first / pace if policy.first else every), next_failure(born)
    while (day := min(service, failure)) <= 365:
        if service > failure or policy.since < day <= policy.until:
            yield int(np.ceil(day)), service <= failure
        if service <= failure or policy.failures_restart:
            service = next_service(day, every)
        if day == failure:
            failure = next_failure(day)


class Workshop:
    """Machines born so many days from today, whose records open on day ``opened``."""

    def __init__(self, born, opened=-np.inf, models="T"):
        self.rng, self.born, self.opened = np.random.default_rng(0), np.round(born), opened
        self.use = self.rng.lognormal(1, 0.35, len(born))
        self.names = [f"M{number:03}" for number in range(len(born))]
        self.models, self.rows, self.truth = np.resize(list(models), len(born)), [], {}

    def part(self, part_no, policy):
        """Log the part's past, and keep its coming year by month as the truth."""
        months = np.zeros(12)
        for number, (born, use) in enumerate(zip(self.born, self.use, strict=True)):
            for day, planned in changes(self.rng, policy, number, born, use):
                if day > 0:
                    months[(TODAY + pd.Timedelta(days=day)).month - 1] += policy.pieces
                elif day >= self.opened:
                    self.log(part_no, number, day, planned and policy.named, policy.pieces)
        self.truth[part_no] = months

    def recall(self, part_no, day):
        """Change the part on most machines within three weeks."""
        for number in np.flatnonzero((self.born < day) & (self.rng.random(len(self.born)) < 0.85)):
            self.log(part_no, number, day + self.rng.integers(20))

    def log(self, part_no, number, day, planned=True, pieces=1):
        meter = round((day - self.born[number]) * self.use[number])
        self.rows.append((self.names[number], part_no, on(day), "preventive" if planned else None, pieces, meter))

    def publish(self, folder):
        dealers = np.resize(["North", "South"], len(self.born))
        machines = {"machine_id": self.names, "model": self.models, "dealer": dealers, "commissioned_on": on(self.born)}
        if np.isfinite(self.opened):
            machines["observed_from"] = on(np.maximum(self.born, self.opened))
        readings = [
            {"machine_id": name, "read_on": on(day), "meter": round((day - born) * use)}
            for name, born, use in zip(self.names, self.born, self.use, strict=True)
            for day in range(0, int(max(born, self.opened)), -120)
        ]
        repairs = pd.DataFrame(self.rows, columns=["machine_id", "part_no", "failed_on", "reason", "quantity", "meter"])
        parts = [
            {"part_no": part_no, "model": model, "qty_per_machine": pieces}
            for part_no, pieces in repairs.groupby("part_no").quantity.max().items()
            for model in np.unique(self.models)
        ]
        through = {name: {"reported_through": TODAY.date()} for name in dealers}
        published = Published(folder).send(machines=machines, readings=readings, repairs=repairs, parts=parts)
        return published.run(TODAY, dealers=through)


def on(day):
    return TODAY + pd.to_timedelta(day, "D")


POLICIES = {
    "monthly": Policy(30),
    "nine months": Policy(274),
    "by use": Policy(500, by_use=True),
    "skipped": Policy(182, skipped=0.2),
    "early and late": Policy(274, jitter=0.15),
    "a failure restarts": Policy(274, failures_a_year=0.8, failures_restart=True),
    "a failure does not": Policy(274, failures_a_year=0.8),
    "no reason": Policy(274, named=False),
    "no reason, by use": Policy(600, by_use=True, named=False, failures_a_year=0.2),
    "sets": Policy(274, pieces=4),
    "half the owners": Policy(274, share=0.5),
    "by dealer": Policy([182, 365]),
    "by machine": Policy([150, 200, 274, 330, 420]),
    "running-in first": Policy(274, first=30),
    "begun lately": Policy(182, since=-600),
    "recalled too": Policy(274),
}
OTHERS = {
    "given up": Policy(120, until=-500),
    "recalled": Policy(np.inf, failures_a_year=0.3),
    "recalled twice": Policy(np.inf, failures_a_year=0.3),
}
RECALLS = [("recalled too", -250), ("recalled", -250), ("recalled twice", -160), ("recalled twice", -450)]


@pytest.fixture(scope="module", params=["one delivery", "staggered, with deliveries to come"])
def workshop(request, tmp_path_factory):
    born = np.full(120, -1218.0) if request.param == "one delivery" else np.linspace(-2000, 300, 120)
    workshop = Workshop(born)
    for part_no, policy in (POLICIES | OTHERS).items():
        workshop.part(part_no, policy)
    for part_no, day in RECALLS:
        workshop.recall(part_no, day)
    published = workshop.publish(tmp_path_factory.mktemp("workshop"))
    return workshop.truth, published.network_demand.set_index("part_no"), published.monthly_demand, published.signals


@pytest.mark.parametrize("part_no", POLICIES)
def test_services_are_forecast_once_and_in_the_quarters_in_which_they_come(workshop, part_no):
    truth, demand, monthly, _ = workshop
    true, policy = truth[part_no], POLICIES[part_no]
    by_chance = policy.failures_a_year or policy.skipped or policy.jitter > 0.1
    assert demand.expected[part_no] == pytest.approx(true.sum(), rel=0.15 if by_chance else 0.06)
    assert demand.low[part_no] <= true.sum() <= demand.high[part_no] < 1.4 * true.sum()
    miss = (monthly.query("part_no == @part_no").expected.to_numpy() - true).reshape(4, 3).sum(axis=1)
    assert np.abs(miss).sum() < 0.2 * true.sum()


def test_recalls_are_signalled_and_do_not_recur_and_no_service_is_taken_for_one(workshop):
    truth, demand, _, signals = workshop
    assert sorted(signals.query("kind == 'campaign'").part_no) == sorted(part_no for part_no, _ in RECALLS)
    for part_no in ("recalled", "recalled twice"):
        assert demand.expected[part_no] == pytest.approx(0.3 * 115, rel=0.35)
    assert truth["given up"].sum() == 0 and demand.expected["given up"] < 10


def test_a_service_on_the_years_last_day_counts_in_full(tmp_path):
    """The year to come has 365 days, and one of the gaps on record had 366."""
    workshop = Workshop(np.full(40, (pd.Timestamp("2020-12-31") - TODAY).days))
    for year in range(2021, 2025):
        for number in range(40):
            workshop.log("P", number, (pd.Timestamp(year, 12, 31) - TODAY).days)
    months = workshop.publish(tmp_path).monthly_demand.expected.to_numpy()
    assert months == pytest.approx([0] * 11 + [40], abs=0.5)


def test_a_new_model_follows_the_schedule_of_an_old_one_and_one_that_is_never_serviced_does_not(tmp_path):
    """At 100 days old, the new machines reach the ages of 182 and 364 days within the year."""
    workshop = Workshop(np.tile([-1000, -100, -1000], 30), models=["Old", "New", "Never"])
    workshop.part("P", Policy([182, 182, np.inf]))
    norms = workshop.publish(tmp_path).norms.query("method == 'fleet'").set_index("model").per_100_machines_year
    assert norms.to_dict() == pytest.approx({"Old": 200, "New": 200, "Never": 0}, abs=10)


def test_the_nine_month_service_is_due_around_may(tmp_path, shared):
    found = Published(tmp_path).run(TODAY, shared / "inputs/forecast/service-every-nine-months")
    months = found.monthly_demand.query("part_no == 'P1'").expected.to_numpy()
    assert months.sum() == pytest.approx(100, abs=1) and months[4:6].sum() > 98
    assert found.signals.empty


def test_titans_campaign_does_not_recur(tmp_path, shared):
    """The year before had 1,986 failures, and 5,133 swaps on two days."""
    found = Published(tmp_path).run("2017-07-31", shared / "data/fleets/titan")
    assert found.network_demand.expected.item() < 1986 + 5133 / 4
    assert "campaign" in set(found.signals.kind)
