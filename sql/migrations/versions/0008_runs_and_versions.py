"""What monitoring and reproduction need to know of runs and publications."""

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    pass
