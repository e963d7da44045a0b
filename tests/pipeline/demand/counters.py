"""Simulated counter sales whose true rates are known."""

import numpy as np
import pandas as pd

from pipeline.demand.sales import SalesLog, sales_demand

AS_OF = pd.Timestamp("2025-12-31")
MONTHS = pd.date_range("2026-01-01", periods=13, freq="MS")
NO_GAPS = pd.DataFrame({"dealer": [], "part_no": [], "month": pd.DatetimeIndex([])})


def requests_at(yearly, days=1096, dealer="North", season=None, sizes=1, seed=0, names=None):
    """Draw Poisson requests over the last ``days``. ``season`` has a factor for each month from January."""
    rng, dates = np.random.default_rng(seed), pd.date_range(end=AS_OF, periods=days)
    shape = np.ones(days) if season is None else np.asarray(season)[dates.month - 1]
    part = np.repeat(np.arange(len(yearly)), rng.poisson(np.asarray(yearly) * shape.sum() / 365.25))
    names = np.array(names or [f"P{i:04d}" for i in range(len(yearly))], object)
    return pd.DataFrame(
        {
            "dealer": dealer,
            "part_no": names[part],
            "sold_on": dates[rng.choice(days, len(part), p=shape / shape.sum())],
            "quantity": sizes(rng, part) if callable(sizes) else sizes,
            "lost": False,
            "month_total": False,
        }
    )


def as_month_totals(requests):
    month = requests["sold_on"].dt.to_period("M").dt.to_timestamp()
    totals = requests.assign(sold_on=month).groupby(["dealer", "part_no", "sold_on"], as_index=False)["quantity"].sum()
    return totals.assign(lost=False, month_total=True)


def forecast_of(*requests, gaps=NO_GAPS, last_days=None):
    requests = pd.concat(requests, ignore_index=True)
    spans = requests.groupby("dealer", as_index=False).agg(first_day=("sold_on", "min"))
    spans["last_day"] = [pd.Timestamp((last_days or {}).get(name, AS_OF)) for name in spans["dealer"]]
    catalogue = pd.DataFrame({"name": [], "unit_cost": []})
    return sales_demand(SalesLog(requests, spans, gaps), catalogue, MONTHS).network


def yearly_of(demand):
    """Return the expected pieces of the year, with a row for each part and a column for each dealer."""
    index = [demand.parts["part_no"].to_numpy()[demand.part], np.array(demand.dealers)[demand.dealer]]
    return pd.Series(demand.monthly.sum(axis=1), index).unstack(fill_value=0)
