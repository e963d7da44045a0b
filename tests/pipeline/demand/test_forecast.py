"""The forecast from input files to published views, on records simulated here with known rates."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from pipeline.simulation import Change, PartSpec, Scenario, simulate, write_inbox
from tests.pipeline.publishing import Published

pytestmark = pytest.mark.slow

TODAY, YEAR = pd.Timestamp("2024-12-31"), 365.25


def ago(years):
    return TODAY - pd.to_timedelta(np.round(np.asarray(years) * YEAR), "D")


def register(ages, **columns):
    table = {"machine_id": [f"M{number}" for number in range(len(ages))], "model": "T", "commissioned_on": ago(ages)}
    return pd.DataFrame(table | columns)


def failures(machines, part_no, rate, seed=0, until=0.0, since=np.inf):
    """Return a Poisson stream of ``rate`` a machine-year, between so many years ago."""
    rng, ages = np.random.default_rng(seed), (TODAY - machines.commissioned_on).dt.days.to_numpy() / YEAR - 0.003
    span = np.maximum(np.minimum(ages, since) - until, 0)
    row = np.repeat(np.arange(len(ages)), rng.poisson(rate * span))
    when = ago((until + np.zeros(len(ages)))[row] + span[row] * rng.random(len(row)))
    return pd.DataFrame({"machine_id": machines.machine_id.to_numpy()[row], "part_no": part_no, "failed_on": when})


def publish(folder, **tables):
    settings = {"dealers": {"(no dealer)": {"reported_through": TODAY.date()}}, "stock": {"service_level": 0.95}}
    return Published(folder).send(**tables).run(TODAY, **settings)


def demand(published, part_no="P"):
    return published.network_demand.set_index("part_no").loc[part_no]


def test_kitcheners_large_ductile_mains_are_forecast_near_their_use(tmp_path, shared):
    """By the end of 2012 they had used 1 to 8 kits a year, and then used 6."""
    found = demand(Published(tmp_path).run("2012-12-31", shared / "data/fleets/kitchener"), "KIT-DI300")
    assert 3 < found.expected < 8 and found.low <= 6 <= found.high


@pytest.fixture(scope="module")
def catalogue(tmp_path_factory):
    """400 rare parts, published with the fleet as one model and as ten."""
    rng, machines = np.random.default_rng(0), register(np.linspace(0.5, 7.5, 200))
    rates = pd.Series(rng.gamma(0.4, 0.004, 400), [f"R{number}" for number in range(400)])
    repairs = pd.concat([failures(machines, part, rate, seed) for seed, (part, rate) in enumerate(rates.items())])
    found = []
    for names in (["T"], [f"T{number}" for number in range(10)]):
        parts = pd.DataFrame([{"part_no": part, "model": name} for part in rates.index for name in names])
        tables = {"machines": machines.assign(model=np.resize(names, 200)), "parts": parts, "repairs": repairs}
        found.append(publish(tmp_path_factory.mktemp("catalogue"), **tables).network_demand.set_index("part_no"))
    return 200 * rates, rates.index.isin(repairs.part_no), *found


def test_parts_that_never_failed_are_forecast_at_what_such_parts_need(catalogue):
    true, failed, found, _ = catalogue
    expected = found.expected[true.index]
    assert expected[~failed].sum() == pytest.approx(true[~failed].sum(), rel=0.35)
    assert expected[failed].sum() == pytest.approx(true[failed].sum(), rel=0.2)
    assert found.upper_bound[true.index[~failed]].to_numpy() == pytest.approx(-np.log(0.05) / 4, rel=0.01)
    assert found.upper_bound[true.index[failed]].isna().all()


def test_ten_model_names_for_one_fleet_hardly_change_its_total(catalogue):
    *_, one, ten = catalogue
    assert ten.expected.sum() == pytest.approx(one.expected.sum(), rel=0.03)


def test_two_days_without_a_failure_give_a_bound_and_no_stock(tmp_path):
    published = publish(tmp_path, machines=register([2 / YEAR] * 100), parts=[{"part_no": "P", "model": "T"}])
    found = demand(published)
    assert np.isnan(found.expected) and "no forecast" in found.note
    assert found.upper_bound == pytest.approx(-np.log(0.05) * YEAR / 2, rel=0.01)
    assert published.stock.stock_level.sum() == 0
    assert published.norms.query("is_recommended").per_100_machines_year.isna().all()


@pytest.mark.parametrize("days_old", [0, 1])
def test_replacements_at_handover_do_not_multiply_later_demand(tmp_path, days_old):
    machines = register([4.0] * 60)
    usual = failures(machines, "P", 0.2)
    first = machines[["machine_id"]].assign(
        part_no="P", failed_on=machines.commissioned_on + pd.Timedelta(days=days_old)
    )
    found = publish(tmp_path, machines=machines, repairs=pd.concat([usual, first]))
    assert demand(found).expected == pytest.approx(60 * 0.2, rel=0.4)
    assert found.stock.stock_level.item() <= 4


def test_one_odd_quantity_does_not_multiply_later_demand(tmp_path):
    machines = register([4.0] * 60)
    repairs = failures(machines, "P", 0.2).assign(quantity=1)
    repairs.loc[0, "quantity"] = 18
    found = publish(tmp_path, machines=machines, repairs=repairs, parts=[{"part_no": "P", "model": "T"}])
    assert demand(found).expected == pytest.approx(len(repairs) / 4, rel=0.25)


@pytest.fixture(scope="module")
def steady(tmp_path_factory):
    """Return a function that gives next year's demand over that of the unchanged fleet, and the publication."""
    machines = register(np.linspace(1, 5, 100))
    repairs = pd.concat([failures(machines, "P", 2), failures(machines, "Rare", 0.01)])

    def changed(machines=machines, **tables):
        return publish(tmp_path_factory.mktemp("steady"), machines=machines, repairs=repairs, **tables)

    unchanged = changed()
    return machines, unchanged, changed


