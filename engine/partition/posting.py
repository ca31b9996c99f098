"""Posts users' messages to the books of a partition, or rejects them."""

import datetime as dt
from bisect import bisect_right
from typing import Final

from slabwatch.engine.buckets import Bucket
from slabwatch.engine.checks.losses import cross_off
from slabwatch.engine.intake import messages
from slabwatch.engine.intake.admission import Admission
from slabwatch.engine.intake.columns import CheckedColumns
from slabwatch.engine.intake.fields import BusinessDay, Rejection
from slabwatch.engine.intake.messages import (
    Checked,
    CheckedCollateral,
    CheckedCompleteList,
    CheckedGroupMember,
    CheckedHedgeCode,
    CheckedNoTrades,
    CheckedQuote,
    CheckedStatement,
    CheckedTrade,
    InContract,
)
from slabwatch.engine.intake.placement import partition_of
from slabwatch.engine.machine import Legs
from slabwatch.engine.partition.commodity_book import CommodityBook
from slabwatch.engine.partition.state import PartitionState
from slabwatch.engine.positions import legs
from slabwatch.engine.positions.contracts import Contract
from slabwatch.engine.positions.unplaced import note_confirmed
from slabwatch.schemas import topics
from slabwatch.schemas.columns import Columns
from slabwatch.schemas.entities import SEPARATOR
from slabwatch.schemas.journal import ClientCollateralNote, CollateralNote, InputBatch, Loss
from slabwatch.schemas.numbers import money
from slabwatch.schemas.outputs import RejectCode
from slabwatch.schemas.tables import CollateralRow

_SIDES: Final = (("buy", 1), ("sell", -1))


class CheckedBatch:
    """A message is checked as late, and let go as early, as it can be. It then stays in the processor's cache."""

    def __init__(self, batch: InputBatch) -> None:
        self.batch = batch
        values = batch.values
        self._columns = CheckedColumns(values) if isinstance(values, Columns) else None
        self._values: list[bytes] = [] if isinstance(values, Columns) else list(values)
        self._checked: list[Checked | Rejection | None] = [None] * len(values)

    def __len__(self) -> int:
        return len(self._checked)

    def look_at(self, at: int) -> Checked | Rejection:
        message = self._checked[at] = self.take(at)
        return message

    def take(self, at: int) -> Checked | Rejection:
        message, self._checked[at] = self._checked[at], None
        if message is not None:
            return message
        return messages.read(self._values[at]) if self._columns is None else self._columns.read(at)


def first_new(batch: InputBatch, senders: dict[str, int]) -> int:
    """Where the messages that were not applied before begin. A restarted router sends some again."""
    return 0 if batch.partition is None else bisect_right(batch.offsets, senders.get(batch.sender, -1))


def note_applied(batch: InputBatch, senders: dict[str, int]) -> None:
    if batch.partition is not None:
        senders[batch.sender] = max(batch.offsets[-1], senders.get(batch.sender, -1))


def note_rewound(loss: Loss, senders: dict[str, int]) -> None:
    """Kafka gives the offsets of lost messages to later ones, which must not be taken for repeats."""
    for sender, offset in loss.resumes.items():
        if sender in senders:
            senders[sender] = min(senders[sender], offset - 1)


