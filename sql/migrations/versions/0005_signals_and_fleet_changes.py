"""Signals, expected changes of the fleet, and what each demand row should say of itself."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("published_network_demand", sa.Column("from_new_machines", sa.Double()))
    op.add_column("published_network_demand", sa.Column("upper_bound", sa.Double()))
    op.add_column("published_network_demand", sa.Column("change_cause", sa.Text()))
    op.add_column("published_demand", sa.Column("from_new_machines", sa.Double()))
    op.add_column("published_demand", sa.Column("note", sa.Text()))
    create_result_table(
        "published_signals",
        "Changes in how often a part fails that are large and beyond chance.",
        {"model": sa.Text(), "part_no": sa.Text(), "kind": sa.Text(), "period_from": sa.Date()},
        {
            "period_to": sa.Date(),
            "ratio": sa.Double(),
            "ratio_low": sa.Double(),
            "ratio_high": sa.Double(),
            "name": sa.Text(),
            "note": sa.Text(),
        },
    )
    op.create_index(
        op.f("ix_published_signals_publication_id_part_no"), "published_signals", ["publication_id", "part_no"]
    )
    create_result_table(
        "published_fleet_changes",
        "How each model's fleet is expected to change in the 12 months after the as-of date.",
        {"model": sa.Text()},
        {
            "machines": sa.Integer(),
            "likely_left": sa.Double(),
            "planned_deliveries": sa.Double(),
            "expected_retirements": sa.Double(),
            "expected_leaving": sa.Double(),
            "machine_years_ahead": sa.Double(),
        },
    )


def create_result_table(
    name: str, comment: str, key: dict[str, sa.types.TypeEngine], columns: dict[str, sa.types.TypeEngine]
) -> None:
    op.create_table(
        name,
        sa.Column("publication_id", sa.Integer(), nullable=False),
        *(sa.Column(column, kind, autoincrement=False, nullable=False) for column, kind in key.items()),
        *(sa.Column(column, kind) for column, kind in columns.items()),
        sa.ForeignKeyConstraint(
            ["publication_id"],
            ["publications.publication_id"],
            name=op.f(f"fk_{name}_publication_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("publication_id", *key, name=op.f(f"pk_{name}")),
        comment=comment,
    )
    if op.get_bind().dialect.name == "sqlite":
        action = "BEGIN SELECT RAISE(ABORT, 'A publication cannot be changed'); END"
    else:
        action = "EXECUTE FUNCTION refuse_publication_change()"
    op.execute(f"CREATE TRIGGER {name}_immutable BEFORE UPDATE ON {name} FOR EACH ROW {action}")