def test_without_plans_the_publication_says_so(steady):
    _, found, _ = steady
    assert demand(found).expected == pytest.approx(100 * found.parameters.failures.max() / 300, rel=0.05)
    assert found.network_demand.from_new_machines.isna().all() and found.network_demand.change_cause.isna().all()
    assert "No deliveries are planned" in found.publication_history.notes.item()


@pytest.mark.parametrize("where", ["register", "plans", "both"])
def test_planned_retirements_and_deliveries_count_once(steady, where):
    """80 of 100 machines go after a quarter, and 40 come at half-year: 60 machine-years, of which 20 are new."""
    machines, unchanged, changed = steady
    tables = {}
    if where != "plans":
        new = pd.DataFrame({"machine_id": [f"N{n}" for n in range(40)], "model": "T", "commissioned_on": ago(-0.5)})
        tables["machines"] = pd.concat([machines.assign(retired_on=[ago(-0.25)] * 80 + [pd.NaT] * 20), new])
    if where != "register":
        tables["plans"] = {
            "model": "T",
            "planned_for": ago([-0.25, -0.5]),
            "retirements": [80, 0],
            "deliveries": [0, 40],
        }
    found = changed(**tables)
    assert found.fleet_changes.machine_years_ahead.item() == pytest.approx(60, abs=0.5)
    assert demand(found).expected == pytest.approx(0.6 * demand(unchanged).expected, rel=0.05)
    assert demand(found).from_new_machines == pytest.approx(0.2 * demand(unchanged).expected, rel=0.12)
    assert demand(found, "Rare").expected < 0.75 * demand(unchanged, "Rare").expected
    assert found.norm("fleet", "P") == pytest.approx(unchanged.norm("fleet", "P"), rel=0.05)
    assert demand(found).change_cause == "fleet_size"
    assert "fewer machines" in found.demand.query("part_no == 'P'").note.item()


def test_a_delivery_to_a_new_dealer_gives_that_dealer_demand(steady):
    _, unchanged, changed = steady
    found = changed(plans={"model": "T", "planned_for": ago([-0.5]), "dealer": "East", "deliveries": 50}).demand
    expected = found.query("dealer == 'East' and part_no == 'P'").expected.item()
    assert expected == pytest.approx(0.25 * demand(unchanged).expected, rel=0.12)


