"""What each account holds at a close, worked out afresh from its trades and statements."""

import datetime as dt

from slabwatch.engine.checks.findings import Findings
from slabwatch.engine.intake.fields import CLOSING, OPENING, moment_of
from slabwatch.engine.positions.accounts import AccountPositions
from slabwatch.engine.positions.commodity import CommodityPositions
from slabwatch.engine.positions.members import TradingMember
from slabwatch.engine.positions.position import ContractPosition, Listed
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
        self._positions = positions
        self._findings = findings
        self._option_holders: dict[str, AccountPositions] = {}
        self._missing_day = missing_day
        self._expired = positions.contracts.expired(date)
        self._opening = moment_of(date, OPENING)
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
            if len(expired) > 0 and contract in expired:
                continue
            if held:
                lots[contract.name.series] = lots.get(contract.name.series, 0) + held
                if contract.is_option:
                    self._option_holders[account.key] = account
                (self.longs if held > 0 else self.shorts)[contract.number] += abs(held)
            if self._missing_day is not None:
                self._check_gap(account, position, listed)
        return lots

    def _check_gap(self, account: AccountPositions, position: ContractPosition, listed: Listed) -> None:
        if self._positions.is_stated_since(account, position, self._opening, self._closing):
            return
        if held := position.lots_at(self._opening - 1, listed):
            holding = f"{label_of(account.key)} {position.contract.name.text}: {held} lots"
            self._findings.add("gap", f"{holding} over {self._missing_day}")
