"""The order list that a publication is compared with. It is an input, so each publication keeps a copy of its own."""

from datetime import date

import pandas as pd
from sqlalchemy import Connection, select

from pipeline.database.bulk import read_frame
from pipeline.database.tables.publications import POINTER, PREVIOUS_ORDERS, PUBLICATIONS
from pipeline.database.tables.stock import ORDERS

_TRUSTED = ["trusted_on", "trusted_qty", "trusted_cost"]


def current_list(connection: Connection, as_of: date) -> pd.DataFrame | None:
    """Return the current publication's counted lines in the form of ``PREVIOUS_ORDERS``, unless it is of a later date.

    A line that needs review is no measure for the next one: a second run would make a mistake look normal. It hands
    on what it was itself compared with. So after lists of 10 and, under review, 100, the next is held against 10.
    """
    pointed_at = select(PUBLICATIONS.c.publication_id, PUBLICATIONS.c.as_of).join_from(POINTER, PUBLICATIONS)
    current = connection.execute(pointed_at).first()
    if current is None or current.as_of > as_of:
        return None
    line = ORDERS.c
    query = select(
        line.dealer,
        line.part_no,
        line.counted_on.label("previous_counted_on"),
        line.on_order.label("previous_on_order"),
        line.order_qty.label("previous_qty"),
        line.unit_cost.label("trusted_cost"),
        line.needs_review,
    ).where(line.publication_id == current.publication_id, line.order_qty.is_not(None))
    lines = read_frame(connection, query).set_index(["dealer", "part_no"])
    day = pd.Timestamp(current.as_of).as_unit("ns")
    lines = lines.assign(previous_as_of=day, trusted_on=day, trusted_qty=lines["previous_qty"])
    if len(in_doubt := lines.index[lines.pop("needs_review").eq(True)]):
        earlier = compared_with(connection, current.publication_id).set_index(["dealer", "part_no"])
        in_doubt = in_doubt.intersection(earlier.index)
        for name in _TRUSTED:
            lines.loc[in_doubt, name] = earlier.loc[in_doubt, name]
    return lines.reset_index()


def compared_with(connection: Connection, publication_id: int) -> pd.DataFrame:
    """Return the list that a publication was compared with. It is empty if there was none."""
    owner, *columns = PREVIOUS_ORDERS.c
    return read_frame(connection, select(*columns).where(owner == publication_id))
