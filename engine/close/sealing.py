"""One book's day at the close: its charges, worked out afresh from the holdings, and all that is amiss with it."""

import datetime as dt

from slabwatch.engine.close.findings import Findings, note_seen_through
from slabwatch.engine.intake.fields import CLOSING, OPENING, TRADING, moment_of
from slabwatch.engine.live.figures import Figures
from slabwatch.engine.live.series import FUTURES, NOWHERE, LiveSeries
from slabwatch.engine.partition.commodity_book import CommodityBook
from slabwatch.engine.positions.accounts import AccountPositions
from slabwatch.engine.positions.contracts import Contract, closed_on, latest
from slabwatch.engine.positions.scanning import each
from slabwatch.margin.terms import DayRules
from slabwatch.schemas.entities import codes_of, label_of
from slabwatch.schemas.journal import SealedBook


class Sealing:
    """`missing_day` is a trading day between the previous close and this one, if there is one."""

    def __init__(self, book: CommodityBook, rules: DayRules, findings: Findings, missing_day: dt.date | None) -> None:
        self.has_statements = False
        self._holdings = book.holdings
        self._contracts = book.holdings.contracts.by_number
        self._from_book = book.from_book
        self._rules = rules
        self._sheet = book.draw_sheet(rules, True)
        self._findings = findings
        self._missing_day = missing_day
        self._opening = moment_of(rules.date, OPENING)
        self._trading = moment_of(rules.date, TRADING)
        self._closing = moment_of(rules.date, CLOSING)
        self._longs = [0] * len(self._sheet.slots)
        self._shorts = [0] * len(self._sheet.slots)

    def seal(self) -> SealedBook:
        expired = self._holdings.expired(self._rules.date)
        for account in each(self._sheet.holders.accounts.values()):
            self._check_account(account, expired)
        for contract in self._contracts.values():
            if self._sheet.slots[contract.number] is not NOWHERE:
                self._check_contract(contract, self._sheet.slots[contract.number])
        slots = list(self._sheet.series.values())
        for symbol in {slot.symbol for slot in slots if slot.holdings or slot.open_lots}:
            if self._rules.rulebook.products[symbol].evidence == "unconfirmed":
                self._findings.add("unconfirmed-size", symbol)
        figures = Figures(self._sheet)
        exposures = [(key, figures.of(key)) for key in sorted(self._sheet.notable())]
        held = any(slot.holdings for slot in slots)
        return SealedBook(
            commodity=self._holdings.commodity,
            open_interest=figures.assessor.open_interest(),
            held=held,
            has_open_interest=any(slot.open_lots for slot in slots),
            not_covered=self._not_covered(figures) if held else [],
            hedge_codes=[f"{self._holdings.commodity} {label_of(key)}" for key in sorted(self._sheet.holders.hedged)],
            charges=[exposure.charge(key) for key, exposure in exposures if exposure.amount()],
        )

    def note_trading_members(self, seen_through: dict[str, str | None]) -> None:
        """Note through whom each clearing member holds something."""
        accounts = self._sheet.holders.accounts
        for cm, siblings in self._holdings.by_clearing_member.items():
            for account in siblings:
                if any(self._sheet.slots[held.contract] is not NOWHERE for held in accounts[account.key].held()):
                    note_seen_through(seen_through, cm, codes_of(account.key)[1])
                    if seen_through[cm] is None:
                        break

    def _check_account(self, account: AccountPositions, expired: dict[int, Contract]) -> None:
        for position in account.held():
            if position.lots > 0:
                self._longs[position.contract] += position.lots
            else:
                self._shorts[position.contract] -= position.lots
        lists = self._holdings.lists.of(account)
        if lists or account.statements:
            self.has_statements = self.has_statements or account.stated_between(self._opening, self._closing)
            self._check_statements(account, lists)
        if expired:
            self._check_expired(account, expired)
        if self._missing_day is not None and self._opening not in lists and self._closing not in lists:
            stated = account.stated_at(self._opening, lists) | account.stated_at(self._closing, lists)
            for number, held in account.positions(self._opening - 1, lists).items():
                if held and number not in stated and number not in expired:
                    self._findings.add("gap", f"{self._holding(account, number, held)} over {self._missing_day}")

    def _check_statements(self, account: AccountPositions, lists: dict[int, int]) -> None:
        for moment in (self._opening, self._closing):
            stated = account.stated_at(moment, lists)
            if moment not in lists and (moment == self._opening or not stated):
                continue
            before = account.positions(moment - 1, lists)
            for number in before | stated:
                held = before.get(number, 0)
                if self._sheet.slots[number] is NOWHERE:
                    continue
                if number not in stated:
                    if held and moment in lists:
                        self._findings.add("removed", self._holding(account, number, held))
                elif moment == self._closing and stated[number] != held:
                    self._findings.add("differs", f"{self._holding(account, number, stated[number])}, not {held}")

    def _check_expired(self, account: AccountPositions, expired: dict[int, Contract]) -> None:
        for number, held in self._holdings.positions(account, self._closing).items():
            if held and number in expired and self._holdings.unsettled(account, expired[number], self._closing):
                self._findings.add("expired-options", self._holding(account, number, held))
        moves, yesterday = account.moves(), self._rules.date - dt.timedelta(days=1)
        for at in range(0, len(moves), 3):
            number = moves[at + 1]
            if (
                moves[at] == self._trading
                and moves[at + 2]
                and number in expired
                and expired[number].expired(yesterday)
            ):
                self._findings.add("traded-after-expiry", self._holding(account, number, moves[at + 2]))

    def _check_contract(self, contract: Contract, slot: LiveSeries) -> None:
        name, date, terms = contract.name.text, self._rules.date, self._sheet.terms
        longs, shorts = self._longs[contract.number], self._shorts[contract.number]
        published = latest(contract.row.open_interests, date)
        published_lots = 0 if published is None else int(published.value)
        if self._from_book and longs != shorts:
            self._findings.add("unbalanced", f"{name} has {longs} lots long and {shorts} short")
        if self._from_book and closed_on(published, date) and longs != published_lots:
            self._findings.add("oi-differs", f"{name} has {longs} lots, and {published_lots} published")
        reads_feed = not self._from_book and terms.measure != "limit"
        if reads_feed and published is not None and max(longs, shorts) > published_lots:
            self._findings.add("over-market", f"{name} has {max(longs, shorts)} lots held of {published_lots}")
        is_measured = slot.group == FUTURES or terms.kind == "index"
        if is_measured and (longs or shorts or (reads_feed and published_lots)):
            self._check_quotes(
                name, slot, not reads_feed or closed_on(published, date), not reads_feed or bool(published)
            )

    def _check_quotes(self, name: str, slot: LiveSeries, has_closing_oi: bool, has_any_oi: bool) -> None:
        lacks = [] if closed_on(slot.price, self._rules.date) else ["price"]
        if lacks and slot.group != FUTURES:
            lacks = [f"price of its underlying{f' ({slot.priced_by})' if slot.priced_by else ''}"]
        if not has_closing_oi:
            lacks.append("OI")
        if lacks:
            self._findings.add("stale-quotes", f"{name} has no closing {' or '.join(lacks)}")
        if slot.price is None:
            self._findings.add("never-quoted", f"{name} is valued at nothing")
        elif (
            slot.group == FUTURES
            and latest(self._holdings.contracts.by_name[name].row.prices, self._rules.date) is None
        ):
            self._findings.add("never-quoted", f"{name} is valued at its highest traded price")
        if not has_any_oi:
            self._findings.add("never-quoted", f"{name} adds nothing to market OI")

    def _not_covered(self, figures: Figures) -> list[str]:
        terms = self._sheet.terms
        if terms.rule is None:
            return [terms.commodity]
        if terms.measure != "limit":
            return []
        levels = [] if terms.position_limit() else ["client"]
        for key, member in figures.members.items():
            tm = codes_of(key)[1]
            if tm is not None and (member.long.size or member.short.size) and figures.of(key).ladder is None:
                levels.append("trading_member")
                break
        return [f"{terms.commodity}: {level}" for level in levels]

    def _holding(self, account: AccountPositions, number: int, lots: int) -> str:
        return f"{label_of(account.key)} {self._contracts[number].name.text}: {lots} lots"
