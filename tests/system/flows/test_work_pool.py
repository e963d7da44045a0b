"""The flows on a user's own work pool, where no command of ours is there to report how they went."""

import json
import subprocess
import sys

import pytest
import typer

from flows.runtime.environment import prefect_environment
from sparenorms.cli.administration import health
from tests.jobs import small_inbox
from tests.places import ROOT
from tests.system.servers import webhook

pytestmark = pytest.mark.xdist_group("prefect")

MISHAPS = """
import json, os, sys
from prefect.states import Crashed
from flows.flows import run_flow
from pipeline.job.last_run import read_last_run
from pipeline.database.connection import open_database, reading
from sparenorms.deployment import run

def note(state):
    with reading(open_database("sqlite:///norms.db")) as connection:
        noted.append([state.name, read_last_run(connection).error])

noted = []
note(run("inbox", out="results", return_state=True))
note(run("inbox", as_of="yesterday", return_state=True))
note(run_flow({"inbox": "/dev/null"}, return_state=True))
for hook in run.on_crashed_hooks:  # as a worker does once the run's process has died
    hook(run, type("Run", (), {"id": 1}), crash := Crashed(message="Process exited with status code: -9."))
note(crash)
os.environ["SPARENORMS_HOME"] = "/dev/null/no memory of alerts"
del os.environ["SPARENORMS_DB"]
run("inbox", return_state=True)
print(json.dumps(noted))
"""


@pytest.fixture
def python(tmp_path, prefect):
    """A function that runs Python beside the Prefect server, and the list of what is posted to the webhook."""
    with webhook() as (url, posts):
        ours = {"SPARENORMS_DB": f"sqlite:///{tmp_path}/norms.db", "SPARENORMS_WEBHOOK": url}
        environment = prefect_environment(tmp_path / "prefect") | prefect.env | ours

        def run(*words, cwd=tmp_path):
            done = subprocess.run([sys.executable, *words], cwd=cwd, env=environment, capture_output=True, timeout=600)
            assert done.returncode == 0, (done.stdout + done.stderr).decode()
            return done.stdout

        yield run, posts


def test_the_example_deploys_and_a_worker_reports_its_failed_run(tmp_path, prefect, python, command, capsys):
    run, posts = python
    example = (ROOT / "examples/work-pool/prefect.yaml").read_text(encoding="utf-8")
    (project := tmp_path / "project").mkdir()
    (project / "prefect.yaml").write_text(
        example.replace("/var/lib/sparenorms", str(tmp_path)).replace("/srv/inbox", str(tmp_path / "unmounted"))
    )
    db = ("--db", f"sqlite:///{tmp_path}/norms.db")
    command("ingest", small_inbox(tmp_path / "inbox", parts=1), "--direct", *db)
    prefect.post("work_pools/", {"name": "parts", "type": "process"})
    run("-m", "prefect", "--no-prompt", "deploy", "--all", cwd=project)
    [deployment] = prefect.find("deployments", deployments={"name": {"any_": ["nightly"]}})
    prefect.post(f"deployments/{deployment['id']}/pause_deployment", {})
    started = prefect.post(f"deployments/{deployment['id']}/create_flow_run", {})
    run("-m", "prefect", "worker", "start", "--pool", "parts", "--run-once", cwd=project)

    cause = f"There is no inbox at {tmp_path / 'unmounted'}"
    [ended] = prefect.find("flow_runs", flow_runs={"id": {"any_": [started["id"]]}})
    assert ended["state_type"] == "FAILED"
    assert [(post["event"], post["text"]) for post in posts] == [("run_failed", f"The sparenorms run failed: {cause}")]
    assert list(tmp_path.glob(".sparenorms/alerts-*.json"))
    with pytest.raises(typer.Exit):
        health(db[1])
    assert f"UTC: {cause}" in capsys.readouterr().out


def test_the_flows_report_troubles_and_each_way_of_failing_once(tmp_path, python):
    run, posts = python
    (small_inbox(tmp_path / "inbox", parts=1) / "repairs.xlsx").write_bytes(b"PK\x03\x04 cut short")
    good, invalid, failed, crashed = json.loads(run("-c", MISHAPS))
    assert good == ["Completed", None]
    assert (tmp_path / "results/norms.xlsx").is_file()
    assert [state for state, _ in (invalid, failed, crashed)] == ["Failed", "Failed", "Crashed"]
    assert "as_of" in invalid[1]
    assert "Inbox /dev/null" in failed[1]
    assert "status code: -9" in crashed[1]
    assert [post["event"] for post in posts] == ["file_held_back", "run_failed", "run_failed"]
    assert "SPARENORMS_DB" in posts[-1]["text"]
