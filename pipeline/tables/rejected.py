"""The columns that are added to a dealer's own in a file of rejected rows."""

from pipeline.tables.declaration import Field

REJECTION_COLUMNS = ("rejected_file", "rejected_line", "rejected_reason")
ORIGIN = (Field("rejected_file", "text"), Field("rejected_line", "number"))
"""Those of them that are read when the file comes back."""
