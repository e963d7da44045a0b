"""Keeping a local copy of a remote folder. A file appears whole or not at all, and is never deleted."""

import json
import os
import re
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pipeline.common.errors import SparenormsError
from pipeline.intake.limits import FILE_BYTES

if TYPE_CHECKING:
    from fsspec import AbstractFileSystem

MAX_ENTRIES = 100_000
MAX_DEPTH = 8
"""With MAX_ENTRIES, this stops a source that names a whole disk by mistake, or whose folders form a loop."""
CHUNK_BYTES = 1 << 18
"""Each chunk is a sign of life, so a source counts as silent only below about 9 kB/s at the default timeout."""
ABANDONED_SECONDS = 3600
"""A partial copy untouched for this long was left by a killed run."""
CLOCK_STEP_SECONDS = 2
"""A file younger than this can change again and keep its time stamp, so it is fetched once more."""

_UNSAFE = re.compile(r'[\x00-\x1f/\\:*?"<>|]|^\.')
Entry = dict[str, Any]


def local_name(name: str) -> str:
    """Turn any name into one harmless component of a path."""
    return _UNSAFE.sub(lambda found: f"%{ord(found[0]):02X}", name)


class Mirror:
    """The local copy of one source. ``beat`` is called at each sign of life from it, and may raise to stop."""

    def __init__(self, folder: Path, beat: Callable[[], None]) -> None:
        self.copied = 0
        self._folder = folder
        self._index = folder / ".index.json"
        self._beat = beat
        self._entries = 0

    def update(self, filesystem: "AbstractFileSystem", root: str) -> list[str]:
        """Copy what is new or changed, and return a message for each file or folder that could not be read."""
        if "file" in filesystem.protocol and self._folder.resolve().is_relative_to(Path(root).resolve()):
            raise SparenormsError("this folder holds its own copy; a dealer who writes into the inbox needs no source")
        for partial in self._folder.glob(".partial-*"):
            if time.time() - partial.stat().st_ctime > ABANDONED_SECONDS:
                partial.unlink()
        top = filesystem.info(root)
        problems: list[str] = []
        single = [(Path(local_name(root.rpartition("/")[2])), top | {"name": root})]
        files = single if top["type"] == "file" else self._walk(filesystem, root, Path(), problems)
        known = self._read_index()
        versions = dict(known)
        try:
            for name, entry in files:
                version = _version(entry)
                if version and versions.get(name.as_posix()) == version and (self._folder / name).is_file():
                    continue
                try:
                    versions[name.as_posix()] = self._copy(filesystem, entry["name"], self._folder / name)
                except (TimeoutError, ConnectionError):
                    raise
                except (OSError, SparenormsError) as error:
                    problems.append(f"{name}: {_cause(error)}")
        finally:
            if versions != known:
                with self._replacing(self._index) as partial:
                    partial.write_text(json.dumps(versions), encoding="utf-8")
        return problems

    def _walk(
        self, filesystem: "AbstractFileSystem", path: str, inside: Path, problems: list[str]
    ) -> Iterator[tuple[Path, Entry]]:
        """Yield the files under ``path`` with their local names. Links and hidden files are passed over."""
        for entry in sorted(filesystem.ls(path, detail=True), key=lambda entry: entry["name"]):
            self._beat()
            self._entries += 1
            if self._entries > MAX_ENTRIES:
                raise SparenormsError(f"it holds more than {MAX_ENTRIES:,} files")
            full = entry["name"].rstrip("/")
            name = full.rpartition("/")[2]
            if full == path.rstrip("/") or name.startswith(".") or entry.get("islink"):
                continue
            local = inside / local_name(name)
            if entry["type"] == "file":
                yield local, entry
            elif entry["type"] == "directory" and len(local.parts) > MAX_DEPTH:
                problems.append(f"{local}: more than {MAX_DEPTH} folders deep")
            elif entry["type"] == "directory":
                try:
                    yield from self._walk(filesystem, full, local, problems)
                except PermissionError as error:
                    problems.append(f"{local}: {_cause(error)}")

    def _copy(self, filesystem: "AbstractFileSystem", path: str, target: Path) -> str | None:
        """Return the version that is now here, or None if the next fetch must look again."""
        before = filesystem.info(path)
        changed_at = _changed_at(before)
        settled = changed_at is None or abs(time.time() - changed_at) > CLOCK_STEP_SECONDS
        with self._replacing(target) as partial:
            with filesystem.open(path, "rb") as remote, partial.open("wb") as local:
                while max(before["size"] or 0, local.tell()) <= FILE_BYTES and (chunk := remote.read(CHUNK_BYTES)):
                    local.write(chunk)
                    self._beat()
            size = partial.stat().st_size
            if max(before["size"] or 0, size) > FILE_BYTES:
                raise SparenormsError(f"larger than the limit of {FILE_BYTES:,} bytes")
            if _version(filesystem.info(path)) != _version(before) or before["size"] not in (None, size):
                partial.unlink()  # still being written
                return None
            self._beat()
            if changed_at is not None:
                os.utime(partial, (time.time(), min(changed_at, time.time())))
        self.copied += 1
        return _version(before) if settled else None

    def _read_index(self) -> dict[str, str | None]:
        try:
            return dict(json.loads(self._index.read_text(encoding="utf-8")))
        except (FileNotFoundError, ValueError, TypeError):
            return {}

    @contextmanager
    def _replacing(self, target: Path) -> Iterator[Path]:
        """Give a hidden file that takes the place of ``target``, if it exists when the block ends well."""
        target.parent.mkdir(parents=True, exist_ok=True)
        partial = self._folder / f".partial-{uuid.uuid4().hex}"
        try:
            yield partial
            if partial.exists():
                with partial.open("rb+") as written:
                    os.fsync(written.fileno())
                partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)


def _changed_at(entry: Entry) -> float | None:
    stamp = entry.get("mtime") or entry.get("LastModified")
    if isinstance(stamp, datetime):
        return stamp.timestamp()
    return stamp if isinstance(stamp, int | float) else None


def _version(entry: Entry) -> str | None:
    """Text that changes when the file does, if the file system offers any."""
    mark = entry.get("ETag") or entry.get("etag") or _changed_at(entry) or entry.get("modify")
    return f"{entry['size']} {mark}" if mark else None


def _cause(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error) or type(error).__name__