def test_retirements_are_learned(tmp_path):
    """Machines serve exactly six years, so those now over five give half a year each."""
    ages = np.linspace(0.01, 10, 400)
    machines = register(ages, retired_on=ago(ages - 6).where(ages > 6))
    found = publish(tmp_path, machines=machines, repairs=failures(machines, "P", 1, until=np.maximum(ages - 5.99, 0)))
    assert found.fleet_changes.expected_retirements.item() == pytest.approx(40, rel=0.25)
    assert demand(found).expected == pytest.approx(220, rel=0.1)


def test_owners_who_left_give_no_demand_and_do_not_lengthen_the_life(tmp_path):
    rng, ages = np.random.default_rng(0), np.linspace(0.5, 8, 300)
    left = np.maximum(ages - 2 - rng.exponential(4, 300), 0)
    machines = register(ages)
    found = publish(tmp_path, machines=machines, repairs=failures(machines, "P", 6, until=left))
    staying = np.clip(2 - ages, 0, 1)
    staying += 4 * -np.expm1(-(1 - staying) / 4)
    assert found.fleet_changes.likely_left.item() == pytest.approx((left > 0).sum(), rel=0.1)
    assert demand(found).expected == pytest.approx(6 * staying[left == 0].sum(), rel=0.08)
    assert found.parameters.mean_life_later.item() == pytest.approx(YEAR / 6, rel=0.05)


