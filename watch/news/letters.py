"""Each piece of news in words, for whoever may hear it."""

import datetime as dt
from collections.abc import Iterator
from decimal import Decimal

from slabwatch.desk.amounts import total_of
from slabwatch.desk.answers import Notable, Reconciliation, StatementDifference
from slabwatch.desk.scope import Scope
from slabwatch.margin.calendar import IST
from slabwatch.margin.terms import DayRules
from slabwatch.schemas.entities import entity_key, label_of
from slabwatch.schemas.numbers import counted, in_crore, rupees
from slabwatch.schemas.outputs import Final
from slabwatch.schemas.rulebook import Rulebook
from slabwatch.schemas.watch import Night
from slabwatch.watch.intake.ledger import Arrival
from slabwatch.watch.news.outbox import Letter, News

_RULES_NOTICE = dt.timedelta(days=7)


def of_final(final: Final) -> News:
    def letter(scope: Scope) -> Letter:
        own = scope.part_of(final)
        total = total_of(charge.amount for charge in own.charges)
        lines = [f"Revision {final.revision}: Rs {rupees(total)}, to be blocked on {final.applies_to}."]
        if own.accepted:
            lines.append(f"Accepted: {', '.join(own.accepted)}.")
        for block in own.blocks:
            lines.append(f"{block.cm}: {'at least ' if block.cm in own.at_least else ''}Rs {rupees(block.amount)}")
        for each in sorted(own.charges, key=lambda charge: Decimal(charge.amount), reverse=True):
            who = label_of(entity_key(each.cm, each.tm, each.client))
            lines.append(f"{each.commodity}, {who}: slab {each.slab}, Rs {rupees(each.amount)}")
        revised = f", revision {final.revision}" if final.revision > 1 else ""
        return Letter(lines, f"{in_crore(total)}{revised}", final.revision)

    return News("final", final.date, "", letter, final.revision)


def of_notable(notable: Notable) -> News:
    def letter(scope: Scope) -> Letter | None:
        is_theirs = not scope.limited or (notable.cm is not None and scope.covers(notable.cm, notable.tm))
        return Letter([notable.text]) if is_theirs else None

    return News(notable.kind, notable.date, notable.subject, letter, notable.rank)


def of_night(night: Night, is_final: bool, problems: list[str], now: float) -> News:
    """The causes may name any client, so a member hears only that the day is held up."""
    is_overdue = now >= night.due_at and not is_final
    due = f"{dt.datetime.fromtimestamp(night.due_at, IST):%H:%M}"
    headline = "its correction is refused" if is_final else f"not final by {due}" if is_overdue else "not closed"

    def letter(scope: Scope) -> Letter:
        if scope.limited:
            return Letter([f"{night.date}: {headline}. The risk desk has the cause."], headline)
        missing = [f"Missing: {', '.join(night.awaited)}."] if night.awaited else []
        causes = [f"{refusal.cause}: {refusal.message}" for refusal in night.refusals]
        return Letter([*missing, *causes, *problems] or ["An earlier day has to close first."], headline)

    causes = [f"{refusal.cause} {refusal.found if is_final else ''}" for refusal in night.refusals]
    return News("refused", night.date, " ".join([headline, *night.awaited, *causes]), letter)


def of_bad_file(arrival: Arrival) -> News:
    def letter(scope: Scope) -> Letter | None:
        return None if scope.limited else Letter([f"{arrival.name} was not taken.", arrival.reason or ""], "a file")

    return News("refused", arrival.last_day, arrival.id, letter)


def of_reconciliation(found: Reconciliation, statement: Arrival) -> News:
    def letter(scope: Scope) -> Letter | None:
        own = [each for each in found.differences if not scope.limited or scope.covers(each.cm or "", each.tm)]
        if scope.limited:
            return Letter(list(map(difference_in_words, own)), counted(len(own), "difference")) if own else None
        verdict = "now agrees" if found.agrees else "does not agree"
        lines = [f"{statement.name} {verdict} with revision {found.revision}.", *map(difference_in_words, own)]
        lines += [*(f"It has no figures in {column}." for column in found.blank), *found.notes]
        return Letter(lines, "agrees" if found.agrees else counted(len(own), "difference"))

    return News("reconcile", found.date, statement.id, letter, found.revision or 1)


def difference_in_words(each: StatementDifference) -> str:
    who = "/".join(filter(None, (each.cm, each.tm, each.client)))
    theirs = "no row" if each.theirs is None else f"Rs {rupees(each.theirs)}"
    subject = ", ".join(filter(None, [f"{each.level.replace('_', ' ').capitalize()} {who}", each.commodity]))
    return f"{subject}: we have Rs {rupees(each.ours)}, and the statement has {theirs}."


def of_rules(rulebook: Rulebook, day: dt.date) -> Iterator[News]:
    """For that day's session: a week before they expire, and again when they have."""
    rules = DayRules(rulebook, day)
    until, version, day = rules.expires_on, rules.version, rules.applies_to
    if until and day >= until - _RULES_NOTICE:
        has_expired = day > until
        lines = [
            f"The rules of {version.circular} {'were' if has_expired else 'are'} taken to be current until {until}.",
            "After that, a close is refused if a newer threshold could change it. Use `slabwatch rules import`.",
        ]
        headline = f"{'expired' if has_expired else 'expire'} on {until}"
        yield News("rules", day, headline, lambda _: Letter(lines, headline))
