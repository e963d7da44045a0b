"""The service, from a dropped file to a new norm in SQL."""

import os
import re
import subprocess
import sys
from collections import Counter
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime, timedelta

import httpx
import psutil
import pytest
import sqlalchemy as sa

from flows.runtime.environment import prefect_environment
from pipeline.database.connection import open_database, writer_lock
from tests.jobs import small_inbox
from tests.system.servers import wait_until, webhook

NORM = "SELECT per_100_machines_year FROM current_norms WHERE method = 'average'"
YEARLY = "0 0 1 1 *"
SERVED = {"name": {"like_": "sparenorms-"}}
RESTART = """
import sys, time
from prefect.client.orchestration import get_client
from flows.service.schedule import Schedule, cron_schedule

with Schedule(sys.argv[1], "restarted", cron_schedule("0 0 1 1 *")) as schedule:
    assert schedule.next_run()
with Schedule(sys.argv[1], "restarted", cron_schedule("* * * * * */2")) as schedule:
    for _ in range(3):
        while not schedule.next_run():
            time.sleep(0.5)
    get_client(sync_client=True).delete_deployment(schedule._id)
    while not schedule.next_run():
        time.sleep(0.5)
"""
CLOSE = """
from prefect.client.orchestration import get_client
from flows.runtime.abandoned import close_abandoned
from flows.runtime.process_tags import process_tag

client = get_client(sync_client=True)
flow = str(client.create_flow_from_name("sparenorms-run"))
alive = process_tag()
earlier = alive.rpartition(":")[0] + ":0.00"
for name, tag in {"alive": alive, "number reused": earlier, "elsewhere": "process:another-host:1:1.00"}.items():
    run = {"flow_id": flow, "name": name, "tags": [tag, "closing"], "state": {"type": "RUNNING"}}
    client.request("POST", "/flow_runs/", json=run)
close_abandoned(client, own_server=False)
"""


def run_script(script, folder, prefect):
    environment = prefect_environment(folder) | prefect.env
    subprocess.run([sys.executable, "-c", script, prefect.url], env=environment, check=True, timeout=300)


def child_named(service, module):
    return next(child for child in service.children() if f"flows.runtime.{module}" in child.cmdline())


@contextmanager
def serving(folder, *words, env):
    """Give the process, the address that it prints and its log. It must stop cleanly, and leave no process behind."""
    log = folder / "service.log"
    command = [sys.executable, "-m", "sparenorms", "serve", "inbox", *words]
    with (
        log.open("w") as errors,
        subprocess.Popen(command, cwd=folder, env=os.environ | env, stdout=subprocess.PIPE, stderr=errors) as service,
    ):
        try:
            address = re.search(r"http://\S+", service.stdout.readline().decode())
            assert address, log.read_text()
            yield psutil.Process(service.pid), address[0], log.read_text
            children = psutil.Process(service.pid).children(recursive=True)
            service.terminate()
            assert service.wait(120) == 0
        finally:
            service.kill()
            print(log.read_text())
    wait_until(lambda: all(not child.is_running() or child.status() == "zombie" for child in children), 30)
    assert all(re.match(r"[-\d]+ [:\d]+ [A-Z]+ ", line) for line in log.read_text().splitlines())


def test_all_the_way_on_its_own_server_and_postgresql(tmp_path, new_postgres, api_at):
    db = new_postgres()
    inbox = small_inbox(tmp_path / "inbox", parts=1, settings="retry_seconds = [0, 0]")
    late_file = (inbox / "Dealer 02/repairs.csv").rename(tmp_path / "repairs.csv")
    engine = sa.create_engine(db, poolclass=sa.NullPool)

    def ask(query):
        with engine.connect() as connection:
            return connection.exec_driver_sql(query).scalar_one()

    def run_until(words):
        seen = len(log())
        api.post(f"deployments/{api.find('deployments')[0]['id']}/create_flow_run", {})
        wait_until(lambda: words in log()[seen:])

    holding_up_the_run = ExitStack()
    holding_up_the_run.enter_context(writer_lock(open_database(db)))
    with (
        holding_up_the_run,
        webhook() as (url, posts),
        serving(tmp_path, "--cron", YEARLY, env={"SPARENORMS_DB": db, "SPARENORMS_WEBHOOK": url}) as served,
    ):
        service, address, log = served
        login = tmp_path / ".sparenorms/prefect/login"
        api = api_at(f"{address}/api", login.read_text().strip())
        assert login.stat().st_mode & 0o777 == 0o600
        assert_closed_to_strangers(address)

        for attempts, victim in enumerate(["server_process", "flow_process"], 1):
            wait_until(lambda attempts=attempts: log().count("Waiting for another run") == attempts)
            child_named(service, victim).kill()
        holding_up_the_run.close()
        wait_until(lambda: "publication 1" in log())
        assert "stopped during the run" in log()
        assert "process died: signal 9" in log()
        states = Counter(run["state_type"] for run in api.find("flow_runs") if run["state_type"] != "SCHEDULED")
        assert states == {"CRASHED": 2, "COMPLETED": 4}
        assert sum("The run failed" in artifact["data"] for artifact in api.find("artifacts")) == 2
        before = ask(NORM)

        (inbox / "repairs.xlsx").write_bytes(b"PK\x03\x04 cut short")
        run_until("repairs.xlsx: it is damaged")
        run_until("Nothing new; still 1 file held back")
        assert ask("SELECT count(*) FROM publication_history") == 1
        assert [post["event"] for post in posts if post["dealer"] is None] == ["file_held_back"]

        child_named(service, "server_process").kill()
        wait_until(lambda: "The Prefect server stopped. Starting it again" in log())
        wait_until(lambda: answers(address))
        late_file.rename(inbox / "Dealer 02/repairs.csv")
        run_until("publication 2")
        assert ask(NORM) > before
        assert any("The norms that moved most" in artifact["data"] for artifact in api.find("artifacts"))
        assert "<html" in httpx.get(address, follow_redirects=True, timeout=120).text


