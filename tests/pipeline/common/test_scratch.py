import errno
import signal
import subprocess
import sys

import pytest

from pipeline.common.errors import TransientError
from pipeline.common.scratch import remove_abandoned, scratch_folder

KILLED = """
import os, pathlib, signal, sys
from pipeline.common.scratch import scratch_folder
with scratch_folder(pathlib.Path(sys.argv[1])) as folder:
    (folder / "left").touch()
    os.kill(os.getpid(), signal.SIGKILL)
"""


def test_what_a_kill_left_is_removed_but_nothing_in_use_or_anyone_elses(tmp_path):
    (tmp_path / "theirs/content").mkdir(parents=True)
    (tmp_path / ".sparenorms-scratch-link").symlink_to(tmp_path / "theirs")
    before = set(tmp_path.rglob("*"))
    assert subprocess.run([sys.executable, "-c", KILLED, tmp_path]).returncode == -signal.SIGKILL
    assert len(list(tmp_path.rglob("left"))) == 1
    with scratch_folder(tmp_path) as folder:
        remove_abandoned(tmp_path)
        assert folder.is_dir()
    assert set(tmp_path.rglob("*")) == before


def test_a_full_disk_is_a_passing_error(tmp_path):
    with pytest.raises(TransientError, match=f"no room in {tmp_path}"), scratch_folder(tmp_path):
        raise OSError(errno.ENOSPC, "No space left on device")
    assert list(tmp_path.iterdir()) == []
