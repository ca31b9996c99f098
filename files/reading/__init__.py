"""Users' and exchanges' files, as messages. `tables` is the general layer for any table that people keep."""

from slabwatch.files.reading.follow.follower import follow
from slabwatch.files.reading.inputs import Inputs, read_inputs

__all__ = ["Inputs", "follow", "read_inputs"]
