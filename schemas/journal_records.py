"""The entries of `journal.py` as Kafka records: one byte for the format, then a list as lz4-compressed MessagePack."""

from typing import Final

import cramjam
import msgspec
from msgspec import Struct

from slabwatch.schemas.errors import NewerFormatError, SlabwatchError
from slabwatch.schemas.journal import Entry

JOURNAL_FORMAT: Final = 3
_GREATEST_COMPRESSION: Final = 255
# Far above any record of ours, and below what any four characters of text would claim but for tabs and line breaks.
_LARGEST_UNPACKED_BYTES: Final = 500 << 20
# A record that starts with a format number up to this is ours. Higher bytes also start text and Protocol Buffers.
_RESERVED_FORMATS: Final = 7


class _Tagged(Struct):
    type: str


_DAMAGE: Final = (msgspec.DecodeError, cramjam.DecompressionError, ValueError)
_encoder = msgspec.msgpack.Encoder()
_decoder = msgspec.msgpack.Decoder(list[Entry])


def pack(entries: list[Entry]) -> bytes:
    return bytes([JOURNAL_FORMAT]) + bytes(cramjam.lz4.compress_block(_encoder.encode(entries)))


def unpack(record: bytes, where: str = "a record") -> list[Entry]:
    """A foreign record has no entries. One of ours that is damaged, or of a newer format, is an error."""
    if is_foreign_entry_record(record):
        return []
    if JOURNAL_FORMAT < record[0] < ord(" "):
        raise NewerFormatError(where, record[0], JOURNAL_FORMAT)
    try:
        if not 0 < record[0] <= JOURNAL_FORMAT:
            raise ValueError("it has no format number")
        return _decoder.decode(_unpacked(record))
    except _DAMAGE as error:
        raise SlabwatchError(f"{where} is a record of slabwatch's, but is damaged: {error}") from error


def unpacked_size(record: bytes) -> int:
    return int.from_bytes(record[1:5], "little")


def is_foreign_entry_record(record: bytes) -> bool:
    """It has neither one of our format numbers nor, behind its first byte, our compressed list of tagged entries."""
    if record and 0 < record[0] <= _RESERVED_FORMATS:
        return False
    try:
        return not msgspec.msgpack.decode(_unpacked(record), type=list[_Tagged])
    except (*_DAMAGE, RecursionError):
        return True


def _unpacked(record: bytes) -> memoryview:
    # The decompressor allocates the size that the record claims, and ends the process if it cannot.
    if not 0 < unpacked_size(record) <= min(_GREATEST_COMPRESSION * len(record), _LARGEST_UNPACKED_BYTES):
        raise ValueError("it claims an impossible size")
    return memoryview(cramjam.lz4.decompress_block(record[1:]))
