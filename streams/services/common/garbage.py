"""Collects garbage by the clock, because Python's own schedule would search millions of accounts again and again.

The books hold no cycles, so they need no collector. The libraries leave a few, and nearly all of those die young.
"""

import asyncio
import gc
import itertools

_YOUNG_SECONDS = 0.5
_ROUNDS_TO_A_FULL_COLLECTION = round(6 * 60 * 60 / _YOUNG_SECONDS)
# So many new objects are accounts being loaded or opened in a burst. They are set aside unsearched.
_BURST_OBJECTS = 20_000


async def collect_garbage() -> None:
    gc.disable()
    for count in itertools.count(1):
        await asyncio.sleep(_YOUNG_SECONDS)
        young, _, _ = gc.get_count()
        if count % _ROUNDS_TO_A_FULL_COLLECTION == 0:
            gc.unfreeze()
            gc.collect()
        elif young > _BURST_OBJECTS:
            gc.freeze()
        else:
            gc.collect(0)
