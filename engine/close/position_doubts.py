"""Positions that a day's input may have got wrong, each with the lots that would then be held besides."""

import datetime as dt
from collections.abc import Collection
from typing import NamedTuple

from slabwatch.engine.intake.fields import CLOSING, OPENING, TRADING, moment_of
from slabwatch.engine.positions.accounts import AccountPositions
from slabwatch.engine.positions.commodity import CommodityPositions
from slabwatch.engine.positions.contracts import Contract
from slabwatch.engine.positions.position import ContractPosition
from slabwatch.engine.positions.unplaced import Devolvements, awaited_futures, next_future, unshown_participants
from slabwatch.schemas.entities import label_of
from slabwatch.schemas.market import series_of_contract


class OtherLots(NamedTuple):
    """`lots` more of `series` than the close gives the account. `told` says why, for people."""

    account: str
    series: str
    lots: int
    told: str


class StatementReview:
    """Holds a day's statements against what earlier days and the day's trades give.

    `absent` are the positions of accounts that a complete list left out, and `differing` all that the closing
    statements changed, where the member's trades are at hand. The rest is by trading member, as in a `MemberRoll`.
    `official` are the members whose list is the clearing corporation's.
    """

    def __init__(self, positions: CommodityPositions, date: dt.date, official: Collection[str]) -> None:
        self.absent: list[OtherLots] = []
        self.differing: list[OtherLots] = []
        self.holding: dict[str, bool] = {}
        self.stated: set[str] = set()
        self.traded: set[str] = set()
        self._positions = positions
        self._official = official
        self._expired = positions.contracts.expired(date)
        self._opening = moment_of(date, OPENING)
        self._trading = moment_of(date, TRADING)
        self._closing = moment_of(date, CLOSING)
        self._participants = set(unshown_participants(positions, self._trading))
        self._has_opening_lists = positions.lists.any_between(self._opening, self._opening)
        for account in positions.accounts.by_key.values():
            for position in account.positions():
                if position.traded_at(self._trading):
                    self.traded.add(account.member.key)
        for account in positions.accounts.by_key.values():
            if account.key not in self._participants:
                self._review(account)

    def _review(self, account: AccountPositions) -> None:
        lists, member, closing = self._positions.lists, account.member.key, self._closing
        listed, listed_before = lists.latest(account, closing), lists.latest(account, self._trading)
        has_row = False
        changed: list[tuple[ContractPosition, int, int]] = []
        for position in account.positions():
            is_stated = self._has_row(account, position, closing)
            if is_stated:
                self.stated.add(member)
            if position.contract in self._expired:
                continue
            has_row = has_row or is_stated
            expected, held = position.lots_at(self._trading, listed_before), position.lots_at(closing, listed)
            if expected:
                self.holding[member] = self.holding.get(member, False) or listed.moment > self._trading
            if held != expected:
                changed.append((position, expected, held))
        for position, expected, held in changed:
            if not has_row:
                self.absent.append(_other(account, position.contract, expected, f"held {expected} lots"))
            if member in self.traded and self._must_add_up(account, position):
                told = f"is stated as {held} lots, and the trades give {expected}"
                self.differing.append(_other(account, position.contract, expected - held, told))
        if self._has_opening_lists:
            self._review_opening(account)

    def _review_opening(self, account: AccountPositions) -> None:
        positions, opening = self._positions, self._opening
        unexpired = [position for position in account.positions() if position.contract not in self._expired]
        if any(self._has_row(account, position, opening) for position in unexpired):
            return
        before, after = positions.lots_at(account, opening - 1), positions.lots_at(account, opening)
        for position in unexpired:
            lost = before[position.contract] - after[position.contract]
            if lost and not positions.is_stated_since(account, position, self._closing, self._closing):
                self.absent.append(_other(account, position.contract, lost, f"held {lost} lots"))

    def _has_row(self, account: AccountPositions, position: ContractPosition, moment: int) -> bool:
        statement = position.statement(moment, self._positions.lists.latest(account, moment))
        return statement is not None and statement.moment == moment

    def _must_add_up(self, account: AccountPositions, position: ContractPosition) -> bool:
        """The clearing corporation's own row is what it charges on, and expired options may have become futures."""
        is_official = account.member.cm in self._official or account.member.key in self._official
        if is_official and self._has_row(account, position, self._closing):
            return False
        has_expired_options = any(
            each.contract.is_option and each.contract in self._expired for each in account.positions()
        )
        row = self._positions.unplaced.get(account.key)
        return not has_expired_options and not (row and row.devolved)


def devolved_lots(positions: CommodityPositions, date: dt.date) -> list[OtherLots]:
    return as_other_lots(awaited_futures(positions, date, moment_of(date, CLOSING)))


def as_other_lots(awaited: Devolvements) -> list[OtherLots]:
    return [
        OtherLots(
            key,
            series_of_contract(each.future),
            each.lots,
            f"{label_of(key)} would have {each.lots} lots of {each.future} from those of {each.expiry}",
        )
        for key, devolved in awaited.items()
        for each in devolved
    ]


def confirmed_lots(positions: CommodityPositions, date: dt.date) -> list[OtherLots]:
    """Below zero for a long position, which would be somebody else's."""
    closing = moment_of(date, CLOSING)
    accounts = [positions.accounts.found_or_blank(key) for key in unshown_participants(positions, closing)]
    return [
        _other(account, contract, -lots, f"has {lots} lots")
        for account in accounts
        for contract, lots in positions.lots_at(account, closing).items()
        if lots and not contract.expired(date)
    ]


def traded_after_expiry(positions: CommodityPositions, date: dt.date) -> list[OtherLots]:
    """As if they were in the next future. A trade that leaves nothing of an expired contract is its settlement."""
    trading, closing = moment_of(date, TRADING), moment_of(date, CLOSING)
    meant = {
        contract: future
        for contract in positions.contracts.expired(date - dt.timedelta(days=1))
        if not contract.is_option
        and (future := next_future(positions, contract.name.symbol, date + dt.timedelta(days=1)))
    }
    found = []
    for account in positions.accounts.by_key.values() if meant else ():
        for position in account.futures():
            lots = position.traded_at(trading) if position.contract in meant else 0
            is_left = lots and position.lots_at(closing, positions.lists.latest(account, closing))
            if is_left and positions.last_stated(account, closing) < closing:
                told = f"{label_of(account.key)} traded {lots} lots of {position.contract.name.text}"
                found.append(OtherLots(account.key, meant[position.contract].name.series, lots, told))
    return found


def _other(account: AccountPositions, contract: Contract, lots: int, told: str) -> OtherLots:
    return OtherLots(account.key, contract.name.series, lots, f"{label_of(account.key)} in {contract.name.text} {told}")
