"""Logs that cover less of the machines' lives than they seem to, from input files to findings and published views.

Failures are simulated here at a constant rate, so that the right norm is 100 times that rate by every method.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from pipeline.records import ingest
from pipeline.records.status.on_record.end import unstated_ends, with_warranties
from pipeline.records.status.on_record.log import RepairLog
from pipeline.records.status.on_record.start import true_starts
from pipeline.settings import Settings
from pipeline.simulation import Scenario, simulate
from tests.pipeline.publishing import Published

TODAY, YEAR = pd.Timestamp("2024-12-31"), 365.25
FIRST_VISITS, LATE_LOG, LOG_ENDS = KINDS = "register from first visits", "log starts late", "log ends at an age"


def ago(years):
    return TODAY - pd.to_timedelta(np.round(np.asarray(years) * YEAR), "D")


def register(ages, dealer="D", model="A"):
    names = [f"{dealer}{model}{number}" for number in range(len(ages))]
    return pd.DataFrame({"machine_id": names, "model": model, "dealer": dealer, "commissioned_on": ago(ages)})


def failures(machines, rate, parts=("P",), seed=0):
    """Return a Poisson stream for each part over the machines' whole lives. ``age`` is in years."""
    rng, days = np.random.default_rng(seed), (TODAY - machines.commissioned_on).dt.days.to_numpy()
    row = np.repeat(np.arange(len(days)), rng.poisson(len(parts) * rate * days / YEAR))
    return repairs_at(machines.iloc[row], np.ceil(days[row] * rng.random(len(row))) / YEAR, rng.choice(parts, len(row)))


def repairs_at(machines, age, part_no="P"):
    day = machines.commissioned_on + pd.to_timedelta(np.ceil(np.minimum(age, 99) * YEAR - 1e-6), "D")
    return machines[["machine_id"]].assign(part_no=part_no, failed_on=day, age=age)[day <= TODAY]


def prepared(folder, machines, repairs, warranty=None):
    through = {name: {"reported_through": TODAY.date()} for name in set(machines.dealer)}
    published = Published(folder).send(machines=machines, repairs=repairs.drop(columns="age"))
    return published, {"dealers": through, "records": {"warranty": warranty or {}}}


def publish(*inputs, **options):
    published, settings = prepared(*inputs, **options)
    return published.run(TODAY, **settings)


def load(*inputs, **options):
    """Load without publishing, which is all that findings need."""
    published, settings = prepared(*inputs, **options)
    ingest(published.engine, published.inbox, Settings.model_validate(settings))
    return published


def doubts(published):
    found = published.findings.query("kind in @KINDS")
    return sorted(zip(found.kind, found.subject, strict=True))


def judge(machines, repairs, today=TODAY):
    """Run the checks on the tables alone. Return the day on which each record opens, and the findings."""

    def days(dates, blank=today):
        return pd.to_datetime(pd.Series(dates, machines.index)).fillna(blank).to_numpy("M8[D]").astype(int)

    machines = machines.reset_index(drop=True)
    given, born = machines.get("observed_from", pd.Series(pd.NaT, machines.index)), days(machines.commissioned_on)
    log = RepairLog(
        *(machines[name].to_numpy(object) for name in ("dealer", "model")),
        commissioned=born,
        opened=np.maximum(born, days(given, pd.Timestamp("1800"))),
        closed=days(machines.get("retired_on")),
        stated=given.notna().to_numpy(),
        machine=pd.Index(machines.machine_id).get_indexer(repairs.machine_id),
        part=pd.factorize(repairs.part_no)[0],
        day=pd.to_datetime(repairs.failed_on).to_numpy("M8[D]").astype(int),
    )
    opened, found = true_starts(log)
    units = np.full(len(born), None)
    found += unstated_ends(replace(log, opened=opened), log.closed > opened, units, lambda rows: rows * np.nan)
    return pd.Series(opened.astype("M8[D]")), found


@pytest.mark.slow
def test_first_visits_and_late_logs_are_allowed_for_dealer_by_dealer(tmp_path):
    """D's register is made from its log of one year. E and F state no start, and F is too small to show its own."""
    ages, years = np.linspace(2, 9, 300), {"D": 1, "E": 1.5, "F": 1.5}
    own, others = register(ages), pd.concat([register(ages[::4], "E"), register([8], "F")])
    repairs = failures(pd.concat([own, others]), 1.5)
    repairs = repairs[repairs.failed_on >= ago(repairs.machine_id.str[0].map(years))]
    own = own.assign(observed_from=own.machine_id.map(repairs.groupby("machine_id").failed_on.min())).dropna()
    found = publish(tmp_path, pd.concat([own, others]), repairs)
    assert doubts(found) == [(LATE_LOG, "E"), (LATE_LOG, "F"), (FIRST_VISITS, "D")]
    assert [found.norm(method) for method in ("average", "renewal", "fleet")] == pytest.approx([150] * 3, rel=0.15)


