"""Published stock."""

from pipeline.database.tables import columns as g

STOCK = g.result_table(
    "stock",
    "What each dealer should hold, on the shelf plus on order, when every part issued is reordered at once.",
    (g.DEALER, g.PART),
    g.NAME,
    g.count("stock_level", "The stock for the coming months. With a budget, the stock that the budget buys.", g.PARTS),
    g.count("service_stock_level", "The least stock that meets the service level in the coming months.", g.PARTS),
    g.count("peak_stock_level", "The least stock that meets the service level all through the next year.", g.PARTS),
    g.day("peak_month", "First day of the month in which the busiest lead time begins."),
    g.number("service_level", "Wanted probability that demand in one lead time does not exceed the stock."),
    g.number("achieved_service_level", "That probability at stock_level: the share of time when no machine waits."),
    g.number("fill_rate", "Share of requests met from the shelf at once, at stock_level."),
    g.number("lead_time_days", "From ordering a part to having it on the shelf.", "days"),
    g.number("lead_time_demand", "Expected demand in the busiest lead time of the coming months.", g.PARTS),
    g.UNIT_COST,
    g.number("stock_value", "stock_level times unit_cost. Empty where the cost is unknown.", g.MONEY),
    g.NOTE,
    check="stock_level >= 0",
)

STOCK_CURVE = g.result_table(
    "stock_curve",
    "What money buys: the best stock for each total value, over the parts whose unit and downtime costs are known.",
    (g.count("point", "Number of the point, from no stock upward."),),
    g.number("stock_value", "Value of the stock.", g.MONEY),
    g.number("downtime_cost_per_year", "Expected cost of machines waiting for parts.", "money per year"),
    g.number("fill_rate", "Share of all requests met from the shelf at once."),
    g.flag("is_chosen", "Whether this is the stock chosen for the budget."),
)

QUEUE = g.result_table(
    "queue",
    "The cheapest number of spares by three queue models, for the mean demand of the next 12 months.",
    (g.DEALER, g.PART, g.text("queue_model", "pooled, erlang_c or finite_fleet.")),
    g.count("machines", "The dealer's machines that use the part."),
    g.number("load", "Ψ: requests an hour times the hours until an issued spare is replaced."),
    g.number("waiting_cost", "Cost of one waiting machine.", g.MONEY_PER_HOUR),
    g.number("holding_cost", "Cost of one idle spare.", g.MONEY_PER_HOUR),
    g.count("spares", "The number of spares with the least cost.", g.PARTS),
    g.number("cost_per_hour", "S(n) at that number.", g.MONEY_PER_HOUR),
    g.text("cost_curve", "S(n) as a JSON list of [spares, cost per hour] pairs."),
    g.NOTE,
    check="queue_model IN ('pooled', 'erlang_c', 'finite_fleet')",
)
