"""Trade Capture Reports (35=AE) from a FIX drop-copy log."""

import datetime as dt
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Final, Literal, TypeVar

from slabwatch.files.reading.containers.sources import InputFile
from slabwatch.files.reading.containers.text import LINE_CHARACTERS, text_blocks
from slabwatch.files.reading.formats import fields
from slabwatch.files.reading.formats.fields import Context, NoClearingMemberError, Records, RowContract
from slabwatch.files.reading.tables.dates import parse_moment
from slabwatch.files.reading.tables.values import folded, parse_code, parse_number, shown
from slabwatch.schemas import limits
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.inputs import Account, Trade
from slabwatch.schemas.numbers import plain

T = TypeVar("T")

START: Final = re.compile(r"8=FIXT?\.[0-9]\.[0-9](?:SP[0-9])?(\x01|\||\^A)")
# The text of tag 58 may name a FIX version too.
BEFORE_A_MESSAGE: Final = r"(?=8=FIXT?\.[0-9])(?<![\x01|]5)"
END: Final = r"(?:\x01|\||\^A)10=[0-9]{3}(?:\x01|\||\^A)"

_BOUNDARY = re.compile(r"(\r\n|\n|\r)|" + BEFORE_A_MESSAGE)
_REPORT = re.compile(r"(?:\x01|\||\^A)(?:35=AE|1003=)")
_CHECKSUM = re.compile(r"\x0110=([0-9]{3})(?![0-9])")
_SOH = "\x01"
_WHOLE_SPREAD, _IN_CONTRACTS = "3", "1"
_NEW, _CANCEL, _CORRECTION = "0", "1", "2"
_ACTION_OF_EXEC_TYPE = {"H": _CANCEL, "G": _CORRECTION}
_ROLES = {"1": "tm", "4": "cm", "3": "client"}
_OPTIONS: dict[str, Literal["CE", "PE"]] = {"0": "PE", "1": "CE"}
_NAMES = {
    "1": "account",
    "31": "price",
    "32": "quantity",
    "54": "side",
    "55": "symbol",
    "60": "time",
    "75": "trade date",
    "201": "put or call",
    "202": "strike",
    "452": "party role",
    "487": "action",
    "541": "expiry",
    "1003": "trade id",
    "10": "checksum",
}


@dataclass
class _FixMessage:
    """`sides` has the side (54), account (1) and parties of each side, over those that came before any side."""

    place: str
    tags: dict[str, str] = field(default_factory=dict)
    sides: list[dict[str, str]] = field(default_factory=list)

    def error(self, tag: str, cause: str) -> SlabwatchError:
        return SlabwatchError(f"{self.place}, tag {tag} ({_NAMES[tag]}): {cause}.")

    def read(self, tag: str, parse: Callable[[str], T], text: str | None = None) -> T:
        text = self.tags.get(tag, "") if text is None else text
        if not text:
            raise self.error(tag, "it is missing")
        try:
            return parse(text)
        except ValueError as error:
            raise self.error(tag, str(error)) from None


