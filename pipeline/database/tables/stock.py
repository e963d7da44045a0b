"""Published stock, orders and queue models."""

from pipeline.database.tables import columns as g

PLACE = g.text("dealer", "The dealer, or the warehouse by its name in the settings.")
IS_WAREHOUSE = g.flag("is_warehouse", "Whether the row is the warehouse's. It supplies all of the dealers' orders.")
STOCK_VALUE = g.number("stock_value", "stock_level times unit_cost. Empty where the cost is unknown.", g.MONEY)
ORDER_VALUE = g.number("order_value", "order_qty times unit_cost. Empty where either is unknown.", g.MONEY)
REQUESTS = g.number("requests", "Expected requests in the coming months: the weight of fill_rate. A set counts once.")
WAITING_DAYS = g.number("waiting_days", "Mean wait of a request, counting those met at once as 0.", "days")

STOCK_SUMMARY = g.result_table(
    "stock_summary",
    "What to order, what it costs and what service it buys: at each dealer, at the warehouse and in the network.",
    (
        g.text("scope", "dealer, warehouse or network."),
        g.text("dealer", "The dealer, the warehouse's name, or Network."),
    ),
    g.number("fill_rate", "Share of requests met from the shelf at once, at the stock levels."),
    g.number("fill_rate_now", "That share for the counted parts, if today's stock were kept as their level."),
    WAITING_DAYS,
    REQUESTS,
    g.number("target_fill_rate", "The fill rate asked for. Empty where that target does not apply."),
    g.number("target_service_level", "The service level asked for. Empty where that target does not apply."),
    g.number("target_waiting_days", "The longest mean wait asked for. Empty where that target does not apply.", "days"),
    g.number("budget", "The most money to hold as stock. On the network's row only.", g.MONEY),
    g.flag("meets_target", "Whether the targets for fill rate and waiting are met. Empty where there is neither."),
    g.count("stock_level", "The sum of the stock levels.", g.PARTS),
    g.number("stock_value", "Value of the stock levels, over the parts whose cost is known.", g.MONEY),
    g.count("order_lines", "Lines to order now. Empty where nothing was counted."),
    g.count("order_qty", "The sum of those lines.", g.PARTS),
    g.number("order_value", "Value of those lines. The network's row adds the dealers' and the warehouse's.", g.MONEY),
    g.number("supplier_order_value", "What of that goes to suppliers: with a warehouse, only its order.", g.MONEY),
    g.number("surplus_value", "Value of the surplus, dead stock included.", g.MONEY),
    g.number("dead_value", "Value of the dead stock.", g.MONEY),
    g.count("uncounted", "Lines with a stock level above 0 and no count, whose order is therefore unknown."),
    g.count("old_counts", "Lines whose count is old."),
    g.count("unpriced", "Lines with a stock level above 0 and no unit cost, which the values leave out."),
    g.NOTE,
    g.count("review_lines", "Of order_lines, those that need review."),
    g.number("review_value", "Of order_value, what is on those lines.", g.MONEY),
    g.number("cancel_value", "Value of what is on order and could be cancelled.", g.MONEY),
    g.count("missing_parts", "Parts that could not be computed. fill_rate counts their requests as not met."),
    g.text("missing_part_nos", "The numbers of those parts, the most used first."),
    g.day("replaces_as_of", "The as-of date of an order list from the same count, which this one replaces."),
    check="scope IN ('dealer', 'warehouse', 'network')",
)

ORDERS = g.result_table(
    "orders",
    "What each dealer and the warehouse should order now, and what they have too much of.",
    (PLACE, g.PART),
    g.NAME,
    IS_WAREHOUSE,
    g.count("stock_level", "The stock to hold, on the shelf plus on order. Empty without a forecast.", g.PARTS),
    g.count("on_hand", "On the shelf at the newest count. Empty without a count.", g.PARTS),
    g.count("on_order", "Ordered and not yet received, by that count or the open purchase orders.", g.PARTS),
    g.count("backordered", "Owed to customers, or by the warehouse to dealers, at that count.", g.PARTS),
    g.day("counted_on", "The date of that count."),
    g.text("count_state", "current, old or missing."),
    g.count("order_qty", "What to order now, in whole packs and before any transfer. Empty without a count.", g.PARTS),
    g.count("pack_size", "Pieces in one pack.", g.PARTS),
    g.UNIT_COST,
    ORDER_VALUE,
    g.count("surplus", "Pieces on the shelf beyond the highest stock level of the next 12 months.", g.PARTS),
    g.number("surplus_value", "surplus times unit_cost.", g.MONEY),
    g.flag("is_dead", "Whether the surplus is of a part that this place expects to use less than once in ten years."),
    g.text("needed_by", "The dealer who could take the most of the surplus. current_transfers lists all of them."),
    g.NOTE,
    g.count("dealers_order", "On the warehouse's row: what dealers order from it now. Its order covers that.", g.PARTS),
    g.count("used_since_count", "Used here after the count, and taken off it. Empty without a count.", g.PARTS),
    g.text("supplier", "The part's supplier in the catalogue."),
    g.flag("needs_review", "Whether somebody should look at this order before it is sent."),
    g.text("review_reason", "Why, in plain words."),
    g.count("cancel_qty", "Pieces on order that the next 12 months' stock levels do not need.", g.PARTS),
    g.flag("not_computed", "Whether the part's computation failed, so that its order is missing or too low."),
    check="order_qty >= 0 AND surplus >= 0",
)

