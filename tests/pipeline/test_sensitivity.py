"""Mistakes that leave every figure looking plausible: a dropped factor, a unit converted the wrong way.

Each test goes from input files to published views, on records simulated here, and takes its expected value from a
closed form. The tolerances are wide enough for any sound forecast, and too narrow for the mistake.
"""

from datetime import date, timedelta

import numpy as np
import pytest
from scipy import stats

from tests.pipeline.publishing import Published

TODAY = date(2024, 12, 31)
YEAR = 365.25
KM_PER_MILE = 1.609344
SERVICE_LEVEL = 0.95


class Records:
    """Machines that work at a steady rate and are read twice a year, and the repairs that a test gives them."""

    def __init__(self):
        self.rng = np.random.default_rng(0)
        self.tables = {"machines": [], "readings": [], "parts": [], "repairs": []}

    def part(self, part_no, model="T", **columns):
        self.tables["parts"].append(
            {"part_no": part_no, "model": model, "unit_cost": 10, "lead_time_days": 60} | columns
        )

    def machines(self, ages, model="T", dealer="North", use=1000, unit="h"):
        """Register a machine for each age in years. Return the id, the age in days and the use a day of each."""
        added = []
        for age in ages:
            name, days = f"M{len(self.tables['machines'])}", round(age * YEAR)
            row = {"machine_id": name, "model": model, "dealer": dealer, "meter_unit": unit}
            self.tables["machines"].append(row | {"commissioned_on": TODAY - timedelta(days)})
            self.tables["readings"] += [
                {"machine_id": name, "read_on": TODAY - timedelta(ago), "meter": round((days - ago) * use / YEAR)}
                for ago in range(0, days, 183)
            ]
            added.append((name, days, use / YEAR))
        return added

    def repair(self, machine, part_no, meter, **columns):
        name, days, daily_use = machine
        failed_on = TODAY - timedelta(days - int(np.ceil(meter / daily_use)))
        row = {"machine_id": name, "part_no": part_no, "failed_on": failed_on, "meter": round(meter, 1)}
        self.tables["repairs"].append(row | columns)

    def fail_at_random(self, machines, part_no, mean_life, **columns):
        """Give the machines a Poisson stream of exactly the expected size, and return that size.

        Next year's repairs are then Poisson too, with the mean machines × use / mean_life.
        """
        ends = np.cumsum([0, *(days * daily_use for _, days, daily_use in machines)])
        count = round(ends[-1] / mean_life)
        for at in np.sort(self.rng.uniform(0, ends[-1], count)):
            which = np.searchsorted(ends, at) - 1
            self.repair(machines[which], part_no, at - ends[which], **columns)
        return count

    def publish(self, folder):
        settings = {"stock": {"service_level": SERVICE_LEVEL}, "costs": {"carrying_rate": 0.25}}
        # The logs are complete, so that a dealer without repairs is not taken for a late one.
        dealers = {machine["dealer"]: {"reported_through": TODAY} for machine in self.tables["machines"]}
        return Published(folder).send(**self.tables).run(dealers=dealers, **settings)


def one(view, **keys):
    (row,) = view.loc[(view[list(keys)] == list(keys.values())).all(axis=1)].itertuples()
    return row


def width(counts):
    return counts.ppf(0.95) - counts.ppf(0.05)


def within_factor(factor, expected):
    low, high = expected / factor, expected * factor
    return pytest.approx((low + high) / 2, abs=(high - low) / 2)


def test_a_rate_that_rests_on_few_failures_widens_demand_and_raises_stock(tmp_path):
    """n failures cannot fix a rate better than a gamma distribution of shape n, however many machines then share it."""
    records = Records()
    records.part("P", lead_time_days=180)
    failures = records.fail_at_random(records.machines([5, 6, 6, 7]), "P", mean_life=2000)
    records.machines([0.01] * 600)
    published = records.publish(tmp_path)

    def least_spread(mean):
        return stats.nbinom(failures, failures / (failures + mean))

    for demand in (one(published.network_demand, part_no="P"), one(published.demand, part_no="P")):
        assert demand.expected == within_factor(2.5, 604 * 1000 / 2000)
        assert demand.high - demand.low > 0.8 * width(least_spread(demand.expected))
    stock = one(published.stock, part_no="P")
    mean = stock.lead_time_demand
    assert stock.stock_level - mean > 0.8 * (least_spread(mean).ppf(SERVICE_LEVEL) - mean)


