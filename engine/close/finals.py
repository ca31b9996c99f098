"""Puts the partitions' reports together into a day's final, or into the reasons why there can be none."""

import datetime as dt
from collections.abc import Collection, Iterable
from decimal import Decimal

from slabwatch.engine.checks.catalog import CAUSES, CHECK_NAMED, CHECKS, found_in, refusals_of
from slabwatch.engine.checks.evidence import AboveBound, Amounts, BookFigures, BookFinding, Evidence, amounts_of
from slabwatch.engine.checks.findings import merged
from slabwatch.engine.checks.losses import loss_findings
from slabwatch.engine.earlier_formats import checks_for, doubts_of
from slabwatch.margin.blocks import blocks_of
from slabwatch.margin.terms import DayRules
from slabwatch.schemas import capacity
from slabwatch.schemas.entities import entity_key
from slabwatch.schemas.journal import Alternative, CloseRequest, PartitionReport, Refusal, SealedBook, Setup
from slabwatch.schemas.outputs import Final

# The last final's amounts, and what they would be now, where that can be told.
Late = tuple[Amounts, Amounts | None]


class FinalMaker:
    def __init__(self, setup: Setup, date: dt.date, reports: list[PartitionReport], late: Late | None = None) -> None:
        self.books = sorted((book for report in reports for book in report.books), key=lambda book: book.commodity)
        self._setup = setup
        self._rules = DayRules(setup.rulebook, date)
        self._reports = reports
        self._evidence = self._gathered(late)
        self._found = found_in(self._evidence, checks_for(reports, CHECKS))

    def refusals(self, accept: Collection[str]) -> list[Refusal]:
        refusals = refusals_of(self._found, accept)
        if sum(len(book.charges) for book in self.books) > capacity.CHARGES_IN_A_FINAL:
            text = (
                f"over {capacity.CHARGES_IN_A_FINAL} entities are above a bound. Check market OI and position limits."
            )
            refusals.append(Refusal("too-many-charges", text))
        return refusals

    def final(self, revision: int) -> Final:
        rules, present = self._rules, [book for book in self.books if book.held or book.has_open_interest]
        tests = {book.commodity: self._evidence.tests[book.commodity] for book in present}
        charged = [book for book in present if tests[book.commodity].eligible and book.charges]
        charges = [charge for book in charged for charge in book.charges]
        accepted = [cause for cause in CAUSES if any(each.check.cause == cause for each in self._found)]
        warnings = [f"{each.check.name}: {each.told}" for each in self._found if each.check.cause is None]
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
            accepted=accepted,
            warnings=warnings if "stale-quotes" in accepted else [],
            readings=rules.readings,
            eligibility=tests,
            hedge_codes=[code for book in self.books for code in book.hedge_codes],
            charges=charges,
            blocks=blocks_of((charge.cm, charge.amount) for charge in charges),
            at_least=self._seen_in_part() if self._evidence.reads_feed else [],
            unconfirmed=sorted(symbol for book in charged for symbol in book.unconfirmed),
        )

    def _gathered(self, late: Late | None) -> Evidence:
        reports = self._reports
        book_findings: dict[str, dict[str, BookFinding]] = {}
        for book in self.books:
            for name, doubt in doubts_of(book).items():
                otherwise = figures_of(doubt.otherwise) if doubt.otherwise else None
                book_findings.setdefault(name, {})[book.commodity] = BookFinding(doubt.finding, otherwise)
        names = {name for report in reports for name in report.findings}
        findings = {name: merged(each.findings[name] for each in reports if name in each.findings) for name in names}
        return Evidence(
            rules=self._rules,
            market_oi=self._setup.market_oi,
            closed_before=reports[0].closed_before,
            books={book.commodity: figures_of(book) for book in self.books},
            findings=findings | loss_findings([report.loss for report in reports]),
            book_findings=book_findings,
            quoted={symbol for book in self.books for symbol in book.quoted},
            skipped={symbol for report in reports for symbol in report.skipped_symbols},
            has_messages=any(report.has_messages for report in reports),
            has_trades=any(report.has_trades for report in reports),
            has_statements=any(report.has_statements for report in reports),
            lacks_input=any(each.had_input for each in reports) and not any(each.has_input for each in reports),
            absent_members=_absent_members(reports),
            earlier_rules=reports[0].earlier_rules,
            late=late,
        )

    def _seen_in_part(self) -> list[str]:
        """The clearing members that hold something through one trading member alone, of another code."""
        seen: dict[str, set[str | None]] = {}
        for report in self._reports:
            for cm, tm in report.seen_through.items():
                seen.setdefault(cm, set()).add(tm)
        return sorted(cm for cm, through in seen.items() if len(through) == 1 and through.isdisjoint((None, cm)))


def refusals_of_a_repeat(
    setup: Setup, request: CloseRequest, reports: list[PartitionReport], late: Late | None
) -> list[Refusal]:
    """A day that is closed again gives its final, unless that no longer stands."""
    evidence = Evidence(DayRules(setup.rulebook, request.date), setup.market_oi, None, {}, late=late)
    return refusals_of(found_in(evidence, checks_for(reports, [CHECK_NAMED["late"]])), request.accept)


def figures_of(book: SealedBook | Alternative) -> BookFigures:
    above = {
        entity_key(charge.cm, charge.tm, charge.client): AboveBound(
            Decimal(charge.workings.share), Decimal(charge.amount)
        )
        for charge in book.charges
    }
    return BookFigures(book.open_interest, above)


def amounts_in(final: Final) -> Amounts:
    return {(each.commodity, entity_key(each.cm, each.tm, each.client)): Decimal(each.amount) for each in final.charges}


def amounts_now(rules: DayRules, closed: Iterable[SealedBook], reports: list[PartitionReport]) -> Amounts:
    """Those of the last closed day, from its books as they were `closed` and as late messages have left them."""
    books = [*closed, *(book for report in reports for book in report.closed_day)]
    known = [book for book in books if book.commodity in rules.rulebook.commodities]
    return amounts_of(rules, {book.commodity: figures_of(book) for book in known})


def _absent_members(reports: list[PartitionReport]) -> list[str]:
    """Trades explain one that no list covers, since they then give its positions."""
    stated = {member for report in reports for member in report.roll.stated}
    traded = {member for report in reports for member in report.roll.traded}
    holding = [(member, is_listed) for report in reports for member, is_listed in report.roll.holding.items()]
    return sorted({member for member, is_listed in holding if is_listed or member not in traded} - stated)
