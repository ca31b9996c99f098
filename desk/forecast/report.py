"""A forecast as one reader may see it: each day's charges and blocks, and why they change."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal

from msgspec import Struct, structs

from slabwatch.desk.amounts import Amounts, amounts_of, known_total, total_of
from slabwatch.desk.forecast.assumptions import signed_percent
from slabwatch.desk.forecast.breaches import new_breaches
from slabwatch.desk.forecast.causes import DayBefore, causes_of
from slabwatch.desk.forecast.days import CommodityChange, ForecastDay
from slabwatch.desk.forecast.headline import headline
from slabwatch.desk.forecast.projection import CommodityAhead, DayAhead, Projection
from slabwatch.desk.limits.uses import SEEN_PART, stored_uses
from slabwatch.desk.scope import EVERYONE, Scope, clearing_member_of
from slabwatch.desk.source.overview import Overview
from slabwatch.margin.blocks import blocks_of, funded
from slabwatch.margin.calendar import estimated_holidays_between
from slabwatch.margin.terms import DayRules
from slabwatch.schemas.numbers import in_crore, some_of
from slabwatch.schemas.outputs import Final


class Forecast(Struct, frozen=True):
    """The first day is compared with `last_close`, whose blocks stand now, or else with the live figures."""

    days: list[ForecastDay]
    exchange: str
    last_close: ForecastDay | None
    stale: bool
    assumptions: list[str]
    notes: list[str]
    provisional: list[str]
    headline: str


def report(projection: Projection, scope: Scope = EVERYONE) -> Forecast:
    """One projection can serve any number of scopes."""
    overview = projection.overview
    days: list[ForecastDay] = []
    before, amounts = _start(projection)
    opening = list(_opening_causes(projection, scope))
    for ahead in projection.days:
        days.append(_day(overview, before, amounts, ahead, scope, [] if days else opening))
        before, amounts = DayBefore(ahead.rules, ahead.eligible), amounts_of(ahead.charges)
    days = list(_with_breaches(projection, days, scope))
    return Forecast(
        days=days,
        headline=headline(days),
        exchange=overview.setup.rulebook.exchange,
        last_close=_last_close(overview, scope.part_of(overview.final)) if overview.final else None,
        stale=overview.is_stale,
        assumptions=projection.assumptions.in_words(overview.setup.market_oi),
        notes=list(_notes(projection, days)),
        provisional=sorted({reason for day in days for reason in day.provisional}),
    )


def _with_breaches(projection: Projection, days: list[ForecastDay], scope: Scope) -> Iterator[ForecastDay]:
    overview = projection.overview
    before = [use for name in overview.commodities for use in stored_uses(overview, name, scope) if use.breach]
    for day, ahead in zip(days, projection.days, strict=True):
        now = [use for each in ahead.commodities.values() for use in each.limits.breaches(scope)]
        expired = {name: each.expired for name, each in ahead.commodities.items()}
        yield structs.replace(day, breaches=now, new_breaches=list(new_breaches(before, now, expired)))
        before = now


def _last_close(overview: Overview, final: Final) -> ForecastDay:
    amount = total_of(charge.amount for charge in final.charges)
    blocks = [funded(block.cm, block.amount, overview.collateral) for block in final.blocks]
    figures = amount, amount, known_total(block.shortfall for block in blocks), final.eligible, final.charges
    return ForecastDay(final.date, final.applies_to, final.rulebook, *figures, blocks)


def _start(projection: Projection) -> tuple[DayBefore, Amounts]:
    overview = projection.overview
    if final := overview.final:
        return DayBefore(DayRules(overview.setup.rulebook, final.date), final.eligible), amounts_of(final.charges)
    eligible = [name for name, each in overview.commodities.items() if each.summary.eligibility.eligible]
    return DayBefore(projection.days[0].rules, eligible), overview.amounts


def _day(
    overview: Overview, before: DayBefore, earlier: Amounts, ahead: DayAhead, scope: Scope, opening: list[str]
) -> ForecastDay:
    charges = [charge for charge in ahead.charges if scope.covers(charge.cm, charge.tm)]
    collateral = overview.collateral_by_date.on(ahead.rules.applies_to)
    owed = blocks_of((charge.cm, charge.amount) for charge in charges)
    blocks = [funded(block.cm, block.amount, collateral) for block in owed if scope.covers(block.cm)]
    held = {name: each for name, each in ahead.commodities.items() if _is_held(each, scope)}
    unknown = [name for name, each in held.items() if each.book.is_unknown]
    members = {clearing_member_of(key) for name in unknown for key in held[name].book.members}
    changes = [each for each in _changes(earlier, amounts_of(charges), scope) if each.commodity not in unknown]
    return ForecastDay(
        date=ahead.rules.date,
        applies_to=ahead.rules.applies_to,
        rulebook=ahead.rules.name,
        amount=total_of(charge.amount for charge in charges),
        previous_amount=total_of(amount for (_, key), amount in earlier.items() if scope.holds(key)),
        shortfall=known_total(block.shortfall for block in blocks),
        eligible=ahead.eligible,
        charges=charges,
        changes=changes,
        causes=causes_of(before, ahead, scope, [change.commodity for change in changes], opening),
        blocks=blocks,
        not_covered=[name for name, each in held.items() if each.book.terms.rule is None],
        unknown=unknown,
        unknown_blocks=sorted(filter(scope.covers, members)),
        provisional=sorted({reason for each in held.values() for reason in each.provisional}),
    )


def _changes(before: Amounts, after: Amounts, scope: Scope) -> list[CommodityChange]:
    was, now = _by_commodity(before, scope), _by_commodity(after, scope)
    return [
        CommodityChange(name, total_of(now[name].values()), total_of(was[name].values()))
        for name in sorted({*was, *now})
        if was[name] != now[name]
    ]


def _by_commodity(amounts: Amounts, scope: Scope) -> dict[str, dict[str, Decimal]]:
    found: dict[str, dict[str, Decimal]] = defaultdict(dict)
    for (commodity, key), amount in amounts.items():
        if scope.holds(key):
            found[commodity][key] = amount
    return found


def _opening_causes(projection: Projection, scope: Scope) -> Iterator[str]:
    """What sets the first day apart from the last close, besides the calendar."""
    overview, assumptions = projection.overview, projection.assumptions
    if final := overview.final:
        for change in _changes(amounts_of(final.charges), overview.amounts, scope):
            book = overview.commodities.get(change.commodity)
            if book is None or book.summary.market.complete:
                yield (
                    f"{change.commodity}: the latest positions and quotes give {in_crore(change.amount)}, "
                    f"against {in_crore(change.previous_amount)} at the close of {final.date}."
                )
    moved: dict[Decimal, list[str]] = defaultdict(list)
    for name, each in projection.days[0].commodities.items():
        if (move := assumptions.price_move(name)) and (name in assumptions.price_moves or _is_held(each, scope)):
            moved[move].append(name)
    for move, names in moved.items():
        yield f"Prices move by {signed_percent(move)} in {some_of(names)}."


def _is_held(commodity: CommodityAhead, scope: Scope) -> bool:
    return any(map(scope.holds, commodity.book.members))


def _notes(projection: Projection, days: list[ForecastDay]) -> Iterator[str]:
    rulebook, first = projection.overview.setup.rulebook, projection.days[0].rules.date
    for date, name in estimated_holidays_between(rulebook, first, projection.days[-1].rules.applies_to).items():
        yield f"{date} is taken for {name}, a holiday that is only estimated."
    if any(not day.rules.in_force for day in projection.days):
        yield f"Nothing is covered before {projection.days[0].rules.version.effective}, when these rules take effect."
    if any(use.group for day in days for use in day.breaches):
        yield SEEN_PART
