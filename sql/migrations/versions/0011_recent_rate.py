"""Demand gains the plain recent rate, the trust in the age model, and the shares of its sources."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    shares = ("from_services", "expected_on_record", "from_sales")
    for name in ("recent_rate", "model_trust", *shares):
        op.add_column("published_network_demand", sa.Column(name, sa.Double()))
    for name in ("recent_rate", *shares):
        op.add_column("published_demand", sa.Column(name, sa.Double()))
