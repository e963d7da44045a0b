"""From the forecast and the settings to the stock levels of each of the next 12 months."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from estimators.distributions import Array
from estimators.inventory.levels import DEFAULT_TARGET, Levels, Targets, set_levels
from estimators.inventory.network import Network, Warehouse
from estimators.inventory.options import Map
from estimators.inventory.surges import Surges
from estimators.recurrent.histories import Ints
from pipeline.common.faults import Breakdown, Step
from pipeline.common.text import key_of
from pipeline.common.units import HOURS_A_YEAR
from pipeline.demand.network import NetworkDemand
from pipeline.planning.sound_parts import on_sound_parts
from pipeline.planning.supply import Supply
from pipeline.settings import Settings
from pipeline.settings.stock import DealerStockSettings, PartStockSettings

T = TypeVar("T")

MOST_PIECES = 10**9
"""A larger quantity is a mistake, and would not fit the database's whole numbers."""


@dataclass(frozen=True)
class YearOfStock:
    """The levels of P parts at D dealers. They are set anew every ``months_ahead`` months.

    Attributes:
        parts: (P,) Each part's row in the forecast's ``parts``.
        now: The first period in full.
        dealers: (P, D, 12) The dealers' levels in each month, and ``central`` (P, 12) the warehouse's.
        for_service: (P, D) The highest level that the service level asks for in the year.
    """

    parts: Ints
    network: Network
    targets: Targets
    months: range
    now: Levels
    dealers: Ints
    central: Ints
    for_service: Ints


def year_of_stock(
    demand: NetworkDemand,
    supply: Supply,
    network: Network,
    settings: Settings,
    mapper: Map,
    months: int = 12,
    in_full: bool = True,
) -> tuple[YearOfStock | None, list[Breakdown]]:
    """Set the levels for the first so many ``months``, leaving out any part whose figures raise an error."""
    targets, ahead = stock_targets(demand, supply, settings), settings.stock.months_ahead

    def compute(parts: Ints) -> YearOfStock:
        own, wanted = network.take(parts) if len(parts) < len(network.served) else network, targets.take(parts)
        _check(own)
        dealers, central = np.zeros(own.requests.shape, np.intp), np.zeros((len(parts), 12), np.intp)
        for_service = np.zeros(own.served.shape, np.intp)
        for first in reversed(range(0, months, ahead)):
            period = range(first, min(first + ahead, 12))
            levels = set_levels(own, wanted, period, in_full and not first, mapper)
            if levels.pieces.max() > MOST_PIECES:
                raise ValueError(f"the stock level would be above {MOST_PIECES:,} pieces")
            dealers[..., first : period.stop] = levels.dealers[..., None]
            central[:, first : period.stop] = levels.central[:, None]
            for_service = np.maximum(for_service, levels.for_service(wanted.service_level))
        return YearOfStock(parts, own, wanted, period, levels, dealers, central, for_service)

    return on_sound_parts(Step.STOCK, demand.parts["part_no"].tolist(), compute)


def stock_network(demand: NetworkDemand, supply: Supply, settings: Settings) -> Network:
    """Return the forecast as requests, each for one or more pieces, with the way in which parts are supplied."""
    parts, own = demand.parts, _dealer_settings(demand, settings)
    review = _by_dealer([each.order_every_days for each in own], settings.stock.order_every_days).round(2)
    terms = supply.of(parts["part_no"])
    lead, warehouse = terms.lead_days, None
    if central := settings.warehouse:
        transport = _by_dealer([each.transport_days for each in own], central.transport_days)
        warehouse = Warehouse(transport, central.order_every_days)

    taken = [np.flatnonzero(shares) for shares in demand.visit_sizes]
    sizes = np.ones((len(parts), max([1, *map(len, taken)])), np.intp)
    shares = np.zeros(sizes.shape)
    for part, found in enumerate(taken):
        sizes[part, : len(found)], shares[part, : len(found)] = found + 1, demand.visit_sizes[part][found]

    def by_item(values: Array) -> Array:
        spread = np.zeros((len(parts), len(own), *values.shape[1:]), values.dtype)
        spread[demand.part, demand.dealer] = values
        return spread

    with np.errstate(all="ignore"):  # A part with impossible figures is refused later, on its own.
        size = (sizes * shares).sum(axis=1)[demand.part]
        days = np.nan_to_num(lead[demand.part], posinf=0) + review[demand.dealer] / 2
        yearly, doubt = demand.monthly.sum(axis=1) / size, demand.rate_cv2(days)
        # Wear makes a year's count less variable than Poisson's by a share of its mean, and a shorter time's by less.
        regularity = np.where(yearly > 0, (demand.yearly_dispersion - 1) / np.maximum(yearly, 1), 0)
        share = yearly / np.maximum(np.bincount(demand.part, yearly, len(parts)), 1e-300)[demand.part]
        common = np.bincount(demand.part, share * (doubt - (1 - share) * demand.own_cv2), len(parts))
        pack, minimum = (
            np.ceil(np.nan_to_num(pieces)).clip(least, 2 * MOST_PIECES).astype(np.intp)
            for pieces, least in ((terms.pack_size, 1), (terms.min_order_qty, 0))
        )
        return Network(
            requests=by_item(demand.monthly / size[:, None]),
            served=by_item(np.ones(len(size))) > 0,
            rate_cv2=by_item(doubt + regularity),
            network_cv2=common.astype(float),
            sizes=sizes,
            shares=shares,
            lead_days=lead,
            pack=pack,
            minimum=minimum,
            month_starts=demand.month_edges,
            review_days=review,
            warehouse=warehouse,
            surges=demand.surges,
        )


