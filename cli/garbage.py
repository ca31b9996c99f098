"""Spares a command that reads whole books the garbage collector."""

import contextlib
import gc
from collections.abc import Iterator


@contextlib.contextmanager
def never_freed() -> Iterator[list[object]]:
    """The books are millions of objects that live to the end. Searching them, or freeing them at exit, wastes time."""
    gc.disable()
    kept: list[object] = []
    # Only the collector can free a cycle, and it leaves a frozen one alone.
    kept.append(kept)
    try:
        yield kept
    finally:
        gc.freeze()
        gc.enable()
