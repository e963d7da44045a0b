"""The whole of planning in one call."""

from dataclasses import dataclass, field, replace

import pandas as pd

from pipeline.common.faults import Breakdown
from pipeline.common.parallel import Mapper
from pipeline.common.progress import Progress, silent
from pipeline.demand.network import NetworkDemand
from pipeline.planning.levels import stock_network, unused_settings, year_of_stock
from pipeline.planning.orders import order_tables
from pipeline.planning.places import Places
from pipeline.planning.position import stock_position
from pipeline.planning.purchases import purchase_plan
from pipeline.planning.queues import queue_table
from pipeline.planning.stock import broken_stock, stock_curve, stock_tables, target_notes
from pipeline.planning.summary import summary_table
from pipeline.planning.supply import Supply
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
    counts: pd.DataFrame,
    settings: Settings,
    mapper: Mapper,
    progress: Progress = silent,
) -> Plan:
    progress("Planning stock", 0, 2)
    plan = stock_and_orders(demand, supply, counts, settings, mapper)
    progress("Planning stock", 1, 2)
    queue, broken_queues = queue_table(demand, supply, mapper)
    progress("Planning stock", 2, 2)
    return replace(plan, tables=replace(plan.tables, queue=queue), breakdowns=plan.breakdowns + broken_queues)


def stock_and_orders(
    demand: NetworkDemand, supply: Supply, counts: pd.DataFrame, settings: Settings, mapper: Mapper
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

    places, as_of = Places.of(demand.dealers, settings.warehouse), demand.months[0] - pd.Timedelta(days=1)
    position = stock_position(counts, year.parts["part_no"], places, as_of, settings.stock.old_count_days)
    orders = order_tables(year, places, position, settings.stock.old_count_days)
    summary, missed_targets = summary_table(year, places, position.net, orders.rows)
    tables = PlanTables(
        stock=stock,
        warehouse_stock=warehouse_stock,
        stock_curve=stock_curve(year),
        stock_summary=summary,
        orders=places.labelled(orders.rows),
        transfers=orders.transfers,
        purchase_plan=purchase_plan(year, places, position.net, demand.months),
    )
    notes += [*target_notes(year), *missed_targets, *places.notes, *position.notes, *orders.notes]
    return Plan(tables, notes, breakdowns)
