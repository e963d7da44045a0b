"""Telling a part's own fault from trouble with the machine that computes it.

A part whose computation raises an error is left out, and the other parts go on. An error of the machine, such as
memory running out, says nothing about the part: it ends the stage, which is tried again, and nothing is stored.
"""

import os
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import ParamSpec, TypeVar

from pipeline.common.errors import TransientError
from pipeline.common.scratch import NO_ROOM, no_room

P = ParamSpec("P")
R = TypeVar("R")

PASSING_ERRORS = (MemoryError, OSError, ImportError, TransientError)
"""ImportError is among them because a library that is loaded late fails that way when memory is short."""


class Step(StrEnum):
    """What was being computed. Each value completes "The ... could not be computed"."""

    FIT = "fit"
    NORMS = "norms"
    FORECAST = "forecast"
    STOCK = "stock"
    QUEUE = "queue models"


@dataclass(frozen=True)
class Breakdown:
    """An error in one step of one part. ``model`` is None where the step covers all of the part's machine models."""

    model: str | None
    part_no: str
    step: Step
    cause: str
    traceback: str

    @property
    def note(self) -> str:
        """The sentence for the part's rows in the results."""
        return f"The {self.step} could not be computed for this part ({self.cause})."

    def __str__(self) -> str:
        return f"{_subject(self.step, self.model, self.part_no)}: {self.cause}"


def guarded(
    step: Step, model: str | None, part_no: str, compute: Callable[P, R], /, *args: P.args, **kwargs: P.kwargs
) -> R | Breakdown:
    """Return ``compute(*args, **kwargs)``, or a Breakdown if the part's own figures make it raise an error.

    A passing error is raised, also one that a library has wrapped in an error of its own.
    """
    try:
        return compute(*args, **kwargs)
    except Exception as error:
        if passing := passing_cause(error):
            passing.add_note(f"in {_subject(step, model, part_no)}")
            raise passing from None
        first_line = str(error).strip().partition("\n")[0]
        cause = f"{type(error).__name__}: {first_line}" if first_line else type(error).__name__
        return Breakdown(model, part_no, step, cause, traceback.format_exc())


def passing_cause(error: BaseException) -> BaseException | None:
    """Return the passing error that ``error`` is, or that led to it."""
    seen: list[BaseException] = []
    link: BaseException | None = error
    while link is not None and link not in seen:
        if isinstance(link, PASSING_ERRORS):
            return link
        seen.append(link)
        link = link.__cause__ or link.__context__
    return None


@contextmanager
def plain_machine_errors() -> Iterator[None]:
    """Raise trouble with this machine as a TransientError, in one line."""
    try:
        yield
    except (MemoryError, OSError, ImportError) as error:
        where = "".join(f" {note}" for note in getattr(error, "__notes__", ())[:1])
        if isinstance(error, MemoryError):
            cause = f"Memory ran out{where}: run again, or lower 'workers' under [service]"
        elif isinstance(error, OSError) and error.errno in NO_ROOM:
            # Our only files without a name are the temporary ones.
            cause = no_room(error, Path(os.fsdecode(error.filename)).parent if error.filename else None)
        else:
            cause = f"{type(error).__name__}{where}: {' '.join(str(error).split())}"
        raise TransientError(cause) from error


def _subject(step: Step, model: str | None, part_no: str) -> str:
    return f"the {step} of part {part_no}" + (f" on {model}" if model else "")
