"""Why a final may be incomplete. Each warning starts with a stable code."""

from collections.abc import Iterator, Mapping

from slabwatch.engine.close.findings import listed, note_seen_through
from slabwatch.margin.calendar import is_trading_day
from slabwatch.margin.terms import DayRules
from slabwatch.schemas import limits
from slabwatch.schemas.journal import Finding, PartitionReport
from slabwatch.schemas.market import MarketOi
from slabwatch.schemas.outputs import Charge, Eligibility

_FOUND = {
    "unknown": "nothing is charged where nothing is known, which is not Nil",
    "removed": "a complete list removed these positions",
    "expired-options": "held options expired with no statement since, so any futures they devolved into are unknown",
    "traded-after-expiry": "trades in contracts that had already expired count nowhere",
    "differs": "closing statements differ from the opening position plus the day's trades",
    "oi-differs": "the book's OI differs from the published closing OI",
    "over-market": "holdings are larger than market OI",
    "never-quoted": "contracts have never had a quoted price or OI",
    "skipped-quotes": "quotes were skipped, for symbols that the rulebook lacks",
    "unconfirmed-size": "the lot size or multiplier of these products is unconfirmed",
}


def warnings_of(
    rules: DayRules,
    market_oi: MarketOi,
    reports: list[PartitionReport],
    findings: Mapping[str, Finding],
    tests: Mapping[str, Eligibility],
    charges: list[Charge],
) -> list[str]:
    warnings = []
    if reports[0].closed_before is None and not any(report.has_statements for report in reports):
        warnings.append("first-day: there is no position statement, so every account is taken to have opened flat")
    if any(report.unrevised for report in reports):
        text = "had late messages that no revision took in. Its final lacks them, and this one carries them"
        warnings.append(f"unrevised: {reports[0].closed_before} {text}")
    # A statement can disagree only with a known opening position, and with trades that we were sent.
    knows_openings = reports[0].closed_before is not None or any(report.has_openings for report in reports)
    applies = {"removed": knows_openings, "differs": knows_openings and any(report.has_trades for report in reports)}
    for code, text in _FOUND.items():
        if code in findings and applies.get(code, True):
            warnings.append(f"{code}: {text}: {listed(findings[code])}")
    if market_oi == "feed" and not rules.measure.against_limit:
        warnings += [*_partly_seen_members(reports), *_missing_variants(rules, reports, charges)]
    return [*warnings, *_partly_seen_exchange(rules, reports, tests), *_about_the_rules(rules)]


def _partly_seen_members(reports: list[PartitionReport]) -> Iterator[str]:
    seen: dict[str, str | None] = {}
    for report in reports:
        for cm, tm in report.seen_through.items():
            note_seen_through(seen, cm, tm)
    partly = [f"{cm} through {tm}" for cm, tm in sorted(seen.items()) if tm not in (None, cm)]
    if partly:
        text = "clearing members are seen through only one trading member, so their own charge may be far higher"
        yield f"one-trading-member: {text}: {_some(partly)}"


def _missing_variants(rules: DayRules, reports: list[PartitionReport], charges: list[Charge]) -> Iterator[str]:
    """On a first close only, since from then on `stale-quotes` names what goes missing."""
    charged = {charge.commodity for charge in charges} if reports[0].closed_before is None else set()
    confirmed = [(symbol, each) for symbol, each in rules.rulebook.products.items() if each.evidence == "confirmed"]
    found = []
    for book in (book for report in reports for book in report.books if book.commodity in charged):
        variants = [symbol for symbol, product in confirmed if product.commodity == book.commodity]
        if len(variants) > 1 and len(quoted := [symbol for symbol in variants if symbol in book.quoted]) == 1:
            found.append(f"{quoted[0]}, and not {', '.join(symbol for symbol in variants if symbol not in quoted)}")
    if found:
        text = "only one of a commodity's products is quoted, so market OI may be short and the charges too high"
        yield f"missing-variant: {text}: {_some(sorted(found))}"


def _partly_seen_exchange(
    rules: DayRules, reports: list[PartitionReport], tests: Mapping[str, Eligibility]
) -> Iterator[str]:
    by_share = [commodity for commodity, test in tests.items() if test.because == "exchange_share"]
    with_oi = {book.commodity for report in reports for book in report.books if book.quoted}
    without = sorted(set(rules.version.commodities) - with_oi)
    if by_share and without:
        yield (
            f"five-percent-test: {', '.join(by_share)} passed only the 5% test, against an exchange total that has no "
            f"OI for: {_some(without)}"
        )


def _about_the_rules(rules: DayRules) -> Iterator[str]:
    calendar = rules.rulebook.calendar
    if (age := rules.overdue_days) is not None:
        yield f"old-circular: {rules.name} is {age} days old, and its thresholds have likely been revised since"
    for year in sorted({rules.date.year, rules.applies_to.year} - set(calendar.years)):
        yield f"no-holidays: the rulebook has no holiday list for {year}, so the applies-to day may be wrong"
    if not is_trading_day(calendar, rules.date):
        yield f"not-a-trading-day: {rules.date} is not a trading day in the rulebook's calendar"


def _some(names: list[str]) -> str:
    return listed(Finding(len(names), names[: limits.EXAMPLES]))
