"""The records: dealers' rows stored once each, and resolved into what counts."""

from pipeline.records.ingestion import ingest
from pipeline.records.loads import find_load, note_source, withdraw
from pipeline.records.rejected_files import write_rejected
from pipeline.records.settling import active_load_ids, records_version
from pipeline.records.snapshot import NO_DEALER, Snapshot
from pipeline.records.snapshot_reading import take_snapshot
from pipeline.records.summary import FileNote, IngestSummary

__all__ = [
    "NO_DEALER",
    "FileNote",
    "IngestSummary",
    "Snapshot",
    "active_load_ids",
    "find_load",
    "ingest",
    "note_source",
    "records_version",
    "take_snapshot",
    "withdraw",
    "write_rejected",
]