@pytest.fixture(scope="module")
def borrowing(tmp_path_factory):
    """Parts that are well known on one model, and are also on a new model with another meter unit."""
    records, ages = Records(), np.linspace(2, 6, 60)
    for unit, other in (("km", "mi"), ("mi", "km")):
        records.part(f"known in {unit}", f"old {unit}")
        records.part(f"known in {unit}", f"new {other}")
        records.fail_at_random(records.machines(ages, f"old {unit}", use=50_000, unit=unit), f"known in {unit}", 40_000)
        records.machines([0.02] * 10, f"new {unit}", dealer=f"New in {unit}", use=50_000, unit=unit)
    records.part("mixed", "mixed")
    records.fail_at_random(records.machines(ages, "mixed", use=50_000, unit="km"), "mixed", 40_000)
    in_miles = records.machines(ages[::2], "mixed", dealer="Miles", use=50_000 / KM_PER_MILE, unit="mi")
    records.fail_at_random(in_miles, "mixed", 40_000 / KM_PER_MILE)
    return records.publish(tmp_path_factory.mktemp("borrowing"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("known", "new", "life"), [("km", "mi", 40_000 / KM_PER_MILE), ("mi", "km", 40_000 * KM_PER_MILE)]
)
def test_a_life_borrowed_from_another_model_is_converted(borrowing, known, new, life):
    """Not converting is off by a factor of 1.6, and converting the wrong way by 2.6."""
    part_no = f"known in {known}"
    assert one(borrowing.parameters, model=f"new {new}", part_no=part_no).mean_life_first == within_factor(1.3, life)
    demand = one(borrowing.demand, dealer=f"New in {new}", part_no=part_no)
    assert demand.expected == within_factor(1.5, 10 * 50_000 / life)


def test_miles_among_kilometres_on_one_model_are_converted(borrowing):
    found = one(borrowing.parameters, part_no="mixed")
    assert (found.meter_unit, found.failure_rate) == ("km", pytest.approx(1 / 40_000, rel=0.02))
    assert one(borrowing.demand, dealer="Miles", part_no="mixed").expected == pytest.approx(30 * 1.25, rel=0.2)


def test_each_dealer_is_forecast_at_their_own_wear_and_their_own_use(tmp_path):
    """One machine fails too seldom to show its own rate, so only the dealer's record can."""
    records, dealers = Records(), {"Soft": (1000, 8000), "Stony": (1000, 2500), "Busy": (2000, 8000)}
    records.part("P", lead_time_days=180)
    for dealer, (use, mean_life) in dealers.items():
        records.fail_at_random(records.machines(np.linspace(1, 5, 400), dealer=dealer, use=use), "P", mean_life)
    published = records.publish(tmp_path)
    for dealer, (use, mean_life) in dealers.items():
        yearly = 400 * use / mean_life
        assert one(published.demand, dealer=dealer).expected == pytest.approx(yearly, rel=0.2), dealer
        assert one(published.stock, dealer=dealer).lead_time_demand == pytest.approx(yearly * 180 / YEAR, rel=0.2)


VISITS = 100
"""A year, for each position of each part in ``steady``."""


@pytest.fixture(scope="module")
def steady(tmp_path_factory):
    """Two hundred machines in service, on which parts are used in different ways, and a second model."""
    records = Records()
    fleet, others = records.machines(np.linspace(2, 6, 200)), records.machines(np.linspace(2, 6, 100), model="U")
    for part_no, positions in {
        "single": 1,
        "two a repair": 1,
        "set of four": 4,
        "four apart": 4,
        "serviced": 1,
    }.items():
        records.part(part_no, qty_per_machine=positions)
    records.fail_at_random(fleet, "single", 2000)
    records.fail_at_random(fleet, "two a repair", 2000, quantity=2)
    records.fail_at_random(fleet, "set of four", 2000, quantity=4)
    for position in "ABCD":
        records.fail_at_random(fleet, "four apart", 2000, position=position)
    for reason in ("failure", "preventive"):
        records.fail_at_random(fleet, "serviced", 4000, reason=reason)
    for part_no, pieces in {"rare": 1, "rare set": 2}.items():
        records.part(part_no, qty_per_machine=pieces)
        for machine, meter in zip(fleet[100::50], (3500, 1700), strict=True):
            records.repair(machine, part_no, meter, quantity=pieces)
    records.part("shared", "T", unit_cost=70, lead_time_days=20, downtime_cost_per_hour=5)
    records.part("shared", "U", unit_cost=30, lead_time_days=90, downtime_cost_per_hour=50)
    records.fail_at_random(fleet, "shared", 4000)
    records.fail_at_random(others, "shared", 2000)
    return records.publish(tmp_path_factory.mktemp("steady"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("part_no", "visits", "pieces"),
    [
        ("single", VISITS, 1),
        ("two a repair", VISITS, 2),
        ("set of four", VISITS, 4),
        ("four apart", 4 * VISITS, 1),
        ("serviced", VISITS, 1),
        ("shared", VISITS, 1),
    ],
)
def test_demand_and_stock_are_poisson_visits_times_the_pieces_that_each_takes(steady, part_no, visits, pieces):
    """Sets of four vary twice as much as four times as many single pieces do."""
    demand = one(steady.network_demand, part_no=part_no)
    assert demand.expected == pytest.approx(pieces * visits, rel=0.15)
    assert 0.85 < (demand.high - demand.low) / (pieces * width(stats.poisson(visits))) < 2
    months = steady.monthly_demand.query("part_no == @part_no").expected
    assert months.to_numpy() == pytest.approx([pieces * visits / 12] * 12, rel=0.25)

    stock = one(steady.stock, part_no=part_no)
    assert stock.lead_time_demand == pytest.approx(pieces * visits * stock.lead_time_days / YEAR, rel=0.15)
    in_lead_time = stats.poisson(stock.lead_time_demand / pieces)
    assert 0.92 < in_lead_time.cdf(stock.stock_level / pieces) < 0.995
    assert stock.stock_level % pieces == 0


def test_a_rare_part_is_counted_in_sets_too(steady):
    """Both parts were changed in the same two visits, in 800 machine-years."""
    single, sets = (one(steady.network_demand, part_no=part_no).expected for part_no in ("rare", "rare set"))
    assert single == within_factor(2.5, 2 * 200 / 800)
    assert sets == within_factor(1.4, 2 * single)


@pytest.mark.parametrize(
    ("part_no", "pieces"), [("single", 1), ("two a repair", 2), ("set of four", 4), ("four apart", 4), ("serviced", 1)]
)
def test_norms_count_pieces(steady, part_no, pieces):
    per_100_machines = pieces * VISITS / 2
    assert steady.norm("average", part_no) == pytest.approx(per_100_machines, rel=0.01)
    assert steady.norm("fleet", part_no) == pytest.approx(per_100_machines, rel=0.15)
    if part_no not in ("two a repair", "serviced"):  # the renewal norm counts failed positions only
        assert steady.norm("renewal", part_no) == pytest.approx(per_100_machines, rel=0.15)


def test_a_shared_part_takes_the_highest_price_lead_time_and_downtime_cost(steady):
    """The price is highest on one model, and the other two on the other."""
    stock = one(steady.stock, part_no="shared")
    assert (stock.unit_cost, stock.lead_time_days, stock.stock_value) == (70, 90, 70 * stock.stock_level)
    assert one(steady.network_demand, part_no="shared").unit_cost == 70
    queue = one(steady.queue, part_no="shared", queue_model="erlang_c")
    assert (queue.waiting_cost, queue.holding_cost) == pytest.approx((50, 70 * 0.25 / (24 * YEAR)))
    assert queue.load == pytest.approx(VISITS * 90 / YEAR, rel=0.15)


def test_normal_lives_are_forecast_from_the_normal_distribution_and_from_each_parts_age(tmp_path):
    """Young machines come within 2.5 sd of the mean life. A Weibull fit has three times as many fail by then."""
    life, records = stats.norm(5500, 600), Records()
    records.part("P")
    old = records.machines(np.linspace(7.5, 8, 600), dealer="Old")
    for machine, first in zip(old, records.rng.permutation(life.ppf((np.arange(600) + 0.5) / 600)), strict=True):
        records.repair(machine, "P", first)
    records.machines([3] * 600, dealer="Young")
    published = records.publish(tmp_path)

    share = life.cdf(4000) - life.cdf(3000)
    assert one(published.parameters, part_no="P").law == "normal"
    assert one(published.demand, dealer="Young").expected == within_factor(1.6, 600 * share)
    fourth_year = one(published.norms_by_age, service_year=4).per_100_machines_year
    assert fourth_year == within_factor(1.3, 100 * share)


def test_a_model_that_is_retired_sooner_than_the_rest_loses_more_machines_next_year(tmp_path):
    """With exponential service lives of mean m, the share 1 − exp(−1/m) of the machines goes in a year."""
    records, mean_lives = Records(), {"Lasting": 20, "Brief": 4}
    for model, mean_life in mean_lives.items():
        for number, age in enumerate(np.linspace(0.1, 5, 1500)):
            commissioned, life = TODAY - timedelta(round(age * YEAR)), records.rng.exponential(mean_life)
            retired = commissioned + timedelta(np.ceil(life * YEAR)) if life < age - 0.01 else None
            row = {"machine_id": f"{model}{number}", "model": model, "dealer": "North"}
            records.tables["machines"].append(row | {"commissioned_on": commissioned, "retired_on": retired})
        records.part("P", model)
    records.fail_at_random(records.machines([3] * 5), "P", 1000)
    changes = records.publish(tmp_path).fleet_changes
    for model, mean_life in mean_lives.items():
        found = one(changes, model=model)
        assert found.expected_retirements == within_factor(1.3, found.machines * -np.expm1(-1 / mean_life)), model
