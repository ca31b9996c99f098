"""How long a command puts up with a server that is away."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from typing import NamedTuple, TypeVar

from tenacity import AsyncRetrying, retry_if_exception_type, wait_fixed

from slabwatch.schemas.errors import UnavailableError

T = TypeVar("T")
_PAUSE_SECONDS = 0.25
_logger = logging.getLogger("slabwatch")


class RetryLimits(NamedTuple):
    """A server that has never answered is more likely a wrong address than an outage, so it has a limit of its own."""

    once_reached_seconds: float = 0
    never_reached_seconds: float = 0


NO_RETRIES = RetryLimits()


class Retrier:
    """Repeats the calls to one server. Its owner sets `reached` when that server first answers."""

    def __init__(self, limits: RetryLimits) -> None:
        self.reached = False
        self._limits = limits

    async def run(self, call: Callable[[], Awaitable[T]]) -> T:
        """The call must be safe to repeat, whether or not it took effect."""
        try:
            return await call()
        except UnavailableError as error:
            if not self._limit:
                raise
            _logger.warning("%s. Trying again for up to %d s.", str(error).rstrip("."), self._limit)
        return await until_available(call, lambda: self._limit, _PAUSE_SECONDS)

    @property
    def _limit(self) -> float:
        return self._limits.once_reached_seconds if self.reached else self._limits.never_reached_seconds


async def until_available(call: Callable[[], Awaitable[T]], limit: Callable[[], float], pause: float) -> T:
    """For a call that has just failed. It is made again until `limit` seconds have passed."""
    await asyncio.sleep(pause)
    attempts = AsyncRetrying(
        retry=retry_if_exception_type(UnavailableError),
        stop=lambda state: (state.seconds_since_start or 0) + pause >= limit(),
        wait=wait_fixed(pause),
        reraise=True,
    )
    return await attempts(_awaited, call)


async def _awaited(call: Callable[[], Awaitable[T]]) -> T:
    return await call()
