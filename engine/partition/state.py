"""The state of one journal partition: its books, its days, and what they share."""

import datetime as dt
from typing import Final

from slabwatch.engine.close.collateral import CollateralBook
from slabwatch.engine.earlier_formats import note_statements
from slabwatch.engine.intake.fields import CLOSING, OPENING, BusinessDay, eve_of, moment_of
from slabwatch.engine.live.events import EventEmitter
from slabwatch.engine.live.limits.monitor import LimitMonitor
from slabwatch.engine.live.market import combined_open_interest
from slabwatch.engine.machine import Changes, Outbox, row_of, rows_of
from slabwatch.engine.partition.commodity_book import CommodityBook
from slabwatch.engine.partition.lost_corrections import LostCorrections
from slabwatch.engine.partition.refiled_products import drop_products
from slabwatch.engine.partition.rejects import Rejects
from slabwatch.engine.partition.rows import write_book
from slabwatch.engine.positions.commodity import CommodityPositions
from slabwatch.engine.positions.complete_lists import CompleteLists
from slabwatch.engine.positions.groups import Groups
from slabwatch.engine.positions.members import TradingMembers
from slabwatch.engine.positions.position import EARLIER_DAYS, NEVER
from slabwatch.margin.succession import refiled
from slabwatch.margin.terms import DayRules
from slabwatch.schemas import capacity, tables
from slabwatch.schemas.entities import SEPARATOR
from slabwatch.schemas.journal import Setup
from slabwatch.schemas.market import OpenInterest
from slabwatch.schemas.position_limits import LimitBase
from slabwatch.schemas.rulebook import Rulebook
from slabwatch.schemas.tables import (
    BookRow,
    BooksHead,
    DayRow,
    ExposureRow,
    LostCorrection,
    Tables,
    Valuation,
    table_of,
)

# A day with no input of positions or trades is doubted if one of so many closes before it had some.
CLOSES_LOOKED_BACK: Final = 5
_TABLES_OF_A_BOOK = (
    tables.CONTRACTS,
    tables.TRADE_PRICES,
    tables.CLIENTS,
    tables.MEMBERS,
    tables.HEDGES,
    tables.UNPLACED,
    tables.EXTRA_LIMITS,
    tables.LIMITS,
    tables.LIMIT_PEAKS,
    tables.EXPOSURES,
    tables.RANKING,
)


