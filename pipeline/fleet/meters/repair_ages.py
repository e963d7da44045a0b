"""Each repair's place on its machine's meter."""

import numpy as np
import pandas as pd

from pipeline.fleet.build import Fleet
from pipeline.fleet.days import Floats, Ints, Mask, day_of
from pipeline.fleet.meters.curves import Curves

METER_FLAGS = ("", "imputed", "typo", "offset")
_GROSS = 3
"""A lost or extra digit is a factor of about ten. Honest disagreement with the readings stays far below three."""
_WEEK, _MONTH = 1 / 52, 1 / 12
"""Shares of a year's use. A meter may always be a week's use too low, or a month's too high."""
_FAR_YEARS = 2
"""On an old machine a gross factor is too much to ask: this many years' use, if also a third of the meter, will do."""


def place_repairs(fleet: Fleet, repairs: pd.DataFrame) -> pd.DataFrame:
    """Add ``age``, the machine's cumulative use at each repair, and ``meter_flag``, which says where it comes from.

    The flag is empty for the repair's own meter or calendar age, ``offset`` where earlier meters' counts were added,
    ``imputed`` where the meter is missing, and ``typo`` where it is impossible and was imputed as well.
    """
    curves = fleet.curves
    machine, day = repairs["machine"].to_numpy(np.int64), day_of(repairs["failed_on"])
    meter, factor = repairs["meter"].to_numpy(np.float64, na_value=np.nan), curves.factor[machine]
    expected = curves.use_at(machine, day)
    before, after = curves.neighbours(machine, day)
    # Around a change of meter, the value itself shows which of the two it was read from.
    old, new = (curves.points["offset"].to_numpy()[side] for side in (before, after))
    offset = np.where(abs((meter + new) * factor - expected) < abs((meter + old) * factor - expected), new, old)
    own = (meter + offset) * factor
    placeholder = (meter == 0) & (expected - own > curves.annual_use[machine] * _WEEK)
    typo = placeholder | _impossible(curves, machine, day, own, offset * factor)
    flag = np.select([curves.by_calendar[machine], np.isnan(own), typo, offset != 0], [0, 1, 2, 3])
    return repairs.assign(
        age=np.where(np.isnan(own) | typo, expected, own),
        meter_flag=pd.Categorical.from_codes(flag, pd.Index(METER_FLAGS)),
    )


def _impossible(curves: Curves, machine: Ints, day: Ints, age: Floats, offset: Floats) -> Mask:
    """Mark ages that miss the range the meter points allow by a gross factor of the meter, or by years of use."""
    before, after = curves.neighbours(machine, day)
    days, use = curves.points["day"].to_numpy(), curves.points["use"].to_numpy()
    inside, year = after > before, curves.annual_use[machine]
    high = np.minimum(np.where(inside, use[after], np.inf), use[before] + curves.most_use(machine, day - days[before]))
    low = np.maximum(use[before], np.where(inside, use[after] - curves.most_use(machine, days[after] - day), 0))
    low, high = np.minimum(low, high), np.maximum(low, high)
    over = np.maximum((_GROSS - 1) * (high - offset), year * _MONTH)
    under = np.maximum((1 - 1 / _GROSS) * (low - offset), year * _WEEK)
    too_high = age - high > np.minimum(over, np.maximum(high / _GROSS, _FAR_YEARS * year))
    too_low = low - age > np.minimum(under, np.maximum(low / _GROSS, _FAR_YEARS * year))
    return too_high | too_low | (age < 0)
