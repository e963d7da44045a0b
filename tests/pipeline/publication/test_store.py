import subprocess
import sys
from datetime import date, datetime
from importlib.metadata import version

import pytest
import sqlalchemy as sa

from pipeline.common.errors import SparenormsError
from pipeline.database.connection import open_database, reading, transaction
from pipeline.database.query.reader import read_view
from pipeline.database.tables import PUBLISHED
from pipeline.database.tables.records import loads
from pipeline.publication import Inputs, newest_fingerprint, prune, recorded_inputs, restore
from pipeline.publication.compare import Difference, compare, compare_frames
from pipeline.publication.provenance import made_with
from tests.pipeline.publication.samples import EARLIER, LATER, publish, publish_both

# Each attempt is killed one step later than the one before, until one is left to finish.
KILLED_AT_EVERY_STEP = """
import itertools, os, signal, sys
from sqlalchemy import event
from pipeline.database import bulk
from pipeline.database.connection import open_database
from tests.pipeline.publication.samples import LATER, publish

engine, insert_frame = open_database(sys.argv[1]), bulk.insert_frame
for last in itertools.count():
    if os.fork() == 0:
        steps = itertools.count()
        def step(*_):
            if next(steps) == last:
                print("paused", flush=True)
                os.read(0, 1)
                os.kill(os.getpid(), signal.SIGKILL)
        event.listen(engine, "after_cursor_execute", step)
        event.listen(engine, "commit", step)
        bulk.insert_frame = lambda *arguments: step(insert_frame(*arguments))
        publish(engine, LATER)
        os._exit(0)
    if not os.WIFSIGNALED(os.wait()[1]):
        break
"""


def state(engine):
    """The publications' numbers, the current one's, and the rows in each result table."""
    with reading(engine) as connection:
        history = read_view(connection, "publication_history")
        rows = {name: connection.scalar(sa.select(sa.func.count()).select_from(t)) for name, t in PUBLISHED.items()}
    return [row["publication_id"] for row in history], [r["publication_id"] for r in history if r["is_current"]], rows


def sizes(*publications):
    return {name: sum(len(frames.get(name, ())) for frames in publications) for name in PUBLISHED}


def test_a_publication_records_its_inputs_and_cannot_be_changed(db):
    engine = open_database(db)
    with transaction(engine) as connection:
        assert newest_fingerprint(connection) is None
        load = {"file": "a", "loaded_at": datetime(2025, 1, 1), "size": 0, "sha256": "", "rows_read": 0, "notes": ""}
        connection.execute(loads.insert(), [load | {"load_id": n, "sequence": n} for n in (1, 2, 3)])
    assert publish(engine, LATER, settings_json='{"a": 1}', load_ids=[3, 1], notes=["One.", "Two\nlines."]) == 1
    assert recorded_inputs(engine, 1) == Inputs(
        date(2024, 12, 31), '{"a": 1}', (1, 3), version("sparenorms"), made_with()
    )
    with reading(engine) as connection:
        (listed,) = read_view(connection, "publication_history")
    assert (listed["loads"], listed["notes"]) == (2, "One.\nTwo lines.")
    for change in ("publications SET notes = ''", "published_norms SET low = 1", "publication_loads SET load_id = 2"):
        with pytest.raises(sa.exc.IntegrityError, match="cannot be changed"), transaction(engine) as connection:
            connection.exec_driver_sql(f"UPDATE {change}")

    with pytest.raises(ValueError, match="no column misspelt"):
        publish(engine, {"norms": LATER["norms"].assign(misspelt=1)})
    with pytest.raises(Exception, match=r"(?i)check constraint"):
        publish(engine, LATER | {"stock": LATER["stock"].assign(stock_level=-1)})
    assert state(engine) == ([1], [1], sizes(LATER))


def test_restoring_and_pruning(db):
    engine = publish_both(open_database(db))
    publish(engine, LATER, fingerprint="third")
    restore(engine, 1)
    with reading(engine) as connection:
        assert read_view(connection, "norms", {"part_no": "gone"})
        assert newest_fingerprint(connection) == (3, "third")
    assert prune(engine, keep=1) == [2]
    assert state(engine) == ([1, 3], [1], sizes(EARLIER, LATER))
    with pytest.raises(SparenormsError, match="no publication 2"):
        restore(engine, 2)
    with pytest.raises(SparenormsError, match="At least 1"):
        prune(engine, keep=0)

    assert publish(engine, LATER) == 4
    with reading(engine) as connection:
        assert read_view(connection, "norm_changes")[0]["norm_before"] == 40
    assert prune(engine, keep=1) == [1, 3]
    with reading(engine) as connection:
        assert {row["status"] for row in read_view(connection, "norm_changes")} == {"first"}


def test_comparing(db):
    with reading(publish_both(open_database(db))) as connection:
        found = {difference.view: difference for difference in compare(connection, 1, 2)}
        assert set(found) == {f"current_{name}" for name in LATER}
        assert found["current_norms"] == Difference(
            "current_norms", 1, 1, 3, ("per_100_machines_year", "is_recommended"), largest=1
        )
        assert compare(connection, 2, 2) == []
        assert compare_frames(connection, 2, {name: frame[::-1] for name, frame in LATER.items()}) == []
        stock = LATER["stock"].assign(unit_cost=[10.001, 1.0, 2.0 + 1e-12, 10.0])
        assert compare_frames(connection, 2, LATER | {"stock": stock}) == [
            Difference("current_stock", 0, 0, 2, ("unit_cost",), pytest.approx(1 - 10 / 10.001))
        ]


def test_readers_never_see_half_a_publication_wherever_its_writer_is_killed(db, pytestconfig):
    engine = open_database(db)
    publish(engine, EARLIER)
    command, kills = [sys.executable, "-c", KILLED_AT_EVERY_STEP, db], 0
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0, cwd=pytestconfig.rootpath
    ) as writer:
        while writer.stdout.readline():
            assert state(engine) == ([1], [1], sizes(EARLIER))
            writer.stdin.write(b"k")
            kills += 1
    assert kills >= len(LATER) + 4
    assert state(engine) == ([1, 2], [2], sizes(EARLIER, LATER))
    with reading(engine) as connection:
        assert compare_frames(connection, 2, LATER) == []
