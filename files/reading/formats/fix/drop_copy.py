"""A log's fills as trades. Where it has Trade Capture Reports, its Execution Reports only repeat them."""

import contextlib
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

import msgspec

from slabwatch.files.reading.containers.sources import InputFile
from slabwatch.files.reading.formats.context import Context, Records
from slabwatch.files.reading.formats.exchanges import another_exchange, is_another
from slabwatch.files.reading.formats.expiries import Expiry
from slabwatch.files.reading.formats.fix import terms
from slabwatch.files.reading.formats.fix.fills import Fill, Fills
from slabwatch.files.reading.formats.fix.frames import Checksums, messages_in
from slabwatch.files.reading.formats.fix.placer import Placer
from slabwatch.files.reading.formats.fix.reports import EXECUTION, SOH, TRADE_CAPTURE, Action, FixReport, reports_in
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.inputs import Trade

# FIX 5's trade id, then the execution id, then the one id that a FIX 4.4 Trade Capture Report must have.
_ID_TAGS = ("1003", "17", "571")
_KIND_NAMES = {TRADE_CAPTURE: "Trade Capture Reports (35=AE)", EXECUTION: "Execution Reports (35=8)"}


class _Side(NamedTuple):
    report: FixReport
    action: Action


class DropCopy:
    """One log, which may be read in several pieces."""

    def __init__(self, context: Context, fills: Fills, look_ahead: Callable[[], None] = lambda: None) -> None:
        self._context, self._fills = context, fills
        self._checksums = Checksums()
        self._kind = ""
        self.placer = Placer(context, fills, "", look_ahead)
        self._executions: dict[Fill, None] = {}
        self._withdrawal: tuple[str, list[Trade]] = "", []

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

    def messages(self, source: InputFile, first_row: int = 1) -> Iterator[tuple[int, list[_Side]]]:
        """Each one's row and sides."""
        others: Counter[str] = Counter()
        for row, kind, text, separator in messages_in(source, first_row):
            if kind not in ("", TRADE_CAPTURE) and (kind != EXECUTION or self._kind == TRADE_CAPTURE):
                continue
            place = f"{source.name}, row {row}"
            reports = reports_in(place, self._checksums.body_of(place, text, separator))
            sides = [_Side(report, action) for report in reports if (action := report.action())]
            exchange = terms.read_exchange(reports[0])
            if sides and exchange and is_another(exchange, self._context.rulebook):
                others[exchange] += 1
            elif sides:
                yield row, sides
        self._context.findings.other_exchanges = others

    def trades(self, source: InputFile, first_row: int = 1) -> Records:
        for row, sides in self.messages(source, first_row):
            self._context.findings.time = sides[0].report.tags.get("60", "")
            for trade in self.trades_of(sides):
                yield row, trade

    def trades_of(self, sides: list[_Side]) -> list[Trade]:
        first = sides[0].report
        if first.tags.get("35", TRADE_CAPTURE) != self._kind:
            self._change_kind(first)
        trades = [trade for report, action in sides for trade in self.placer.trades(report, action)]
        if self._kind == EXECUTION:
            self._executions.update(dict.fromkeys(self._fills.with_id(self.placer.id_tag, trades[-1].id)))
        place, withdrawn = self._withdrawal
        return [*(withdrawn if place == first.place else []), *_joined(trades)]

    def _count(self, kind: str, tags: set[str]) -> None:
        given = self._context.options.fix_id
        self._kind = kind
        self.placer.id_tag = str(given or next((tag for tag in _ID_TAGS if tag in tags), _ID_TAGS[0]))
        how = self._context.findings.how
        how["fills"], how["id"] = _KIND_NAMES[kind], f"tag {self.placer.id_tag}"

    def _change_kind(self, report: FixReport) -> None:
        """A followed log may show its first Trade Capture Report only after Execution Reports have been counted.

        Unless both kinds have the same ids, those are then cancelled, or each fill would count twice.
        """
        earlier_tag = self.placer.id_tag
        self._count(report.tags.get("35", TRADE_CAPTURE), set(report.tags))
        ids = {fill.key.id for fill in self._executions}
        if earlier_tag != self.placer.id_tag and report.tags.get(self.placer.id_tag) not in ids:
            self._withdrawal = report.place, [fill.cancel() for fill in self._executions]
            for fill in self._executions:
                self._fills.withdraw(fill)
        self._executions.clear()


class DropCopies:
    """A command's logs. A cancel or a correction may name a fill anywhere in any of them."""

    def __init__(self) -> None:
        self._fills = Fills()
        self._unread: list[tuple[InputFile, Context]] = []

    def add(self, source: InputFile, context: Context) -> None:
        self._unread.append((source, context))
        context.expiries.add(lambda: _expiries_in(source, context.for_looking_ahead()))

    def trades(self, source: InputFile, context: Context) -> Records:
        log, is_empty = DropCopy(context, self._fills, self._look_ahead), True
        log.prescan(source)
        for record in log.trades(source):
            is_empty = False
            yield record
        if is_empty and context.findings.other_exchanges:
            raise another_exchange(source.name, context.findings.other_exchanges, context.rulebook)

    def _look_ahead(self) -> None:
        """New fills first, then each amendment once its original is known. Faults are met again in their turn."""
        amendments = []
        while self._unread:
            source, context = self._unread.pop(0)
            log = DropCopy(context, self._fills)
            log.prescan(source)
            with contextlib.suppress(SlabwatchError):
                for _, sides in log.messages(source):
                    if sides[0].action is Action.NEW:
                        _could_place(log, sides)
                    else:
                        amendments.append((log, sides))
        while len(waiting := [entry for entry in amendments if not _could_place(*entry)]) < len(amendments):
            amendments = waiting


def _could_place(log: DropCopy, sides: list[_Side]) -> bool:
    """Place the message among the fills known so far, if it can be."""
    with contextlib.suppress(SlabwatchError):
        report, action = sides[0]
        return (action is Action.NEW or bool(log.placer.originals(report, action))) and bool(log.trades_of(sides))
    return False


def _expiries_in(source: InputFile, context: Context) -> Iterator[Expiry]:
    contract_of = terms.ContractSpellings(context)
    for _, sides in DropCopy(context, Fills()).messages(source):
        with contextlib.suppress(SlabwatchError):
            yield contract_of(sides[0].report).as_expiry()


def _joined(trades: list[Trade]) -> list[Trade]:
    """Both sides of a message as one trade, so that the message is at most one reject."""
    if len(trades) == 2 and bool(trades[0].buy) != bool(trades[1].buy):
        buy, sell = trades if trades[0].buy else reversed(trades)
        if msgspec.structs.replace(buy, buy=None, sell=sell.sell) == sell:
            return [msgspec.structs.replace(buy, sell=sell.sell)]
    return trades
