"""The names of dealers' files. Whoever collects ``Agro-order.csv`` must never find another dealer's order in it."""

import json
import re
from collections import defaultdict
from collections.abc import Callable
from itertools import count
from pathlib import Path

from pipeline.common.text import key_of
from pipeline.output.files import replacing

_STEM_BYTES = 120  # File systems allow 255, and the name needs room for its ending.


def file_stem(dealer: str) -> str:
    """Turn a dealer's name into the start of a file name: ``../North & Sons`` gives ``North_Sons``."""
    letters = re.sub(r"\W+", "_", dealer).strip("_")
    return letters.encode()[:_STEM_BYTES].decode(errors="ignore") or "dealer"


class FileNames:
    """Gives out the names of one folder's CSV files. A name stays its dealer's, also while there is no such file.

    The register of all names ever given out lies beside the folder, so that it outlasts emptying or deleting that.

    Args:
        from_files: Finds the dealers of the files that are there, for a folder that has no register.
    """

    def __init__(self, folder: Path, from_files: Callable[[], dict[str, str]]) -> None:
        self._folder = folder
        self._register = folder.parent / f".{folder.name}-dealers.json"
        self._dealers = _read_register(self._register) or from_files()
        self._unclaimed: dict[str, list[str]] = defaultdict(list)
        for name, dealer in self._dealers.items():
            self._unclaimed[key_of(dealer)].append(name)

    def claim(self, dealer: str, subject: str) -> Path:
        """Return the dealer's next file on this subject. A new one is ``<dealer>-<subject>.csv``, or ``…-2.csv``."""
        own = self._unclaimed[key_of(dealer)]
        for name in own:
            if re.fullmatch(rf"[^-]+-{subject}(-[0-9]+)?\.csv", name):
                own.remove(name)
                return self._folder / name
        stem, taken = f"{file_stem(dealer)}-{subject}", {name.casefold() for name in self._dealers}
        names = (f"{stem}-{number}.csv" if number > 1 else f"{stem}.csv" for number in count(1))
        name = next(name for name in names if name.casefold() not in taken)
        self._dealers[name] = dealer
        return self._folder / name

    def unclaimed(self) -> list[Path]:
        return [self._folder / name for names in self._unclaimed.values() for name in names]

    def save(self) -> None:
        """Call this before writing the files, so that a kill cannot leave one without a dealer."""
        if self._dealers:
            with replacing(self._register) as draft:
                draft.write_text(json.dumps(self._dealers, ensure_ascii=False, indent=0), encoding="utf-8")


def _read_register(path: Path) -> dict[str, str]:
    try:
        stored = dict(json.loads(path.read_text(encoding="utf-8")))
        return {name: str(dealer) for name, dealer in stored.items() if re.fullmatch(r"[\w-]+\.csv", name)}
    except (OSError, ValueError, TypeError):
        return {}
