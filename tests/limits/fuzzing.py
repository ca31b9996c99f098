"""Seeded damage to what we decode. Run as a program with a target's name, so that it can be capped."""

import contextlib
import datetime as dt
import json
import random
import sys
import tempfile
from collections import Counter
from pathlib import Path

import cramjam
import msgspec

from limits.cases import rejects_of
from slabwatch.engine.checks.catalog import CAUSES
from slabwatch.engine.in_memory import InMemoryEngine
from slabwatch.engine.intake.fields import Rejection
from slabwatch.engine.intake.messages import read
from slabwatch.engine.machine import encode
from slabwatch.engine.saved_day import SavedDay
from slabwatch.margin.loading import load_rulebook
from slabwatch.record.folder import Folder
from slabwatch.schemas import journal, snapshot
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.journal_records import pack, unpack
from support.following_days import FIRST_DAY

_DATE = dt.date(2026, 12, 21)
_SETUP = journal.Setup(load_rulebook("mcxccl"), "feed", partitions=3)
_MESSAGES = FIRST_DAY.read_bytes().splitlines()[:-1]
_PIECES = (
    b"\x00",
    b"\xff",
    b"\xff\xff\xff\x7f",
    b"\xdd\xff\xff\xff\xff",
    b'"',
    b"\\",
    b"\\u0000",
    b"[",
    b"-",
    b"e9",
    b"\n",
)
_VALUES = (
    *(None, True, 0, -1, 1.5, 2**63, 1e300, "", " ", "gold ", "CE", "closing", "0", "-0", "1e5", "a\tb", "\u2028", "क"),
    *("2026-12-22", "2026-02-30", "2000-01-01", "2099-12-31", "trade", "quote", "position", "hedge_code", [], {}),
    *("MCXBULLDEX", "positions_complete", "collateral", {"cm": "A", "tm": "B", "client": "C"}),
)
_FIELDS = ("option", "strike", "version", "cancelled", "exchange", "tm", "sell", "basis", "closing", "format")


def with_damaged_bytes(chance, content):
    for _ in range(chance.choice([1, 1, 2, 5])):
        at = chance.randint(0, chance.choice([min(len(content), 8), len(content), len(content)]))
        piece = chance.choice([b"", chance.randbytes(1), chance.randbytes(1), chance.choice(_PIECES)])
        content = content[:at] + piece + content[at + chance.choice([0, 1, len(piece), len(piece), len(content)]) :]
    return content


def with_another_field(chance, content):
    message = json.loads(content)
    message[chance.choice([*message, *_FIELDS])] = chance.choice(_VALUES)
    return json.dumps({name: value for name, value in message.items() if chance.random() < 0.97}).encode()


def damaged_json(chance, content):
    return chance.choice([with_damaged_bytes, with_another_field, with_another_field])(chance, content)


def messages(chance):
    """The router must put each where the books can judge it: none is lost, rejected twice or wrongly rejected."""
    for _ in range(60):
        values = [damaged_json(chance, chance.choice(_MESSAGES)) for _ in range(100)]
        rejected = [reject["source"]["offset"] for reject in rejects_of(_SETUP, values)]
        alone = [
            reject["source"]["offset"] for reject in rejects_of(msgspec.structs.replace(_SETUP, partitions=1), values)
        ]
        assert sorted(rejected) == alone == sorted(set(alone)), values
        for at, value in enumerate(values):
            assert at in rejected or not isinstance(read(value), Rejection), value
            yield "refused" if at in rejected else "read"


def _closed_day():
    engine = InMemoryEngine(msgspec.structs.replace(_SETUP, partitions=1))
    engine.feed("day.jsonl", list(range(len(_MESSAGES))), _MESSAGES)
    return engine.close(_DATE, CAUSES), engine.sealed_snapshot()


def _outcome(decode, *arguments):
    with contextlib.suppress(SlabwatchError):
        decode(*arguments)
        return "read"
    return "refused"


def journal_records(chance):
    records = [pack([entry]) for entry in (_SETUP, _closed_day()[0], journal.InputBatch("trades", [1], [b"{}"], 0))]
    for _ in range(1500):
        record = chance.choice(records)
        yield _outcome(unpack, with_damaged_bytes(chance, record))
        inside = with_damaged_bytes(chance, bytes(cramjam.lz4.decompress_block(record[1:])))
        yield _outcome(unpack, record[:1] + bytes(cramjam.lz4.compress_block(inside)))


def snapshot_chunks(chance):
    [tables] = snapshot.from_file(_closed_day()[1], "")
    chunks = snapshot.to_chunks(tables)
    for _ in range(1500):
        chunk = chance.choice(chunks)
        yield _outcome(snapshot.from_chunks, [with_damaged_bytes(chance, chunk)], "")
        inside = with_damaged_bytes(chance, bytes(cramjam.zstd.decompress(chunk[1:])))
        yield _outcome(snapshot.from_chunks, [chunk[:1] + bytes(cramjam.zstd.compress(inside))], "")


def manifests(chance):
    manifest = encode(snapshot.Manifest(9, 2, _DATE, "attempt", [4, 5]))
    for _ in range(3000):
        yield _outcome(snapshot.read_manifest, damaged_json(chance, manifest), "")


def snapshot_files(chance):
    """A file has a checksum, so one that is read has the same rows."""
    content = _closed_day()[1]
    for _ in range(2000):
        damaged = with_damaged_bytes(chance, content)
        yield (outcome := _outcome(SavedDay, damaged))
        assert outcome == "refused" or snapshot.from_file(damaged, "") == snapshot.from_file(content, "")


def finals(chance):
    final = encode(_closed_day()[0].final)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, str(_DATE), "final.json")
        path.parent.mkdir()
        for _ in range(1500):
            path.write_bytes(damaged_json(chance, final))
            yield _outcome(Folder(folder).final, _DATE)


TARGETS = {
    each.__name__: each for each in (messages, journal_records, snapshot_chunks, manifests, snapshot_files, finals)
}

if __name__ == "__main__":
    print(json.dumps(Counter(TARGETS[sys.argv[1]](random.Random(int(sys.argv[2]))))))
