"""Sizes beyond which a file is refused. All lie well above real exports."""

from pipeline.intake.tables import FileRefused

MB = 2**20
FILE_BYTES = 4096 * MB
UNPACKED_BYTES = 4096 * MB
PACKING_RATIO = 200
ALWAYS_UNPACKED_BYTES = 128 * MB
"""Up to this size, any packing ratio is accepted."""
ARCHIVE_MEMBERS = 10_000
ARCHIVE_DEPTH = 3
ROWS = 50_000_000
COLUMNS = 1000
CELL_CHARACTERS = 100_000
LINE_CHARACTERS = 2_000_000
WORKBOOK_MEMORY_BYTES = 4096 * MB
WORKBOOK_SECONDS = 600
MHTML_BYTES = 512 * MB
"""An MHTML file is taken apart in memory, which needs several times its size."""


def check_columns(count: int, line: int) -> None:
    if count > COLUMNS:
        raise FileRefused(f"line {line} has more than the limit of {COLUMNS:,} columns")


def long_cell(line: int) -> FileRefused:
    return FileRefused(f"line {line} has a cell over the limit of {CELL_CHARACTERS:,} characters")


def check_rows(count: int) -> None:
    if count > ROWS:
        raise FileRefused(f"it has more than the limit of {ROWS:,} rows; split it")


class Allowance:
    """How much one file may still unpack to, over all its members and levels."""

    def __init__(self, packed: int) -> None:
        if packed > FILE_BYTES:
            raise FileRefused(f"it is {packed // MB:,} MB; the limit is {FILE_BYTES // MB:,} MB; split it")
        self._limit = min(UNPACKED_BYTES, max(ALWAYS_UNPACKED_BYTES, PACKING_RATIO * packed))
        self._bytes = self._members = 0

    def spend(self, size: int, members: int = 0) -> None:
        self._bytes += size
        self._members += members
        if self._members > ARCHIVE_MEMBERS:
            raise FileRefused(f"it holds more than the limit of {ARCHIVE_MEMBERS:,} files")
        if self._bytes > self._limit:
            raise FileRefused(
                f"it unpacks to more than {self._limit // MB:,} MB, the limit for a file of its size; "
                "split it, or send it as plain CSV"
            )
