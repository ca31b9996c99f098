"""Posts users' messages to the books of a partition, or rejects them."""

import datetime as dt
from bisect import bisect_right
from typing import Final

from slabwatch.engine import intake, legs
from slabwatch.engine.book import Book
from slabwatch.engine.fields import Day, Problem
from slabwatch.engine.intake import Checked, CompleteList, Fill, Funds, Hedge, Quote, Statement
from slabwatch.engine.machine import Legs
from slabwatch.engine.shelf import Shelf
from slabwatch.schemas import topics
from slabwatch.schemas.entities import SEPARATOR
from slabwatch.schemas.journal import CollateralNote, Parcel
from slabwatch.schemas.numbers import money
from slabwatch.schemas.outputs import RejectCode
from slabwatch.schemas.tables import CollateralRow

_SIDES: Final = (("buy", 1), ("sell", -1))


class OpenedParcel:
    def __init__(self, parcel: Parcel) -> None:
        self.parcel = parcel
        self.messages = [intake.read(value) for value in parcel.values]


def first_new(parcel: Parcel, senders: dict[str, int]) -> int:
    """Where the messages that were not applied before begin. A restarted router sends some again."""
    return 0 if parcel.partition is None else bisect_right(parcel.offsets, senders.get(parcel.sender, -1))


def note_applied(parcel: Parcel, senders: dict[str, int]) -> None:
    if parcel.partition is not None:
        senders[parcel.sender] = max(parcel.offsets[-1], senders.get(parcel.sender, -1))


