from datetime import date, datetime

import pandas as pd
import pytest
import sqlalchemy as sa

from pipeline.common.errors import SparenormsError
from pipeline.database.bulk import insert_frame
from pipeline.database.connection import open_database, reading, transaction
from pipeline.database.query.reader import read_view, read_view_frame, select_view
from pipeline.database.tables.backtests import BACKTEST_POINTS, BACKTESTS
from pipeline.database.views.registry import VIEWS
from tests.pipeline.publication.samples import publish, publish_both, table


@pytest.fixture
def connection(db):
    with reading(publish_both(open_database(db))) as connection:
        yield connection


def picked(rows, columns):
    return [tuple(row[name] for name in columns.split()) for row in rows]


def test_derived_views_for_the_current_and_an_earlier_publication(connection):
    changes = "part_no norm_now norm_before change change_percent status method_before"
    assert picked(read_view(connection, "norm_changes"), changes) == [
        ("00123", 50, 40, 10, 25, "changed", "renewal"),
        ("gone", None, 5, None, None, "dropped", "fleet"),
        ("same", 2, 2, 0, 0, "unchanged", "fleet"),
        ("zero", 1, 0, 1, None, "changed", "fleet"),
        ("New:1%", 3, None, None, None, "new", None),
    ]
    assert picked(read_view(connection, "norm_changes", publication_id=1), "status") == [("first",)] * 4

    history = read_view(connection, "norm_history", {"part_no": "00123"})
    assert picked(history, "as_of per_100_machines_year is_current") == [
        (date(2023, 12, 31), 40, False),
        (date(2024, 12, 31), 50, True),
    ]
    assert read_view(connection, "norm_history", {"part_no": "00123"}, 1) == history[:1]

    curve = "spares cost_per_hour is_cheapest"
    assert picked(read_view(connection, "queue_curve"), curve) == [
        (3, 141.5, False),
        (4, 137.25, True),
        (5, 147, False),
    ]
    assert picked(read_view(connection, "queue_curve", {"dealer": "northyard"}, 1), curve) == [(1, 9, True)]

    for name in VIEWS:
        assert len(read_view_frame(connection, name)) == len(read_view(connection, name))
    assert read_view_frame(connection, "norms", {"part_no": "new:1%"}, 2)["name"].tolist() == ["=1+1"]


def test_filters_forgive_case_and_spaces_and_nothing_else(connection):
    def parts(**filters):
        return [row["part_no"] for row in read_view(connection, "norms", filters)]

    assert parts(model=" дон1500") == ["New:1%"]
    assert parts(part_no=["SAME", "z ero"]) == ["same", "zero"]
    assert parts(is_recommended="No", low="") == ["00123"]
    assert parts(per_100_machines_year="2") == ["same"]
    assert parts(part_no="123") == parts(part_no="%") == parts(part_no="x' OR ''='") == parts(part_no="\0") == []
    assert len(read_view(connection, "stock", {"peak_month": "2025-07-01"})) == 2
    assert read_view(connection, "stock", {"stock_level": 10**12}) == []
    for arguments, complaint in [
        (("nroms",), "Did you mean norms"),
        (("norms", {"part": "x"}), "Did you mean part_no"),
        (("norms", {"dealer": "x"}), "Its columns are model, part_no"),
        (("norms", {"low": "few"}), "takes a number"),
        (("stock", {"stock_level": 10**30}), "takes a whole number"),
        (("norms", {}, 10**30), "no publication"),
        (("dealer_status", {}, 1), "does not belong to a publication"),
    ]:
        with pytest.raises(SparenormsError, match=complaint):
            read_view(connection, *arguments)


def test_backtest_summary(db):
    points = table(
        "part_no method expected low high actual",
        ("a", "fleet", 12.0, 8, 10, 10),
        ("b", "fleet", 24.0, 20, 29, 30),
        ("a", "average", 20.0, None, None, 10),
        ("a", "last_year", 1.0, None, None, 0),
    )
    with transaction(open_database(db)) as connection:
        connection.execute(
            BACKTESTS.insert().values(created_at=datetime(2025, 1, 1), program_version="1", settings="{}")
        )
        insert_frame(connection, BACKTEST_POINTS, points.assign(backtest_id=1, as_of=date(2020, 1, 1)))
        assert picked(read_view(connection, "backtest_summary"), "method wape bias coverage forecasts actual") == [
            ("average", 1.0, 1.0, None, 1, 10),
            ("fleet", 8 / 40, -4 / 40, 0.5, 2, 40),
            ("last_year", None, None, None, 1, 0),
        ]


def test_one_part_or_one_dealer_is_found_by_index(db):
    engine = open_database(db)
    keys = pd.MultiIndex.from_product([map(str, range(25)), map(str, range(200))], names=["dealer", "part_no"])
    stock = keys.to_frame(index=False)
    norms = stock.rename(columns={"dealer": "model"}).assign(method="fleet", is_recommended=True)
    for _ in range(2):
        publish(engine, {"stock": stock, "norms": norms, "queue": stock.assign(queue_model="pooled")})
    asked = [(view, "part_no") for view in ("stock", "queue_curve", "norm_changes", "norm_history")]
    with reading(engine) as connection:
        for view, column in [*asked, ("stock", "dealer"), ("queue_curve", "dealer")]:
            query = select_view(connection, view, {column: "7"}).compile(engine, compile_kwargs={"literal_binds": True})
            if engine.dialect.name == "sqlite":
                plan = [row[-1] for row in connection.execute(sa.text(f"EXPLAIN QUERY PLAN {query}"))]
                assert not any("BLOOM FILTER ON norm" in step for step in plan), plan  # Built by a scan.
                uses = [step for step in plan if "published_" in step]
                assert uses, plan
                assert all(f"{column}=?" in step for step in uses), plan
            else:
                plan = connection.scalars(sa.text(f"EXPLAIN {query}")).all()
                assert any("Index Cond" in step and column in step for step in plan), plan
                assert not any("Seq Scan on published_" in step for step in plan), plan
