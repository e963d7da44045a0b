"""Scratch folders that do not outlast a kill: the next process that needs one removes those that nobody holds."""

import errno
import os
import shutil
import stat
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pipeline.common.errors import TransientError

NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

_PREFIX = ".sparenorms-scratch-"
_LOCK, _CONTENT = "lock", "content"
_SETTING_UP_SECONDS = 60
"""A folder is made before it is locked. One this young that has no content yet may be in between."""


@contextmanager
def scratch_folder(parent: Path | None = None) -> Iterator[Path]:
    """Give an empty folder for the length of the block, hidden in ``parent`` or else in the temporary folder.

    Raises:
        TransientError: The disk filled up in the block.
    """
    from filelock import FileLock  # slow to import, and most commands need none

    place = parent or Path(tempfile.gettempdir())
    if parent is None:  # a caller who names a folder clears it once, not for each of its many files
        remove_abandoned()
    try:
        folder = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=place))
        try:
            with FileLock(folder / _LOCK, thread_local=False):
                (folder / _CONTENT).mkdir()
                yield folder / _CONTENT
        finally:
            shutil.rmtree(folder, ignore_errors=True)
    except OSError as error:
        if error.errno in NO_ROOM:
            raise TransientError(no_room(error, parent)) from None
        raise


def remove_abandoned(parent: Path | None = None) -> None:
    """Remove the scratch folders that this user's killed processes left in ``parent``, or in the temporary folder."""
    for folder in (parent or Path(tempfile.gettempdir())).glob(f"{_PREFIX}*"):
        from filelock import FileLock

        with suppress(OSError):  # filelock's Timeout is one
            about = folder.lstat()
            ours = stat.S_ISDIR(about.st_mode) and (not hasattr(os, "getuid") or about.st_uid == os.getuid())
            if ours and ((folder / _CONTENT).exists() or time.time() - about.st_mtime > _SETTING_UP_SECONDS):
                with FileLock(folder / _LOCK, timeout=0):
                    pass
                shutil.rmtree(folder)


def no_room(error: OSError, folder: Path | None = None) -> str:
    """Say that ``folder``, by default the temporary one, is full."""
    if folder:
        return f"There is no room in {folder} ({error.strerror})"
    return (
        f"There is no room in the temporary folder {tempfile.gettempdir()} ({error.strerror}): "
        "free some, or name another folder in TMPDIR"
    )