class PartitionState:
    """The live figures are those of the latest day, whichever commodity's message opened it."""

    def __init__(self, partition: int, stored: Tables, outbox: Outbox, is_watched: bool = True) -> None:
        self.partition = partition
        self.outbox = outbox
        self.head = row_of(stored, tables.HEAD, "head", BooksHead) or BooksHead()
        self.setup = row_of(stored, tables.HEAD, "setup", Setup)
        self.closed_under = row_of(stored, tables.HEAD, "closed-under", Rulebook)
        self.lists = CompleteLists(rows_of(stored, tables.LISTS, dict[int, int]))
        self.groups = Groups(stored)
        self.rejects = Rejects(stored, self.head, outbox)
        self.conflicts = rows_of(stored, tables.CONFLICTS, bool)
        self.changed_conflicts: set[str] = set()
        self.collateral = CollateralBook(stored)
        self.lost_corrections = LostCorrections(rows_of(stored, tables.LOST_CORRECTIONS, LostCorrection))
        self.books: dict[str, CommodityBook] = {}
        self.rolled = False
        self._is_watched = is_watched
        self._members = TradingMembers()
        self._setup_changed = False
        self._dropped_tables: list[str] = []
        # Of a commodity that the rules no longer list. Its events' numbers go on from here if it comes back.
        self._withdrawn = rows_of(stored, tables.BOOKS, BookRow)
        self._open_listed_books(stored)
        note_statements(self.head, self.lists, [book.positions for book in self.books.values()])

    def required_setup(self) -> Setup:
        assert self.setup is not None, "a message came before the rules"
        return self.setup

    def live_rules(self) -> DayRules:
        """A hedge code can come before any day has opened. Its book then waits on a day earlier than any."""
        return DayRules(self.required_setup().rulebook, max(self.head.days, default=dt.date(capacity.FIRST_YEAR, 1, 1)))

    def settled(self) -> int:
        """The moment up to which no message is taken any more."""
        return NEVER if self.head.closed is None else eve_of(self.head.closed)

    def book(self, commodity: str) -> CommodityBook:
        book = self.books.get(commodity)
        if book is None:
            book = self._load_book(commodity, BookRow(), {})
            self.books = dict(sorted({**self.books, commodity: book}.items()))
        return book

    def set_watched(self, is_watched: bool, cause: str) -> None:
        """Turn the watch lists of every book, and of those to come, on or off. Events then catch up with the books."""
        self._is_watched = is_watched
        for book in self.books.values():
            book.set_watched(is_watched)
        self.refresh(cause)

    def books_on(self, date: dt.date) -> dict[str, CommodityBook]:
        """The books as they stand for the close of a day, which need not be the live one."""
        rules = DayRules(self.required_setup().rulebook, date)
        return {commodity: book.as_of(rules) for commodity, book in self.books.items()}

    def adopt(self, setup: Setup) -> None:
        if self.setup is None or setup.position > self.setup.position:
            if self.setup is not None:
                self._let_go(self.setup, setup)
                if self.head.closed is not None and setup.rulebook != self.setup.rulebook:
                    self.closed_under = self.closed_under or self.setup.rulebook
            self.setup, self._setup_changed = setup, True
            for book in self.books.values():
                book.from_book = setup.market_oi == "book"
            self._open_listed_books({})
            self.roll_books()
            self.catch_up_with_last_close()
            self.refresh("rules")

    def catch_up_with_last_close(self) -> None:
        """Note the last close's market OI, which position limits rest on, where an earlier release did not."""
        closed = self.head.closed
        for book in self.books.values():
            if closed is not None and closed not in book.limits.closes.open_interest:
                sealed = book.limits.closes.sealed
                book.note_closing_open_interest(closed)
                book.limits.seal(sealed)

    def open_day(self, date: dt.date) -> DayRow:
        """Call `refresh` once the message that opens it has been applied."""
        day = self.head.days.get(date)
        if day is None:
            day = self.head.days[date] = DayRow(self.outbox.offset, dict(self.head.senders), has_statements=False)
            if date == max(self.head.days):
                self.roll_books()
        return day

    def roll_books(self) -> None:
        rules = self.live_rules()
        for book in self.books.values():
            book.roll_to(rules)
        self.rolled = True

    def refresh(self, cause: str) -> None:
        self.rolled = False
        for book in self.books.values():
            self.refresh_book(book, cause)

    def refresh_book(self, book: CommodityBook, cause: str) -> None:
        if book.refresh():
            book.emitter.report_crossings(book.live, cause, self._elsewhere(book))
        book.report_limits(cause)

    def tick(self, valuations: dict[int, Valuation], cause: str) -> None:
        known = self.head.valuations
        for partition, valuation in sorted(valuations.items()):
            if partition != self.partition and (partition not in known or valuation.offset > known[partition].offset):
                known[partition] = valuation
        for book in self.books.values():
            book.report_all(cause, self._elsewhere(book))

    def close_day(self, date: dt.date) -> list[str]:
        """Make `date` the last closed day, and return the tables of legs that are no longer needed."""
        head = self.head
        self.open_day(date)
        if self.closed_under is not None:
            self.closed_under, self._setup_changed = None, True
        for book in self.books.values():
            book.note_closing_open_interest(date)
        if date == head.closed:
            for book in self.books.values():
                book.report_limits("close")
            return []
        if head.closed is not None:
            head.earlier_inputs = [head.days[head.closed].has_input, *head.earlier_inputs][:CLOSES_LOOKED_BACK]
        head.closed_before, head.closed = head.closed, date
        earlier = [day for day in head.days if day < date]
        for book in self.books.values():
            book.close_day(date, head.closed_before, bool(earlier))
        self.lists.forget(EARLIER_DAYS, eve_of(date))
        self.collateral.forget_before(date)
        head.discarded = {day: ends for day, ends in head.discarded.items() if day > date}
        self.refresh("close")
        return self._drop_days(earlier)

    def forget_days(self, days: list[dt.date]) -> list[str]:
        """As if these consecutive open days had had no message. Return their tables of legs. Call `refresh` next."""
        dropped, first, last = self._drop_days(days), min(days), max(days)
        self.lists.forget(moment_of(first, OPENING), moment_of(last, CLOSING))
        for book in self.books.values():
            book.limits.peaks.forget(first, last)
            book.positions.forget(first, last)
            book.positions.recount(self.live_rules().date)
        self.roll_books()
        return dropped

    def open_interest(self) -> OpenInterest:
        return combined_open_interest([book.live for book in self.books.values()], [])

    def changes(self, offset: int) -> Changes:
        changes = self.copy_to(Changes(), offset, self.books)
        changes.dropped, self._dropped_tables, self._setup_changed = self._dropped_tables, [], False
        return changes

    def copy_to(self, changes: Changes, offset: int, books: dict[str, CommodityBook]) -> Changes:
        changes.put_head(self.head)
        changes.put(tables.HEAD, "valuation", Valuation(offset, self.open_interest()))
        if self.setup is not None and (changes.whole or self._setup_changed):
            changes.put(tables.HEAD, "setup", self.setup)
            changes.put(tables.HEAD, "closed-under", self.closed_under)
        changes.copy(tables.LISTS, self.lists.by_member, self.lists.changed)
        changes.copy(tables.GROUPS, self.groups.history, self.groups.changed)
        changes.copy(tables.REJECTS, self.rejects.rows, self.rejects.changed)
        changes.copy(tables.RESOLVED, self.rejects.resolved, self.rejects.changed_resolved)
        changes.copy(tables.CONFLICTS, self.conflicts, self.changed_conflicts)
        changes.copy(tables.COLLATERAL, self.collateral.by_member, self.collateral.changed)
        changes.copy(tables.LOST_CORRECTIONS, self.lost_corrections.rows, self.lost_corrections.changed)
        for book in books.values():
            write_book(book, changes)
        for commodity, row in self._withdrawn.items():
            changes.put(tables.BOOKS, commodity, row)
            changes.put(tables.SUMMARIES, commodity, None)
            changes.put(tables.LIMIT_CLOSES, commodity, None)
        return changes

    def _elsewhere(self, book: CommodityBook) -> OpenInterest:
        """The rest of the exchange: this partition's market OI as it is, and the others' as of the last tick."""
        here = [other.live for other in self.books.values() if other is not book]
        return combined_open_interest(here, [known.open_interest for known in self.head.valuations.values()])

    def _drop_days(self, days: list[dt.date]) -> list[str]:
        dates = tuple([f"{day}{SEPARATOR}" for day in days])
        for key in [key for key in self.conflicts if key.startswith(dates)]:
            del self.conflicts[key]
            self.changed_conflicts.add(key)
        self.lost_corrections.forget(days)
        for day in days:
            del self.head.days[day]
        dropped = [BusinessDay(day).legs_table for day in days]
        self._dropped_tables += dropped
        return dropped

    def _let_go(self, old: Setup, new: Setup) -> None:
        """Of the products and the commodities that the new rules have moved or withdrawn."""
        symbols = refiled(old.rulebook, new.rulebook)
        for commodity, book in list(self.books.items()) if symbols else ():
            drop_products(book, symbols, self.rejects, new.position)
            if commodity not in new.rulebook.commodities:
                self.refresh_book(book, "rules")
                self._withdrawn[commodity] = self.books.pop(commodity).emitter.row
                self._dropped_tables += [table_of(kind, commodity) for kind in _TABLES_OF_A_BOOK]

    def _open_listed_books(self, stored: Tables) -> None:
        for commodity in [name for name in self._withdrawn if name in self.required_setup().rulebook.commodities]:
            self.books[commodity] = self._load_book(commodity, self._withdrawn.pop(commodity), stored)
        self.books = dict(sorted(self.books.items()))

    def _load_book(self, commodity: str, row: BookRow, stored: Tables) -> CommodityBook:
        exposures = rows_of(stored, table_of(tables.EXPOSURES, commodity), ExposureRow)
        emitter = EventEmitter(row, exposures, self.outbox)
        from_book = self.required_setup().market_oi == "book"
        monitor = LimitMonitor(commodity, stored, row, self.head, self.groups, self.outbox)
        for closed in () if stored else (self.head.closed_before, self.head.closed):
            if closed is not None:
                monitor.note_close(closed, LimitBase())
        positions = CommodityPositions(commodity, self.lists, stored, self._members)
        return CommodityBook(positions, emitter, monitor, self.live_rules(), from_book, self._is_watched)
