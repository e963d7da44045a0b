"""Errors in the fits and the models, from where they are raised to what users are told."""

import errno
from types import SimpleNamespace

import pytest

import sparenorms
from pipeline import fits
from pipeline.common.faults import Breakdown, Step
from pipeline.common.spool import Spool
from pipeline.job.alerts import alerting
from pipeline.job.publish import _too_many
from tests.jobs import small_inbox


@pytest.fixture
def run(tmp_path, monkeypatch):
    """A function that runs with the fits of the given parts raising an error."""
    inbox, db = small_inbox(tmp_path / "inbox", parts=3, rare_share=0), f"sqlite:///{tmp_path}/sparenorms.db"
    real_fit = fits._fit

    def run(error=None, parts=("P0001", "P0002", "P0003"), **options):
        def fit(task):
            if error and task.part_no in parts:
                raise error
            return real_fit(task)

        monkeypatch.setattr(fits, "_fit", fit)
        return alerting(db, lambda: sparenorms.run(inbox, db=db, direct=True, **options))

    run.view = lambda name, **filters: sparenorms.read_view(name, db=db, **filters)
    return run


def test_a_lack_of_memory_is_never_stored(run):
    with pytest.raises(sparenorms.TransientError, match="Memory ran out in the fit of part P0001"):
        run(MemoryError())
    assert run.view("publication_history").empty
    assert run().faults == []
    assert (run.view("network_demand")["expected"] > 0).all()


def test_a_full_temporary_folder_is_one_line(run, monkeypatch):
    def append(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Spool, "append", append)
    with pytest.raises(sparenorms.TransientError, match=r"no room in the temporary folder.*TMPDIR"):
        run()


def test_a_broken_part_is_logged_counted_alerted_and_tried_again(run, news, caplog, command):
    first = run(ZeroDivisionError("odd figures"), ["P0002"])
    assert (first.published, first.faults) == (True, ["1 part not computed"])
    assert "the fit of part P0002 on M1: ZeroDivisionError: odd figures\nTraceback" in caplog.text
    assert run.view("parameters", part_no="P0002")["basis"].isna().all()
    assert run.view("network_demand").set_index("part_no")["expected"].isna().to_dict()["P0002"]
    assert "missing for 1 part" in run.view("publication_history")["notes"].item()
    assert "could not compute the fit of part P0002" in command("status")

    second = run(ZeroDivisionError("odd figures"), ["P0002"])
    assert (second.published, second.publication_id, second.faults) == (False, 1, first.faults)
    assert [post["event"] for post in news() if "P0002" in post["text"]] == ["part_failed"]

    mended = run()
    assert (mended.published, mended.refitted, mended.faults) == (True, (1, 3), [])
    assert run.view("network_demand")["expected"].notna().all()


def test_when_many_parts_break_the_last_publication_stays(run, news, command):
    run(as_of="2025-06-30")
    with pytest.raises(sparenorms.SparenormsError, match=r"Nothing was published.*: 2 of 3 parts.*odd"):
        run(ValueError("odd"), ["P0001", "P0003"])
    assert list(run.view("publication_history")["publication_id"]) == [1]
    assert "run_failed" in [post["event"] for post in news()]
    with pytest.raises(sparenorms.SparenormsError, match="cannot be computed again: 2 of 3 parts"):
        command("publications", "reproduce", "1")


@pytest.mark.parametrize(
    ("parts", "repaired", "broken", "refused"),
    [(1, 1, 1, True), (2, 2, 1, False), (100, 100, 20, False), (100, 100, 21, True), (1000, 50, 11, True)],
)
def test_what_counts_as_many(parts, repaired, broken, refused):
    names = [f"P{number}" for number in range(parts)]
    snapshot = SimpleNamespace(catalogue={"part_no": names}, repair_counts=dict.fromkeys(names[:repaired], 1))
    breakdowns = [Breakdown(None, name, step, "", "") for name in names[:broken] for step in (Step.STOCK, Step.QUEUE)]
    assert bool(_too_many(breakdowns, snapshot)) == refused
