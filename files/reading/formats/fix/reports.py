"""One side of a FIX message as a row of a table of trades, and what it does to a fill."""

import datetime as dt
import re
from enum import IntEnum, auto
from typing import Final

from slabwatch.files.reading.formats.exchanges import exchange_named
from slabwatch.files.reading.formats.fix.frames import Tags
from slabwatch.files.reading.tables.dates import MONTHS, parse_moment
from slabwatch.files.reading.tables.headings import FIX, FIX_TAGS
from slabwatch.files.reading.tables.sheets import Sheet
from slabwatch.files.reading.tables.table import Row, Table
from slabwatch.files.reading.tables.values import shown

TRADE_CAPTURE: Final = "AE"
EXECUTION: Final = "8"

_WHOLE_SPREAD = _STATUS_ONLY = "3"
_IN_CONTRACTS = "1"
# What MCX's own interface puts in tag 1 for every client.
_ANY_CLIENT = "A1"
# FIX 4.3 and 4.4 say it in the classification code, as in OCAFPS.
_OPTIONS = {"0": "PE", "1": "CE", "OP": "PE", "OC": "CE"}
_NO_STRIKE = re.compile(r"[0.]+|-[0-9.]+")
_MONTH_NAMES = {f"{month:02}": name for name, month in MONTHS.items()}


class Action(IntEnum):
    """Where a message's tags differ, the later of these counts."""

    NEW = auto()
    CORRECTION = auto()
    CANCEL = auto()


def _meanings(new: str, correction: str, cancel: str) -> dict[str, Action]:
    """Each character is one of a tag's values."""
    return {value: action for action, values in zip(Action, (new, correction, cancel), strict=True) for value in values}


_ACTIONS = {
    "487": _meanings("0", "2", "15"),
    "856": _meanings("02", "45", "67"),
    "150": _meanings("012FIJK", "5G", "4H"),
}
_AMENDMENTS = {"1": Action.CANCEL, "H": Action.CANCEL, "2": Action.CORRECTION, "G": Action.CORRECTION}


def table_of_reports() -> Table:
    """It has no rows of its own, and takes the name of the log that is being read."""
    return Table(Sheet("", ().__iter__, day_first=True), (0, [heading for [heading] in FIX.values()]), FIX)


class Report(Row):
    """Its fields are a table's, and also any of its `tags` by number. With no `action` it is no fill."""

    __slots__ = ("action", "exchange", "tags")

    def __init__(self, table: Table, line: int, tags: Tags, given_tm: str | None) -> None:
        self.table, self.line, self.tags = table, line, tags
        self.exchange = exchange_named(tags.get("207") or tags.get("30", ""))
        self.action = self._action()
        self.cells = self._cells(given_tm) if self.action else []

    def text(self, field: str) -> str:
        return self.tags.get(field, "") if field.isdigit() else super().text(field)

    def where(self, field: str) -> str:
        name = f" ({FIX_TAGS[field]})" if field in FIX_TAGS else ""
        return f"{self.place}, {f'tag {field}{name}' if field.isdigit() else self.table.heading(field)}"

    def time(self) -> dt.datetime:
        tag = "52" if "52" in self.tags and "60" not in self.tags else "60"
        return self.parsed(tag, lambda text: parse_moment(text, zone=dt.UTC))

    def buys(self) -> bool:
        if (side := self.tags.get("54", "")) not in ("1", "2"):
            raise self.error("54", f"{shown(side)} is neither 1 (buy) nor 2 (sell)")
        return side == "1"

    def _cells(self, given_tm: str | None) -> list[str]:
        """In the order of headings.toml."""
        get = self.tags.get
        # An Execution Report need have no trade date, and no session runs past midnight in India.
        date = get("75") or (str(self.time().date()) if get("60") or get("52") else "")
        # FIX 4.2 has the month in tag 200, and the day, if at all, in tag 205.
        expiry = get("541") or get("200", "")
        if month := _MONTH_NAMES.get(expiry[4:]):
            expiry = get("205", "") + month + expiry[:4]
        option, strike = _OPTIONS.get(get("201") or get("461", "")[:2], get("201", "")), get("202", "")
        instrument = "OPT" if get("167") in ("OPT", "OOF") else ""
        # Some gateways fill both tags of a future with zeros.
        if strike and not instrument and _NO_STRIKE.fullmatch(strike):
            option = strike = ""
        contract = [date, self.exchange or "", get("55", ""), expiry, option, strike, instrument]
        figures = [get("1009") or get("32", ""), "lots" if get("854") == _IN_CONTRACTS else "", get("31", "")]
        tm, account, is_own = get("tm", ""), get("1", ""), get("581") == "3" or get("528") == "P"
        other = get("client") or ((tm or given_tm) if is_own else None) or ""
        client = get("25007") or (other if account == _ANY_CLIENT else "") or account or other
        return [*contract, *figures, get("cm") or get("439", ""), tm, client]

    def _action(self) -> Action | None:
        """None for an order's other events, and for a spread as a whole, whose legs are reported too."""
        tags = self.tags
        if tags.get("442") == _WHOLE_SPREAD:
            return None
        if tags.get("35") != EXECUTION:
            # Each of three tags may say it, while the others stay at their default.
            action = Action.NEW
            for tag in filter(tags.__contains__, _ACTIONS):
                if tags[tag] not in _ACTIONS[tag]:
                    raise self.error(tag, f"{shown(tags[tag])} is not a new trade, a cancel or a correction")
                action = max(action, _ACTIONS[tag][tags[tag]])
            return action
        # FIX 4.2 amends a fill by tag 20, and later versions by tag 150.
        transaction, event = tags.get("20", ""), tags.get("150") or tags.get("39", "")
        if transaction == _STATUS_ONLY:
            return None
        if transaction in _AMENDMENTS or event in ("G", "H"):
            return _AMENDMENTS.get(transaction) or _AMENDMENTS[event]
        return Action.NEW if event in ("1", "2", "F") else None
