"""What a day takes over from earlier ones, written as messages that `run` reads."""

import datetime as dt
from collections.abc import Iterator
from typing import Any

from slabwatch.engine.close.client_collateral import ClientCollateral, from_day
from slabwatch.engine.intake.fields import CLOSING, OPENING, moment_of
from slabwatch.engine.market.day import MarketDay
from slabwatch.engine.partition.commodity_book import CommodityBook
from slabwatch.engine.partition.state import PartitionState
from slabwatch.engine.positions.contracts import Contract
from slabwatch.engine.positions.marks import latest
from slabwatch.margin.terms import DayRules
from slabwatch.record.client_collateral import collateral_of
from slabwatch.record.snapshots import Positions
from slabwatch.schemas import capacity, inputs
from slabwatch.schemas.entities import SEPARATOR, codes_of
from slabwatch.schemas.numbers import plain


def opening_positions(states: list[PartitionState], date: dt.date) -> Positions:
    """From the books as they stood at the day's seal, since a late message for the day before changes the opening.

    They are those after the day's own opening statements and lists.
    """
    return {
        (key, contract.row.symbol, contract.row.expiry, contract.row.option, contract.row.strike): lots
        for book in (book for state in states for book in state.books.values())
        for key, account in sorted(book.positions.accounts.by_key.items())
        for contract, lots in book.positions.lots_at(account, moment_of(date, OPENING)).items()
        if lots
    }


def opening_messages(state: PartitionState, date: dt.date) -> Iterator[inputs.Input]:
    """All but the positions."""
    for cm, rows in sorted(state.collateral.by_member.items()):
        yield from (inputs.Collateral(date=str(row.date), cm=cm, amount=row.amount) for row in rows)
    # Every partition has the same groups and lists. Those show that the opening is known, even if nothing was held.
    if state.partition == 0:
        for group, accounts in state.groups.on(date).items():
            yield from (inputs.GroupMember(date=str(date), group=group, account=_account(key)) for key in accounts)
        for cm, tm, client in map(codes_of, sorted(state.lists.members_at(moment_of(date, OPENING)))):
            yield inputs.PositionsComplete(date=str(date), cm=cm, tm=tm, client=client, basis="opening")
    for commodity, book in state.books.items():
        positions = book.positions
        for key in sorted(positions.hedged_on(date)):
            since = max(day for day in positions.hedges[key] if day <= date)
            extra = plain(granted) if (granted := positions.extra_limits.of(key, date)) else None
            yield inputs.HedgeCode(date=str(since), commodity=commodity, account=_account(key), extra_limit=extra)
        yield from _earlier_quotes(book, date)


def client_collateral_messages(collateral: ClientCollateral, date: dt.date) -> Iterator[inputs.Input]:
    for account in collateral.accounts():
        yield from (collateral_of(account, row.date, row.amount) for row in from_day(collateral.of(account), date))


def closing_lists(states: list[PartitionState], date: dt.date) -> Iterator[inputs.Input]:
    """A list that raced with the seal reached only some partitions in time. There it is spelt out as statements."""
    moment = moment_of(date, CLOSING)
    for member in sorted({member for state in states for member in state.lists.by_member}):
        versions = [state.lists.by_member.get(member, {}).get(moment, -1) for state in states]
        if min(versions) >= 0:
            cm, tm, client = codes_of(member)
            official = any(member in state.head.days[date].official for state in states)
            yield inputs.PositionsComplete(
                date=str(date), cm=cm, tm=tm, client=client, basis="closing", version=min(versions), official=official
            )
        for state, version in zip(states, versions, strict=True):
            if version > min(versions):
                yield from _closing_statements(state, member, date)


def closing_day(book: CommodityBook, date: dt.date) -> MarketDay:
    book = book.as_of(DayRules(book.rules.rulebook, date))
    return book.live_on(book.market_day(closing=True)).day


def _closing_statements(state: PartitionState, member: str, date: dt.date) -> Iterator[inputs.Position]:
    moment = moment_of(date, CLOSING)
    for book in state.books.values():
        for account in sorted(book.positions.accounts.under(member), key=lambda account: account.key):
            for contract, lots in book.positions.lots_at(account, moment).items():
                if not contract.expired(date - dt.timedelta(days=1)):
                    about, holder = _fields_of(contract, date), _account(account.key)
                    yield inputs.Position(**about, account=holder, lots=lots, basis="closing", version=capacity.VERSION)


def _earlier_quotes(book: CommodityBook, date: dt.date) -> Iterator[inputs.Quote]:
    """Dated on the day, or they would open an earlier one. They are not closing quotes, so the day's own beat them."""
    day, eve = closing_day(book, date), date - dt.timedelta(days=1)
    for _, contract in sorted(day.contracts.by_name.items()):
        price, lots = latest(contract.row.prices, eve), latest(contract.row.open_interests, eve)
        # The close may use an earlier day's trade, which the export leaves out, or no earlier price at all.
        if not contract.is_option and ((used := day.own_price(contract)) is None or used.date < date):
            price = used
        if (price or lots) and not contract.expired(date):
            about = _fields_of(contract, date)
            yield inputs.Quote(**about, price=price and plain(price.value), open_interest=lots and int(lots.value))


def _fields_of(contract: Contract, date: dt.date) -> dict[str, Any]:
    row = contract.row
    expiry = row.expiry and str(row.expiry)
    return {"date": str(date), "symbol": row.symbol, "expiry": expiry, "option": row.option, "strike": row.strike}


def _account(key: str) -> inputs.Account:
    return inputs.Account(*key.split(SEPARATOR))
