"""What a statement's file name says: the member that it was issued to, and its date."""

import contextlib
import datetime as dt
import re
from pathlib import PurePath

from slabwatch.desk.scope import Scope
from slabwatch.files.reading.tables.dates import parse_moment

_UDIFF = re.compile(r"Margin_\w+?_CO_0_(?P<role>CM|TM)_(?P<code>.+)_[0-9]{8}_", re.IGNORECASE)
_REPORT = re.compile(r"(?P<code>.+?)_ ?(?P<of>CM_|TM_|Client_)?Con(?:c|centration)?_Margin_(?:CLI_)?[0-9]{8}", re.I)
_DATE = re.compile(r"(?<![0-9])(?:[0-9]{8}|[0-9]{4}-[0-9]{2}-[0-9]{2})(?![0-9])")


def read_name(file: str) -> tuple[Scope | None, dt.date | None]:
    name = PurePath(file).name
    issued_to = date = None
    if match := _UDIFF.match(name):
        issued_to = Scope(cm=match["code"]) if match["role"].upper() == "CM" else Scope(tm=match["code"])
    elif match := _REPORT.match(name):
        # NCCL's names say what is listed: a trading member gets its clients, and a clearing member the other two.
        code, listed = match["code"], (match["of"] or "").upper()
        issued_to = {"": Scope(member=code), "CLIENT_": Scope(tm=code)}.get(listed, Scope(cm=code))
    for text in _DATE.findall(name):
        with contextlib.suppress(ValueError):
            date = parse_moment(text).date()
    return issued_to, date
