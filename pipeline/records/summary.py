"""What one run of ingestion did."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FileNote:
    """A file, or a sheet or member of one, and why it was not loaded."""

    file: str
    reason: str


@dataclass(frozen=True)
class IngestSummary:
    """Each row of the loaded files is in exactly one of the five ``rows_`` counts.

    Attributes:
        loaded: The files that this run loaded.
        unchanged: How many files had been loaded, or withdrawn, before.
        skipped: What holds no table of ours, found now or earlier.
        held_back: Files that could not be loaded, now or earlier.
        total_waiting: The rows that wait in the whole database after this run.
        total_rejected: The same for rejected rows.
        inferred_models: The machine models that have repairs but no parts table.
    """

    loaded: tuple[str, ...] = ()
    unchanged: int = 0
    skipped: tuple[FileNote, ...] = ()
    held_back: tuple[FileNote, ...] = ()
    rows_added: int = 0
    rows_known: int = 0
    rows_corrected: int = 0
    rows_waiting: int = 0
    rows_rejected: int = 0
    total_waiting: int = 0
    total_rejected: int = 0
    inferred_models: tuple[str, ...] = ()
