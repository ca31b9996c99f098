"""A log's fills as trades. Where it has Trade Capture Reports, its Execution Reports only repeat them."""

import contextlib
import itertools
from collections import Counter
from collections.abc import Callable, Collection, Iterator

from slabwatch.files.reading.containers.sources import InputFile
from slabwatch.files.reading.formats.context import Context, Records
from slabwatch.files.reading.formats.contracts import expiry_reader
from slabwatch.files.reading.formats.exchanges import another_exchange, is_another
from slabwatch.files.reading.formats.expiries import Expiry
from slabwatch.files.reading.formats.fix.fills import Fills, Leg
from slabwatch.files.reading.formats.fix.frames import SOH, Checksums, Tags, messages_in, sides_in
from slabwatch.files.reading.formats.fix.placer import Placer
from slabwatch.files.reading.formats.fix.reports import EXECUTION, TRADE_CAPTURE, Action, Report, table_of_reports
from slabwatch.schemas.columns import TradeColumns
from slabwatch.schemas.errors import SlabwatchError

# FIX 5's trade id, then the execution id, then the one id that a FIX 4.4 Trade Capture Report must have.
_ID_TAGS = ("1003", "17", "571")
_KIND_NAMES = {TRADE_CAPTURE: "Trade Capture Reports (35=AE)", EXECUTION: "Execution Reports (35=8)"}
_LEGS_IN_A_BLOCK = 2_000


class DropCopy:
    """One log, which may be read in several pieces."""

    def __init__(self, context: Context, fills: Fills, look_ahead: Callable[[], None] = lambda: None) -> None:
        self._context, self._fills = context, fills
        self._table, self._checksums, self._kind = table_of_reports(), Checksums(), ""
        self.placer = Placer(self._table, context, fills, look_ahead)
        self._withdrawal: tuple[Tags, list[Leg]] = {}, []

    def prescan(self, source: InputFile) -> None:
        """Settle which messages count, and which tag identifies a fill. Else the first message of a kind does."""
        tags: dict[str, set[str]] = {}
        with contextlib.suppress(SlabwatchError):
            for _, kind, text, _ in messages_in(source):
                tags.setdefault(kind, set()).update(tag for tag in _ID_TAGS if f"{SOH}{tag}=" in text)
                if _ID_TAGS[0] in tags.get(TRADE_CAPTURE, ()):
                    break
        kind = TRADE_CAPTURE if TRADE_CAPTURE in tags else EXECUTION
        if kind == TRADE_CAPTURE or _ID_TAGS[0] in tags.get(kind, ()):
            self._count(kind, tags[kind])

    def messages(self, source: InputFile, first_row: int = 1) -> Iterator[list[Report]]:
        """The sides of each."""
        others: Counter[str] = Counter()
        self._table.name, options = source.name, self._context.options
        for row, kind, text, separator in messages_in(source, first_row):
            if kind not in ("", TRADE_CAPTURE) and (kind != EXECUTION or self._kind == TRADE_CAPTURE):
                continue
            body = self._checksums.body_of(source.name, row, text, separator)
            sides = [side for tags in sides_in(body) if (side := Report(self._table, row, tags, options.tm)).action]
            if sides and (exchange := sides[0].exchange) and is_another(exchange, self._context.rulebook):
                others[exchange] += 1
            elif sides:
                yield sides
        self._context.other_exchanges = others

    def trades(self, source: InputFile, first_row: int = 1) -> Records:
        messages = self.messages(source, first_row)
        legs = ((sides[0].line, sides[0].text("60"), *leg) for sides in messages for leg in self.legs_of(sides))
        while block := list(itertools.islice(legs, _LEGS_IN_A_BLOCK)):
            rows, self._context.times, *columns = map(list, zip(*block, strict=True))
            yield TradeColumns(rows, *columns)

    def expiries_in(self, source: InputFile) -> Iterator[Expiry]:
        expiry_of = expiry_reader(self._table, self._context)
        return (expiry for side, *_ in self.messages(source) if (expiry := expiry_of(side)))

    def legs_of(self, sides: list[Report]) -> list[Leg]:
        first = sides[0].tags
        if (kind := first.get("35") or self._kind or TRADE_CAPTURE) != self._kind:
            self._change_kind(kind, first)
        legs = [leg for side in sides for leg in self.placer.legs(side)]
        # Both sides of a message are one trade, so that the message is at most one reject.
        if len(legs) == 2 and bool(legs[0].buyer) != bool(legs[1].buyer):
            buy, sell = legs if legs[0].buyer else reversed(legs)
            legs = [buy._replace(seller=sell.seller)] if buy._replace(buyer="", seller=sell.seller) == sell else legs
        cause, withdrawn = self._withdrawal
        return [*withdrawn, *legs] if first == cause else legs

    def _count(self, kind: str, tags: Collection[str]) -> None:
        tag = self._context.options.fix_id or next((tag for tag in _ID_TAGS if tag in tags), _ID_TAGS[0])
        self._kind, self.placer.id_tag = kind, str(tag)
        self._context.how |= {"fills": _KIND_NAMES[kind], "id": f"tag {tag}"}

    def _change_kind(self, kind: str, tags: Tags) -> None:
        """A followed log may show its first Trade Capture Report only after Execution Reports have been counted.

        Unless both kinds have the same ids, those are then cancelled, or each fill would count twice.
        """
        earlier = self.placer.id_tag
        self._count(kind, tags)
        if earlier not in ("", self.placer.id_tag) and not self._fills.by_id[earlier, tags.get(self.placer.id_tag, "")]:
            self._withdrawal = tags, self._fills.withdraw_all()


class DropCopies:
    """A command's logs. A cancel or a correction may name a fill anywhere in any of them."""

    def __init__(self) -> None:
        self._fills = Fills()
        self._unread: list[tuple[InputFile, Context]] = []

    def add(self, source: InputFile, context: Context) -> Callable[[], Records]:
        """Gives what reads it."""
        self._unread.append((source, context))
        context.expiries.add(lambda: DropCopy(context.for_looking_ahead(), Fills()).expiries_in(source))
        return lambda: self._trades(source, context)

    def _trades(self, source: InputFile, context: Context) -> Records:
        log, is_empty = DropCopy(context, self._fills, self._look_ahead), True
        log.prescan(source)
        for record in log.trades(source):
            is_empty = False
            yield record
        if is_empty and context.other_exchanges:
            raise another_exchange(source.name, context.other_exchanges, context.rulebook)

    def _look_ahead(self) -> None:
        """New fills first, then each amendment once its original is known. Faults are met again in their turn."""
        amendments = []
        while self._unread:
            source, context = self._unread.pop(0)
            log = DropCopy(context, self._fills)
            log.prescan(source)
            with contextlib.suppress(SlabwatchError):
                for sides in log.messages(source):
                    if sides[0].action is Action.NEW:
                        _could_place(log, sides)
                    else:
                        amendments.append((log, sides))
        while len(waiting := [entry for entry in amendments if not _could_place(*entry)]) < len(amendments):
            amendments = waiting


def _could_place(log: DropCopy, sides: list[Report]) -> bool:
    """Place the message among the fills known so far, if it can be."""
    with contextlib.suppress(SlabwatchError):
        return (sides[0].action is Action.NEW or bool(log.placer.originals(sides[0]))) and bool(log.legs_of(sides))
    return False
