"""The tables of stock levels: the dealers', the warehouse's, and the curve of what money buys."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from estimators.distributions import Array
from estimators.inventory.levels import budget_curve
from estimators.inventory.options import Loss
from estimators.inventory.service import CERTAIN, warehouse_wait
from pipeline.common.faults import Breakdown
from pipeline.common.text import counted, sentences
from pipeline.demand.network import NetworkDemand
from pipeline.planning.levels import YearOfStock
from pipeline.planning.notes import joined_notes, money

_OFTEN = 1
"""Requests a year from which a reader will wonder why a part is not stocked."""
_LEFT_OUT = "Not stocked for now, because other parts reach the target for less. If it is critical, give it a floor."
_OUTSIDE_BUDGET = (
    "Outside the budget, because the part's price or downtime cost is unknown. It is stocked for the service level."
)


def stock_tables(demand: NetworkDemand, year: YearOfStock) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the dealers' table, and the warehouse's, which is empty without one."""
    network = year.network
    parts = year.parts[["part_no", "name"]].assign(unit_cost=year.targets.price, note=_part_notes(year))
    if not network.warehouse:
        return _dealer_stock(demand, year, parts, np.zeros(network.served.shape)), pd.DataFrame()
    wait = warehouse_wait(network, year.months, year.now.central)
    return _dealer_stock(demand, year, parts, wait), _warehouse_stock(year, parts, wait)


def _dealer_stock(demand: NetworkDemand, year: YearOfStock, parts: pd.DataFrame, wait: Array) -> pd.DataFrame:
    """``wait`` is the days for which each dealer's order waits at the warehouse."""
    network, now, targets = year.network, year.now, year.targets
    lead_days = network.delivery_days + wait
    for_targets = targets.budget is None or targets.applies.any()
    figures = {
        "stock_level": now.dealers,
        "service_stock_level": now.for_service(targets.service_level),
        "peak_stock_level": year.dealers.max(axis=2) if for_targets else year.for_service,
        "peak_month": demand.months.to_numpy()[network.busiest_month(range(12))],
        "achieved_service_level": now.at_chosen(now.options.ready),
        "fill_rate": now.at_chosen(now.options.fill_rate),
        "waiting_days": now.at_chosen(now.options.losses[Loss.WAITING_DAYS]),
        "lead_time_days": lead_days,
        "lead_time_demand": _busiest_demand(year, lead_days),
        "stock_value": money(now.dealers * targets.price[:, None]),
        "requests": now.requests,
        "pieces_per_request": network.mean_size[:, None],
    }
    part, dealer = np.nonzero(network.served)
    stock = parts.iloc[part].reset_index(drop=True)
    stock = stock.assign(
        dealer=np.array(demand.dealers, object)[dealer],
        service_level=targets.service_level,
        **{name: np.broadcast_to(values, lead_days.shape)[part, dealer] for name, values in figures.items()},
    )
    often = (network.requests.sum(axis=2) >= _OFTEN) & (now.requests > 0)
    left_out = ((now.dealers == 0) & often & targets.applies & (not now.capped))[part, dealer]
    stock.loc[left_out, "note"] = [sentences(_LEFT_OUT, note) for note in stock.loc[left_out, "note"]]
    return stock


def _warehouse_stock(year: YearOfStock, parts: pd.DataFrame, wait: Array) -> pd.DataFrame:
    network, now = year.network, year.now
    weight = now.requests + 1e-100 * network.served
    stock = parts.assign(
        stock_level=now.central,
        peak_stock_level=year.central.max(axis=1),
        lead_time_days=network.lead_days,
        lead_time_demand=_busiest_demand(year, network.lead_days[:, None]).sum(axis=1),
        waiting_days=(weight * wait).sum(axis=1) / np.maximum(weight.sum(axis=1), 1e-300),
        stock_value=money(now.central * year.targets.price),
    )
    return stock[network.served.any(axis=1)]


def _busiest_demand(year: YearOfStock, lead_days: Array) -> Array:
    network = year.network
    return network.pieces_in(network.month_starts[network.busiest_month(year.months)], lead_days)