@pytest.mark.parametrize("first_visit_is", ["observed_from", "commissioned_on", "not given"])
def test_a_register_made_from_the_log_opens_after_each_first_visit(first_visit_is):
    machines = register(np.linspace(2, 6, 900))
    repairs = failures(machines, 0.4, ("P", "Q", "R", "S")).loc[lambda rows: rows.failed_on >= ago(1)]
    first = machines.machine_id.map(repairs.groupby("machine_id").failed_on.min())
    machines = machines.assign(**{first_visit_is: first})[first.notna()]
    opened, found = judge(machines, repairs)
    assert [each.kind for each in found] == [FIRST_VISITS]
    assert opened.tolist() == (first.dropna() + pd.Timedelta(days=1)).tolist()


def test_in_a_mixed_register_only_the_machines_that_came_by_a_repair_are_moved():
    machines = register(np.linspace(2, 6, 200)).assign(observed_from=ago(1))
    repairs = failures(machines, 2).loc[lambda rows: rows.failed_on >= ago(1)]
    first = machines.machine_id.map(repairs.groupby("machine_id").failed_on.min())
    joined = (machines.index % 4 == 0) & (first > ago(1))
    machines.loc[joined, "observed_from"] = first
    assert (judge(machines, repairs)[0] - machines.observed_from).dt.days.tolist() == joined.astype(int).tolist()


def test_each_dealers_log_begins_with_its_own_first_row_and_a_stray_one_does_not_count():
    ages, years = np.linspace(0.5, 12, 200), {"D": 5, "E": 1.5}
    machines = pd.concat([register(ages, "D"), register(ages, "E")], ignore_index=True)
    repairs = failures(machines, 0.5)
    repairs = repairs[repairs.failed_on >= ago(repairs.machine_id.str[0].map(years))]
    opened, _ = judge(machines, pd.concat([repairs, repairs_at(machines[199:200], np.array([2.0]))]))
    assert ((TODAY - opened.groupby(machines.dealer).min()).dt.days / YEAR).to_dict() == pytest.approx(years, abs=0.05)


@pytest.mark.parametrize(("size", "rate", "years"), [(5, 20, 2), (100, 1, 1), (1000, 0.1, 1), (3000, 0.5, 1 / 12)])
def test_a_late_log_is_seen_on_one_delivery_of_any_size(size, rate, years):
    repairs = failures(machines := register(np.full(size, 6)), rate)
    opened, _ = judge(machines, repairs[repairs.failed_on >= ago(years)])
    assert abs(opened.min() - ago(years)) < pd.Timedelta(days=20)


def worn_out(machines, life):
    ages = np.cumsum(life((6, len(machines))), axis=0)
    return pd.concat([repairs_at(machines, age) for age in ages])


ONE_DELIVERY, STAGGERED = register(np.full(400, 4)), register(np.linspace(0.1, 5, 400))
SOUND_LOGS = {
    "wear-out sets in": (ONE_DELIVERY, lambda rng: worn_out(ONE_DELIVERY, lambda n: 5 * rng.weibull(6, n))),
    "a wave has passed": (ONE_DELIVERY, lambda rng: worn_out(ONE_DELIVERY, lambda n: rng.normal(2.6, 0.25, n))),
    "no early failures": (STAGGERED, lambda rng: worn_out(STAGGERED, lambda n: rng.lognormal(1.3, 0.2, n))),
    "early failures fade": (STAGGERED, lambda rng: worn_out(STAGGERED, lambda n: 20 * rng.weibull(0.4, n))),
    "a rare part": (STAGGERED, lambda rng: repairs_at(STAGGERED[-3:], np.array([4.2, 4.5, 4.9]))),
    "services only": (ONE_DELIVERY, lambda rng: worn_out(ONE_DELIVERY, lambda n: rng.normal(1.5, 0.02, n))),
    "one service": (ONE_DELIVERY, lambda rng: repairs_at(ONE_DELIVERY, rng.uniform(3.85, 3.9, 400))),
    "running-in only": (STAGGERED, lambda rng: repairs_at(STAGGERED, rng.uniform(0.2, 0.3, 400))),
}


@pytest.mark.parametrize("case", SOUND_LOGS)
def test_silence_that_the_parts_explain_is_no_finding(case):
    machines, repairs = SOUND_LOGS[case]
    assert [judge(machines, repairs(np.random.default_rng(seed)))[1] for seed in range(10)] == [[]] * 10


@pytest.mark.parametrize(
    "options",
    [{"machines": 300, "parts": 1, "seed": 5}, {"machines": 500, "parts": 30, "seed": 1, "leaving_share": 0.2}],
    ids=["one part and a quiet winter", "owners who leave"],
)
def test_a_simulated_network_with_a_whole_log_is_no_finding(options):
    network = simulate(Scenario(**options))
    today = pd.Timestamp(network.scenario.as_of)
    assert judge(network.machines, network.repairs.astype({"machine_id": str}), today)[1] == []


def public(shared, fleet):
    machines, repairs = (
        pd.read_csv(shared / "data/fleets" / fleet / name, dtype=str) for name in ("machines.csv", "D/repairs.csv")
    )
    repairs = repairs[repairs.machine_id.isin(machines.machine_id)]
    return machines.assign(dealer="D"), repairs, pd.Timestamp(repairs.failed_on.max())


