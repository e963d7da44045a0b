import pandas as pd
import pytest

import sparenorms
from pipeline.database.tables import PUBLISHED
from pipeline.job.publish import Run
from pipeline.lives import build as stage
from pipeline.records import ingest
from pipeline.settings import Settings, figure_settings
from pipeline.simulation import PartSpec, Scenario, simulate
from tests.jobs import small_inbox
from tests.pipeline.publishing import Published

PARTS = (
    PartSpec("both", 2500, 3, 2, 0.7, positions=2, hide_positions=True),
    PartSpec("only-1", 3000, 2, 2, models=("M1",)),
    PartSpec("also-1", 4000, 2, 2, models=("M1",)),
    PartSpec("only-2", 2000, 2, 2, models=("M2",)),
)
NETWORK = simulate(Scenario(machines=50, dealers=2, models=2, parts=PARTS))


def assert_same_views(one, other):
    for name in PUBLISHED.keys() - {"meter_flags"}:
        pd.testing.assert_frame_equal(getattr(one, name), getattr(other, name), check_exact=True, obj=name)


def test_zurchers_buses(shared, tmp_path, db):
    buses = Published(tmp_path, db).run("1985-05-31", shared / "data/madison-buses")
    fits = buses.fits.query("law == 'weibull'").set_index(["model", "stage"])
    for group, lives, failures, shape, scale in [
        (("t8h203", "first"), 48, 27, 4.5583, 264_259),
        (("a530872", "first"), 18, 18, 5.8035, 247_318),
        (("a530872", "later"), 27, 9, 6.4752, 186_713),
    ]:
        fit = fits.loc[group]
        assert (fit.failures + fit.censored, fit.failures) == (lives, failures)
        assert (fit["shape"], fit.scale) == pytest.approx((shape, scale), rel=1e-3)
    assert buses.parameters.failures.sum() == 124
    recommended = buses.norms.query("is_recommended")
    assert recommended.model.nunique() == len(recommended) == 8
    assert recommended.per_100_machines_year.between(1, 30).all()
    assert buses.norms.query("method == 'renewal'").per_100_machines_year.between(4, 16).all()


@pytest.mark.slow
def test_only_changed_parts_are_refitted_and_the_result_equals_a_full_recompute(tmp_path, new_db):
    rolling = Published(tmp_path / "rolling", new_db()).send(NETWORK).run("2026-01-20")
    assert (rolling.fitted.parts, rolling.fitted.refitted) == (5, 5)
    assert rolling.run("2026-01-20", stock={"service_level": 0.8}).fitted.refitted == 0

    last = NETWORK.readings[NETWORK.readings.machine_id.str.startswith("M1")].iloc[-1]
    repair = [{"machine_id": last.machine_id, "part_no": "only-1", "failed_on": "2025-12-30", "meter": last.meter - 1}]
    assert rolling.send(new_repair=repair).run("2026-01-20").fitted.refitted == 1
    reading = [{"machine_id": last.machine_id, "read_on": "2026-01-02", "meter": last.meter + 9}]
    assert rolling.send(new_reading=reading).run("2026-01-20").fitted.refitted >= 3

    fresh = Published(tmp_path / "fresh", new_db()).send(NETWORK, new_repair=repair, new_reading=reading)
    assert_same_views(rolling, fresh.run("2026-01-20"))


@pytest.mark.slow
def test_batches_do_not_change_a_figure_but_the_seed_does(tmp_path, monkeypatch):
    whole = Published(tmp_path / "whole").send(NETWORK).run()
    monkeypatch.setattr(stage, "BATCH_PARTS", 1)
    split = Published(tmp_path / "split").send(NETWORK).run()
    assert_same_views(whole, split)
    reseeded = split.run(forecast={"seed": 1}).network_demand.expected
    assert (reseeded != whole.network_demand.expected).all()
    assert reseeded.to_numpy() == pytest.approx(whole.network_demand.expected.to_numpy(), rel=0.03)


@pytest.mark.slow
def test_as_of_gives_what_the_files_of_that_day_would_have_given(tmp_path):
    day = pd.Timestamp("2023-06-15")
    then = Published(tmp_path / "then").send(
        machines=NETWORK.machines.query("commissioned_on <= @day"),
        parts=NETWORK.parts,
        readings=NETWORK.readings.query("read_on <= @day"),
        repairs=NETWORK.repairs.query("failed_on <= @day"),
    )
    assert_same_views(then.run(day), Published(tmp_path / "now").send(NETWORK).run(day))


def test_a_run_knows_when_nothing_has_changed(tmp_path):
    published = Published(tmp_path).send(NETWORK).run()

    def unchanged(as_of=None, **settings):
        with Run(published.engine, Settings.model_validate(settings), as_of) as run:
            return run.unchanged()

    assert unchanged() == unchanged(service={"workers": 1}) == published.number
    assert unchanged(norms={"service_life_years": 8}) is None
    assert unchanged(pd.Timestamp("2024-01-01").date()) is None


def test_a_publication_is_reproduced_after_later_loads(tmp_path, cli):
    published = Published(tmp_path).send(NETWORK).run(norms={"service_life_years": 7}, targets={"M1": {"mission": 5}})
    published.send(more=NETWORK.repairs.head(20).assign(position="9")).run()
    cli("publications", "reproduce", "1", "--db", published.engine.url)
    assert published.norm_changes.change.abs().max() > 0


def test_recorded_settings_hold_no_source():
    settings = Settings.model_validate({"dealers": {"d": {"source": "sftp://secret@127.0.0.1/in"}}})
    assert "secret" not in figure_settings(settings)


def test_the_fingerprint_is_that_of_the_records_that_were_read(tmp_path):
    published = Published(tmp_path).send(NETWORK)
    ingest(published.engine, published.inbox, Settings())
    with Run(published.engine, Settings()) as run:
        run.fit()
        ingest(published.engine, published.send(more=NETWORK.repairs.head(3).assign(position="9")).inbox, Settings())
        run.publish()
    with Run(published.engine, Settings()) as run:
        assert run.unchanged() is None


@pytest.mark.slow
def test_old_publications_are_deleted_only_if_the_settings_say_so(tmp_path):
    inbox, db = small_inbox(tmp_path / "inbox", parts=1), f"sqlite:///{tmp_path}/norms.db"

    def stored_after(as_of):
        sparenorms.run(inbox, db=db, as_of=as_of, direct=True)
        return list(sparenorms.read_view("publication_history", db=db)["publication_id"])

    assert [stored_after(f"2025-0{month}-01") for month in (1, 2, 3)][-1] == [1, 2, 3]
    small_inbox(inbox, parts=1, settings="keep_publications = 2")
    assert stored_after("2025-04-01") == [3, 4]
    assert sparenorms.read_view("norm_changes", db=db)["norm_before"].notna().all()
