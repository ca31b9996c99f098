"""The messages that stand for a day, of which a newer command's replace an older one's."""

from collections.abc import Callable, Iterator, Sequence

import msgspec

from slabwatch.engine.intake.messages import CheckedTrade, read
from slabwatch.files.batches import Batch, Messages
from slabwatch.files.days.split import DayInput
from slabwatch.files.reading.formats.file_names import MembersFile, members_file
from slabwatch.schemas import capacity
from slabwatch.schemas.entities import codes_of
from slabwatch.schemas.inputs import Version

_VERSIONED = frozenset({"quote", "position", "positions_complete"})
_Rewriter = Callable[[bytes], bytes | None]


class _Versioned(msgspec.Struct, gc=False):
    type: str
    version: Version = 0


_peek = msgspec.json.Decoder(_Versioned).decode
_fields_of = msgspec.json.Decoder(dict[str, msgspec.Raw]).decode


def joined(inputs: Sequence[DayInput]) -> Iterator[Batch]:
    """Oldest first, and with no close lines, since the day closes once with everything."""
    versions, trades = _Versions(), _Trades(inputs)
    for place, each in enumerate(inputs):
        versions.begin(each.kept.is_format_1)
        replaced = trades.replaced_in(place)
        for piece in each.pieces:
            batch = each.split.read(piece)
            if isinstance(batch, Messages):
                if len(inputs) > 1 and not _VERSIONED.isdisjoint(piece.types):
                    batch = _rewritten(batch, versions.raised)
                yield _rewritten(batch, replaced) if replaced else batch


def whole_trade_files(day: DayInput) -> dict[str, MembersFile]:
    """The clearing corporation's, each of which has all of its member's trades of the day."""
    named = ((file, members_file(file)) for file in day.files if day.has("trade", file) or day.has("no_trades", file))
    return {file: whose for file, whose in named if whose and whose.is_final and whose.date == day.date}


def trades_in(day: DayInput, file: str | None = None) -> Iterator[CheckedTrade]:
    values = day.values(file) if day.has("trade", file) else ()
    return (trade for trade in map(read, values) if isinstance(trade, CheckedTrade))


def sides_of(trade: CheckedTrade) -> dict[str, str]:
    return {side: account for side, account in (("buy", trade.buy), ("sell", trade.sell)) if account}


class _Versions:
    """Each command's quotes, statements and lists are raised above all earlier ones, as `send` does by the clock."""

    def __init__(self) -> None:
        self._highest, self._floor = -1, 0
        self._types = _VERSIONED

    def begin(self, is_format_1: bool) -> None:
        self._floor = max(self._highest, 0) if is_format_1 else self._highest + 1
        self._types = _VERSIONED - {"positions_complete"} if is_format_1 else _VERSIONED

    def raised(self, value: bytes) -> bytes:
        try:
            message = _peek(value)
        except (msgspec.DecodeError, RecursionError, UnicodeDecodeError):
            return value
        if message.type not in self._types:
            return value
        version = min(message.version + self._floor, capacity.VERSION)
        self._highest = max(self._highest, version)
        return msgspec.json.encode({**_fields_of(value), "version": version}) if self._floor else value


class _Trades:
    """A side goes if a newer command has it at the same version, or if it was followed and a trade file has come."""

    def __init__(self, inputs: Sequence[DayInput]) -> None:
        self._inputs = inputs
        self._newest: dict[tuple[str, str, int], int] = {}
        self._whole: list[tuple[int, MembersFile]] = []
        first = next((place for place, each in enumerate(inputs) if each.has("trade")), len(inputs))
        for place, each in enumerate(inputs):
            if place > first and not each.kept.is_format_1:
                self._whole += [(place, whose) for whose in whole_trade_files(each).values()]
                for trade in trades_in(each):
                    self._newest |= {(trade.leg, side, trade.version): place for side in sides_of(trade)}

    def replaced_in(self, place: int) -> _Rewriter | None:
        """What leaves the rest of a message of that command."""
        is_live = self._inputs[place].kept.is_live
        members = [whose for newer, whose in self._whole if is_live and newer > place]

        def is_replaced(trade: CheckedTrade, side: str, account: str) -> bool:
            cm, tm, _ = codes_of(account)
            if any(cm == whose.cm or tm == whose.tm for whose in members):
                return True
            return not trade.cancelled and self._newest.get((trade.leg, side, trade.version), place) > place

        def remainder(value: bytes) -> bytes | None:
            trade = read(value)
            if not isinstance(trade, CheckedTrade):
                return value
            sides = sides_of(trade)
            gone = [side for side, account in sides.items() if is_replaced(trade, side, account)]
            if not gone:
                return value
            return msgspec.json.encode({**_fields_of(value), **dict.fromkeys(gone)}) if len(gone) < len(sides) else None

        return remainder if (members or self._newest) and place + 1 < len(self._inputs) else None


def _rewritten(batch: Messages, rewrite: _Rewriter) -> Messages:
    values = list(map(rewrite, batch.values))
    rows = [row for row, value in zip(batch.rows, values, strict=True) if value is not None]
    return Messages(batch.file, rows, [value for value in values if value is not None])
