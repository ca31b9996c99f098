"""What other people's producers do: transactions, compression, and records that are no messages."""

import base64

import pytest

from slabwatch.demo.servers import free_port
from support import kafka
from support.guar import FLAT, MONDAY, blocked, bought, closing_quote
from support.market import Market
from support.prometheus import fetch, values
from support.running import DEADLINE
from support.servers import eventually

pytestmark = pytest.mark.timeout(900)


def router_age(port):
    [seconds] = values(fetch(port, "/metrics"), "slabwatch_backlog_age_seconds", role="router")
    return seconds


def test_transactions_that_are_aborted_or_still_open_at_the_close(running):
    market = Market(days=1, trades=2000)
    [date], installation = market.dates, running.installation
    inputs = kafka.by_topic(market.messages(date))
    trades = inputs.pop("trades")
    never = [trade.replace(b'"id":"', b'"id":"aborted-') for trade in trades[:200]]
    assert never[0] != trades[0]
    running.init(market.rules, market.market_oi)
    port = free_port()
    limits = {"services.watchdog.ROUTER_SECONDS": 30, "services.watchdog._LOOK_SECONDS": 0.5}
    running.ready("worker", "--metrics-port", port, limits=limits)
    running.start("blocker")
    for topic, messages in inputs.items():
        kafka.produce(installation, topic, messages)
    for partition in (0, 1):
        with kafka.transaction(installation, "trades", never, commit=False, partition=partition):
            pass

    with kafka.transaction(installation, "trades", trades[:1000], commit=True):
        kafka.produce(installation, "trades", trades[1000:])
        hasty = running.start("close", date, limits={"client.waits._STALL_SECONDS": 3})
        assert hasty.wait(DEADLINE) == 1
        assert f"still open at offset 201 of partition 0 of {installation.topic('trades')}" in hasty.output
        status = running.start("status", limits={"client.concerns.STALE_BACKLOG_SECONDS": 2})
        assert status.wait(DEADLINE) == 0 and "Backlog's age" in status.output
        assert f"transaction is open at offset 201 of partition 0 of {installation.topic('trades')}" in status.output
        assert 3 < running.status().backlog_ages["router"] < DEADLINE
        eventually(lambda: router_age(port) > 3)
        waiting = running.start("close", date, limits={"client.waits._STALL_SECONDS": DEADLINE})
        waiting.wait_for_output("wait for the router", DEADLINE)
        assert running.read("margin-finals") == []
    assert waiting.wait(DEADLINE) == 0
    market.check(running)
    eventually(lambda: router_age(port) == 0)


def test_bad_records_between_good_ones_under_every_codec(running):
    bad = {
        "empty": None,
        "bad-json": b'{"type":"trade",',
        "bad-utf8": kafka.encoded(bought("x", 1)).replace(b"CM1", b"CM\xff"),
        "too-deep": b'{"a":' + b"[" * 30_000,
        "too-large": b'{"type":"trade","id":"' + b"x" * 900_000 + b'"}',
    }
    running.init()
    worker, expected = running.start("worker"), []
    running.produce(FLAT, bought("first", 2000), closing_quote())
    for codec in (None, "gzip", "snappy", "lz4", "zstd"):
        # Compressed, a record can be far larger than Kafka's limit.
        records = bad | ({"too-large": b" " * (40 << 20)} if codec == "zstd" else {})
        values = [each for code, value in records.items() for each in (value, bought(f"{codec} {code}", 4))]
        settings = {"compression_type": codec, "max_request_size": 64 << 20}
        offsets = kafka.produce(running.installation, "trades", values, **settings)[::2]
        expected += [(at, code, (records[code] or b"")[:65_536]) for at, code in zip(offsets, records, strict=True)]

    assert "rejects" in running.refusal("close", MONDAY)
    assert blocked(running.close(MONDAY, "--accept", "rejects")) == {"CM1": "150000.00"}
    rejects = sorted(running.read("rejects"), key=lambda reject: reject["source"]["offset"])
    assert [
        (each["source"]["offset"], each["code"], base64.b64decode(each["original"])) for each in rejects
    ] == expected
    assert worker.poll() is None
