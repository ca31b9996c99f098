"""How each check finds its doubt in the evidence. Each gives None where no charge, block or day could change."""

from collections.abc import Callable, Collection, Mapping
from decimal import Decimal

from slabwatch.engine.checks.evidence import Amounts, BookFinding, Doubt, Evidence, amounts_of, money_moved, total
from slabwatch.engine.checks.findings import finding_of, merged
from slabwatch.margin.calendar import estimated_holidays_between, is_trading_day, trading_days_between
from slabwatch.margin.terms import DayRules
from slabwatch.schemas.entities import SEPARATOR, label_of
from slabwatch.schemas.numbers import exact, grouped
from slabwatch.schemas.tables import Finding

Finder = Callable[[Evidence], Doubt | None]

# A revised threshold is taken to be within this many times the old one, either way.
_THRESHOLD_MOVE = 3
# The variants of a commodity share this many letters, as NATGASMINI and a NATGASMICRO would.
_SHARED_LETTERS = 4


def as_found(name: str) -> Finder:
    """For a doubt whose effect cannot be told."""

    def find(day: Evidence) -> Doubt | None:
        return Doubt(day.findings[name], at_stake=total(day.amounts.values())) if name in day.findings else None

    return find


def if_money_moves(name: str) -> Finder:
    """For a doubt that each book has tried out. Books count by themselves or, failing that, together."""

    def find(day: Evidence) -> Doubt | None:
        doubted = day.book_findings.get(name, {})
        alone = {each: found for each, found in doubted.items() if not found.otherwise or _moved(day, {each: found})}
        counting = alone or (doubted if _moved(day, doubted) else {})
        if not counting:
            return None
        if all(found.otherwise for found in counting.values()):
            return Doubt(_of_all(counting), list(counting), _moved(day, counting), is_measured=True)
        return Doubt(_of_all(counting), list(counting), day.resting_on(counting))

    return find


def no_rules(day: Evidence) -> Doubt | None:
    rules = day.rules
    return None if rules.in_force else _about_all(day, [f"{rules.name} takes effect on {rules.version.effective}"])


def stale_elsewhere(day: Evidence) -> Doubt | None:
    """In a commodity where nobody here can be charged, a quote counts only towards the exchange's total."""
    doubted, resting = day.book_findings.get("stale-elsewhere", {}), day.by_exchange_total()
    return Doubt(_of_all(doubted), resting, day.resting_on(resting)) if doubted and resting else None


def gap(day: Evidence) -> Doubt | None:
    """With trades alone, those of the missed day are lost even if nothing was held before it."""
    if "gap" in day.findings or day.closed_before is None or not day.has_trades or day.has_statements:
        return as_found("gap")(day)
    missed = trading_days_between(day.rules.rulebook, day.closed_before, day.rules.date)
    return _about_all(day, [f"whatever was traded on {date}" for date in missed])


def empty_day(day: Evidence) -> Doubt | None:
    date = day.rules.date
    if day.has_messages:
        return None
    if day.closed_before is None:
        return _about_all(day, [f"{date}, before which no day was closed"])
    return None if is_trading_day(day.rules.rulebook, date) else _about_all(day, [f"{date} is not a trading day"])


def live_differs(day: Evidence) -> Doubt | None:
    doubted = {
        each: found for each, found in day.book_findings.get("live-differs", {}).items() if day.tests[each].eligible
    }
    return Doubt(_of_all(doubted), list(doubted)) if doubted else None


def first_day(day: Evidence) -> Doubt | None:
    has_only_trades = day.closed_before is None and day.has_trades and not day.has_statements
    return _about_all(day, [str(day.rules.date)]) if has_only_trades else None


def no_input(day: Evidence) -> Doubt | None:
    return (
        _about_all(day, [f"{day.rules.date} would have the positions of {day.closed_before}"])
        if day.lacks_input
        else None
    )


def absent_members(day: Evidence) -> Doubt | None:
    finding = finding_of([label_of(member) for member in day.absent_members])
    members = tuple(member + SEPARATOR for member in day.absent_members)
    carried = total(amount for (_, key), amount in day.amounts.items() if key.startswith(members))
    return Doubt(finding, at_stake=carried) if finding else None


def over_market(day: Evidence) -> Doubt | None:
    doubted = {
        each: found
        for each, found in day.book_findings.get("over-market", {}).items()
        if day.may_be_charged(each) or day.may_be_charged(each, found.otherwise)
    }
    return Doubt(_of_all(doubted), list(doubted), day.resting_on(doubted)) if doubted else None


def missing_variants(day: Evidence) -> Doubt | None:
    products, found = day.rules.rulebook.products, {}
    for commodity in day.books if day.reads_feed else ():
        variants = [
            name for name, each in products.items() if each.commodity == commodity and each.evidence == "confirmed"
        ]
        quoted = [name for name in variants if name in day.quoted]
        if len(variants) > 1 and len(quoted) == 1:
            found[commodity] = f"{quoted[0]}, and not {', '.join(name for name in variants if name not in quoted)}"
    return _where_charged(day, found)


