"""All that the checks go by. A close gathers it from the partitions' reports, and the desk from the live tables."""

import datetime as dt
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from slabwatch.margin.eligibility import eligibility_of_all
from slabwatch.margin.terms import DayRules, Terms
from slabwatch.schemas.entities import level_of
from slabwatch.schemas.market import MarketOi, OpenInterest
from slabwatch.schemas.numbers import ZERO, exact
from slabwatch.schemas.outputs import Eligibility
from slabwatch.schemas.rulebook import Rulebook
from slabwatch.schemas.tables import Finding

# By commodity and entity.
Amounts = dict[tuple[str, str], Decimal]


class AboveBound(NamedTuple):
    """An entity's share, and its amount if the commodity is eligible."""

    share: Decimal
    amount: Decimal


class BookFigures(NamedTuple):
    """`above` has everybody who is above a first bound."""

    open_interest: OpenInterest
    above: Mapping[str, AboveBound]


class BookFinding(NamedTuple):
    """`otherwise` is what the commodity would give if the doubt proved true, where that can be told."""

    finding: Finding
    otherwise: BookFigures | None = None


class Doubt(NamedTuple):
    """What a check has found. It bears on `commodities`, or on all if none is named.

    `at_stake` is the money that it would move or, unless it `is_measured`, the money that rests on it.
    """

    finding: Finding
    commodities: Collection[str] = ()
    at_stake: Decimal = ZERO
    is_measured: bool = False


@dataclass(frozen=True)
class Evidence:
    """`findings` is by the name of the check, and so is `book_findings`, which then is by commodity.

    `quoted` are the symbols whose OI is or was known, and `skipped` those with OI that the rulebook lacked.
    `lacks_input` says that no position or trade came, though some did lately. `late` has the last final's amounts, and
    what they would be with the messages that have come since.
    """

    rules: DayRules
    market_oi: MarketOi
    closed_before: dt.date | None
    books: Mapping[str, BookFigures]
    findings: Mapping[str, Finding] = field(default_factory=dict)
    book_findings: Mapping[str, Mapping[str, BookFinding]] = field(default_factory=dict)
    quoted: Collection[str] = ()
    skipped: Collection[str] = ()
    has_messages: bool = True
    has_trades: bool = False
    has_statements: bool = False
    lacks_input: bool = False
    absent_members: Collection[str] = ()
    earlier_rules: Rulebook | None = None
    late: tuple[Amounts, Amounts | None] | None = None

    @cached_property
    def tests(self) -> dict[str, Eligibility]:
        return tests_of(self.rules, self.books)

    @cached_property
    def amounts(self) -> Amounts:
        return amounts_of(self.rules, self.books)

    @property
    def reads_feed(self) -> bool:
        return self.market_oi == "feed" and not self.rules.measure.against_limit

    def amounts_if(self, otherwise: Mapping[str, BookFigures]) -> Amounts:
        return amounts_of(self.rules, {**self.books, **otherwise})

    @exact
    def resting_on(self, commodities: Collection[str]) -> Decimal:
        """The amounts in these commodities, were they eligible."""
        return sum((each.amount for name in commodities for each in self.books[name].above.values()), ZERO)

    def may_be_charged(self, commodity: str, book: BookFigures | None = None) -> bool:
        """Whether anybody is charged in it, or would be if its market OI were just large enough to be eligible."""
        book = book or self.books[commodity]
        terms, test = self.rules.terms(commodity), tests_of(self.rules, {**self.books, commodity: book})[commodity]
        if test.eligible or not book.above:
            return bool(book.above)
        bars = [each for each in test.tests if each.name != "launch_minimum" and Fraction(each.must_exceed)]
        reached = max((Fraction(each.figure) / Fraction(each.must_exceed) for each in bars), default=Fraction(1))
        return any(Fraction(each.share) * reached > _first_bound(terms, key) for key, each in book.above.items())

    def by_exchange_total(self) -> list[str]:
        """The commodities in which somebody is above a bound, and whose eligibility the 5% test decides."""
        return [
            name
            for name, test in self.tests.items()
            if self.books[name].above
            and test.because != "threshold"
            and any(each.name == "exchange_share" for each in test.tests)
        ]


def tests_of(rules: DayRules, books: Mapping[str, BookFigures]) -> dict[str, Eligibility]:
    return eligibility_of_all(rules, {name: book.open_interest for name, book in books.items()})


def amounts_of(rules: DayRules, books: Mapping[str, BookFigures]) -> Amounts:
    eligible = [name for name, test in tests_of(rules, books).items() if test.eligible]
    return {(name, key): each.amount for name in eligible for key, each in books[name].above.items() if each.amount}


@exact
def money_moved(before: Amounts, after: Amounts) -> Decimal:
    """What only passes from one entity to another counts once."""
    changes = [after.get(key, ZERO) - before.get(key, ZERO) for key in before | after]
    return max(total(change for change in changes if change > 0), -total(change for change in changes if change < 0))


@exact
def total(amounts: Iterable[Decimal]) -> Decimal:
    return sum(amounts, ZERO)


def _first_bound(terms: Terms, key: str) -> Fraction:
    ladder = terms.client_ladder if level_of(key) == "client" else terms.member_ladder
    return Fraction(ladder.bounds[0]) if ladder else Fraction(0)
