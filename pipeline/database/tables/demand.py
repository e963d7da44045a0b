"""Published demand."""

from pipeline.database.tables import columns as g

LAST_YEAR = g.count("last_year", "Parts reported used in the 12 months up to the as-of date.", g.PARTS)
FROM_NEW = g.number(
    "from_new_machines",
    "The share of expected that machines yet to be delivered need, in pieces. Empty if no delivery is planned.",
    g.PARTS,
)
RECENT_RATE = g.number(
    "recent_rate",
    "What a plain rule would forecast: each model's pieces per machine-year in the last 12 months, times its "
    "machine-years ahead. Empty if no time is on record.",
    g.PARTS,
)
SHARES = (
    g.number("from_services", "The share of expected that planned services need, in pieces. Empty if none.", g.PARTS),
    g.number(
        "expected_on_record",
        "The share of expected that will be on record, such as warranty claims, in pieces. Empty if no machine's "
        "record ends.",
        g.PARTS,
    ),
    g.number("from_sales", "The share of expected that has no known machine, in pieces.", g.PARTS),
)
IN_ORDER = "expected >= 0 AND low >= 0 AND high >= low"

NETWORK_DEMAND = g.result_table(
    "network_demand",
    "Demand of the whole network in the 12 months after the as-of date.",
    (g.PART,),
    *(g.NAME, g.EXPECTED, g.LOW, g.HIGH, LAST_YEAR, g.UNIT_COST, g.BASIS, g.NOTE, FROM_NEW),
    g.number(
        "upper_bound",
        "For a part that has never been used: at a constant rate, its yearly demand is below this with 95% "
        "confidence. It is no forecast, and no stock is held for it.",
        g.PARTS,
    ),
    g.text(
        "change_cause",
        "The main reason why expected is far from last_year, if it is: ageing, fleet_size, use, services, "
        "signal, late_records or chance.",
    ),
    RECENT_RATE,
    g.number(
        "model_trust",
        "From 0 to 1: how much of the change that the age model predicts is in the forecast. Empty if the forecast "
        "does not rest on the part's failures.",
    ),
    *SHARES,
    check=IN_ORDER,
)

DEMAND = g.result_table(
    "demand",
    "Demand of each dealer's machines in the 12 months after the as-of date.",
    (g.DEALER, g.PART),
    *(g.NAME, g.EXPECTED, g.LOW, g.HIGH, LAST_YEAR, FROM_NEW, g.NOTE, RECENT_RATE, *SHARES),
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

SIGNALS = g.result_table(
    "signals",
    "Changes in how often a part fails that are large and beyond chance.",
    (
        g.text("model", "The machine model on which the part fails most. The signal covers all of the part's models."),
        g.PART,
        g.text(
            "kind",
            "rate_change: the rate has moved and stayed there. cohort: parts installed in one year fail more or less "
            "often. campaign: a one-off burst, which the forecast does not repeat.",
        ),
        g.day("period_from", "First day of the new rate, of the cohort's year or of the burst."),
    ),
    g.day("period_to", "Last day of that period. For a rate_change, the as-of date."),
    *g.with_limits(g.number("ratio", "How many times as often the part fails, at the same age.")),
    g.NAME,
    g.text("note", "The signal in plain words."),
)

FLEET_CHANGES = g.result_table(
    "fleet_changes",
    "How each model's fleet is expected to change in the 12 months after the as-of date.",
    (g.MODEL,),
    g.MACHINES,
    g.number("likely_left", "How many of them have probably stopped coming to their dealer."),
    g.number("planned_deliveries", "Machines to be delivered, by the register and the plans table."),
    g.number("expected_retirements", "Retirements: planned ones, and those learned from the past."),
    g.number("expected_leaving", "Machines that are expected to stop coming to their dealer."),
    g.number("machine_years_ahead", "The time in service that the forecast covers.", "years"),
)
