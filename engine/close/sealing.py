"""One commodity's day at the close: its charges by `assess`, with no use of the live path."""

from slabwatch.engine.close.closing_positions import ClosingPositions
from slabwatch.engine.close.findings import finding_of, note_seen_through
from slabwatch.engine.market.day import MarketDay
from slabwatch.engine.market.doubts import that_count
from slabwatch.engine.market.plausibility import Implausible, corrected
from slabwatch.margin.assess import Assessment, assess, charges_of
from slabwatch.margin.terms import Terms
from slabwatch.schemas.entities import codes_of, label_of, level_of
from slabwatch.schemas.journal import AtEarlierFigures, SealedBook
from slabwatch.schemas.market import Market


def seal(day: MarketDay, closing: ClosingPositions, market: Market) -> SealedBook:
    terms, held = day.terms, bool(closing.open.accounts)
    assessment = assess(closing.open, market, terms)
    implausible = that_count(day)
    return SealedBook(
        commodity=terms.commodity,
        open_interest=assessment.open_interest,
        held=held,
        has_open_interest=any(series.open_interest for series in market.series.values()),
        not_covered=_not_covered(terms, assessment) if held else [],
        hedge_codes=[f"{terms.commodity} {label_of(key)}" for key in sorted(closing.open.hedged)],
        charges=charges_of(assessment.exposures),
        implausible=finding_of([each.reason for each in implausible]),
        otherwise=_at_earlier_figures(terms, closing, market, implausible) if implausible else None,
        quoted=sorted({each.symbol for each in market.series.values() if day.from_book or each.open_interest_date}),
    )


def _at_earlier_figures(
    terms: Terms, closing: ClosingPositions, market: Market, implausible: list[Implausible]
) -> AtEarlierFigures | None:
    if closing.open.accounts and terms.rule and any(not (each.price or each.open_lots) for each in implausible):
        return None
    assessment = assess(closing.open, corrected(market, implausible), terms)
    return AtEarlierFigures(assessment.open_interest, charges_of(assessment.exposures))


def note_trading_members(seen_through: dict[str, str | None], closing: ClosingPositions) -> None:
    """Note through whom each clearing member holds something."""
    for member in closing.holding_members:
        note_seen_through(seen_through, member.cm, codes_of(member.key)[1])


def _not_covered(terms: Terms, assessment: Assessment) -> list[str]:
    if terms.rule is None:
        return [terms.commodity]
    if not terms.measure.against_limit:
        return []
    levels = [] if terms.position_limit() else ["client"]
    if any(level_of(key) != "client" and each.size and not each.ladder for key, each in assessment.exposures.items()):
        levels.append(terms.measure.member_level)
    return [f"{terms.commodity}: {level}" for level in levels]
