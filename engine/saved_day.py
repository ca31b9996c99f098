"""Opens a snapshot file: the day as it was sealed, whether by one partition or by many."""

import datetime as dt
from collections.abc import Sequence
from itertools import zip_longest

import msgspec

from slabwatch.engine.close.finals import FinalMaker
from slabwatch.engine.machine import Record, encode, row_of
from slabwatch.engine.partition.day_report import full_report
from slabwatch.engine.partition.machine import PartitionMachine
from slabwatch.engine.partition.state import PartitionState
from slabwatch.margin.succession import check_succession
from slabwatch.schemas import snapshot, tables
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.journal import InputBatch, Setup
from slabwatch.schemas.outputs import Final
from slabwatch.schemas.rulebook import Rulebook
from slabwatch.schemas.tables import BooksHead, Tables, Valuation


class SavedDay:
    """`date` is the sealed day. In a snapshot that no seal took, `live` is true and `date` is the latest day.

    `standing` are hedge codes and groups to lay over it.
    """

    def __init__(self, content: bytes, where: str = "the snapshot", standing: Sequence[bytes] = ()) -> None:
        self._where = where
        self._standing = list(standing)
        self.stored: Tables = {}
        partitions = snapshot.from_file(content, where)
        for partition in partitions:
            for table, rows in partition.items():
                self.stored.setdefault(table, {}).update(rows)
        heads = [row_of(partition, tables.HEAD, "head", BooksHead) or BooksHead() for partition in partitions]
        setup = row_of(self.stored, tables.HEAD, "setup", Setup)
        if setup is None:
            raise SlabwatchError(f"{where} is damaged: it holds no rules.")
        self.setup = msgspec.structs.replace(setup, partitions=1)
        self._head = _merged(heads)
        self.live = self._head.seal is None
        self.date: dt.date = self._head.seal.date if self._head.seal else max(self._head.days, default=dt.date.min)
        valuation = row_of(self.stored, tables.HEAD, "valuation", Valuation)
        self._offset = valuation.offset if valuation else 0

    def tables(self) -> Tables:
        """The rows that Redis would hold, but at closing prices for a sealed day."""
        books = self._open(self.setup)
        state = books.state
        if not self.live:
            self._close(state)
            for book in state.books.values():
                book.live = book.live_on(book.market_day(closing=True))
        state.tick({}, "close")
        return books.changes(whole=True).written

    def sealed_state(self) -> PartitionState:
        return self._open(self.setup, is_watched=False).state

    def final_under(self, rulebook: Rulebook) -> Final:
        """The same day under other rules, with every cause for a refusal accepted."""
        setup = msgspec.structs.replace(self.setup, rulebook=rulebook)
        state = self._open(setup).state
        return FinalMaker(setup, self.date, [full_report(state, state.books_on(self.date), "", self.date)]).final(1)

    def resume(self, setup: Setup, is_watched: bool = True) -> PartitionMachine:
        """The books with their last sealed day closed, ready for the next day's messages under `setup`."""
        books = self._open(setup, is_watched)
        if not self.live:
            self._close(books.state)
        books.state.catch_up_with_last_close()
        if books.state.head.closed is not None and setup.rulebook != self.setup.rulebook:
            books.state.closed_under = self.setup.rulebook
        books.state.rejects.rows.clear()
        books.state.lost_corrections.rows.clear()
        return books

    def _open(self, setup: Setup, is_watched: bool = True) -> PartitionMachine:
        used = [row_of(self.stored, table, field, tables.ContractRow) for table, field in self._contracts()]
        check_succession(self.setup.rulebook, setup.rulebook, {row.symbol for row in used if row}, self._where)
        for table, rows in self.stored.items():
            kind, _, commodity = table.partition(":")
            if kind == tables.HEDGES and rows and commodity not in setup.rulebook.commodities:
                raise SlabwatchError(
                    f"{self._where} has a hedge code in {commodity}, which {setup.rulebook.name} must keep."
                )
        head = {"head": encode(self._head), "setup": encode(setup)}
        books = PartitionMachine(0, {**self.stored, tables.HEAD: head}, self._offset, is_watched)
        if self._standing:
            batch = InputBatch("standing data", list(range(len(self._standing))), self._standing)
            records: list[Record] = [(self._offset, [batch])]
            books.prepare(records)
            books.apply(records, {})
        return books

    def _contracts(self) -> list[tuple[str, str]]:
        names = [table for table in self.stored if tables.kind_of(table) == tables.CONTRACTS]
        return [(table, field) for table in names for field in self.stored[table]]

    def _close(self, state: PartitionState) -> None:
        state.head.seal = None
        if later := [day for day in state.head.days if day > self.date]:
            state.forget_days(later)
        state.close_day(self.date)
        state.head.late = state.head.late_lists = 0


def _merged(heads: list[BooksHead]) -> BooksHead:
    head = msgspec.structs.replace(heads[0], senders={}, valuations={}, days={})
    head.breaches = max(other.breaches for other in heads)
    head.earlier_inputs = [any(close) for close in zip_longest(*(other.earlier_inputs for other in heads))]
    for other in heads:
        for date, day in other.days.items():
            merged = head.days.setdefault(date, day)
            merged.has_trades = merged.has_trades or day.has_trades
            merged.has_statements = merged.has_statements or day.has_statements
            merged.has_lists = merged.has_lists or day.has_lists
    return head
