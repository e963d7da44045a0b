"""Forecasts written by hand, for the tests of stock and orders."""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from pipeline.common.parallel import serial
from pipeline.database.bulk import as_stored
from pipeline.database.tables import PUBLISHED
from pipeline.demand.network import NetworkDemand
from pipeline.planning.plan import stock_and_orders
from pipeline.planning.shelves import Shelves
from pipeline.planning.supply import Supply
from pipeline.settings import Settings

MONTHS = pd.date_range("2026-01-01", periods=13, freq="MS")
AS_OF = MONTHS[0] - pd.Timedelta(days=1)
DAYS = np.diff(MONTHS).astype("timedelta64[D]").astype(int)
DATE = "datetime64[ns]"
COUNT = {"dealer": object, "part_no": object, "on_hand": int, "on_order": int, "backordered": int}
COUNT |= {"counted_on": DATE, "doubt": object}
OPEN_ORDER = {"dealer": object, "part_no": object, "open_qty": int}
USE = {"dealer": "category", "owner": "category", "part_no": "category", "used_on": DATE, "pieces": float}
USE |= {"doubt": "category", "days": int}


def table(rows, types):
    return pd.DataFrame(list(rows), columns=list(types)).astype(types)


def count(dealer, part_no, on_hand, days_ago=0, **more):
    usual = {"on_order": 0, "backordered": 0, "counted_on": AS_OF - pd.Timedelta(days=days_ago), "doubt": None}
    return {"dealer": dealer, "part_no": part_no, "on_hand": on_hand} | usual | more


def used(dealer, part_no, days_ago, pieces=1, owner=None, doubt=None):
    """Return a row of use for each of ``days_ago``."""
    return [(dealer, owner or dealer, part_no, AS_OF - pd.Timedelta(days=day), pieces, doubt, 1) for day in days_ago]


@dataclass(frozen=True)
class Supplied(NetworkDemand):
    """A forecast that brings its parts' supply terms along, as further columns of ``parts``."""

    @property
    def supply(self):
        terms = self.parts.set_index("part_no").rename(columns={"lead_time_days": "lead_days"})
        return Supply(terms.index, **{each.name: terms[each.name].to_numpy() for each in fields(Supply)[1:]})


def forecast(yearly, sizes=None, season=1, common_cv2=0, own_cv2=0, **columns):
    """``yearly`` has the visits a year to parts P0, P1, ... in rows, at dealers D0, D1, ...; NaN for no machines."""
    yearly = np.array(yearly, float)
    count, (part, dealer) = len(yearly), np.nonzero(~np.isnan(yearly))
    sizes = [np.bincount(list(each), list(each.values()))[1:] for each in sizes or [{1: 1}] * count]
    pieces = np.array([each @ np.arange(1, len(each) + 1) for each in sizes])
    defaults = {"name": None, "unit_cost": 100.0, "waiting_cost": 50.0, "holding_cost": 0.01, "lead_time_days": 30.0}
    defaults |= {"mean_repair_hours": 3.0, "pack_size": 1, "min_order_qty": 0, "basis": "own", "note": None}
    defaults |= {"supplier": None, "discontinued": False, "is_bulk": False, "priced_by_sales": False, "doubt": None}
    parts = pd.DataFrame({"part_no": [f"P{i}" for i in range(count)]} | defaults | columns)
    parts = parts.astype(dict.fromkeys(parts.select_dtypes("number"), float))
    shares = DAYS * np.asarray(season) / np.sum(DAYS * np.asarray(season))
    ones = np.ones(len(part))
    return Supplied(
        dealers=tuple(f"D{i}" for i in range(yearly.shape[1])),
        months=MONTHS,
        parts=parts.assign(catalogue_lead_days=parts.get("catalogue_lead_days", parts["lead_time_days"])),
        visit_sizes=sizes,
        common_cv2=np.zeros(count) + common_cv2,
        shock_cv2=np.zeros(count),
        part=part,
        dealer=dealer,
        machines=20 * ones.astype(int),
        last_year=0 * ones.astype(int),
        monthly=(yearly * pieces[:, None])[part, dealer, None] * shares,
        from_new_machines=0 * ones,
        yearly_dispersion=ones,
        own_cv2=ones * own_cv2,
    )


class Stocked:
    """The stock tables as they would be read back, by name, with the notes and breakdowns."""

    def __init__(self, demand, counts=(), warehouse=None, use=(), open_orders=(), previous=None, failed=(), **stock):
        self.demand, self.settings = demand, Settings.model_validate({"stock": stock, "warehouse": warehouse})
        shelves = Shelves(table(counts, COUNT), table(open_orders, OPEN_ORDER), table(use, USE), previous)
        plan = stock_and_orders(demand, demand.supply, shelves, self.settings, serial, failed)
        self.notes, self.breakdowns = plan.notes, plan.breakdowns
        for name, frame in vars(plan.tables).items():
            key = [column.name for column in PUBLISHED[name].primary_key][1:]
            frame = as_stored(PUBLISHED[name], frame).reindex(columns=PUBLISHED[name].c.keys()[1:])
            setattr(self, name, frame.set_index(key, verify_integrity=True).sort_index())

    @property
    def network(self):
        return self.stock_summary.loc["network", "Network"]

    def table(self, column="stock_level"):
        """Return a column of the dealers' stock with a row for each part."""
        return self.stock[column].unstack("dealer").loc[self.demand.parts.part_no].to_numpy()


def at_level(level, demand, counts, **more):
    """Fix every dealer's level by a floor."""
    floors = {part_no: {"min_stock": level} for part_no in demand.parts.part_no}
    return Stocked(demand, counts, fill_rate=0.01, parts=floors, months_ahead=12, **more)
