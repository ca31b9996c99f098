"""`send --follow`: the messages of a growing FIX log, trade table or JSON Lines file, as they are written."""

import contextlib
import io
import re
from collections.abc import Callable, Iterator
from pathlib import Path

import msgspec

from slabwatch.files.batches import Batch, Messages, ReadOptions
from slabwatch.files.reading.containers.sources import BLOCK_BYTES, HEAD_BYTES, InputFile
from slabwatch.files.reading.containers.text import head_text
from slabwatch.files.reading.follow.tail import Tail
from slabwatch.files.reading.formats import udiff
from slabwatch.files.reading.formats.context import Context, MissingOptionError, Records
from slabwatch.files.reading.formats.fix import frames
from slabwatch.files.reading.formats.fix.drop_copy import DropCopy
from slabwatch.files.reading.formats.fix.fills import Fills
from slabwatch.files.reading.formats.json_lines import json_lines
from slabwatch.files.reading.formats.kinds import Identifier
from slabwatch.files.reading.formats.own.trades import trades
from slabwatch.files.reading.formats.parts import Kind, LeftOut, Verbatim
from slabwatch.files.reading.inputs import in_batches
from slabwatch.files.reading.tables.delimited import OpenQuoteError
from slabwatch.files.reading.tables.headings import UDIFF
from slabwatch.files.reading.tables.sheets import delimited_sheet
from slabwatch.files.reading.tables.table import Table
from slabwatch.schemas import capacity
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.rulebook import Rulebook
from slabwatch.schemas.text import BYTE_ORDER_MARK, encoding_of

