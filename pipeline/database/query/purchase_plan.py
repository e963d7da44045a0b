"""The purchase plan as people read it: a row for each place and part, and a column for each month."""

from datetime import date

import sqlalchemy as sa

from pipeline.database.query.reader import ordered, select_view


def plan_by_month(connection: sa.Connection, publication_id: int | None = None) -> tuple[list[date], sa.Select]:
    """Return the months, and a query whose columns ``month_0``, ``month_1``, … hold the pieces to order in each."""
    plan, demand = (
        select_view(connection, name, publication_id=publication_id).order_by(None).subquery().c
        for name in ("current_purchase_plan", "current_monthly_demand")
    )
    months = sorted(connection.scalars(sa.select(plan.month).union(sa.select(demand.month))))
    query = sa.select(
        plan.dealer,
        plan.part_no,
        sa.func.max(plan.name).label("name"),
        sa.func.sum(plan.order_qty).label("order_qty"),
        sa.func.sum(plan.order_value).label("order_value"),
        *(
            sa.func.sum(sa.case((plan.month == day, plan.order_qty))).label(f"month_{n}")
            for n, day in enumerate(months)
        ),
        (sa.func.min(sa.cast(plan.is_counted, sa.Integer)) == 1).label("is_counted"),
    )
    key = (plan.dealer, plan.part_no)
    return months, query.group_by(*key).order_by(*(ordered(connection, column) for column in key))
