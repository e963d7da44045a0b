"""Setting stock levels at past dates, by our forecast and by its rivals, to be followed through the real requests."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estimators.inventory.network import Network
from estimators.inventory.replay import Chain
from pipeline.common.parallel import Mapper
from pipeline.demand.network import NetworkDemand
from pipeline.fleet.days import Floats, date_of
from pipeline.job.backtest.calendar import Calendar
from pipeline.job.backtest.records import Records
from pipeline.job.backtest.rivals import months_later
from pipeline.job.backtest.use import monthly_use
from pipeline.planning.levels import YearOfStock, stock_network, with_steady_demand, year_of_stock
from pipeline.planning.replay import Grid, Testbed, lay_out, supply_chain
from pipeline.planning.supply import Supply
from pipeline.settings import Settings
from pipeline.settings.stock import StockSettings

OUR_METHOD = "fleet"
CURVE_TARGETS = (0.8, 0.9, 0.95, 0.99)
"""The fill rates for which our levels are also set, to draw their curve."""
TARGETS = {"fill_rate", "service_level", "waiting_days", "budget"}
"""The settings that say what the stock must reach."""
RULE_MONTHS = (12, 36)
"""How far back the planners' rules look."""


@dataclass
class PastLevels:
    """One method's levels on the grid as time goes on, and for ours the fill rate published with each."""

    levels: list[NDArray[np.int32]] = field(default_factory=list)
    fill_rates: list[float] = field(default_factory=list)

    def extend(self, grid: Grid, dealers: Sequence[str], year: YearOfStock | None, months: range) -> None:
        for month in months:
            levels = np.zeros(grid.shape, np.int32)
            if year:
                part, dealer = grid.part_nos.get_indexer(year.parts["part_no"]), grid.dealers.get_indexer(dealers)
                known = np.ix_(part >= 0, dealer >= 0)
                levels[np.ix_(part[part >= 0], dealer[dealer >= 0])] = year.dealers[..., month][known]
                if grid.has_warehouse:
                    levels[part[part >= 0], -1] = year.central[part >= 0, month]
            self.levels.append(levels)


@dataclass
class StockHistory:
    """All that is decided at the resets. It is given each date's records in turn, and never a later one.

    Attributes:
        methods: By forecast, the levels for the user's own targets.
        curve: Our levels for each of `CURVE_TARGETS`.
        use: By `RULE_MONTHS`, the mean and the standard deviation of the monthly use, for the planners' rules.
        broken: The parts for which a level could not be computed at some date.
    """

    grid: Grid
    calendar: Calendar
    settings: Settings
    mapper: Mapper
    methods: dict[str, PastLevels] = field(default_factory=dict)
    curve: dict[float, PastLevels] = field(default_factory=dict)
    use: dict[int, list[Floats]] = field(default_factory=dict)
    broken: set[str] = field(default_factory=set)

    def reset(self, day: int, demand: NetworkDemand, supply: Supply, past: Records) -> None:
        """Set all levels from the forecast and the records of ``day``."""
        months, network = self.calendar.resets[day], stock_network(demand, supply, self.settings)

        def extend(plan: PastLevels, requests: Network, settings: Settings, in_full: bool = False) -> None:
            year, broken = year_of_stock(demand, supply, requests, settings, self.mapper, months.stop, in_full)
            self.broken |= {breakdown.part_no for breakdown in broken}
            plan.extend(self.grid, demand.dealers, year, months)
            plan.fill_rates += [year.fill_rate if year and requests is network else np.nan] * len(months)

        extend(self.methods.setdefault(OUR_METHOD, PastLevels()), network, self.settings, in_full=True)
        for target in CURVE_TARGETS:
            extend(self.curve.setdefault(target, PastLevels()), network, _aiming_at(target, self.settings))
        for method, yearly in past.rivals(day).items():
            pieces = yearly.reindex(index=demand.dealers, columns=demand.parts["part_no"], fill_value=0).to_numpy(float)
            extend(self.methods.setdefault(method, PastLevels()), with_steady_demand(network, pieces.T), self.settings)

        sources = past.sources(months_later(day, -max(RULE_MONTHS)), day)
        for span in RULE_MONTHS:
            self.use.setdefault(span, []).extend([monthly_use(sources, self.grid, day, span)] * len(months))

    def testbed(self, supply: Supply, records: Records) -> Testbed:
        """Lay out the requests in these records."""
        first_days = self.calendar.first_days
        sources = records.sources(first_days[0] - 1, self.calendar.today)
        chain = supply_chain(self.grid, supply, self.settings, pd.DatetimeIndex(date_of(first_days)))
        opens, scored = self._times(chain, pd.concat([source.spans for source in sources]) - first_days[0])

        def from_day_0(tables: Iterator[pd.DataFrame]) -> pd.DataFrame:
            rows = pd.concat(tables, ignore_index=True)
            return rows.assign(first_day=rows["first_day"] - first_days[0], last_day=rows["last_day"] - first_days[0])

        requests, gaps = from_day_0(each.requests for each in sources), from_day_0(each.gaps for each in sources)
        requests = requests[requests["first_day"] >= opens[self.grid.dealers.get_indexer(requests["dealer"])]]
        price, starts = supply.of(self.grid.part_nos).unit_cost, chain.month_starts[self.calendar.level_months]
        return lay_out(self.grid, chain, price, starts, requests, scored, gaps)

    def _times(self, chain: Chain, spans: pd.DataFrame) -> tuple[Floats, Floats]:
        """Return the day on which each dealer's shelf opens, and (2, D) from when and until when it is scored.

        A dealer opens at the first reset that knows of it, and has a warm-up of its own. Its score ends when the first
        of its sources does.
        """
        calendar, starts = self.calendar, chain.month_starts
        spans = spans[spans["last_day"] >= starts[calendar.warm_up]].groupby(level=0).min().reindex(self.grid.dealers)
        month = np.searchsorted(starts, spans["first_day"].fillna(np.inf), side="right")
        month = -(-month // calendar.reset_months) * calendar.reset_months
        opens, scored_from = (starts[np.minimum(month + later, calendar.months)] for later in (0, calendar.warm_up))
        return opens, np.array([scored_from, (spans["last_day"].fillna(0) + 1).clip(0, starts[-1])])


def _aiming_at(fill_rate: float, settings: Settings) -> Settings:
    """Return the settings with this one target for all dealers, in place of their own targets and the budget."""
    stock = settings.stock.model_dump(exclude_unset=True, exclude=TARGETS)
    for name, own in stock.get("dealers", {}).items():
        stock["dealers"][name] = {key: value for key, value in own.items() if key not in TARGETS}
    return settings.model_copy(update={"stock": StockSettings.model_validate(stock | {"fill_rate": fill_rate})})
