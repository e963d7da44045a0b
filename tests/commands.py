"""The command line, without a process of its own."""

import io
from contextlib import redirect_stdout

from sparenorms.cli import build_app


def command(*words):
    """Run a command in this process, and return what it printed."""
    with redirect_stdout(io.StringIO()) as printed:
        assert not build_app()([*map(str, words)], prog_name="sparenorms", standalone_mode=False)
    return printed.getvalue()
