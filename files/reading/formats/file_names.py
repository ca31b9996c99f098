"""What the name of a clearing corporation's file says: what it is about, whose it is, and of which day."""

import datetime as dt
import posixpath
import re
from typing import NamedTuple

from slabwatch.files.reading.formats.exchanges import exchange_named

_UDIFF_NAME = re.compile(
    r"(?:Trade|Position)_(?P<source>[A-Z]+)_CO_\w_(?P<level>CM|TM)_(?P<member>[^_/]+)_(?P<date>20[0-9]{6})_"
    r"(?P<stage>[PF])_[^/]*$",
    re.IGNORECASE,
)
_ANY_UDIFF_NAME = re.compile(r"(.+?)_[A-Z]+_CO_\w_\w+_[0-9]{8}_[PF]_[0-9]{4}", re.IGNORECASE)
_OTHER_SUBJECTS = re.compile(
    r"(?<![a-z])(?:ctt|stt|gst|tax(?:es|able)?|stamp ?(?:duty)?|obl|oblg|obligations?|pay ?(?:in|out)|"
    r"penalt(?:y|ies)|bills?|fees?|deliver(?:y|ies)|tender|exercise|assignment|ledger)(?![a-z])"
)
INPUT_SUBJECTS = re.compile(r"position|trade|bhav|price|quote|hedg|collateral", re.IGNORECASE)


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


def is_named_as_another(path: str) -> bool:
    """As one of the other files of a day's download, such as tax and obligations."""
    name = posixpath.basename(path)
    if udiff := _ANY_UDIFF_NAME.match(name):
        return not udiff[1].lower().endswith(("trade", "position", "bhavcopy"))
    return has_another_subject(name) and not INPUT_SUBJECTS.search(name)


def has_another_subject(text: str) -> bool:
    return bool(_OTHER_SUBJECTS.search(re.sub(r"(?<=[a-z])(?=[A-Z])|[-_]", " ", text[:200]).lower()))
