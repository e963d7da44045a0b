"""Settings for stock and its costs."""

from typing import Annotated

from pydantic import Field

from pipeline.settings.section import Positive, Probability, Section


class StockSettings(Section):
    service_level: Probability = 0.95
    """Wanted probability that the stock covers all demand in one lead time."""
    lead_time_days: Positive = 30
    """Lead time of parts that have none in the catalogue. Such stock rows say so."""
    months_ahead: Annotated[int, Field(ge=1, le=12)] = 3
    """`stock_level` holds for lead times that begin within this many months."""
    budget: Annotated[float, Field(ge=0)] | None = None
    """Most money to hold as stock in the whole network. With it, stock minimises downtime cost."""


class CostSettings(Section):
    downtime_cost_per_hour: Positive | None = None
    """Cost of one machine waiting one calendar hour, for parts that have none in the catalogue."""
    holding_cost_per_hour: Positive | None = None
    """Cost of one idle spare for one calendar hour. It overrides `carrying_rate`."""
    carrying_rate: Positive | None = None
    """Yearly cost of holding a part as a share of its unit cost, such as 0.25."""
