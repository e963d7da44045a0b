"""Moving whole DataFrames in and out of the database, in the quickest way that each database offers."""

import io
import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import sqlalchemy as sa

_CHUNK_ROWS = 50_000  # Bounds the memory that Python's own objects take.
_VALUES_PER_STATEMENT = 999  # The least that any SQLite build allows.
_ARROW_TYPES = (
    (sa.Boolean, pa.bool_()),
    (sa.Integer, pa.int64()),
    ((sa.Float, sa.Numeric), pa.float64()),
    (sa.DateTime, pa.timestamp("us")),
    (sa.Date, pa.date32()),
    ((sa.String, sa.JSON), pa.string()),
)


def insert_frame(connection: sa.Connection, table: sa.Table, frame: pd.DataFrame) -> None:
    """Append the frame's rows to the table, inside the caller's transaction.

    The frame's columns are any of the table's. NaN, NaT and infinities become NULL. A JSON column takes JSON text or
    Python values. A time without a zone is UTC. NUL, which PostgreSQL cannot store, becomes U+FFFD on both databases.
    """
    columns = [table.c[name] for name in frame.columns]
    preparer = connection.dialect.identifier_preparer
    target = f"{preparer.format_table(table)} ({', '.join(preparer.quote(column.name) for column in columns)})"
    write = _insert_values if connection.dialect.name == "sqlite" else _copy_in
    for start in range(0, len(frame), _CHUNK_ROWS):
        chunk = frame.iloc[start : start + _CHUNK_ROWS]
        write(connection, target, [_to_arrow(chunk[column.name], column.type) for column in columns])


def read_frame(connection: sa.Connection, statement: sa.Select[Any] | sa.CompoundSelect[Any]) -> pd.DataFrame:
    """Return a query's rows, with the same dtypes on both databases.

    Dates and times are ``datetime64[ns]`` (UTC), and JSON stays text. Where there are NULLs, whole numbers are
    floats and booleans are objects. A column whose SQL type is unknown takes the type of its values.
    """
    names = list(statement.selected_columns.keys())
    kinds = [column.type for column in statement.selected_columns]
    types = [_arrow_type(kind) for kind in kinds]
    copyable = None not in types and not any(map(pa.types.is_timestamp, types))
    if connection.dialect.name == "postgresql" and copyable:
        table = _copy_out(connection, statement, pa.schema(zip(names, types, strict=True)))
    else:
        table = _fetch(connection, statement, names, kinds)
    return _to_frame(table)


def as_stored(table: sa.Table, frame: pd.DataFrame) -> pd.DataFrame:
    """Return the frame as it would be read back after :func:`insert_frame`."""
    arrays = {name: _to_arrow(frame[name], table.c[name].type) for name in frame.columns}
    return _to_frame(pa.table(arrays))


def _to_frame(table: pa.Table) -> pd.DataFrame:
    return table.to_pandas(date_as_object=False, coerce_temporal_nanoseconds=True)


def _arrow_type(kind: Any) -> pa.DataType | None:
    kind = getattr(kind, "impl_instance", kind)
    return next((arrow for sql, arrow in _ARROW_TYPES if isinstance(kind, sql)), None)


def _to_arrow(values: pd.Series, kind: Any) -> pa.Array:
    wanted = _arrow_type(kind)
    if isinstance(kind, sa.JSON):
        values = values.map(_json_text, na_action="ignore")
    try:
        array = pa.array(values, from_pandas=True)
    except (pa.ArrowInvalid, pa.ArrowTypeError, UnicodeEncodeError):
        if wanted != pa.string():
            raise
        array = pa.array(values.map(_encodable, na_action="ignore"), from_pandas=True)
    if isinstance(array, pa.ChunkedArray):
        array = array.combine_chunks()
    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    if array.null_count == len(array):
        return pa.nulls(len(array), wanted)
    if pa.types.is_floating(array.type):
        array = pc.if_else(pc.is_finite(array), array, None)
    array = array.cast(wanted, safe=wanted == pa.int64() or not pa.types.is_primitive(array.type))
    if wanted == pa.string() and b"\0" in array.buffers()[2].to_pybytes():
        return pc.replace_substring(array, "\0", "\ufffd")
    return array


