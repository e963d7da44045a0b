"""Publications: immutable sets of results, of which one is current."""

from pipeline.publication.history import Inputs, newest_fingerprint, prune, recorded_inputs, restore
from pipeline.publication.store import store_publication

__all__ = ["Inputs", "newest_fingerprint", "prune", "recorded_inputs", "restore", "store_publication"]
