"""The commands through a real Prefect server."""

import json

import psutil
import pytest
import sqlalchemy as sa
from filelock import FileLock

import sparenorms
from tests.jobs import small_inbox
from tests.system.servers import reserved_port, wait_until

pytestmark = pytest.mark.xdist_group("prefect")

# Shape and scale in miles, computed with lifelines on lives that were built apart from this project.
BUS_FITS = {("t8h203", "first"): (4.5583, 264_259), ("a530872", "first"): (5.8035, 247_318)}
BUS_FITS["a530872", "later"] = (6.4752, 186_713)
OURS = {"key": {"any_": ["sparenorms-run"]}}


def run_buses(cli, shared, db, env):
    done = cli("run", shared / "data/madison-buses", "--as-of", "1985-05-31", "--db", db, env=env)
    fits = sparenorms.read_view("fits", db=db, law="weibull").set_index(["model", "stage"])
    norms = sparenorms.read_view("norms", db=db, is_recommended=True)["per_100_machines_year"]
    assert done.stderr == ""
    assert sparenorms.read_view("rejected_rows", db=db).empty
    for group, expected in BUS_FITS.items():
        assert tuple(fits.loc[group, ["shape", "scale"]]) == pytest.approx(expected, rel=1e-3)
    assert len(norms) == 8
    assert norms.between(1, 50).all()


def processes_in(folder):
    return [process for process in psutil.process_iter(["cwd"]) if process.info["cwd"] == str(folder)]


def test_buses_on_sqlite_with_a_server_of_its_own_while_another_run_has_the_home(cli, shared, tmp_path):
    for folder in ("home", "tmp", ".sparenorms/prefect", "flows"):
        (tmp_path / folder).mkdir(parents=True)
    for file in ("flows/__init__.py", "pipeline.py"):
        (tmp_path / file).write_text("raise SystemExit('the module of the user was run')")
    env = {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path / "tmp")}
    with FileLock(tmp_path / ".sparenorms/prefect/server.lock"):
        run_buses(cli, shared, f"sqlite:///{tmp_path}/buses.db", env)
    assert not (tmp_path / "home/.prefect").exists()
    assert not (tmp_path / ".sparenorms/prefect/prefect.db").exists()
    assert list((tmp_path / "tmp").iterdir()) == []
    wait_until(lambda: not processes_in(tmp_path), 30)


def test_buses_on_postgresql_leave_flow_runs_and_an_artifact_but_no_password(cli, shared, new_postgres, prefect):
    url = sa.make_url(new_postgres())
    password = url.password or "n0t-for-prefect"
    run_buses(cli, shared, url.set(password=password).render_as_string(False), prefect.env)
    artifact = prefect.find("artifacts", sort="CREATED_DESC")[0]
    runs = prefect.find("flow_runs", sort="START_TIME_DESC", limit=4)
    names = {flow["id"]: flow["name"] for flow in prefect.find("flows")}
    assert [(names[run["flow_id"]], run["state_type"]) for run in runs] == [
        (f"sparenorms-{name}", "COMPLETED") for name in ("publish", "fit", "ingest", "run")
    ]
    assert artifact["flow_run_id"] == runs[-1]["id"]
    assert "15,862 taken, 0 rejected" in artifact["data"]
    assert f":{password}@" not in json.dumps([runs, prefect.find("task_runs"), prefect.find("logs")])


def test_only_transient_errors_are_tried_again(cli, tmp_path, prefect):
    small_inbox(tmp_path / "inbox", settings="retry_seconds = [0, 0]")
    with reserved_port() as port:
        away = cli("ingest", "inbox", "--db", f"postgresql://me:hunter2@127.0.0.1:{port}/x", env=prefect.env, ok=False)
    empty = cli("publish", env=prefect.env, ok=False)
    assert [line.endswith("Trying again") for line in away.stderr.splitlines()] == [True, True, False]
    assert "hunter2" not in away.stderr + json.dumps(prefect.find("logs"))
    assert empty.stderr.startswith("Error: There is no database")
    assert [run["state_type"] for run in prefect.find("flow_runs", sort="START_TIME_DESC", limit=2)] == ["FAILED"] * 2
    pages = [artifact["data"] for artifact in prefect.find("artifacts", artifacts=OURS, sort="CREATED_DESC")[:2]]
    assert [page.splitlines()[0] for page in pages] == ["# The run failed"] * 2
    assert "There is no database" in pages[0]
    assert "hunter2" not in pages[1]


def test_a_prefect_server_that_does_not_answer_is_one_line(cli, tmp_path):
    small_inbox(tmp_path / "inbox")
    with reserved_port() as port:
        done = cli("run", "inbox", env={"PREFECT_API_URL": f"http://me:hunter2@127.0.0.1:{port}/api"}, ok=False)
    assert done.stderr == f"Error: The Prefect server at http://127.0.0.1:{port}/api does not answer\n"
