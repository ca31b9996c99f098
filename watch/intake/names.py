"""What a file's name and folders say of its day and its exchange."""

import contextlib
import datetime as dt
import re

from slabwatch.files.reading.formats.exchanges import exchange_named
from slabwatch.files.reading.tables.dates import parse_moment

_YEAR, _MONTH, _DAY, _GAP = r"(?P<year>20\d\d)", r"(?P<month>[01]\d)", r"(?P<day>[0-3]\d)", r"[-_./ ]?"
_DATES = [
    re.compile(rf"(?<!\d){_YEAR}{_GAP}{_MONTH}{_GAP}{_DAY}(?!\d(?!\d{{3}}))"),
    re.compile(rf"(?<!\d){_DAY}{_GAP}{_MONTH}{_GAP}{_YEAR}(?!\d)"),
    # After a letter it would be a contract's expiry, as in GOLD05FEB2027.
    re.compile(rf"(?<![A-Za-z\d]){_DAY}{_GAP}(?P<month>[A-Za-z]{{3}}){_GAP}{_YEAR}(?!\d)"),
]


def date_named(path: str) -> dt.date | None:
    """The file's own name comes first, and then its nearest folder's. The day comes before the month."""
    parts = path.split("/")
    for text in (*reversed(parts), path):
        for match in (match for pattern in _DATES for match in pattern.finditer(text)):
            with contextlib.suppress(ValueError):
                return parse_moment("{day}-{month}-{year}".format_map(match)).date()
    return None


def exchanges_named(path: str) -> set[str]:
    """By the file's own name or, if that has none, by its nearest folder that has."""
    for part in reversed(path.split("/")):
        if named := set(filter(None, map(exchange_named, re.split(r"[\W_\d]+", part)))):
            return named
    return set()
