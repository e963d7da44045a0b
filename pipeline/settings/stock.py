"""Settings for stock, the central warehouse and costs."""

from typing import Annotated, Any

from pydantic import Field, SerializerFunctionWrapHandler, StringConstraints, model_serializer

from pipeline.settings.section import Positive, Probability, Section

Days = Annotated[float, Field(ge=0, le=365)]


class DealerStockSettings(Section):
    """One dealer's own figures, in place of those under `[stock]` and `[warehouse]`."""

    fill_rate: Probability | None = None
    """Wanted share of this dealer's requests that are met from the shelf."""
    waiting_days: Positive | None = None
    """Longest mean wait of a request at this dealer."""
    order_every_days: Days | None = None
    """Days between this dealer's orders."""
    transport_days: Days | None = None
    """Days from the warehouse to this dealer's shelf."""


class PartStockSettings(Section):
    """Floors for a critical part. They hold at every dealer whose machines use it."""

    fill_rate: Probability | None = None
    """Least share of this part's requests that are met from the shelf."""
    min_stock: Annotated[int, Field(ge=0, le=100_000)] = 0
    """Least stock level, in pieces."""


class StockSettings(Section):
    """The targets that you name here apply. If you name none, and no budget, `fill_rate` and `service_level` both
    apply at 0.95. See [stock and orders](models/stock.md)."""

    fill_rate: Probability | None = None
    """Wanted share of each dealer's requests that are met from the shelf, over all parts."""
    service_level: Probability = 0.95
    """Wanted probability, for each part, that the stock covers all demand in one lead time. It is not the share of
    requests that are met, which is lower."""
    waiting_days: Positive | None = None
    """Longest mean wait of a request at each dealer, counting those met at once as 0."""
    budget: Annotated[float, Field(ge=0)] | None = None
    """Most money to hold as stock in the whole network. Alone, it is spent for the least downtime cost. With
    `fill_rate` or `waiting_days` it is a cap."""
    lead_time_days: Positive = 30
    """Lead time of parts that have none in the catalogue. Such stock rows say so."""
    months_ahead: Annotated[int, Field(ge=1, le=12)] = 3
    """`stock_level` holds for lead times that begin within this many months."""
    order_every_days: Days = 0
    """Days between a dealer's orders. With 0, every part issued is reordered at once."""
    old_count_days: Positive = 60
    """A stock count made longer than this before the as-of date is flagged as old."""
    dealers: dict[str, DealerStockSettings] = Field(default_factory=dict)
    """Write one such table for each dealer that differs, with the dealer's name in place of NAME."""
    parts: dict[str, PartStockSettings] = Field(default_factory=dict, title="PART")
    """Write one such table for each critical part, with its number in place of PART."""

    @property
    def names_service_level(self) -> bool:
        return "service_level" in self.model_fields_set

    @model_serializer(mode="wrap")
    def _without_unnamed_target(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Naming the service level makes it apply, so stored settings must not name it unless the file did."""
        return {key: value for key, value in dump(self).items() if key != "service_level" or self.names_service_level}


class WarehouseSettings(Section):
    """A central warehouse, which buys from the supplier and supplies all dealers. Without this table there is none."""

    name: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)] = "Warehouse"
    """Its name in the `dealer` column of the inventory and of the orders."""
    transport_days: Days = 2
    """Days from a dealer's order to the dealer's shelf, when the warehouse has the part."""
    order_every_days: Days = 0
    """Days between its orders to the supplier. With 0, every part shipped is reordered at once."""


class CostSettings(Section):
    """Costs for a stock [budget](models/stock.md) and for the [queue models](models/queue.md)."""

    downtime_cost_per_hour: Positive | None = None
    """Cost of one machine waiting one calendar hour, for parts that have none in the catalogue."""
    holding_cost_per_hour: Positive | None = None
    """Cost of one idle spare for one calendar hour. It overrides `carrying_rate`."""
    carrying_rate: Positive | None = None
    """Yearly cost of holding a part as a share of its unit cost, such as 0.25."""
