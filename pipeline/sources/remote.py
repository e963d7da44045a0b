"""What the mirror needs of a source, and how folders, S3 and other fsspec file systems give it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from enum import Enum, auto
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO, Protocol

if TYPE_CHECKING:
    from fsspec import AbstractFileSystem

CHUNK_BYTES = 1 << 16
"""Each chunk is a sign of life, so a source counts as silent only below about 2 kB/s at the default timeout."""

Received = Callable[[int], None]
"""Called with the bytes copied so far. It may raise to end the copy."""


class Kind(Enum):
    FILE = auto()
    FOLDER = auto()
    OTHER = auto()


@dataclass(frozen=True)
class Entry:
    """A file or folder in a source. ``tag`` is the source's own mark of a version, such as an ETag."""

    path: str
    kind: Kind
    size: int | None = None
    changed_at: float | None = None
    tag: str | None = None

    @property
    def name(self) -> str:
        return self.path.rstrip("/").rpartition("/")[2]

    @property
    def version(self) -> str | None:
        """Text that changes when the file does, if the source offers any."""
        mark = self.tag or self.changed_at
        return f"{self.size} {mark}" if mark else None


class Remote(Protocol):
    def top(self) -> Entry:
        """Return the folder or the single file that the source names."""

    def entries(self, folder: Entry) -> list[Entry]: ...

    def now(self, file: Entry) -> Entry:
        """Look at a file again, to tell whether somebody is writing to it."""

    def download(self, file: Entry, target: Path, received: Received) -> None: ...


def copy_stream(stream: BinaryIO, target: Path, received: Received) -> None:
    with target.open("wb") as local:
        while chunk := stream.read(CHUNK_BYTES):
            local.write(chunk)
            received(local.tell())


class FileSystem:
    """A folder in any fsspec file system."""

    def __init__(self, filesystem: "AbstractFileSystem", root: str) -> None:
        self._filesystem, self._root = filesystem, root

    def top(self) -> Entry:
        return _entry(self._filesystem.info(self._root) | {"name": self._root, "islink": False})

    def entries(self, folder: Entry) -> list[Entry]:
        found = map(_entry, self._filesystem.ls(folder.path, detail=True))
        return [entry for entry in found if entry.path.rstrip("/") != folder.path.rstrip("/")]

    def now(self, file: Entry) -> Entry:
        return _entry(self._filesystem.info(file.path) | {"name": file.path})

    def download(self, file: Entry, target: Path, received: Received) -> None:
        # Without a block size, some file systems read many megabytes ahead, in silence.
        with self._filesystem.open(file.path, "rb", block_size=CHUNK_BYTES) as stream:
            copy_stream(stream, target, received)


class S3(FileSystem):
    """A prefix in a bucket. The rights to list it and to get its objects are enough."""

    def top(self) -> Entry:
        with suppress(FileNotFoundError, PermissionError):  # a prefix is no object, so HEAD answers 404 or 403
            return super().top()
        return Entry(self._root, Kind.FOLDER)

    def entries(self, folder: Entry) -> list[Entry]:
        try:
            return super().entries(folder)
        except FileNotFoundError:  # s3fs says this of an empty prefix too; the call below only of a missing bucket
            bucket, _, prefix = folder.path.rstrip("/").partition("/")
            self._filesystem.call_s3("list_objects_v2", Bucket=bucket, Prefix=f"{prefix}/", Delimiter="/", MaxKeys=1)
            return []

    def now(self, file: Entry) -> Entry:
        """An object is replaced whole, so one request never gets half of one."""
        return file

    def download(self, file: Entry, target: Path, received: Received) -> None:
        from fsspec.callbacks import Callback

        callback = Callback(hooks={"received": lambda size, value, **_: received(value)})
        self._filesystem.get_file(file.path, str(target), callback=callback, max_concurrency=1)


def _entry(about: dict[str, Any]) -> Entry:
    kinds = {} if about.get("islink") else {"file": Kind.FILE, "directory": Kind.FOLDER}
    stamp = about.get("mtime") or about.get("LastModified")
    changed_at = stamp.timestamp() if isinstance(stamp, datetime) else stamp if isinstance(stamp, int | float) else None
    tag = about.get("ETag") or about.get("etag") or (None if changed_at else about.get("modify"))
    return Entry(about["name"], kinds.get(about["type"], Kind.OTHER), about.get("size"), changed_at, tag)
