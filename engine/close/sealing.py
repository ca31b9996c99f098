"""One commodity's day at the close: its charges by `assess`, with no use of the live path."""

from slabwatch.engine.close.closing_positions import ClosingPositions
from slabwatch.engine.close.findings import note_seen_through
from slabwatch.engine.market.day import MarketDay
from slabwatch.engine.positions.accounts import Accounts
from slabwatch.margin.assess import Assessment, assess, charges_of
from slabwatch.margin.terms import Terms
from slabwatch.schemas.entities import codes_of, label_of, level_of
from slabwatch.schemas.journal import SealedBook
from slabwatch.schemas.market import Market


def seal(day: MarketDay, closing: ClosingPositions, market: Market) -> SealedBook:
    terms, held = day.terms, bool(closing.open.accounts)
    assessment = assess(closing.open, market, terms)
    return SealedBook(
        commodity=terms.commodity,
        open_interest=assessment.open_interest,
        held=held,
        has_open_interest=any(series.open_interest for series in market.series.values()),
        not_covered=_not_covered(terms, assessment) if held else [],
        hedge_codes=[f"{terms.commodity} {label_of(key)}" for key in sorted(closing.open.hedged)],
        charges=charges_of(assessment.exposures),
    )


def note_trading_members(seen_through: dict[str, str | None], accounts: Accounts, closing: ClosingPositions) -> None:
    """Note through whom each clearing member holds something."""
    for cm, members in accounts.by_clearing_member.items():
        for member in members:
            if any(account in closing.open.accounts for account in member.accounts):
                note_seen_through(seen_through, cm, codes_of(member.key)[1])


def _not_covered(terms: Terms, assessment: Assessment) -> list[str]:
    if terms.rule is None:
        return [terms.commodity]
    if not terms.measure.against_limit:
        return []
    levels = [] if terms.position_limit() else ["client"]
    if any(level_of(key) != "client" and each.size and not each.ladder for key, each in assessment.exposures.items()):
        levels.append(terms.measure.member_level)
    return [f"{terms.commodity}: {level}" for level in levels]
