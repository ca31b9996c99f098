"""JSON Lines pass through undecoded, a block at a time. Only a line that may be a `close` is looked into."""

import codecs
import datetime as dt
import io
import itertools
from collections.abc import Iterable, Iterator

import msgspec

from slabwatch.files.batches import Batch, CloseLine, Messages
from slabwatch.files.reading.containers.documents import record_lists
from slabwatch.files.reading.containers.sources import InputFile
from slabwatch.files.reading.containers.text import whole_lines
from slabwatch.files.reading.formats.expiries import Expiry
from slabwatch.schemas import capacity
from slabwatch.schemas.inputs import Close, ContractMessage, Input

_KEPT_BYTES = capacity.MESSAGE_BYTES + 1
_DECODER: msgspec.json.Decoder[Input | Close] = msgspec.json.Decoder(Input | Close, float_hook=str)


def json_lines(source: InputFile, exchange: str, first_row: int = 1) -> Iterator[Batch]:
    """`exchange` is the rulebook's: a `close` that names another is left for the engine to reject."""
    for row, block in whole_lines(source, first_row, is_json=True):
        # BytesIO finds line ends with memchr, in a third of the time that split takes.
        lines = list(map(bytes.removesuffix, io.BytesIO(block), itertools.repeat(b"\n")))
        rows = list(range(row, row + len(lines)))
        is_untidy = not all(lines) or any(map(bytes.isspace, lines)) or codecs.BOM_UTF8[:1] in block
        if is_untidy or max(map(len, lines)) > _KEPT_BYTES:
            rows, lines = _tidied(rows, lines)
        if _may_close(block):
            yield from _split_at_closes(Messages(source.name, rows, lines), exchange)
        elif lines:
            yield Messages(source.name, rows, lines)


def json_list(source: InputFile, exchange: str) -> Iterator[Batch]:
    """The same from a document that lists its messages."""
    for row, record in enumerate((record for found in record_lists(source) for record in found.records), 1):
        yield from _split_at_closes(Messages(source.name, [row], [msgspec.json.encode(record)]), exchange)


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


def _split_at_closes(batch: Messages, exchange: str) -> Iterator[Batch]:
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


def _tidied(rows: list[int], lines: list[bytes]) -> tuple[list[int], list[bytes]]:
    """Without blank lines and byte-order marks, which files that were joined have in the middle too."""
    lines = [line.removeprefix(codecs.BOM_UTF8)[:_KEPT_BYTES] for line in lines]
    kept = [index for index, line in enumerate(lines) if line.strip() or len(line) == _KEPT_BYTES]
    return [rows[index] for index in kept], [lines[index] for index in kept]
