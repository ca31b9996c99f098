"""A circular as one run of words, so that it reads the same however its lines wrap. Each word knows its line."""

import re
import unicodedata
from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

from msgspec import Struct

from slabwatch.schemas.errors import SlabwatchError

_QUOTED_CHARACTERS = 200
# A raised digit marks a footnote, and must not join the figure before it.
_SIGNS = str.maketrans(
    dict.fromkeys("|*\u25a0\u2022\uf0b7", " ")
    | dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
    | dict.fromkeys("\u2018\u2019", "'")
    | dict.fromkeys("\u201c\u201d", '"')
    | dict.fromkeys("\u00b9\u00b2\u00b3\u2074\u2075\u2076\u2077\u2078\u2079", "^")
    | dict.fromkeys("\u00ad\u200b\ufeff", "")
)
_RULING = re.compile(r":?-{2,}:?|_{3,}|^#+ ")
_FOOTER = re.compile(
    r"Corporate office(?: Multi Commodity Exchange Clearing Corporation Limited)?|Exchange Square, .{0,120}?400 ?093"
    r"|\bTel\.? ?:.{0,80}?CIN ?: ?[A-Z]\d{5}[A-Z]{2}\d{4}[A-Z]{3}\d{6}|\bPage \d{1,3}(?: ?(?:of|/) ?\d{1,3})?\b",
    re.IGNORECASE,
)
_LETTERHEAD = re.compile(
    r"(?:(?:National Commodity|Multi Commodity Exchange) Clearing (?:Corporation )?Limited|- ?\d{1,3} ?-"
    r"|(?:Registered Office|Regd\.? Office|CIN|Phone|Website|www\.)\b.{0,160})",
    re.IGNORECASE,
)


class Line(NamedTuple):
    """`place` is such as "page 2, line 14"."""

    place: str
    text: str


class Figure(Struct, frozen=True):
    """Something that was read, with the line that it came from."""

    what: str
    value: str
    place: str
    line: str


class Document:
    """`text` is its words with single spaces, less footers and the ruling of tables. Offsets are into that."""

    def __init__(self, name: str, lines: list[Line]) -> None:
        self.name = name
        self._set([Line(line.place, _cleaned(line.text)) for line in lines])
        blanked = _FOOTER.sub(lambda footer: " " * len(footer.group()), self.text)
        kept = [Line(line.place, " ".join(blanked[at : at + len(line.text)].split())) for at, line in self.placed()]
        self._set([line for line in kept if not _LETTERHEAD.fullmatch(line.text)])

    def placed(self) -> Iterator[tuple[int, Line]]:
        """Each line with the offset at which it starts."""
        return zip(self._starts, self.lines, strict=False)

    def line_at(self, offset: int) -> Line:
        return self.lines[bisect_right(self._starts, offset, hi=len(self.lines)) - 1]

    def starts_line(self, offset: int) -> bool:
        return offset in self._starts

    def figure(self, what: str, value: str, start: int, end: int) -> Figure:
        return Figure(what, value, self.line_at(start).place, self.text[start:end].strip())

    def error(self, problem: str, offset: int | None = None) -> SlabwatchError:
        if offset is None:
            return SlabwatchError(f"{self.name}: {problem}")
        line = self.line_at(offset)
        return SlabwatchError(f"{self.name}, {line.place}: {problem} The line is: {line.text[:_QUOTED_CHARACTERS]}")

    def _set(self, lines: list[Line]) -> None:
        self.lines = [line for line in lines if line.text]
        self.text = " ".join(line.text for line in self.lines)
        self._starts = list(accumulate((len(line.text) + 1 for line in self.lines), initial=0))


def pattern(expression: str) -> re.Pattern[str]:
    return re.compile(expression, re.IGNORECASE | re.ASCII)


def key_of(name: str) -> str:
    """The same for a name however it is spaced, hyphenated or capitalised."""
    return "".join(filter(str.isalnum, name.upper()))


def _cleaned(text: str) -> str:
    text = unicodedata.normalize("NFKC", text.translate(_SIGNS))
    text = "".join(each if each.isprintable() else " " for each in text)
    return " ".join(_RULING.sub(" ", text).split())
