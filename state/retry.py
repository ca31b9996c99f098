"""How long a command puts up with a server that is away."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from typing import NamedTuple, TypeVar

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
        began, told = time.monotonic(), False
        while True:
            try:
                return await call()
            except UnavailableError as error:
                limit = self._limits.once_reached_seconds if self.reached else self._limits.never_reached_seconds
                if time.monotonic() - began >= limit:
                    raise
                if not told:
                    _logger.warning("%s. Trying again for up to %d s.", str(error).rstrip("."), limit)
                told = True
            await asyncio.sleep(_PAUSE_SECONDS)