class DropCopy:
    """One log, which may be read in several pieces. It remembers corrections, to tell which is the later."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._corrections: dict[object, dict[tuple[dt.datetime, str], int]] = {}
        self._trust = 0
        self._false_checksum: SlabwatchError | None = None

    def trades(self, source: InputFile, first_row: int = 1) -> Records:
        for row, text in _pieces(source, first_row):
            report = self._report(f"{source.name}, row {row}", text)
            if report is not None and report.tags.get("442") != _WHOLE_SPREAD:
                for side in report.sides or [{}]:
                    yield row, self._trade(source.name, report, side)

    def _report(self, place: str, text: str) -> _FixMessage | None:
        """None for session messages, other kinds of message and the log's own remarks."""
        start = START.match(text)
        if start is None:
            if _REPORT.search(text) or (text.startswith("8=FIX") and len(text) < len("8=FIXT.1.1|")):
                raise SlabwatchError(f"{place}: a message has lost its start or is cut off.")
            return None
        text = text.replace(start[1], _SOH)
        kind = re.search("\x0135=([^\x01]*)\x01", text)
        if kind and kind[1] != "AE":
            return None
        report, end = _FixMessage(place), _CHECKSUM.search(text)
        if end is None:
            raise report.error("10", "it is missing, so the message is cut off")
        # 000 is the usual placeholder, and says nothing either way.
        if checksum := int(end[1]):
            self._verify(report, checksum in _checksums(text[: end.start() + 1], start[1]))
        _fill(report, text[: end.start()])
        return report

    def _verify(self, report: _FixMessage, is_true: bool) -> None:
        """A false checksum among true ones means damage. In a masked or made-up log they are true only by chance."""
        if is_true:
            self._trust += 1
        else:
            self._false_checksum = self._false_checksum or report.error(
                "10", "it does not match, so the message was damaged or edited"
            )
            self._trust -= self._trust <= 0
        if self._trust >= 0 and self._false_checksum is not None:
            error, self._false_checksum, self._trust = self._false_checksum, None, 1
            raise error

    def _trade(self, name: str, report: _FixMessage, side: dict[str, str]) -> Trade:
        tags = report.tags
        action = tags.get("487") or _ACTION_OF_EXEC_TYPE.get(tags.get("150", ""), _NEW)
        if action not in (_NEW, _CANCEL, _CORRECTION):
            raise report.error("487", f"{shown(action)} is not 0 (new), 1 (cancel) or 2 (correction)")
        if side.get("54") not in ("1", "2"):
            raise report.error("54", f"{shown(side.get('54', ''))} is neither 1 (buy) nor 2 (sell)")
        date, contract, account = report.read("75", _date), _contract(report), self._account(report, side)
        exchange = fields.EXCHANGES.get(folded(tags.get("207") or tags.get("30", "")))
        trade_id = report.read("1003", lambda text: parse_code(text, limits.ID_CHARACTERS))
        buy, sell = (account, None) if side["54"] == "1" else (None, account)
        trade = fields.trade_of(date.isoformat(), exchange, contract, trade_id, buy, sell)
        trade.cancelled = action == _CANCEL
        if not trade.cancelled:
            trade.lots, trade.price = self._lots(name, report, contract, exchange), report.read("31", _price)
        if action == _CORRECTION:
            content = f"{tags.get('571') or tags.get('34')} {trade.lots} {account}"
            trade.version = self._version(report, date, (date, contract, trade_id, side["54"]), content)
        return trade

    def _account(self, report: _FixMessage, side: dict[str, str]) -> Account:
        cm = side.get("cm") or self._context.options.cm
        if not cm:
            raise NoClearingMemberError(f"{report.place}, tag 452 (party role 4)")
        if not side.get("tm"):
            raise report.error("452", "no party has role 1, the trading member")
        own = report.tags.get("581") == "3" or report.tags.get("528") == "P"
        client = side.get("1") or side.get("client") or (side["tm"] if own else "")
        cm, tm = (report.read("452", parse_code, code) for code in (cm, side["tm"]))
        return Account(cm, tm, report.read("1", parse_code, client))

    def _lots(self, name: str, report: _FixMessage, contract: RowContract, exchange: str | None) -> int:
        rulebook, size = self._context.rulebook, None
        if (exchange or rulebook.exchange) == fields.COUNTS_IN_UNITS and report.tags.get("854") != _IN_CONTRACTS:
            size = fields.units_per_lot(rulebook, contract)
            self._context.note(f"{name}: quantities (tag 32) are read in the commodity's unit, as NCDEX gives them.")
        lots = report.read("32", lambda text: fields.whole_lots(parse_number(text), size or 1))
        if lots <= 0:
            raise report.error("32", "it must be above zero")
        return lots

    def _version(self, report: _FixMessage, date: dt.date, leg: object, content: str) -> int:
        """By the time of the change. Of two within one second, the later in time or else in the log is higher."""
        time = report.tags.get("60") or report.tags.get("52")
        changed = report.read("60", lambda text: parse_moment(text, zone=dt.UTC), time)
        version = report.read("60", lambda _: fields.correction_version(date, changed))
        known = self._corrections.setdefault(leg, {})
        if (changed, content) not in known:
            earlier = [number + 1 for (other, _), number in known.items() if other <= changed]
            later = [number - 1 for (other, _), number in known.items() if other > changed]
            known[changed, content] = max(1, min([max([version, *earlier]), *later]))
        return known[changed, content]


def _pieces(source: InputFile, row: int) -> Iterator[tuple[int, str]]:
    """The log cut at each line end and before each message, since a raw stream has no lines."""
    rest = ""
    for block in text_blocks(source):
        text = rest + block
        held = "\r" if text.endswith("\r") else ""
        *parts, rest = _BOUNDARY.split(text.removesuffix(held))
        for piece, line_end in zip(parts[::2], parts[1::2], strict=True):
            if piece:
                yield row, piece
            row += line_end is not None
        rest += held
        if len(rest) > LINE_CHARACTERS:
            raise SlabwatchError(f"{source.name}, row {row}: it is over {LINE_CHARACTERS:,} characters long.")
    yield row, rest.removesuffix("\r")


def _checksums(text: str, separator: str) -> Iterator[int]:
    """As it was on the wire, in either encoding, or as it stands in the log."""
    yield sum(text.encode()) % 256
    yield sum(text.encode("cp1252", "replace")) % 256
    yield sum(text.replace(_SOH, separator).encode()) % 256


def _fill(report: _FixMessage, text: str) -> None:
    shared: dict[str, str] = {}
    side, party = shared, ""
    for pair in text.split(_SOH):
        tag, _, value = pair.partition("=")
        value = value.strip()
        if tag == "54":
            side = {**shared, "54": value}
            report.sides.append(side)
        elif tag == "1":
            side["1"] = value
        elif tag in ("448", "1117"):
            party = value
        elif tag in ("452", "1119") and value in _ROLES:
            side[_ROLES[value]] = party
        else:
            report.tags.setdefault(tag, value)


def _contract(report: _FixMessage) -> RowContract:
    symbol, expiry = folded(report.read("55", parse_code)), report.read("541", _date).isoformat()
    strike = report.read("202", parse_number) if report.tags.get("202") else 0
    if strike <= 0:
        # Some gateways fill both tags of a future with zeros.
        if report.tags.get("167") == "OPT" or (report.tags.get("201") and "202" not in report.tags):
            raise report.error("202", "an option needs its strike")
        return RowContract(symbol, expiry, None, None)
    if report.tags.get("201") not in _OPTIONS:
        raise report.error("201", "there is a strike, but neither 0 (put) nor 1 (call)")
    return RowContract(symbol, expiry, _OPTIONS[report.tags["201"]], report.read("202", _price))


def _price(text: str) -> str:
    return plain(parse_number(text))


def _date(text: str) -> dt.date:
    return parse_moment(text).date()
