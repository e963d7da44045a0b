"""From a file's bytes to typed rows. Nothing here touches a database.

``formats`` turns any supported file into grids of text cells. ``layout`` finds our table in a grid, ``values`` reads
its columns, and ``rows`` sorts valid rows from invalid ones. ``read`` runs these steps in order: start there.
"""

from pipeline.intake.formats.opening import skip_reason
from pipeline.intake.plain import PlainTable, read_plain_table
from pipeline.intake.read import read_file
from pipeline.intake.tables import Doubt, FileRefused, SetApart, Skipped, Table
from pipeline.intake.values.texts import looks_destroyed

__all__ = [
    "Doubt",
    "FileRefused",
    "PlainTable",
    "SetApart",
    "Skipped",
    "Table",
    "looks_destroyed",
    "read_file",
    "read_plain_table",
    "skip_reason",
]
