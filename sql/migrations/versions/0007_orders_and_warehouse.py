"""Orders, transfers, the purchase plan, warehouse stock and their summary."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy import Boolean, Date, Double, Integer, Text
from sqlalchemy.types import TypeEngine

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    for name in ("requests", "waiting_days", "pieces_per_request"):
        op.add_column("published_stock", sa.Column(name, Double()))
    if op.get_bind().dialect.name != "sqlite":
        op.create_table_comment("published_stock", "What each dealer should hold, on the shelf plus on order.")
        op.create_table_comment(
            "published_stock_curve",
            (
                "What money buys: for each value the stock with the least downtime cost, over the parts whose costs "
                "are known."
            ),
        )
    create_result_table(
        "published_stock_summary",
        ("What to order, what it costs and what service it buys: at each dealer, at the warehouse and in the network."),
        {"scope": Text, "dealer": Text},
        {
            "fill_rate": Double,
            "fill_rate_now": Double,
            "waiting_days": Double,
            "requests": Double,
            "target_fill_rate": Double,
            "target_service_level": Double,
            "target_waiting_days": Double,
            "budget": Double,
            "meets_target": Boolean,
            "stock_level": Integer,
            "stock_value": Double,
            "order_lines": Integer,
            "order_qty": Integer,
            "order_value": Double,
            "supplier_order_value": Double,
            "surplus_value": Double,
            "dead_value": Double,
            "uncounted": Integer,
            "old_counts": Integer,
            "unpriced": Integer,
            "note": Text,
        },
        "scope IN ('dealer', 'warehouse', 'network')",
    )
    create_result_table(
        "published_orders",
        "What each dealer and the warehouse should order now, and what they have too much of.",
        {"dealer": Text, "part_no": Text},
        {
            "name": Text,
            "is_warehouse": Boolean,
            "stock_level": Integer,
            "on_hand": Integer,
            "on_order": Integer,
            "backordered": Integer,
            "counted_on": Date,
            "count_state": Text,
            "order_qty": Integer,
            "pack_size": Integer,
            "unit_cost": Double,
            "order_value": Double,
            "surplus": Integer,
            "surplus_value": Double,
            "is_dead": Boolean,
            "needed_by": Text,
            "note": Text,
            "dealers_order": Integer,
        },
        "order_qty >= 0 AND surplus >= 0",
    )
    create_result_table(
        "published_transfers",
        (
            "Surplus at one dealer that another is about to order. If it is moved, take it off that order and the"
            " warehouse's."
        ),
        {"part_no": Text, "from_dealer": Text, "to_dealer": Text},
        {"name": Text, "quantity": Integer, "value": Double},
    )
    create_result_table(
        "published_purchase_plan",
        ("What each place can expect to order in each of the next 12 months. Months without an order have no row."),
        {"dealer": Text, "part_no": Text, "month": Date},
        {
            "name": Text,
            "is_warehouse": Boolean,
            "stock_level": Integer,
            "order_qty": Integer,
            "order_value": Double,
            "is_counted": Boolean,
        },
    )
    create_result_table(
        "published_warehouse_stock",
        (
            "What the central warehouse should hold, on the shelf plus on order. Empty without a warehouse in the"
            " settings."
        ),
        {"part_no": Text},
        {
            "name": Text,
            "stock_level": Integer,
            "peak_stock_level": Integer,
            "lead_time_days": Double,
            "lead_time_demand": Double,
            "waiting_days": Double,
            "unit_cost": Double,
            "stock_value": Double,
            "note": Text,
        },
        "stock_level >= 0",
    )


def create_result_table(
    name: str, comment: str, key: dict[str, type[TypeEngine]], columns: dict[str, type[TypeEngine]], check: str = ""
) -> None:
    owner = sa.ForeignKey("publications.publication_id", name=op.f(f"fk_{name}_publication_id"), ondelete="CASCADE")
    op.create_table(
        name,
        sa.Column("publication_id", Integer(), owner, nullable=False),
        *(sa.Column(column, kind(), autoincrement=False, nullable=False) for column, kind in key.items()),
        *(sa.Column(column, kind()) for column, kind in columns.items()),
        sa.PrimaryKeyConstraint("publication_id", *key, name=op.f(f"pk_{name}")),
        *([sa.CheckConstraint(check, name=op.f(f"ck_{name}_range"))] if check else []),
        comment=comment,
    )
    if "part_no" in list(key)[1:]:
        op.create_index(op.f(f"ix_{name}_publication_id_part_no"), name, ["publication_id", "part_no"])
    if op.get_bind().dialect.name == "sqlite":
        action = "BEGIN SELECT RAISE(ABORT, 'A publication cannot be changed'); END"
    else:
        action = "EXECUTE FUNCTION refuse_publication_change()"
    op.execute(f"CREATE TRIGGER {name}_immutable BEFORE UPDATE ON {name} FOR EACH ROW {action}")
