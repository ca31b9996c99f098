"""Answers every question about the figures, from Redis or the record. `Desk` is the way in."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from slabwatch.desk.desk import Desk

__all__ = ["Desk"]


def __getattr__(name: str) -> object:
    """It is imported on first use, since `run` needs only a few words from this package."""
    if name != "Desk":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from slabwatch.desk.desk import Desk

    return Desk
