"""Why one close differs from the one before, in plain words. Only holders in the reader's scope are counted."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from slabwatch.desk.expiry.assumed_book import Expired, Outcome
from slabwatch.desk.forecast.projection import DayAhead
from slabwatch.desk.scope import Scope
from slabwatch.desk.words import at_a_glance
from slabwatch.margin.terms import DayRules, Terms
from slabwatch.schemas.entities import label_of
from slabwatch.schemas.market import series_name
from slabwatch.schemas.numbers import counted, grouped, some_of
from slabwatch.schemas.outputs import Eligibility, EligibilityTest

_BARS = {
    "threshold": "the threshold of {}",
    "launch_minimum": "the first year's minimum of {}",
    "exchange_share": "its set share of the exchange's, {}",
}


@dataclass(frozen=True)
class DayBefore:
    """What a day is compared with."""

    rules: DayRules
    eligible: Collection[str]


def causes_of(before: DayBefore, day: DayAhead, scope: Scope, changed: Sequence[str], given: list[str]) -> list[str]:
    """`changed` are the commodities in which the reader's charges change, and `given` the causes known already."""
    causes = [*given, *_circular(before, day)]
    for name in day.commodities:
        causes += _in_commodity(name, before, day, scope, name in changed)
    if changed and not causes:
        return [f"{some_of(changed)}: the latest price of every future counts, though it was no closing price."]
    return causes


def _circular(before: DayBefore, day: DayAhead) -> list[str]:
    version = day.rules.version
    if (version.effective, day.rules.in_force) == (before.rules.version.effective, before.rules.in_force):
        return []
    return [f"A new circular applies, {version.circular or day.rules.name}, in force from {version.effective}."]


def _in_commodity(name: str, before: DayBefore, day: DayAhead, scope: Scope, has_changed: bool) -> Iterator[str]:
    """`has_changed` says that the reader's charges in it have, so that an expiry counts though it holds none of it."""
    ahead, is_eligible = day.commodities[name], name in day.eligible
    has_turned = is_eligible != (name in before.eligible)
    if day.rules.terms(name).rule is not None:
        yield from _expiries(name, ahead.expired, scope, has_changed or has_turned)
    if has_turned or any(map(scope.holds, ahead.book.members)):
        yield from _season(before.rules.terms(name), day.rules)
    for has_code, words in ((False, "ends for {}, which can now be charged"), (True, "starts for {}")):
        changes = ahead.hedge_changes.items()
        if accounts := [label_of(key) for key, now in changes if now == has_code and scope.holds(key)]:
            yield f"{name}: a hedge code {words.format(some_of(accounts))}."
    if has_turned and not ahead.book.is_unknown:
        yield f"{name} {'becomes' if is_eligible else 'stops being'} eligible: {_why(day.eligibility.get(name))}."


def _expiries(name: str, expired: list[Expired], scope: Scope, even_unheld: bool) -> Iterator[str]:
    lots: dict[tuple[Outcome, str, str], Counter[str]] = defaultdict(Counter)
    for each in expired:
        outcome: Outcome = "lapses" if each.outcome == "unpriced" else each.outcome
        series = series_name(each.contract.name.symbol, each.contract.name.expiry)
        if outcome == "devolves" and not each.held:
            continue
        held = lots[outcome, series, each.into.name.text if each.into else ""]
        held.update({key: abs(count) for key, count in each.held.items() if scope.holds(key)})
    for (outcome, contract, into), held in lots.items():
        if held or even_unheld:
            yield f"{name}: {_expiry(outcome, contract, into, held)}."


def _expiry(outcome: Outcome, contract: str, into: str, held: Counter[str]) -> str:
    lots = counted(held.total(), "lot")
    of_them, with_them = (f": {lots} held", f", with {lots} held") if held else ("", "")
    if outcome == "devolves":
        return f"options of {contract} expire in the money and devolve into {into} futures{_whose(held)}"
    if outcome == "rolls":
        return f"the {contract} future reaches its expiry, and rolls into {into}{of_them}"
    if outcome == "ends":
        return f"the {contract} future reaches its expiry, and its OI goes{with_them}"
    return f"options of {contract} lapse at their expiry{of_them}"


def _whose(held: Counter[str]) -> str:
    if not held:
        return ""
    account = min(held, key=lambda each: (-held[each], each))
    part = "all" if len(held) == 1 else grouped(held[account])
    return f": {counted(held.total(), 'lot')}, {part} of them held by {label_of(account)}"


def _season(before: Terms, rules: DayRules) -> Iterator[str]:
    now = rules.terms(before.commodity)
    if now.rule is None or now.rule != before.rule:
        return
    if before.threshold and now.threshold and before.threshold != now.threshold:
        season, month = "peak" if rules.rules_day.month in now.rule.peak_months else "lean", f"{rules.rules_day:%B}"
        old, new = (
            at_a_glance(t.amount, "INR" if t.in_rupees else now.unit) for t in (before.threshold, now.threshold)
        )
        yield f"{now.commodity}: the {season} season starts in {month}, so its threshold goes from {old} to {new}."
    if before.launch_minimum is not None and now.launch_minimum is None:
        yield f"{now.commodity}: its first year ends, and with it the minimum OI of a new commodity."


def _why(eligibility: Eligibility | None) -> str:
    if eligibility is None:
        return "nothing is left open in it"
    if eligibility.because == "not_covered":
        return "the rules no longer cover it"
    deciding = [test for test in eligibility.tests if test.passed == eligibility.eligible]
    return "; ".join(map(_compared, deciding)) or "it is charged against the position limit"


def _compared(test: EligibilityTest) -> str:
    figure, bar = (at_a_glance(each, test.unit) for each in (test.figure, test.must_exceed))
    return f"market OI of {figure} is {'' if test.passed else 'not '}above {_BARS[test.name].format(bar)}"
