"""Thin data gets a labelled fallback: never a crash, an absurd shape or a silent zero."""

import numpy as np
import pandas as pd
import pytest

from pipeline.job.publish import compute
from pipeline.records import ingest, take_snapshot
from pipeline.reliability import estimates
from pipeline.settings import Settings
from tests.pipeline.publishing import Published

AS_OF, START, METER = "2020-01-01", pd.Timestamp("2016-01-01"), 4000
METERS = {
    "none": [],
    "one": [1500],
    "longest": [METER],
    "tied": [2000] * 12,
    "close": [2000, 2001],
    "zero": [0],
    "few": [300, 900, 2500],
}


def repair(machine, part_no, meter, **more):
    day = START + pd.Timedelta(days=round(meter / METER * 1461))
    return {"machine_id": f"M{machine}", "part_no": part_no, "failed_on": day.date(), "meter": meter, **more}


def fleet(folder, machines, repairs, parts):
    names = [f"M{i}" for i in range(machines)]
    return Published(folder).send(
        machines={"machine_id": names, "model": "T", "commissioned_on": START.date()},
        readings={"machine_id": names, "read_on": AS_OF, "meter": METER},
        parts={"part_no": parts, "model": "T"},
        repairs=repairs,
    )


@pytest.fixture(scope="module")
def thin(tmp_path_factory):
    repairs = [repair(i, part, meter) for part, meters in METERS.items() for i, meter in enumerate(meters)]
    repairs += [repair(0, "twice", 1000), repair(0, "twice", 1000), repair(1, "twice", 3000)]
    repairs += [repair(i, "no-later", meter) for i, meter in enumerate(range(2400, 3900, 25))]
    repairs += [
        repair(i, "serviced", meter, reason="preventive") for i in range(200) for meter in range(900, 4000, 900)
    ]
    parts = [*METERS, "twice", "no-later", "serviced"]
    return fleet(tmp_path_factory.mktemp("thin"), 200, repairs, parts).run(AS_OF)


def test_every_thin_part_is_labelled_and_has_a_believable_norm(thin):
    parameters = thin.parameters.set_index("part_no")
    recommended = thin.norms.query("is_recommended").set_index("part_no").per_100_machines_year
    assert len(parameters) == len(recommended) == 10
    assert parameters.basis.isin(["pooled", "exposure"]).all()
    assert parameters.note.notna().all()
    assert parameters[["b1", "b2"]].stack().between(0.5, 9).all()
    assert recommended.between(0.01, 250).all()
    assert thin.fits.groupby("part_no").size().to_dict() == dict.fromkeys(parameters.index.drop("none"), 4)
    assert not (thin.fits["shape"] > 50).any()
    assert thin.norms.query("per_100_machines_year == 0").note.notna().all()


@pytest.mark.parametrize(
    ("part_no", "kind", "words"),
    [
        ("none", "no_failure", "No failure yet in 800,000 h"),
        ("one", "few_first_failures", "original parts so far: 1."),
        ("tied", "tied_failures", "nearly one age"),
        ("zero", "zero_lives", "life of zero length"),
        ("few", "extrapolated", "extrapolation"),
        ("no-later", "few_later_failures", "replacements so far: 0."),
    ],
)
def test_the_warning_and_the_note_name_the_cause(thin, part_no, kind, words):
    warning = thin.warnings.set_index(["part_no", "kind"]).loc[part_no, kind]
    assert words in warning.note
    assert not warning.is_serious
    assert warning.note in thin.parameters.set_index("part_no").note[part_no]


def test_no_failure_gives_a_bound_and_no_life(thin):
    """At a mean life below the limit, 800,000 h without a failure has a probability below 5%."""
    found = thin.parameters.set_index("part_no").loc["none"]
    assert np.exp(-800_000 / found.mean_life_first_low) == pytest.approx(0.05)
    assert np.exp(-800_000 * found.failure_rate_high) == pytest.approx(0.05)
    assert found[["law", "mean_life_first", "mean_life_later", "b1", "q"]].isna().all()
    norms = thin.norms.query("part_no == 'none'").set_index("method")
    assert set(norms.index) == {"average", "fleet"}
    assert np.exp(-800 * norms.high["average"] / 100) == pytest.approx(0.05)
    assert "none" not in {*thin.norms_by_age.part_no, *thin.gamma.part_no}


def test_a_life_of_zero_length_still_counts_as_used(thin):
    assert thin.norm("average", "twice") == pytest.approx(100 * 3 / 800)
    assert thin.norm("average", "zero") == pytest.approx(100 / 800)


def test_a_part_that_is_only_ever_serviced_is_forecast_by_its_interval(thin):
    """All are 400 h into a 900 h interval, and run 1,000 h a year: one change each."""
    assert thin.norm("fleet", "serviced") == pytest.approx(100, rel=0.03)
    assert thin.parameters.set_index("part_no").basis["serviced"] == "exposure"


