"""Published demand."""

from pipeline.database.tables import columns as g

LAST_YEAR = g.count("last_year", "Parts reported used in the 12 months up to the as-of date.", g.PARTS)
IN_ORDER = "expected >= 0 AND low >= 0 AND high >= low"

NETWORK_DEMAND = g.result_table(
    "network_demand",
    "Demand of the whole network in the 12 months after the as-of date.",
    (g.PART,),
    *(g.NAME, g.EXPECTED, g.LOW, g.HIGH, LAST_YEAR, g.UNIT_COST, g.BASIS, g.NOTE),
    check=IN_ORDER,
)

DEMAND = g.result_table(
    "demand",
    "Demand of each dealer's machines in the 12 months after the as-of date.",
    (g.DEALER, g.PART),
    *(g.NAME, g.EXPECTED, g.LOW, g.HIGH, LAST_YEAR),
    check=IN_ORDER,
)

MONTHLY_DEMAND = g.result_table(
    "monthly_demand",
    "Demand of the whole network in each of the 12 months after the as-of date.",
    (g.PART, g.MONTH),
    *(g.EXPECTED, g.LOW, g.HIGH),
    check=IN_ORDER,
)

MONTHLY_HISTORY = g.result_table(
    "monthly_history",
    "Parts used by the whole network in each of up to 36 months before the as-of date.",
    (g.PART, g.MONTH),
    g.count("used", "Parts reported used.", g.PARTS),
)
