"""Fits kept between runs. They belong to no publication, and deleting them only costs time."""

from sqlalchemy import Table, Text

from pipeline.database.schema import column, metadata

FIT_CACHE = Table(
    "fit_cache",
    metadata,
    column("fingerprint", Text, "A digest of the histories, the seed and the program.", primary_key=True),
    column("fit", Text, "The fit, as JSON.", nullable=False),
    comment="Each model and part's own fit, so that only those whose lives changed are fitted again.",
)
