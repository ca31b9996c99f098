"""Figures as a circular writes them: amounts with their unit, and runs of months."""

import re
from decimal import Decimal

from slabwatch.margin.loading.entries import Entry
from slabwatch.schemas.numbers import exact, grouped, plain
from slabwatch.schemas.rulebook import Threshold

MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
UNIT_PLACES = 6
_CRORE = 10_000_000
_RUPEES_PER = {"crore": _CRORE, "cr": _CRORE, "rupee": 1, "inr": 1}
# Commas are taken only in Indian or Western grouping, so that a decimal comma is never read as ten times too much.
_AMOUNT = re.compile(
    r"\s*(?P<sign>(?:Rs\.?|₹)\s*)?(?P<number>(?:\d{1,18}|\d{1,3}(?:,\d{2,3}){0,7},\d{3})(?:\.\d{1,18})?)\s*(?P<unit>[^\d\s.,].*?)\s*",
    re.ASCII,
)


def read_quantity(entry: Entry, unit: str) -> Decimal:
    return _read(entry, unit, f'a quantity with its unit, {unit}, such as "25000 {unit}"', rupees=False).amount


def read_rupees(entry: Entry) -> Decimal:
    return _read(entry, None, 'a value such as "250 crore"', rupees=True).amount


def read_threshold(entry: Entry, unit: str) -> Threshold:
    wanted = f'a quantity with its unit, {unit}, such as "25000 {unit}", or a value such as "250 crore"'
    return _read(entry, unit, wanted, rupees=True)


@exact
def _read(entry: Entry, unit: str | None, wanted: str, rupees: bool) -> Threshold:
    match = _AMOUNT.fullmatch(entry.value) if isinstance(entry.value, str) else None
    if match is None:
        raise entry.expected(wanted)
    written = _singular(match["unit"])
    in_rupees = rupees and written in _RUPEES_PER
    if not in_rupees and (unit is None or written != _singular(unit) or match["sign"]):
        raise entry.expected(wanted)
    amount = Decimal(match["number"].replace(",", "")) * (_RUPEES_PER[written] if in_rupees else 1)
    return Threshold(Entry(entry.file, entry.key, amount).number(UNIT_PLACES, zero=True), in_rupees)


def is_same_unit(one: str, other: str) -> bool:
    return _singular(one) == _singular(other)


def _singular(unit: str) -> str:
    return unit.lower().removesuffix(".").removesuffix("s")


def quantity_text(amount: Decimal, unit: str) -> str:
    return f"{grouped(plain(amount))} {unit}"


@exact
def rupees_text(amount: Decimal) -> str:
    return quantity_text(amount / _CRORE, "crore") if amount >= _CRORE else quantity_text(amount, "rupees")


def threshold_text(threshold: Threshold, unit: str) -> str:
    return rupees_text(threshold.amount) if threshold.in_rupees else quantity_text(threshold.amount, unit)


def read_months(entry: Entry) -> tuple[int, ...]:
    """Runs such as "October to June", which may pass the year's end, with commas between them."""
    numbers = {name.lower()[:length]: number for number, name in enumerate(MONTHS, 1) for length in (3, 9)}
    months: set[int] = set()
    for run in str(entry.value).lower().split(","):
        ends = [numbers.get(end.strip(), 0) for end in run.split(" to ")]
        if len(ends) > 2 or not all(ends):
            raise entry.expected('months such as "October to June"')
        first, last = ends[0], ends[-1]
        months.update(range(first, last + 1) if first <= last else [*range(first, 13), *range(1, last + 1)])
    return tuple(sorted(months))


def months_text(months: tuple[int, ...]) -> str:
    if len(months) == len(MONTHS):
        return "January to December"
    runs = []
    for first in (month for month in months if (month - 2) % 12 + 1 not in months):
        last = first
        while last % 12 + 1 in months:
            last = last % 12 + 1
        runs.append(MONTHS[first - 1] if first == last else f"{MONTHS[first - 1]} to {MONTHS[last - 1]}")
    return ", ".join(runs)
