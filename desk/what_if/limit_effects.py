"""What an order does to the position limits of a client, its groups and its trading member."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Literal

from msgspec import structs

from slabwatch.desk.limits.book import GroupAccounts, LimitBook, groups_of_account, limit_book, most_lots
from slabwatch.desk.limits.uses import stored_uses
from slabwatch.desk.limits.workings import sides_of
from slabwatch.desk.scope import EVERYONE, Scope, trading_member_of
from slabwatch.desk.source.holdings import Holdings
from slabwatch.desk.source.overview import Overview
from slabwatch.desk.source.reader import FigureReader
from slabwatch.desk.what_if.scenario import Supposition
from slabwatch.desk.words import holder_words, quantity, test_words
from slabwatch.margin.assessor import Lots
from slabwatch.margin.position_limits.assess import LimitAssessor, LimitHolders
from slabwatch.margin.position_limits.measure import PARTS
from slabwatch.margin.position_limits.terms import LimitTerms, quantity_of
from slabwatch.schemas.market import series_of_contract
from slabwatch.schemas.numbers import counted
from slabwatch.schemas.position_limits import LISTED_PERCENT, LimitBase, LimitLevel, LimitUse

First = Literal["slab", "limit"]


class LimitEffect(LimitUse, frozen=True):
    """A holder's use after the order. `is_worse` says that the order begins a breach, or adds to one.

    `headroom_lots` is the most that the client can trade in this direction, from its present position, without either.
    """

    previous_position: str
    headroom_lots: int
    is_worse: bool

    @property
    def breach_words(self) -> str:
        figures = f"{quantity(self.position, self.unit)} against {quantity(self.limit, self.unit)}"
        return f"It puts {holder_words(self)} OVER its limit in {test_words(self)}: {figures}."


class LimitTrial:
    """`holdings` has the supposed market, and `earlier` each account's earlier orders, by contract.

    `gross` has those lots by series, whatever their sign.
    """

    def __init__(
        self, holdings: Holdings, account: str, order: Supposition, earlier: Mapping[str, Lots], gross: Lots
    ) -> None:
        self._holdings = holdings
        self._account = account
        self._order = order
        self._earlier, self._gross = earlier, gross
        self._member = trading_member_of(account)
        self._commodity = holdings.summary.commodity
        self.notes: list[str] = []

    async def effects(
        self, source: FigureReader, overview: Overview, scope: Scope, all_groups: GroupAccounts | None
    ) -> list[LimitEffect]:
        """The nearest first. A member is left out if the order cannot breach it: that takes all its accounts."""
        summary = self._holdings.summary
        if not LimitTerms(overview.setup.rulebook, self._commodity, summary.date).measures:
            return []
        if all_groups is None:
            groups = await groups_of_account(source, summary.date, self._account, scope)
        else:
            groups = {group: accounts for group, accounts in all_groups.items() if self._account in accounts}
        stored = await limit_book(source, self._commodity, groups, [self._account])
        book = self._supposed(stored, groups, overview, {self._account}.union(*groups.values()))
        effects = list(self._effects(book, "client", self._account, [self._account]))
        for group, accounts in groups.items():
            effects += self._effects(book, "group", group, accounts)
        if not effects:
            return []
        if self._may_offset_a_strike(book):
            self.notes.append("With no strike given, the order counts against the limits as if it closed nothing.")
        sure = self._lots_surely_left_to_member(overview, book)
        if self._order.lots <= sure and sure:
            if sure < min(each.headroom_lots for each in effects):
                self.notes.append(
                    f"Its trading member's limit allows at least {counted(sure, 'lot')}, and may then come first."
                )
        else:
            under = Scope.under(self._member)
            stored = await limit_book(source, self._commodity, {}, under=under)
            book = self._supposed(stored, {}, overview, filter(under.holds, self._earlier))
            clients = {self._account, *filter(under.holds, book.holders.accounts)}
            effects += self._effects(book, "trading_member", self._member, clients)
        return sorted(effects, key=lambda each: each.headroom_lots)

    def _supposed(
        self, book: LimitBook | None, groups: GroupAccounts, overview: Overview, keys: Iterable[str]
    ) -> LimitBook:
        """With the earlier orders of these accounts."""
        book = book or LimitBook(self._holdings, LimitHolders({}, groups, {}), LimitBase() if overview.final else None)
        accounts = dict(book.holders.accounts)
        for key in self._earlier.keys() & keys:
            held, traded = accounts.get(key, {}), self._earlier[key]
            accounts[key] = held | {name: held.get(name, 0) + lots for name, lots in traded.items()}
        return replace(book, holdings=self._holdings, holders=book.holders._replace(accounts=accounts))

    def _may_offset_a_strike(self, book: LimitBook) -> bool:
        """Whether the order names no strike, where one that is held would give another position."""
        order = self._order
        if order.strike is not None or all(test.measure.nets for test in book.assessors):
            return False
        accounts = {self._account}.union(*book.holders.groups.values())
        opposite = [name for name, lots in book.holders.lots_of(accounts).items() if lots * order.direction < 0]
        return any(name != order.series == series_of_contract(name) for name in opposite)

    def _lots_surely_left_to_member(self, overview: Overview, book: LimitBook) -> int:
        """One that is not in the stored table has a fifth of its limit left."""
        is_listed = any(use.holder == self._member for use in stored_uses(overview, self._commodity, EVERYONE))
        if is_listed or self._order.oi_change:
            return 0
        lots_left = []
        for test in (each for each in book.assessors if self._order.series in each.weights):
            fifth = (100 - LISTED_PERCENT) * test.limit("trading_member") // (100 * PARTS)
            taken = sum(count * abs(test.weights.get(name, 0)) for name, count in self._gross.items())
            lots_left.append(max(fifth - taken, 0) // abs(test.weights[self._order.series]))
        return min(lots_left)

    def _effects(
        self, book: LimitBook, level: LimitLevel, holder: str, accounts: Collection[str]
    ) -> Iterator[LimitEffect]:
        extra = 0 if level == "trading_member" else book.holders.extra_of(accounts)
        for test in (each for each in book.assessors if self._order.series in each.weights):
            position = self._position_after(book, test, level, accounts)
            before, after = position(0), position(self._order.lots)
            allowed = max(test.limit(level, extra) // PARTS, before)
            headroom = most_lots(position, allowed)
            use = structs.asdict(test.use(level, holder, after, extra))
            yield LimitEffect(
                **use, previous_position=quantity_of(before), headroom_lots=headroom, is_worse=after > allowed
            )

    def _position_after(
        self, book: LimitBook, test: LimitAssessor, level: LimitLevel, accounts: Collection[str]
    ) -> Callable[[int], int]:
        """After an order of so many lots."""
        is_member, contract = level == "trading_member", self._order.contract
        trading = book.holders.lots_of([self._account] if is_member else accounts)
        others_long, others_short = (
            sides_of(book, test, level, set(accounts) - {self._account}) if is_member else (0, 0)
        )

        def position(lots: int) -> int:
            long, short = test.sides({**trading, contract: trading.get(contract, 0) + self._order.direction * lots})
            return max(others_long + long, others_short + short)

        return position


def first_of(slab_headrooms: Collection[int | None], effects: list[LimitEffect]) -> First | None:
    """Which of a higher slab and a limit the client comes to first. At the same lot, the limit is the graver."""
    to_slab = min((lots for lots in slab_headrooms if lots is not None), default=None)
    if effects and (to_slab is None or effects[0].headroom_lots <= to_slab):
        return "limit"
    return None if to_slab is None else "slab"
