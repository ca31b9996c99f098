"""Everybody's use of one commodity's limits, worked out plainly from what each account holds."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from slabwatch.margin.assessor import Lots
from slabwatch.margin.integers import times
from slabwatch.margin.position_limits.measure import PARTS, LimitMeasure
from slabwatch.margin.position_limits.terms import LimitTerms, millionths
from slabwatch.schemas.entities import SEPARATOR
from slabwatch.schemas.market import Market, series_of_contract
from slabwatch.schemas.numbers import ZERO, exact
from slabwatch.schemas.position_limits import LISTED_PERCENT, LimitBase, LimitLevel, LimitUse


class LimitHolders(NamedTuple):
    """Each account's lots by contract, each group's accounts, and the extra limit of each hedge code that has one."""

    accounts: Mapping[str, Lots]
    groups: Mapping[str, Collection[str]]
    extras: Mapping[str, Decimal]

    def lots_of(self, accounts: Iterable[str]) -> Lots:
        """Added contract by contract."""
        total: Lots = {}
        for account in accounts:
            for name, count in self.accounts.get(account, {}).items():
                total[name] = total.get(name, 0) + count
        return total

    def extra_of(self, accounts: Iterable[str]) -> int:
        return sum(millionths(self.extras[account]) for account in accounts if account in self.extras)


class _MemberTotals:
    def __init__(self) -> None:
        self.long = 0
        self.short = 0


class LimitAssessor:
    """One test, against one market. `base` is the market OI that the limits rest on."""

    def __init__(self, terms: LimitTerms, measure: LimitMeasure, market: Market, base: LimitBase) -> None:
        self.terms = terms
        self.measure = measure
        self._by_contract: dict[str, int] = {}
        self.open_interest = millionths(base.options if measure.of_options else base.futures)
        self.weights = {
            name: direction * millionths(series.units_per_lot)
            for name, series in market.series.items()
            if (direction := measure.direction(series.kind, series.expiry))
        }

    def _weight_of(self, contract: str) -> int:
        weight = self._by_contract.get(contract)
        if weight is None:
            weight = self._by_contract[contract] = self.weights.get(series_of_contract(contract), 0)
        return weight

    def long_and_short(self, lots: Lots) -> tuple[int, int]:
        long = short = 0
        for name, count in lots.items():
            quantity = times(count, self._weight_of(name))
            if quantity > 0:
                long += quantity
            else:
                short -= quantity
        return long, short

    def sides(self, lots: Lots) -> tuple[int, int]:
        long, short = self.long_and_short(lots)
        return self.measure.sides(long, short)

    def limit(self, level: LimitLevel, extra: int = 0) -> int:
        return self.measure.limit(level, self.open_interest, extra)

    def use(self, level: LimitLevel, holder: str, position: int, extra: int = 0) -> LimitUse:
        return self.terms.use(self.measure.test, level, holder, position, self.limit(level, extra))

    def uses(self, holders: LimitHolders, above_percent: Decimal) -> Iterator[LimitUse]:
        """Of all who hold something, and at least so much of their limit."""
        top, bottom = above_percent.as_integer_ratio()
        least = self.limit("client") * top // (100 * bottom * PARTS)
        for level, holder, position, accounts in self._positions(holders, least):
            extra = holders.extra_of(accounts)
            if position and 100 * bottom * position * PARTS >= top * self.limit(level, extra):
                yield self.use(level, holder, position, extra)

    def _positions(self, holders: LimitHolders, least: int) -> Iterator[tuple[LimitLevel, str, int, Iterable[str]]]:
        """Each with the accounts whose extra limits it has. Clients below `least` are left out."""
        members: dict[str, _MemberTotals] = {}
        for account, lots in holders.accounts.items():
            long, short = self.sides(lots)
            if long or short:
                member = account[: account.rfind(SEPARATOR)]
                totals = members.get(member) or members.setdefault(member, _MemberTotals())
                totals.long += long
                totals.short += short
                if max(long, short) >= least:
                    yield "client", account, max(long, short), [account]
        for group, accounts in holders.groups.items():
            yield "group", group, max(self.sides(holders.lots_of(accounts))), accounts
        for member, totals in members.items():
            yield "trading_member", member, max(totals.long, totals.short), ()


def assessors_of(terms: LimitTerms, market: Market, last_close: LimitBase | None) -> list[LimitAssessor]:
    """One for each test. With no earlier close, the limits rest on the day's own market OI."""
    base = last_close or base_of(market)
    return [LimitAssessor(terms, measure, market, base) for measure in terms.measures]


def assess_limits(
    holders: LimitHolders,
    market: Market,
    terms: LimitTerms,
    last_close: LimitBase | None,
    above_percent: Decimal = Decimal(LISTED_PERCENT),
) -> list[LimitUse]:
    assessors = [assessor for assessor in assessors_of(terms, market, last_close) if assessor.weights]
    return by_use(use for assessor in assessors for use in assessor.uses(holders, above_percent))


@exact
def base_of(market: Market) -> LimitBase:
    futures = options = ZERO
    for series in market.series.values():
        quantity = series.open_interest * series.units_per_lot
        futures, options = (futures + quantity, options) if series.kind == "future" else (futures, options + quantity)
    return LimitBase(futures, options)


def by_use(uses: Iterable[LimitUse]) -> list[LimitUse]:
    """The fullest first."""

    def rank(use: LimitUse) -> tuple[Fraction, str, str, str, str]:
        return -Fraction(use.position) / Fraction(use.limit), use.commodity, use.test, use.level, use.holder

    return sorted(uses, key=rank)
