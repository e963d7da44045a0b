"""Reading the backtest's curves at the same achieved fill rate. The benchmarks of stock and of sales share this."""

import numpy as np
import pandas as pd
from scipy.special import logit

from pipeline.job.backtest.stock import OUR_METHOD

ACHIEVED = (0.9, 0.95)


def shelf_values(curves: pd.DataFrame) -> pd.DataFrame:
    """Return each rule's value on the shelf at the ``ACHIEVED`` fill rates, and ours over the best rule's.

    Between two points the log of the value is taken as linear in the log odds of the fill rate. A fill rate that a
    curve does not span gives NaN.
    """
    values = {}
    for rule, points in curves.dropna(subset="setting").query("shelf_value > 0").groupby("rule", sort=False):
        points = points.sort_values("shelf_value")
        odds = logit(points["fill_rate"].cummax().clip(1e-6, 1 - 1e-6))
        values[rule] = np.exp(np.interp(logit(ACHIEVED), odds, np.log(points["shelf_value"]), np.nan, np.nan))
    table = pd.DataFrame(values, index=ACHIEVED)
    return table.assign(**{"over the best rule": table[OUR_METHOD] / table.drop(columns=OUR_METHOD).min(axis=1)}).T


def promises(curves: pd.DataFrame) -> pd.DataFrame:
    """Return the published and the achieved fill rate of our levels, by target."""
    ours = curves[curves["rule"] == OUR_METHOD]
    target = ours["setting"].astype(object).where(ours["setting"].notna(), "the settings'").rename("target")
    return ours.set_index(target)[["published_fill_rate", "fill_rate", "shelf_value"]]
