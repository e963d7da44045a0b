"""Phrases that summaries share. Quick commands import this, so it imports nothing."""


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
