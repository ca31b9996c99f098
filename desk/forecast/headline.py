"""A forecast at a glance, in crore and lakh."""

from collections.abc import Sequence
from decimal import Decimal

from slabwatch.desk.forecast.days import ForecastDay
from slabwatch.desk.words import movement
from slabwatch.schemas.numbers import in_crore, some_of


def headline(days: Sequence[ForecastDay]) -> str:
    if not days:
        return "The folders have no day in common, so there is no total."
    peak = max(days, key=lambda day: Decimal(day.amount))
    span = "the next close" if len(days) == 1 else f"the next {len(days)} closes"
    unknown = sorted({name for day in days for name in day.unknown})
    apart = f" The charges in {some_of(unknown)} are unknown, and not Nil." if unknown else ""
    if uncovered := sorted({name for day in days for name in day.not_covered}):
        apart += f" Not covered by the rules, and not Nil: {some_of(uncovered)}."
    if breached := next((day for day in days if day.new_breaches), None):
        apart += f" A position limit is breached on {breached.date}."
    if not Decimal(peak.amount):
        return f"No block can be told for {span}.{apart}" if unknown else f"Nothing is blocked at {span}.{apart}"
    highest = f"Over {span}, the block is highest on {peak.applies_to}, at {in_crore(peak.amount)}."
    return f"{highest} {_funding(days)}{apart}"


def change_in_words(day: ForecastDay) -> str:
    if day.unknown:
        return f"{in_crore(day.amount)} is known, and the charges in {some_of(day.unknown)} are not"
    parts = [f"{each.commodity} {movement(each.previous_amount, each.amount)}" for each in day.changes]
    block = f"the block {movement(day.previous_amount, day.amount)}"
    return f"{block} ({'; '.join(parts)})" if len(parts) > 1 else block


def _funding(days: Sequence[ForecastDay]) -> str:
    unfunded = sorted({block.cm for day in days for block in day.blocks if block.collateral is None})
    unknown = f"Collateral is unknown for {some_of(unfunded)}."
    if not (short := [day for day in days if Decimal(day.shortfall or 0)]):
        return unknown if unfunded else "Collateral covers it."
    worst = max(short, key=lambda day: Decimal(day.shortfall or 0))
    first = f"Collateral is short by {in_crore(short[0].shortfall or '0')} on {short[0].applies_to}"
    later = f", and by {in_crore(worst.shortfall or '0')} on {worst.applies_to}" if worst is not short[0] else ""
    return f"{first}{later}. {unknown}" if unfunded else f"{first}{later}."
