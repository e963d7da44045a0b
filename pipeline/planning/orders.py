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
from pipeline.planning.notes import examples, joined_notes, money, where_given
from pipeline.planning.places import Places
from pipeline.planning.position import MISSING, OLD, Position
from pipeline.planning.supply import Supply
from pipeline.planning.use import RecordedUse

_DEAD_BELOW = 0.1
"""Requests a year. With fewer, holding a part until it is next needed costs more than the part."""
_IN_USE_DAYS = 730
"""A part that a place has used within so many days is not dead there, whatever the forecast."""
_NO_FORECAST = "There is no forecast for this part, so no stock level and no order. Check its number."
_BULK = "It is measured in litres, kilograms or metres, which are not forecast. So it has no stock level and no order."


@dataclass(frozen=True)
class _Order:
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
class _Surplus:
    """What a place has too much of: ``pieces`` on the shelf, and ``to_cancel`` of those on order."""

    pieces: Array
    to_cancel: Array
    is_dead: Flags


@dataclass(frozen=True)
class OrderTables:
    """The ``lines`` also have the number of their ``place``, the ``doubt`` about their count and their floor."""

    lines: pd.DataFrame
    transfers: pd.DataFrame


def order_tables(
    year: YearOfStock, supply: Supply, places: Places, position: Position, use: RecordedUse, understated: Flags
) -> OrderTables:
    """``understated`` marks the parts whose forecast lacks some of their demand. None of their stock is too much."""
    order = _order(year, places, position)
    surplus = _surplus(year, places, position, order, use, understated)
    moves, needed_by = _transfers(year, places, surplus, order)
    lines = _described(_rows(year, places, position, order, surplus, needed_by), supply)
    lines["note"] = _notes(lines, supply.of(lines["part_no"]), position.old_count_days)
    return OrderTables(lines.drop(columns="is_raised"), moves)


def unknown_parts(lines: pd.DataFrame, supply: Supply) -> list[str]:
    """Return a note for the publication if there is stock of parts that have no forecast, and no reason for that."""
    unplanned = lines["part_no"][lines["stock_level"].isna() & ~lines["not_computed"]]
    if (unknown := unplanned[~supply.of(unplanned).is_bulk]).empty:
        return []
    return [f"The inventory has {counted(unknown.nunique(), 'part')} with no forecast, such as {examples(unknown)}."]


def _order(year: YearOfStock, places: Places, position: Position) -> _Order:
    """Order up to the stock level. The warehouse also replaces what the dealers order from it today."""
    stock_level = places.joined(year.dealers, year.central)[..., 0].astype(float)
    pack, minimum = year.network.pack[:, None], year.network.minimum[:, None]
    dealers_order = order_quantity(stock_level - position.net, pack, minimum)[:, places.dealers]
    promised = np.nansum(dealers_order, axis=1, keepdims=True) * places.is_warehouse
    left = position.net - promised
    return _Order(stock_level, promised, left, order_quantity(stock_level - left, pack, minimum))


