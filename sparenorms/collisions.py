"""Our packages ``pipeline``, ``flows`` and ``estimators`` have common names, which a user's own modules can hide.

Importing this module checks ``pipeline``, without which nothing works. The others are checked when they are needed,
so that a project with its own ``flows`` folder can still read views and make direct runs.
"""

import sys
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

_BESIDE_US = Path(__file__).resolve().parents[1]


def collision(*names: str) -> str | None:
    """Say in one line which of these packages is hidden by somebody else's, if any is."""
    for name in names:
        with suppress(ValueError):  # a module without a spec
            spec = find_spec(name)
            places = spec and (spec.submodule_search_locations or [str(spec.origin)])
            if places and (found := Path(next(iter(places))).resolve()) != _BESIDE_US / name:
                return (
                    f"{found} hides the package '{name}' that sparenorms needs: rename it, "
                    "or keep its folder off Python's path (run from another folder, or with python -P)"
                )
    return None


def _leave_out_working_folder() -> None:
    """``python -m sparenorms`` would look in the working folder first. Make it work like the installed command."""
    is_the_command = sys.argv[:1] == ["-m"] and sys.orig_argv[-len(sys.argv)].removeprefix("-m") == __package__
    if is_the_command and not sys.flags.safe_path and Path(sys.path[0]).resolve() != _BESIDE_US:
        del sys.path[0]


_leave_out_working_folder()
if _cause := collision("pipeline"):
    raise ImportError(_cause)
