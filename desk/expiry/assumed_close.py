"""A day's close of assumed books, by the same `assess` and the same tests of eligibility as a real one."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from slabwatch.desk.expiry.assumed_book import AssumedBook, Expired
from slabwatch.desk.scope import trading_member_of
from slabwatch.margin.assess import assess, charges_of
from slabwatch.margin.exposure import Exposure
from slabwatch.margin.terms import DayRules, Terms
from slabwatch.schemas.market import Market, OpenInterest
from slabwatch.schemas.outputs import Charge


@dataclass(frozen=True)
class AssessedBook:
    """`charges` are those due if the commodity is eligible. `members` are the keys of those who hold anything."""

    terms: Terms
    market: Market
    open_interest: OpenInterest
    exposures: Mapping[str, Exposure]
    charges: list[Charge]
    members: frozenset[str]

    @property
    def is_present(self) -> bool:
        """Whether a final would list it."""
        return bool(self.members) or any(series.open_interest for series in self.market.series.values())

    @property
    def is_unknown(self) -> bool:
        return not self.market.complete and self.terms.rule is not None


def assessed(book: AssumedBook, rules: DayRules) -> AssessedBook:
    terms, market, positions = rules.terms(book.commodity), book.market(rules), book.positions(rules.date)
    open_interest, exposures = assess(positions, market, terms)
    members = frozenset(map(trading_member_of, positions.accounts))
    return AssessedBook(terms, market, open_interest, exposures, charges_of(exposures), members)


def doubts_of(expired: Iterable[Expired]) -> list[str]:
    """Why the figures after these expiries are provisional."""
    unpriced = {each.contract.name.series for each in expired if each.outcome == "unpriced" and each.held}
    return [f"{name} has no priced future to devolve into, and is taken to lapse" for name in sorted(unpriced)]
