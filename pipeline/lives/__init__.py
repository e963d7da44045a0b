"""From the records to the replacement history of every position, in batches of parts."""

from pipeline.lives.groups import Group, Part, Tally
from pipeline.lives.stage import FleetLives, build_lives

__all__ = ["FleetLives", "Group", "Part", "Tally", "build_lives"]
