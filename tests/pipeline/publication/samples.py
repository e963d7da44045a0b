"""Two small publications whose every derived figure can be worked out by hand."""

from datetime import date

import pandas as pd

from pipeline.publication import store_publication


def table(columns, *rows):
    return pd.DataFrame(rows, columns=columns.split())


def norms(*rows):
    return table("model part_no method per_100_machines_year is_recommended name", *rows)


EARLIER = {
    "norms": norms(
        ("T-150", "00123", "renewal", 40.0, True, "Belt"),
        ("T-150", "00123", "fleet", 7.0, False, "Belt"),
        ("T-150", "gone", "fleet", 5.0, True, "Hose"),
        ("T-150", "same", "fleet", 2.0, True, "Seal"),
        ("T-150", "zero", "fleet", 0.0, True, "Pin"),
    ),
    "queue": table("dealer part_no queue_model spares cost_curve", ("North Yard", "00123", "pooled", 1, "[[1, 9]]")),
}

LATER = {
    "norms": norms(
        ("T-150", "00123", "fleet", 50.0, True, "Belt"),
        ("T-150", "00123", "renewal", 0.1 + 0.2, False, "Belt"),
        ("T-150", "same", "fleet", 2.0, True, "Seal"),
        ("T-150", "zero", "fleet", 1.0, True, "Pin"),
        ("Дон 1500", "New:1%", "fleet", 3.0, True, "=1+1"),
    ),
    "queue": table(
        "dealer part_no queue_model spares cost_curve",
        ("North Yard", "00123", "pooled", 4, "[[3, 141.5], [4, 137.25], [5, 147]]"),
        ("south", "00123", "pooled", None, None),
    ),
    "stock": table(
        "dealer part_no name stock_level peak_stock_level peak_month unit_cost stock_value",
        ("North Yard", "00123", "Belt", 4, 6, date(2025, 7, 1), 10.0, 40.0),
        ("North Yard", "same", "[bold]x\x1b[2J", 9, 9, date(2025, 1, 1), None, None),
        ("North Yard", "zero", "<r><t>x</t></r>", 0, 0, date(2025, 1, 1), 2.0, 0.0),
        ("south", "00123", "<b>x</b>", 1, 1, date(2025, 7, 1), 10.0, 10.0),
    ),
    "demand": table(
        "dealer part_no expected low high last_year",
        ("North Yard", "00123", 20.0, 13, 28, 9),
        ("south", "00123", 5.0, 2, 9, 4),
    ),
    "network_demand": table(
        "part_no expected low high last_year unit_cost basis",
        ("00123", 25.0, 17, 34, 13, 10.0, "own"),
        ("same", 90.0, 70, 110, 95, None, "own"),
        ("zero", 0.5, 0, 3, 0, 2.0, "exposure"),
    ),
    "parameters": table(
        "model part_no failures failure_share failure_rate q note",
        ("T-150", "00123", 30, 0.75, 1.234e-7, 0.8, "Rests on few failures. " * 4),
        ("T-150", "same", 10, 0.25, 4e-8, 1.0, None),
        ("T-150", "zero", 0, 0.0, 0.0, 1.0, None),
    ),
    "repair_quality": table(
        "dealer model part_no q q_high network_q failures expected_failures",
        ("North Yard", "T-150", "00123", 0.7, 0.9, 0.8, 12, 10.0),
        ("south", "T-150", "00123", 0.4, 0.6, 0.8, 9, 3.0),
    ),
    "dealers": table(
        "dealer machines reported_through days_late is_late",
        ("North Yard", 40, date(2024, 12, 31), 0, False),
        ("south", 10, date(2024, 8, 31), 122, True),
    ),
}


def publish(engine, frames, **changed):
    inputs = {"as_of": date(2024, 12, 31), "settings_json": "{}", "fingerprint": "f", "load_ids": (), "notes": ()}
    return store_publication(engine, frames=frames, **(inputs | changed))


def publish_both(engine):
    publish(engine, EARLIER, as_of=date(2023, 12, 31))
    publish(engine, LATER, notes=["The catalogue is inferred.", "=Two\nlines"])
    return engine
