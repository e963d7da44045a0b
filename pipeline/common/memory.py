"""Giving freed memory back to the system."""

import ctypes
from contextlib import suppress


def release_free_memory() -> None:
    """Linux's allocator keeps what a stage has freed, while the next stage's large arrays take new memory beside it."""
    with suppress(OSError, AttributeError):  # Other systems have no such library, or no such function in it.
        ctypes.CDLL("libc.so.6").malloc_trim(0)
