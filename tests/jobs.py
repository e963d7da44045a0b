"""A small simulated inbox, and a way to compare what two runs left."""

import pandas as pd

from pipeline.database.connection import open_database, reading
from pipeline.database.query.reader import read_view_frame
from pipeline.database.views.registry import VIEWS
from pipeline.simulation import Scenario, simulate, write_inbox

_TIMES = ["last_load", "loaded_at", "created_at"]


def small_inbox(folder, parts=2, settings="", **scenario):
    network = simulate(Scenario(machines=20, dealers=2, parts=parts, reading_months=12, positions=(1,), **scenario))
    write_inbox(network, folder)
    (folder / "sparenorms.toml").write_text(f"[service]\nworkers = 1\n{settings}")
    return folder


def all_views(db):
    """Every view from one state of the database, without the times of day."""
    with reading(open_database(db)) as connection:
        return {name: read_view_frame(connection, name).drop(columns=_TIMES, errors="ignore") for name in VIEWS}


def assert_same_views(found, expected):
    assert len(expected["current_norms"]) > 0
    for name, frame in expected.items():
        pd.testing.assert_frame_equal(found[name], frame, rtol=1e-9, atol=0, obj=name)
