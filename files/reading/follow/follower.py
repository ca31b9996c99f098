"""`send --follow`: the messages of a growing FIX log, trade table or JSON Lines file, as they are written."""

import contextlib
import dataclasses
import functools
import io
import re
from collections.abc import Callable, Iterator
from pathlib import Path

import msgspec

from slabwatch.files.batches import Batch, Messages, ReadOptions
from slabwatch.files.reading.containers.sources import BLOCK_BYTES, HEAD_BYTES, InputFile
from slabwatch.files.reading.containers.text import head_text
from slabwatch.files.reading.follow.tail import Tail
from slabwatch.files.reading.formats.context import Context, MissingOptionError, Records
from slabwatch.files.reading.formats.fix import frames
from slabwatch.files.reading.formats.fix.drop_copy import DropCopy
from slabwatch.files.reading.formats.fix.fills import Fills
from slabwatch.files.reading.formats.json_lines import json_lines
from slabwatch.files.reading.formats.kinds import Identifier
from slabwatch.files.reading.formats.parts import Kind, LeftOut, in_batches
from slabwatch.files.reading.formats.readers.trades import trades
from slabwatch.files.reading.tables.delimited import OpenQuoteError
from slabwatch.files.reading.tables.sheets import delimited_sheet
from slabwatch.schemas import capacity
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.rulebook import Rulebook
from slabwatch.schemas.text import BYTE_ORDER_MARK, encoding_of

_PACKED = (b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_FIX_END = re.compile(frames.END.encode() + rb"\Z")
_ROWS_TO_TELL_THE_KIND = 100
_LINES_IN_A_CELL = 2
_ORIGINAL_CHARACTERS = capacity.MESSAGE_BYTES // 8
_FOLLOWABLE = "Only a FIX log, a table of trades as text, or JSON Lines can be followed"

# Reads a piece of the file that starts at the given row.
_PieceReader = Callable[[InputFile, int], Records]


def follow(
    path: Path, rulebook: Rulebook, options: ReadOptions, checkpoint: Path, tell: Callable[[str], None]
) -> Iterator[Batch | None]:
    """Never ends. None means that nothing is new. The checkpoint passes a batch when the next is asked for.

    A damaged row would stop a live feed for good, so it is told and handed on as a message that will be rejected.
    """
    # Each thing is told once.
    note = functools.cache(tell)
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
        self._tail.open_next()
        for content in self._pieces(size):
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
        if content:
            self._reader = self._reader or self._choose_reader(content)
        batches = self._read(self._reader, content, final, self._context.note) if content and self._reader else None
        if batches is not None:
            yield from batches
            for exchange in self._context.other_exchanges:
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

    def _read(
        self, reader: _PieceReader, content: bytes, final: bool, tell: Callable[[str], None]
    ) -> list[Batch] | None:
        """All at once or, if it is damaged, a row at a time. None if more must be written first."""
        name, first_row = self._tail.name, self._tail.rows + 1
        found = self._attempt(reader, content, first_row)
        if isinstance(found, list):
            return found
        lines, batches = self._lines(content), []
        # A quote that is still open a few lines on is a stray one, and not a cell that is being written.
        if isinstance(found, OpenQuoteError) and not final and first_row + len(lines) - found.row <= _LINES_IN_A_CELL:
            return None
        for row, line in enumerate(lines, first_row):
            for text in frames.cut_before_messages(line):
                found = self._attempt(reader, text.encode(self._encoding, "replace"), row)
                if not isinstance(found, list):
                    tell(f"{found} It is sent on to be rejected.")
                    message = {"type": "unreadable", "problem": str(found), "original": text[:_ORIGINAL_CHARACTERS]}
                    found = [Messages(name, [row], [msgspec.json.encode(message)])]
                batches += found
        return batches

    def _attempt(self, reader: _PieceReader, content: bytes, row: int) -> list[Batch] | SlabwatchError:
        try:
            return list(in_batches(self._tail.name, reader(self._source(content), row)))
        except MissingOptionError:
            raise
        except SlabwatchError as error:
            return error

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
        if part.kind == Kind.MESSAGES:
            return lambda source, row: json_lines(source, self._context.rulebook.exchange, row)
        if (table := part.table) is None:
            if not tail.offset:
                self._drop_copy.prescan(head)
            # After a restart, so that a cancel or a correction is placed as it would have been without one.
            for sent in self._pieces(tail.offset):
                with contextlib.suppress(MissingOptionError):
                    self._read(self._drop_copy.trades, sent, True, lambda _: None)
            return self._drop_copy.trades
        if part.kind != Kind.TRADES or (delimiter := table.sheet.delimiter) is None:
            raise SlabwatchError(f"{tail.name}: it is a table of {part.kind.label}. {_FOLLOWABLE}.")

        def read(source: InputFile, row: int) -> Records:
            """Dates are day first, as the rows that could show otherwise are to come."""
            sheet = dataclasses.replace(delimited_sheet(source, delimiter, row), day_first=True)
            return trades(table.continued_in(sheet), self._context)

        list(read(self._source(b""), 1))
        # After a restart, the file's first rows show again whether a plain quantity is lots.
        with contextlib.suppress(SlabwatchError):
            next(read(head, 1), None)
        return read

    def _pieces(self, size: int) -> Iterator[bytes]:
        """The whole lines among the file's first bytes."""
        start = 0
        while content := self._whole_lines(self._tail.read(start, min(BLOCK_BYTES, size - start)), False):
            start += len(content)
            yield content

    def _source(self, content: bytes) -> InputFile:
        """A piece has the encoding of the whole."""
        source = InputFile.of_bytes(self._tail.name, content)
        source.encoding = self._encoding
        return source

    def _lines(self, content: bytes) -> list[str]:
        text = content.decode(self._encoding, "replace").removeprefix(BYTE_ORDER_MARK)
        return io.StringIO(text, newline="").readlines()