def answers(address):
    with suppress(httpx.TransportError):
        return httpx.get(f"{address}/api/health", timeout=120).is_success


def assert_closed_to_strangers(address):
    assert httpx.post(f"{address}/api/flow_runs/filter", json={}, timeout=120).status_code == 401
    asking = {"Origin": "https://shop.example", "Access-Control-Request-Method": "POST"}
    answer = httpx.options(f"{address}/api/flow_runs/filter", headers=asking, timeout=120)
    assert "access-control-allow-origin" not in answer.headers


@pytest.mark.xdist_group("prefect")
def test_missed_runs_do_not_pile_up_and_a_failed_run_is_reported(tmp_path, prefect):
    inbox = small_inbox(tmp_path / "inbox", parts=1)
    (tmp_path / "sparenorms.db").write_text("This is no database, so the first run fails.")
    with (
        webhook() as (url, posts),
        serving(tmp_path, "--cron", YEARLY, env=prefect.env | {"SPARENORMS_WEBHOOK": url}) as (service, address, log),
    ):
        assert address == prefect.url
        wait_until(lambda: "The run failed" in log())
        (tmp_path / "sparenorms.db").unlink()
        [deployment] = prefect.find("deployments", deployments=SERVED)
        service.suspend()
        for hours in (3, 2, 1):
            time = (datetime.now(UTC) - timedelta(hours=hours)).isoformat()
            state = {"type": "SCHEDULED", "state_details": {"scheduled_time": time}}
            prefect.post(f"deployments/{deployment['id']}/create_flow_run", {"state": state})
        time = (datetime.now(UTC) - timedelta(minutes=150)).isoformat()
        state = {"type": "SCHEDULED", "state_details": {"scheduled_time": time}}
        asked = {"state": state, "parameters": {"inbox": None, "publish": False}}
        prefect.post(f"deployments/{deployment['id']}/create_flow_run", asked)
        service.resume()
        wait_until(lambda: "publication 1" in log())
        assert log().count(" Files ") == 2  # the run that was asked only to load came first
    runs = prefect.find("flow_runs", deployments={"id": {"any_": [deployment["id"]]}}, sort="EXPECTED_START_TIME_ASC")
    assert [run["state_name"] for run in runs[:5]] == ["Skipped", "Completed", "Skipped", "Completed", "Failed"]
    assert [post["event"] for post in posts] == ["run_failed"]
    assert prefect.find("deployments", deployments=SERVED)[0]["paused"]
    assert (inbox.parent / "sparenorms-results/norms.xlsx").is_file()


@pytest.mark.xdist_group("prefect")
def test_the_schedule_fires_after_a_restart_and_after_its_deployment_is_deleted(tmp_path, prefect):
    run_script(RESTART, tmp_path, prefect)
    [deployment] = prefect.find("deployments", deployments={"name": {"any_": ["restarted"]}})
    assert [entry["schedule"]["cron"] for entry in deployment["schedules"]] == ["* * * * * */2"]


@pytest.mark.xdist_group("prefect")
def test_on_a_shared_server_only_runs_whose_process_is_known_to_be_gone_are_closed(tmp_path, prefect):
    run_script(CLOSE, tmp_path, prefect)
    runs = prefect.find("flow_runs", flow_runs={"tags": {"all_": ["closing"]}})
    states = {run["name"]: run["state_type"] for run in runs}
    assert states == {"alive": "RUNNING", "number reused": "CRASHED", "elsewhere": "RUNNING"}


def test_a_bad_schedule_is_one_line(cli, tmp_path):
    done = cli("serve", small_inbox(tmp_path / "inbox"), "--cron", "nightly", ok=False)
    assert done.stderr == "Error: 'nightly' is no cron schedule; '0 2 * * *' means every day at 02:00\n"
