"""Items set aside on disk between two passes, so that memory does not grow with their number."""

import pickle
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from typing import Generic, TypeVar

T = TypeVar("T")
MEMORY_BYTES = 128 * 2**20
"""So much stays in memory, so that an ordinary export never touches the disk."""


class Spool(Generic[T]):
    """A list in a nameless temporary file, which vanishes however the process ends."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._offsets: list[int] = []

    def append(self, item: T) -> None:
        self._offsets.append(self._file.seek(0, 2))
        pickle.dump(item, self._file, pickle.HIGHEST_PROTOCOL)

    def __len__(self) -> int:
        return len(self._offsets)

    def __getitem__(self, index: int) -> T:
        self._file.seek(self._offsets[index])
        item: T = pickle.load(self._file)
        return item

    def __iter__(self) -> Iterator[T]:
        return (self[index] for index in range(len(self)))

    def close(self) -> None:
        self._file.close()


def spooled(items: Iterable[T], size_of: Callable[[T], int]) -> Iterator[T]:
    """Read all the items before giving out the first. They wait in memory while they are few, then on disk."""
    held, size = [], 0
    with closing(Spool[T]()) as overflow:
        for item in items:
            size += size_of(item)
            if size <= MEMORY_BYTES:
                held.append(item)
            else:
                overflow.append(item)
        while held:
            yield held.pop(0)
        yield from overflow
