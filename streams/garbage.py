"""Collects garbage by the clock, because Python's own schedule would search millions of accounts again and again.

The books hold no cycles, so they need no collector. The libraries leave a few, and nearly all of those die young.
"""

import asyncio
import gc
import itertools

_YOUNG_SECONDS = 0.5
_YOUNG_IN_A_FULL_COLLECTION = 6 * 60 * 60 * 2


async def collect_garbage() -> None:
    gc.disable()
    for count in itertools.count(1):
        await asyncio.sleep(_YOUNG_SECONDS)
        gc.collect(0 if count % _YOUNG_IN_A_FULL_COLLECTION else 2)
