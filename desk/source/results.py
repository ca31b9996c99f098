"""The desk's questions are coroutines, since Redis answers them too. This is for callers that are not."""

import asyncio
from collections.abc import Coroutine
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

T = TypeVar("T")


def result_of(question: Coroutine[Any, Any, T]) -> T:
    """In a thread of its own, as the caller's may be running an event loop, like a notebook's."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(asyncio.run, question).result()
