"""Digests that tell whether a result must be computed again, and what the program that computes it is made of."""

import hashlib
from functools import cache
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

NUMERICAL_LIBRARIES = ("numpy", "scipy", "pandas", "lifelines", "autograd")
"""Another release of one of these can move a figure, since optimisers stop elsewhere and random draws differ."""


def digest_of(*parts: object) -> str:
    """Digest the values together with the program, so that no result outlives the code that made it."""
    total = hashlib.sha256(_program())
    for part in parts:
        total.update(hashlib.sha256(part if isinstance(part, bytes) else repr(part).encode()).digest())
    return total.hexdigest()


@cache
def source_digest() -> str:
    """Tell apart any two states of the code that computes figures, also under one version number."""
    folders = (Path(import_module(name).__path__[0]) for name in ("estimators", "pipeline"))
    sources = (path.read_bytes() for folder in folders for path in sorted(folder.rglob("*.py")))
    return hashlib.sha256(b"".join(sources).replace(b"\r\n", b"\n")).hexdigest()[:16]


def library_versions() -> dict[str, str]:
    return {name: version(name) for name in NUMERICAL_LIBRARIES}


@cache
def _program() -> bytes:
    return repr((source_digest(), library_versions())).encode()
