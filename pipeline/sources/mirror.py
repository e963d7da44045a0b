"""Keeping a local copy of a remote folder. A file appears whole or not at all, and is never deleted."""

import hashlib
import json
import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from pipeline.common.errors import SparenormsError
from pipeline.common.scratch import remove_abandoned, scratch_folder
from pipeline.intake.limits import FILE_BYTES
from pipeline.sources.remote import Entry, Kind, Remote

MAX_ENTRIES = 100_000
MAX_DEPTH = 8
"""With MAX_ENTRIES, this stops a source that names a whole disk by mistake, or whose folders form a loop."""
CLOCK_STEP_SECONDS = 2
"""A file younger than this can change again and keep its time stamp, so it is fetched once more."""
NAME_BYTES = 255
"""The longest name that common file systems take."""
_KEPT_CHARACTERS = 25
"""What a longer name keeps of each end. Even at four bytes a character, both fit beside a digest."""

_UNSAFE = re.compile(r'[\x00-\x1f/\\:*?"<>|\udc80-\udcff]|^\.')
_SOURCE_IS_GONE = (TimeoutError, ConnectionError)


def local_name(name: str) -> str:
    """Turn any name into one harmless component of a path. Bytes that are not UTF-8 become %E0 and the like."""
    safe = _UNSAFE.sub(lambda found: f"%{ord(found[0]) & 0xFF:02X}", name)
    if len(safe.encode()) <= NAME_BYTES:
        return safe
    return f"{safe[:_KEPT_CHARACTERS]}~{hashlib.sha256(safe.encode()).hexdigest()[:16]}~{safe[-_KEPT_CHARACTERS:]}"


class Mirror:
    """The local copy of one source. ``beat`` is called at each sign of life from it, and may raise to stop."""

    def __init__(self, folder: Path, beat: Callable[[], None]) -> None:
        self.folder = folder
        self.copied = 0
        self._index = folder / ".index.json"
        self._beat = beat
        self._entries = 0
        self._problems: list[str] = []

    def update(self, remote: Remote) -> list[str]:
        """Copy what is new or changed, and return a message for each file or folder that could not be read."""
        remove_abandoned(self.folder)
        top = remote.top()
        if top.kind is Kind.FILE:
            files = iter([(Path(local_name(top.name)), top)])
        else:
            files = self._walk(remote, remote.entries(top), Path())
        known = self._read_index()
        versions = dict(known)
        try:
            for name, file in files:
                with self._sparing_the_rest(name):
                    key, target = name.as_posix(), self.folder / name
                    if not (file.version and versions.get(key) == file.version and target.is_file()):
                        versions[key] = self._copy(remote, file, target)
        finally:
            if versions != known:
                with self._replacing(self._index) as partial:
                    partial.write_text(json.dumps(versions), encoding="utf-8")
        return self._problems

    def _walk(self, remote: Remote, entries: list[Entry], inside: Path) -> Iterator[tuple[Path, Entry]]:
        """Yield the files among and under ``entries`` with their local names, but no link or hidden file."""
        for entry in sorted(entries, key=lambda entry: entry.path):
            self._beat()
            self._entries += 1
            if self._entries > MAX_ENTRIES:
                raise SparenormsError(f"it holds more than {MAX_ENTRIES:,} files")
            if entry.name.startswith(".") or entry.kind is Kind.OTHER:
                continue
            local = inside / local_name(entry.name)
            if entry.kind is Kind.FILE:
                yield local, entry
            elif len(local.parts) > MAX_DEPTH:
                self._problems.append(f"{local}: more than {MAX_DEPTH} folders deep")
            else:
                below: list[Entry] = []
                with self._sparing_the_rest(local):
                    below = remote.entries(entry)
                yield from self._walk(remote, below, local)

    @contextmanager
    def _sparing_the_rest(self, name: Path) -> Iterator[None]:
        """Note what goes wrong with one file or folder. Each file system has errors of its own."""
        try:
            yield
        except _SOURCE_IS_GONE:
            raise
        except Exception as error:
            self._problems.append(f"{name}: {getattr(error, 'strerror', None) or str(error) or type(error).__name__}")

    def _copy(self, remote: Remote, listed: Entry, target: Path) -> str | None:
        """Return the version that is now here, or None if the next fetch must look again."""
        file = remote.now(listed)
        settled = file.changed_at is None or abs(time.time() - file.changed_at) > CLOCK_STEP_SECONDS
        self._received(file.size or 0)
        with self._replacing(target) as partial:
            remote.download(file, partial, self._received)
            if remote.now(file).version != file.version or file.size not in (None, partial.stat().st_size):
                partial.unlink()  # still being written
                return None
            self._beat()
            if file.changed_at is not None:
                os.utime(partial, (time.time(), min(file.changed_at, time.time())))
        self.copied += 1
        return file.version if settled else None

    def _received(self, size: int) -> None:
        self._beat()
        if size > FILE_BYTES:
            raise SparenormsError(f"larger than the limit of {FILE_BYTES:,} bytes")

    def _read_index(self) -> dict[str, str | None]:
        try:
            return dict(json.loads(self._index.read_text(encoding="utf-8")))
        except (FileNotFoundError, ValueError, TypeError):
            return {}

    @contextmanager
    def _replacing(self, target: Path) -> Iterator[Path]:
        """Give a hidden file that takes the place of ``target``, if it exists when the block ends well."""
        target.parent.mkdir(parents=True, exist_ok=True)
        with scratch_folder(self.folder) as scratch:
            partial = scratch / "partial"
            yield partial
            if partial.exists():
                with partial.open("rb+") as written:
                    os.fsync(written.fileno())
                partial.replace(target)
