"""Spares a command that reads whole books the garbage collector."""

import contextlib
import gc
from collections.abc import Iterator


@contextlib.contextmanager
def never_freed() -> Iterator[None]:
    """The books are millions of objects that live to the end. Searching them, or freeing them at exit, wastes time."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
