"""The whole of planning in one call."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from pipeline.common.faults import Breakdown
from pipeline.common.parallel import Mapper
from pipeline.common.progress import Progress, silent
from pipeline.database.tables.stock import ORDERS
from pipeline.demand.network import NetworkDemand
from pipeline.planning.levels import YearOfStock, stock_network, unused_settings, year_of_stock
from pipeline.planning.missing import with_missing_parts
from pipeline.planning.orders import order_tables, unknown_parts
from pipeline.planning.places import Places
from pipeline.planning.position import stock_position
from pipeline.planning.previous import beside_previous
from pipeline.planning.purchases import purchase_plan
from pipeline.planning.queues import queue_table
from pipeline.planning.review import reviewed
from pipeline.planning.shelves import Shelves
from pipeline.planning.stock import assumed_terms, broken_stock, stock_curve, stock_tables, target_notes
from pipeline.planning.summary import summary_table
from pipeline.planning.supply import Supply
from pipeline.planning.use import RecordedUse
from pipeline.settings import Settings


@dataclass(frozen=True)
class PlanTables:
    """Result tables, each under its name in the database."""

    stock: pd.DataFrame = field(default_factory=pd.DataFrame)
    warehouse_stock: pd.DataFrame = field(default_factory=pd.DataFrame)
    stock_curve: pd.DataFrame = field(default_factory=pd.DataFrame)
    stock_summary: pd.DataFrame = field(default_factory=pd.DataFrame)
    orders: pd.DataFrame = field(default_factory=pd.DataFrame)
    transfers: pd.DataFrame = field(default_factory=pd.DataFrame)
    purchase_plan: pd.DataFrame = field(default_factory=pd.DataFrame)
    queue: pd.DataFrame = field(default_factory=pd.DataFrame)


@dataclass(frozen=True)
class Plan:
    """What to hold and what to order, with notes on the whole, and the parts that could not be planned."""

    tables: PlanTables = field(default_factory=PlanTables)
    notes: list[str] = field(default_factory=list)
    breakdowns: list[Breakdown] = field(default_factory=list)


def plan_stock(
    demand: NetworkDemand,
    supply: Supply,
    shelves: Shelves,
    settings: Settings,
    mapper: Mapper,
    progress: Progress = silent,
    unforecast: Sequence[Breakdown] = (),
) -> Plan:
    """Return the plan. ``unforecast`` are the parts whose demand could not be computed, which it must name."""
    progress("Planning stock", 0, 2)
    plan = stock_and_orders(demand, supply, shelves, settings, mapper, unforecast)
    progress("Planning stock", 1, 2)
    queue, broken_queues = queue_table(demand, supply, mapper)
    progress("Planning stock", 2, 2)
    return replace(plan, tables=replace(plan.tables, queue=queue), breakdowns=plan.breakdowns + broken_queues)


def stock_and_orders(
    demand: NetworkDemand,
    supply: Supply,
    shelves: Shelves,
    settings: Settings,
    mapper: Mapper,
    unforecast: Sequence[Breakdown] = (),
) -> Plan:
    """Return the plan without the queue models."""
    notes = list(unused_settings(demand, settings))
    if not demand.dealers:
        return Plan(notes=notes)
    year, breakdowns = year_of_stock(demand, supply, stock_network(demand, supply, settings), settings, mapper)
    if year is None:
        return Plan(PlanTables(stock=broken_stock(demand, breakdowns)), notes, breakdowns)
    stock, warehouse_stock = stock_tables(demand, year)
    if breakdowns:
        stock = pd.concat([stock, broken_stock(demand, breakdowns)], ignore_index=True)
    orders = _orders(demand, year, supply, shelves, settings, [*unforecast, *breakdowns])
    tables = replace(orders.tables, stock=stock, warehouse_stock=warehouse_stock, stock_curve=stock_curve(year))
    return Plan(tables, [*notes, *assumed_terms(demand, year), *target_notes(year), *orders.notes], breakdowns)


def _orders(
    demand: NetworkDemand,
    year: YearOfStock,
    supply: Supply,
    shelves: Shelves,
    settings: Settings,
    breakdowns: Sequence[Breakdown],
) -> Plan:
    """Return the part of the plan that compares the stock levels with the shelves."""
    places, as_of = Places.of(demand.dealers, settings.warehouse), demand.months[0] - pd.Timedelta(days=1)
    needs_use = len(shelves.counts) or len(breakdowns)  # It has as many rows as there are repairs.
    use = RecordedUse(shelves.use if needs_use else shelves.use[:0], places, as_of)
    position = stock_position(shelves, use, year.parts["part_no"], places, settings.stock.old_count_days)
    understated = year.parts["part_no"].isin([each.part_no for each in breakdowns]).to_numpy()
    purchases = purchase_plan(year, places, position.net, demand.months)
    orders = order_tables(year, supply, places, position, use, understated)
    lines, transfers = orders.lines, orders.transfers
    del orders  # Each step below copies the lines, of which a large network has a million.
    lines = with_missing_parts(lines, breakdowns, demand, year, supply, places, use)
    lines = beside_previous(lines, shelves.previous_orders, places)
    lines = reviewed(lines, supply, places, use)
    summary, notes = summary_table(year, places, position.net, lines)
    tables = PlanTables(
        stock_summary=summary,
        orders=places.labelled(lines).filter(ORDERS.c.keys()),
        transfers=transfers,
        purchase_plan=purchases,
    )
    return Plan(tables, [*notes, *places.notes, *position.notes, *unknown_parts(lines, supply)])