def _encodable(value: Any) -> str:
    return str(value).encode(errors="backslashreplace").decode()


def _json_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, allow_nan=False)


def _insert_values(connection: sa.Connection, target: str, arrays: Sequence[pa.Array]) -> None:
    """Insert many rows with each statement. NULL travels as NaN, which the driver binds much faster than None."""
    cells = np.empty((len(arrays[0]), len(arrays)), dtype=object)
    for index, array in enumerate(arrays):
        if pa.types.is_temporal(array.type):
            array = array.cast(pa.string())
        elif pa.types.is_boolean(array.type):
            array = array.cast(pa.int64())
        present = array.is_valid().to_numpy(zero_copy_only=False) if array.null_count else slice(None)
        cells[:, index] = np.nan
        cells[present, index] = array.drop_null().to_pandas().to_numpy()
    marks = f"({','.join('?' * len(arrays))})"
    together = max(_VALUES_PER_STATEMENT // len(arrays), 1)
    whole = len(cells) - len(cells) % together
    for block, rows in ((cells[:whole], together), (cells[whole:], 1)):
        if len(block):
            parameters = list(map(tuple, block.reshape(-1, rows * len(arrays)).tolist()))
            connection.exec_driver_sql(f"INSERT INTO {target} VALUES {','.join([marks] * rows)}", parameters)


def _copy_in(connection: sa.Connection, target: str, arrays: Sequence[pa.Array]) -> None:
    arrays = [array.cast(pa.timestamp("us", "UTC")) if pa.types.is_timestamp(array.type) else array for array in arrays]
    text = io.BytesIO()
    table = pa.table(arrays, names=[str(index) for index in range(len(arrays))])
    pyarrow.csv.write_csv(table, text, pyarrow.csv.WriteOptions(include_header=False))
    with _cursor(connection) as cursor, cursor.copy(f"COPY {target} FROM STDIN (FORMAT csv)") as copy:
        copy.write(text.getvalue())


def _copy_out(connection: sa.Connection, statement: Any, schema: pa.Schema) -> pa.Table:
    compiled = statement.compile(connection, compile_kwargs={"render_postcompile": True})
    text = bytearray(b"header\n")  # Keeps the parser from taking the first value's U+FEFF for a byte order mark.
    with (
        _cursor(connection) as cursor,
        cursor.copy(f"COPY ({compiled}) TO STDOUT (FORMAT csv)", compiled.params) as copy,
    ):
        for row in copy:
            text += row
    if text == b"header\n":
        return schema.empty_table()
    return pyarrow.csv.read_csv(
        pa.py_buffer(text),
        pyarrow.csv.ReadOptions(column_names=schema.names, skip_rows=1, block_size=1 << 24, use_threads=False),
        pyarrow.csv.ParseOptions(newlines_in_values=True, ignore_empty_lines=False),
        pyarrow.csv.ConvertOptions(
            column_types=schema,
            null_values=[""],
            true_values=["t"],
            false_values=["f"],
            strings_can_be_null=True,
            quoted_strings_can_be_null=False,
        ),
    )


def _fetch(connection: sa.Connection, statement: Any, names: list[str], kinds: list[Any]) -> pa.Table:
    """Read the driver's own rows, and convert them a column at a time."""
    tables = []
    with connection.execute(statement) as result:
        while rows := result.cursor.fetchmany(_CHUNK_ROWS):
            cells = pd.DataFrame(rows, dtype=object)
            tables.append(pa.table([_from_driver(cells[i], kind) for i, kind in enumerate(kinds)], names=names))
    if not tables:
        return pa.table([pa.nulls(0, _arrow_type(kind)) for kind in kinds], names=names)
    return pa.concat_tables(tables, promote_options="permissive")


def _from_driver(values: pd.Series, kind: Any) -> pa.Array:
    array = pa.array(values.map(_json_text, na_action="ignore") if isinstance(kind, sa.JSON) else values)
    return array.cast(_arrow_type(kind) or array.type)


def _cursor(connection: sa.Connection) -> Any:
    if not connection.in_transaction():
        connection.begin()
    return connection.connection.cursor()
