"""The tables of stock and orders."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from estimators.inventory.levels import budget_curve
from estimators.inventory.options import Loss
from estimators.inventory.service import CERTAIN, warehouse_wait
from pipeline.common.faults import Breakdown
from pipeline.common.parallel import Mapper
from pipeline.common.text import counted, sentences
from pipeline.demand.network import NetworkDemand
from pipeline.planning.levels import YearOfStock, stock_network, unused_settings, year_of_stock
from pipeline.planning.orders import order_tables
from pipeline.planning.summary import summary_table
from pipeline.planning.supply import Supply
from pipeline.settings import Settings

_OFTEN = 1
"""Requests a year from which a reader will wonder why a part is not stocked."""
_LEFT_OUT = "Not stocked for now, because other parts reach the target for less. If it is critical, give it a floor."


def stock_tables(
    demand: NetworkDemand, supply: Supply, inventory: pd.DataFrame, settings: Settings, mapper: Mapper
) -> tuple[dict[str, pd.DataFrame], list[str], list[Breakdown]]:
    """Return the result tables by name, notes for the publication, and the parts whose stock could not be set."""
    notes = list(unused_settings(demand, settings))
    if not demand.dealers:
        return {}, notes, []
    year, breakdowns = year_of_stock(demand, supply, stock_network(demand, supply, settings), settings, mapper)
    frames = {"stock": _broken_rows(demand, breakdowns)}
    if year is None:
        return frames, notes, breakdowns

    parts = demand.parts.iloc[year.parts].reset_index(drop=True)
    terms = supply.of(parts["part_no"])
    parts = parts.assign(unit_cost=terms.unit_cost, catalogue_lead_days=terms.catalogue_lead_days)
    parts["note"] = pd.Series(list(_part_notes(parts, year)), dtype=object)
    stock, central = _stock(demand, parts, year)
    frames["stock"] = pd.concat([stock, frames["stock"]], ignore_index=True) if breakdowns else stock
    frames["warehouse_stock"], frames["stock_curve"] = central, _curve(year)
    orders = order_tables(demand, parts, year, inventory, settings)
    summary, missed = summary_table(year, orders)
    frames |= orders.frames | {"stock_summary": summary}
    return frames, [*notes, *_notes(year), *missed, *orders.notes], breakdowns


def _stock(demand: NetworkDemand, parts: pd.DataFrame, year: YearOfStock) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the dealers' table and the warehouse's."""
    network, now, targets = year.network, year.now, year.targets
    part, dealer = np.nonzero(network.served)
    wait = warehouse_wait(network, year.months, now.central) if network.warehouse else np.zeros(network.served.shape)
    lead, size = network.delivery_days + wait, network.mean_size[:, None]
    busiest = network.month_starts[network.busiest_month(year.months)]
    for_targets = targets.budget is None or targets.applies.any()
    figures = {
        "stock_level": now.dealers,
        "service_stock_level": now.for_service(targets.service_level),
        "peak_stock_level": year.dealers.max(axis=2) if for_targets else year.for_service,
        "peak_month": demand.months.to_numpy()[network.busiest_month(range(12))],
        "achieved_service_level": now.at_chosen(now.options.ready),
        "fill_rate": now.at_chosen(now.options.fill_rate),
        "waiting_days": now.at_chosen(now.options.losses[Loss.WAITING_DAYS]),
        "lead_time_days": lead,
        "lead_time_demand": network.pieces_in(busiest, lead),
        "stock_value": now.dealers * targets.price[:, None],
        "requests": now.requests,
        "pieces_per_request": size,
    }
    described = parts[["part_no", "name", "unit_cost", "note"]]
    stock = described.iloc[part].reset_index(drop=True)
    stock = stock.assign(
        dealer=np.array(demand.dealers, object)[dealer],
        service_level=targets.service_level,
        **{name: np.broadcast_to(values, lead.shape)[part, dealer] for name, values in figures.items()},
    )
    often = (network.requests.sum(axis=2) >= _OFTEN) & (now.requests > 0)
    left_out = ((now.dealers == 0) & often & targets.applies & (not now.capped))[part, dealer]
    stock.loc[left_out, "note"] = [sentences(_LEFT_OUT, note) for note in stock.loc[left_out, "note"]]
    if not network.warehouse:
        return stock, pd.DataFrame()
    weight = now.requests + 1e-100 * network.served
    central = described.assign(
        stock_level=now.central,
        peak_stock_level=year.central.max(axis=1),
        lead_time_days=network.lead_days,
        lead_time_demand=network.pieces_in(busiest, network.lead_days[:, None]).sum(axis=1),
        waiting_days=(weight * wait).sum(axis=1) / np.maximum(weight.sum(axis=1), 1e-300),
        stock_value=now.central * targets.price,
    )
    return stock, central[network.served.any(axis=1)]


def _curve(year: YearOfStock) -> pd.DataFrame:
    targets = year.targets
    (value, downtime, fill_rate), chosen = budget_curve(
        year.now, targets, mark=targets.budget is not None and not targets.applies.any()
    )
    point = np.arange(len(value))
    figures = {"stock_value": value, "downtime_cost_per_year": downtime, "fill_rate": fill_rate}
    return pd.DataFrame({"point": point, **figures, "is_chosen": point == chosen})


def _broken_rows(demand: NetworkDemand, breakdowns: list[Breakdown]) -> pd.DataFrame:
    note = demand.parts["part_no"].map({each.part_no: each.note for each in breakdowns})
    items = note.notna().to_numpy()[demand.part]
    rows = demand.parts[["part_no"]].assign(note=note).iloc[demand.part[items]]
    return rows.assign(dealer=np.array(demand.dealers, object)[demand.dealer[items]])


def _part_notes(parts: pd.DataFrame, year: YearOfStock) -> Iterator[str | None]:
    network, targets = year.network, year.targets
    as_if = f"{targets.assumed_price:,.2f}, the median" if (targets.price > 0).any() else "the same as every other part"
    outside = (
        "Outside the budget, because the part's price or downtime cost is unknown. It is stocked for the service level."
    )
    rows = zip(
        parts["catalogue_lead_days"].isna(),
        parts["note"].astype(object).where(parts["note"].notna(), None),
        strict=True,
    )
    for part, (default_lead, forecast_note) in enumerate(rows):
        notes, price = [], targets.price[part]
        if year.now.outside_budget[part]:
            notes.append(outside)
        elif not price > 0:
            ranked = f" For the target, the part is stocked as if it cost {as_if}." if targets.applies.any() else ""
            notes.append(f"The unit cost is {'0' if price == 0 else 'unknown'}.{ranked}")
        if default_lead:
            notes.append(
                f"The catalogue gives no lead time, so the setting of {network.lead_days[part]:g} days is used."
            )
        if (size := network.mean_size[part]) > 1 and network.shares[part, 0] == 1:
            notes.append(f"It is changed {size:g} at a time, so it is stocked in sets of {size:g}.")
        if targets.part_fill_rate[part] or targets.part_pieces[part]:
            unmet = year.now.floors_dropped and not year.now.outside_budget[part]
            notes.append(
                f"A critical part, whose floor {'the budget cannot pay for' if unmet else 'is in the settings'}."
            )
        yield sentences(*notes, forecast_note)


def _notes(year: YearOfStock) -> Iterator[str]:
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
