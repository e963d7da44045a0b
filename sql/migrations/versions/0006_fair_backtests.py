"""Backtests with more rivals, a horizon and a replay of the stock. All earlier backtests covered 12 months."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.add_column("backtests", sa.Column("horizon_months", sa.Integer(), nullable=False, server_default="12"))
    op.add_column("backtests", sa.Column("notes", sa.Text()))
    op.create_table(
        "backtest_replays",
        sa.Column("backtest_id", sa.Integer(), nullable=False),
        sa.Column("as_of", sa.Date(), nullable=False),
        sa.Column("method", sa.Text(), nullable=False),
        sa.Column("requests", sa.Integer(), nullable=False),
        sa.Column("met", sa.Integer(), nullable=False),
        sa.Column("stock_value", sa.Double(), nullable=False),
        sa.Column("equal_costs", sa.Boolean(), nullable=False),
        sa.ForeignKeyConstraint(
            ["backtest_id"], ["backtests.backtest_id"], name=op.f("fk_backtest_replays_backtest_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("backtest_id", "as_of", "method", name=op.f("pk_backtest_replays")),
        comment="Past requests, replayed against the stock that each method would have set.",
    )