_PACKED = (b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_FIX_END = re.compile(frames.END.encode() + rb"\Z")
_ROWS_TO_TELL_THE_KIND = 100
_LINES_IN_A_CELL = 2
_FOLLOWABLE = "Only a FIX log, a table of trades as text, or JSON Lines can be followed"

# Reads a piece of the file that starts at the given row.
_PieceReader = Callable[[InputFile, int], Iterator[Batch]]


def follow(
    path: Path, rulebook: Rulebook, options: ReadOptions, checkpoint: Path, tell: Callable[[str], None] | None = None
) -> Iterator[Batch | None]:
    """Never ends. None means that nothing is new. The checkpoint passes a batch when the next is asked for.

    A damaged row would stop a live feed for good, so it is told and handed on as a message that will be rejected.
    """
    told: set[str] = set()

    def note(text: str) -> None:
        if tell is not None and text not in told:
            told.add(text)
            tell(text)

    with contextlib.closing(Tail(path, checkpoint, note)) as tail:
        follower = Follower(tail, Context(rulebook, options, note))
        while True:
            yield from follower.step()


class Follower:
    def __init__(self, tail: Tail, context: Context) -> None:
        self._tail, self._context = tail, context
        self._drop_copy = DropCopy(context, Fills())
        self._reader: _PieceReader | None = None
        self._encoding = "utf_8"

    def skip(self, size: int) -> None:
        """Go past the whole lines among the file's first bytes."""
        tail = self._tail
        tail.open_next()
        while content := self._whole_lines(tail.read(tail.offset, min(BLOCK_BYTES, size - tail.offset)), False):
            self._advance(content)

    def caught_up(self) -> Iterator[Batch]:
        """All that is new."""
        while True:
            for batch in self.step():
                if batch is None:
                    return
                yield batch

    def step(self) -> Iterator[Batch | None]:
        """None means that nothing is new."""
        tail = self._tail
        # Asked before reading, so that nothing is added to a finished file after its last read.
        finished = tail.is_finished()
        unread = tail.read(tail.offset, BLOCK_BYTES)
        if not tail.is_intact():
            tail.recover()
            self._reader = None
            yield from [] if tail.is_intact() else [None]
            return
        final = finished or len(unread) == BLOCK_BYTES
        content = self._whole_lines(unread, finished) or (unread if final else b"")
        batches = self._batches(content, final) if content else None
        if batches is not None:
            yield from batches
            for exchange in self._context.findings.other_exchanges:
                self._context.note(f"{tail.name}: the rows of {exchange} are left out.")
            self._advance(content)
        elif finished:
            tail.open_next()
            self._reader = None
        else:
            yield None

    def _advance(self, content: bytes) -> None:
        self._tail.advance(content, len([line for line in self._lines(content) if line.endswith(("\r", "\n"))]))

    def _whole_lines(self, unread: bytes, finished: bool) -> bytes:
        """Up to the last line end. A FIX message needs none, as its checksum shows that it is whole."""
        if unread and self._reader is None:
            # A last character may be half written.
            head = self._tail.read(0, HEAD_BYTES)
            self._encoding = encoding_of(head[: (head.rfind(b"\n") + 4) // 4 * 4] or head)
        if _FIX_END.search(unread[-20:]):
            return unread
        line_end = "\n".encode(self._encoding)
        end = unread.rfind(line_end)
        if end < 0 and not finished and frames.START.search(unread.decode("latin-1")):
            return unread[: max((match.end() for match in re.finditer(frames.END.encode(), unread)), default=0)]
        return unread[: end + len(line_end)] if end >= 0 else b""

    def _batches(self, content: bytes, final: bool) -> list[Batch] | None:
        """None if more must be written before this can be read."""
        self._reader = self._reader or self._choose_reader(content)
        if self._reader is None:
            return None
        first_row = self._tail.rows + 1
        try:
            return list(self._reader(self._source(content), first_row))
        except MissingOptionError:
            raise
        except SlabwatchError as error:
            # A quote that is still open a few lines on is a stray one, and not a cell that is being written.
            end = first_row + len(self._lines(content))
            if isinstance(error, OpenQuoteError) and not final and end - error.row <= _LINES_IN_A_CELL:
                return None
        return [
            batch
            for row, line in enumerate(self._lines(content), first_row)
            for piece in frames.cut_before_messages(line)
            for batch in self._alone(self._reader, piece, row)
        ]

    def _alone(self, reader: _PieceReader, text: str, row: int) -> list[Batch]:
        try:
            return list(reader(self._source(text.encode(self._encoding, "replace")), row))
        except MissingOptionError:
            raise
        except SlabwatchError as error:
            self._context.note(f"{error} It is sent on to be rejected.")
            message = {"type": "unreadable", "problem": str(error), "original": text[: capacity.MESSAGE_BYTES // 8]}
            return [Messages(self._tail.name, [row], [msgspec.json.encode(message)])]

    def _choose_reader(self, content: bytes) -> _PieceReader | None:
        tail = self._tail
        head = self._source(tail.read(0, min(HEAD_BYTES, tail.offset + len(content))))
        if head.head(4).startswith(_PACKED):
            raise SlabwatchError(f"{tail.name}: it is packed or a workbook. {_FOLLOWABLE}.")
        part = next(iter(Identifier(self._context).identify(head)), None)
        if part is None or isinstance(part, LeftOut):
            if part and part.known and head_text(head).strip():
                raise SlabwatchError(f"{tail.name}: {part.reason}. {_FOLLOWABLE}.")
            if len(self._lines(content)) > _ROWS_TO_TELL_THE_KIND:
                raise SlabwatchError(f"{tail.name}: its kind cannot be told. {_FOLLOWABLE}.")
            self._context.note(f"{tail.name} has no header or message yet. Waiting for one.")
            return None
        if isinstance(part, Verbatim):
            return lambda source, row: json_lines(source, self._context.rulebook.exchange, row)
        if part.table is None:
            if tail.offset:
                self._recall_fills()
            else:
                self._drop_copy.prescan(head)
            return lambda source, row: in_batches(source.name, self._drop_copy.trades(source, row))
        if part.kind != Kind.TRADES or part.table.sheet.delimiter is None:
            raise SlabwatchError(f"{tail.name}: it is a table of {part.kind.label}. {_FOLLOWABLE}.")
        table, self._context = part.table, self._context.for_another_file()
        list(self._table_records(table, self._source(b""), 1))
        self._recall_unit(table, head)
        return lambda source, row: in_batches(source.name, self._table_records(table, source, row))

    def _table_records(self, head: Table, source: InputFile, first_row: int) -> Records:
        """The piece under the file's header. Dates are day first, as the rows that could show otherwise are to come."""
        sheet = delimited_sheet(source, head.sheet.delimiter or ",", first_row)
        sheet.day_first = True
        table = Table(sheet, (head.header_row, head.headings), head.vocabulary)
        table.columns.clear()
        table.columns.update(head.columns)
        table.layout, table.named = head.layout, head.named
        return (udiff.trades if head.vocabulary is UDIFF else trades)(table, self._context)

    def _recall_unit(self, table: Table, head: InputFile) -> None:
        """After a restart, the file's first rows show again whether a plain quantity is lots."""
        with contextlib.suppress(SlabwatchError):
            next(self._table_records(table, head, 1), None)

    def _recall_fills(self) -> None:
        """After a restart, so that a cancel or a correction is placed as it would have been without one."""
        tail, start, rest = self._tail, 0, b""
        while self._encoding in ("utf_8", "cp1252") and (
            block := tail.read(start, min(BLOCK_BYTES, tail.offset - start))
        ):
            start += len(block)
            *messages, rest = (rest + block).split(b"8=FIX")
            for message in (*messages, rest) if start == tail.offset else messages:
                with contextlib.suppress(SlabwatchError):
                    list(self._drop_copy.trades(self._source(b"8=FIX" + message), first_row=0))

    def _source(self, content: bytes) -> InputFile:
        """A piece has the encoding of the whole."""
        source = InputFile.of_bytes(self._tail.name, content)
        source.encoding = self._encoding
        return source

    def _lines(self, content: bytes) -> list[str]:
        text = content.decode(self._encoding, "replace").removeprefix(BYTE_ORDER_MARK)
        return io.StringIO(text, newline="").readlines()
