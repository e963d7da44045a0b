"""Finding the files in an inbox, and telling whether one is unchanged, complete or still being written."""

import hashlib
import os
import re
from dataclasses import dataclass
from pathlib import Path
from stat import S_ISDIR, S_ISREG
from time import sleep, time, time_ns

from pipeline.common.errors import SparenormsError
from pipeline.records.load.entries import HELD_BACK, Entry
from pipeline.records.store.writer import storable
from pipeline.settings import FILE_NAME

QUIET_SECONDS = 1.0
"""How long a text file whose last line has no end must have stayed as it is."""
_CLOCK_NS = 2_000_000_000  # The coarsest clock of a common file system.
_NOT_INPUT = (".sparenorms-ignore", "pyvenv.cfg")  # These mark a folder of results and a Python environment.
_SEALED = (b"PK\x03\x04", b"PAR1", b"\x1f\x8b", b"\xd0\xcf\x11\xe0")  # Formats that show by themselves if cut off.


@dataclass(frozen=True)
class InboxFile:
    """A file as it was when listed. ``name`` is its path inside the inbox."""

    path: Path
    name: str
    dealer: str | None
    stat: os.stat_result

    @property
    def stamp(self) -> str:
        return _stamp(self.stat)

    @property
    def location(self) -> str:
        return storable(os.path.normpath(self.path.absolute()))

    def lasting_stamp(self) -> str:
        """Return the stamp, unless another write might still leave it as it is. Ask before reading the file."""
        return self.stamp if time_ns() - self.stat.st_ctime_ns > _CLOCK_NS else ""

    def has_changed(self) -> bool:
        return _stamp(self.path.stat()) != self.stamp

    def sha256(self) -> str:
        with self.path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()

    def wait_if_cut_off(self) -> None:
        """Give a writer who has just stopped in the middle of a line the time to go on."""
        age = time() - self.stat.st_ctime
        if 0 <= age < QUIET_SECONDS and self.stat.st_size:
            with self.path.open("rb") as stream:
                start = stream.read(4)
                stream.seek(max(self.stat.st_size - 2, 0))
                ended = stream.read(2).rstrip(b"\0").endswith((b"\n", b"\r"))
            if not ended and not start.startswith(_SEALED):
                sleep(QUIET_SECONDS - age)

    def completes(self, size: int, sha256: str) -> bool:
        """Tell whether an earlier version of this size and digest was this file, cut off inside a line."""
        if not 2 <= size < self.stat.st_size:
            return False
        with self.path.open("rb") as stream:
            stream.seek(size - 2)
            before, after = stream.read(2).rstrip(b"\0"), stream.read(2).lstrip(b"\0")
            if before.endswith((b"\n", b"\r")) or after.startswith((b"\n", b"\r")):
                return False
            stream.seek(0)
            digest = hashlib.sha256()
            for start in range(0, size, 1 << 20):
                digest.update(stream.read(min(1 << 20, size - start)))
        return digest.hexdigest() == sha256


def list_inbox(inbox: Path, avoid: set[Path]) -> tuple[list[InboxFile], list[Entry]]:
    """Return the files from oldest to newest, and what cannot be opened. Hidden files and ``avoid`` are passed over."""
    try:
        single = S_ISREG(inbox.stat().st_mode)
        if not single:
            os.scandir(inbox).close()
    except OSError as error:
        raise SparenormsError(f"Inbox {inbox}: {error.strerror}") from None
    listing = _Listing(inbox.parent if single else inbox, avoid)
    listing.visit(inbox, frozenset())
    return _oldest_first(listing.files), listing.unopened


class _Listing:
    """A walk through the folders under ``top``, whose own sub-folders name the dealers."""

    def __init__(self, top: Path, avoid: set[Path]) -> None:
        self._top, self._avoid, self._avoided_names = top, avoid, {path.name for path in avoid}
        self.files: list[InboxFile] = []
        self.unopened: list[Entry] = []

    def visit(self, path: Path, above: frozenset[str]) -> None:
        """``above`` has the folders on the way here, so that a link back to one of them is not followed.

        They go by their real paths, since some drives give all files inode 0.
        """
        try:
            stat = path.stat()
            if S_ISREG(stat.st_mode) and not self._is_avoided(path):
                self.files.append(InboxFile(path, *self._name_and_dealer(path), stat))
            elif S_ISDIR(stat.st_mode) and (real := os.path.realpath(path)) not in above:
                for entry in _contents(path, is_inbox=not above):
                    self.visit(entry, above | {real})
        except OSError as error:
            reason = f"it cannot be opened: {error.strerror}"
            self.unopened.append(Entry(*self._name_and_dealer(path), HELD_BACK, reason))

    def _is_avoided(self, path: Path) -> bool:
        return path.name in self._avoided_names and path.resolve() in self._avoid

    def _name_and_dealer(self, path: Path) -> tuple[str, str | None]:
        parts = [storable(part) for part in path.relative_to(self._top).parts]
        return "/".join(parts), (parts[0].strip() or None) if len(parts) > 1 else None


def _contents(folder: Path, is_inbox: bool) -> list[Path]:
    """Return what may be input: nothing hidden, not the inbox's settings, and nothing in a marked sub-folder."""
    entries = sorted(folder.iterdir())
    shown = [entry for entry in entries if not entry.name.startswith(".")]
    if is_inbox:
        return [entry for entry in shown if entry.name != FILE_NAME]
    return [] if any(entry.name in _NOT_INPUT for entry in entries) else shown


def _oldest_first(files: list[InboxFile]) -> list[InboxFile]:
    """Sort by time. Files that were written together, as by one copy, have no order but that of their names."""
    ranked, batch, last = [], 0, 0
    for file in sorted(files, key=lambda file: file.stat.st_mtime_ns):
        batch += file.stat.st_mtime_ns - last > _CLOCK_NS
        last = file.stat.st_mtime_ns
        stem = re.sub(r"(\.[a-z][a-z0-9]*)+$", "", file.name.casefold())
        ranked.append((batch, re.sub(r"[0-9]+", lambda digits: digits[0].zfill(20), stem), file.name, file))
    return [entry[-1] for entry in sorted(ranked, key=lambda entry: entry[:-1])]


def _stamp(stat: os.stat_result) -> str:
    return f"{stat.st_size} {stat.st_mtime_ns} {stat.st_ctime_ns} {stat.st_ino}"
