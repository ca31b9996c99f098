"""One commodity's book: applies each message to the holdings, keeps the live sheet in step, and reports."""

import datetime as dt
from decimal import Decimal

from slabwatch.engine.intake.fields import ContractName
from slabwatch.engine.intake.messages import CheckedHedgeCode, CheckedQuote, CheckedStatement, CheckedTrade
from slabwatch.engine.live.events import EventEmitter
from slabwatch.engine.live.market import Basis, LiveMarket
from slabwatch.engine.positions.accounts import NOW, AccountPositions
from slabwatch.engine.positions.commodity import CommodityPositions
from slabwatch.engine.positions.contracts import Contract, add_mark
from slabwatch.margin.eligibility import combined
from slabwatch.margin.terms import DayRules
from slabwatch.schemas.entities import SEPARATOR
from slabwatch.schemas.market import OpenInterest
from slabwatch.schemas.tables import Mark


class CommodityBook:
    """Each method that takes a message returns whether it was news. Call `refresh` after it."""

    def __init__(self, holdings: CommodityPositions, emitter: EventEmitter, rules: DayRules, from_book: bool) -> None:
        self.holdings = holdings
        self.emitter = emitter
        self.rules = rules
        self.from_book = from_book
        self.sheet = self.draw_sheet(rules, False)
        self.unreported = True
        self.changed = False
        # The members that have a row, which is deleted once they hold nothing.
        self.member_rows = set(self.sheet.members())

    def draw_sheet(self, rules: DayRules, closing: bool) -> LiveMarket:
        holdings = self.holdings
        is_past = closing and rules.date < self.rules.date
        accounts = holdings.as_of(rules.date) if is_past else holdings.accounts
        basis = Basis(rules, holdings.commodity, self.from_book, closing)
        sheet = LiveMarket(
            basis, holdings.contracts, accounts, holdings.hedged_on(rules.date), self.emitter.row.elsewhere
        )
        sheet.refresh()
        return sheet

    def roll_to(self, rules: DayRules) -> None:
        """Go on under another day's rules, or under another rulebook."""
        self.holdings.drop_expired_lots(rules.date)
        if rules.rulebook.products != self.rules.rulebook.products:
            for account in self.holdings.accounts.values():
                self.holdings.touch(account)
        self.rules = rules
        self.sheet = self.draw_sheet(rules, False)

    def traded_contract(self, trade: CheckedTrade) -> int:
        contract = self._contract(trade.contract)
        if contract.needs_trades and not trade.cancelled and contract.note_trade(trade.day.date, trade.price):
            self.holdings.contracts.changed.add(contract.number)
            self.sheet.requote(contract)
        return contract.number

    def add_leg(self, key: str, moment: int, contract: int, lots: int) -> None:
        account = self.holdings.account(key)
        position = account.position(contract)
        position.add_move(moment, lots)
        if moment > self.holdings.lists.latest and not account.stated_between(moment, NOW):
            self.sheet.move(account, position, lots)
        else:
            self._recount(account)

    def add_statement(self, statement: CheckedStatement) -> bool:
        contract = self._contract(statement.contract)
        account = self.holdings.account(statement.account)
        if not account.add_statement(statement.moment, contract.number, statement.version, statement.lots):
            return False
        self._recount(account)
        return True

    def add_complete_list(self, member: str) -> None:
        within = member + SEPARATOR
        for account in self.holdings.by_clearing_member.get(within[: within.find(SEPARATOR)], []):
            if account.key.startswith(within) or account.key == member:
                self._recount(account)

    def add_quote(self, quote: CheckedQuote) -> bool:
        contract, date, is_news = self._contract(quote.contract), quote.day.date, False
        if quote.price is not None:
            is_news = add_mark(contract.row.prices, Mark(date, quote.price, quote.closing, quote.version))
        if quote.lots is not None and contract.name.expiry is not None:
            mark = Mark(date, Decimal(quote.lots), quote.closing, quote.version)
            is_news = add_mark(contract.row.open_interests, mark) or is_news
        if is_news:
            self.holdings.contracts.changed.add(contract.number)
            self.sheet.requote(contract)
        return is_news

    def add_hedge(self, hedge: CheckedHedgeCode) -> bool:
        if not self.holdings.set_hedge(hedge.account, hedge.day.date, hedge.active):
            return False
        hedged = self.sheet.holders.hedged
        if self.holdings.is_hedged(hedge.account, self.rules.date) != (hedge.account in hedged):
            account = self.holdings.accounts.get(hedge.account)
            # The gauges let go of its positions as what it was, and take them up again as what it is.
            if account is not None:
                self._hold(account, {})
            hedged.symmetric_difference_update({hedge.account})
            if account is not None:
                self._recount(account)
        return True

    def refresh(self) -> bool:
        """Return whether there may be something to report at once."""
        self.sheet.refresh()
        self.unreported = self.changed = True
        return self.emitter.has_news(self.sheet)

    def report(self, cause: str, exchange: OpenInterest, amounts_too: bool) -> None:
        elsewhere = combined([exchange], self.sheet.standing.open_interest())
        if self.unreported or elsewhere != self.emitter.row.elsewhere:
            self.emitter.review(self.sheet, self.rules.name, cause, elsewhere, amounts_too)
            self.unreported, self.changed = not amounts_too, True

    def carry_forward_to(self, date: dt.date, closed_before: dt.date | None) -> None:
        self.holdings.carry_forward_to(date)
        self.changed = True
        if closed_before is not None and self.holdings.drop_lapsed_levels(closed_before):
            self.roll_to(self.rules)

    def _contract(self, name: ContractName) -> Contract:
        contract = self.holdings.contracts.by_name.get(name.text)
        if contract is None:
            contract = self.holdings.contracts.add(name)
            self.sheet.add_contract(contract)
        return contract

    def _recount(self, account: AccountPositions) -> None:
        self._hold(account, self.holdings.positions(account))

    def _hold(self, account: AccountPositions, positions: dict[int, int]) -> None:
        held = {position.contract: position.lots for position in account.held()}
        for contract in held | positions:
            change = positions.get(contract, 0) - held.get(contract, 0)
            if change:
                self.holdings.touch(account)
                self.sheet.move(account, account.position(contract), change)
