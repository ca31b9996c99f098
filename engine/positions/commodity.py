"""What is stored of one commodity: its contracts, accounts and hedge codes."""

from __future__ import annotations

import datetime as dt
from typing import Final

import msgspec

from slabwatch.engine.intake.fields import CLOSING, OPENING, eve_of, moment_of
from slabwatch.engine.machine import rows_of
from slabwatch.engine.positions.accounts import AccountPositions, Accounts
from slabwatch.engine.positions.complete_lists import CompleteLists
from slabwatch.engine.positions.contracts import Contract, ContractTable
from slabwatch.engine.positions.extra_limits import ExtraLimits
from slabwatch.engine.positions.members import TradingMembers
from slabwatch.engine.positions.position import NEVER, NOW, UNLISTED, ContractPosition
from slabwatch.schemas import tables
from slabwatch.schemas.tables import ClientRow, ContractRow, Tables, TradePriceRow, UnplacedRow, table_of

_decode_client: Final = msgspec.json.Decoder(ClientRow).decode


class CommodityPositions:
    def __init__(
        self, commodity: str, lists: CompleteLists, stored: Tables, members: TradingMembers | None = None
    ) -> None:
        self.commodity = commodity
        self.lists = lists
        self.contracts = ContractTable(
            rows_of(stored, table_of(tables.CONTRACTS, commodity), ContractRow),
            rows_of(stored, table_of(tables.TRADE_PRICES, commodity), TradePriceRow),  # type: ignore[arg-type]
        )
        self.hedges = rows_of(stored, table_of(tables.HEDGES, commodity), dict[dt.date, bool])
        self.changed_hedges: set[str] = set()
        self.unplaced = rows_of(stored, table_of(tables.UNPLACED, commodity), UnplacedRow)
        self.changed_unplaced: set[str] = set()
        self.extra_limits = ExtraLimits(commodity, stored)
        self.accounts = Accounts(members or TradingMembers())
        self.changed_accounts: list[AccountPositions] = []
        for key, row in stored.get(table_of(tables.CLIENTS, commodity), {}).items():
            self._restore(self.accounts.add(key), _decode_client(row))

    def account(self, key: str) -> AccountPositions:
        """The account, which is about to change."""
        account = self.accounts.by_key.get(key)
        if account is None:
            account = self.accounts.add(key)
        self.touch(account)
        return account

    def touch(self, account: AccountPositions) -> None:
        account.row = None
        if not account.changed:
            account.changed = True
            self.changed_accounts.append(account)

    def lots_at(self, account: AccountPositions, until: int) -> dict[Contract, int]:
        """In each contract that it has ever traded or stated, expired or not."""
        listed = self.lists.latest(account, until)
        return {position.contract: position.lots_at(until, listed) for position in account.positions()}

    def as_of(self, date: dt.date) -> CommodityPositions:
        """A copy that has nothing of any later day."""
        copy, until = CommodityPositions(self.commodity, self.lists, {}), moment_of(date, CLOSING)
        copy.hedges, copy.extra_limits, copy.contracts = self.hedges, self.extra_limits, self.contracts.as_of(date)
        copy.unplaced = self.unplaced
        for key, account in self.accounts.by_key.items():
            copied = copy.accounts.add(key)
            for position in account.positions():
                copied.position(copy.contracts.by_number[position.contract.number]).copy_history(position, until)
        copy.recount(date, until)
        return copy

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

    def last_stated(self, account: AccountPositions, until: int) -> int:
        """The moment of the latest statement or complete list, in any contract."""
        moment = self.lists.latest(account, until).moment
        for position in account.positions():
            moment = max(moment, position.last_stated(until))
        return moment

    def is_stated_since(self, account: AccountPositions, position: ContractPosition, first: int, until: int) -> bool:
        """Whether a statement or a complete list from one moment to another decides the position."""
        return max(self.lists.latest(account, until).moment, position.last_stated(until)) >= first

    def has_statements(self, first: int, last: int) -> bool:
        """Whether any statement or complete list is of a moment from one to the other."""
        accounts = self.accounts.by_key.values()
        return self.lists.any_between(first, last) or any(
            position.last_stated(last) >= first for account in accounts for position in account.positions()
        )

    def drop_expired_lots(self, date: dt.date) -> None:
        expired = self.contracts.expired(date)
        for account in self.accounts.by_key.values() if expired else ():
            for position in account.positions():
                if position.lots and position.contract in expired:
                    account.hold(position, 0)
                    self.touch(account)

    def carry_forward_to(self, date: dt.date) -> None:
        """Earlier days can no longer change. Keep only the positions that they left, and drop what has expired.

        A close rewrites few accounts. It adds a position's trades to what earlier days left only where a statement,
        a list or an expiry decided it, where it is flat, or where it has trades of over two days. Otherwise the
        position's next trade does, which rewrites the row anyway.
        """
        eve = eve_of(date)
        expired = self.contracts.expired(date - dt.timedelta(days=1))
        in_use: set[Contract] = set()
        emptied: list[AccountPositions] = []
        for account in self.accounts.by_key.values():
            self._carry_forward(account, eve, expired)
            if account.is_empty():
                emptied.append(account)
            elif len(expired) > 0:
                in_use.update([position.contract for position in account.positions()])
        self.accounts.drop(emptied)
        for contract in list(self.contracts.by_number.values()):
            if contract in expired and contract not in in_use:
                self.contracts.remove(contract)
            else:
                self.contracts.forget_before(contract, date)

    def forget(self, first: dt.date, last: dt.date) -> None:
        """As if no trade, statement or quote of these days had come. Call `recount` next."""
        start, end = moment_of(first, OPENING), moment_of(last, CLOSING)
        for account in self.accounts.by_key.values():
            self.touch(account)
            for position in account.positions():
                position.forget(start, end)
        self.contracts.forget(first, last)
        for key, row in self.unplaced.items():
            row.confirmed_on = [day for day in row.confirmed_on if not first <= day <= last]
            self.changed_unplaced.add(key)

    def recount(self, date: dt.date, until: int = NOW) -> None:
        """Work out again what everybody holds on `date`."""
        expired = self.contracts.expired(date)
        for account in self.accounts.by_key.values():
            listed = self.lists.latest(account, until)
            for position in account.positions():
                account.hold(position, 0 if position.contract in expired else position.lots_at(until, listed))
            account.drop_empty_positions()
        self.accounts.drop_empty()

    def _carry_forward(self, account: AccountPositions, eve: int, expired: set[Contract]) -> None:
        listed, is_changed, has_empty = self.lists.latest(account, eve), False, False
        for position in account.positions():
            contract, lots = position.contract, position.lots_at(eve, listed)
            if len(expired) > 0 and contract in expired:
                lots = 0
            if (
                position.last_stated(eve) != NEVER
                or lots != position.lots_at(eve, UNLISTED)
                or ((lots == 0 or position.has_long_history()) and position.has_any_before(eve))
            ):
                position.carry_forward(eve, lots)
                is_changed = True
            has_empty = has_empty or position.is_empty()
        if has_empty:
            account.drop_empty_positions()
        if is_changed:
            self.touch(account)

    def _restore(self, account: AccountPositions, row: ClientRow) -> None:
        contracts = self.contracts.by_number
        for at in range(0, len(row.lots), 2):
            number, lots = row.lots[at : at + 2]
            account.hold(account.position(contracts[number]), lots)
        for at in range(0, len(row.moves), 3):
            moment, number, lots = row.moves[at : at + 3]
            account.position(contracts[number]).add_move(moment, lots)
        for at in range(0, len(row.statements), 4):
            moment, number, version, lots = row.statements[at : at + 4]
            account.position(contracts[number]).add_statement(moment, version, lots)
