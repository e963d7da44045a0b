"""The tables that say which publications exist, what each was made from, and which is the current one."""

from sqlalchemy import CheckConstraint, Date, DateTime, Double, ForeignKey, Integer, Table, Text

from pipeline.database.schema import column, metadata

PUBLICATIONS = Table(
    "publications",
    metadata,
    column("publication_id", Integer, "Number of the publication.", primary_key=True, autoincrement=False),
    column("created_at", DateTime, "When it was published.", unit="UTC", nullable=False),
    column("as_of", Date, "Records dated later than this were left out.", nullable=False),
    column("program_version", Text, "The release that made it.", nullable=False),
    column("settings", Text, "The settings that it was made with, as JSON.", nullable=False),
    column("fingerprint", Text, "A digest of everything that its figures depend on.", nullable=False),
    column("notes", Text, "What a reader should know about the whole publication, one note a line."),
    column("previous_publication_id", Integer, "The publication that was current before it. It may be pruned."),
    column("made_with", Text, "The digest of the program's source and the versions of its libraries, as JSON."),
    comment="Sets of results. None is ever changed.",
)

PUBLICATION_LOADS = Table(
    "publication_loads",
    metadata,
    column(
        "publication_id",
        Integer,
        "Number of the publication.",
        ForeignKey("publications.publication_id", ondelete="CASCADE"),
        primary_key=True,
    ),
    column("load_id", Integer, "A load that it was made from.", ForeignKey("loads.load_id"), primary_key=True),
    comment="The loads behind each publication.",
)

PREVIOUS_ORDERS = Table(
    "publication_previous_orders",
    metadata,
    column(
        "publication_id",
        Integer,
        "Number of the publication.",
        ForeignKey("publications.publication_id", ondelete="CASCADE"),
        primary_key=True,
    ),
    column("dealer", Text, "The dealer or the warehouse.", primary_key=True),
    column("part_no", Text, "The part number.", primary_key=True),
    column("previous_as_of", Date, "The as-of date of the list before."),
    column("previous_counted_on", Date, "The date of the count that its line was made from."),
    column("previous_on_order", Integer, "What was on order then."),
    column("previous_qty", Integer, "What that line said to order."),
    column("trusted_on", Date, "The as-of date of the last list in which the line needed no review, or of the first."),
    column("trusted_qty", Integer, "What it said to order then."),
    column("trusted_cost", Double, "The unit cost then."),
    comment="The order list that each publication was compared with.",
)

POINTER = Table(
    "publication_pointer",
    metadata,
    column("only_row", Integer, "Always 1.", primary_key=True, autoincrement=False),
    column("publication_id", Integer, "The current publication.", ForeignKey("publications.publication_id")),
    column("last_number", Integer, "The highest number given out. None is used twice.", nullable=False),
    CheckConstraint("only_row = 1", name="one_row"),
    comment="Which publication the current views show.",
)
