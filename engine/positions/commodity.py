"""What is stored of one commodity: its contracts, accounts and hedge codes."""

import datetime as dt
from typing import Final

import msgspec

from slabwatch.engine.intake.fields import CLOSING, OPENING, moment_of
from slabwatch.engine.machine import rows_of
from slabwatch.engine.positions.accounts import NOW, AccountPositions, CompleteLists
from slabwatch.engine.positions.contracts import Contract, ContractTable
from slabwatch.engine.positions.scanning import each
from slabwatch.schemas import tables
from slabwatch.schemas.tables import ClientRow, ContractRow, Tables, table_of

# For this long, an expired option that no statement has followed is kept, so that each close can warn of it.
_UNSETTLED_OPTION_DAYS: Final = 10
_decode_client: Final = msgspec.json.Decoder(ClientRow).decode


class CommodityPositions:
    def __init__(self, commodity: str, lists: CompleteLists, stored: Tables) -> None:
        self.commodity = commodity
        self.lists = lists
        self.contracts = ContractTable(rows_of(stored, table_of(tables.CONTRACTS, commodity), ContractRow))
        self.hedges = rows_of(stored, table_of(tables.HEDGES, commodity), dict[dt.date, bool])
        self.changed_hedges: set[str] = set()
        self.accounts: dict[str, AccountPositions] = {}
        self.by_clearing_member: dict[str, list[AccountPositions]] = {}
        self.changed_accounts: list[AccountPositions] = []
        for key, stored_row in stored.get(table_of(tables.CLIENTS, commodity), {}).items():
            row = _decode_client(stored_row)
            self._add(AccountPositions(key).restore(row.lots, row.moves, row.statements))

    def account(self, key: str) -> AccountPositions:
        """The account, which is about to change."""
        account = self.accounts.get(key)
        if account is None:
            account = self._add(AccountPositions(key))
        self.touch(account)
        return account

    def touch(self, account: AccountPositions) -> None:
        if not account.changed:
            account.changed = True
            self.changed_accounts.append(account)

    def positions(self, account: AccountPositions, until: int = NOW) -> dict[int, int]:
        return account.positions(until, self.lists.of(account))

    def as_of(self, date: dt.date) -> dict[str, AccountPositions]:
        """Copies of the accounts, holding what they held at the close of a day."""
        until = moment_of(date, CLOSING)
        return {
            key: AccountPositions(key).restore(
                flat(self.positions(account, until)), account.moves(), account.statements
            )
            for key, account in self.accounts.items()
        }

    def set_hedge(self, key: str, date: dt.date, active: bool) -> bool:
        history = self.hedges.get(key, {})
        if history.get(date) == active:
            return False
        self.hedges[key] = dict(sorted({**history, date: active}.items()))
        self.changed_hedges.add(key)
        return True

    def hedged_on(self, date: dt.date) -> set[str]:
        return {key for key in self.hedges if self.is_hedged(key, date)}

    def is_hedged(self, key: str, date: dt.date) -> bool:
        in_force = [active for since, active in self.hedges[key].items() if since <= date]
        return bool(in_force) and in_force[-1]

    def expired(self, date: dt.date) -> dict[int, Contract]:
        return {number: contract for number, contract in self.contracts.by_number.items() if contract.expired(date)}

    def unsettled(self, account: AccountPositions, contract: Contract, until: int) -> bool:
        """Whether it is an option whose expiry no statement or complete list of the account has followed."""
        if contract.name.option is None or contract.name.expiry is None:
            return False
        expiry = moment_of(contract.name.expiry, CLOSING)
        listed = any(expiry <= moment <= until for moment in self.lists.of(account))
        return not listed and not account.stated_between(expiry, until)

    def drop_expired_lots(self, date: dt.date) -> None:
        expired = self.expired(date)
        if not expired:
            return
        for account in each(self.accounts.values()):
            for position in account.held():
                if position.contract in expired:
                    position.lots = 0
                    self.touch(account)

    def carry_forward_to(self, date: dt.date) -> None:
        """Earlier days can no longer change. Keep only the positions that they left, and drop what has expired."""
        opening = moment_of(date, OPENING)
        expired = self.expired(date - dt.timedelta(days=1))
        given_up = self.expired(date - dt.timedelta(days=_UNSETTLED_OPTION_DAYS))
        in_use: set[int] = set()
        for account in each(self.accounts.values()):
            carried = self.positions(account, opening - 1)
            if expired:
                for number in [number for number in carried if number in expired]:
                    if number in given_up or not self.unsettled(account, expired[number], opening - 1):
                        del carried[number]
            if account.carry_forward(opening, carried):
                self.touch(account)
            if expired:
                in_use.update(account.contracts())
        self._drop_empty_accounts()
        for number, contract in list(self.contracts.by_number.items()):
            if number in expired and number not in in_use:
                self.contracts.remove(contract)
            elif contract.forget_before(date):
                self.contracts.changed.add(number)

    def drop_lapsed_levels(self, date: dt.date) -> bool:
        """An index level never expires, so one last quoted before `date` is dropped. Return whether any was."""
        lapsed = [
            contract
            for contract in self.contracts.by_number.values()
            if contract.name.expiry is None and all(mark.date < date for mark in contract.row.prices)
        ]
        for contract in lapsed:
            self.contracts.remove(contract)
        return bool(lapsed)

    def forget_after(self, date: dt.date) -> None:
        """Go back to the close of a day, as if no message of a later one had come."""
        until = moment_of(date, CLOSING)
        for account in each(self.accounts.values()):
            account.forget_after(until, flat(self.positions(account, until)))
        for contract in self.contracts.by_number.values():
            contract.forget_after(date)
        self._drop_empty_accounts()

    def _drop_empty_accounts(self) -> None:
        empty = [account for account in each(self.accounts.values()) if account.is_empty()]
        for account in empty:
            del self.accounts[account.key]
        for cm in {account.cm for account in empty}:
            self.by_clearing_member[cm] = [kept for kept in self.by_clearing_member[cm] if kept.key in self.accounts]

    def _add(self, account: AccountPositions) -> AccountPositions:
        self.accounts[account.key] = account
        siblings = self.by_clearing_member.get(account.cm)
        if siblings is None:
            siblings = self.by_clearing_member[account.cm] = []
        siblings.append(account)
        return account


def flat(positions: dict[int, int]) -> list[int]:
    lots: list[int] = []
    for contract, count in positions.items():
        if count:
            lots.append(contract)
            lots.append(count)
    return lots
