"""Digests that tell whether a result must be computed again."""

import hashlib
from functools import cache
from importlib import import_module
from pathlib import Path


def digest_of(*parts: object) -> str:
    """Digest the values together with the program, so that no result outlives the code that made it."""
    total = hashlib.sha256(_program())
    for part in parts:
        total.update(hashlib.sha256(part if isinstance(part, bytes) else repr(part).encode()).digest())
    return total.hexdigest()


@cache
def _program() -> bytes:
    folders = (Path(import_module(name).__path__[0]) for name in ("estimators", "pipeline"))
    sources = (path.read_bytes() for folder in folders for path in sorted(folder.rglob("*.py")))
    return hashlib.sha256(b"".join(sources)).digest()
