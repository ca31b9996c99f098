"""The units that a heading or a cell may name for a quantity."""

from decimal import Decimal
from typing import Final

LOTS: Final = "lots"
# Whatever a broker's contract list counts the product in.
UNITS: Final = "units"

_SPELLINGS = {
    LOTS: "lots lot contracts",
    UNITS: "units",
    "MT": "mt mts tonnes tonne tons ton",
    "quintals": "quintals quintal qtl",
    "kg": "kg kgs kilograms",
    "grams": "grams gram grms gms",
    "barrels": "bbl barrels barrel",
    "mmBtu": "mmbtu",
    "MWh": "mwh",
    "bales": "bales bale",
    "candy": "candy",
}
UNIT_OF_WORD: Final = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_GRAMS = {"MT": 1_000_000, "quintals": 100_000, "kg": 1_000, "grams": 1}


def unit_ending(key: str) -> str | None:
    """The unit that the key of a heading ends in."""
    return next((unit for word, unit in UNIT_OF_WORD.items() if key.endswith(word)), None)


def converted(amount: Decimal, unit: str, into: str) -> Decimal | None:
    """`unit` is spelt as a rulebook spells it. None if the two measure different things."""
    unit = UNIT_OF_WORD.get(unit.lower(), unit)
    if unit in _GRAMS and into in _GRAMS:
        return amount * _GRAMS[unit] / _GRAMS[into]
    return amount if unit == into else None