def test_a_model_with_no_use_gets_no_figure_and_a_reason(tmp_path):
    published = Published(tmp_path).send(
        machines="machine_id,model,commissioned_on\nA,new,2020-01-01\n", parts="part_no,model\nP,new\nP,planned\n"
    )
    recommended = published.run(AS_OF).norms.query("is_recommended")
    assert recommended.per_100_machines_year.isna().tolist() == [True, True]
    assert recommended.note.str.contains("too little use").all()
    assert published.network_demand.expected.isna().all()


def test_a_part_that_breaks_the_models_does_not_stop_the_others(tmp_path, monkeypatch):
    def fragile(family, *rest):
        return 1 / 0 if family.pairs[0].part_no == "bad" else original(family, *rest)

    original = estimates.from_fit
    monkeypatch.setattr(estimates, "from_fit", fragile)
    published = fleet(tmp_path, 5, [repair(0, "bad", 100), repair(0, "good", 100)], ["bad", "good"])
    ingest(published.engine, published.inbox, Settings())
    results = compute(take_snapshot(published.engine), Settings())
    recommended = results.frames["norms"].query("is_recommended").set_index("part_no")
    assert recommended.method.to_dict() == {"bad": "average", "good": "fleet"}
    assert "ZeroDivisionError" in recommended.note["bad"]
    assert results.frames["warnings"].query("is_serious")[["part_no", "kind"]].to_numpy().tolist() == [
        ["bad", "computation_failed"]
    ]
    assert [(each.model, each.part_no) for each in results.breakdowns] == [("T", "bad")]
    assert results.frames["parameters"].set_index("part_no").basis.isna().to_dict() == {"bad": True, "good": False}


def random_tables(rng):
    """A tiny, ragged fleet of three models."""
    count = rng.integers(1, 12)
    born = START + pd.to_timedelta(rng.integers(0, 1462, count), "D")
    days = (pd.Timestamp(AS_OF) - born).days.to_numpy()
    rate, names = rng.choice([1e-3, 3, 1e4]), np.array([f"M{i}" for i in range(count)])
    cut = born + pd.to_timedelta((days * rng.random(count)).astype(int), "D")
    machines = pd.DataFrame({"machine_id": names, "model": rng.choice(list("ABC"), count), "commissioned_on": born})
    machines["dealer"], machines["meter_unit"] = rng.choice(list("xy"), count), "cycles"
    machines["observed_from"], machines["retired_on"] = (cut.where(rng.random(count) < p) for p in (0.3, 0.15))
    who = rng.integers(count, size=rng.choice([3, 15, 120]))
    age = (days[who] * rng.random(len(who)).round(rng.choice([1, 5]))).astype(int)
    repairs = {
        "machine_id": names[who],
        "part_no": rng.choice(list("PQR"), len(who)),
        "failed_on": born[who] + pd.to_timedelta(age, "D"),
        "meter": np.where(rng.random(len(who)) < rng.choice([0, 0.8]), age * rate, np.nan),
        "position": rng.choice(["", "1", "2"], len(who)),
        "quantity": rng.choice([1, 1, 1, 3], len(who)),
        "reason": rng.choice(["failure", "failure", "preventive"], len(who)),
        "fitted": rng.choice(["", "new", "repaired"][: rng.integers(1, 4)], len(who)),
    }
    parts = [
        {"part_no": part, "model": model, "qty_per_machine": rng.choice([1, 2, 16]), "unit_cost": rng.choice([0, 9])}
        for part in "PQR"
        for model in "ABC"
    ]
    return {"machines": machines, "repairs": repairs, "parts": parts}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_ragged_little_fleets_always_publish_sound_figures(tmp_path, seed):
    published = Published(tmp_path).send(**random_tables(np.random.default_rng(seed)))
    published.run(AS_OF, costs={"carrying_rate": 0.2, "downtime_cost_per_hour": 30})
    norms = published.norms
    assert (norms.groupby(["model", "part_no"]).is_recommended.sum() == 1).all()
    assert norms[~(norms.per_100_machines_year > 0)].note.notna().all()
    both = norms.pivot(index=["model", "part_no"], columns="method", values="per_100_machines_year")
    counted = published.parameters.set_index(["model", "part_no"]).query("failures >= 5 and machines > 0")
    assert (both["fleet"] / both["average"])[counted.index].between(1 / 5, 5).all()
    parameters = published.parameters.dropna(subset="q_low")
    assert ((parameters.q_low > 0) & (parameters.q_low <= parameters.q) & (parameters.q <= parameters.q_high)).all()
    assert parameters[["b1", "b2"]].stack().between(0.2, 55).all()
