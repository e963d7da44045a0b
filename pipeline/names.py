"""When two spellings name the same machine, part, model or dealer."""

import unicodedata


def key_of(name: str) -> str:
    """Return the form in which names are compared: no spaces, no letter case, leading zeros kept."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())
