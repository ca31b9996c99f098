"""Dates in the middle of text."""

import datetime as dt

from slabwatch.files.circulars.document import Document, pattern
from slabwatch.files.reading.tables.dates import dates_meant

MONTH = (
    r"(?:Jan(?:uary)?|Feb(?:ruary)?|Mar(?:ch)?|Apr(?:il)?|May|June?|July?|Aug(?:ust)?|Sep(?:t|tember)?|Oct(?:ober)?"
    r"|Nov(?:ember)?|Dec(?:ember)?)"
)
_DAY = r"\d\d?(?:st|nd|rd|th)?"
MONTH_AND_DAY = pattern(rf"\b{MONTH} {_DAY}\b")
DATE = pattern(
    rf"(?<![\w/.-])(?:{MONTH}\.? {_DAY}(?:, ?| )20\d\d|{_DAY}[- ]?{MONTH},?[- ]?20\d\d|{_DAY}[-/]{MONTH}[-/]\d\d"
    r"|20\d\d[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:20)?\d\d)(?![\d/])"
)
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
WEEKDAY = pattern(rf"\b(?:{'|'.join(WEEKDAYS)})\b")


def readings_of(document: Document, written: str, weekday: str | None, offset: int) -> set[dt.date]:
    """Each date that it could be. There are two for one such as 04/03/2027, unless its weekday decides."""
    dates = dates_meant(written)
    if not dates:
        raise document.error(f'"{written}" is not a date.', offset)
    fitting = {date for date in dates if weekday is None or WEEKDAYS[date.weekday()] == weekday.title()}
    if not fitting:
        raise document.error(f"{written} is not a {weekday}.", offset)
    return fitting
