"""Who will be over a position limit on the days ahead, though nobody trades."""

import datetime as dt
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal

from slabwatch.desk.expiry.assumed_book import AssumedBook, Expired
from slabwatch.desk.limits.book import GroupAccounts, StoredLimits, within
from slabwatch.desk.scope import Scope
from slabwatch.desk.words import holder_words, quantity, test_words
from slabwatch.margin.position_limits.assess import LimitAssessor, LimitHolders, assessors_of, base_of, by_use
from slabwatch.margin.position_limits.terms import LimitTerms
from slabwatch.margin.terms import DayRules
from slabwatch.schemas.market import Market
from slabwatch.schemas.position_limits import LimitBase, LimitUse

_FULL = Decimal(100)


@dataclass(frozen=True)
class LimitsAhead:
    """One commodity on one day. `grouped` has only the accounts in groups, whose figures depend on the reader."""

    ungrouped_breaches: list[LimitUse] = field(default_factory=list)
    tests: list[LimitAssessor] = field(default_factory=list)
    grouped: LimitHolders = field(default_factory=lambda: LimitHolders({}, {}, {}))

    def breaches(self, scope: Scope) -> list[LimitUse]:
        holders = self.grouped._replace(groups=within(self.grouped.groups, scope))
        groups = [use for use in _breaches(self.tests, holders) if use.level == "group"]
        return by_use([*groups, *(use for use in self.ungrouped_breaches if scope.holds(use.holder))])


class LimitForecaster:
    """Takes one commodity's days in order. Each day's limits rest on the market OI of the one before."""

    def __init__(self, book: AssumedBook, stored: StoredLimits, groups: Mapping[dt.date, GroupAccounts]) -> None:
        self._book = book
        self._stored = stored
        self._groups = groups
        self._last_close: LimitBase | None = stored.closes.before(min(groups))
        self._situation: object = None
        self._last = LimitsAhead()

    def day(self, rules: DayRules, market: Market, has_expiries: bool) -> LimitsAhead:
        date = rules.date
        tests = assessors_of(LimitTerms(rules.rulebook, self._book.commodity, date), market, self._last_close)
        self._last_close = base_of(market)
        if has_expiries:
            self._situation = None
        groups, extras = self._groups[date], self._stored.extras.on(date)
        situation = (
            [(each.weights, each.limit("client"), each.limit("trading_member")) for each in tests],
            groups,
            extras,
        )
        if self._situation != situation:
            self._situation = situation
            self._last = self._assessed(tests, date, groups, extras) if tests else LimitsAhead()
        return self._last

    def _assessed(
        self, tests: list[LimitAssessor], date: dt.date, groups: GroupAccounts, extras: dict[str, Decimal]
    ) -> LimitsAhead:
        accounts = self._book.lots_by_contract(date)
        grouped = {key: accounts[key] for keys in groups.values() for key in keys if key in accounts}
        breaches = list(_breaches(tests, LimitHolders(accounts, {}, extras)))
        return LimitsAhead(breaches, tests, LimitHolders(grouped, groups, extras))


def new_breaches(
    before: Collection[LimitUse], now: list[LimitUse], expired: Mapping[str, list[Expired]]
) -> Iterator[str]:
    """A sentence for each that begins on the day. `expired` is by commodity."""
    known = {(use.commodity, use.test, use.level, use.holder) for use in before}
    for use in now:
        if (use.commodity, use.test, use.level, use.holder) not in known:
            figures = f"{quantity(use.position, use.unit)} against {quantity(use.limit, use.unit)}"
            has_devolved = any(each.outcome == "devolves" and each.held for each in expired[use.commodity])
            why = " On that day, options devolve." if has_devolved else ""
            if not has_devolved and use.test == "near_month":
                why = " On that day, its contract is in the near month."
            yield f"In {test_words(use)}, {holder_words(use)} goes over its limit: {figures}.{why}"


def _breaches(tests: list[LimitAssessor], holders: LimitHolders) -> Iterator[LimitUse]:
    return (use for test in tests if test.weights for use in test.uses(holders, _FULL) if use.breach)
