from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest
import sqlalchemy as sa

from pipeline.database import bulk
from pipeline.database.bulk import insert_frame, read_frame
from pipeline.database.connection import open_database, transaction

SAMPLE = sa.Table(
    "sample",
    sa.MetaData(),
    sa.Column("id", sa.BigInteger, primary_key=True, autoincrement=False),
    sa.Column("order", sa.Text),
    sa.Column("amount", sa.Double),
    sa.Column("count", sa.BigInteger),
    sa.Column("flag", sa.Boolean),
    sa.Column("day", sa.Date),
    sa.Column("moment", sa.DateTime),
    sa.Column("curve", sa.JSON),
)
TEXTS = ["\ufeffx", "", None, "NA", "00123", 'a"b,c', "two\r\nlines", "\\.", "\\N", "%s :x", "Ремък", " t "]


@pytest.fixture
def connection(db):
    with transaction(open_database(db)) as connection:
        SAMPLE.create(connection)
        yield connection


def stored(connection, **columns):
    """Insert the columns, and read them back through plain SQLAlchemy."""
    frame = pd.DataFrame(columns)
    connection.execute(SAMPLE.delete())
    insert_frame(connection, SAMPLE, frame.assign(id=range(len(frame))))
    rows = connection.execute(sa.select(*SAMPLE.c[tuple(columns)]).order_by(SAMPLE.c.id)).all()
    return [row[0] if len(row) == 1 else tuple(row) for row in rows]


def test_values_are_stored_as_they_are_and_what_is_missing_as_null(connection):
    for dtype in (object, "category", "string", "string[pyarrow]"):
        assert stored(connection, order=pd.Series(TEXTS, dtype=dtype)) == TEXTS
    assert stored(connection, order=["a\0b", "\udc80", 7]) == ["a\ufffdb", "\\udc80", "7"]
    assert stored(connection, order=["", ""]) == ["", ""]
    assert stored(connection, amount=[0.1 + 0.2, 1e-300, np.nan, np.inf, -np.inf]) == [0.1 + 0.2, 1e-300, *[None] * 3]
    assert stored(connection, count=[3.0, np.nan, np.inf]) == [3, None, None]
    assert stored(connection, count=pd.array([2**62 + 1, None], "Int64")) == [2**62 + 1, None]
    assert stored(connection, flag=[True, None, False]) == [True, None, False]
    assert stored(connection, day=pd.to_datetime(["1969-04-11 10:00", None])) == [date(1969, 4, 11), None]
    assert stored(connection, day=[date(2018, 4, 11), None]) == [date(2018, 4, 11), None]
    assert stored(connection, moment=pd.to_datetime(["2018-04-11 10:30"])) == [datetime(2018, 4, 11, 10, 30)]
    assert stored(connection, curve=[[1, 2.5], '{"a": 1}', None]) == [[1, 2.5], {"a": 1}, None]
    assert stored(connection, order=[np.nan], day=[np.nan], flag=[None]) == [(None, None, None)]
    assert stored(connection, order=[]) == []


def test_a_fraction_is_not_cut_to_fit_a_whole_number_column(connection):
    with pytest.raises(ValueError, match="truncated"):
        stored(connection, count=[1.5])


def test_frames_come_back_as_they_went_in(connection, monkeypatch):
    monkeypatch.setattr(bulk, "_CHUNK_ROWS", 700)
    random, size = np.random.default_rng(1), 1500
    frame = pd.DataFrame(
        {
            "order": np.resize(np.array(TEXTS, dtype=object), size),
            "id": np.arange(size) + 2**60,
            "amount": np.where(np.arange(size) < 800, np.nan, random.lognormal(0, 30, size)),
            "count": random.choice([1, 2, np.nan], size),
            "flag": random.random(size) < 0.5,
            "day": pd.to_datetime(random.choice([0, 17000, np.nan], size), unit="D"),
        }
    )
    insert_frame(connection, SAMPLE, frame)
    query = sa.select(*SAMPLE.c[tuple(frame.columns)]).order_by(SAMPLE.c.id)
    pd.testing.assert_frame_equal(read_frame(connection, query), frame, check_exact=True)
    assert read_frame(connection, query.with_only_columns(SAMPLE.c.order))["order"].tolist() == frame["order"].tolist()
    chosen = query.where(SAMPLE.c.order.in_(["%s :x", "it's"]), SAMPLE.c.day > date(2000, 1, 1))
    assert len(read_frame(connection, chosen)) == ((frame["order"] == "%s :x") & (frame["day"] > "2000")).sum()
    empty = read_frame(connection, query.where(SAMPLE.c.id < 0))
    assert list(map(str, empty.dtypes)) == ["object", "int64", "float64", "int64", "bool", "datetime64[ns]"]
    assert read_frame(connection, sa.select(sa.literal_column("1 + 1").label("two")))["two"].tolist() == [2]