def stock_curve(year: YearOfStock) -> pd.DataFrame:
    targets = year.targets
    budget_alone = targets.budget is not None and not targets.applies.any()
    (value, downtime, fill_rate), chosen = budget_curve(year.now, targets, mark=budget_alone)
    point = np.arange(len(value))
    figures = {"stock_value": value, "downtime_cost_per_year": downtime, "fill_rate": fill_rate}
    return pd.DataFrame({"point": point, **figures, "is_chosen": point == chosen})


def broken_stock(demand: NetworkDemand, breakdowns: list[Breakdown]) -> pd.DataFrame:
    """Return the rows of the dealers' table for the parts whose stock could not be set."""
    note = demand.parts["part_no"].map({each.part_no: each.note for each in breakdowns})
    items = note.notna().to_numpy()[demand.part]
    rows = demand.parts[["part_no"]].assign(note=note).iloc[demand.part[items]]
    return rows.assign(dealer=np.array(demand.dealers, object)[demand.dealer[items]])


def _part_notes(year: YearOfStock) -> np.ndarray:
    network, targets, outside = year.network, year.targets, year.now.outside_budget
    no_lead_time = np.isnan(year.supply.catalogue_lead_days)
    in_sets = (network.mean_size > 1) & (network.shares[:, 0] == 1)
    critical = (targets.part_fill_rate > 0) | (targets.part_pieces > 0)
    unpaid = ~outside & year.now.floors_dropped
    from_forecast = year.parts["note"].to_numpy(object, na_value="")
    lead_note = "The catalogue gives no lead time, so the setting of {:g} days is used."
    set_note = "It is changed {0:g} at a time, so it is stocked in sets of {0:g}."
    return joined_notes(
        (outside, _OUTSIDE_BUDGET),
        (~outside & (targets.price == 0), f"The unit cost is 0.{_ranked_as(year)}"),
        (~outside & np.isnan(targets.price), f"The unit cost is unknown.{_ranked_as(year)}"),
        (no_lead_time, map(lead_note.format, network.lead_days[no_lead_time])),
        (in_sets, map(set_note.format, network.mean_size[in_sets])),
        (critical & unpaid, "A critical part, whose floor the budget cannot pay for."),
        (critical & ~unpaid, "A critical part, whose floor is in the settings."),
        (year.supply.discontinued, "The part is no longer available."),
        (from_forecast != "", from_forecast[from_forecast != ""]),
    )


def _ranked_as(year: YearOfStock) -> str:
    targets = year.targets
    if not targets.applies.any():
        return ""
    price = f"{targets.assumed_price:,.2f}, the median" if (targets.price > 0).any() else "the same as every other part"
    return f" For the target, the part is stocked as if it cost {price}."


def assumed_terms(demand: NetworkDemand, year: YearOfStock) -> Iterator[str]:
    """Yield what the publication must say of the prices and lead times that a history of use does not give."""
    terms = year.supply
    if priced := int(terms.priced_by_sales.sum()):
        yield (
            f"The unit cost of {counted(priced, 'part')} is the price beside their sales. If that is the selling "
            "price, orders and stock are valued too high: send a price list with part_no and unit_cost."
        )
    if not (demand.parts["basis"] == "sales").all():
        return
    if np.isnan(terms.unit_cost).all():
        yield (
            "No part has a price, so all are stocked as if they cost the same. A price list with part_no, name and "
            "unit_cost would value the orders, and let the levels favour cheap parts."
        )
    if np.isnan(terms.catalogue_lead_days).all():
        yield (
            f"No part has a lead time, so {terms.lead_days.max():g} days are assumed. Give lead_time_days in a price "
            "list, or under [stock] in the settings."
        )


def target_notes(year: YearOfStock) -> Iterator[str]:
    """Yield what the publication must say of the budget and the floors."""
    now, targets = year.now, year.targets
    if outside := int((now.outside_budget & year.network.served.any(axis=1)).sum()):
        yield f"The budget leaves out {outside:,} of the parts, whose unit or downtime cost is unknown."
    if now.floors_dropped:
        yield (
            f"The floors under [stock.parts] alone cost more than the budget of {targets.budget:,.0f}, "
            "so they are not applied. Raise the budget, or lower the floors."
        )
    if beyond := int((targets.part_fill_rate > CERTAIN).sum()):
        yield (
            f"Under [stock.parts], the fill rate of {counted(beyond, 'part')} is lowered to {CERTAIN:g}, "
            "the highest that a forecast can support."
        )