class Posting:
    """Posts one batch."""

    def __init__(self, state: PartitionState, opened: CheckedBatch, all_legs: Legs) -> None:
        self._state = state
        self._batch = opened.batch
        self._messages = opened
        self._all_legs = all_legs
        self._rulebook = state.required_setup().rulebook
        self._admission = Admission(self._rulebook, opened.batch.sent_on, opened.batch.stray)
        self._exchange: str = self._rulebook.exchange
        self._books: dict[str, CommodityBook] = {}
        self._settled: int = state.settled()
        # A run of trades nearly always shares its day, which is then checked and looked up once.
        self._trading_day: BusinessDay | None = None
        self._legs: dict[str, Bucket] = {}
        self._may_be_late = False
        self._client_collateral: list[tuple[str, CollateralRow]] = []

    def post(self) -> None:
        batch, senders, loss = self._batch, self._state.head.senders, self._state.head.loss
        if loss is not None:
            cross_off(loss, batch.values[first_new(batch, senders) :])
        for at in range(first_new(batch, senders), len(self._messages)):
            message = self._messages.take(at)
            if isinstance(message, Rejection):
                self._state.rejects.add(batch, at, message, None)
            elif not (isinstance(message, CheckedTrade) and self._post_like_the_last(message)):
                problem = self._post(message)
                if problem is not None:
                    self._state.rejects.add(batch, at, problem, message.day.date)
        if self._client_collateral:
            self._state.outbox.send(topics.CONTROL, ClientCollateralNote(self._client_collateral))
        note_applied(batch, senders)

    def _post_like_the_last(self, trade: CheckedTrade) -> bool:
        if trade.day is not self._trading_day or (trade.exchange is not None and trade.exchange != self._exchange):
            return False
        book = self._books.get(trade.contract.symbol)
        if book is not None:
            self._trade(book, trade)
            self._state.refresh_book(book, trade.cause)
        return book is not None

    def _post(self, message: Checked) -> Rejection | None:
        problem = self._admission.rejection(message, self._state.head.closed) or self._misrouted(message)
        if problem is None:
            self._accept(message)
        elif isinstance(message, CheckedQuote) and problem.code is RejectCode.UNKNOWN_SYMBOL:
            if message.lots:
                self._state.rejects.skip_quote(message.day.date, message.contract.symbol)
        elif not messages.is_for_every_partition(message) or self._state.partition == 0:
            # What goes to every partition is rejected once.
            return problem
        return None

    def _misrouted(self, message: Checked) -> Rejection | None:
        """A router may send a product's message by the old rules, just after new ones have refiled it."""
        if isinstance(message, InContract):
            symbol, partitions = message.contract.symbol, self._state.required_setup().partitions
            commodity = self._rulebook.products[symbol].commodity
            if commodity not in self._state.books and partition_of(commodity, partitions) != self._state.partition:
                text = f"it came while new rules were moving {symbol} to {commodity}. Send it again"
                return Rejection(RejectCode.UNKNOWN_SYMBOL, text)
        return None

    def _accept(self, message: Checked) -> None:
        if isinstance(message, InContract):
            self._to_its_book(message)
        elif isinstance(message, CheckedCollateral):
            self._collateral(message)
        elif isinstance(message, CheckedHedgeCode):
            self._hedge(message)
        elif isinstance(message, CheckedGroupMember):
            self._group_member(message)
        elif isinstance(message, CheckedCompleteList):
            self._complete_list(message)
        else:
            assert isinstance(message, CheckedNoTrades)
            self._state.open_day(message.day.date).no_trades = True
            self._state.refresh(message.cause)

    def _to_its_book(self, message: InContract) -> None:
        symbol, date = message.contract.symbol, message.day.date
        day = self._state.open_day(date)
        book = self._books[symbol] = self._state.book(self._rulebook.products[symbol].commodity)
        if isinstance(message, CheckedTrade):
            day.has_trades = True
            if message.day is not self._trading_day:
                self._trading_day = message.day
                self._legs = self._all_legs.setdefault(message.day.legs_table, {})
            head = self._state.head
            self._may_be_late = date == head.closed or head.seal is not None
            self._trade(book, message)
        elif isinstance(message, CheckedStatement):
            day.has_statements = True
            self._statement(book, message)
        else:
            assert isinstance(message, CheckedQuote)
            self._quote(book, message)
        if self._state.rolled:
            self._state.refresh(message.cause)
        else:
            self._state.refresh_book(book, message.cause)

    def _quote(self, book: CommodityBook, quote: CheckedQuote) -> None:
        if book.add_quote(quote):
            self._count_if_late(quote.day.date)
        self._state.lost_corrections.check_quote(book.positions, quote)

    def _statement(self, book: CommodityBook, statement: CheckedStatement) -> None:
        if book.add_statement(statement):
            self._count_if_late(statement.day.date)
        self._state.lost_corrections.check_statement(book.positions, statement)

    def _trade(self, book: CommodityBook, trade: CheckedTrade) -> None:
        contract, moment = book.contract(trade.contract), trade.day.trading
        is_repriced = book.add_trade_price(contract, trade)
        if trade.participant:
            note_confirmed(book.positions, trade)
        is_news = legs.record_if_new(trade, self._legs)
        if is_news:
            if trade.buy:
                book.add_leg(trade.buy, moment, contract, trade.lots, self._settled)
            if trade.sell:
                book.add_leg(trade.sell, moment, contract, -trade.lots, self._settled)
        else:
            is_news = self._correct(book, trade, contract)
        if (is_news or is_repriced) and self._may_be_late:
            self._count_if_late(trade.day.date)

    def _correct(self, book: CommodityBook, trade: CheckedTrade, contract: Contract) -> bool:
        before, after = legs.merge(trade, self._legs)
        for (side, sign), old, new in zip(_SIDES, before, after, strict=True):
            if new is None or new == old:
                continue
            if old is not None and old.lots:
                book.add_leg(old.account, trade.day.trading, contract, -sign * old.lots, self._settled)
            if new.lots:
                book.add_leg(new.account, trade.day.trading, contract, sign * new.lots, self._settled)
            was_in_conflict = old is not None and old.in_conflict
            if new.in_conflict != was_in_conflict:
                self._note_conflict(SEPARATOR.join([str(trade.day.date), trade.leg, side]), new.in_conflict)
        return before != after

    def _note_conflict(self, key: str, in_conflict: bool) -> None:
        self._state.changed_conflicts.add(key)
        if in_conflict:
            self._state.conflicts[key] = True
        else:
            del self._state.conflicts[key]

    def _complete_list(self, message: CheckedCompleteList) -> None:
        state = self._state
        day = state.open_day(message.day.date)
        day.has_statements = day.has_lists = True
        if message.is_official_close:
            day.official = sorted({*day.official, message.member})
        if state.lists.add(message.member, message.moment, message.version):
            self._count_if_late(message.day.date, is_list=True)
            for book in state.books.values():
                book.add_complete_list(message.member)
        state.refresh(message.cause)

    def _hedge(self, hedge: CheckedHedgeCode) -> None:
        book = self._state.book(hedge.commodity)
        if book.add_hedge(hedge):
            self._count_if_late(hedge.day.date)
        book.add_extra_limit(hedge)
        self._state.refresh_book(book, hedge.cause)

    def _group_member(self, member: CheckedGroupMember) -> None:
        """It changes no charge, so it is never late."""
        sign = self._state.groups.note(member.group, member.account, member.day.date, member.active)
        for book in self._state.books.values():
            book.regroup(member, sign)

    def _collateral(self, collateral: CheckedCollateral) -> None:
        state, date, sent_on = self._state, collateral.day.date, self._batch.sent_on
        row = CollateralRow(date, money(collateral.amount), due=sent_on is not None and date <= sent_on)
        if collateral.account is not None:
            self._client_collateral.append((collateral.account, row))
        elif state.collateral.add(collateral.cm, row):
            state.outbox.send(topics.CONTROL, CollateralNote(collateral.cm, row))

    def _count_if_late(self, date: dt.date, is_list: bool = False) -> None:
        head = self._state.head
        if head.closed is not None and date <= head.closed:
            head.late += 1
            if is_list:
                head.late_lists += 1
        if head.seal is not None and date <= head.seal.date:
            head.seal.late += 1
            if is_list:
                head.seal.late_lists += 1
