"""The headings that name each field, from headings.toml."""

import functools
import re
import tomllib
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Final

from slabwatch.files.reading.tables.units import LOTS, UNIT_OF_WORD

Vocabulary = Mapping[str, Sequence[str]]

_IGNORED = re.compile(r"\b(?:in )?(?:rs|inr|rupees)\b|[\W_]")


@functools.lru_cache(maxsize=1 << 14)
def heading_key(heading: str) -> str:
    """Headings are the same whatever their case, spacing, punctuation or mention of rupees."""
    return _IGNORED.sub("", unicodedata.normalize("NFKC", heading[:200]).lower())


def data_file(name: str) -> dict[str, Any]:
    return tomllib.loads((Path(__file__).parent.parent / name).read_text(encoding="utf-8"))


def _spelt_out(heading: str) -> list[str]:
    spellings = [heading]
    for name in (name for name in _WORDS if f"{{{name}}}" in heading):
        spellings = [spelling.replace(f"{{{name}}}", word) for spelling in spellings for word in _WORDS[name]]
    return [" ".join(spelling.split()) for spelling in spellings]


_HEADINGS = data_file("headings.toml")
_WORDS = _HEADINGS["words"] | {"unit": [word for word, unit in UNIT_OF_WORD.items() if unit != LOTS]}

OWN: Final[Vocabulary] = {
    field: [spelling for heading in headings for spelling in _spelt_out(heading)]
    for field, headings in _HEADINGS["own"].items()
}
UDIFF: Final[Vocabulary] = _HEADINGS["udiff"]
FIX: Final[Vocabulary] = _HEADINGS["fix"]
FIX_TAGS: Final[Mapping[str, str]] = _HEADINGS["fix_tags"]
ACCOUNT: Final[Vocabulary] = {level: OWN[level] for level in ("cm", "tm", "client")}
# What was carried forward, where long and short are the day's alone. Only --column or a layout names these.
CARRIED: Final = ("carried_long", "carried_short")
KNOWN_KEYS: Final = frozenset(
    heading_key(name) for vocabulary in (OWN, UDIFF) for names in vocabulary.values() for name in names
)
