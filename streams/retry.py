"""How long a service puts up with Kafka or Redis being away."""

import logging
from collections.abc import Awaitable, Callable

from slabwatch.schemas.errors import SlabwatchError, UnavailableError
from slabwatch.state.retry import until_available

RETRY_FOR_SECONDS = 40
_RETRY_SECONDS = 0.5
_logger = logging.getLogger("slabwatch")


async def with_retries(step: Callable[[], Awaitable[None]], forever: bool = False) -> None:
    """Do the step once, or again and again. It must be safe to repeat after a failure."""
    while True:
        try:
            await step()
        except UnavailableError as error:
            _logger.warning("%s. Trying again for %d s.", str(error).rstrip("."), RETRY_FOR_SECONDS)
            await _recover(step)
        if not forever:
            return


async def _recover(step: Callable[[], Awaitable[None]]) -> None:
    try:
        await until_available(step, lambda: RETRY_FOR_SECONDS, _RETRY_SECONDS)
    except UnavailableError as error:
        raise SlabwatchError(f"Gave up after {RETRY_FOR_SECONDS} s. {error}") from None
