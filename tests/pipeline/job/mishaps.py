"""Whole direct runs that meet a mishap, for processes of their own."""

import os
import signal
from itertools import count

import sqlalchemy as sa

import sparenorms


def run_killed(step, inbox, db, out):
    """Die by SIGKILL just before the given step: a statement, a commit or a report of progress."""
    steps = count()

    def take_step(*_):
        if next(steps) == step:
            os.kill(os.getpid(), signal.SIGKILL)

    for name in ("before_cursor_execute", "commit"):
        sa.event.listen(sa.Engine, name, take_step)
    sparenorms.run(inbox, db=db, out=out, direct=True, progress=take_step)
    (out.parent / "steps").write_text(str(next(steps)))


def run_together(start, inbox, db, out):
    start.wait()
    sparenorms.run(inbox, db=db, out=out, direct=True)
