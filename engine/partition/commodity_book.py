"""One commodity's book: applies each message to the positions, keeps the live market in step, and reports."""

from __future__ import annotations

import datetime as dt
from decimal import Decimal

from slabwatch.engine.close.closing_limits import closing_open_interest
from slabwatch.engine.intake.fields import ContractName
from slabwatch.engine.intake.messages import (
    CheckedGroupMember,
    CheckedHedgeCode,
    CheckedQuote,
    CheckedStatement,
    CheckedTrade,
)
from slabwatch.engine.live.events import EventEmitter
from slabwatch.engine.live.limits.monitor import LimitMonitor
from slabwatch.engine.live.market import LiveMarket
from slabwatch.engine.market.day import MarketDay
from slabwatch.engine.positions.accounts import AccountPositions
from slabwatch.engine.positions.commodity import CommodityPositions
from slabwatch.engine.positions.contracts import Contract
from slabwatch.engine.positions.lapsed_prices import lapse_prices
from slabwatch.engine.positions.marks import latest
from slabwatch.engine.positions.position import NOW, ContractPosition
from slabwatch.engine.positions.unplaced import settle_unplaced
from slabwatch.margin.terms import DayRules
from slabwatch.schemas.market import OpenInterest
from slabwatch.schemas.numbers import ZERO
from slabwatch.schemas.tables import Mark


