"""Comparing the stock levels with the stock position: today's orders, surplus and transfers.

Arrays are (parts, places). Without a count, quantities are NaN.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.distributions import Array
from estimators.inventory.orders import order_quantity, transfers
from estimators.recurrent.histories import Flags
from pipeline.common.text import counted
from pipeline.planning.levels import MOST_PIECES, YearOfStock
from pipeline.planning.notes import examples, joined_notes
from pipeline.planning.places import Places
from pipeline.planning.position import MISSING, OLD, Position

_DEAD_BELOW = 0.1
"""Requests a year. With fewer, holding a part until it is next needed costs more than the part."""
_NO_FORECAST = "There is no forecast for this part, so no stock level and no order. Check its number."


@dataclass(frozen=True)
class Order:
    """What each place orders today.

    Attributes:
        promised: At the warehouse, what the dealers order from it today. 0 at the dealers.
        position: The stock position before the order, less what is promised.
    """

    stock_level: Array
    promised: Array
    position: Array
    quantity: Array


@dataclass(frozen=True)
class Surplus:
    pieces: Array
    is_dead: Flags


@dataclass(frozen=True)
class OrderTables:
    """The rows of the orders, which have the number of their ``place``, and of the transfers."""

    rows: pd.DataFrame
    transfers: pd.DataFrame
    notes: list[str]


def order_tables(year: YearOfStock, places: Places, position: Position, old_count_days: float) -> OrderTables:
    order = _order(year, places, position)
    surplus = _surplus(year, places, position, order)
    moves, needed_by = _transfers(year, places, surplus, order)
    rows = _rows(year, places, position, order, surplus, needed_by)
    rows["note"] = _notes(rows, old_count_days)
    rows = rows.drop(columns="is_raised")
    if not len(unplanned := position.unplanned):
        return OrderTables(rows, moves, [])
    rows = pd.concat([rows, unplanned.assign(is_dead=False, note=_NO_FORECAST)], ignore_index=True)
    parts = counted(unplanned["part_no"].nunique(), "part")
    note = f"The inventory has {parts} with no forecast, such as {examples(unplanned['part_no'])}."
    return OrderTables(rows, moves, [note])


def _order(year: YearOfStock, places: Places, position: Position) -> Order:
    """Order up to the stock level. The warehouse also replaces what the dealers order from it today."""
    stock_level = places.joined(year.dealers, year.central)[..., 0].astype(float)
    pack, minimum = year.network.pack[:, None], year.network.minimum[:, None]
    dealers_order = order_quantity(stock_level - position.net, pack, minimum)[:, places.dealers]
    promised = np.nansum(dealers_order, axis=1, keepdims=True) * places.is_warehouse
    left = position.net - promised
    return Order(stock_level, promised, left, order_quantity(stock_level - left, pack, minimum))


def _surplus(year: YearOfStock, places: Places, position: Position, order: Order) -> Surplus:
    """Find what lies beyond the year's highest stock level, and beyond the rest of a pack that had to be bought."""
    highest = places.joined(year.dealers, year.central).max(axis=2)
    rest_of_pack = np.where(highest > 0, year.network.lot[:, None] - 1, 0)
    free_on_shelf = position.on_hand - position.backordered - order.promised
    pieces = np.minimum(free_on_shelf, order.position - highest - rest_of_pack).clip(0)
    requests = year.network.requests.sum(axis=2)
    is_slow = places.joined(requests, requests.sum(axis=1)) < _DEAD_BELOW
    return Surplus(pieces, is_slow & (pieces > 0))


def _transfers(year: YearOfStock, places: Places, surplus: Surplus, order: Order) -> tuple[pd.DataFrame, np.ndarray]:
    """Return the moves of surplus between dealers, and for each surplus the dealer who takes the most of it."""
    spare, wanted = (
        np.nan_to_num(each[:, places.dealers]).astype(np.intp) for each in (surplus.pieces, order.quantity)
    )
    part, giver, taker, pieces = transfers(spare, wanted)
    needed_by, smallest_first = np.full(order.quantity.shape, None, object), np.argsort(pieces, kind="stable")
    needed_by[part[smallest_first], giver[smallest_first]] = places.named(taker[smallest_first])
    moves = year.named(part).assign(
        from_dealer=places.named(giver),
        to_dealer=places.named(taker),
        quantity=pieces,
        value=pieces * year.targets.price[part],
    )
    return moves, needed_by


def _rows(
    year: YearOfStock, places: Places, position: Position, order: Order, surplus: Surplus, needed_by: np.ndarray
) -> pd.DataFrame:
    """Return a row for each part at each place that uses it or has counted it."""
    price, served = year.targets.price[:, None], year.network.served
    columns = {
        "stock_level": order.stock_level,
        "on_hand": position.on_hand,
        "on_order": position.on_order,
        "backordered": position.backordered,
        "counted_on": position.counted_on,
        "count_state": position.count_state,
        "order_qty": order.quantity,
        "pack_size": year.network.pack[:, None],
        "unit_cost": price,
        "order_value": order.quantity * price,
        "surplus": surplus.pieces,
        "surplus_value": surplus.pieces * price,
        "is_dead": surplus.is_dead,
        "needed_by": needed_by,
        "dealers_order": np.where(places.is_warehouse, order.promised.clip(0, MOST_PIECES), np.nan),
        "is_raised": (order.quantity > 0) & (order.position + order.quantity > order.stock_level),
    }
    listed = places.joined(served, served.max(axis=1)) | (position.count_state != MISSING)
    part, place = np.nonzero(listed)
    cells = {name: np.broadcast_to(values, listed.shape)[listed] for name, values in columns.items()}
    return year.named(part).assign(place=place, **cells)


def _notes(rows: pd.DataFrame, old_count_days: float) -> np.ndarray:
    state = rows["count_state"]
    return joined_notes(
        (state == MISSING, "There is no count, so the order is unknown."),
        (state == OLD, f"The count is more than {old_count_days:g} days old: count again before ordering."),
        (rows["is_raised"], "The order is raised to whole packs or to the minimum order."),
        (rows["is_dead"], "Dead stock: less than one request in ten years is expected here."),
    )
