"""When the backtest sets stock levels, and which months it scores."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from pipeline.fleet.days import YEAR, Ints
from pipeline.job.backtest.records import Records
from pipeline.job.backtest.rivals import months_later
from pipeline.planning.supply import Supply
from pipeline.settings import Settings

_MONTH = YEAR / 12
_LONG_LEAD_TIME, _WARM_UP_LEAD_TIMES, _LONGEST_WARM_UP = 0.9, 2, 24
"""The levels are followed unscored for twice the lead time that nine parts in ten keep, but at most 24 months."""
_QUICK_ITEMS = 1000
"""A run on sales alone, of at most so many parts times dealers, is quick enough to repeat for every month."""


@dataclass(frozen=True)
class Calendar:
    """The months through which the levels are followed, counted back from ``today``.

    Attributes:
        months: All of them. The first ``warm_up`` are not scored.
        reset_months: Every so many months the levels are set anew, from the records known then.
        months_ahead: In between they change every so many, as the forecast of that date has it.
    """

    today: int
    months: int
    warm_up: int
    reset_months: int
    months_ahead: int

    @property
    def resets(self) -> dict[int, range]:
        """For the as-of day of each reset, the months after it in which a level begins."""
        return {
            self.eve(month): range(0, min(self.reset_months, self.months - month), self.months_ahead)
            for month in range(0, self.months, self.reset_months)
        }

    @property
    def level_months(self) -> list[int]:
        """The months in which a level begins."""
        return [month for month in range(self.months) if month % self.reset_months % self.months_ahead == 0]

    @property
    def first_days(self) -> Ints:
        """Of each month, and of the month after."""
        return np.array([self.eve(month) + 1 for month in range(self.months + 1)])

    def eve(self, month: int) -> int:
        """Return the day before a month begins."""
        return months_later(self.today, month - self.months)


def plan_calendar(
    records: Records, today: int, origin: int, horizon: int, supply: Supply, settings: Settings, every: int | None
) -> Calendar:
    """Score the months after ``origin``. The warm-up before it leaves ``horizon`` months of records to learn from."""
    is_quick = not records.log and len(records.part_nos) * len(records.dealers) <= _QUICK_ITEMS
    every = every or (1 if is_quick else 3)
    spare_months = round((origin + 1 - records.began) / _MONTH) - horizon
    warm_up = every * max(min(ceil(_settling_months(supply, settings) / every), spare_months // every), 0)
    return Calendar(today, round((today - origin) / _MONTH) + warm_up, warm_up, every, settings.stock.months_ahead)


def _settling_months(supply: Supply, settings: Settings) -> float:
    """Return the time after which the shelves have all but forgotten that they opened full."""
    days = np.quantile(supply.lead_days, _LONG_LEAD_TIME, method="higher") + settings.stock.order_every_days
    if warehouse := settings.warehouse:
        days += warehouse.order_every_days + warehouse.transport_days
    return float(min(_WARM_UP_LEAD_TIMES * days / _MONTH, _LONGEST_WARM_UP))
