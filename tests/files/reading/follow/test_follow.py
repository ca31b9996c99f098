import itertools
import json
import random
import shutil

import pytest

from slabwatch.files.batches import ReadOptions
from slabwatch.files.reading.follow.follower import follow
from slabwatch.schemas.errors import NewerFormatError, SlabwatchError
from support.reading import POSITIONS, TRADE_TAGS, decoded, fix_report, inputs_of, rulebook, save, standing, udiff


class Feed:
    def __init__(self, folder):
        self.path, self.checkpoint, self.told = save(folder, "drop.log", b""), folder / "state" / "checkpoint", []
        self.restart()

    def restart(self):
        self.batches = follow(self.path, rulebook("mcxccl"), ReadOptions(), self.checkpoint, self.told.append)

    def write(self, content, path=None):
        with (path or self.path).open("ab") as stream:
            stream.write(content if isinstance(content, bytes) else content.encode())

    def take(self):
        return list(itertools.takewhile(lambda batch: batch is not None, self.batches))

    def ids(self):
        return [message.get("id", message["type"]) for message in decoded(self.take())]


@pytest.fixture
def feed(tmp_path):
    return Feed(tmp_path)


def line(number):
    return fix_report({1003: number}) + "\n"


def numbered(batches):
    return [entry for batch in batches for entry in zip(batch.rows, batch.values, strict=True)]


TRADES = udiff(TRADE_TAGS, *({"UnqTradIdr": number, "OrdrRef": '"a\r\nb"'} for number in range(12)))
CONTENTS = {
    "fix": "Started\r\n" + "".join(line(number) for number in range(12)),
    "raw fix": "".join(fix_report({487: 2, 34: number, 32: number}) for number in range(1, 12)),
    "udiff": f"\ufeffTrades of the day\r\n{TRADES}",
    "utf-16": TRADES.encode("utf-16"),
    "json": "".join(json.dumps({"type": "trade", "id": number}) + "\r\n" for number in range(12)),
}


@pytest.mark.parametrize("kind", CONTENTS)
@pytest.mark.parametrize("seed", range(3))
def test_written_in_any_pieces_with_restarts_it_reads_as_the_whole_file(feed, kind, seed):
    chance, content, taken = random.Random(seed), CONTENTS[kind], []
    stream = content if isinstance(content, bytes) else content.encode()
    while stream:
        size = chance.choice([1, 7, 40, 150, 400])
        feed.write(stream[:size])
        stream = stream[size:]
        taken += feed.take()
        if chance.random() < 0.2:
            feed.restart()
    assert numbered(taken) == numbered(inputs_of(feed.path).batches())


def test_a_batch_comes_again_unless_the_next_was_asked_for(feed):
    feed.write(line(1))
    assert decoded([next(feed.batches)])[0]["id"] == "1"
    feed.restart()
    assert feed.ids() == ["1"]
    feed.restart()
    assert feed.ids() == []


@pytest.mark.parametrize("stopped", [False, True])
@pytest.mark.parametrize("by_copy", [False, True])
def test_rotation_loses_nothing(feed, stopped, by_copy):
    feed.write(line(1))
    assert feed.ids() == ["1"]
    feed.write(line(2))
    (shutil.copy if by_copy else shutil.move)(feed.path, feed.path.with_name("drop.log.1"))
    feed.path.write_text(line(3) + line(4) + line(5))
    if stopped:
        feed.restart()
    assert feed.ids() == ["2", "3", "4", "5"]


def test_a_renamed_file_is_read_until_its_successor_is_written_to(feed):
    feed.write(line(1))
    assert feed.ids() == ["1"]
    old = feed.path.rename(feed.path.with_name("elsewhere"))
    assert feed.ids() == []
    feed.path.touch()
    feed.write(line(2), old)
    assert feed.ids() == ["2"]
    feed.write(udiff(TRADE_TAGS, {"UnqTradIdr": 3}))
    assert feed.ids() == ["3"]


