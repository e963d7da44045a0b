"""Comparing names, and putting counts and notes in words. Quick commands import this, so it imports nothing heavy."""

import unicodedata

LOOK_ALIKES = str.maketrans("авекмнорстухіјѕ", "abekmhopctyxijs")
"""The Cyrillic letters whose capitals cannot be told from Latin ones, in lower case."""


def key_of(name: str) -> str:
    """Return the form in which names are compared: no spaces, no letter case, leading zeros kept.

    Stored keys and row hashes are made from it, so it must never change.
    """
    return "".join(unicodedata.normalize("NFKC", name).casefold().split())


def code_key(code: str) -> str:
    """Return ``key_of`` with Cyrillic letters as the Latin ones that they look like: Т150 is T150."""
    return key_of(code).translate(LOOK_ALIKES)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def sentences(*notes: str | None) -> str | None:
    """Join the notes that are there, each once."""
    return " ".join(dict.fromkeys(note for note in notes if note)) or None


def origin_label(file: str, place: str) -> str:
    """Name a file and the sheet or member in it, as the column ``rejected_file`` does."""
    return f"{file}: {place}" if place else file