@pytest.mark.parametrize(
    "fleet", ["alpine", "cylinders", "excavators", "kitchener", "lanl", "titan", "toronto", "transformers", "wagons"]
)
def test_the_public_fleets_are_taken_as_they_are(shared, fleet):
    assert judge(*public(shared, fleet))[1] == []


@pytest.mark.parametrize("fleet", ["alpine", "kitchener", "toronto", "transformers", "wagons"])
def test_a_public_fleet_without_observed_from_begins_with_its_log(shared, fleet):
    machines, repairs, today = public(shared, fleet)
    opened, _ = judge(machines.drop(columns="observed_from"), repairs, today)
    assert opened.min() == pd.Timestamp(repairs.failed_on.min())


def claims(lengths, rate=0.3):
    """Return machines, and their failures within so many months, by model and dealer. One in fifty is goodwill."""
    machines = pd.concat([register(np.linspace(0.1, 6, 400), dealer, model) for model, dealer in lengths])
    machines["months"] = np.repeat(list(lengths.values()), 400)
    repairs = failures(machines, rate)
    limit = repairs.machine_id.map(machines.set_index("machine_id").months) / 12
    return machines.drop(columns="months"), repairs[(repairs.age <= limit) | (np.arange(len(repairs)) % 50 == 0)]


@pytest.mark.parametrize(
    ("lengths", "stops"),
    [
        ({("A", "D"): 12, ("B", "D"): 36}, {"A": 12, "B": 36}),
        ({("A", "D"): 24, ("A", "E"): np.inf}, {"D": 24}),
        ({("A", "D"): np.inf}, {}),
    ],
)
def test_claims_that_stop_at_an_age_are_found_for_the_model_or_the_dealer(lengths, stops):
    found = {each.subject: each.facts["setting"] for each in judge(*claims(lengths))[1]}
    assert found == {name: f"months = {months}" for name, months in stops.items()}


def test_a_machines_own_date_comes_before_the_settings_and_a_named_setting_before_the_general_one():
    machines = pd.DataFrame({"model": list("AAABB"), "dealer": list("DDEEF"), "commissioned_on": pd.Timestamp("2020")})
    machines["on_record_until"] = pd.to_datetime(["2030-01-01", None, None, None, None])
    found = with_warranties(machines, {"a": {"months": 36}, "e": {"months": 24, "use": 900}, "*": {"months": 48}})
    assert found.on_record_until.dt.year.tolist() == [2030, 2023, 2022, 2022, 2024]
    assert found.on_record_use.fillna(0).tolist() == [0, 0, 900, 900, 0]


@pytest.mark.slow
def test_with_the_warranty_stated_norms_and_forecast_are_of_all_failures(tmp_path):
    """D gives each machine's date, and E's is a setting."""
    machines, repairs = claims({("A", "D"): 24, ("A", "E"): 12})
    assert doubts(load(tmp_path, machines, repairs)) == [(LOG_ENDS, "A"), (LOG_ENDS, "E")]
    machines["on_record_until"] = (machines.commissioned_on + pd.DateOffset(years=2)).where(machines.dealer == "D")
    found = publish(tmp_path, machines, repairs, warranty={"E": {"months": 12}})
    assert [found.norm(method) for method in ("average", "renewal", "fleet")] == pytest.approx([30] * 3, rel=0.2)
    assert found.network_demand.expected.item() == pytest.approx(0.3 * 800, rel=0.2)
    covered = sum(np.clip(years - np.linspace(0.1, 6, 400), 0, 1).sum() for years in (1, 2))
    assert found.network_demand.expected_on_record.item() == pytest.approx(0.3 * covered, rel=0.2)
    assert doubts(found) == []


@pytest.mark.slow
def test_a_warranty_by_use_is_found_and_can_be_stated(tmp_path):
    """Machines work 300 to 1,500 h a year, fail once in 1,000 h, and are on record up to 2,000 h."""
    rng, machines = np.random.default_rng(0), register(np.linspace(0.2, 6, 400))
    yearly, age = rng.uniform(300, 1500, 400), (TODAY - machines.commissioned_on).dt.days / YEAR
    meters = np.cumsum(rng.exponential(1000, (10, 400)), axis=0)
    repairs = pd.concat([repairs_at(machines, meter / yearly).join(pd.Series(meter, name="meter")) for meter in meters])
    repairs = repairs[repairs.meter <= 2000].round({"meter": 0})
    Published(tmp_path).send(readings=machines[["machine_id"]].assign(read_on=TODAY, meter=(yearly * age).round()))
    assert "use = 2000 " in load(tmp_path, machines, repairs).findings.query("kind == @LOG_ENDS").advice.item()
    found = publish(tmp_path, machines, repairs, warranty={"A": {"use": 2000}})
    assert found.parameters.failure_rate.item() == pytest.approx(1 / 1000, rel=0.1)
    assert found.network_demand.expected.item() == pytest.approx(yearly.sum() / 1000, rel=0.2)
    covered = np.clip(2000 - yearly * age, 0, yearly).sum()
    assert found.network_demand.expected_on_record.item() == pytest.approx(covered / 1000, rel=0.2)
    assert doubts(found) == []
