"""Blocks set aside between two passes: in memory while they are few, then on disk."""

import pickle
from collections.abc import Iterable, Iterator
from tempfile import TemporaryFile

from pipeline.intake.cells import Block

MEMORY_BYTES = 128 * 2**20


def spooled(blocks: Iterable[Block]) -> Iterator[Block]:
    """Read all the blocks before giving out the first."""
    held, size, written = [], 0, 0
    with TemporaryFile() as file:
        for block in blocks:
            size += block.lines.nbytes + sum(column.codes.nbytes + column.texts.nbytes for column in block.columns)
            if size <= MEMORY_BYTES:
                held.append(block)
            else:
                pickle.dump(block, file, pickle.HIGHEST_PROTOCOL)
                written += 1
        while held:
            yield held.pop(0)
        file.seek(0)
        for _ in range(written):
            yield pickle.load(file)
