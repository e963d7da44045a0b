"""A database that a release wrote opens whole, and work goes on in it. ``story.py`` says what it holds."""

import csv
import shutil
from collections import Counter

import pytest
import sqlalchemy as sa

import sparenorms
from tests.release.stored import RELEASES, restore, view_rows

pytestmark = pytest.mark.parametrize("release", sorted(RELEASES.iterdir()), ids=lambda release: release.name)
ROW_COUNTS = ["dealer", "machines", "reported_through", "rows_accepted", "rows_rejected", "rows_waiting"]
COUNT = ["dealer", "part_no", "on_hand", "on_order", "backordered", "counted_on"]


@pytest.fixture
def shown(release, db, tmp_path, monkeypatch):
    """What the views showed in the release. Its database is now at ``db``, and its files are in ``inbox``."""
    monkeypatch.chdir(tmp_path)
    shutil.unpack_archive(release / "inbox.zip", "inbox")
    return restore(release, db)


def assert_same_rows(found, expected, view, columns=None):
    """Compare the released columns only, since later releases may add some."""
    columns = columns or list(expected[0] if expected else ())

    def counted(rows):
        return Counter(tuple(repr(row[column]) for column in columns) for row in rows)

    assert counted(found) == counted(expected), f"{view}: {columns}"


def counted_lines(orders):
    return [row for row in orders if row["on_hand"] is not None]


def assert_same_views(db, views, **options):
    for view, rows in views.items():
        assert_same_rows(view_rows(db, view, **options), rows, view)


def test_it_opens_with_every_row_of_every_view_unchanged(db, shown):
    current = shown["current"]
    assert len(current["publication_history"]) == 2
    assert [row["file"] for row in current["loaded_files"] if row["withdrawn_at"]] == ["North/wrong.csv"]
    assert [view for view, rows in current.items() if not rows] == []
    assert_same_views(db, current)
    assert_same_views(db, shown["first"], publication=1)


def test_views_that_users_built_on_ours_survive_the_upgrade(db, shown):
    """PostgreSQL keeps them only if our views keep their columns' order and types, and gain columns at the end."""
    engine = sa.create_engine(db, poolclass=sa.NullPool)
    with engine.begin() as connection:
        for view in shown["current"]:
            connection.exec_driver_sql(f"CREATE VIEW my_{view} AS SELECT * FROM {view}")
    sparenorms.read_view("norms", db=db)
    with engine.connect() as connection:
        for view, rows in shown["current"].items():
            assert len(connection.exec_driver_sql(f"SELECT * FROM my_{view}").all()) == len(rows), view


@pytest.mark.slow
def test_resent_files_double_nothing_and_a_new_repair_is_published(db, shown, tmp_path):
    before, inbox = shown["current"], tmp_path / "inbox"

    def assert_same_records(loaded, rows_read_anew=0):
        assert loaded.rows_added == 0
        assert loaded.rows_corrected <= rows_read_anew
        assert_same_rows(view_rows(db, "dealer_status"), before["dealer_status"], "dealer_status", ROW_COUNTS)
        assert_same_views(db, {"corrected_repairs": before["corrected_repairs"]})

    assert_same_records(sparenorms.ingest(inbox, db=db, direct=True).loaded)

    # Other names and other bytes, so that each row must be recognised and not just its file.
    loaded_before = [inbox / row["file"] for row in before["loaded_files"] if not row["withdrawn_at"]]
    for path in loaded_before:
        rows = [row[::-1] for row in csv.reader(path.read_text(encoding="utf-8").splitlines())]
        with path.with_stem(f"{path.stem}-again").open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([rows[0], *reversed(rows[1:])])
    again = sparenorms.ingest(inbox, db=db, direct=True).loaded
    assert len(again.loaded) == len(loaded_before)
    # A stock file's bins are read now, so its rows may take the place of those that the release stored without them.
    counts = sum(row["rows_read"] for row in before["loaded_files"] if row["file"].endswith("stock.csv"))
    assert_same_records(again, rows_read_anew=counts)

    (inbox / "North/new.csv").write_text("machine_id,part_no,failed_on\nM06,PUMP,2024-12-02\n")
    outcome = sparenorms.run(inbox, db=db, direct=True, out=tmp_path / "results")
    assert (outcome.loaded.rows_added, outcome.published, outcome.publication_id) == (1, True, 3)

    def replacements(rows):
        return {row["part_no"]: row["failures"] + row["preventive_changes"] for row in rows}

    assert replacements(view_rows(db, "parameters")) == replacements(before["current_parameters"]) | {"PUMP": 1}
    recommended = {
        row["part_no"]: row["per_100_machines_year"] for row in before["current_norms"] if row["is_recommended"]
    }
    if "current_orders" in before:
        assert_same_rows(
            counted_lines(view_rows(db, "orders")), counted_lines(before["current_orders"]), "orders", COUNT
        )
    changes = view_rows(db, "norm_changes")
    assert {row["part_no"]: row["norm_before"] for row in changes} == recommended
    assert all(row["norm_now"] > 0 for row in changes)
    assert_same_views(db, {view: before[view] for view in shown["first"]}, publication=2)
    assert (tmp_path / "results/report/index.html").is_file()
