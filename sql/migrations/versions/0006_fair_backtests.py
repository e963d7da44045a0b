"""Backtests with more rivals, a horizon and a replay of the stock."""

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    pass
