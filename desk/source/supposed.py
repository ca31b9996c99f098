"""Positions and a market with some changes laid over them. What-ifs and forecasts both rest on it."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property

from slabwatch.desk.source.holdings import Holdings, contract_lots
from slabwatch.margin.assessor import Assessor, Lots, Sides
from slabwatch.margin.exposure import Exposure
from slabwatch.schemas.entities import SEPARATOR, codes_of, level_of
from slabwatch.schemas.market import Market, series_of_contract


class SupposedBook:
    """It has the accounts that `holdings` has read, with their `orders` by contract, at `market` or else its own.

    `sides` are those of members for whom earlier orders have been counted already.
    """

    def __init__(
        self,
        holdings: Holdings,
        orders: Mapping[str, Lots] | None = None,
        sides: Mapping[str, Sides] | None = None,
        market: Market | None = None,
    ) -> None:
        self._sides = sides or {}
        self.holdings = holdings
        self._market = market or holdings.summary.market
        self._held: dict[str, dict[str, int]] = defaultdict(dict)
        self._accounts: dict[str, dict[str, Lots]] = {}
        names = holdings.contract_names
        for account, row in holdings.rows.items():
            for number, lots in contract_lots(row) if level_of(account) == "client" else ():
                if number in names:
                    self._held[names[number]][account] = lots
        for account, some in (orders or {}).items():
            for contract, lots in some.items():
                self.add(contract, {account: lots})

    @cached_property
    def assessor(self) -> Assessor:
        return Assessor(self.holdings.assessor.terms, self._market)

    def add(self, contract: str, lots_by_account: Mapping[str, int]) -> None:
        held = self._held[contract]
        for account, lots in lots_by_account.items():
            held[account] = held.get(account, 0) + lots
        self._accounts.clear()

    def remove(self, contract: str) -> dict[str, int]:
        """Gives what each account held of it."""
        self._accounts.clear()
        return {account: lots for account, lots in self._held.pop(contract, {}).items() if lots}

    def holders_of(self, contract: str) -> Mapping[str, int]:
        return self._held.get(contract, {})

    def accounts(self, by_contract: bool = False) -> dict[str, Lots]:
        """Each one's lots by series, or with the strikes apart."""
        names = {contract: series_of_contract(contract) for contract in self._held}
        by_contract = by_contract and any(contract != series for contract, series in names.items())
        view = "by contract" if by_contract else "by series"
        if view not in self._accounts:
            accounts = self._accounts[view] = {}
            for contract, held in self._held.items():
                name = contract if by_contract else names[contract]
                for account, count in held.items():
                    if count:
                        lots = accounts.setdefault(account, {})
                        lots[name] = lots.get(name, 0) + count
        return self._accounts[view]

    def lots(self, account: str) -> Lots:
        return {name: lots for name, lots in self.accounts().get(account, {}).items() if lots}

    def sides(self, member: str) -> Sides:
        """Its stored ones, in which each client that was read is counted anew: a price may turn a spread round."""
        if member in self._sides:
            long, short = self._sides[member]
            return dict(long), dict(short)
        holdings, sides = self.holdings, self.holdings.sides(member)
        for key in {*holdings.rows, *self.accounts()}:
            if level_of(key) == "client" and key.startswith(member + SEPARATOR):
                holdings.assessor.add_client(sides, holdings.lots(key), key in holdings.hedge_codes, -1)
                self.assessor.add_client(sides, self.lots(key), key in holdings.hedge_codes)
        return sides

    def exposure(self, key: str) -> Exposure:
        if level_of(key) == "client":
            return self.assessor.client(self.lots(key), key in self.holdings.hedge_codes)
        _, tm, _ = codes_of(key)
        return self.assessor.member(self.sides(key), tm)