def test_a_file_rewritten_with_no_copy_is_read_again_with_a_warning(feed):
    feed.write(line(1))
    assert feed.ids() == ["1"]
    feed.path.write_text(line(2))
    assert feed.ids() == ["2"]
    assert "read from its start" in feed.told[-1]


def test_a_damaged_row_is_told_and_rejected_and_the_feed_goes_on(feed):
    feed.write(line(1) + line(2)[:50] + line(3))
    assert feed.ids() == ["1", "unreadable", "3"]
    assert "row 2, tag 10" in feed.told[-1]


def test_a_damaged_table_row_does_not_hold_up_the_rest(feed):
    rows = [{"UnqTradIdr": 1}, {"TradQty": 0.5}, {"OrdrRef": '"open'}, {"UnqTradIdr": 4}, {"UnqTradIdr": 5}]
    feed.write(udiff(TRADE_TAGS, *rows))
    assert feed.ids() == ["1", "unreadable", "unreadable", "4", "5"]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (f"{POSITIONS}\n", "it is a table of positions"),
        (b"PK\x03\x04\n", "packed"),
        (udiff(TRADE_TAGS, {"ClrMmbId": ""}), "--cm"),
        (udiff(TRADE_TAGS.replace("Pric,Unq", "Unq")), "no column for 'Pric'"),
        ("words\n" * 200, "its kind cannot be told"),
    ],
)
def test_what_cannot_be_followed_stops_it_with_nothing_passed_over(feed, content, expected):
    feed.write(content)
    with pytest.raises(SlabwatchError, match=expected):
        feed.take()
    assert not feed.checkpoint.exists()


@pytest.mark.parametrize(("content", "error"), [("{", SlabwatchError), ('{"format":2}', NewerFormatError)])
def test_a_checkpoint_that_cannot_be_used(feed, content, error):
    save(feed.checkpoint.parent, feed.checkpoint.name, content)
    with pytest.raises(error, match="checkpoint"):
        feed.take()


def test_a_cancel_finds_its_original_after_a_restart(feed):
    feed.write(fix_report({571: "R1"}) + "\n")
    assert feed.ids() == ["1"]
    feed.restart()
    feed.write(fix_report({487: 1, 1003: "2", 571: "R2", 572: "R1"}) + "\n")
    assert [(trade["id"], trade["cancelled"]) for trade in decoded(feed.take())] == [("1", True)]


@pytest.mark.parametrize("execution_id", ["1", "E1"])
@pytest.mark.parametrize("restarts", [False, True])
def test_a_fill_counts_once_when_its_execution_report_came_first(feed, execution_id, restarts):
    feed.write(fix_report({1003: None, 17: execution_id, 150: "F"}, kind="8") + "\n")
    trades = decoded(feed.take())
    assert standing(trades) == {"A GOLD": 4}
    if restarts:
        feed.restart()
    feed.write(line(1) + fix_report({1003: None, 17: "E2", 150: "F"}, kind="8") + "\n" + line(2))
    assert standing(trades + decoded(feed.take())) == {"A GOLD": 8}


def test_a_quantity_in_doubt_stops_it_before_anything_is_sent(feed):
    feed.write("id,date,cm,tm,client,symbol,side,qty,price\n1,2026-12-21,M,T,A,CRUDEOIL19JAN27,B,100,1\n")
    with pytest.raises(SlabwatchError, match="--quantity"):
        feed.ids()


def test_a_first_row_that_can_only_be_lots_settles_it_across_a_restart(feed):
    feed.write("id,date,cm,tm,client,symbol,side,qty,price\n1,2026-12-21,M,T,A,CRUDEOIL19JAN27,B,7,1\n")
    assert feed.ids() == ["1"]
    feed.restart()
    feed.write("2,2026-12-21,M,T,A,CRUDEOIL19JAN27,B,100,1\n")
    assert feed.ids() == ["2"]