@pytest.fixture(scope="module")
def troubled(tmp_path_factory):
    """Twelve steady parts, and four with a change each. There is no meter and no position."""
    machines = register(np.linspace(0.2, 7, 300))
    rng, bad = np.random.default_rng(1), []
    for name, day in zip(machines.machine_id, machines.commissioned_on, strict=True):
        while (
            day := day + pd.Timedelta(days=1 + rng.exponential(3 * YEAR / (3 if day.year == 2022 else 1)) // 1)
        ) <= TODAY:
            bad.append({"machine_id": name, "part_no": "Batch", "failed_on": day})
    recall = machines[["machine_id"]][100:].assign(part_no="Recalled", failed_on=ago(0.5), reason="preventive")
    repairs = [failures(machines, f"S{seed}", 0.5, seed) for seed in range(12)]
    repairs += [failures(machines, part, 0.5, seed) for seed, part in enumerate(["Doubled", "Burst", "Recalled"], 20)]
    repairs += [failures(machines, "Doubled", 0.5, 30, since=0.75), failures(machines, "Burst", 3, 31, 0.5, 0.75)]
    return publish(
        tmp_path_factory.mktemp("troubled"), machines=machines, repairs=pd.concat([*repairs, pd.DataFrame(bad), recall])
    )


def test_each_change_raises_its_signal_and_steady_parts_none(troubled):
    signals = troubled.signals.set_index("part_no")
    kinds = {"Doubled": "rate_change", "Batch": "cohort", "Burst": "campaign", "Recalled": "campaign"}
    assert signals.kind.to_dict() == kinds and len(signals) == 4
    for part, ratio in {"Doubled": 2, "Batch": 3, "Burst": 7}.items():
        assert signals.ratio_low[part] * 0.95 < ratio < signals.ratio_high[part] * 1.05
    assert abs((pd.Timestamp(signals.period_from["Doubled"]) - ago(0.75)).days) < 70
    assert signals.note["Batch"].startswith("Parts fitted in 2022 fail")


@pytest.mark.parametrize(("part_no", "expected"), [("Doubled", 300), ("Burst", 150), ("Recalled", 150), ("S0", 150)])
def test_a_lasting_change_is_carried_forward_and_a_one_off_is_not(troubled, part_no, expected):
    found = demand(troubled, part_no)
    assert found.expected == pytest.approx(expected, rel=0.17)
    assert found.low < expected < found.high


def test_a_forecast_far_from_last_year_names_the_signal_on_every_demand_row(troubled):
    assert demand(troubled, "Recalled").change_cause == "signal"
    assert "one-off" in troubled.demand.query("part_no == 'Recalled'").note.item()


def test_a_fleet_running_into_wear_out_says_so(tmp_path):
    """A life is Weibull with shape 4 and scale 6 years, and next year's failures follow from each survivor's age."""
    ages = np.linspace(1, 4.5, 1500)
    machines, life = register(ages), 6 * np.random.default_rng(0).weibull(4, 1500)
    repairs = machines[["machine_id"]].assign(part_no="P", failed_on=ago(ages - life))[life < ages]
    found = demand(publish(tmp_path, machines=machines, repairs=repairs))
    true = -np.expm1((ages / 6) ** 4 - ((ages + 1) / 6) ** 4)[life >= ages].sum()
    assert found.expected == pytest.approx(true, rel=0.2) and found.low < true < found.high
    assert found.change_cause == "ageing"


def test_frail_machines_put_the_demand_at_their_dealer(tmp_path):
    """What the common part shows of the machines also moves the rare one."""
    rates = np.random.default_rng(0).gamma(2, 0.5, 120)
    machines = register([5.0] * 120, dealer=np.where(rates > 1, "Hard", "Soft"))
    repairs = [failures(machines, f"P{seed}", rates, seed) for seed in range(3)]
    parts = {"part_no": ["P0", "P1", "P2", "Rare"], "model": "T"}
    found = Published(tmp_path).send(machines=machines, repairs=pd.concat(repairs), parts=parts).run(TODAY)
    by_dealer, true = (
        found.demand.pivot(index="dealer", columns="part_no", values="expected"),
        pd.Series(rates).groupby(machines.dealer).sum(),
    )
    assert by_dealer[["P0", "P1", "P2"]].mean(axis=1).to_numpy() == pytest.approx(true.to_numpy(), rel=0.15)
    seen = pd.concat(repairs).machine_id.value_counts().reindex(machines.machine_id, fill_value=0)
    best = ((seen + 2) / (15 + 2)).groupby(machines.dealer.to_numpy()).sum()  # the gamma-Poisson posterior mean
    assert by_dealer.Rare.Hard / by_dealer.Rare.Soft == pytest.approx(best.Hard / best.Soft, rel=0.2)


def test_four_similar_lives_do_not_prove_that_a_young_part_cannot_fail(tmp_path):
    machines = register([4.1, 4.0])
    repairs = {"machine_id": ["M0", "M0", "M1", "M1"], "part_no": "P", "failed_on": ago([2.1, 0.02, 1.9, 0.01])}
    assert 0.05 < demand(publish(tmp_path, machines=machines, repairs=repairs)).expected < 2, "last year's use"


@pytest.mark.parametrize(
    ("inbox", "least", "most", "most_stock"),
    [("one-year-export", 1.5, 5, 4), ("new-model", 5, 15, 9), ("teething-troubles", 140, 180, 40)],
)
def test_a_short_log_or_one_delivery_gives_about_the_recent_rate(tmp_path, shared, inbox, least, most, most_stock):
    """The true yearly demand of each part is 3.5, 9 and 158."""
    published = Published(tmp_path).run(TODAY, shared / "inputs/forecast" / inbox, stock={"service_level": 0.95})
    found = published.network_demand
    assert found.expected.between(least, most).all() and (found.high > found.expected).all()
    assert published.stock.stock_level.between(1, most_stock).all() and "ageing" not in set(found.change_cause)


def test_a_rise_that_has_lasted_is_not_forecast_as_a_fall(tmp_path, shared):
    found = Published(tmp_path).run(TODAY, shared / "inputs/forecast/rise-forecast-as-fall").network_demand.iloc[0]
    assert found.expected > found.last_year and "times as often as before" in found.note


def test_the_recent_rate_is_last_years_pieces_per_machine_year(steady):
    """All 100 machines were in service all last year, and will be all next year."""
    _, found, _ = steady
    assert demand(found).recent_rate == pytest.approx(demand(found).last_year, rel=0.01)
    assert found.demand.recent_rate.sum() == pytest.approx(found.network_demand.recent_rate.sum())
    assert (
        0 < demand(found).model_trust <= 1 and "age model predicts counts for" in found.publication_history.notes.item()
    )


def test_parts_yet_to_be_fitted_are_of_the_new_design(tmp_path):
    redesign = Change("redesign", 0.3, date(2023, 1, 1))
    network = simulate(Scenario(machines=300, parts=(PartSpec("P", 500, 1, 1, changes=(redesign,)),)))
    write_inbox(network, tmp_path / "simulated")
    found = demand(Published(tmp_path).run(network.scenario.as_of, tmp_path / "simulated"))
    assert found.expected == pytest.approx(network.true_forecast(50)["P"], rel=0.12)
