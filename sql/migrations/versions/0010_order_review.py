"""Orders get their supplier, the use since the count and a review. Publications keep the list before their own."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy import Boolean, Date, Double, Integer, Text

revision = "0010"
down_revision = "0009"

COLUMNS = {
    "published_orders": {
        "used_since_count": Integer,
        "supplier": Text,
        "needs_review": Boolean,
        "review_reason": Text,
        "cancel_qty": Integer,
        "not_computed": Boolean,
    },
    "published_stock_summary": {
        "review_lines": Integer,
        "review_value": Double,
        "cancel_value": Double,
        "missing_parts": Integer,
        "missing_part_nos": Text,
        "replaces_as_of": Date,
    },
}


def upgrade() -> None:
    for table, columns in COLUMNS.items():
        for column, kind in columns.items():
            op.add_column(table, sa.Column(column, kind()))
    name = "publication_previous_orders"
    op.create_table(
        name,
        sa.Column("publication_id", Integer(), nullable=False),
        sa.Column("dealer", Text(), nullable=False),
        sa.Column("part_no", Text(), nullable=False),
        sa.Column("previous_as_of", Date()),
        sa.Column("previous_counted_on", Date()),
        sa.Column("previous_on_order", Integer()),
        sa.Column("previous_qty", Integer()),
        sa.Column("trusted_on", Date()),
        sa.Column("trusted_qty", Integer()),
        sa.Column("trusted_cost", Double()),
        sa.ForeignKeyConstraint(
            ["publication_id"], ["publications.publication_id"], op.f(f"fk_{name}_publication_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("publication_id", "dealer", "part_no", name=op.f(f"pk_{name}")),
        comment="The order list that each publication was compared with.",
    )
    if op.get_bind().dialect.name == "sqlite":
        action = "BEGIN SELECT RAISE(ABORT, 'A publication cannot be changed'); END"
    else:
        action = "EXECUTE FUNCTION refuse_publication_change()"
    op.execute(f"CREATE TRIGGER {name}_immutable BEFORE UPDATE ON {name} FOR EACH ROW {action}")
