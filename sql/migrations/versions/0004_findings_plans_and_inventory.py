"""Findings about the input, returns, meter units, and the plans and inventory tables."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "listed_findings",
        sa.Column("number", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("file", sa.Text(), nullable=True),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("dealer", sa.Text(), nullable=True),
        sa.Column("place", sa.Text(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=True),
        sa.Column("row_count", sa.Integer(), nullable=True),
        sa.Column("finding", sa.Text(), nullable=False),
        sa.Column("advice", sa.Text(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.Column("load_id", sa.Integer(), nullable=True),
        sa.PrimaryKeyConstraint("number", name=op.f("pk_listed_findings")),
        comment="The findings that apply at present, in words.",
    )
    op.create_table(
        "past_decisions",
        sa.Column("first_publication", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("decisions", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("first_publication", name=op.f("pk_past_decisions")),
        comment="The aliases and the accepted and held-back files behind each publication.",
    )
    op.create_table(
        "cancelled_rows",
        sa.Column("row_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("load_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("machine_id", sa.Text(), nullable=True),
        sa.Column("part_no", sa.Text(), nullable=True),
        sa.Column("failed_on", sa.Date(), nullable=True),
        sa.Column("position", sa.Text(), nullable=True),
        sa.Column("quantity", sa.Double(), nullable=True),
        sa.Column("record_id", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["load_id"], ["loads.load_id"], name=op.f("fk_cancelled_rows_load_id")),
        sa.PrimaryKeyConstraint("row_id", name=op.f("pk_cancelled_rows")),
        comment="Every cancelled line. An earlier file may have sent it as a repair.",
    )
    op.create_table(
        "inventory_rows",
        sa.Column("row_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("load_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("part_no", sa.Text(), nullable=False),
        sa.Column("on_hand", sa.Double(), nullable=False),
        sa.Column("counted_on", sa.Date(), nullable=False),
        sa.Column("dealer", sa.Text(), nullable=True),
        sa.Column("on_order", sa.Double(), nullable=True),
        sa.Column("backordered", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(["load_id"], ["loads.load_id"], name=op.f("fk_inventory_rows_load_id")),
        sa.PrimaryKeyConstraint("row_id", name=op.f("pk_inventory_rows")),
        comment="Every version of every count of stock.",
    )
    op.create_table(
        "load_findings",
        sa.Column("load_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("number", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("finding", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["load_id"], ["loads.load_id"], name=op.f("fk_load_findings_load_id")),
        sa.PrimaryKeyConstraint("load_id", "number", name=op.f("pk_load_findings")),
        comment="What the check of meaning found in each load.",
    )
    op.create_table(
        "plan_rows",
        sa.Column("row_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("load_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("model", sa.Text(), nullable=False),
        sa.Column("planned_for", sa.Date(), nullable=False),
        sa.Column("dealer", sa.Text(), nullable=True),
        sa.Column("deliveries", sa.Double(), nullable=True),
        sa.Column("retirements", sa.Double(), nullable=True),
        sa.ForeignKeyConstraint(["load_id"], ["loads.load_id"], name=op.f("fk_plan_rows_load_id")),
        sa.PrimaryKeyConstraint("row_id", name=op.f("pk_plan_rows")),
        comment="Every version of every planned delivery and retirement.",
    )
    op.create_table(
        "return_rows",
        sa.Column("row_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("load_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("machine_id", sa.Text(), nullable=True),
        sa.Column("part_no", sa.Text(), nullable=True),
        sa.Column("failed_on", sa.Date(), nullable=True),
        sa.Column("position", sa.Text(), nullable=True),
        sa.Column("quantity", sa.Double(), nullable=True),
        sa.Column("record_id", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["load_id"], ["loads.load_id"], name=op.f("fk_return_rows_load_id")),
        sa.PrimaryKeyConstraint("row_id", name=op.f("pk_return_rows")),
        comment="Every return or reversal of an issued part.",
    )
    op.add_column("dealer_totals", sa.Column("newest_record", sa.Date(), nullable=True))
    op.add_column("inbox_files", sa.Column("kind", sa.Text(), nullable=True))
    op.add_column("inbox_files", sa.Column("first_day", sa.Date(), nullable=True))
    op.add_column("inbox_files", sa.Column("last_day", sa.Date(), nullable=True))
    op.add_column("inbox_files", sa.Column("unfinished", sa.Boolean(), nullable=True))
    op.add_column("invalid_rows", sa.Column("dated_on", sa.Date(), nullable=True))
    op.add_column("loads", sa.Column("state", sa.Text(), server_default="legacy", nullable=False))
    op.add_column("loads", sa.Column("accepted", sa.Boolean(), nullable=True))
    op.add_column("loads", sa.Column("dealer_key", sa.Text(), nullable=True))
    op.add_column("loads", sa.Column("held_for", sa.Text(), nullable=True))
    op.add_column("loads", sa.Column("first_day", sa.Date(), nullable=True))
    op.add_column("loads", sa.Column("last_day", sa.Date(), nullable=True))
    op.add_column("loads", sa.Column("lines_set_apart", sa.Integer(), nullable=True))
    op.add_column("loads", sa.Column("set_apart", sa.Text(), nullable=True))
    op.add_column("part_rows", sa.Column("pack_size", sa.Double(), nullable=True))
    op.add_column("part_rows", sa.Column("min_order_qty", sa.Double(), nullable=True))
    op.add_column("part_rows", sa.Column("replaced_by", sa.Text(), nullable=True))
    op.add_column("reading_rows", sa.Column("meter_unit", sa.Text(), nullable=True))
    op.add_column("repair_rows", sa.Column("meter_unit", sa.Text(), nullable=True))
    op.add_column("row_blocks", sa.Column("units", sa.LargeBinary(), nullable=True))
