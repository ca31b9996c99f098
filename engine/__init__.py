"""The state machines. They have no I/O, clock or randomness, so a replay repeats them exactly."""

from slabwatch.margin import IS_COMPILED

__all__ = ["IS_COMPILED"]
