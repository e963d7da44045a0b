"""How a release's databases, and the rows that their views showed, are kept in its folder."""

import json
import lzma
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import sqlalchemy as sa

import sparenorms

RELEASES = Path(__file__).resolve().parent / "releases"
_FILES = {"sqlite": "sqlite.db.xz", "postgresql": "postgresql.sql.xz"}


def view_rows(db, view, **options):
    """Return a view's rows as the API gives them, in the plain values of JSON."""
    frame = sparenorms.read_view(view, db=db, **options)
    return json.loads(frame.to_json(orient="records", date_format="iso", date_unit="us", double_precision=15))


def save(release, db):
    url = sa.make_url(db)
    kind = url.get_backend_name()
    with sa.create_engine(url, poolclass=sa.NullPool).connect() as connection:
        views = sorted(sa.inspect(connection).get_view_names())
    shown = {
        "current": {view: view_rows(db, view) for view in views},
        "first": {view: view_rows(db, view, publication=1) for view in views if view.startswith("current_")},
    }
    (release / f"{kind}.views.json.xz").write_bytes(lzma.compress(json.dumps(shown).encode()))
    (release / _FILES[kind]).write_bytes(lzma.compress(_sqlite_file(url) if kind == "sqlite" else _dump(url)))


def restore(release, db):
    """Fill the empty database ``db``. Return the views' rows in the ``current`` and in the ``first`` publication."""
    url = sa.make_url(db)
    kind = url.get_backend_name()
    content = lzma.decompress((release / _FILES[kind]).read_bytes())
    if kind == "sqlite":
        Path(url.database).write_bytes(content)
    else:
        with sa.create_engine(url, poolclass=sa.NullPool).begin() as connection:
            connection.exec_driver_sql(content.decode(), execution_options={"no_parameters": True})
    return json.loads(lzma.decompress((release / f"{kind}.views.json.xz").read_bytes()))


def _sqlite_file(url):
    with closing(sqlite3.connect(url.database)) as connection:
        connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    return Path(url.database).read_bytes()


def _dump(url):
    """Return plain SQL, without the lines that only psql, or only this version of the server, understands."""
    address = url.set(drivername="postgresql").render_as_string(hide_password=False)
    words = ["pg_dump", "--inserts", "--no-owner", "--no-privileges", "--encoding=UTF8", address]
    lines = subprocess.run(words, stdout=subprocess.PIPE, check=True).stdout.splitlines(keepends=True)
    return b"".join(
        line for line in lines if not line.startswith((b"\\restrict", b"\\unrestrict", b"SET transaction_"))
    )
