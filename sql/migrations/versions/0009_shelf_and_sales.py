"""Purchase orders, sales and fluids, price lists without a model, and new columns of stock, parts and machines."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"

_NEW_COLUMNS: dict[str, dict[str, Any]] = {
    "loads": {"kinds": sa.Text},
    "machine_rows": {"on_record_until": sa.Date},
    "part_rows": {"supplier": sa.Text, "currency": sa.Text},
    "inventory_rows": {"bin": sa.Text, "stock_status": sa.Text, "moved": sa.Double},
}
_COMMENTS = {
    "machine_rows": "Every version of every row of machines.",
    "part_rows": "Every version of every row of parts.",
    "expert_rows": "Every version of every row of experts.",
    "plan_rows": "Every version of every row of plans.",
    "inventory_rows": "Every version of every row of inventory.",
    "reading_rows": "Every version of every row of readings.",
    "repair_rows": "Every version of every row of repairs.",
}


def upgrade() -> None:
    _make_model_optional()
    for table, columns in _NEW_COLUMNS.items():
        for name, kind in columns.items():
            op.add_column(table, sa.Column(name, kind(), nullable=True))
    if op.get_bind().dialect.supports_comments:
        for table, comment in _COMMENTS.items():
            op.create_table_comment(table, comment)
    _create_rows(
        "purchase_order_rows",
        "Every version of every row of purchase_orders.",
        sa.Column("part_no", sa.Text(), nullable=False),
        sa.Column("open_qty", sa.Double(), nullable=False),
        sa.Column("dealer", sa.Text()),
        sa.Column("order_no", sa.Text()),
        sa.Column("ordered_on", sa.Date()),
        sa.Column("due_on", sa.Date()),
        sa.Column("supplier", sa.Text()),
        sa.Column("listed_on", sa.Date()),
    )
    _create_rows(
        "sale_rows",
        "Every version of every row of sales.",
        sa.Column("part", sa.Integer(), nullable=False),
        sa.Column("sold_on", sa.Date(), nullable=False),
        sa.Column("quantity", sa.Double()),
        sa.Column("dealer", sa.Text()),
        sa.Column("lost", sa.Boolean()),
        sa.Column("record_id", sa.Text()),
        sa.Column("month_total", sa.Boolean()),
        sa.Column("cancelled", sa.Boolean()),
    )
    _create_rows(
        "fluid_rows",
        "Every line of a repair log that is by volume, weight or length.",
        sa.Column("machine_id", sa.Text()),
        sa.Column("part_no", sa.Text()),
        sa.Column("failed_on", sa.Date()),
        sa.Column("position", sa.Text()),
        sa.Column("quantity", sa.Double()),
        sa.Column("record_id", sa.Text()),
    )


def _create_rows(name: str, comment: str, *parts: sa.schema.SchemaItem) -> None:
    op.create_table(
        name,
        sa.Column("row_id", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("load_id", sa.Integer(), nullable=False),
        sa.Column("line", sa.Integer(), nullable=False),
        *parts,
        sa.ForeignKeyConstraint(["load_id"], ["loads.load_id"], name=op.f(f"fk_{name}_load_id")),
        sa.PrimaryKeyConstraint("row_id", name=op.f(f"pk_{name}")),
        comment=comment,
    )


def _make_model_optional() -> None:
    """SQLite cannot alter a column, and renames no table while a user's view is broken, as it is in an upgrade."""
    if op.get_bind().dialect.name != "sqlite":
        op.alter_column("part_rows", "model", nullable=True)
        return
    names = ", ".join(column["name"] for column in sa.inspect(op.get_bind()).get_columns("part_rows"))
    op.execute("CREATE TEMPORARY TABLE kept_part_rows AS SELECT * FROM part_rows")
    op.drop_table("part_rows")
    _create_rows(
        "part_rows",
        "Every version of every row of parts.",
        sa.Column("part_no", sa.Text(), nullable=False),
        sa.Column("model", sa.Text()),
        sa.Column("name", sa.Text()),
        sa.Column("qty_per_machine", sa.Double()),
        sa.Column("unit_cost", sa.Double()),
        sa.Column("lead_time_days", sa.Double()),
        sa.Column("downtime_cost_per_hour", sa.Double()),
        sa.Column("replaces", sa.Text()),
        sa.Column("pack_size", sa.Double()),
        sa.Column("min_order_qty", sa.Double()),
        sa.Column("replaced_by", sa.Text()),
        sa.CheckConstraint("qty_per_machine > 0", name=op.f("ck_part_rows_qty_per_machine")),
    )
    op.execute(f"INSERT INTO part_rows ({names}) SELECT {names} FROM kept_part_rows")
    op.execute("DROP TABLE kept_part_rows")
