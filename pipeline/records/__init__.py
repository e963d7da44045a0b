"""The records: dealers' rows stored once each, and resolved into what counts."""

from pipeline.common.ingest_summary import FileNote, IngestSummary
from pipeline.records.load.ingest import ingest
from pipeline.records.load.overrule import accept, find_load, note_source, withdraw
from pipeline.records.resolve.registers import NO_DEALER
from pipeline.records.snapshot import Snapshot, take_snapshot
from pipeline.records.status.reconcile import active_load_ids, records_version

__all__ = [
    "NO_DEALER",
    "FileNote",
    "IngestSummary",
    "Snapshot",
    "accept",
    "active_load_ids",
    "find_load",
    "ingest",
    "note_source",
    "records_version",
    "take_snapshot",
    "withdraw",
]
