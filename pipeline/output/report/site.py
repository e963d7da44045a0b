"""Putting the report's files in place, so that a reader never sees half of one report or a mix of two."""

import re
import secrets
import shutil
from importlib.resources import files
from importlib.util import find_spec
from itertools import chain
from pathlib import Path

from jinja2 import Template
from sqlalchemy import Connection, Engine

from pipeline.common.errors import SparenormsError
from pipeline.database.connection import reading
from pipeline.database.query.reader import read_view
from pipeline.output.files import replacing
from pipeline.output.report.contents import contents
from pipeline.output.report.shards import Shards

_SOURCES = files(__package__)
_EDITION = re.compile(r"files-[0-9a-f]{12}")
_STYLES = ("page", "blocks", "marks", "controls", "charts", "tables", "phone", "print")


def current_publication(engine: Engine) -> int | None:
    """Return the number of the publication that the views show now."""
    with reading(engine) as connection:
        return _current(connection)


def write_report(engine: Engine, folder: Path, publication_id: int | None = None) -> None:
    """Write ``index.html`` into ``folder``, for the current publication or another one.

    All that the page loads lies in a sub-folder with a new name, which is complete before ``index.html`` points to
    it. So neither a browser's cache nor a page left open can combine two reports. Earlier sub-folders are removed.
    """
    edition = folder / f"files-{secrets.token_hex(6)}"
    try:
        with replacing(folder / "index.html") as draft, reading(engine) as connection:
            edition.mkdir()
            _write_program(edition)
            shards = Shards(edition)
            for table in contents(connection, publication_id or _current(connection)):
                shards.add(connection, table)
            shards.finish()
            page = Template(_source("index.html"), autoescape=True).render(edition=edition.name)
            draft.write_text(page, encoding="utf-8")
    except BaseException:
        shutil.rmtree(edition, ignore_errors=True)
        raise
    for path in folder.iterdir():
        if path != edition and _EDITION.fullmatch(path.name):
            shutil.rmtree(path, ignore_errors=True)


def _current(connection: Connection) -> int | None:
    rows = read_view(connection, "publication_history", {"is_current": True})
    return rows[0]["publication_id"] if rows else None


def _write_program(edition: Path) -> None:
    """Join the styles and the scripts, and copy the chart library. The scripts share one scope."""
    folders = (sorted(f"{name}/{file.name}" for file in (_SOURCES / name).iterdir()) for name in ("scripts", "pages"))
    scripts = ['"use strict"; {', *(_source(name) for name in chain(*folders) if name.endswith(".js")), "start(); }"]
    (edition / "report.js").write_text("\n".join(scripts), encoding="utf-8-sig")
    styles = (_source(f"styles/{name}.css") for name in _STYLES)
    (edition / "report.css").write_text("\n".join(styles), encoding="utf-8-sig")
    shutil.copyfile(_chart_library(), edition / "plotly.js")


def _source(name: str) -> str:
    return (_SOURCES / name).read_text(encoding="utf-8")


def _chart_library() -> Path:
    """Find plotly.js inside the plotly package, without the cost of importing that."""
    package = find_spec("plotly")
    if package and package.origin and (path := Path(package.origin).parent / "package_data/plotly.min.js").is_file():
        return path
    raise SparenormsError("The report needs the plotly package for its charts: install sparenorms again")
