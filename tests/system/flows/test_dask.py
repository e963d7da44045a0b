"""Runs on a real Dask scheduler with two worker processes."""

import json
import signal
import subprocess
import sys
from contextlib import ExitStack

import pytest

import sparenorms
from flows.runtime.environment import prefect_environment
from pipeline.common.cache_keys import source_digest
from pipeline.common.parallel import ONE_THREAD
from tests.jobs import all_views, assert_same_views, small_inbox
from tests.system.servers import reserved_port, wait_until

pytestmark = pytest.mark.xdist_group("prefect")

# The worker that can take the file "doom" away dies in the batch that it has just begun.
PLUGIN = """
import os, pathlib, signal, threading
from distributed import WorkerPlugin

class Doom(WorkerPlugin):
    def transition(self, key, start, finish, **_):
        if finish == "executing":
            try:
                pathlib.Path("doom").unlink()
            except FileNotFoundError:
                return
            os.kill(os.getpid(), signal.SIGKILL)

async def dask_setup(worker):
    await worker.plugin_add(Doom(), name="doom")
"""

# As with workers on other machines, which cannot reach a Prefect server on our loopback.
LOSING_THE_CLUSTER = """
import os, sys
from flows import dask as cluster
from pipeline.common.errors import SparenormsError, TransientError

cluster._workers_reach_prefect = lambda address: False
with cluster.dask_mapper(sys.argv[1], 120) as mapper:
    print(*mapper(abs, range(-9, 0, 2)))
try:
    with cluster.dask_mapper(sys.argv[1], 5) as mapper:
        list(mapper(os._exit, [1]))
except TransientError as error:
    print(error)
sealed = cluster.Sealed(1)
cluster.source_digest = lambda: "edited"
try:
    sealed.open()
except SparenormsError as error:
    print(error)
"""


@pytest.fixture
def cluster(tmp_path):
    (tmp_path / "doom.py").write_text(PLUGIN)
    quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:

        def start(*words):
            command = [sys.executable, "-m", "dask", *words, *quiet, "--scheduler-file", "scheduler.json"]
            env = prefect_environment(tmp_path / "worker-home") | ONE_THREAD
            process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path, env=env))
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        options = ("--no-nanny", "--nthreads", "1", "--preload", "doom.py", "--local-directory", "scratch")
        workers = [start("worker", *options) for _ in range(2)]
        file = tmp_path / "scheduler.json"
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        yield json.loads(file.read_text())["address"], workers


def test_the_figures_equal_the_local_ones_also_when_a_worker_is_killed(cli, tmp_path, prefect, cluster):
    address, workers = cluster
    inbox = small_inbox(tmp_path / "inbox", parts=3, settings="timeout_seconds = 120")
    sparenorms.run(inbox, db=f"sqlite:///{tmp_path}/local.db", direct=True)
    local = all_views(f"sqlite:///{tmp_path}/local.db")

    def run_on_dask(name):
        done = cli("run", inbox, "--db", f"sqlite:///{name}.db", "--dask", address, env=prefect.env)
        assert done.stderr == ""
        assert_same_views(all_views(f"sqlite:///{tmp_path}/{name}.db"), local)

    run_on_dask("calm")
    wait_until(lambda: sum(run["name"].startswith("batch") for run in prefect.find("task_runs")) >= 2)
    (tmp_path / "doom").touch()
    run_on_dask("troubled")
    assert {worker.poll() for worker in workers} == {None, -signal.SIGKILL}
    command = [sys.executable, "-c", LOSING_THE_CLUSTER, address]
    said = subprocess.check_output(command, env=prefect_environment(tmp_path), text=True, timeout=600)
    release = sparenorms.__version__
    assert said.splitlines() == [
        "9 7 5 3 1",
        f"The Dask scheduler at {address} has no workers",
        f"A Dask worker has sparenorms {release} (source edited), but the run has {release} (source {source_digest()})",
    ]


def test_a_scheduler_that_does_not_answer_is_named(cli, tmp_path, prefect):
    with reserved_port() as port:
        settings = f'dask_address = "tcp://127.0.0.1:{port}"\ntimeout_seconds = 1\nretry_seconds = []'
        done = cli("run", small_inbox(tmp_path / "inbox", settings=settings), env=prefect.env, ok=False)
    assert done.stderr == f"Error: The Dask scheduler at tcp://127.0.0.1:{port} does not answer\n"
