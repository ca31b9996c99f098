"""Which records are plainly another program's, and which are ours however damaged."""

import datetime as dt
import json
import random

import pytest

from slabwatch.engine.machine import encode
from slabwatch.schemas import topics
from slabwatch.schemas.errors import NewerFormatError, SlabwatchError
from slabwatch.schemas.foreign import is_foreign
from slabwatch.schemas.journal import DayOpened
from slabwatch.schemas.journal_records import pack, unpack
from slabwatch.schemas.snapshot import Manifest
from support.guar import bought

DATE = dt.date(2026, 6, 1)
ENTRY = pack([DayOpened(DATE, "a trade")])
MANIFEST = encode(Manifest(9, 2, DATE, "attempt", [4, 5]))
FOREIGN = [
    *(b"", b"hello", b"\n", b'\t{"a":1}', b"\r\n[]", b"[" * 5000, json.dumps(bought("1", 1)).encode()),
    *(b'{"offset":3}', b'{"format":"csv"}', b'{"type":"block","applies_to":"2026-06-02","revision":1}'),
    *(b"\x00\x00\x00\x00\x07avro", b"\x08\x96\x01", b"\x0a\x03\x00\x00\x00abc", b"\x1f\x8b\x08gzip", b"\xff\xfeh\x00"),
]


@pytest.mark.parametrize("topic", topics.GUARDED)
def test_text_and_other_encodings_are_foreign(topic):
    assert [record for record in FOREIGN if not is_foreign(topic, record)] == []


def test_a_foreign_record_has_no_entries():
    assert all(unpack(record) == [] for record in FOREIGN)


def test_a_record_that_is_cut_or_has_any_one_byte_changed_is_never_skipped():
    chance = random.Random(1)
    changed = [ENTRY[:at] + bytes([chance.randrange(256)]) + ENTRY[at + 1 :] for at in range(len(ENTRY))]
    cut = [ENTRY[:at] for at in range(1, len(ENTRY))]
    renumbered = [bytes([first]) + ENTRY[1:] for first in range(256)]
    assert not any(is_foreign(topics.JOURNAL, record) for record in (*changed, *cut, *renumbered))
    assert not any(is_foreign(topics.MANIFESTS, MANIFEST[:at]) for at in range(10, len(MANIFEST) + 1))
    assert not is_foreign(topics.FINALS, b'{"type":"final","format":1,"da')


@pytest.mark.parametrize(
    ("record", "error"),
    [
        (ENTRY[:-1], "is damaged"),
        (b"{" + ENTRY[1:], "is damaged"),
        (b"\x07anew", "Upgrade"),
        (b"\n" + ENTRY[1:], "Upgrade"),
    ],
)
def test_ours_that_cannot_be_read_is_an_error(record, error):
    with pytest.raises(NewerFormatError if error == "Upgrade" else SlabwatchError, match=error):
        unpack(record)
