"""Spare-part norms from failure and repair logs. The names in ``__all__`` are the Python API.

They are imported on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sparenorms import collisions  # noqa: F401  # before anything that a user's module could hide

# isort: split
from pipeline.common.errors import SparenormsError, TransientError

if TYPE_CHECKING:
    from sparenorms.api import Outcome, ingest, publish, read_view, run

    __version__: str

__all__ = ["Outcome", "SparenormsError", "TransientError", "__version__", "ingest", "publish", "read_view", "run"]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name in __all__:
        return getattr(import_module("sparenorms.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
