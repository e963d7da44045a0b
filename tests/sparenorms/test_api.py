import subprocess
import sys
from datetime import date

import pytest

import sparenorms
from sparenorms import SparenormsError
from tests.jobs import all_views, assert_same_views, small_inbox


@pytest.fixture
def inbox(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return small_inbox(tmp_path / "inbox", settings="[stock]\nservice_level = 0.8\n")


def test_importing_the_package_loads_nothing_heavy_and_all_its_names_exist():
    script = "import sys, sparenorms; sys.exit(bool({'pandas', 'sqlalchemy', 'prefect'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
    assert all(getattr(sparenorms, name) for name in sparenorms.__all__)


@pytest.mark.slow
def test_the_two_halves_equal_a_run_with_the_inboxs_settings(inbox):
    whole = sparenorms.run(inbox, db="sqlite:///whole.db", as_of="2025-06-30", direct=True)
    first = sparenorms.ingest("inbox", direct=True)
    second = sparenorms.publish(as_of=date(2025, 6, 30), direct=True)
    assert (first.loaded, first.publication_id) == (whole.loaded, None)
    assert (second.loaded, second.publication_id, second.published) == (None, 1, True)
    assert_same_views(all_views("sqlite:///sparenorms.db"), all_views("sqlite:///whole.db"))
    stock = sparenorms.read_view("stock", dealer="Dealer 01", publication=1)
    assert (set(stock["dealer"]), set(stock["service_level"])) == ({"Dealer 01"}, {0.8})
    (inbox / "sparenorms.toml").unlink()
    with pytest.raises(SparenormsError, match="which is gone"):
        sparenorms.publish(direct=True)


@pytest.mark.slow
def test_results_inside_the_inbox_are_written_each_time_and_never_read_back(inbox):
    (inbox / "Dealer 01/bad.csv").write_text("machine_id,part_no,failed_on\nX,P0001,never\nX,P0001,2024-01-01\n")
    first = sparenorms.run(inbox, out=inbox / "out", direct=True)
    (inbox / "out/norms.xlsx").unlink()
    second = sparenorms.run(inbox, out=inbox / "out", direct=True)
    assert (second.published, second.publication_id, second.loaded.loaded, second.loaded.skipped) == (False, 1, (), ())
    assert first.faults == second.faults == ["1 row rejected", "1 row waiting for the register"]
    assert (inbox / "out/norms.xlsx").is_file()


def test_a_run_fetches_and_an_unreachable_dealer_shows_until_the_source_is_gone(inbox, tmp_path):
    (inbox / "Dealer 01").rename(tmp_path / "share")
    settings = '[dealers."Dealer 01"]\nsource = "share"\n'
    (inbox / "sparenorms.toml").write_text(f'{settings}[dealers."Dealer 02"]\nsource = "absent"')
    outcome = sparenorms.ingest(inbox, direct=True)
    status = sparenorms.read_view("dealer_status").set_index("dealer")
    assert "Dealer 01/fetched/repairs.csv" in outcome.loaded.loaded
    assert status["source_error"].dropna().to_dict() == {"Dealer 02": "absent: there is no such folder"}
    assert outcome.faults == ["1 source not fetched"]
    (inbox / "sparenorms.toml").write_text(settings)
    assert sparenorms.ingest(inbox, direct=True).faults == []


def test_a_run_with_nothing_to_forecast_says_why_the_register_was_not_taken(inbox):
    for log in inbox.rglob("repairs*.csv"):
        log.unlink()
    (inbox / "machines.csv").write_text("machine_id,model,commissioned_on\nA,M1,01/02/2020\n")
    with pytest.raises(SparenormsError, match=r"No machine is registered.*Held back: machines\.csv"):
        sparenorms.run(inbox, direct=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"inbox": "absent"}, "no inbox at absent"),
        ({"out": "inbox"}, "must not be the inbox"),
        ({"out": "inbox/Dealer 01"}, "or a dealer's folder"),
        ({"out": "inbox/parts.csv"}, "need a folder"),
        ({"as_of": "31.12.2024"}, "2024-12-31"),
        ({"config": "absent.toml"}, "absent.toml"),
        ({"db": "mysql://x"}, "not supported"),
        ({"direct": True, "dask": "tcp://127.0.0.1:1"}, "either --direct or --dask"),
    ],
)
def test_a_mistake_is_refused_before_anything_is_made(inbox, tmp_path, arguments, message):
    with pytest.raises(SparenormsError, match=message):
        sparenorms.run(**{"inbox": inbox} | arguments)
    assert list(tmp_path.iterdir()) == [inbox]
