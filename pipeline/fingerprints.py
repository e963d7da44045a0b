"""Digests that tell whether a result must be computed again."""

import hashlib
import json
from functools import cache
from importlib import import_module
from pathlib import Path

from pipeline.settings import Settings


def digest_of(*parts: object) -> str:
    """Digest the values together with the program, so that no result outlives the code that made it."""
    total = hashlib.sha256(_program())
    for part in parts:
        total.update(hashlib.sha256(part if isinstance(part, bytes) else repr(part).encode()).digest())
    return total.hexdigest()


def figure_settings(settings: Settings) -> str:
    """Return as JSON the settings that figures depend on. Sources and their secrets are not among them."""
    values = settings.model_dump(mode="json", include={"norms", "forecast", "stock", "costs"})
    values["targets"] = {
        model: target.model_dump(mode="json", exclude_unset=True) for model, target in settings.targets.items()
    }
    values["intake"] = {"late_after_days": settings.intake.late_after_days}
    values["dealers"] = {
        name: {"reported_through": dealer.reported_through.isoformat()}
        for name, dealer in settings.dealers.items()
        if dealer.reported_through
    }
    return json.dumps(values, sort_keys=True, ensure_ascii=False)


@cache
def _program() -> bytes:
    folders = (Path(import_module(name).__path__[0]) for name in ("estimators", "pipeline"))
    sources = (path.read_bytes() for folder in folders for path in sorted(folder.rglob("*.py")))
    return hashlib.sha256(b"".join(sources)).digest()
