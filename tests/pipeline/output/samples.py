"""A small publication with orders, a warehouse, signals and a bound. Every total can be worked out by hand."""

from datetime import date

from tests.pipeline.publication.samples import LATER, table

JAN, FEB, JUN = date(2025, 1, 1), date(2025, 2, 1), date(2025, 6, 1)
COUNTED, LONG_AGO = date(2024, 12, 30), date(2024, 3, 1)
NORTH, SOUTH, HUB = "North Yard", "south", "Hub"

ORDERING = LATER | {
    "stock": LATER["stock"].assign(fill_rate=[0.98, 0.96, 0.0, 0.8], requests=[6.0, 20.0, 0.1, 2.0]),
    "stock_summary": table(
        "scope dealer fill_rate fill_rate_now target_fill_rate meets_target stock_level stock_value order_lines "
        "order_qty order_value supplier_order_value surplus_value dead_value uncounted old_counts unpriced note",
        ("dealer", NORTH, 0.961, 0.6, 0.95, True, 13, 40.0, 2, 11, 40.0, 0.0, 14.0, 14.0, 0, 1, 1, None),
        (
            "dealer",
            SOUTH,
            0.8,
            0.99,
            0.95,
            False,
            1,
            10.0,
            0,
            0,
            0.0,
            0.0,
            30.0,
            0.0,
            0,
            0,
            0,
            "The budget is too small.",
        ),
        ("warehouse", HUB, None, None, None, None, 32, 120.0, 1, 12, 120.0, 120.0, 0.0, 0.0, 1, 0, 1, None),
        ("network", "Network", 0.95, 0.628, 0.95, True, 46, 170.0, 3, 23, 160.0, 120.0, 44.0, 14.0, 1, 1, 2, None),
    ),
    "orders": table(
        "dealer part_no name is_warehouse stock_level on_hand on_order backordered counted_on count_state order_qty "
        "pack_size unit_cost order_value surplus surplus_value is_dead needed_by note",
        (HUB, "00123", "Belt", True, 12, 1, 2, 0, COUNTED, "current", 12, 4, 10.0, 120.0, 0, 0.0, False, None, None),
        (HUB, "same", "Seal", True, 20, *[None] * 4, "missing", None, 1, None, None, None, None, None, None, None),
        (NORTH, "00123", "Belt", False, 4, 1, 0, 1, COUNTED, "current", 4, 4, 10.0, 40.0, 0, 0.0, False, None, None),
        (NORTH, "same", "=1+1", False, 9, 2, 0, 0, LONG_AGO, "old", 7, 1, None, None, 0, None, False, None, "Recount."),
        (NORTH, "zero", "Pin", False, 0, 7, 0, 0, COUNTED, "current", 0, 1, 2.0, 0.0, 7, 14.0, True, None, None),
        (SOUTH, "00123", "Belt", False, 1, 4, 0, 0, COUNTED, "current", 0, 4, 10.0, 0.0, 3, 30.0, False, NORTH, None),
    ),
    "transfers": table("part_no from_dealer to_dealer name quantity value", ("00123", SOUTH, NORTH, "Belt", 3, 30.0)),
    "warehouse_stock": table(
        "part_no name stock_level peak_stock_level waiting_days unit_cost stock_value",
        ("00123", "Belt", 12, 16, 0.5, 10.0, 120.0),
        ("same", "Seal", 20, 20, 0.2, None, None),
    ),
    "purchase_plan": table(
        "dealer part_no month name is_warehouse order_qty order_value is_counted",
        (HUB, "00123", JAN, "Belt", True, 12, 120.0, True),
        (HUB, "00123", JUN, "Belt", True, 16, 160.0, True),
        (HUB, "same", JUN, "Seal", True, 50, None, False),
        (NORTH, "00123", JAN, "Belt", False, 4, 40.0, True),
    ),
    "monthly_demand": table("part_no month expected", *(("00123", month, 2.0) for month in (JAN, FEB, JUN))),
    "network_demand": table(
        "part_no name expected low high last_year unit_cost basis from_new_machines upper_bound change_cause note",
        ("00123", "Belt", 25.0, 17, 34, 13, 10.0, "own", 4.0, None, "signal", "The rate doubled, so more are needed."),
        ("same", "Seal", 90.0, 70, 110, 95, None, "own", 7.0, None, None, None),
        ("zero", "Pin", 0.5, 0, 3, 0, 2.0, "exposure", 0.5, 1.5, None, None),
        ("New:1%", "=1+1", None, None, None, 0, 900.0, "exposure", None, 75.0, None, "Too little use is on record."),
    ),
    "demand": LATER["demand"].assign(note=["<i>North's</i> machines are old.", None]),
    "signals": table(
        "model part_no name kind period_from ratio ratio_low ratio_high note",
        ("T-150", "00123", "Belt", "rate_change", date(2024, 3, 1), 2.1, 1.6, 2.8, "The rate has doubled since March."),
    ),
}

TOO_MANY = "900 pieces are 45 years of the use on record here."
FAILED = "This part could not be computed. Last year 40 were used here."
DOUBTFUL = ORDERING | {
    "orders": table(
        "dealer part_no name stock_level on_hand on_order used_since_count order_qty unit_cost order_value supplier "
        "needs_review review_reason cancel_qty not_computed note",
        (NORTH, "00123", "Belt", 4, 3, 0, 3, 4, 10.0, 40.0, "=Acme", False, None, 0, False, None),
        (NORTH, "same", "Seal", 902, 2, 0, 0, 900, 0.01, 9.0, None, True, TOO_MANY, 0, False, None),
        (NORTH, "pump", "Pump", None, 1, 0, 0, None, 50.0, None, None, False, None, None, True, FAILED),
        (NORTH, "zero", "Pin", 22, 3, 30, 0, 0, 2.0, 0.0, "Pins", False, None, 11, False, None),
        (SOUTH, "pump", "Pump", None, 0, 0, 0, None, 50.0, None, None, False, None, None, True, FAILED),
    ).assign(is_warehouse=False, count_state="current", counted_on=COUNTED, pack_size=1),
    "stock_summary": table(
        "scope dealer order_lines order_qty order_value review_lines review_value cancel_value replaces_as_of",
        ("dealer", NORTH, 2, 904, 49.0, 1, 9.0, 22.0, COUNTED),
        ("dealer", SOUTH, 0, 0, 0.0, 0, 0.0, 0.0, None),
        ("network", "Network", 2, 904, 49.0, 1, 9.0, 22.0, COUNTED),
    ).assign(
        fill_rate=0.5, stock_level=928, uncounted=0, missing_parts=1, missing_part_nos="pump", note="pump is missing."
    ),
    "warehouse_stock": ORDERING["warehouse_stock"][:0],
    "transfers": ORDERING["transfers"][:0],
}
"""With a line to review, a part that could not be computed, an order to cancel, and a list that replaces another."""
