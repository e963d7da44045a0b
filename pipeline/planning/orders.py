"""Comparing the stock levels with the counted stock: today's orders, surplus, transfers and the year's purchases.

Arrays have a row for each part, and a column for each *place*: the dealers, and then the warehouse if there is one.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd

from estimators.distributions import Array
from estimators.inventory.orders import last_order_days, monthly_orders, order_quantity, transfers
from estimators.recurrent.histories import Flags
from pipeline.common.text import counted, key_of
from pipeline.demand.network import NetworkDemand
from pipeline.planning.levels import MOST_PIECES, YearOfStock
from pipeline.settings import Settings

_DEAD_BELOW = 0.1
"""Requests a year. With fewer, holding a part until it is next needed costs more than the part."""
_QUANTITIES = ["on_hand", "on_order", "backordered"]
_EXAMPLES = 5


class CountState(IntEnum):
    """Published by name, in lower case."""

    CURRENT = 0
    OLD = 1
    MISSING = 2


@dataclass(frozen=True)
class Orders:
    """The result tables, and for the summary the (P, places) arrays behind them. Without a count these are NaN."""

    frames: dict[str, pd.DataFrame]
    notes: list[str]
    places: list[str]
    level: Array
    position: Array
    quantity: Array
    surplus: Array
    dead: Flags
    old: Flags


def order_tables(
    demand: NetworkDemand, parts: pd.DataFrame, year: YearOfStock, inventory: pd.DataFrame, settings: Settings
) -> Orders:
    network, dealers = year.network, len(demand.dealers)
    places, notes = _places(demand, settings)
    counts = _counts(inventory, places, demand.months[0], settings, notes)
    counts["part"] = pd.Index(parts["part_no"]).get_indexer(counts["part_no"])
    known, unknown = counts[counts["part"] >= 0], counts[counts["part"] < 0]

    def by_place(name: str, blank: object) -> Array:
        values = np.full((len(parts), len(places)), blank, known[name].dtype)
        values[known["part"], known["place"]] = known[name]
        return values

    def with_warehouse(at_dealers: Any, central: Any) -> Any:
        return np.concatenate([at_dealers, central[:, None]], axis=1) if network.warehouse else at_dealers

    on_hand, on_order, owed = (by_place(name, np.nan) for name in _QUANTITIES)
    levels, yearly = with_warehouse(year.dealers, year.central), network.requests.sum(axis=2)
    level, position = levels[..., 0].astype(float), on_hand + on_order - owed
    pack, minimum, price = network.pack[:, None], network.minimum[:, None], year.targets.price[:, None]
    promised = np.zeros(level.shape)  # to the dealers, by their orders of today
    promised[:, dealers:] = np.nansum(
        order_quantity(level - position, pack, minimum)[:, :dealers], axis=1, keepdims=True
    )
    quantity = order_quantity(level - position + promised, pack, minimum)

    slow = with_warehouse(yearly, yearly.sum(axis=1)) < _DEAD_BELOW
    highest = levels.max(axis=2)
    remainder = np.where(highest > 0, network.lot[:, None] - 1, 0)  # of the last pack, which had to be bought
    surplus = np.minimum(on_hand - owed - promised, position - promised - highest - remainder).clip(0)
    dead = slow & (surplus > 0)
    moves = transfers(*(np.nan_to_num(each[:, :dealers]).astype(np.intp) for each in (surplus, quantity)))
    part, giver, taker, pieces = moves
    names, needed_by = np.array(places, object), np.full(level.shape, None, object)
    by_size = np.argsort(pieces, kind="stable")
    needed_by[part[by_size], giver[by_size]] = names[taker[by_size]]
    moved = parts[["part_no", "name"]].iloc[part]
    moved = moved.assign(
        from_dealer=names[giver], to_dealer=names[taker], quantity=pieces, value=pieces * price[part, 0]
    )

    state = by_place("state", CountState.MISSING)
    listed = with_warehouse(network.served, network.served.any(axis=1)) | (state != CountState.MISSING)
    figures = {
        "stock_level": level,
        **dict(zip(_QUANTITIES, (on_hand, on_order, owed), strict=True)),
        "counted_on": by_place("counted_on", np.datetime64("NaT")),
        "state": state,
        "order_qty": quantity,
        "pack_size": pack,
        "unit_cost": price,
        "order_value": quantity * price,
        "surplus": surplus,
        "surplus_value": surplus * price,
        "is_dead": dead,
        "needed_by": needed_by,
        "dealers_order": np.where(np.arange(len(places)) >= dealers, promised.clip(0, MOST_PIECES), np.nan),
    }
    part, place = np.nonzero(listed)
    rows = (
        parts[["part_no", "name"]]
        .iloc[part]
        .assign(
            place=place, **{name: np.broadcast_to(values, listed.shape)[listed] for name, values in figures.items()}
        )
    )
    rows["note"] = _order_notes(rows, (position + quantity - promised - level)[listed], settings)
    if len(unknown):
        note = "There is no forecast for this part, so no stock level and no order. Check its number."
        rows = pd.concat([rows, unknown.drop(columns="part").assign(is_dead=False, note=note)], ignore_index=True)
        notes.append(
            f"The inventory has {counted(unknown['part_no'].nunique(), 'part')} with no forecast, "
            f"such as {_some(unknown['part_no'])}."
        )
    rows["count_state"] = np.array([each.name.lower() for each in CountState], object)[rows.pop("state")]
    plan = _purchase_plan(demand, parts, year, levels, position)
    for frame in (rows, plan):
        place = frame.pop("place").to_numpy()
        frame["dealer"], frame["is_warehouse"] = names[place], place >= dealers
    frames = {"orders": rows, "transfers": moved, "purchase_plan": plan}
    return Orders(frames, notes, places, level, position - promised, quantity, surplus, dead, state == CountState.OLD)


def _places(demand: NetworkDemand, settings: Settings) -> tuple[list[str], list[str]]:
    """Return the places' names, and notes."""
    if not settings.warehouse:
        return list(demand.dealers), []
    name, taken = settings.warehouse.name, set(map(key_of, demand.dealers))
    while key_of(name) in taken:
        name += " (warehouse)"
    clash = f"The warehouse has a dealer's name, so it is called {name}. Give it its own name under [warehouse]."
    return [*demand.dealers, name], [clash] if name != settings.warehouse.name else []


