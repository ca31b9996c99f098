"""A value in a rulebook file that knows its place, so that every refusal names the file and the key."""

import datetime as dt
import difflib
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import TypeVar

from slabwatch.schemas import capacity
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.numbers import places_of, plain

Word = TypeVar("Word", bound=str)
NONE = "none"
_LARGEST = 10**capacity.WHOLE_DIGITS - 1
_TEXT_CHARACTERS = 200


@dataclass(frozen=True)
class Entry:
    file: str
    key: str
    value: object

    def error(self, problem: str) -> SlabwatchError:
        return SlabwatchError(f"{self.file}: {self.key}: {problem}" if self.key else f"{self.file}: {problem}")

    def expected(self, what: str, advice: str = "") -> SlabwatchError:
        return self.error(f"expected {what}, found {_shown(self.value)}.{advice}")

    def below(self, name: str, value: object = None) -> "Entry":
        part = name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _shown(name)
        return Entry(self.file, f"{self.key}.{part}" if self.key else part, value)

    def missing(self, name: str, what: str) -> SlabwatchError:
        return self.below(name).error(f"missing. Expected {what}.")

    def required(self, name: str, what: str) -> "Entry":
        if name not in self.table():
            raise self.missing(name, what)
        return self.table()[name]

    @property
    def is_none(self) -> bool:
        """TOML has no null, so a word takes away what would be inherited."""
        return isinstance(self.value, str) and self.value.lower() == NONE

    def table(self) -> dict[str, "Entry"]:
        """A table whose keys are the user's own names."""
        if not isinstance(self.value, dict):
            raise self.expected("a table")
        return {name: self.below(name, value) for name, value in self.value.items()}

    def fields(self, known: Collection[str], advice: Mapping[str, str] | None = None) -> dict[str, "Entry"]:
        """A table of `known` keys. `advice` is for keys that are real but belong somewhere else."""
        if not isinstance(self.value, dict):
            raise self.expected(f"a table with keys from {', '.join(known)}")
        entries = self.table()
        for name, entry in entries.items():
            if name not in known:
                hint = f" {advice[name]}" if advice and name in advice else did_you_mean(name, known)
                raise entry.error(f"unknown key.{hint} Expected one of {', '.join(known)}.")
        return entries

    def items(self, what: str) -> list["Entry"]:
        if not isinstance(self.value, list):
            raise self.expected(what)
        return [Entry(self.file, f"{self.key}[{number}]", value) for number, value in enumerate(self.value, 1)]

    def text(self) -> str:
        if not isinstance(self.value, str) or not self.value.isprintable() or len(self.value) > _TEXT_CHARACTERS:
            raise self.expected(f"a line of text in quotes, of up to {_TEXT_CHARACTERS} characters")
        return self.value

    def choice(self, words: Collection[Word], what: str = "one of") -> Word:
        for word in words:
            if word == self.value:
                return word
        raise self.expected(f"{what} {', '.join(map(_shown, words))}", did_you_mean(str(self.value), words))

    def flag(self) -> bool:
        if not isinstance(self.value, bool):
            raise self.expected("true or false, without quotes")
        return self.value

    def whole(self, least: int, most: int) -> int:
        if type(self.value) is not int or not least <= self.value <= most:
            raise self.expected(f"a whole number from {least} to {most}")
        return self.value

    def number(self, places: int, most: int = _LARGEST, zero: bool = False) -> Decimal:
        if isinstance(self.value, bool) or not isinstance(self.value, int | Decimal):
            raise self.expected("a number, without quotes")
        number = Decimal(self.value)
        if not number.is_finite() or number < 0 or number > most or not (number or zero):
            raise self.expected(f"a number {'from 0' if zero else 'above 0 and up'} to {most}")
        if number and (number.adjusted() < -places or places_of(number) > places):
            raise self.expected(f"at most {places} decimal places")
        return Decimal(plain(number))

    def date(self) -> dt.date:
        day = iso_date(self.value) if isinstance(self.value, str) else self.value
        if type(day) is not dt.date or not capacity.FIRST_YEAR <= day.year <= capacity.LAST_YEAR:
            raise self.expected(f"a date such as 2026-06-15, from {capacity.FIRST_YEAR} to {capacity.LAST_YEAR}")
        return day

    def time(self) -> dt.time:
        if not isinstance(self.value, dt.time):
            raise self.expected("a time such as 09:00:00, without quotes")
        return self.value


def iso_date(text: str) -> dt.date | None:
    try:
        return dt.date.fromisoformat(text)
    except ValueError:
        return None


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence to append, or nothing where no known word is close."""
    by_lower_case = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    return f" Did you mean {by_lower_case[close[0]]}?" if close else ""


def _shown(value: object) -> str:
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else "a list"
    if isinstance(value, str):
        return '"' + "".join(c if c.isprintable() else repr(c)[1:-1] for c in value[:_TEXT_CHARACTERS]) + '"'
    return str(value).lower() if isinstance(value, bool) else str(value)
