"""The whole of planning in one call."""

from dataclasses import dataclass, field

import pandas as pd

from pipeline.common.faults import Breakdown
from pipeline.common.parallel import Mapper
from pipeline.common.progress import Progress, silent
from pipeline.demand.network import NetworkDemand
from pipeline.planning.queues import queue_table
from pipeline.planning.stock import stock_tables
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
    tables, notes, broken_stock = stock_tables(demand, supply, counts, settings, mapper)
    progress("Planning stock", 1, 2)
    queue, broken_queues = queue_table(demand, supply, mapper)
    progress("Planning stock", 2, 2)
    return Plan(PlanTables(**tables, queue=queue), notes, broken_stock + broken_queues)