# The lists that show some columns of the orders. Spreadsheets are linked to them, so a new column goes last.
ORDER_LIST = (
    "dealer part_no name order_qty pack_size unit_cost order_value count_state as_of supplier needs_review "
    "review_reason note list_note"
)
"""The file that a place sends on. It has no stock on hand, so that it is never read as a count if it comes back."""
WHAT_TO_ORDER = (
    "dealer part_no name order_qty order_value unit_cost stock_level on_hand on_order backordered dealers_order "
    "counted_on count_state is_warehouse note used_since_count supplier needs_review review_reason"
)
SURPLUS_LIST = "dealer part_no name surplus surplus_value is_dead needed_by on_hand stock_level counted_on"
CANCEL_LIST = "dealer part_no name cancel_qty unit_cost on_order on_hand stock_level supplier"

TRANSFERS = g.result_table(
    "transfers",
    "Surplus at one dealer that another is about to order. If it is moved, take it off that order and the warehouse's.",
    (g.PART, g.text("from_dealer", "The dealer with the surplus."), g.text("to_dealer", "The dealer who needs it.")),
    g.NAME,
    g.count("quantity", "Pieces to move.", g.PARTS),
    g.number("value", "quantity times unit_cost.", g.MONEY),
)

PURCHASE_PLAN = g.result_table(
    "purchase_plan",
    "What each place can expect to order in each of the next 12 months. Months without an order have no row.",
    (PLACE, g.PART, g.MONTH),
    g.NAME,
    IS_WAREHOUSE,
    g.count("stock_level", "The stock level planned for that month.", g.PARTS),
    g.count("order_qty", "The month's orders, in whole packs. The first month includes today's order.", g.PARTS),
    ORDER_VALUE,
    g.flag("is_counted", "Whether the plan starts from a count. If not, it starts from a shelf at its stock level."),
)

STOCK = g.result_table(
    "stock",
    "What each dealer should hold, on the shelf plus on order.",
    (g.DEALER, g.PART),
    g.NAME,
    g.count("stock_level", "The stock for the coming months, by the targets or the budget in the settings.", g.PARTS),
    g.count("service_stock_level", "The least stock that meets the service level in the coming months.", g.PARTS),
    g.count("peak_stock_level", "The year's highest stock_level. Under a budget alone, service_stock_level.", g.PARTS),
    g.day("peak_month", "First day of the month in which the busiest lead time begins."),
    g.number("service_level", "The probability for service_stock_level that it covers the demand in one lead time."),
    g.number("achieved_service_level", "That probability at stock_level, in the coming months' busiest lead time."),
    g.number("fill_rate", "Share of requests in the coming months met from the shelf at once, at stock_level."),
    g.number("lead_time_days", "From ordering a part to having it on the shelf. With a warehouse, the mean.", "days"),
    g.number("lead_time_demand", "Expected demand in the busiest lead time of the coming months.", g.PARTS),
    g.UNIT_COST,
    STOCK_VALUE,
    g.NOTE,
    REQUESTS,
    WAITING_DAYS,
    g.number("pieces_per_request", "Mean pieces that a request takes: 4 for a part changed in fours.", g.PARTS),
    check="stock_level >= 0",
)

WAREHOUSE_STOCK = g.result_table(
    "warehouse_stock",
    "What the central warehouse should hold, on the shelf plus on order. Empty without a warehouse in the settings.",
    (g.PART,),
    g.NAME,
    g.count("stock_level", "The stock for the coming months.", g.PARTS),
    g.count("peak_stock_level", "The highest stock level of the next 12 months.", g.PARTS),
    g.number("lead_time_days", "From ordering a part from the supplier to having it in the warehouse.", "days"),
    g.number("lead_time_demand", "The network's expected demand in the busiest lead time of those months.", g.PARTS),
    g.number("waiting_days", "Mean time that a dealer's order waits for the warehouse to have the part.", "days"),
    g.UNIT_COST,
    STOCK_VALUE,
    g.NOTE,
    check="stock_level >= 0",
)

STOCK_CURVE = g.result_table(
    "stock_curve",
    "What money buys: for each value the stock with the least downtime cost, over the parts whose costs are known.",
    (g.count("point", "Number of the point, from no stock at the dealers upward."),),
    g.number("stock_value", "Value of the stock, with the warehouse's as published.", g.MONEY),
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
