"""Where the tests look for what the repository does not hold."""

import os
from pathlib import Path

ROOT = Path(__file__).parents[1]
SHARED = Path(os.environ.get("SPARENORMS_TEST_SHARED", ROOT.parent / "shared"))
POSTGRES = os.environ.get("SPARENORMS_TEST_POSTGRES", "postgresql+psycopg://postgres@127.0.0.1:5432/postgres")