class CommodityBook:
    """Each method that takes a message returns whether it was news. Call `refresh` after it.

    Unless it `is_watched`, it has no watch lists. It then gives no events, live figures or peaks, and the same close.
    """

    def __init__(
        self,
        positions: CommodityPositions,
        emitter: EventEmitter,
        limits: LimitMonitor,
        rules: DayRules,
        from_book: bool,
        is_watched: bool,
    ) -> None:
        self.positions = positions
        self.emitter = emitter
        self.limits = limits
        self.rules = rules
        self.from_book = from_book
        self.is_watched = is_watched
        self.live = self.live_on(self.market_day(closing=False))
        self.unreported = True
        self.changed = False
        # The members that have a row, which is deleted once they hold nothing.
        self.member_rows = set(self.live.members())

    def market_day(self, closing: bool) -> MarketDay:
        """With no position counted yet."""
        return MarketDay(self.rules, self.positions.commodity, self.positions.contracts, self.from_book, closing)

    @property
    def options_devolve(self) -> bool:
        """An index's are settled in cash."""
        return self.live.terms.kind != "index"

    def quoted_symbols(self, date: dt.date) -> list[str]:
        """Those whose OI has been published by then, be it zero."""
        contracts = self.positions.contracts.by_number.values()
        now = {each.name.symbol for each in contracts if latest(each.row.open_interests, date) is not None}
        return sorted(now.union(self.emitter.row.quoted))

    def live_on(self, day: MarketDay) -> LiveMarket:
        return LiveMarket(day, self.positions, self.emitter.row.elsewhere, self.is_watched)

    def set_watched(self, is_watched: bool) -> None:
        """At any point between messages. The next `refresh` reports whatever differs from the last events."""
        if is_watched != self.is_watched:
            self.is_watched = is_watched
            self.roll_to(self.rules)

    def as_of(self, rules: DayRules) -> CommodityBook:
        """This book if that is its live day, or else a copy that stands at that day, and must not report."""
        if rules.date == self.rules.date:
            return self
        positions = self.positions.as_of(rules.date)
        return CommodityBook(positions, self.emitter, self.limits, rules, self.from_book, self.is_watched)

    def roll_to(self, rules: DayRules) -> None:
        """Go on under another day's rules, or under another rulebook."""
        self.limits.reset()
        self.positions.drop_expired_lots(rules.date)
        if rules.rulebook.products != self.rules.rulebook.products:
            for account in self.positions.accounts.by_key.values():
                self.positions.touch(account)
        self.rules = rules
        self.live = self.live_on(self.market_day(closing=False))

    def contract(self, name: ContractName) -> Contract:
        contract = self.positions.contracts.by_name.get(name.text)
        if contract is None:
            contract = self.positions.contracts.add(name)
            self.live.add_contract(contract)
            if self.limits.watch is not None:
                self.limits.watch.weigh_series()
        return contract

    def add_trade_price(self, contract: Contract, trade: CheckedTrade) -> bool:
        if contract.is_option:
            return False
        if self.positions.contracts.sample_trade(contract, trade):
            self.live.requote(contract)
        if contract.is_quoted_by(trade.day.date):
            return False
        first = contract.first_trade(self.rules.date)
        is_news = self.positions.contracts.add_trade_price(contract, trade)
        if contract.first_trade(self.rules.date) != first:
            self.live.requote(contract)
        return is_news

    def add_leg(self, key: str, moment: int, contract: Contract, lots: int, settled: int) -> None:
        """Nothing up to the moment `settled` can change any more."""
        if self.is_watched:
            self.limits.before_trade(self.live, self.positions)
        account = self.positions.account(key)
        position = account.position(contract)
        position.add_up_to(settled)
        position.add_move(moment, lots)
        if moment > position.last_stated(NOW) and moment > self.positions.lists.latest(account, NOW).moment:
            self._hold(account, position, position.lots + lots)

    def add_statement(self, statement: CheckedStatement) -> bool:
        contract = self.contract(statement.contract)
        account = self.positions.account(statement.account)
        position = account.position(contract)
        if not position.add_statement(statement.moment, statement.version, statement.lots):
            return False
        self._hold(account, position, position.lots_at(NOW, self.positions.lists.latest(account, NOW)))
        return True

    def add_complete_list(self, member: str) -> None:
        for account in self.positions.accounts.under(member):
            self._recount(account)

    def add_quote(self, quote: CheckedQuote) -> bool:
        contract, date, is_news = self.contract(quote.contract), quote.day.date, False
        contracts = self.positions.contracts
        if quote.price is not None:
            is_news = contracts.add_price(contract, Mark(date, quote.price, quote.closing, quote.version))
        if quote.lots is not None and contract.name.expiry is not None:
            mark = Mark(date, Decimal(quote.lots), quote.closing, quote.version)
            is_news = contracts.add_open_interest(contract, mark) or is_news
        if is_news:
            self.live.requote(contract)
        return is_news

    def add_hedge(self, hedge: CheckedHedgeCode) -> bool:
        if not self.positions.set_hedge(hedge.account, hedge.day.date, hedge.active):
            return False
        hedged = self.live.holders.hedged
        if self.positions.is_hedged(hedge.account, self.rules.date) != (hedge.account in hedged):
            accounts = self.positions.accounts.under(hedge.account)
            # The detectors let go of its positions as what it was, and take them up again as what it is.
            for account in accounts:
                for position in account.positions():
                    self._hold(account, position, 0)
            hedged.symmetric_difference_update({hedge.account})
            for account in accounts:
                self._recount(account)
        return True

    def add_extra_limit(self, hedge: CheckedHedgeCode) -> None:
        """After `add_hedge`. It changes no charge, so it is no news to a final."""
        extras, key = self.positions.extra_limits, hedge.account
        extras.note(key, hedge.day.date, hedge.extra_limit if hedge.active else ZERO, list(self.positions.hedges[key]))
        if self.limits.watch is not None and key in extras.history:
            self.limits.watch.set_extra(key, extras.of(key, self.rules.date))

    def regroup(self, member: CheckedGroupMember, sign: int) -> None:
        """The account has joined the group or, with a `sign` of -1, left it. With 0, it is as it was on this day."""
        if sign and self.limits.watch is not None:
            self.limits.watch.regroup(member.group, member.account, sign)
        self.report_limits(member.cause)

    def report_limits(self, cause: str) -> None:
        if self.is_watched:
            self.limits.report(self.live, self.positions, cause)
            self.changed = True

    def note_closing_open_interest(self, date: dt.date) -> None:
        """Of a day that has been closed, for the limits of later days. Call `report_limits` next."""
        closes = self.limits.closes
        if closes.sealed is not None and closes.sealed.date == date:
            open_interest = closes.sealed.open_interest
        else:
            day = self.as_of(DayRules(self.rules.rulebook, date))
            open_interest = closing_open_interest(day.market_day(closing=True), day.positions)
        self.limits.note_close(date, open_interest)
        self.changed = True

    def refresh(self) -> bool:
        """Return whether there may be something to report at once."""
        self.unreported = self.changed = True
        if not self.is_watched:
            return False
        self.live.refresh()
        return self.emitter.has_news(self.live)

    def report_all(self, cause: str, elsewhere: OpenInterest) -> None:
        if self.unreported or elsewhere != self.emitter.row.elsewhere:
            if self.is_watched:
                self.emitter.report_all(self.live, cause, elsewhere)
            else:
                self.emitter.row.elsewhere = elsewhere
            self.unreported, self.changed = False, True

    def close_day(self, date: dt.date, closed_before: dt.date | None, has_earlier_days: bool) -> None:
        self.emitter.row.quoted = self.quoted_symbols(date)
        settle_unplaced(self.positions, date, self.options_devolve)
        if has_earlier_days:
            self.positions.carry_forward_to(date)
        self.changed = True
        if lapse_prices(self.positions, date, closed_before, self.from_book):
            self.roll_to(self.rules)

    def _hold(self, account: AccountPositions, position: ContractPosition, lots: int) -> None:
        before, watch = position.lots, self.limits.watch
        self.live.hold(account, position, lots)
        if watch is not None and position.lots != before:
            watch.move(account, position.contract, before, lots)

    def _recount(self, account: AccountPositions) -> None:
        listed = self.positions.lists.latest(account, NOW)
        for position in account.positions():
            if (lots := position.lots_at(NOW, listed)) != position.lots:
                self.positions.touch(account)
                self._hold(account, position, lots)
