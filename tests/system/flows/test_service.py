"""The service, from a dropped file to a new norm in SQL."""

import os
import re
import subprocess
import sys
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

import httpx
import psutil
import pytest
import sqlalchemy as sa

from flows.runtime.environment import prefect_environment
from tests.jobs import small_inbox
from tests.system.servers import wait_until, webhook

NORM = "SELECT per_100_machines_year FROM current_norms WHERE method = 'average'"
YEARLY = "0 0 1 1 *"
SERVED = {"name": {"like_": "sparenorms-"}}
RESTART = """
import sys, time, httpx
from flows.service.schedule import Schedule, cron_schedule

with Schedule(sys.argv[1], "restarted", cron_schedule("0 0 1 1 *")) as schedule:
    assert schedule.next_run()
with Schedule(sys.argv[1], "restarted", cron_schedule("* * * * * */2")) as schedule:
    for _ in range(3):
        while not schedule.next_run():
            time.sleep(0.5)
    httpx.delete(f"{sys.argv[1]}/deployments/{schedule._id}", timeout=120).raise_for_status()
    while not schedule.next_run():
        time.sleep(0.5)
"""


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
    inbox = small_inbox(tmp_path / "inbox", parts=1)
    late_file = (inbox / "Dealer 02/repairs.csv").rename(tmp_path / "repairs.csv")
    engine = sa.create_engine(db, poolclass=sa.NullPool)

    def ask(query):
        with engine.connect() as connection:
            return connection.exec_driver_sql(query).scalar_one()

    with serving(tmp_path, "--cron", "* * * * * */10", env={"SPARENORMS_DB": db}) as (service, address, log):
        api = api_at(f"{address}/api")
        wait_until(lambda: "Nothing new" in log())
        assert ask("SELECT count(*) FROM publication_history") == 1
        before = ask(NORM)
        next(child for child in service.children() if "flows.runtime.server_process" in child.cmdline()).kill()
        wait_until(lambda: "Starting it again" in log())
        late_file.rename(inbox / "Dealer 02/repairs.csv")
        wait_until(lambda: "publication 2" in log())
        assert ask(NORM) > before
        assert any("The norms that moved most" in artifact["data"] for artifact in api.find("artifacts"))
        assert "<html" in httpx.get(address, follow_redirects=True, timeout=120).text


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
            place = f"{prefect.url}/deployments/{deployment['id']}/create_flow_run"
            httpx.post(place, json={"state": state}, timeout=120).raise_for_status()
        service.resume()
        wait_until(lambda: "publication 1" in log())
    runs = prefect.find("flow_runs", deployments={"id": {"any_": [deployment["id"]]}}, sort="EXPECTED_START_TIME_ASC")
    assert [run["state_name"] for run in runs[:4]] == ["Skipped", "Skipped", "Completed", "Failed"]
    assert [post["event"] for post in posts] == ["run_failed"]
    assert prefect.find("deployments", deployments=SERVED)[0]["paused"]
    assert (inbox.parent / "sparenorms-results/norms.xlsx").is_file()


@pytest.mark.xdist_group("prefect")
def test_the_schedule_fires_after_a_restart_and_after_its_deployment_is_deleted(tmp_path, prefect):
    subprocess.run(
        [sys.executable, "-c", RESTART, prefect.url], env=prefect_environment(tmp_path), check=True, timeout=300
    )
    [deployment] = prefect.find("deployments", deployments={"name": {"any_": ["restarted"]}})
    assert [entry["schedule"]["cron"] for entry in deployment["schedules"]] == ["* * * * * */2"]


def test_a_bad_schedule_is_one_line(cli, tmp_path):
    done = cli("serve", small_inbox(tmp_path / "inbox"), "--cron", "nightly", ok=False)
    assert done.stderr == "Error: 'nightly' is no cron schedule; '0 2 * * *' means every day at 02:00\n"
