"""From the forecast and the settings to the stock levels of each of the next 12 months."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import pandas as pd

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
_LEAST_SHARE_OF_MISSES = 0.2
"""To make up for requests that no stock can meet, the others miss no less than this share of what a target allows."""


@dataclass(frozen=True)
class YearOfStock:
    """The levels of P parts at D dealers. They are set anew every ``months_ahead`` months.

    Attributes:
        parts: Their rows of the forecast's ``parts``, and ``supply`` their terms.
        now: The first period in full.
        dealers: (P, D, 12) The dealers' levels in each month, and ``central`` (P, 12) the warehouse's.
        for_service: (P, D) The highest level that the service level asks for in the year.
        targets: What the parts with a forecast must reach. ``wanted_fill_rate`` (D,) is what the settings ask of all.
        unforeseen: (D,) The share of requests that are for parts without a forecast.
    """

    parts: pd.DataFrame
    supply: Supply
    network: Network
    targets: Targets
    months: range
    now: Levels
    dealers: Ints
    central: Ints
    for_service: Ints
    wanted_fill_rate: Array
    unforeseen: Array

    @property
    def unforeseen_requests(self) -> Array:
        """(D,) The first period's requests for parts without a forecast."""
        return np.asarray(self.now.requests.sum(axis=0) * self.unforeseen / (1 - self.unforeseen))

    @property
    def fill_rate(self) -> float:
        """The share of all of the network's requests that are met at once, in the first period."""
        met = (self.now.at_chosen(self.now.options.fill_rate) * self.now.requests).sum()
        requests = self.now.requests.sum() + self.unforeseen_requests.sum()
        return float(met / requests) if requests else np.nan

    def named(self, parts: Ints) -> pd.DataFrame:
        """Return the first columns of a result table with a row for each of these parts."""
        return self.parts[["part_no", "name"]].iloc[parts].reset_index(drop=True)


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
    asked, ahead = stock_targets(demand, supply, settings), settings.stock.months_ahead
    unforeseen = np.array([demand.unforeseen.get(dealer, 0.0) for dealer in demand.dealers]).clip(0, 0.99)
    targets = replace(asked, fill_rate=_making_up_for(unforeseen, asked.fill_rate))

    def compute(parts: Ints) -> YearOfStock:
        own = network.take(parts) if len(parts) < len(network.served) else network
        wanted, rows = targets.take(parts), demand.parts.iloc[parts].reset_index(drop=True)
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
            if first:
                del levels  # Only the first period's tables are kept, and two need not fill the memory at once.
        return YearOfStock(
            rows,
            supply.of(rows["part_no"]),
            own,
            wanted,
            period,
            levels,
            dealers,
            central,
            for_service,
            asked.fill_rate,
            unforeseen,
        )

    return on_sound_parts(Step.STOCK, demand.parts["part_no"].tolist(), compute)


def stock_network(demand: NetworkDemand, supply: Supply, settings: Settings) -> Network:
    """Return the forecast as requests, each for one or more pieces, with the way in which parts are supplied."""
    terms, own = supply.of(demand.parts["part_no"]), _dealer_settings(demand, settings)
    review_days = _by_dealer([each.order_every_days for each in own], settings.stock.order_every_days).round(2)
    warehouse = None
    if central := settings.warehouse:
        transport_days = _by_dealer([each.transport_days for each in own], central.transport_days)
        warehouse = Warehouse(transport_days, central.order_every_days)
    sizes, shares = _request_sizes(demand.visit_sizes)

    with np.errstate(all="ignore"):  # A part with impossible figures is refused later, on its own.
        mean_size = (sizes * shares).sum(axis=1)[demand.part]
        covered_days = np.nan_to_num(terms.lead_days[demand.part], posinf=0) + review_days[demand.dealer] / 2
        rate_cv2, network_cv2 = _rate_variances(demand, demand.monthly.sum(axis=1) / mean_size, covered_days)
        return Network(
            requests=_laid_out(demand, demand.monthly / mean_size[:, None]),
            served=_laid_out(demand, np.ones(len(demand.part))) > 0,
            rate_cv2=_laid_out(demand, rate_cv2),
            network_cv2=network_cv2,
            sizes=sizes,
            shares=shares,
            lead_days=terms.lead_days,
            pack=_whole_pieces(terms.pack_size, least=1),
            minimum=_whole_pieces(terms.min_order_qty, least=0),
            month_starts=demand.month_edges,
            review_days=review_days,
            warehouse=warehouse,
            surges=demand.surges,
        )


def _request_sizes(visit_sizes: list[Array]) -> tuple[Ints, Array]:
    """Return the `Network`'s ``sizes`` and ``shares``."""
    taken = [np.flatnonzero(shares) for shares in visit_sizes]
    sizes = np.ones((len(visit_sizes), max([1, *map(len, taken)])), np.intp)
    shares = np.zeros(sizes.shape)
    for part, found in enumerate(taken):
        sizes[part, : len(found)], shares[part, : len(found)] = found + 1, visit_sizes[part][found]
    return sizes, shares


def _rate_variances(demand: NetworkDemand, yearly_requests: Array, days: Array) -> tuple[Array, Array]:
    """Return c in variance = mean + c·mean² of the requests in ``days``: for each item, and for each part's sum.

    Wear gives a year's n requests the variance d·n, with d below 1. That adds (d − 1)/n to c.
    In a sum, a dealer with the share s counts with s·(common variance) + s²·(its own), since its own errors cancel.
    """
    doubt, parts = demand.rate_cv2(days), len(demand.parts)
    regularity = np.where(yearly_requests > 0, (demand.yearly_dispersion - 1) / np.maximum(yearly_requests, 1), 0)
    share = yearly_requests / np.maximum(np.bincount(demand.part, yearly_requests, parts), 1e-300)[demand.part]
    of_sum = np.bincount(demand.part, share * (doubt - (1 - share) * demand.unshared_cv2(days)), parts)
    return doubt + regularity, of_sum.astype(float)


def _laid_out(demand: NetworkDemand, by_item: Array) -> Array:
    """Return the items' figures by part and dealer, with 0 where a dealer does not use a part."""
    figures = np.zeros((len(demand.parts), len(demand.dealers), *by_item.shape[1:]), by_item.dtype)
    figures[demand.part, demand.dealer] = by_item
    return figures


def _whole_pieces(pieces: Array, least: int) -> Ints:
    return np.asarray(np.ceil(np.nan_to_num(pieces)).clip(least, 2 * MOST_PIECES), np.intp)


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


def _making_up_for(unforeseen: Array, fill_rate: Array) -> Array:
    """Return the fill rate f that the parts with a forecast need, so that (1 − unforeseen)·f is the one asked for.

    >>> _making_up_for(np.array([0, 0.05, 0.2]), np.array([0.9, 0.855, 0.9]))
    array([0.9 , 0.9 , 0.98])
    """
    return np.asarray(np.minimum(fill_rate / (1 - unforeseen), 1 - _LEAST_SHARE_OF_MISSES * (1 - fill_rate)))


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
