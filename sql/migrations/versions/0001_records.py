"""The loads and the rows that dealers sent."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "inbox_files",
        sa.Column("folder", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("file", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("dealer", sa.Text(), nullable=True),
        sa.Column("dealer_key", sa.Text(), nullable=True),
        sa.Column("stamp", sa.Text(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("rules", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.CheckConstraint("state IN ('loaded', 'skipped', 'held back')", name=op.f("ck_inbox_files_state")),
        sa.PrimaryKeyConstraint("folder", "file", name=op.f("pk_inbox_files")),
        comment="The files last seen in each inbox, so that unchanged ones need not be opened.",
    )
    op.create_table(
        "loads",
        sa.Column("load_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("file", sa.Text(), nullable=False),
        sa.Column("path", sa.Text(), nullable=True),
        sa.Column("dealer", sa.Text(), nullable=True),
        sa.Column("loaded_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("size", sa.BigInteger(), nullable=False),
        sa.Column("sha256", sa.Text(), nullable=False),
        sa.Column("sequence", sa.Integer(), nullable=False),
        sa.Column("rows_read", sa.Integer(), nullable=False),
        sa.Column("notes", sa.Text(), nullable=False),
        sa.Column("withdrawn_at", sa.DateTime(timezone=True), nullable=True),
        sa.CheckConstraint("sequence <= load_id", name=op.f("ck_loads_sequence")),
        sa.PrimaryKeyConstraint("load_id", name=op.f("pk_loads")),
        comment="One version of one file, taken in as a whole.",
    )
    op.create_table(
        "names",
        sa.Column("name_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("name_id", name=op.f("pk_names")),
        comment="Each spelling of a machine or a part in readings and repairs.",
    )
    op.create_table(
        "record_state",
        sa.Column("loads", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("lateness", sa.Text(), nullable=False),
        sa.Column("version", sa.Text(), nullable=False),
        sa.Column("inferred_models", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("loads", name=op.f("pk_record_state")),
        comment="One row: what set_aside and dealer_totals were worked out from.",
    )
    op.create_table(
        "source_errors",
        sa.Column("dealer_key", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("dealer", sa.Text(), nullable=False),
        sa.Column("error", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("dealer_key", name=op.f("pk_source_errors")),
        comment="Dealers whose source failed at the last try.",
    )
    op.create_table(
        "dealer_totals",
        sa.Column("dealer_key", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("dealer", sa.Text(), nullable=False),
        sa.Column("machines", sa.Integer(), nullable=False),
        sa.Column("last_load_id", sa.Integer(), nullable=True),
        sa.Column("reported_through", sa.Date(), nullable=True),
        sa.Column("rows_accepted", sa.Integer(), nullable=False),
        sa.Column("rows_rejected", sa.Integer(), nullable=False),
        sa.Column("rows_waiting", sa.Integer(), nullable=False),
        sa.Column("days_late", sa.Integer(), nullable=True),
        sa.Column("is_late", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(["last_load_id"], ["loads.load_id"], name=op.f("fk_dealer_totals_last_load_id")),
        sa.PrimaryKeyConstraint("dealer_key", name=op.f("pk_dealer_totals")),
        comment="How each dealer's reporting stands.",
    )
    op.create_table(
        "expert_rows",
        sa.Column("row_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("load_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("expert", sa.Text(), nullable=False),
        sa.Column("model", sa.Text(), nullable=False),
        sa.Column("part_no", sa.Text(), nullable=False),
        sa.Column("per_100_machines_year", sa.Double(), nullable=False),
        sa.CheckConstraint("per_100_machines_year >= 0", name=op.f("ck_expert_rows_estimate")),
        sa.ForeignKeyConstraint(["load_id"], ["loads.load_id"], name=op.f("fk_expert_rows_load_id")),
        sa.PrimaryKeyConstraint("row_id", name=op.f("pk_expert_rows")),
        comment="Every version of every expert's estimate.",
    )
    op.create_table(
        "invalid_rows",
        sa.Column("row_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("load_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.Column("cells", sa.Text(), nullable=False),
        sa.Column("machine_id", sa.Text(), nullable=True),
        sa.Column("record_id", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["load_id"], ["loads.load_id"], name=op.f("fk_invalid_rows_load_id")),
        sa.PrimaryKeyConstraint("row_id", name=op.f("pk_invalid_rows")),
        comment="Every row that could not be read.",
    )
    op.create_table(
        "load_spans",
        sa.Column("load_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("member", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("kind", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("first_row", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("last_row", sa.Integer(), nullable=False),
        sa.CheckConstraint("first_row <= last_row", name=op.f("ck_load_spans_order")),
        sa.ForeignKeyConstraint(["load_id"], ["loads.load_id"], name=op.f("fk_load_spans_load_id")),
        sa.PrimaryKeyConstraint("load_id", "member", "kind", "first_row", name=op.f("pk_load_spans")),
        comment="The rows that each load contains, new or known, as runs of consecutive row numbers.",
    )
    op.create_table(
        "machine_rows",
        sa.Column("row_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("load_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("machine_id", sa.Text(), nullable=False),
        sa.Column("model", sa.Text(), nullable=False),
        sa.Column("dealer", sa.Text(), nullable=True),
        sa.Column("commissioned_on", sa.Date(), nullable=False),
        sa.Column("retired_on", sa.Date(), nullable=True),
        sa.Column("observed_from", sa.Date(), nullable=True),
        sa.Column("meter_unit", sa.Text(), nullable=True),
        sa.ForeignKeyConstraint(["load_id"], ["loads.load_id"], name=op.f("fk_machine_rows_load_id")),
        sa.PrimaryKeyConstraint("row_id", name=op.f("pk_machine_rows")),
        comment="Every version of every row of the machine register.",
    )
    op.create_table(
        "mended_rows",
        sa.Column("load_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("kind", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("row_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.ForeignKeyConstraint(["load_id"], ["loads.load_id"], name=op.f("fk_mended_rows_load_id")),
        sa.PrimaryKeyConstraint("load_id", "kind", "row_id", name=op.f("pk_mended_rows")),
        comment="Rejected or waiting rows that a load sent back changed. They do not count while that load does.",
    )
    op.create_table(
        "part_rows",
        sa.Column("row_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("load_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("part_no", sa.Text(), nullable=False),
        sa.Column("model", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=True),
        sa.Column("qty_per_machine", sa.Double(), nullable=True),
        sa.Column("unit_cost", sa.Double(), nullable=True),
        sa.Column("lead_time_days", sa.Double(), nullable=True),
        sa.Column("downtime_cost_per_hour", sa.Double(), nullable=True),
        sa.Column("replaces", sa.Text(), nullable=True),
        sa.CheckConstraint("qty_per_machine > 0", name=op.f("ck_part_rows_qty_per_machine")),
        sa.ForeignKeyConstraint(["load_id"], ["loads.load_id"], name=op.f("fk_part_rows_load_id")),
        sa.PrimaryKeyConstraint("row_id", name=op.f("pk_part_rows")),
        comment="Every version of every row of the parts catalogue.",
    )
    op.create_table(
        "reading_rows",
        sa.Column("row_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("load_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("machine", sa.Integer(), nullable=False),
        sa.Column("read_on", sa.Date(), nullable=False),
        sa.Column("meter", sa.Double(), nullable=False),
        sa.CheckConstraint("meter >= 0", name=op.f("ck_reading_rows_meter")),
        sa.ForeignKeyConstraint(["load_id"], ["loads.load_id"], name=op.f("fk_reading_rows_load_id")),
        sa.PrimaryKeyConstraint("row_id", name=op.f("pk_reading_rows")),
        comment="Every meter reading.",
    )
    op.create_table(
        "repair_rows",
        sa.Column("row_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("load_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.Column("machine", sa.Integer(), nullable=True),
        sa.Column("part", sa.Integer(), nullable=True),
        sa.Column("failed_on", sa.Date(), nullable=True),
        sa.Column("meter", sa.Double(), nullable=True),
        sa.Column("position", sa.Text(), nullable=True),
        sa.Column("quantity", sa.Double(), nullable=True),
        sa.Column("reason", sa.Text(), nullable=True),
        sa.Column("fitted", sa.Text(), nullable=True),
        sa.Column("repair_hours", sa.Double(), nullable=True),
        sa.Column("wait_hours", sa.Double(), nullable=True),
        sa.Column("record_id", sa.Text(), nullable=True),
        sa.CheckConstraint(
            "meter >= 0 AND quantity > 0 AND repair_hours >= 0 AND wait_hours >= 0", name=op.f("ck_repair_rows_amounts")
        ),
        sa.CheckConstraint(
            "record_id IS NOT NULL OR (machine IS NOT NULL AND part IS NOT NULL AND failed_on IS NOT NULL)",
            name=op.f("ck_repair_rows_whole"),
        ),
        sa.ForeignKeyConstraint(["load_id"], ["loads.load_id"], name=op.f("fk_repair_rows_load_id")),
        sa.PrimaryKeyConstraint("row_id", name=op.f("pk_repair_rows")),
        comment="Every version of every repair, and of details that were sent apart from their failure.",
    )
    op.create_index(op.f("ix_repair_rows_part"), "repair_rows", ["part"], unique=False)
    op.create_table(
        "returned_rows",
        sa.Column("load_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("number", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("file", sa.Text(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        sa.ForeignKeyConstraint(["load_id"], ["loads.load_id"], name=op.f("fk_returned_rows_load_id")),
        sa.PrimaryKeyConstraint("load_id", "number", name=op.f("pk_returned_rows")),
        comment="The rejected rows that a load sends back, until they have been looked up.",
    )
    op.create_table(
        "row_blocks",
        sa.Column("kind", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("first_row", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("last_row", sa.Integer(), nullable=False),
        sa.Column("load_id", sa.Integer(), nullable=False),
        sa.Column("place", sa.Text(), nullable=False),
        sa.Column("layout", sa.Text(), nullable=False),
        sa.Column("packed", sa.LargeBinary(), nullable=False),
        sa.CheckConstraint("first_row <= last_row", name=op.f("ck_row_blocks_order")),
        sa.ForeignKeyConstraint(["load_id"], ["loads.load_id"], name=op.f("fk_row_blocks_load_id")),
        sa.PrimaryKeyConstraint("kind", "first_row", name=op.f("pk_row_blocks")),
        comment="Rows that were stored together, with their keys packed for reading as whole columns.",
    )
    op.create_table(
        "set_aside",
        sa.Column("kind", sa.Text(), autoincrement=False, nullable=False),
        sa.Column("row_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("load_id", sa.Integer(), nullable=False),
        sa.Column("place", sa.Text(), nullable=False),
        sa.Column("dealer", sa.Text(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("reason", sa.Text(), nullable=False),
        sa.CheckConstraint("state IN ('rejected', 'waiting', 'corrected')", name=op.f("ck_set_aside_state")),
        sa.ForeignKeyConstraint(["load_id"], ["loads.load_id"], name=op.f("fk_set_aside_load_id")),
        sa.PrimaryKeyConstraint("kind", "row_id", name=op.f("pk_set_aside")),
        comment="Stored rows that do not count at present.",
    )