def unknown_variants(day: Evidence) -> Doubt | None:
    products, found = day.rules.rulebook.products, {}
    unknown = [symbol for symbol in sorted(day.skipped) if symbol not in day.quoted]
    for commodity in day.books if day.reads_feed and unknown else ():
        names = [commodity, *(name for name, each in products.items() if each.commodity == commodity)]
        if alike := [symbol for symbol in unknown if any(_begins_like(symbol, name) for name in names)]:
            found[commodity] = f"{', '.join(alike)}, beside {commodity}"
    return _where_charged(day, found)


def partial_exchange(day: Evidence) -> Doubt | None:
    """A larger total can only fail a commodity that passes now."""
    products = day.rules.rulebook.products
    quoted = {products[symbol].commodity for symbol in day.quoted if symbol in products}
    lacking = ", ".join(name for name in day.rules.mainstays if name not in quoted)
    passing = (
        [name for name in day.by_exchange_total() if day.tests[name].eligible] if day.reads_feed and lacking else []
    )
    return _where_charged(day, {name: f"{name}, with no OI of {lacking}" for name in passing})


@exact
def expired_rules(day: Evidence) -> Doubt | None:
    rules, found = day.rules, {}
    for commodity, eligibility in day.tests.items() if rules.expired_on else ():
        tests = {test.name: test for test in eligibility.tests}
        threshold, by_share = tests.get("threshold"), tests.get("exchange_share")
        if threshold and day.books[commodity].above and not (by_share and by_share.passed):
            figure, bar = Decimal(threshold.figure), Decimal(threshold.must_exceed)
            if bar <= figure * _THRESHOLD_MOVE and figure <= bar * _THRESHOLD_MOVE:
                found[commodity] = (
                    f"{commodity} has a market OI of {grouped(figure)} {threshold.unit}, against {grouped(bar)} under "
                    f"{rules.name}, which was current until {rules.expired_on}"
                )
    finding = finding_of(list(found.values()))
    return Doubt(finding, list(found), day.resting_on(found), is_measured=True) if finding else None


def earlier_rules(day: Evidence) -> Doubt | None:
    """While the day is open the books have not tried the earlier rules, so anybody above a bound counts."""
    if day.earlier_rules is None:
        return None
    now, then = day.rules, DayRules(day.earlier_rules, day.rules.date)
    finding = Finding(1, [f"{now.name} ({now.version.circular}) in place of {then.name} ({then.version.circular})"])
    tried = {
        each: found.otherwise for each, found in day.book_findings.get("earlier-rules", {}).items() if found.otherwise
    }
    untried = [name for name, book in day.books.items() if book.above and name not in tried]
    moved = money_moved(day.amounts, amounts_of(then, tried))
    if untried or then.applies_to != now.applies_to:
        return Doubt(finding, at_stake=day.resting_on(untried))
    return Doubt(finding, at_stake=moved, is_measured=True) if moved else None


def estimated_holiday(day: Evidence) -> Doubt | None:
    rules = day.rules
    holidays = estimated_holidays_between(rules.rulebook, rules.date, rules.applies_to)
    return _about_all(day, [f"{date} is taken for {name}" for date, name in holidays.items()])


def late(day: Evidence) -> Doubt | None:
    """What they change cannot be told of a final that an earlier release made."""
    if day.late is None:
        return None
    final, now = day.late
    if now is None:
        return Doubt(Finding(1, ["some have come"]), at_stake=total(final.values()))
    return changed_charges(final, now)


def changed_charges(final: Amounts, now: Amounts) -> Doubt | None:
    changes = [
        f"{label_of(key)} in {name} goes from Rs {grouped(before)} to Rs {grouped(after)}"
        for name, key in final | now
        if (before := final.get((name, key), 0)) != (after := now.get((name, key), 0))
    ]
    finding = finding_of(changes)
    return Doubt(finding, at_stake=money_moved(final, now), is_measured=True) if finding else None


def _about_all(day: Evidence, examples: list[str]) -> Doubt | None:
    finding = finding_of(examples)
    return Doubt(finding, at_stake=total(day.amounts.values())) if finding else None


def _where_charged(day: Evidence, by_commodity: Mapping[str, str]) -> Doubt | None:
    """For a market OI that may be too low, by any amount."""
    commodities: Collection[str] = [name for name in by_commodity if day.may_be_charged(name)]
    finding = finding_of([by_commodity[name] for name in commodities])
    return Doubt(finding, commodities, day.resting_on(commodities)) if finding else None


def _moved(day: Evidence, doubted: Mapping[str, BookFinding]) -> Decimal:
    otherwise = {commodity: found.otherwise for commodity, found in doubted.items() if found.otherwise}
    return money_moved(day.amounts, day.amounts_if(otherwise) if otherwise else day.amounts)


def _of_all(doubted: Mapping[str, BookFinding]) -> Finding:
    return merged(found.finding for found in doubted.values())


def _begins_like(symbol: str, name: str) -> bool:
    return symbol.startswith(name[:_SHARED_LETTERS])
