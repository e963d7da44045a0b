"""Backtests that follow the stock through time, beside the planners' rules. Earlier backtests have no such rows."""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    op.add_column("backtests", sa.Column("reset_months", sa.Integer()))
    op.add_column("backtests", sa.Column("verdict", sa.Text()))
    op.create_table(
        "backtest_curve_points",
        sa.Column("backtest_id", sa.Integer(), nullable=False),
        sa.Column("rule", sa.Text(), nullable=False),
        sa.Column("point", sa.Integer(), nullable=False, autoincrement=False),
        sa.Column("setting", sa.Double()),
        sa.Column("fill_rate", sa.Double(), nullable=False),
        sa.Column("shelf_value", sa.Double(), nullable=False),
        sa.Column("published_fill_rate", sa.Double()),
        _owner("backtest_curve_points"),
        sa.PrimaryKeyConstraint("backtest_id", "rule", "point", name=op.f("pk_backtest_curve_points")),
        comment="What our levels and each planner's rule held and achieved in the past, from little stock to much.",
    )
    op.create_table(
        "backtest_rules",
        sa.Column("backtest_id", sa.Integer(), nullable=False),
        sa.Column("rule", sa.Text(), nullable=False),
        sa.Column("fill_rate", sa.Double(), nullable=False),
        sa.Column("shelf_value", sa.Double(), nullable=False),
        sa.Column("rule_fill_rate", sa.Double(), nullable=False),
        sa.Column("rule_shelf_value", sa.Double(), nullable=False),
        sa.Column("saving", sa.Double()),
        sa.Column("is_best", sa.Boolean(), nullable=False),
        sa.Column("published_fill_rate", sa.Double()),
        _owner("backtest_rules"),
        sa.PrimaryKeyConstraint("backtest_id", "rule", name=op.f("pk_backtest_rules")),
        comment="The stock that each planner's rule would have needed for the fill rate that our levels achieved.",
    )


def _owner(table: str) -> sa.ForeignKeyConstraint:
    name = op.f(f"fk_{table}_backtest_id")
    return sa.ForeignKeyConstraint(["backtest_id"], ["backtests.backtest_id"], name=name, ondelete="CASCADE")
