"""A user's own modules may have the names of our packages."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.jobs import small_inbox

THEIRS = "raise SystemExit('the module of the user was run')"


def python(folder, code):
    """Our packages are on the path, as a wheel puts them. An editable install finds them only after any folder."""
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    return subprocess.run([sys.executable, "-c", code], cwd=folder, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize("file", ["pipeline.py", "pipeline/__init__.py", "flows/__init__.py", "estimators.py"])
def test_the_api_says_what_collides_and_what_to_do(tmp_path, file):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text(THEIRS)
    last_line = python(tmp_path, "import sparenorms; sparenorms.run('inbox')").stderr.splitlines()[-1]
    assert f"{tmp_path / file.removesuffix('/__init__.py')} hides the package" in last_line
    assert "rename it" in last_line


def test_a_direct_run_needs_no_flows(tmp_path):
    (tmp_path / "flows.py").write_text(THEIRS)
    assert "There is no inbox" in python(tmp_path, "import sparenorms; sparenorms.run('inbox', direct=True)").stderr


def test_commands_and_their_workers_ignore_the_working_folder(cli, tmp_path):
    for name in ("pipeline", "flows", "estimators"):
        (tmp_path / f"{name}.py").write_text(THEIRS)
    inbox = small_inbox(tmp_path / "inbox", parts=20, mean_lives=(500, 600), rare_share=0)
    (inbox / "sparenorms.toml").write_text("[service]\nworkers = 2")
    done = cli("run", "inbox", "--direct")
    assert "publication 1" in done.stdout
    assert done.stderr == ""


def test_a_users_folder_without_init_stays_importable_beside_ours(tmp_path):
    for name in ("pipeline", "flows", "estimators"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "mine.py").write_text(f"print('their {name}')")
    (tmp_path / "flows/runtime.py").write_text(THEIRS)
    done = python(tmp_path, "import flows.mine, pipeline.mine, estimators.mine, sparenorms, flows.runtime.environment")
    assert (done.stdout.splitlines(), done.stderr) == (["their flows", "their pipeline", "their estimators"], "")


def test_the_flow_for_work_pools_says_what_collides(tmp_path):
    (tmp_path / "flows.py").write_text(THEIRS)
    assert "hides the package 'flows'" in python(tmp_path, "import sparenorms.deployment").stderr.splitlines()[-1]
