"""From the records to each machine's meter, observation window and future use.

Repairs are read in batches of parts, twice: ``digest`` each batch, ``build_fleet`` once, then ``place_repairs``.
"""

from pipeline.fleet.build import Fleet, build_fleet
from pipeline.fleet.digests import RepairDigest, digest
from pipeline.fleet.meters.repair_ages import place_repairs

__all__ = ["Fleet", "RepairDigest", "build_fleet", "digest", "place_repairs"]
