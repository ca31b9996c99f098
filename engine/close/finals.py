"""Puts the partitions' reports together into a day's final, or into the reasons why there can be none."""

import datetime as dt
from collections.abc import Collection, Mapping

from slabwatch.engine.close.findings import Findings, listed
from slabwatch.engine.close.warnings import warnings_of
from slabwatch.margin.blocks import blocks_of
from slabwatch.margin.calendar import is_trading_day
from slabwatch.margin.eligibility import eligibility_of_all
from slabwatch.margin.terms import DayRules
from slabwatch.schemas import limits
from slabwatch.schemas.journal import CAUSES, Finding, PartitionReport, Refusal, SealedBook, Setup
from slabwatch.schemas.outputs import Final

_REFUSALS = {
    "stale-quotes": "closing quotes are missing: {}. Send the day's closing prices and OI (to withdraw a contract "
    "that does not exist, cancel its trades, state its positions as 0 and quote it with an open_interest of 0)",
    "unbalanced": "longs and shorts differ: {}. If the input is the whole market's, send the missing trades. If it "
    "is only a member's, market OI must be the published one: give the bhavcopy, with --market-oi feed",
    "rejects": "messages were rejected: {}. Correct them and send them again (on Kafka, `slabwatch rejects "
    "--resolve` then records that they are dealt with)",
    "conflicts": "messages of the same version disagree: {}. Send a higher version or a cancel",
    "gap": "positions are carried over a trading day that was never closed: {}. Close that day, or send statements",
    "implausible": "quotes that change a charge are hard to believe: {}. Check them, and send the right figures",
    "empty-day": "{}. Check the date",
    "live-differs": "the live figures were wrong, which is a bug: {}. Report it, restart the workers and close again",
}


def unaccepted(findings: Mapping[str, Finding], accept: Collection[str]) -> list[str]:
    return [cause for cause in ("open-day", *CAUSES) if cause in findings and cause not in accept]


class FinalMaker:
    def __init__(self, setup: Setup, date: dt.date, reports: list[PartitionReport]) -> None:
        self._setup = setup
        self._rules = DayRules(setup.rulebook, date)
        self._reports = reports
        self._books = sorted((book for report in reports for book in report.books), key=lambda book: book.commodity)
        self._present = [book for book in self._books if book.held or book.has_open_interest]
        self._tests = eligibility_of_all(self._rules, {book.commodity: book.open_interest for book in self._present})
        findings = Findings()
        for book in self._present:
            if book.live_differs and self._tests[book.commodity].eligible:
                findings.merge("live-differs", book.live_differs.count, book.live_differs.examples)
        for report in reports:
            for code, finding in report.findings.items():
                findings.merge(code, finding.count, finding.examples)
        for book in self._implausible_books():
            assert book.implausible is not None
            findings.merge("implausible", book.implausible.count, book.implausible.examples)
        if (why := self._why_empty()) is not None:
            findings.add("empty-day", f"{date} has no message at all, and {why}")
        self._findings = findings.by_code

    def refusals(self, accept: Collection[str]) -> list[Refusal]:
        rules = self._rules
        if "open-day" in self._findings:
            earliest = self._findings["open-day"].examples[0]
            advice = f"close it first or, if its date is a mistake, drop it with `slabwatch discard {earliest}`"
            return [Refusal("open-day", f"{earliest} is still open. Days close in date order, so {advice}.")]
        if not rules.in_force:
            text = f"the first version of these rules takes effect on {rules.version.effective}"
            return [Refusal("no-rules", f"{text}. To use it on an earlier day, pin it: {rules.name}.")]
        refusals = [
            Refusal(cause, f"{_REFUSALS[cause].format(listed(self._findings[cause]))}, or use --accept {cause}.")
            for cause in unaccepted(self._findings, accept)
        ]
        if sum(len(book.charges) for book in self._books) > limits.CHARGES_IN_A_FINAL:
            text = f"over {limits.CHARGES_IN_A_FINAL} entities are above a bound. Check market OI and position limits."
            refusals.append(Refusal("too-many-charges", text))
        return refusals

    def final(self, revision: int) -> Final:
        rules, tests = self._rules, self._tests
        charges = [charge for book in self._present if tests[book.commodity].eligible for charge in book.charges]
        return Final(
            date=rules.date,
            applies_to=rules.applies_to,
            revision=revision,
            rulebook=rules.name,
            circular=rules.version.circular,
            family=rules.rulebook.family,
            market_oi=self._setup.market_oi,
            eligible=[commodity for commodity, test in tests.items() if test.eligible],
            not_covered=[name for book in self._present for name in book.not_covered],
            accepted=[cause for cause in CAUSES if cause in self._findings],
            warnings=warnings_of(rules, self._setup.market_oi, self._reports, self._findings, tests, charges),
            readings=rules.readings,
            eligibility=tests,
            hedge_codes=[code for book in self._books for code in book.hedge_codes],
            charges=charges,
            blocks=blocks_of((charge.cm, charge.amount) for charge in charges),
        )

    def _implausible_books(self) -> list[SealedBook]:
        """Those whose implausible quotes change some charge, in any commodity: by themselves, or else together."""
        doubted, amounts = [book for book in self._books if book.implausible], self._amounts([])
        alone = [book for book in doubted if book.otherwise is None or self._amounts([book]) != amounts]
        return alone or (doubted if self._amounts(doubted) != amounts else [])

    def _amounts(self, at_earlier_figures: list[SealedBook]) -> list[tuple[str | None, ...]]:
        days = {book.commodity: (book in at_earlier_figures and book.otherwise) or book for book in self._books}
        tests = eligibility_of_all(self._rules, {commodity: day.open_interest for commodity, day in days.items()})
        charges = [charge for commodity, day in days.items() if tests[commodity].eligible for charge in day.charges]
        return [(charge.commodity, charge.cm, charge.tm, charge.client, charge.amount) for charge in charges]

    def _why_empty(self) -> str | None:
        if any(report.has_messages for report in self._reports):
            return None
        if self._reports[0].closed_before is None:
            return "no day was closed before it"
        return None if is_trading_day(self._rules.rulebook.calendar, self._rules.date) else "is not a trading day"
