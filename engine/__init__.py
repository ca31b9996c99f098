"""The state machines. They have no I/O, clock or randomness, so a replay repeats them exactly."""

from slabwatch.engine.compiled import choose

IS_COMPILED = choose()
