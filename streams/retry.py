"""How long a service puts up with Kafka or Redis being away."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable

from slabwatch.schemas.errors import SlabwatchError, UnavailableError

RETRY_FOR_SECONDS = 40
_RETRY_SECONDS = 0.5
_logger = logging.getLogger("slabwatch")


async def with_retries(step: Callable[[], Awaitable[None]], forever: bool = False) -> None:
    """Do the step once, or again and again. It must be safe to repeat after a failure."""
    failing_since: float | None = None
    while True:
        try:
            await step()
        except UnavailableError as error:
            if failing_since is None:
                failing_since = time.monotonic()
                _logger.warning("%s Trying again for %d s.", f"{error}".rstrip(".") + ".", RETRY_FOR_SECONDS)
            elif time.monotonic() - failing_since > RETRY_FOR_SECONDS:
                raise SlabwatchError(f"Gave up after {RETRY_FOR_SECONDS} s. {error}") from None
            await asyncio.sleep(_RETRY_SECONDS)
        else:
            if not forever:
                return
            failing_since = None
