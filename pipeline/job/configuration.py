"""Finding the settings file for commands that are given no inbox."""

from pathlib import Path

from sqlalchemy import Engine

from pipeline.common.errors import SparenormsError
from pipeline.database.connection import reading, transaction
from pipeline.database.tables.remembered import recall, remember
from pipeline.settings import settings_file

_NAME = "settings_file"


def remember_settings_file(engine: Engine, path: Path | None) -> None:
    with transaction(engine) as connection:
        remember(connection, _NAME, str(path.absolute()) if path else None)


def remembered_settings_file(engine: Engine, config: Path | None) -> Path | None:
    """Return ``config``, or the working folder's file, or else the one that the last ingest used."""
    if path := settings_file(config, None):
        return path
    with reading(engine) as connection:
        name = recall(connection, _NAME)
    if name and not Path(name).is_file():
        raise SparenormsError(
            f"The records were loaded with the settings in {name}, which is gone: name some with --config"
        )
    return Path(name) if name else None
