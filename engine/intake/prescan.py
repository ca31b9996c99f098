"""A first pass over a run's input, for what must be known before its first message is applied."""

import datetime as dt
import re
from dataclasses import dataclass

from slabwatch.engine.intake import messages
from slabwatch.engine.intake.admission import Admission
from slabwatch.schemas.outputs import Source
from slabwatch.schemas.rulebook import Rulebook

_DATES = re.compile(rb'"date"\s*:\s*"([^"]*)"')


@dataclass
class InputDay:
    """`first` is its first message. A day that only `--opening` gives is `only_opened`."""

    first: Source
    only_quotes: bool = True
    only_opened: bool = True


class InputPrescan:
    """`days` are those that the input opens or closes. They are noted only if `wants_days`."""

    def __init__(self, rulebook: Rulebook, wants_days: bool) -> None:
        self.days: dict[dt.date, InputDay] = {}
        self.has_published_oi = False
        self._admission = Admission(rulebook)
        self._wants_days = wants_days
        self._known: set[bytes] = set()

    def note_close(self, date: dt.date, file: str, row: int) -> None:
        self._note(date, Source(file=file, row=row), is_quote=False, is_opening=False)

    def look_at(self, file: str, rows: list[int], values: list[bytes], has_openings: bool = False) -> None:
        """Messages are read only where a search of their bytes shows that they could tell something new."""
        block = b"\n".join(values)
        if not self.has_published_oi and b"open_interest" in block:
            quotes = (self._accepted(value) for value in values if b"open_interest" in value)
            self.has_published_oi = any(
                isinstance(quote, messages.CheckedQuote) and quote.lots is not None for quote in quotes
            )
        for text in sorted(set(_DATES.findall(block)) - self._known) if self._wants_days else []:
            for row, value in zip(rows, values, strict=True):
                if text in self._known:
                    break
                if text in value and (message := self._accepted(value)) is not None:
                    is_quote = isinstance(message, messages.CheckedQuote)
                    is_opening = has_openings and b'"opening"' in value
                    self._note(message.day.date, Source(file=file, row=row), is_quote, is_opening)

    def _note(self, date: dt.date, source: Source, is_quote: bool, is_opening: bool) -> None:
        day = self.days.setdefault(date, InputDay(source))
        if day.only_opened and not is_opening:
            day.first, day.only_opened = source, False
        day.only_quotes = day.only_quotes and is_quote
        if not day.only_quotes and not day.only_opened:
            self._known.add(str(date).encode())

    def _accepted(self, value: bytes) -> messages.Checked | None:
        """The message, if it opens a day."""
        message = messages.read(value)
        return message if isinstance(message, messages.Checked) and self._admission.opens_day(message) else None
