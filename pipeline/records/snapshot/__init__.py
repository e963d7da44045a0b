"""The records as they stood on one date: what every later stage reads."""

from pipeline.records.snapshot.frames import Snapshot
from pipeline.records.snapshot.take import take_snapshot

__all__ = ["Snapshot", "take_snapshot"]
