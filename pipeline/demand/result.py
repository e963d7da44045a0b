"""What the forecast hands on."""

from dataclasses import dataclass, field

import pandas as pd

from pipeline.common.faults import Breakdown
from pipeline.demand.network import NetworkDemand


@dataclass(frozen=True)
class DemandTables:
    """Result tables, each under its name in the database."""

    network_demand: pd.DataFrame = field(default_factory=pd.DataFrame)
    demand: pd.DataFrame = field(default_factory=pd.DataFrame)
    monthly_demand: pd.DataFrame = field(default_factory=pd.DataFrame)
    monthly_history: pd.DataFrame = field(default_factory=pd.DataFrame)
    signals: pd.DataFrame = field(default_factory=pd.DataFrame)
    fleet_changes: pd.DataFrame = field(default_factory=pd.DataFrame)


@dataclass(frozen=True)
class Forecast:
    """Next year's demand.

    Attributes:
        network: The demand of every part at every dealer, which planning takes.
        fleet_norms: The demand for each model and part per 100 machine-years, which the norms take.
    """

    network: NetworkDemand
    tables: DemandTables
    fleet_norms: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: list[str] = field(default_factory=list)
    breakdowns: list[Breakdown] = field(default_factory=list)