def _surplus(
    year: YearOfStock, places: Places, position: Position, order: _Order, use: RecordedUse, understated: Flags
) -> _Surplus:
    """Find what is beyond the year's highest stock level: on the shelf, and in whole lots on order.

    The rest of a pack that had to be bought is not too much.
    """
    highest, lot = places.joined(year.dealers, year.central).max(axis=2), year.network.lot[:, None]
    rest_of_pack = np.where(highest > 0, lot - 1, 0)
    pieces = (position.on_shelf - position.owed - order.promised - highest - rest_of_pack).clip(0)
    beyond = (order.position - highest).clip(0)
    to_cancel = np.minimum(position.on_order, np.where(highest > 0, beyond // lot * lot, beyond))

    requests = year.network.requests.sum(axis=2)
    is_idle = places.joined(requests, requests.sum(axis=1)) < _DEAD_BELOW
    part, place = np.nonzero(is_idle & (beyond > 0))
    is_idle[part, place] = use.lately(year.named(part).assign(place=place), _IN_USE_DAYS) == 0
    can_go = ~_to_keep(year.supply, is_idle, understated)
    return _Surplus(pieces * can_go, to_cancel * can_go, is_idle & can_go & (pieces > 0))


def _to_keep(terms: Supply, is_idle: Flags, understated: Flags) -> Flags:
    """Mark the stock that is never too much, whatever its stock level."""
    cannot_be_bought_again = terms.discontinued[:, None] & ~is_idle
    may_be_a_successor = pd.notna(terms.doubt)[:, None] & is_idle  # Its history may lie under another number.
    use_is_not_forecast = (understated | terms.is_bulk)[:, None]
    return np.asarray(cannot_be_bought_again | may_be_a_successor | use_is_not_forecast)


def _transfers(year: YearOfStock, places: Places, surplus: _Surplus, order: _Order) -> tuple[pd.DataFrame, np.ndarray]:
    """Return the moves of surplus between dealers, and for each surplus the dealer who takes the most of it."""
    spare = np.nan_to_num(surplus.pieces[:, places.dealers]).astype(np.intp)
    wanted = np.nan_to_num(order.quantity[:, places.dealers]).astype(np.intp)
    part, giver, taker, pieces = transfers(spare, wanted)
    needed_by, smallest_first = np.full(order.quantity.shape, None, object), np.argsort(pieces, kind="stable")
    needed_by[part[smallest_first], giver[smallest_first]] = places.named(taker[smallest_first])
    moves = year.named(part).assign(
        from_dealer=places.named(giver),
        to_dealer=places.named(taker),
        quantity=pieces,
        value=money(pieces * year.targets.price[part]),
    )
    return moves, needed_by


def _rows(
    year: YearOfStock, places: Places, position: Position, order: _Order, surplus: _Surplus, needed_by: np.ndarray
) -> pd.DataFrame:
    """Return a row for each part at each place that uses it, has counted it or has it on order."""
    served, known = year.network.served, position.lines
    listed = places.joined(served, served.max(axis=1)).copy()
    listed[known["part"][known["part"] >= 0], known["place"][known["part"] >= 0]] = True
    figures = {
        "stock_level": order.stock_level,
        "order_qty": order.quantity,
        "surplus": surplus.pieces,
        "cancel_qty": surplus.to_cancel,
        "is_dead": surplus.is_dead,
        "needed_by": needed_by,
        "min_stock": np.broadcast_to(year.targets.part_pieces[:, None], listed.shape),
        "dealers_order": np.where(places.is_warehouse, order.promised.clip(0, MOST_PIECES), np.nan),
        "is_raised": (order.quantity > 0) & (order.position + order.quantity > order.stock_level),
    }
    part, place = np.nonzero(listed)
    rows = year.named(part).drop(columns="name").assign(place=place)
    rows = rows.assign(**{name: values[listed] for name, values in figures.items()})
    rows = rows.merge(known.drop(columns="part"), how="outer", on=["part_no", "place"])
    return rows.assign(
        count_state=rows["count_state"].where(rows["count_state"].notna(), MISSING),
        is_dead=rows["is_dead"].eq(True),
        is_raised=rows["is_raised"].eq(True),
    )


def _described(rows: pd.DataFrame, supply: Supply) -> pd.DataFrame:
    terms = supply.of(rows["part_no"])
    return rows.assign(
        name=terms.name,
        supplier=terms.supplier,
        pack_size=np.ceil(terms.pack_size).clip(1, MOST_PIECES),
        unit_cost=terms.unit_cost,
        order_value=money(rows["order_qty"] * terms.unit_cost),
        surplus_value=money(rows["surplus"] * terms.unit_cost),
    )


def _notes(lines: pd.DataFrame, terms: Supply, old_count_days: float) -> np.ndarray:
    state, is_planned = lines["count_state"], lines["stock_level"].notna()
    overdrawn = is_planned & (lines["used_since_count"] > lines["on_hand"] + lines["on_order"])
    unordered, too_many = ~(lines["order_qty"] > 0), lines["cancel_qty"] > 0
    # Where there is an order, the review speaks of the doubts.
    doubts = (np.where(unordered, doubt, np.array(None)) for doubt in (lines["doubt"], terms.doubt))
    return joined_notes(
        (~is_planned & terms.is_bulk, _BULK),
        (~is_planned & ~terms.is_bulk, _NO_FORECAST),
        (is_planned & (state == MISSING), "There is no count, so the order is unknown."),
        (
            is_planned & (state == OLD),
            f"The count is more than {old_count_days:g} days old: count again before ordering.",
        ),
        (overdrawn, "More was used since the count than it holds, so the shelf is taken as empty: count again."),
        *map(where_given, doubts),
        (unordered & terms.discontinued, "The part is no longer available."),
        (lines["is_raised"], "The order is raised to whole packs or to the minimum order."),
        (too_many, map("{:,.0f} of those on order could be cancelled.".format, lines["cancel_qty"][too_many])),
        (lines["is_dead"], "Dead stock: less than one request in ten years is expected here."),
    )
