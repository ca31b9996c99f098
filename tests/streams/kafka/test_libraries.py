"""Behaviour of aiokafka, Faust and Redis that streams/ and state/ lean on, and that an upgrade could change."""

import asyncio

import faust
import pytest
from aiokafka import TopicPartition, errors

from slabwatch.engine.machine import Changes, Outgoing
from slabwatch.schemas.errors import SlabwatchError, UnavailableError
from slabwatch.state.retry import NO_RETRIES
from slabwatch.state.store import Commit, Fence
from slabwatch.streams.client.connected import connected
from slabwatch.streams.kafka import clients
from slabwatch.streams.kafka.hooks.calls import positions_of
from support import kafka


def with_servers(installation, work):
    async def working():
        async with asyncio.timeout(120), connected(installation, NO_RETRIES) as servers:
            return await work(servers)

    return asyncio.run(working())


def test_our_metadata_request_tells_a_topic_from_its_successor(installation):
    def described():
        return with_servers(installation, lambda servers: servers.log.describe(["trades", "absent"]))

    kafka.create_topic(installation, "trades", 3)
    first = described()
    assert first == described() and first.keys() == {"trades"} and first["trades"].partitions == 3
    kafka.delete_topic(installation, "trades")
    assert described() == {}
    kafka.create_topic(installation, "trades", 3)
    assert described()["trades"].id != first["trades"].id


def test_positions_pass_aborted_records_and_an_offset_out_of_range_raises(installation):
    kafka.create_topic(installation, "trades")
    place = TopicPartition(installation.topic("trades"), 0)
    with kafka.transaction(installation, "trades", [b"1", b"2"], commit=False):
        ends = with_servers(
            installation, lambda s: asyncio.gather(*(s.log.ends([("trades", 0)], only) for only in (False, True)))
        )
        assert ends == [{("trades", 0): 2}, {("trades", 0): 0}]

    async def consume(servers):
        settings = {"group_id": installation.group("router"), "isolation_level": "read_committed"}
        consumer = await clients.start_consumer(installation, **settings)
        assert positions_of(consumer) == {}
        consumer.subscribe([place.topic])
        with pytest.raises(errors.NoOffsetForPartitionError) as unknown:
            await consumer.getone()
        assert unknown.value.args[0] == place and positions_of(consumer) == {}
        consumer.seek(place, 0)
        while positions_of(consumer) != {place: 3}:
            assert not await consumer.getmany(timeout_ms=100)
        await servers.log.delete_before({("trades", 0): 2})
        consumer.seek(place, 1)
        with pytest.raises(errors.OffsetOutOfRangeError) as gone:
            await consumer.getone()
        assert gone.value.args[0] == {place: 1}
        assert await servers.log.read("trades", 0, 1, 2) == []
        await clients.stop(consumer)

    with_servers(installation, consume)


def test_a_send_that_kafka_refuses_raises_and_the_next_one_works(installation):
    kafka.create_topic(installation, "rejects", **{"max.message.bytes": "1000"})

    async def send(servers):
        with pytest.raises(SlabwatchError, match="refused"):
            await servers.log.send([Outgoing(0, "rejects", b"x" * 2000)])
        return await servers.log.send([Outgoing(0, "rejects", b"1"), Outgoing(0, "rejects", b"2")])

    assert with_servers(installation, send) == [0, 1]


def test_a_client_that_is_stopped_fails_its_other_users_as_unavailable(installation):
    kafka.create_topic(installation, "journal")

    async def stop_under_a_reader(servers):
        async with servers.kafka.client("reader") as consumer:
            reading = asyncio.create_task(servers.log.read("journal", 0, 0, 1))
            while not consumer.assignment():
                await asyncio.sleep(0.01)
        await clients.stop(consumer)
        with pytest.raises(UnavailableError):
            await reading

    with_servers(installation, stop_under_a_reader)


def test_faust_has_its_driver_and_the_method_that_we_override():
    import faust.transport.drivers.aiokafka as driver

    assert driver.Transport and faust.App._create_directories


def test_the_commit_script_is_whole_fenced_and_exact_beyond_luas_limits(installation):
    offset, changes = 2**62 + 1, Changes()
    for number in range(9000):
        changes.put("clients:GOLD", f"ग्राहक {number}", 10**17 + number)
    commit = Commit(Fence(), Fence(offset), changes, {"legs:20260601": {str(n): b"\xff" for n in range(9000)}})

    async def commit_twice(servers):
        store, taken = servers.store, f"{installation.prefix}:{{books-0}}:legs:20260601"
        await servers.redis.execute("SET", taken, "another program's")
        with pytest.raises(SlabwatchError, match="Another program"):
            await store.commit("books-0", commit)
        assert await servers.redis.execute("KEYS", f"{installation.prefix}:*") == [taken.encode()]
        await servers.redis.execute("DEL", taken)

        assert [await store.commit("books-0", commit) for _ in range(2)] == [0, None]
        assert await store.load("books-0") == (Fence(offset), changes.written)
        assert await store.legs("books-0", {"legs:20260601": list(map(str, range(9500)))}) == (
            Fence(offset),
            commit.legs,
        )

    with_servers(installation, commit_twice)
