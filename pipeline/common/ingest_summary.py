"""What loading an inbox did. It stands apart from the records, so that a caller can receive it without pandas."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class FileNote:
    """A file, or a sheet or member of one, and why it was not loaded."""

    file: str
    reason: str


@dataclass(frozen=True)
class IngestSummary:
    """Each row of the loaded files is in exactly one of the six ``rows_`` counts, or in ``set_apart``.

    Attributes:
        loaded: The files that count from this run on.
        unchanged: How many files had been loaded, or withdrawn, before.
        skipped: What holds no table of ours, found now or earlier.
        held_back: Files that could not be read or are surely misunderstood, now or earlier.
        total_waiting: The rows that wait in the whole database after this run.
        total_rejected: The same for rejected rows.
        inferred_models: The machine models that have repairs but no parts table.
        rows_returned: Returns that were netted against their issue.
        set_apart: The lines that are no use of a part, by cause, such as ``cancelled`` or ``labour``.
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
    rows_returned: int = 0
    set_apart: dict[str, int] = field(default_factory=dict)
