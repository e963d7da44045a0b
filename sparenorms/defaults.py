"""Where the database is when none is named."""

from pathlib import Path

DB_FILE = Path("sparenorms.db")
DEFAULT_DB = f"sqlite:///{DB_FILE}"
