"""What the name of a clearing corporation's file says: whose it is, and of which day."""

import datetime as dt
import re
from typing import NamedTuple

from slabwatch.files.reading.formats.exchanges import exchange_named

_UDIFF_NAME = re.compile(
    r"(?:Trade|Position)_(?P<source>[A-Z]+)_CO_\w_(?P<level>CM|TM)_(?P<member>[^_/]+)_(?P<date>20[0-9]{6})_"
    r"(?P<stage>[PF])_[^/]*$",
    re.IGNORECASE,
)


class MembersFile(NamedTuple):
    """It names either its `cm` or its `tm`."""

    exchange: str | None
    cm: str | None
    tm: str | None
    date: dt.date
    is_final: bool


def members_file(name: str) -> MembersFile | None:
    match = _UDIFF_NAME.search(name)
    if match is None:
        return None
    try:
        date = dt.date.fromisoformat(match["date"])
    except ValueError:
        return None
    cm, tm = (match["member"], None) if match["level"].upper() == "CM" else (None, match["member"])
    return MembersFile(exchange_named(match["source"]), cm, tm, date, match["stage"].upper() == "F")
