"""What would be read from a file, in brief."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import pandas as pd

from pipeline.intake.tables import Skipped, Table
from pipeline.intake.values.texts import looks_destroyed

SAMPLE_ROWS = 5
_CODES = ("machine_id", "part_no", "replaces")


@dataclass
class Preview:
    """One whole table.

    Attributes:
        sample: Its first valid rows, in the columns that the file has.
        rejected: The line and reason of its first rejected rows.
        destroyed: By column and code, the first line of each code that a spreadsheet may have destroyed.
        readings: The chunks of a table of readings, kept to judge their meters together.
    """

    place: str
    kind: str
    headers: Mapping[str, str]
    sample: pd.DataFrame
    valid_count: int = 0
    rejected_count: int = 0
    rejected: list[tuple[int, str]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    destroyed: dict[tuple[str, str], int] = field(default_factory=dict)
    readings: list[pd.DataFrame] = field(default_factory=list)

    def add(self, chunk: Table, most: int) -> None:
        self.valid_count += len(chunk.rows)
        self.rejected_count += len(chunk.rejected)
        shown = chunk.rejected.head(most - len(self.rejected))
        self.rejected += zip(shown["line"], shown["reason"], strict=True)
        self.notes += chunk.notes
        for name in (name for name in _CODES if name in self.headers):
            firsts = chunk.rows.drop_duplicates(name).dropna(subset=name)
            for line, code in zip(firsts["line"], firsts[name], strict=True):
                if looks_destroyed(code):
                    self.destroyed.setdefault((name, code), line)
        if self.kind == "readings":
            self.readings.append(chunk.rows)


def preview(chunks: Iterable[Table | Skipped], most: int) -> list[Preview | Skipped]:
    """Sum up what ``read_file`` yields, keeping at most ``most`` rejected rows of each table."""
    found: list[Preview | Skipped] = []
    open_tables: dict[str, Preview] = {}  # The chunks of a repair log and of its counter sales come in turns.
    for chunk in chunks:
        if isinstance(chunk, Skipped):
            found.append(chunk)
            continue
        if chunk.first:
            sample = chunk.rows.head(SAMPLE_ROWS)[["line", *chunk.columns]]
            open_tables[chunk.kind] = Preview(chunk.place, chunk.kind, chunk.headers, sample)
            found.append(open_tables[chunk.kind])
        open_tables[chunk.kind].add(chunk, most)
    return found
