"""Playing simulated lines at a steady rate."""

import time
from collections.abc import Iterable, Iterator

from slabwatch.demo.market import batches
from slabwatch.files.batches import Batch

_BATCHES_PER_SECOND = 20


def paced(lines: Iterable[bytes], per_second: int) -> Iterator[Batch | None]:
    """None means that nothing is due yet. Time that the caller loses, in a close say, is not made up for."""
    size, due = max(per_second // _BATCHES_PER_SECOND, 1), time.monotonic()
    for batch in batches(lines, size):
        while time.monotonic() < due:
            yield None
        yield batch
        due = max(due + size / per_second, time.monotonic() - 1)
