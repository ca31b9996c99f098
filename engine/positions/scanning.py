"""Goes through many accounts, bringing each few into the processor's cache just before they are used.

Most of a plain loop over them is spent waiting for memory, one read after another. Tight loops let the waits overlap.
"""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Final

from slabwatch.engine import IS_COMPILED
from slabwatch.engine.positions.accounts import AccountPositions

_AT_ONCE: Final = 128


def each(accounts: Iterable[AccountPositions]) -> Iterator[AccountPositions]:
    remaining = iter(accounts)
    while some := list(islice(remaining, _AT_ONCE)):
        if IS_COMPILED:
            _fetch(some)
        for account in some:  # noqa: UP028  # Compiled, `yield from` is slower.
            yield account


def _fetch(accounts: list[AccountPositions]) -> int:
    """The result only keeps the compiler from leaving the reads out."""
    read = len([account.key for account in accounts])
    positions = [account.first for account in accounts if account.first is not None]
    while positions:
        for position in positions:
            read += position.has_moves()
        positions = [position.next for position in positions if position.next is not None]
    return read
