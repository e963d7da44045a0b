"""What the fleet stage hands on."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pipeline.fleet.curves import Curves
from pipeline.fleet.days import Floats, day_of
from pipeline.fleet.season import clock


@dataclass(frozen=True)
class Fleet:
    """The machines as they stood on ``as_of``. Ages and use are in the unit of each machine's model.

    Attributes:
        machines: The snapshot's rows and columns, and:
            ``observed_until``, the earliest of ``as_of``, retirement and the dealer's reported-through date, but not
            before the machine came under observation. Another dealer's or a later repair may lie beyond it;
            ``start_age`` and ``end_age``, the use at ``observed_from`` (0 if blank) and at ``observed_until``;
            ``observed_years``; ``active`` (not retired);
            ``annual_use``, predicted for the next 12 months, and ``use_cv``, the machine's own relative error of it;
            ``gap_use``, the use from ``observed_until`` to ``as_of`` or retirement.
        models: Indexed by model: ``meter_unit``, ``annual_use`` (use / machine-years observed; NaN without machines),
            ``common_use_cv`` (the relative error that all its machines share) and ``note``.
        dealers: ``dealer``, ``machines``, ``reported_through`` (NaT if never), ``days_late``, ``is_late``.
        flags: Readings that are a ``typo``, or the first after a ``replaced`` meter or a ``rollover``: ``machine``,
            ``dated_on``, ``flag``, ``reported``, ``used``, ``load_id``, ``line``.
        curves: Every machine's use on any day.
    """

    as_of: date
    machines: pd.DataFrame
    models: pd.DataFrame
    dealers: pd.DataFrame
    flags: pd.DataFrame
    curves: Curves

    def future_share(self, model: str, days: ArrayLike) -> Floats:
        """Return the share of a year's use that falls within ``days`` after ``as_of``. It is 1 at 365.25."""
        row, today = self.models.index.get_loc(model), day_of([self.as_of])[0]
        profiles = self.curves.profiles
        return clock(profiles, row, today + np.asarray(days, dtype=np.float64)) - clock(profiles, row, today)
