"""JSON Lines pass through undecoded, a block at a time. Only a line that may be a `close` is looked into."""

import datetime as dt
import io
import itertools
from collections.abc import Iterable, Iterator

import msgspec

from slabwatch.files.batches import Batch, CloseLine, Messages
from slabwatch.files.reading.containers.sources import InputFile
from slabwatch.files.reading.containers.text import text_blocks
from slabwatch.files.reading.formats.expiries import Expiry
from slabwatch.schemas import capacity
from slabwatch.schemas.inputs import Close, ContractMessage, Input
from slabwatch.schemas.text import BYTE_ORDER_MARK

_KEPT_BYTES = capacity.MESSAGE_BYTES + 1
_BYTE_ORDER_MARK = BYTE_ORDER_MARK.encode()
_DECODER: msgspec.json.Decoder[Input | Close] = msgspec.json.Decoder(Input | Close, float_hook=str)


def json_lines(source: InputFile, exchange: str, first_row: int = 1) -> Iterator[Batch]:
    """`exchange` is the rulebook's: a `close` that names another is left for the engine to reject."""
    for block, lines in _split(_utf8_blocks(source)):
        rows = list(range(first_row, first_row + len(lines)))
        first_row += len(lines)
        if _needs_tidying(block, lines):
            rows, lines = _tidied(rows, lines)
        if _may_close(block):
            yield from split_at_closes(Messages(source.name, rows, lines), exchange)
        elif lines:
            yield Messages(source.name, rows, lines)


def decode_message(value: bytes) -> Input | Close | None:
    """None for what the engine will reject."""
    try:
        return _DECODER.decode(value) if len(value) <= capacity.MESSAGE_BYTES else None
    except (msgspec.MsgspecError, ValueError, RecursionError):
        return None


def expiries_among(batches: Iterable[Batch]) -> Iterator[Expiry]:
    values = (value for batch in batches if isinstance(batch, Messages) for value in batch.values)
    contracts = (message for message in map(decode_message, values) if isinstance(message, ContractMessage))
    for symbol, of_options, expiry in {(each.symbol, each.option is not None, each.expiry) for each in contracts}:
        if date := iso_date(expiry):
            yield Expiry(symbol.strip().upper(), of_options, date)


def iso_date(text: str | None) -> dt.date | None:
    try:
        date = dt.date.fromisoformat(text or "")
    except ValueError:
        return None
    return date if date.isoformat() == text and capacity.FIRST_YEAR <= date.year <= capacity.LAST_YEAR else None


def split_at_closes(batch: Messages, exchange: str) -> Iterator[Batch]:
    start = 0
    for index, value in enumerate(batch.values):
        message = decode_message(value) if _may_close(value) else None
        if not isinstance(message, Close) or (message.exchange or exchange).strip().upper() != exchange:
            continue
        if date := iso_date(message.date):
            if index > start:
                yield Messages(batch.file, batch.rows[start:index], batch.values[start:index])
            yield CloseLine(batch.file, batch.rows[index], date, message.revise)
            start = index + 1
    if start < len(batch.values):
        yield Messages(batch.file, batch.rows[start:], batch.values[start:])


def _may_close(text: bytes) -> bool:
    """A backslash could spell the word with an escape. Searching from the end is three times as quick on JSON."""
    return text.rfind(b'"close"') >= 0 or b"\\" in text


def _utf8_blocks(source: InputFile) -> Iterable[bytes]:
    """JSON is never Windows-1252, so a line with such a byte is left for the engine to reject."""
    if source.encoding in ("utf_8", "cp1252"):
        return source.blocks()
    return (block.encode() for block in text_blocks(source))


def _split(blocks: Iterable[bytes]) -> Iterator[tuple[bytes, list[bytes]]]:
    """Each block with its whole lines. Of a line that goes on and on, only enough is kept to reject it."""
    rest = b""
    for fresh in blocks:
        block = rest + fresh
        # A last CR is held back, as the next block may start with its LF.
        held = b"\r" if block.endswith(b"\r") else b""
        if b"\r" in block:
            block = block.removesuffix(held).replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        # BytesIO finds line ends with memchr, in a third of the time that split takes.
        lines = list(map(bytes.removesuffix, io.BytesIO(block), itertools.repeat(b"\n")))
        unended = lines.pop() if lines and not block.endswith(b"\n") else b""
        rest = unended[: _KEPT_BYTES + len(_BYTE_ORDER_MARK)] + held
        yield block, lines
    if rest:
        yield rest, [rest.removesuffix(b"\r")]


def _needs_tidying(block: bytes, lines: list[bytes]) -> bool:
    if not all(lines) or any(map(bytes.isspace, lines)):
        return True
    return _BYTE_ORDER_MARK[:1] in block or max(map(len, lines), default=0) > _KEPT_BYTES


def _tidied(rows: list[int], lines: list[bytes]) -> tuple[list[int], list[bytes]]:
    """Without blank lines and byte-order marks, which files that were joined have in the middle too."""
    lines = [line.removeprefix(_BYTE_ORDER_MARK)[:_KEPT_BYTES] for line in lines]
    kept = [index for index, line in enumerate(lines) if line.strip() or len(line) == _KEPT_BYTES]
    return [rows[index] for index in kept], [lines[index] for index in kept]
