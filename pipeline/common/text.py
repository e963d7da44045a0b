"""Comparing names, and counting things in words. Quick commands import this, so it imports nothing heavy."""

import unicodedata


def key_of(name: str) -> str:
    """Return the form in which names are compared: no spaces, no letter case, leading zeros kept."""
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
