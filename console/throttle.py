"""Slows down an address that keeps sending wrong tokens."""

import asyncio
import time
from typing import NamedTuple

from slabwatch.schemas.errors import SlabwatchError

LONGEST_WAIT_SECONDS = 10
_FREE_MISTAKES = 5
_DELAY_SECONDS = 1.0
_FORGIVEN_SECONDS = 600
_ADDRESSES_KEPT = 10_000


class ThrottledError(SlabwatchError):
    """The answer says nothing about the token."""


class _Mistakes(NamedTuple):
    made: int = 0
    answered_at: float = 0


class Throttle:
    """A right token waits behind the wrong ones of its address, or a quick answer would give a guess away."""

    def __init__(self) -> None:
        self._by_address: dict[str, _Mistakes] = {}

    async def hold(self, address: str, wrong: bool) -> None:
        """Return when the token may be answered."""
        now = time.monotonic()
        made, answered_at = self._by_address.get(address, _Mistakes())
        if answered_at - now > LONGEST_WAIT_SECONDS:
            raise ThrottledError(
                f"Too many wrong tokens came from this address. Try again in {LONGEST_WAIT_SECONDS} seconds."
            )
        if wrong:
            made = made + 1 if now - answered_at < _FORGIVEN_SECONDS else 1
            delay = _DELAY_SECONDS if made > _FREE_MISTAKES else 0
            answered_at = max(answered_at, now) + delay
            self._remember(address, _Mistakes(made, answered_at))
        if answered_at > now:
            await asyncio.sleep(answered_at - now)

    def _remember(self, address: str, mistakes: _Mistakes) -> None:
        self._by_address.pop(address, None)
        self._by_address[address] = mistakes
        if len(self._by_address) > _ADDRESSES_KEPT:
            del self._by_address[next(iter(self._by_address))]
