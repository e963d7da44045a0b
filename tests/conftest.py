"""Fixtures that tests in every folder share."""

import gc
import json
import os
import shutil
import signal
import subprocess
import sys
import uuid
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pytest
import sqlalchemy as sa
from filelock import FileLock

from tests.places import ROOT, SHARED, postgres_database, postgres_server
from tests.slow import is_slow

for name in ("SPARENORMS_DB", "PREFECT_API_URL"):
    os.environ.pop(name, None)
os.environ.setdefault("OMP_NUM_THREADS", "1")  # the test processes already fill the cores


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: left out of `make quick`")


@pytest.hookimpl(tryfirst=True)  # before -m chooses
def pytest_collection_modifyitems(items):
    for item in filter(is_slow, items):
        item.add_marker("slow")


def pytest_collection_finish():
    gc.freeze()  # the libraries are loaded by now, and the garbage collector need not search them again and again


def unavailable(reason):
    """Skip the test, except in CI, where everything must be there."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def need():
    return lambda present, reason: present or unavailable(reason)


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "data").is_dir():
        unavailable("the folder of real data and reference values is absent; set SPARENORMS_TEST_SHARED")
    return SHARED


@pytest.fixture(scope="session")
def postgres_admin():
    engine = postgres_server()
    try:
        engine.connect().close()
    except sa.exc.OperationalError:
        unavailable("no PostgreSQL server answers; set SPARENORMS_TEST_POSTGRES")
    return engine


@pytest.fixture
def new_postgres(postgres_admin):
    """A function that makes an empty PostgreSQL database, or a copy of a ``template``, and returns its URL."""
    with ExitStack() as made:
        yield lambda template="template0": made.enter_context(postgres_database(postgres_admin, template))


@pytest.fixture(scope="session")
def migrated_postgresql(postgres_admin):
    with postgres_database(postgres_admin) as url:
        yield _migrated(url)


@pytest.fixture(scope="session")
def migrated_sqlite(tmp_path_factory):
    return _migrated(f"sqlite:///{tmp_path_factory.mktemp('migrated') / 'template.db'}")


def _migrated(url):
    from pipeline.database.connection import open_database

    return open_database(url).url.database


@pytest.fixture(params=["sqlite", "postgresql"])
def new_db(request, tmp_path):
    """A function that returns the URL of an empty database. The test runs once on each kind.

    With ``migrated=True`` the tables and views are already there, which saves the time of the migrations.
    """

    def make(*, migrated=False):
        template = [request.getfixturevalue(f"migrated_{request.param}")] if migrated else []
        if request.param == "postgresql":
            return new_postgres(*template)
        path = tmp_path / f"{uuid.uuid4().hex}.db"
        if migrated:
            shutil.copyfile(*template, path)
        return f"sqlite:///{path}"

    if request.param == "postgresql":
        new_postgres = request.getfixturevalue("new_postgres")
    return make


@pytest.fixture
def db(new_db):
    return new_db()


def run_cli(folder, *words, ok=True, env=None):
    done = subprocess.run(
        [sys.executable, "-m", "sparenorms", *map(str, words)],
        cwd=folder,
        env=os.environ | (env or {}),
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert (done.returncode == 0) == ok, done.stdout + done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


@pytest.fixture
def cli(tmp_path):
    """Run the command line as a user would, in the test's own folder."""
    return partial(run_cli, tmp_path)


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Like ``cli``, but in this process, which saves seconds. It returns what was printed, and errors are raised."""
    from tests.commands import command

    monkeypatch.chdir(tmp_path)
    on_terminate = signal.getsignal(signal.SIGTERM)
    yield command
    signal.signal(signal.SIGTERM, on_terminate)


@dataclass(frozen=True)
class DemoRun:
    """The working folder of ``sparenorms demo --direct``, which no test may change, and what the command printed.

    The folder also holds a ``sparenorms.toml`` that cannot be read, and ``stderr`` lists every module imported.
    """

    folder: Path
    stdout: str
    stderr: str

    def copy_to(self, folder):
        """Make ``folder`` look as if the demo had been run there, and return its ``sparenorms-demo``."""
        return shutil.copytree(self.folder / "sparenorms-demo", folder / "sparenorms-demo")


@pytest.fixture(scope="session")
def demo_run(tmp_path_factory):
    """The demo, computed once for all tests and all test processes."""
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    folder, printed = base / "demo-run", base / "demo-run.json"
    with FileLock(base / "demo-run.lock"):
        if not printed.exists():
            shutil.rmtree(folder, ignore_errors=True)  # left by another process, whose demo failed
            folder.mkdir()
            (folder / "sparenorms.toml").write_text("real settings, which the demo must not read")
            done = run_cli(folder, "demo", "--direct", env={"PYTHONPROFILEIMPORTTIME": "1"})
            printed.write_text(json.dumps([done.stdout, done.stderr]))
    return DemoRun(folder, *json.loads(printed.read_text()))


@pytest.fixture(scope="session")
def manual():
    """A function that returns the text of a page under docs/."""
    return lambda page: (ROOT / "docs" / page).read_text(encoding="utf-8")
