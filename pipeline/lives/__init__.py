"""From the records to the replacement history of every position, in batches of parts."""

from pipeline.lives.build import FleetLives, build_lives
from pipeline.lives.histories import Pair, Part, Tally

__all__ = ["FleetLives", "Pair", "Part", "Tally", "build_lives"]
