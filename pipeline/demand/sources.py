"""Adding the demand that names no machine to the fleet's, and publishing the sum."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from pipeline.common.text import counted, sentences
from pipeline.demand.network import no_demand
from pipeline.demand.result import DemandTables, Forecast
from pipeline.demand.sales import SalesDemand, SalesLog, sales_demand
from pipeline.demand.tables import dealer_table, history_table, monthly_table, network_figures
from pipeline.demand.total import summed
from pipeline.fleet.days import month_starts
from pipeline.lives.build import MONTHS_BACK
from pipeline.records import Snapshot

_NO_REGISTER = (
    "No machine is registered, so demand is forecast from past use alone. A register of machines, with their repairs, "
    "would add lives, norms, and a forecast that knows of ageing, retirements and planned deliveries."
)
_SHORT_LOG_MONTHS = 6


def without_fleet(snapshot: Snapshot) -> Forecast:
    """Return what stands for the fleet's forecast where there is no register."""
    return Forecast(no_demand((), month_starts(snapshot.as_of, 0, 12)), DemandTables(), notes=[_NO_REGISTER])


def with_sales(fleet: Forecast, snapshot: Snapshot) -> Forecast:
    """Add the counter sales, and the repairs that wait for their machine. Without any, the forecast stays as it is."""
    # Half of a part's demand would look like all of it, so a part whose fleet forecast broke down stays without one.
    broken = {each.part_no for each in fleet.breakdowns} - set(fleet.network.parts["part_no"])
    catalogue = snapshot.catalogue.groupby("part_no").agg(name=("name", "first"), unit_cost=("unit_cost", "max"))
    sources, notes = [], list[str]()
    for waiting in (False, True):
        if found := sales_demand(_log(snapshot, waiting, broken), catalogue, fleet.network.months):
            sources.append(found)
            notes.extend(_notes(found, waiting))
    if not sources:
        return fleet
    demand = summed([fleet.network, *(each.network for each in sources)])
    supplied = pd.concat([each.supplied for each in sources]).groupby(level=0).sum().sort_index(axis=1)
    network = _network_table(fleet.tables.network_demand, network_figures(demand), demand.parts, supplied, catalogue)
    tables = replace(
        fleet.tables,
        network_demand=network,
        demand=dealer_table(demand, network),
        monthly_demand=monthly_table(demand),
        monthly_history=_history(fleet.tables.monthly_history, supplied),
    )
    return replace(fleet, network=demand, tables=tables, notes=fleet.notes + notes)


def _log(snapshot: Snapshot, waiting: bool, left_out: set[str]) -> SalesLog:
    """The two kinds are forecast apart, since a dealer's repairs and sales are on record for different times."""
    sales, spans = snapshot.sales, snapshot.sales_spans
    return SalesLog(
        sales[(sales["waiting_repair"] == waiting) & ~sales["part_no"].isin(left_out)],
        spans[spans["waiting_repair"] == waiting],
        snapshot.sales_gaps.iloc[:0] if waiting else snapshot.sales_gaps,
    )


def _network_table(
    of_fleet: pd.DataFrame, figures: pd.DataFrame, parts: pd.DataFrame, supplied: pd.DataFrame, catalogue: pd.DataFrame
) -> pd.DataFrame:
    """Return the fleet's rows and those of the parts that are only sold, with the figures of the sum."""
    only_sold = parts.loc[parts["basis"] == "sales", ["part_no", "name", "basis"]].set_index("part_no")
    table = only_sold.assign(unit_cost=catalogue["unit_cost"], last_year=0, note=None, change_cause=None)
    if len(of_fleet):
        fleet_rows = of_fleet.set_index("part_no")
        new = table[~table.index.isin(fleet_rows.index)].dropna(axis=1, how="all")
        table = pd.concat([fleet_rows, new]).sort_index()
    deliveries_planned = "from_new_machines" in table and table["from_new_machines"].notna().any()
    table = table.assign(**dict(figures.items()))
    if not deliveries_planned:
        table["from_new_machines"] = np.nan

    sold_last_year = supplied.iloc[:, -12:].sum(axis=1).round().reindex(table.index, fill_value=0)
    table["last_year"] += sold_last_year.astype(int)
    explained = (table["from_sales"] > 0) & table["note"].notna()
    table.loc[explained, "note"] = [
        sentences(f"Sales make {pieces:,.1f} pieces of this. For the fleet alone:", note)
        for pieces, note in zip(table["from_sales"][explained], table["note"][explained], strict=True)
    ]
    table.loc[table["from_sales"] > table["expected"] / 2, "change_cause"] = None
    return table.rename_axis("part_no").reset_index()


def _history(of_fleet: pd.DataFrame, supplied: pd.DataFrame) -> pd.DataFrame:
    recent = supplied.iloc[:, -MONTHS_BACK:].round().astype(int)
    sold = history_table(recent.index, recent.to_numpy(), pd.DatetimeIndex(recent.columns))
    if of_fleet.empty:
        return sold
    return pd.concat([of_fleet, sold]).groupby(["part_no", "month"], as_index=False)["used"].sum()


def _notes(found: SalesDemand, waiting: bool) -> Iterator[str]:
    pieces, parts = found.network.monthly.sum(), counted(len(found.supplied), "part")
    source = "Repairs whose machine is not on the register" if waiting else "Sales"
    yield (
        f"{source} make {pieces:,.0f} pieces of the forecast, on {parts}. A month of them counts half as much after "
        f"{found.half_life:.0f} months."
    )
    if (months := found.supplied.shape[1]) < _SHORT_LOG_MONTHS:
        yield f"{source} are on record for {counted(months, 'month')} at most, so their forecast is rough."
