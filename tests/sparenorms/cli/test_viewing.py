import csv
import json

import pytest
from rich.cells import cell_len
from typer.testing import CliRunner

from pipeline.database.connection import open_database
from pipeline.database.views.registry import VIEWS
from sparenorms.cli import build_app
from sparenorms.cli.output import readable
from tests.pipeline.output.samples import DOUBTFUL, ORDERING
from tests.pipeline.publication.samples import EARLIER, LATER, publish, publish_both


@pytest.fixture
def run(tmp_path):
    """Run a command inside this process, on the sample publications."""
    url = f"sqlite:///{tmp_path}/sparenorms.db"
    publish_both(open_database(url))
    app = build_app()
    return lambda *words, width=120: CliRunner().invoke(app, words, env={"SPARENORMS_DB": url, "COLUMNS": str(width)})


def test_csv_and_json_are_whole_and_unrounded(run):
    rows = json.loads(run("show", "norms", "--model", "t-150", "--where", "method=Renewal", "--format", "json").stdout)
    assert [(row["part_no"], row["per_100_machines_year"]) for row in rows] == [("00123", 0.1 + 0.2)]
    assert rows[0]["is_recommended"] is False
    assert json.loads(run("show", "stock", "--dealer", "nobody", "--format", "json").stdout) == []
    text = run("show", "current_norms", "--publication", "1", "--limit", "3", "--format", "csv").stdout
    assert [row["part_no"] for row in csv.DictReader(text.splitlines())] == ["00123", "00123", "gone"]
    text = run("query", "what_to_stock", "--dealer", "SOUTH", "--format", "json").stdout
    assert json.loads(text)[0]["peak_month"] == "2025-07-01"


@pytest.mark.slow
@pytest.mark.parametrize("width", [40, 80, 120])
def test_every_table_fits_the_terminal(run, width):
    for name in VIEWS:
        done = run("show", name, width=width)
        assert done.exit_code == 0, done.exception
        assert all(cell_len(line) <= width and "…" not in line for line in done.stdout.splitlines())


def test_a_table_shows_text_as_it_is_and_says_what_it_leaves_out(run):
    assert "[bold]x\\x1b[2J" in run("show", "stock").stdout
    assert "No room for" in run("show", "stock", width=60).stderr
    assert "The first 2 of 5 rows" in run("show", "norms", "--limit", "2").stderr
    assert "No row of current_norms matches" in run("show", "norms", "--part", "123").stderr
    assert "COLUMN=VALUE" in str(run("show", "norms", "--where", "method").exception)
    assert all(name in run("show").stdout for name in VIEWS)
    assert "what_to_stock --dealer" in run("query").stdout


def test_query_leads_with_the_order_and_needs_no_database_to_list(run, tmp_path):
    publish(open_database(f"sqlite:///{tmp_path}/sparenorms.db"), ORDERING)
    said = " ".join(run("query").stdout.split())
    assert said.startswith("Order now From suppliers: 12 pieces on 1 line, for 120.")
    assert said.index("Fill rate 95.0%") < said.index("what_to_order [--dealer]") < said.index("biggest_changes")
    own = " ".join(run("query", "what_to_order", "--dealer", "north yard").stdout.split())
    assert own.startswith("Order now 11 pieces on 2 lines, for 40.")
    assert len(json.loads(run("query", "what_to_order", "--format", "json").stdout)) == 3
    assert json.loads(run("query", "--format", "json").stdout)[0]["query"] == "what_to_order [--dealer]"
    assert run("query", "--db", f"sqlite:///{tmp_path}/none.db").stdout.startswith("what_to_order")
    assert not (tmp_path / "none.db").exists()
    header = run("query", "what_to_stock", "--dealer", "south", width=200).stdout.split()
    assert header[:4] == ["part_no", "name", "fill_rate", "stock_level"]


@pytest.mark.parametrize(
    ("value", "text"),
    [(264259.4, "264,259"), (4.55831, "4.558"), (0.00123456, "0.001235"), (1.234e-7, "1.23e-07"), (-0.0, "0")],
)
def test_figures_are_rounded_for_the_eye(value, text):
    assert readable(value) == text


def test_publications_are_listed_compared_restored_and_pruned(run):
    assert "2023-12-31" in run("publications", "list").stdout
    compared = [line.split() for line in run("publications", "compare", "2", "1").stdout.splitlines()]
    assert ["T-150", "00123", "50", "40", "-20", "changed", "Belt"] in compared
    assert "same results" in run("publications", "compare", "2", "2").stdout
    assert run("publications", "restore", "1").exit_code == 0
    assert "1, as of 2023-12-31" in run("status").stdout
    assert "the newest is 2" in run("status").stdout
    assert "none" in run("publications", "prune", "--keep", "1").stdout


def test_reproduce_fails_unless_the_recomputed_results_are_the_stored_ones(run, monkeypatch):
    monkeypatch.setattr("pipeline.job.publish.reproduce", lambda *_: LATER)
    assert "is reproduced" in run("publications", "reproduce", "2").stdout
    monkeypatch.setattr("pipeline.job.publish.reproduce", lambda *_: LATER | {"queue": EARLIER["queue"]})
    done = run("publications", "reproduce", "2")
    assert "was not reproduced" in str(done.exception)
    assert "current_queue 0 1 1 spares, cost_curve" in " ".join(done.stdout.split())


def test_every_answer_names_the_missing_parts_and_a_narrow_one_keeps_its_warnings(run, tmp_path):
    publish(open_database(f"sqlite:///{tmp_path}/sparenorms.db"), DOUBTFUL)
    for words in (["stock_value"], ["purchase_plan", "--format", "csv"]):
        done = run("query", *words)
        assert ("by hand: pump." in done.stderr, "pump" in done.stdout) == (True, False)
    narrow = run("query", "what_to_order", width=60)
    assert "by hand: pump." in " ".join(narrow.stdout.split())
    assert "No room for" in narrow.stderr
    assert "yes" in next(line for line in narrow.stdout.splitlines() if line.split()[2:3] == ["same"])


def test_status_counts_what_became_of_the_rows(run, tmp_path):
    inbox = tmp_path / "inbox" / "North"
    inbox.mkdir(parents=True)
    (inbox / "machines.csv").write_text("machine_id,model,commissioned_on\n1,T,2020-01-01\n")
    good = "1,a,2020-07-01\n1,a,2020-10-01\n1,a,2021-01-01\n"  # A mostly rejected file would not count as reporting.
    (inbox / "repairs.csv").write_text(f"machine_id,part_no,failed_on\n{good}1,a,never\n2,a,2021-01-01\n")
    assert run("ingest", str(inbox.parent), "--direct").exit_code == 0
    said = " ".join(run("status").stdout.split())
    assert "Loads 2," in said
    assert "1 rejected, 1 waiting" in said
    assert "North 2021-01-01" in said


def test_sqlite_has_no_readers(run):
    assert "SQLite has no roles" in str(run("create-reader", "managers").exception)


@pytest.mark.usefixtures("run")
@pytest.mark.parametrize("words", [["--help"], ["show", "norms"], ["status"]])
def test_looking_imports_nothing_heavy(cli, words):
    imports = cli(*words, env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr
    packages = {line.rpartition("|")[2].strip().partition(".")[0] for line in imports.splitlines()}
    assert "typer" in packages
    assert not packages & {"pandas", "numpy", "prefect", "alembic", "pyarrow", "scipy"}


def test_looking_makes_no_database(cli, tmp_path):
    assert "There is no database" in cli("status", ok=False).stderr
    assert list(tmp_path.iterdir()) == []
