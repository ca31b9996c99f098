"""Brings the accounts of the next few trades into the processor's cache.

With many clients, most of a trade's time is spent waiting for memory, one read after another. These tight loops let the
waits overlap. They change nothing.
"""

from typing import Final

from slabwatch.engine.accounts import Account
from slabwatch.engine.book import Book
from slabwatch.engine.fields import Problem
from slabwatch.engine.intake import Checked, Fill

MESSAGES_AHEAD: Final = 64


def look_ahead(messages: list[Checked | Problem], books_by_symbol: dict[str, Book], legs: dict[str, str]) -> int:
    """The result means nothing. It keeps the compiler from leaving the reads out."""
    accounts: list[Account | None] = []
    read = 0
    for fill in messages:
        if isinstance(fill, Fill):
            book = books_by_symbol.get(fill.contract.symbol)
            if book is not None:
                accounts.append(book.holdings.accounts.get(fill.buy))
                accounts.append(book.holdings.accounts.get(fill.sell))
                read += fill.leg in legs
    for account in accounts:
        if account is not None:
            read += len(account.lots) + len(account.moves)
    for account in accounts:
        if account is not None and len(account.lots) > 0 and len(account.moves) > 0:
            read += account.lots[0] + account.moves[0]
    return read