def _counts(
    inventory: pd.DataFrame, places: list[str], first_day: pd.Timestamp, settings: Settings, notes: list[str]
) -> pd.DataFrame:
    """Return the newest usable count of each place and part. Add a note for the counts that cannot be used."""
    counts = inventory.reindex(columns=["dealer", "part_no", *_QUANTITIES, "counted_on"])
    counts = counts.astype({"part_no": object, "counted_on": "datetime64[ns]"} | dict.fromkeys(_QUANTITIES, float))
    named, by_key = counts.pop("dealer").astype(object).fillna(""), {key_of(name): i for i, name in enumerate(places)}
    by_key.setdefault("", 0 if len(places) == 1 else -1)
    counts["place"] = named.map({name: by_key.get(key_of(name), -1) for name in named.unique()}).astype(int)
    if (strange := counts["place"] < 0).any():
        notes.append(
            f"The inventory has {counted(int(strange.sum()), 'count')} left out for a place that is neither a dealer "
            f"on the register nor the warehouse: {_some(name or '(blank)' for name in named[strange])}. "
            "Correct the name, or set it as the name under [warehouse]."
        )
    counts = (
        counts[~strange].sort_values("counted_on", kind="stable").drop_duplicates(["place", "part_no"], keep="last")
    )
    counts[_QUANTITIES] = np.floor(counts[_QUANTITIES].fillna({"on_order": 0, "backordered": 0}))
    usable = ((counts[_QUANTITIES] >= 0) & (counts[_QUANTITIES] <= MOST_PIECES / 100)).all(axis=1)
    if not usable.all():
        notes.append(
            f"The inventory has {counted(int((~usable).sum()), 'count')} below 0 or impossibly large, such as for "
            f"{_some(counts.loc[~usable, 'part_no'])}. That stock is taken as unknown: count it again."
        )
    old = (first_day - counts["counted_on"]).dt.days - 1 > settings.stock.old_count_days
    return counts.assign(state=np.where(old, CountState.OLD, CountState.CURRENT))[usable]


def _order_notes(rows: pd.DataFrame, above_level: Array, settings: Settings) -> Array:
    """Return each row's note. ``above_level`` is how far the order takes the stock above its level."""
    sentences = {
        "There is no count, so the order is unknown.": rows["state"] == CountState.MISSING,
        f"The count is more than {settings.stock.old_count_days:g} days old: count again before ordering.": rows[
            "state"
        ]
        == CountState.OLD,
        "The order is raised to whole packs or to the minimum order.": (rows["order_qty"] > 0) & (above_level > 0),
        "Dead stock: less than one request in ten years is expected here.": rows["is_dead"],
    }
    choices = [
        " ".join(text for bit, text in enumerate(sentences) if code >> bit & 1) or None
        for code in range(2 ** len(sentences))
    ]
    return np.asarray(
        np.array(choices, object)[sum(found.to_numpy() << bit for bit, found in enumerate(sentences.values()))]
    )


def _purchase_plan(
    demand: NetworkDemand, parts: pd.DataFrame, year: YearOfStock, levels: Array, position: Array
) -> pd.DataFrame:
    """Return the orders of each month, if demand is as forecast. Column 0 is today, and 1 to 12 the months."""
    network, dealers = year.network, len(demand.dealers)
    review = np.append(network.review_days, [network.warehouse.review_days] if network.warehouse else [])
    days = np.pad(last_order_days(network.month_starts, review), ((0, 0), (1, 0)))
    month = np.minimum(np.searchsorted(network.month_starts[1:], days, side="right"), np.arange(-1, 12).clip(0))
    start = np.where(np.isnan(position), levels[..., 0], position)
    needed = levels[:, np.arange(len(review))[:, None], month] - start[..., None]
    for end in range(1, 13):
        needed[:, :dealers, end] += network.pieces_in(0, days[:dealers, end])
    lots = network.pack[:, None], network.minimum[:, None], network.unit[:, None]
    orders = monthly_orders(needed[:, :dealers], *lots)
    if network.warehouse:
        # Slow parts add up over the dealers, even where no dealer's own plan reaches a whole piece.
        expected = np.maximum.accumulate(needed[:, :dealers].clip(0), axis=2).sum(axis=1)
        asked = np.maximum(expected, np.cumsum(orders.sum(axis=1), axis=1))[:, (month[-1] + 1) * (days[-1] > 0)]
        orders = np.concatenate([orders, monthly_orders(needed[:, dealers:] + asked[:, None], *lots)], axis=1)
    orders[..., 1] += orders[..., 0]
    part, place, column = np.nonzero(orders[..., 1:])
    quantity = orders[part, place, column + 1].clip(0, MOST_PIECES)
    return (
        parts[["part_no", "name"]]
        .iloc[part]
        .assign(
            place=place,
            month=demand.months[column],
            stock_level=levels[part, place, column],
            order_qty=quantity,
            order_value=quantity * year.targets.price[part],
            is_counted=~np.isnan(position[part, place]),
        )
    )


def _some(names: Iterable[str]) -> str:
    return ", ".join(sorted(set(names))[:_EXAMPLES])
