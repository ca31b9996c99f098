"""A first pass over a run's input, for what must be known before its first message is applied."""

import datetime as dt
import re

from slabwatch.engine.intake import messages
from slabwatch.schemas.rulebook import Rulebook

_DATES = re.compile(rb'"date"\s*:\s*"([^"]*)"')


class InputPrescan:
    """`first_day` is the earliest that the input opens or closes."""

    def __init__(self, rulebook: Rulebook, wants_first_day: bool) -> None:
        self.first_day: dt.date | None = None
        self.has_published_oi = False
        self._rulebook = rulebook
        self._wants_first_day = wants_first_day

    def note_day(self, date: dt.date) -> None:
        self.first_day = min(self.first_day or date, date)

    def look_at(self, values: list[bytes]) -> None:
        """Messages are read only where a search of their bytes shows that they could tell something new."""
        block = b"\n".join(values)
        if not self.has_published_oi and b"open_interest" in block:
            quotes = (self._accepted(value) for value in values if b"open_interest" in value)
            self.has_published_oi = any(
                isinstance(quote, messages.CheckedQuote) and quote.lots is not None for quote in quotes
            )
        for text in sorted(set(_DATES.findall(block))) if self._wants_first_day else []:
            for value in values:
                if self.first_day is not None and text >= str(self.first_day).encode():
                    return
                message = self._accepted(value) if text in value else None
                if message is not None:
                    self.note_day(message.day.date)

    def _accepted(self, value: bytes) -> messages.Checked | None:
        """The message, if it opens a day."""
        message = messages.read(value)
        if isinstance(message, messages.CheckedTrade | messages.CheckedStatement | messages.CheckedQuote):
            if message.contract.symbol not in self._rulebook.products:
                return None
        elif not isinstance(message, messages.CheckedCompleteList):
            return None
        return message if messages.check_against(self._rulebook, message, None) is None else None
