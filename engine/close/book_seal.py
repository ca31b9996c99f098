"""One commodity's day at the close: its charges by `assess`, and what each doubt would make of them.

Nothing here uses the live path.
"""

from slabwatch.engine.checks.findings import finding_of
from slabwatch.engine.close.closing_market import ClosingMarket
from slabwatch.engine.close.closing_positions import ClosingPositions
from slabwatch.engine.close.position_doubts import OtherLots
from slabwatch.engine.market.day import MarketDay
from slabwatch.engine.market.doubts import that_count
from slabwatch.engine.market.plausibility import corrected
from slabwatch.margin.assess import OpenPositions, assess, charges_of
from slabwatch.margin.assessor import Assessor, Lots
from slabwatch.margin.terms import DayRules, Terms
from slabwatch.schemas.entities import entity_key, label_of, level_of
from slabwatch.schemas.journal import Alternative, BookDoubt, SealedBook
from slabwatch.schemas.market import Market
from slabwatch.schemas.outputs import Charge
from slabwatch.schemas.tables import Finding


class BookSeal:
    """`doubts` is by the name of the check."""

    def __init__(self, closing: ClosingPositions, quotes: ClosingMarket) -> None:
        self.doubts: dict[str, BookDoubt] = {}
        self._positions = closing.open
        self._quotes = quotes
        self._terms = quotes.day.terms
        self._assessment = assess(closing.open, quotes.market, self._terms)
        self._charges = charges_of(self._assessment.exposures)

    def sealed(self, quoted: list[str]) -> SealedBook:
        commodity, held = self._terms.commodity, bool(self._positions.accounts)
        return SealedBook(
            commodity=commodity,
            open_interest=self._assessment.open_interest,
            held=held,
            has_open_interest=any(series.open_interest for series in self._quotes.market.series.values()),
            not_covered=self._not_covered() if held else [],
            hedge_codes=[f"{commodity} {label_of(key)}" for key in sorted(self._positions.hedged)],
            charges=self._charges,
            quoted=quoted,
            unconfirmed=self._quotes.unconfirmed(),
            doubts=self.doubts,
        )

    def doubt_quotes(self) -> None:
        quotes = self._quotes
        for name in ("over-market", "oi-differs"):
            if finding := quotes.findings.by_code.pop(name, None):
                self.doubts[name] = BookDoubt(finding, self._if(market=quotes.with_other_open_interest()))
        found = that_count(quotes.day)
        if finding := finding_of([each.reason for each in found]):
            has_nothing_to_try = self.can_be_charged and any(not (each.price or each.open_lots) for each in found)
            otherwise = None if has_nothing_to_try else self._if(market=corrected(quotes.market, found))
            self.doubts["implausible"] = BookDoubt(finding, otherwise)
        if not self.can_be_charged and (finding := quotes.findings.by_code.pop("stale-quotes", None)):
            self.doubts["stale-elsewhere"] = BookDoubt(finding)

    def doubt_positions(self, name: str, others: list[OtherLots]) -> None:
        """It names the accounts whose own charge would change or, if there are none, all."""
        if not others or self._terms.rule is None:
            return
        accounts = self._positions.accounts | self._with(others)
        otherwise = self._if(positions=OpenPositions(accounts, self._positions.hedged))
        moved = {key for key, _ in _amounts(otherwise.charges) ^ _amounts(self._charges)}
        named = [each.told for each in others if each.account in moved] or [each.told for each in others]
        if finding := finding_of(named):
            self.doubts[name] = BookDoubt(finding, otherwise)

    def of_the_charged(self, others: list[OtherLots]) -> list[OtherLots]:
        """Those of the clients who would have a charge with them."""
        assessor, hedged = Assessor(self._terms, self._quotes.market), self._positions.hedged
        charged = {
            key
            for key, lots in self._with(others).items()
            if assessor.may_have_slab(lots) and assessor.client(lots, key in hedged).amount()
        }
        return [each for each in others if each.account in charged]

    def doubt_rules(self, earlier: DayRules) -> None:
        """The rules may have gone back by mistake."""
        day, rulebook = self._quotes.day, earlier.rulebook
        symbols = {contract.name.symbol for contract in day.contracts.by_number.values()}
        if self._terms.commodity in rulebook.commodities and symbols <= rulebook.products.keys():
            then = MarketDay(earlier, self._terms.commodity, day.contracts, day.from_book, closing=True)
            for series in day.all_series():
                then.by_number[series.number].count(0, series.longs)
                then.by_number[series.number].count(0, -series.shorts)
            self.doubts["earlier-rules"] = BookDoubt(Finding(0, []), self._if(market=then.market(), terms=then.terms))

    @property
    def can_be_charged(self) -> bool:
        return bool(self._positions.accounts) and self._terms.rule is not None

    def _with(self, others: list[OtherLots]) -> dict[str, Lots]:
        """What those accounts would hold."""
        accounts = {each.account: dict(self._positions.accounts.get(each.account, {})) for each in others}
        for each in others:
            accounts[each.account][each.series] = accounts[each.account].get(each.series, 0) + each.lots
        return accounts

    def _if(
        self, positions: OpenPositions | None = None, market: Market | None = None, terms: Terms | None = None
    ) -> Alternative:
        assessment = assess(positions or self._positions, market or self._quotes.market, terms or self._terms)
        return Alternative(assessment.open_interest, charges_of(assessment.exposures))

    def _not_covered(self) -> list[str]:
        terms, exposures = self._terms, self._assessment.exposures
        if terms.rule is None:
            return [terms.commodity]
        if not terms.measure.against_limit:
            return []
        levels = [] if terms.position_limit() else ["client"]
        if any(level_of(key) != "client" and each.size and not each.ladder for key, each in exposures.items()):
            levels.append(terms.measure.member_level)
        return [f"{terms.commodity}: {level}" for level in levels]


def _amounts(charges: list[Charge]) -> set[tuple[str, str]]:
    return {(entity_key(charge.cm, charge.tm, charge.client), charge.amount) for charge in charges}