def stock_targets(demand: NetworkDemand, supply: Supply, settings: Settings) -> Targets:
    """Return the targets that the settings name for each dealer, or both default ones where they name none."""
    stock, own = settings.stock, _dealer_settings(demand, settings)
    fill = _by_dealer([each.fill_rate for each in own], stock.fill_rate)
    waiting = _by_dealer([each.waiting_days for each in own], stock.waiting_days)
    untargeted, has_budget = np.isnan(fill) & np.isnan(waiting), stock.budget is not None
    unnamed = untargeted & (not stock.names_service_level and not has_budget)
    floors = _entries(stock.parts, demand.parts["part_no"].tolist(), PartStockSettings())
    terms = supply.of(demand.parts["part_no"])
    return Targets(
        fill_rate=np.where(unnamed, DEFAULT_TARGET, fill),
        waiting_days=waiting,
        service_level=stock.service_level,
        serviced=(unnamed | stock.names_service_level) & ~(untargeted & has_budget),
        part_fill_rate=np.array([each.fill_rate or 0.0 for each in floors]),
        part_pieces=np.array([each.min_stock for each in floors], np.intp),
        price=terms.unit_cost,
        downtime_cost=terms.waiting_cost * HOURS_A_YEAR,
        budget=stock.budget,
    )


def with_steady_demand(network: Network, yearly_pieces: Array) -> Network:
    """Replace the forecast by a plain (P, D) yearly figure: Poisson requests at a known rate, with no season."""
    month = np.diff(network.month_starts) / network.month_starts[-1]
    return replace(
        network,
        requests=(yearly_pieces / network.mean_size[:, None])[..., None] * month,
        served=network.served | (yearly_pieces > 0),
        rate_cv2=np.zeros(network.served.shape),
        network_cv2=np.zeros(len(network.served)),
        surges=Surges(),
    )


def unused_settings(demand: NetworkDemand, settings: Settings) -> Iterator[str]:
    """Yield a note for each table under [stock] that has no effect."""
    dealers, parts = set(map(key_of, demand.dealers)), set(map(key_of, demand.parts["part_no"]))
    for name, own in settings.stock.dealers.items():
        if key_of(name) not in dealers:
            yield f"The settings under [stock.dealers] name {name}, which is not a dealer on the register."
        elif own.transport_days is not None and not settings.warehouse:
            yield f"The settings give transport_days for {name}, which has no effect without a [warehouse] table."
    for name in settings.stock.parts:
        if key_of(name) not in parts:
            yield f"The settings under [stock.parts] name {name}, which is not a part with a forecast."


def _check(network: Network) -> None:
    figures = network.requests, network.rate_cv2, network.network_cv2, network.lead_days
    if not all(np.isfinite(each).all() for each in figures) or (network.requests < 0).any():
        raise ValueError("the forecast or the lead time is not a usable number")
    if network.lot.max() > MOST_PIECES:
        raise ValueError(f"the pack size or the minimum order is above {MOST_PIECES:,} pieces")


def _dealer_settings(demand: NetworkDemand, settings: Settings) -> list[DealerStockSettings]:
    return _entries(settings.stock.dealers, demand.dealers, DealerStockSettings())


def _entries(tables: Mapping[str, T], names: Sequence[str], default: T) -> list[T]:
    by_key = {key_of(name): table for name, table in tables.items()}
    return [by_key.get(key_of(name), default) for name in names]


def _by_dealer(own: list[float | None], common: float | None) -> Array:
    return np.array([common if value is None else value for value in own], float)
