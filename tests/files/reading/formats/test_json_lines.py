import datetime as dt
import itertools
import json
import random

import pytest

from slabwatch.files.batches import CloseLine
from slabwatch.files.reading.containers import sources
from slabwatch.schemas import capacity
from support.reading import inputs_of, messages, save

QUOTE = b'{"type":"quote", "price":1.10}'


def flattened(*paths):
    return [
        entry
        for batch in inputs_of(*paths).batches()
        for entry in (
            [(batch.row, batch.date, batch.revise)]
            if isinstance(batch, CloseLine)
            else zip(batch.rows, batch.values, strict=True)
        )
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_lines_pass_untouched_wherever_a_block_ends(tmp_path, monkeypatch, encoding, line_end):
    lines = ["not json", "", QUOTE.decode(), " \t", '{"type":"quote","note":"é"}']
    path = save(tmp_path, "x.txt", line_end.join(lines).encode(encoding))
    for size in [*random.Random(1).sample(range(4, 60), 10), 4096]:
        monkeypatch.setattr(sources, "BLOCK_BYTES", size)
        assert flattened(path) == [(1, b"not json"), (3, QUOTE), (5, lines[4].encode())]


def test_an_endless_line_is_cut_to_what_shows_it_too_large(tmp_path):
    path = save(tmp_path, "x.jsonl", b"x" * 3_000_000 + b"\n" + QUOTE + b"\n\xff\xfe\n")
    assert flattened(path) == [(1, b"x" * (capacity.MESSAGE_BYTES + 1)), (2, QUOTE), (3, b"\xff\xfe")]


@pytest.mark.parametrize("first", [b"\xff\xfe bad", b'[{"type":"quote"}]', b"date,cm,amount", b'{"d":{}}', b"<table>"])
def test_a_bad_first_line_does_not_change_the_files_kind(tmp_path, first):
    assert flattened(save(tmp_path, "x", b"\n".join([first, QUOTE, b"[]"]))) == [(1, first), (2, QUOTE), (3, b"[]")]


def test_only_a_valid_close_is_taken_out(tmp_path):
    invalid = [
        b'{"type":"close","date":"2026-02-30"}',
        b'{"type":"close","date":"20261221"}',
        b'{"type":"close","date":"2026-12-21","revise":"yes"}',
        b'{"type":"close","date":"2026-12-21","exchange":"NCDEX"}',
        b'{"type":"quote","note":"close"}',
    ]
    valid = [b'{"date":"2026-12-21", "type": "close"}', b'{"type":"cl\\u006fse","date":"2026-12-21","revise":true}']
    day = dt.date(2026, 12, 21)
    assert flattened(save(tmp_path, "x", b"\n".join([*invalid, *valid, QUOTE]))) == [
        *enumerate(invalid, 1),
        (6, day, False),
        (7, day, True),
        (8, QUOTE),
    ]


def test_files_with_close_lines_come_last_in_date_order(tmp_path):
    contents = {"a": b'{"type":"close","date":"2026-12-22"}', "b": b'{"type":"close","date":"2026-12-21"}', "c": QUOTE}
    for paths in itertools.permutations(save(tmp_path, name, content) for name, content in contents.items()):
        assert [batch.file[-1] for batch in inputs_of(*paths).batches()] == ["c", "b", "a"]


@pytest.mark.parametrize("indent", [None, 2])
def test_a_json_list_of_messages(tmp_path, indent):
    listed = [{"type": "quote", "price": 1.1}, {"type": "quote", "price": "2"}]
    found = messages(save(tmp_path, "x.json", json.dumps(listed, indent=indent)))
    assert [quote["price"] for quote in found] == ["1.1", "2"]


def test_progress_rises_to_the_size(tmp_path):
    inputs, seen = inputs_of(save(tmp_path, "x", (QUOTE + b"\n") * 50_000)), []
    assert sum(len(batch.values) for batch in inputs.batches(seen.append)) == 50_000
    assert seen == sorted(seen)
    assert 0 < seen[0] < seen[-1] == inputs.size
