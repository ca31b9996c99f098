"""The limits of managed services, and a Kafka that is too old."""

import asyncio
import dataclasses
import json
import random
import socketserver
import struct
import threading
import time

import pytest

from slabwatch.demo.servers import free_port
from slabwatch.engine.machine import Outgoing
from slabwatch.schemas import snapshot, topics
from slabwatch.streams.client.connected import connected
from slabwatch.streams.kafka import new_topics
from support import kafka
from support.guar import FLAT, MONDAY, blocked, bought, closing_quote
from support.prometheus import fetch, values
from support.servers import eventually, slabwatch

LARGEST = 8 << 20


def test_records_stay_within_8_mib_and_an_old_message_is_routed_under_a_limit_on_age(running):
    installation, port = running.installation, free_port()
    running.init()
    assert max(int(kafka.settings_of(installation, name)["max.message.bytes"]) for name in topics.ALL) == LARGEST
    ours = {"retention.ms": "-1", "max.message.bytes": str(LARGEST), "flush.messages": "1"}
    kafka.replace_settings(installation, "journal", ours | {"message.timestamp.before.max.ms": "60000"})
    an_hour_ago = int(time.time() - 3600) * 1000
    kafka.produce(installation, "trades", [FLAT, bought("1", 2400), closing_quote()], timestamp_ms=an_hour_ago)
    # More than a record can hold, and none of it compresses.
    noise = random.Random(1).randbytes
    kafka.produce(installation, "trades", [noise(60_000) for _ in range(200)])
    running.start("worker", "--metrics-port", port)
    assert blocked(running.close(MONDAY, "--accept", "rejects")) == {"CM1": "600000.00"}
    assert len(running.read("rejects")) == 200

    running.settle(blocker=False)
    kafka.produce(installation, "trades", [bought("1", 2400)], timestamp_ms=an_hour_ago)
    eventually(lambda: values(fetch(port, "/metrics"), "slabwatch_event_delay_seconds_sum")[0] >= 3600)

    [final] = running.read("margin-finals")
    charges = [final["charges"][0] | {"client": noise(5).hex()} for _ in range(40_000)]
    large = json.dumps(final | {"revision": 2, "charges": charges}).encode()

    async def publish():
        async with connected(installation) as servers:
            await servers.log.send([Outgoing(0, topics.FINALS, large, b"key")])

    asyncio.run(publish())
    assert len(large) > 2 * LARGEST and kafka.records(installation, "margin-finals")[-1].value == large


def test_a_setting_that_kafka_refuses_does_not_keep_the_others_from_being_set(running, monkeypatch):
    monkeypatch.setattr(new_topics, "_SEGMENTS", {"segment.bytes": "1"})
    running.init(partitions=1)
    settings = kafka.settings_of(running.installation, "journal")
    assert (settings["retention.ms"], settings["flush.messages"]) == ("-1", "1") and settings["segment.bytes"] != "1"


def test_a_snapshot_of_large_rows_is_cut_into_chunks_that_fit():
    noise = random.Random(1).randbytes
    tables = {"finals": {str(day): noise(1 << 20) for day in range(30)}}
    chunks = snapshot.to_chunks(tables)
    assert max(map(len, chunks)) < LARGEST and snapshot.from_chunks(chunks, "") == tables


class Kafka27(socketserver.StreamRequestHandler):
    """Says that it speaks Metadata up to version 9, as Kafka 2.7 does, and answers the version that aiokafka uses."""

    def handle(self):
        while size := self.rfile.read(4):
            api, version, correlation = struct.unpack_from(">hhi", self.rfile.read(int.from_bytes(size)))
            if api == 18:
                body = struct.pack(">hi hhh hhh", 0, 2, 3, 0, 9, 18, 0, 3) + (bytes(4) if version else b"")
            else:
                assert (api, version) == (3, 5)
                host, port = self.server.server_address
                broker = struct.pack(f">ih{len(host)}sih", 1, len(host), host.encode(), port, -1)
                body = struct.pack(">ii", 0, 1) + broker + struct.pack(">hii", -1, 1, 0)
            self.wfile.write(struct.pack(">ii", len(body) + 4, correlation) + body)


@pytest.mark.parametrize("command", ["init", "worker"])
def test_an_older_kafka_is_refused_in_a_sentence(installation, command):
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Kafka27) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        old = dataclasses.replace(installation, kafka=f"127.0.0.1:{server.server_address[1]}")
        said = slabwatch(command, installation=old, status=1).stderr
        server.shutdown()
    assert "slabwatch needs Apache Kafka 2.8 or later." in said and "Traceback" not in said
