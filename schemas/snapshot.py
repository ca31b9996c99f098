"""Snapshots: a unit's tables, but for the legs, cut into chunks.

A chunk is one byte for its format, then (table, rows) as zstd-compressed MessagePack. A snapshot file is a line that
names its format, then MessagePack: a list of chunks for each journal partition.
"""

import datetime as dt
import zlib
from collections.abc import Collection
from itertools import islice
from typing import Final

import cramjam
import msgspec
from msgspec import Struct

from slabwatch.schemas.errors import NewerFormatError, SlabwatchError
from slabwatch.schemas.tables import Tables, kind_of

SNAPSHOT_FORMAT: Final = 3
_FILE_MARK: Final = b"slabwatch snapshot "
ROWS_IN_A_CHUNK: Final = 2500
_BYTES_IN_A_CHUNK: Final = 4 << 20
_DAMAGE: Final = (msgspec.DecodeError, cramjam.DecompressionError, IndexError, ValueError)
_chunk_decoder = msgspec.msgpack.Decoder(tuple[str, msgspec.Raw])
_rows_decoder = msgspec.msgpack.Decoder(dict[str, bytes])


class Manifest(Struct, frozen=True):
    """A unit's state once everything below `offset` was applied, taken for the close of `date`.

    The legs that go with it are in the log from `legs_from` on. `chunks` are offsets in the snapshots topic.
    One that was taken `after_loss` of records cannot be reached by a replay from before it.
    """

    offset: int
    legs_from: int
    date: dt.date
    attempt: str
    chunks: list[int] = []
    format: int = SNAPSHOT_FORMAT
    after_loss: bool = False


def to_chunks(tables: Tables) -> list[bytes]:
    chunks = []
    for table, rows in tables.items():
        remaining = iter(rows.items())
        while some := dict(islice(remaining, ROWS_IN_A_CHUNK)):
            chunks += chunks_of_rows(table, some)
    return chunks


def chunks_of_rows(table: str, rows: dict[str, bytes]) -> list[bytes]:
    """One chunk, unless the rows are so large that it would not fit a Kafka record."""
    chunk = bytes([SNAPSHOT_FORMAT]) + bytes(cramjam.zstd.compress(msgspec.msgpack.encode((table, rows)), level=1))
    if len(chunk) <= _BYTES_IN_A_CHUNK or len(rows) == 1:
        return [chunk]
    listed, half = list(rows.items()), len(rows) // 2
    return chunks_of_rows(table, dict(listed[:half])) + chunks_of_rows(table, dict(listed[half:]))


def from_chunks(chunks: list[bytes], where: str, kinds: Collection[str] | None = None) -> Tables:
    """The tables of those kinds, or all of them."""
    tables: Tables = {}
    try:
        for chunk in chunks:
            _require_known(chunk[0], where)
            table, rows = _chunk_decoder.decode(memoryview(cramjam.zstd.decompress(chunk[1:])))
            if kinds is None or kind_of(table) in kinds:
                tables.setdefault(table, {}).update(_rows_decoder.decode(rows))
    except _DAMAGE as error:
        raise SlabwatchError(f"{where} is damaged: {error}") from error
    return tables


class _Numbered(Struct):
    format: int = 0


def format_of(json: bytes) -> int:
    """The format number of a stored JSON object, whatever else it holds."""
    return msgspec.json.decode(json, type=_Numbered).format


def read_manifest(record: bytes, where: str) -> Manifest:
    try:
        _require_known(format_of(record), where)
        return msgspec.json.decode(record, type=Manifest)
    except _DAMAGE as error:
        raise SlabwatchError(f"{where} is damaged: {error}") from error


def to_file(partitions: list[list[bytes]]) -> bytes:
    body = msgspec.msgpack.encode(partitions)
    return b"%s%d %d\n" % (_FILE_MARK, SNAPSHOT_FORMAT, zlib.crc32(body)) + body


def from_file(content: bytes, where: str, kinds: Collection[str] | None = None) -> list[Tables]:
    line, _, body = content.partition(b"\n")
    if not line.startswith(_FILE_MARK):
        raise SlabwatchError(f"{where} is not a slabwatch snapshot.")
    try:
        words = line.removeprefix(_FILE_MARK).split()
        _require_known(int(words[0]), where)
        if int(words[1]) != zlib.crc32(body):
            raise ValueError("its checksum does not match")
        partitions = msgspec.msgpack.decode(body, type=list[list[bytes]])
    except _DAMAGE as error:
        raise SlabwatchError(f"{where} is damaged: {error}") from error
    return [from_chunks(chunks, where, kinds) for chunks in partitions]


def _require_known(found: int, where: str) -> None:
    if found > SNAPSHOT_FORMAT:
        raise NewerFormatError(where, found, SNAPSHOT_FORMAT)
