"""A part on several machine models. All the fleets are simulated."""

import numpy as np
import pandas as pd
import pytest

from tests.estimators.renewals import simulate
from tests.pipeline.publishing import Published

AS_OF = pd.Timestamp("2024-12-31")
LIVES = {"never": 1e7, "rare": 20_000, "few": 13_000, "some": 8000, "dozens": 4500}


def publish(folder, models, ages, failures, parts, **columns):
    """``failures`` has for each part the machines and their ages in days."""
    born = AS_OF - pd.to_timedelta(ages, "D")
    repairs = [
        {"machine_id": machine, "part_no": part, "failed_on": born[machine] + pd.Timedelta(days=int(age) + 1)}
        for part, events in failures.items()
        for machine, age in zip(*events, strict=True)
    ]
    machines = {"machine_id": range(len(ages)), "model": models, "commissioned_on": born, **columns}
    catalogue = [{"part_no": part, "model": model} for part in parts for model in sorted(set(models))]
    return Published(folder).send(machines=machines, parts=catalogue, repairs=repairs).run(AS_OF)


@pytest.mark.slow
@pytest.mark.parametrize("columns", [{}, {"observed_from": "2021-01-01"}], ids=["complete", "last four years"])
def test_ten_names_for_one_fleet_hardly_change_the_lives(tmp_path, columns):
    rng = np.random.default_rng(1)
    ages = rng.integers(1500, 3000, 400)
    failures = {part: simulate(rng, ages - 1, 1, (2, life), (2, life))[0:3:2] for part, life in LIVES.items()}
    whole, split = (
        publish(tmp_path / str(names), [f"T{i % names}" for i in range(400)], ages, failures, LIVES, **columns)
        for names in (1, 10)
    )
    one, ten = whole.parameters.set_index("part_no"), split.parameters.set_index("part_no")
    assert one.failures["never"] == 0 < one.failures["rare"] < 10 < one.failures["dozens"]
    for name in ("mean_life_first", "b1", "q"):
        assert (ten[name] / one[name]).drop("never").between(0.9, 1.1).all(), name
    assert ten.mean_life_first_low["never"].to_numpy() == pytest.approx(one.mean_life_first_low["never"])
    renewal = [
        each.norms.query("method == 'renewal'").groupby("part_no").per_100_machines_year for each in (whole, split)
    ]
    assert renewal[1].mean().to_numpy() == pytest.approx(renewal[0].mean().to_numpy(), rel=0.1)
    assert split.fits.query("law == 'weibull'").failures.sum() == pytest.approx(one.failures.sum(), abs=3)


def test_a_model_that_really_differs_keeps_its_own_life(tmp_path):
    """Twelve of 20 hard-worked machines have failed, and none of 400 others of the same age."""
    failures = {"P": (range(12), np.linspace(300, 1900, 12))}
    published = publish(tmp_path, ["hard"] * 20 + ["easy"] * 400, np.full(420, 2000), failures, ["P"])
    by_age = published.norms_by_age.query("service_year <= 5").groupby("model").per_100_machines_year.sum() / 100
    assert by_age["hard"] == pytest.approx(11 / 20, rel=0.35)
    assert 400 * by_age["easy"] < 3, "more would have shown a failure 19 times in 20"


def test_one_machine_that_keeps_failing_does_not_pass_for_poor_repairs_everywhere(tmp_path):
    """The big machine has 11 failures in 2,000 days. The 400 small ones have 9 between them."""
    failures = {"P": ([0] * 11 + list(range(1, 10)), [*np.cumsum([90, 270] * 5 + [90]), *range(200, 2000, 200)])}
    published = publish(tmp_path, ["big"] + ["small"] * 400, np.full(401, 2000), failures, ["P"])
    by_age = published.norms_by_age.query("service_year <= 5").groupby("model").per_100_machines_year.sum() / 100
    assert [by_age["big"], 400 * by_age["small"]] == pytest.approx([10, 8], rel=0.3)


def test_a_model_without_failures_takes_its_relatives_life_unless_it_has_outlived_it(tmp_path):
    machine, _, age, _, _ = simulate(np.random.default_rng(0), np.full(100, 1999), 1, (3, 1000), (3, 1000))
    models, ages = np.repeat(["known", "new", "outlived"], [100, 30, 30]), np.repeat([2000, 20, 3000], [100, 30, 30])
    published = publish(tmp_path, models, ages, {"P": (machine, age)}, ["P"])
    found = published.parameters.set_index("model")
    assert found.basis.to_dict() == {"known": "own", "new": "pooled", "outlived": "pooled"}
    assert found.mean_life_first["new"] == pytest.approx(1000, rel=0.08)
    assert found.mean_life_first_low["new"] < 0.8 * found.mean_life_first_low["known"]
    assert found.mean_life_first["outlived"] > 6000
    assert set(published.fits.model) == {"known"}


@pytest.mark.slow
@pytest.mark.parametrize("failures", [6, 40], ids=["fitted together", "borrowed"])
def test_a_life_in_kilometres_is_shorter_in_miles(tmp_path, failures):
    """Both fleets run 50 km a day. The one with its meters in miles is new."""
    names, ages = np.repeat(["km", "mi"], [60, 5]), np.repeat([2000, 10], [60, 5])
    meters = {"machine_id": range(65), "read_on": AS_OF, "meter": 50 * ages / np.where(names == "mi", 1.609344, 1)}
    Published(tmp_path).send(readings=meters)
    failed = {"P": (range(failures), np.linspace(900, 1950, failures))}
    published = publish(tmp_path, names, ages, failed, ["P"], meter_unit=names)
    life = published.parameters.set_index("model").mean_life_first
    assert life["km"] / life["mi"] == pytest.approx(1.609344, rel=0.03)
