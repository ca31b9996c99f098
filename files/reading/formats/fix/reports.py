"""One side of a FIX message, and what it does to a fill."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum, auto
from typing import Final, TypeVar

from slabwatch.files.reading.tables.values import shown
from slabwatch.schemas.errors import SlabwatchError

T = TypeVar("T")

SOH: Final = "\x01"
TRADE_CAPTURE: Final = "AE"
EXECUTION: Final = "8"

_ROLES = {"1": "tm", "4": "cm", "3": "client"}
_PARTY_CODES = ("448", "1117")
_SIDE_AND_PARTY_TAGS = {"54", *_PARTY_CODES, "452", "1119"}
_OF_ONE_SIDE = {"54", "1", "528", "581", "1009", "1506", "25007", *_ROLES.values()}
_WHOLE_SPREAD = "3"
_NAMES = {
    "1": "account",
    "10": "checksum",
    "17": "execution id",
    "19": "the original's execution id",
    "31": "price",
    "32": "quantity",
    "54": "side",
    "55": "symbol",
    "60": "time",
    "75": "trade date",
    "150": "execution type",
    "200": "expiry month",
    "201": "put or call",
    "202": "strike",
    "452": "party role",
    "487": "action",
    "541": "expiry",
    "571": "report id",
    "572": "the original's report id",
    "856": "report type",
    "1003": "trade id",
    "1126": "the original's trade id",
    "1506": "fill id",
}


class Action(IntEnum):
    """Where a message's tags differ, the later of these counts."""

    NEW = auto()
    CORRECTION = auto()
    CANCEL = auto()


_ACTIONS = {
    "487": {"0": Action.NEW, "1": Action.CANCEL, "2": Action.CORRECTION, "5": Action.CANCEL},
    "856": {
        **dict.fromkeys("02", Action.NEW),
        **dict.fromkeys("45", Action.CORRECTION),
        **dict.fromkeys("67", Action.CANCEL),
    },
    "150": {
        **dict.fromkeys("012FIJK", Action.NEW),
        **dict.fromkeys("5G", Action.CORRECTION),
        **dict.fromkeys("4H", Action.CANCEL),
    },
}
_AMENDMENTS = {"1": Action.CANCEL, "H": Action.CANCEL, "2": Action.CORRECTION, "G": Action.CORRECTION}
_STATUS_ONLY = "3"


def tag_error(place: str, tag: str, cause: str) -> SlabwatchError:
    return SlabwatchError(f"{place}, tag {tag}{f' ({_NAMES[tag]})' if tag in _NAMES else ''}: {cause}.")


@dataclass(slots=True)
class FixReport:
    """`tags` has the message's tags and the side's own, with its parties under `cm`, `tm` and `client`."""

    place: str
    tags: dict[str, str]

    def error(self, tag: str, cause: str) -> SlabwatchError:
        return tag_error(self.place, tag, cause)

    def read(self, tag: str, parse: Callable[[str], T], text: str | None = None) -> T:
        text = self.tags.get(tag, "") if text is None else text
        if not text:
            raise self.error(tag, "it is missing")
        try:
            return parse(text)
        except ValueError as error:
            raise self.error(tag, str(error)) from None

    @property
    def is_marked_as_resent(self) -> bool:
        return "Y" in map(self.tags.get, ("43", "97", "570"))

    def action(self) -> Action | None:
        """None for what is no fill: an order's other events, and a spread as a whole, whose legs are reported too."""
        if self.tags.get("442") == _WHOLE_SPREAD:
            return None
        return self._of_trade_capture() if self.tags.get("35") != EXECUTION else self._of_execution()

    def _of_trade_capture(self) -> Action:
        """Each of three tags may say it, while the others stay at their default."""
        action = Action.NEW
        for tag, meanings in _ACTIONS.items():
            if value := self.tags.get(tag):
                if value not in meanings:
                    raise self.error(tag, f"{shown(value)} is not a new trade, a cancel or a correction")
                action = max(action, meanings[value])
        return action

    def _of_execution(self) -> Action | None:
        """FIX 4.2 amends a fill by tag 20, and later versions by tag 150."""
        transaction, event = self.tags.get("20", ""), self.tags.get("150") or self.tags.get("39", "")
        if transaction == _STATUS_ONLY:
            return None
        if transaction in _AMENDMENTS or event in ("G", "H"):
            return _AMENDMENTS.get(transaction) or _AMENDMENTS[event]
        return Action.NEW if event in ("1", "2", "F") else None


def reports_in(place: str, message: str) -> list[FixReport]:
    """One for each side. What comes before any side holds for all, and so does a tag that is not a side's own."""
    shared, *sides = _cut_at_sides(message)
    if len(sides) > 1:
        for side in sides:
            shared = {tag: value for tag, value in side.items() if tag not in _OF_ONE_SIDE} | shared
    return [FixReport(place, shared | side) for side in sides or [{}]]


def _cut_at_sides(message: str) -> list[dict[str, str]]:
    """The tags before the first side, and then each side's. Of a tag that repeats, the first counts."""
    tags: dict[str, str] = {}
    parts, party = [tags], ""
    for pair in message.split(SOH):
        tag, _, value = pair.partition("=")
        if not (value := value.strip()):
            continue
        if tag not in _SIDE_AND_PARTY_TAGS:
            if tag not in tags:
                tags[tag] = value
        elif tag == "54":
            tags = {tag: value}
            parts.append(tags)
        elif tag in _PARTY_CODES:
            party = value
        else:
            if value in _ROLES:
                tags[_ROLES[value]] = party
            party = ""
    return parts
