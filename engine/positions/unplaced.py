"""Futures that nothing has placed yet: those that expired options became, and those that a participant confirmed.

No position is ever changed by a guess. These only tell a close what it may be missing. `until` is the moment up to
which statements and trades count.
"""

import datetime as dt
from decimal import Decimal

from msgspec.structs import replace

from slabwatch.engine.intake.fields import CLOSING, OPENING, TRADING, eve_of, moment_of
from slabwatch.engine.intake.messages import CheckedTrade
from slabwatch.engine.positions.commodity import CommodityPositions
from slabwatch.engine.positions.contracts import Contract
from slabwatch.engine.positions.marks import latest
from slabwatch.engine.positions.position import EARLIER_DAYS
from slabwatch.schemas.tables import DevolvedLots, UnplacedRow

Devolvements = dict[str, list[DevolvedLots]]


def note_confirmed(positions: CommodityPositions, trade: CheckedTrade) -> None:
    for account in filter(None, (trade.buy, trade.sell)):
        row = positions.unplaced.setdefault(account, UnplacedRow())
        if trade.day.date not in row.confirmed_on:
            row.confirmed_on = sorted([*row.confirmed_on, trade.day.date])
            positions.changed_unplaced.add(account)


def unshown_participants(positions: CommodityPositions, until: int) -> list[str]:
    """The accounts of those for whom no statement has shown that they clear here."""
    return sorted(key for key, row in positions.unplaced.items() if _is_unshown(positions, key, row, until))


def awaited_futures(positions: CommodityPositions, date: dt.date, until: int) -> Devolvements:
    """By account, what the options that had expired by `date` became, as far as nothing has shown it since."""
    found = _devolved(positions, date)
    for key, row in positions.unplaced.items():
        found.setdefault(key, []).extend(each for each in row.devolved if each.is_settled)
    return _still_awaited(positions, found, date, until)


def awaited_since_last_close(positions: CommodityPositions, date: dt.date, until: int) -> Devolvements:
    """As the last close left them, which takes no look at every account."""
    return _still_awaited(positions, {key: row.devolved for key, row in positions.unplaced.items()}, date, until)


def settle_unplaced(positions: CommodityPositions, date: dt.date, options_devolve: bool) -> None:
    """At the close of `date`, before the earlier days' trades, statements and options are dropped."""
    eve = eve_of(date)
    awaited = awaited_futures(positions, date, eve) if options_devolve else {}
    for key in sorted({*positions.unplaced, *awaited}):
        old = positions.unplaced.get(key, UnplacedRow())
        new = UnplacedRow(
            devolved=[replace(each, is_settled=each.expiry < date) for each in awaited.get(key, [])],
            confirmed_on=[day for day in old.confirmed_on if day >= date],
            confirmed_earlier=_is_unshown(positions, key, old, eve),
        )
        positions.changed_unplaced.add(key)
        if new == UnplacedRow():
            del positions.unplaced[key]
        else:
            positions.unplaced[key] = new


def next_future(positions: CommodityPositions, symbol: str, since: dt.date) -> Contract | None:
    """The symbol's first priced future to expire on or after that day."""
    futures = [
        each
        for each in positions.contracts.by_number.values()
        if each.name.symbol == symbol
        and not each.is_option
        and each.row.prices
        and (each.name.expiry or dt.date.min) >= since
    ]
    return min(futures, key=lambda each: each.name.expires_at, default=None)


def _is_unshown(positions: CommodityPositions, key: str, row: UnplacedRow, until: int) -> bool:
    account = positions.accounts.found_or_blank(key)
    stated = positions.last_stated(account, until)
    if row.confirmed_earlier and stated <= EARLIER_DAYS:
        return True
    for day in row.confirmed_on:
        # One that opens the day with a position here is known to clear here.
        if stated < moment_of(day, TRADING) <= until and not any(
            positions.lots_at(account, moment_of(day, OPENING)).values()
        ):
            return True
    return False


def _devolved(positions: CommodityPositions, date: dt.date) -> Devolvements:
    """From the expired options that the book still lists."""
    into = {
        option: future
        for option in positions.contracts.expired(date)
        if option.is_option and (future := _future_if_in_the_money(positions, option, date))
    }
    found: Devolvements = {}
    for key, account in positions.accounts.by_key.items() if into else ():
        totals: dict[tuple[dt.date, str], int] = {}
        for position in account.positions():
            option = position.contract
            if option in into and option.name.expiry is not None:
                closing = moment_of(option.name.expiry, CLOSING)
                lots = position.lots_at(closing, positions.lists.latest(account, closing))
                subject = option.name.expiry, into[option].name.text
                totals[subject] = totals.get(subject, 0) + (lots if option.name.option == "CE" else -lots)
        if any(totals.values()):
            found[key] = [DevolvedLots(expiry, name, lots) for (expiry, name), lots in sorted(totals.items()) if lots]
    return found


def _future_if_in_the_money(positions: CommodityPositions, option: Contract, date: dt.date) -> Contract | None:
    expiry = option.name.expiry or date
    future = next_future(positions, option.name.symbol, expiry)
    if future is None:
        return None
    price, strike = (latest(future.row.prices, expiry) or future.row.prices[0]).value, Decimal(option.name.strike or 0)
    is_in_the_money = price > strike if option.name.option == "CE" else price < strike
    return future if is_in_the_money else None


def _still_awaited(positions: CommodityPositions, found: Devolvements, date: dt.date, until: int) -> Devolvements:
    awaited = {
        key: [each for each in devolved if _is_awaited(positions, key, each, date, until)]
        for key, devolved in sorted(found.items())
    }
    return {key: devolved for key, devolved in awaited.items() if devolved}


def _is_awaited(positions: CommodityPositions, key: str, devolved: DevolvedLots, date: dt.date, until: int) -> bool:
    """Only a day's net trades are kept, so one that brings at least half of the lots is taken to have brought all."""
    account, future = positions.accounts.found_or_blank(key), positions.contracts.by_name.get(devolved.future)
    if future is None or future.expired(date):
        return False
    if positions.last_stated(account, until) >= moment_of(devolved.expiry, CLOSING):
        return False
    first = moment_of(devolved.expiry, TRADING)
    traded = [lots for each in account.futures() if each.contract is future for lots in each.net_trades(first, until)]
    return not any(2 * lots * devolved.lots >= devolved.lots**2 for lots in traded)
