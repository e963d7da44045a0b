"""Finding the files in an inbox, and telling whether one is unchanged, complete or still being written."""

import hashlib
import os
import re
from dataclasses import dataclass
from pathlib import Path
from stat import S_ISREG
from time import sleep, time, time_ns

from pipeline.errors import SparenormsError
from pipeline.records.storing import storable
from pipeline.records.summary import FileNote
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


def list_inbox(inbox: Path, dealer: str | None) -> tuple[list[InboxFile], list[FileNote]]:
    """Return the files from oldest to newest, and the entries that cannot be opened. Hidden ones are passed over."""
    try:
        single = S_ISREG(inbox.stat().st_mode)
        if not single:
            os.scandir(inbox).close()
    except OSError as error:
        raise SparenormsError(f"Inbox {inbox}: {error.strerror}") from None
    top = inbox.parent if single else inbox
    files, problems = [], []

    def note(path: Path, error: OSError) -> None:
        problems.append(FileNote(storable(path.relative_to(top).as_posix()), f"cannot be opened: {error.strerror}"))

    def visit(path: Path, above: frozenset[tuple[int, int]]) -> None:
        try:
            stat = path.stat()
            if S_ISREG(stat.st_mode):
                parts = [storable(part) for part in (*([dealer] if dealer else []), *path.relative_to(top).parts)]
                sender = parts[0].strip() if len(parts) > 1 else ""
                files.append(InboxFile(path, "/".join(parts), sender or None, stat))
            elif path.is_dir() and (stat.st_dev, stat.st_ino) not in above:
                entries = sorted(path.iterdir())
                if above and any(entry.name in _NOT_INPUT for entry in entries):
                    return
                for entry in entries:
                    if not entry.name.startswith(".") and entry != inbox / FILE_NAME:
                        visit(entry, above | {(stat.st_dev, stat.st_ino)})
        except OSError as error:
            note(path, error)

    visit(inbox, frozenset())
    return _oldest_first(files), problems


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
