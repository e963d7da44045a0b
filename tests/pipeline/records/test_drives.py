"""Inboxes on drives that number no files, as WebDAV and sshfs on Windows."""

import os
from pathlib import Path
from types import SimpleNamespace

import pytest

from pipeline.records.load.inbox import list_inbox


@pytest.mark.parametrize("inode", [0, 1])
def test_every_dealers_folder_is_read_and_a_loop_is_not(tmp_path, monkeypatch, inode):
    names = ["North/2024/repairs.csv", "South/repairs.csv", "machines.csv"]
    for name in names:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("machine_id\n")
    (tmp_path / "North/2024/up").symlink_to(tmp_path)

    def stat(path, **options):
        real = os.stat(path, **options)  # noqa: PTH116
        fields = {name: getattr(real, name) for name in dir(real) if name.startswith("st_")}
        return SimpleNamespace(**fields | {"st_ino": inode, "st_dev": 0})

    with monkeypatch.context() as patched:
        patched.setattr(Path, "stat", stat)
        files, unopened = list_inbox(tmp_path, set())
    assert (sorted(file.name for file in files), unopened) == (names, [])
