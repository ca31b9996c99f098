"""A partition's report on a day, for the closer."""

import datetime as dt

from msgspec.structs import replace

from slabwatch.engine.checks.findings import Findings
from slabwatch.engine.close.book_seal import BookSeal
from slabwatch.engine.close.closing_limits import seal_limits
from slabwatch.engine.close.closing_market import ClosingMarket
from slabwatch.engine.close.closing_positions import ClosingPositions
from slabwatch.engine.close.position_doubts import StatementReview, confirmed_lots, devolved_lots, traded_after_expiry
from slabwatch.engine.intake.fields import CLOSING, OPENING, moment_of
from slabwatch.engine.partition.commodity_book import CommodityBook
from slabwatch.engine.partition.live_check import live_differences
from slabwatch.engine.partition.state import CLOSES_LOOKED_BACK, PartitionState
from slabwatch.margin.calendar import trading_days_between
from slabwatch.margin.position_limits.assess import LimitHolders
from slabwatch.margin.succession import has_gone_back
from slabwatch.margin.terms import DayRules
from slabwatch.schemas.entities import SEPARATOR, codes_of, level_of
from slabwatch.schemas.journal import BookDoubt, MemberRoll, PartitionReport, SealedBook
from slabwatch.schemas.journal_records import JOURNAL_FORMAT
from slabwatch.schemas.tables import DayRow, Valuation


def bare_report(state: PartitionState, attempt: str, date: dt.date) -> PartitionReport:
    head = state.head
    return PartitionReport(
        attempt,
        state.partition,
        state.setup,
        Valuation(state.outbox.offset + 1, state.open_interest()),
        head.late,
        head.closed_before if date == head.closed else head.closed,
        head.late_lists,
        lost_corrections=state.lost_corrections.of(date),
        loss=head.loss,
        format=JOURNAL_FORMAT,
    )


def closed_day_now(state: PartitionState) -> list[SealedBook]:
    """The last closed day with its late messages. There is nothing to tell if none has come."""
    date = state.head.closed
    if date is None or not state.head.late:
        return []
    sealed = []
    for book in state.books_on(date).values():
        closing = ClosingPositions(book.positions, date, Findings(), None)
        sealed.append(BookSeal(closing, ClosingMarket(book.market_day(closing=True), closing)).sealed([]))
    return sealed


def full_report(state: PartitionState, books: dict[str, CommodityBook], attempt: str, date: dt.date) -> PartitionReport:
    """`books` are the state's, as they stand on that day. Their position limits are sealed too."""
    return _Reporter(state, bare_report(state, attempt, date), date).report(books)


def conflict_told(key: str) -> str:
    """From a field of the `conflicts` table."""
    _, contract, trade, side = key.split(SEPARATOR)
    return f"the {side} side of trade {trade} in {contract}"


class _Reporter:
    def __init__(self, state: PartitionState, bare: PartitionReport, date: dt.date) -> None:
        rulebook, closed_under = state.required_setup().rulebook, state.closed_under
        self._state = state
        self._bare = bare
        self._date = date
        self._day = state.head.days.get(date, DayRow(0, {}))
        self._findings = Findings()
        self._missed = trading_days_between(rulebook, bare.closed_before or date, date)
        self._earlier_rules = closed_under if closed_under and has_gone_back(closed_under, rulebook, date) else None
        self._groups = state.groups.on(date)
        self._seen_through: dict[str, str | None] = {}
        self._reviews: list[StatementReview] = []

    def report(self, books: dict[str, CommodityBook]) -> PartitionReport:
        state, date, findings = self._state, self._date, self._findings
        sealed = [self._sealed(book) for book in books.values()]
        for earlier in state.head.open_days:
            if earlier < date:
                findings.add("open-day", str(earlier))
        for key in state.conflicts:
            if key.startswith(f"{date}{SEPARATOR}"):
                findings.add("conflicts", conflict_told(key))
        state.rejects.report(date, findings)
        closing_lists = state.lists.members_at(moment_of(date, CLOSING))
        whole = {member: None for member in closing_lists if level_of(member) == "clearing_member"}
        has_roll = any(level_of(member) != "client" for member in closing_lists)
        return replace(
            self._bare,
            has_trades=self._day.has_trades,
            has_statements=bool(self._day.has_statements),
            has_input=self._day.has_input,
            had_input=any(self._earlier_inputs()[:CLOSES_LOOKED_BACK]),
            has_messages=date in state.head.days or str(date) in state.rejects.rows,
            seen_through=dict(sorted((self._seen_through | whole).items())),
            roll=self._roll() if has_roll else MemberRoll(),
            skipped_symbols=state.rejects.skipped_on(date),
            findings=dict(sorted(findings.by_code.items())),
            books=sealed,
            earlier_rules=self._earlier_rules,
        )

    def _sealed(self, book: CommodityBook) -> SealedBook:
        date, positions = self._date, book.positions
        closing = ClosingPositions(positions, date, self._findings, self._missed[0] if self._missed else None)
        quotes = ClosingMarket(book.market_day(closing=True), closing)
        seal = BookSeal(closing, quotes)
        seal.doubt_quotes()
        self._doubt_positions(seal, book)
        if self._earlier_rules is not None:
            seal.doubt_rules(DayRules(self._earlier_rules, date))
        for name, finding in quotes.findings.by_code.items():
            self._findings.merge(name, finding.count, finding.examples)
        holders = LimitHolders(closing.by_contract(), self._groups, positions.extra_limits.on(date))
        book.limits.seal(seal_limits(quotes.day, holders, quotes.market, book.limits.closes))
        for member in closing.holding_members:
            _, tm, _ = codes_of(member.key)
            self._seen_through[member.cm] = tm if self._seen_through.get(member.cm, tm) == tm else None
        sealed = seal.sealed(book.quoted_symbols(date))
        if book.is_watched and (differences := live_differences(book, sealed, quotes.market)):
            sealed.doubts["live-differs"] = BookDoubt(differences)
        return sealed

    def _doubt_positions(self, seal: BookSeal, book: CommodityBook) -> None:
        date, positions = self._date, book.positions
        has_openings = self._day.has_statements and positions.has_statements(
            moment_of(date, OPENING), moment_of(date, OPENING)
        )
        if self._day.has_statements and (self._bare.closed_before is not None or has_openings):
            review = StatementReview(positions, date, self._day.official)
            self._reviews.append(review)
            seal.doubt_positions("absent-client", seal.of_the_charged(review.absent))
            if has_openings or not self._missed:
                seal.doubt_positions("differs", review.differing)
        if book.options_devolve:
            seal.doubt_positions("devolved", devolved_lots(positions, date))
        seal.doubt_positions("participant", confirmed_lots(positions, date))
        seal.doubt_positions("traded-after-expiry", traded_after_expiry(positions, date))

    def _roll(self) -> MemberRoll:
        holding: dict[str, bool] = {}
        for review in self._reviews:
            for member, is_listed in review.holding.items():
                holding[member] = holding.get(member, False) or is_listed
        stated = sorted({member for review in self._reviews for member in review.stated})
        traded = sorted({member for review in self._reviews for member in review.traded})
        return MemberRoll(dict(sorted(holding.items())), stated, traded)

    def _earlier_inputs(self) -> list[bool]:
        head = self._state.head
        if head.closed is None or head.closed == self._date:
            return head.earlier_inputs
        return [head.days[head.closed].has_input, *head.earlier_inputs]
