"""Charges added up over commodities."""

from collections.abc import Iterable
from decimal import Decimal

from slabwatch.schemas.entities import Level
from slabwatch.schemas.numbers import ZERO, exact
from slabwatch.schemas.outputs import Charge

Codes = tuple[str, ...]


def codes_of_charge(charge: Charge) -> Codes:
    return tuple(code for code in (charge.cm, charge.tm, charge.client) if code is not None)


@exact
def total(charges: Iterable[Charge]) -> Decimal:
    return sum((Decimal(charge.amount) for charge in charges), ZERO)


def totals_at(level: Level, charges: Iterable[Charge]) -> dict[Codes, Decimal]:
    """Each entity's own charges at that level, in order of its codes."""
    own: dict[Codes, list[Charge]] = {}
    for charge in charges:
        if charge.level == level:
            own.setdefault(codes_of_charge(charge), []).append(charge)
    return {codes: total(own[codes]) for codes in sorted(own)}