class Posting:
    """Posts one parcel."""

    def __init__(self, shelf: Shelf, opened: OpenedParcel, all_legs: Legs) -> None:
        self._shelf = shelf
        self._parcel = opened.parcel
        self._messages = opened.messages
        self._all_legs = all_legs
        self._rulebook = shelf.required_setup().rulebook
        self._exchange: str = self._rulebook.exchange
        self._books: dict[str, Book] = {}
        # A run of trades nearly always shares its day, which is then checked and looked up once.
        self._trading_day: Day | None = None
        self._legs: dict[str, str] = {}
        self._may_be_late = False

    def post(self) -> None:
        parcel, senders = self._parcel, self._shelf.head.senders
        for at in range(first_new(parcel, senders), len(self._messages)):
            message = self._messages[at]
            if isinstance(message, Problem):
                self._shelf.rejects.add(parcel, at, message, None)
            elif not (isinstance(message, Fill) and self._post_like_the_last(message)):
                problem = self._post(message)
                if problem is not None:
                    self._shelf.rejects.add(parcel, at, problem, message.day.date)
        note_applied(parcel, senders)

    def _post_like_the_last(self, fill: Fill) -> bool:
        if fill.day is not self._trading_day or (fill.exchange is not None and fill.exchange != self._exchange):
            return False
        book = self._books.get(fill.contract.symbol)
        if book is not None:
            self._trade(book, fill)
            self._shelf.settle_book(book, fill.cause)
        return book is not None

    def _post(self, message: Checked) -> Problem | None:
        problem = intake.check_against(self._rulebook, message, self._parcel.sent_on)
        if problem is not None:
            return problem
        if isinstance(message, Funds):
            self._funds(message)
            return None
        if isinstance(message, Hedge):
            return self._hedge(message)
        closed = self._shelf.head.closed
        if closed is not None and message.day.date < closed:
            if isinstance(message, CompleteList) and self._shelf.partition != 0:
                return None
            text = f"it is dated {message.day.date}, and only the last closed day, {closed}, still takes messages"
            return Problem(RejectCode.CLOSED_DAY, text)
        if isinstance(message, CompleteList):
            self._complete_list(message)
            return None
        assert isinstance(message, Fill | Statement | Quote)
        return self._to_its_book(message)

    def _to_its_book(self, message: Fill | Statement | Quote) -> Problem | None:
        symbol, date = message.contract.symbol, message.day.date
        product = self._rulebook.products.get(symbol)
        if product is None or self._parcel.stray:
            if isinstance(message, Quote):
                self._shelf.rejects.skip_quote(date, symbol)
                return None
            return Problem(RejectCode.UNKNOWN_SYMBOL, f"the rulebook {self._rulebook.name} has no product {symbol!r}")
        day = self._shelf.open_day(date)
        book = self._books[symbol] = self._shelf.book(product.commodity)
        if isinstance(message, Fill):
            day.has_trades = True
            self._trading_day, self._legs = message.day, self._all_legs.setdefault(message.day.legs_table, {})
            head = self._shelf.head
            self._may_be_late = date == head.closed or head.seal is not None
            self._trade(book, message)
        elif book.add_quote(message) if isinstance(message, Quote) else book.add_statement(message):
            self._count_if_late(date)
        if self._shelf.turned:
            self._shelf.settle(message.cause)
        else:
            self._shelf.settle_book(book, message.cause)
        return None

    def _trade(self, book: Book, fill: Fill) -> None:
        contract, moment = book.traded_contract(fill), fill.day.trading
        is_news = legs.record_if_new(fill, self._legs)
        if is_news:
            if fill.buy:
                book.add_leg(fill.buy, moment, contract, fill.lots)
            if fill.sell:
                book.add_leg(fill.sell, moment, contract, -fill.lots)
        else:
            is_news = self._correct(book, fill, contract)
        if is_news and self._may_be_late:
            self._count_if_late(fill.day.date)

    def _correct(self, book: Book, fill: Fill, contract: int) -> bool:
        before, after = legs.merge(fill, self._legs)
        for (side, sign), old, new in zip(_SIDES, before, after, strict=True):
            if new is None or new == old:
                continue
            if old is not None and old[1]:
                book.add_leg(old[2], fill.day.trading, contract, -sign * old[1])
            if new[1]:
                book.add_leg(new[2], fill.day.trading, contract, sign * new[1])
            if new[3] != (old is not None and old[3]):
                self._note_conflict(SEPARATOR.join([str(fill.day.date), fill.leg, side]), new[3])
        return before != after

    def _note_conflict(self, key: str, in_conflict: bool) -> None:
        self._shelf.changed_conflicts.add(key)
        if in_conflict:
            self._shelf.conflicts[key] = True
        else:
            del self._shelf.conflicts[key]

    def _complete_list(self, message: CompleteList) -> None:
        shelf = self._shelf
        shelf.open_day(message.day.date)
        if shelf.lists.add(message.member, message.moment, message.version):
            self._count_if_late(message.day.date, is_list=True)
            for book in shelf.books.values():
                book.add_complete_list(message.member)
        shelf.settle(message.cause)

    def _hedge(self, hedge: Hedge) -> Problem | None:
        if hedge.commodity not in self._rulebook.commodities or self._parcel.stray:
            text = f"the rulebook {self._rulebook.name} has no commodity {hedge.commodity!r}"
            return Problem(RejectCode.UNKNOWN_COMMODITY, text)
        book = self._shelf.book(hedge.commodity)
        if book.add_hedge(hedge):
            self._count_if_late(hedge.day.date)
        self._shelf.settle_book(book, hedge.cause)
        return None

    def _funds(self, funds: Funds) -> None:
        shelf, row = self._shelf, CollateralRow(funds.day.date, money(funds.amount))
        known = shelf.collateral.get(funds.cm)
        if known is None or (row.date >= known.date and row != known):
            shelf.collateral[funds.cm] = row
            shelf.changed_collateral.add(funds.cm)
            shelf.outbox.send(topics.CONTROL, CollateralNote(funds.cm, row))

    def _count_if_late(self, date: dt.date, is_list: bool = False) -> None:
        head = self._shelf.head
        if head.closed is not None and date <= head.closed:
            head.late += 1
            head.late_lists += is_list
        if head.seal is not None and date <= head.seal.date:
            head.seal.late += 1
            head.seal.late_lists += is_list
