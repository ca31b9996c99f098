"""What each account holds at a close, worked out afresh from its trades and statements, and what is amiss in those."""

import datetime as dt

from slabwatch.engine.close.findings import Findings
from slabwatch.engine.intake.fields import CLOSING, OPENING, TRADING, moment_of
from slabwatch.engine.positions.accounts import AccountPositions
from slabwatch.engine.positions.commodity import CommodityPositions
from slabwatch.engine.positions.contracts import Contract
from slabwatch.engine.positions.members import TradingMember
from slabwatch.engine.positions.position import NEVER, ContractPosition, Listed
from slabwatch.margin.assess import OpenPositions
from slabwatch.schemas.entities import label_of


class ClosingPositions:
    """`longs` and `shorts` are by contract number. `missing_day` is a trading day since the last close, if any is."""

    def __init__(
        self, positions: CommodityPositions, date: dt.date, findings: Findings, missing_day: dt.date | None
    ) -> None:
        self.open = OpenPositions({}, positions.hedged_on(date))
        self.longs = [0] * (max(positions.contracts.by_number, default=0) + 1)
        self.shorts = list(self.longs)
        self.holding_members: set[TradingMember] = set()
        self.has_statements = False
        self.has_openings = False
        self._positions = positions
        self._findings = findings
        self._option_holders: dict[str, AccountPositions] = {}
        self._missing_day = missing_day
        self._expired = positions.contracts.expired(date)
        self._expired_earlier = positions.contracts.expired(date - dt.timedelta(days=1))
        self._opening = moment_of(date, OPENING)
        self._trading = moment_of(date, TRADING)
        self._closing = moment_of(date, CLOSING)
        accounts = self.open.accounts
        for account in positions.accounts.by_key.values():
            if lots := self._count(account):
                accounts[account.key] = lots
                self.holding_members.add(account.member)

    def by_contract(self) -> dict[str, dict[str, int]]:
        """Each account's lots with the strikes apart, which `open` nets."""
        accounts = dict(self.open.accounts) if self._option_holders else self.open.accounts
        for key, account in self._option_holders.items():
            held = self._positions.lots_at(account, self._closing)
            accounts[key] = {contract.name.text: lots for contract, lots in held.items() if lots}
        return accounts

    def _count(self, account: AccountPositions) -> dict[str, int]:
        listed, expired = self._positions.lists.latest(account, self._closing), self._expired
        lots: dict[str, int] = {}
        for position in account.positions():
            contract, held = position.contract, position.lots_at(self._closing, listed)
            is_stated = position.last_stated(self._closing) >= self._opening
            if is_stated:
                self.has_statements = True
                self.has_openings = self.has_openings or position.last_stated(self._opening) == self._opening
            if len(expired) > 0 and contract in expired:
                continue
            if held:
                lots[contract.name.series] = lots.get(contract.name.series, 0) + held
                if contract.is_option:
                    self._option_holders[account.key] = account
                (self.longs if held > 0 else self.shorts)[contract.number] += abs(held)
            if is_stated or listed[0] >= self._opening:
                self._check_statement(account, position, self._opening)
                self._check_statement(account, position, self._closing)
            elif self._missing_day is not None:
                self._check_gap(account, position, listed)
        if len(expired) > 0:
            self._check_expired(account, listed)
        return lots

    def _check_statement(self, account: AccountPositions, position: ContractPosition, moment: int) -> None:
        lists = self._positions.lists
        stated_at, version, stated = position.statement(moment, lists.latest(account, moment))
        if stated_at != moment or (version != NEVER and moment == self._opening):
            return
        held = position.lots_at(moment - 1, lists.latest(account, moment - 1))
        if held == stated or self._may_have_devolved(account, position.contract, moment, stated - held):
            return
        if version == NEVER:
            self._findings.add("removed", _holding(account, position.contract, held))
        else:
            self._findings.add("differs", f"{_holding(account, position.contract, stated)}, not {held}")

    def _may_have_devolved(self, account: AccountPositions, future: Contract, moment: int, change: int) -> bool:
        """Whether options that expired since the account's last statement could have become so many of the future."""
        if future.is_option or not self._expired:
            return False
        stated, most = self._positions.last_stated(account, moment - 1), 0
        for option, lots in self._positions.lots_at(account, moment - 1).items():
            if option in self._expired and option.name.symbol == future.name.symbol and option.awaits_statement(stated):
                bought = lots if option.name.option == "CE" else -lots
                most += max(bought if change > 0 else -bought, 0)
        return abs(change) <= most

    def _check_gap(self, account: AccountPositions, position: ContractPosition, listed: Listed) -> None:
        if held := position.lots_at(self._opening - 1, listed):
            self._findings.add("gap", f"{_holding(account, position.contract, held)} over {self._missing_day}")

    def _check_expired(self, account: AccountPositions, listed: Listed) -> None:
        expired = [position for position in account.positions() if position.contract in self._expired]
        stated = self._positions.last_stated(account, self._closing) if expired else NEVER
        for position in expired:
            contract, held = position.contract, position.lots_at(self._closing, listed)
            if held and contract.awaits_statement(stated):
                self._findings.add("expired-options", _holding(account, contract, held))
            if contract in self._expired_earlier and (traded := position.traded_at(self._trading)):
                self._findings.add("traded-after-expiry", _holding(account, contract, traded))


def _holding(account: AccountPositions, contract: Contract, lots: int) -> str:
    return f"{label_of(account.key)} {contract.name.text}: {lots} lots"
