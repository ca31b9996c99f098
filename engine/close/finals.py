"""Puts the partitions' reports together into a day's final, or into the reasons why there can be none."""

import datetime as dt
from collections.abc import Collection, Mapping
from decimal import Decimal

from slabwatch.engine.close.findings import Findings, listed
from slabwatch.engine.close.warnings import warnings_of
from slabwatch.margin.eligibility import combined, eligibility
from slabwatch.margin.terms import DayRules
from slabwatch.schemas import limits
from slabwatch.schemas.journal import CAUSES, Finding, PartitionReport, Refusal, Setup
from slabwatch.schemas.numbers import ZERO, exact, money
from slabwatch.schemas.outputs import Charge, Final, MemberBlock

_REFUSALS = {
    "stale-quotes": "closing quotes are missing: {}. Send the day's closing prices and OI",
    "unbalanced": "longs and shorts differ: {}. Send the missing legs, or take market OI from the feed",
    "rejects": "messages were rejected: {}. Correct them and send them again",
    "conflicts": "legs of the same version disagree: {}. Send a higher version or a cancel",
    "gap": "positions are carried over a trading day that was never closed: {}. Close that day, or send statements",
}


def unaccepted(findings: Mapping[str, Finding], accept: Collection[str]) -> list[str]:
    return [cause for cause in ("open-day", *CAUSES) if cause in findings and cause not in accept]


class FinalMaker:
    def __init__(self, setup: Setup, date: dt.date, reports: list[PartitionReport]) -> None:
        self._setup = setup
        self._rules = DayRules(setup.rulebook, date)
        self._reports = reports
        self._books = sorted((book for report in reports for book in report.books), key=lambda book: book.commodity)
        findings = Findings()
        for report in reports:
            for code, finding in report.findings.items():
                findings.merge(code, finding.count, finding.examples)
        self._findings = findings.by_code

    def refusals(self, accept: Collection[str]) -> list[Refusal]:
        rules = self._rules
        if "open-day" in self._findings:
            earliest = self._findings["open-day"].examples[0]
            return [Refusal("open-day", f"{earliest} is still open. Days close in date order, so close it first.")]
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
        rules, exchange = self._rules, combined(book.open_interest for book in self._books)
        present = [book for book in self._books if book.held or book.has_open_interest]
        tests = {
            book.commodity: eligibility(
                rules.terms(book.commodity), book.open_interest, combined([exchange], book.open_interest)
            )
            for book in present
        }
        charges = [charge for book in present if tests[book.commodity].eligible for charge in book.charges]
        return Final(
            date=rules.date,
            applies_to=rules.applies_to,
            revision=revision,
            rulebook=rules.name,
            circular=rules.version.circular,
            family=rules.rulebook.family,
            market_oi=self._setup.market_oi,
            eligible=[commodity for commodity, test in tests.items() if test.eligible],
            not_covered=[name for book in present for name in book.not_covered],
            accepted=[cause for cause in CAUSES if cause in self._findings],
            warnings=warnings_of(rules, self._setup.market_oi, self._reports, self._findings, tests),
            readings=rules.readings,
            eligibility=tests,
            hedge_codes=[code for book in self._books for code in book.hedge_codes],
            charges=charges,
            blocks=_blocks(charges),
        )


@exact
def _blocks(charges: list[Charge]) -> list[MemberBlock]:
    totals: dict[str, Decimal] = {}
    for charge in charges:
        totals[charge.cm] = totals.get(charge.cm, ZERO) + Decimal(charge.amount)
    return [MemberBlock(cm, money(total)) for cm, total in sorted(totals.items())]
