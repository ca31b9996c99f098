"""Prices that a close ends, so that a contract which does not exist cannot go on setting figures."""

import datetime as dt

from slabwatch.engine.intake.fields import CLOSING, moment_of
from slabwatch.engine.positions.commodity import CommodityPositions
from slabwatch.engine.positions.contracts import Contract
from slabwatch.engine.positions.marks import latest


def lapse_prices(positions: CommodityPositions, date: dt.date, closed_before: dt.date | None, from_book: bool) -> bool:
    """At the close of `date`. Return whether any price lapsed."""
    contracts = [
        each for each in positions.contracts.by_number.values() if not each.is_option and not each.expired(date)
    ]
    # An index level never expires, and is given one close of grace.
    levels = [
        level
        for level in contracts
        if level.name.expiry is None and closed_before is not None and not _is_priced_since(level, closed_before)
    ]
    for level in levels:
        positions.contracts.remove(level)
    futures = {future for future in contracts if future.name.expiry is not None and _is_idle(future, date, from_book)}
    _keep_those_held(futures, positions, moment_of(date, CLOSING))
    for future in futures:
        positions.contracts.forget_price(future)
    return bool(levels or futures)


def _is_priced_since(contract: Contract, date: dt.date) -> bool:
    return any(mark.date >= date for mark in contract.row.prices)


def _is_idle(future: Contract, date: dt.date, from_book: bool) -> bool:
    """Whether it has a price, but no quote of it from that day on, and no published OI."""
    has_price = bool(future.row.prices) or future.first_trade(date) is not None
    open_interests = [latest(future.row.open_interests, date), *(m for m in future.row.open_interests if m.date > date)]
    has_open_interest = not from_book and any(mark is not None and mark.value for mark in open_interests)
    is_traded_later = any(day > date for day in future.trades.by_day)
    return has_price and not (_is_priced_since(future, date) or has_open_interest or is_traded_later)


def _keep_those_held(futures: set[Contract], positions: CommodityPositions, closing: int) -> None:
    """Take out those that somebody holds at the close, or has traded or stated since."""
    for account in positions.accounts.by_key.values():
        if not futures:
            return
        for position in account.futures():
            if position.contract in futures and (
                position.last_moment() > closing or position.lots_at(closing, positions.lists.latest(account, closing))
            ):
                futures.remove(position.contract)
