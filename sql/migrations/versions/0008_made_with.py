"""Each publication records the source and the libraries that computed it. Earlier ones are left without."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.add_column("publications", sa.Column("made_with", sa.Text()))
