"""Going on when a result file cannot be replaced, and seeing to it that the old one does not pass for new."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from pipeline.common.errors import SparenormsError
from pipeline.output.files import WriteError

_NOTICE = " IS OUT OF DATE.txt"
"""After a file's name, so that a folder lists the notice beside it."""
_NAMED = 5


def do_all(steps: Iterable[Callable[[], object]], on_done: Callable[[int], None] = lambda done: None) -> None:
    """Do every step. Only then raise one ``WriteError`` for all the files that could not be written."""
    causes: dict[Path, str] = {}
    for done, step in enumerate(steps, start=1):
        try:
            step()
        except WriteError as error:
            causes |= error.causes
        on_done(done)
    if causes:
        raise WriteError(causes)


def remove_notices(folder: Path) -> None:
    for notice in folder.glob(f"*{_NOTICE}"):
        with suppress(OSError):
            notice.unlink()


def disown(causes: dict[Path, str]) -> SparenormsError:
    """Remove the old files, or put a notice beside those that cannot be removed. Return the error that names them."""
    sentences = [f"{path} {cause}{_remove_or_mark(path, cause)}" for path, cause in causes.items()]
    if len(sentences) > _NAMED:
        sentences[_NAMED:] = [f"Nor can {len(sentences) - _NAMED:,} more"]
    advice = "All other result files are new. If a program such as Excel has one open, close it and publish again"
    return SparenormsError(". ".join([*sentences, advice]))


def _remove_or_mark(path: Path, cause: str) -> str:
    try:
        path.unlink(missing_ok=True)
    except OSError:
        with suppress(OSError):
            words = f"Do not use {path.name}. It is from an earlier run, and {cause}.\n"
            path.with_name(path.name + _NOTICE).write_text(words, encoding="utf-8")
        return ". What is there is out of date"
    return ""
