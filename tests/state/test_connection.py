"""The connection to Redis: its settings, its Sentinels, a busy server and many reads at once."""

import asyncio
import contextlib

import pytest

from slabwatch.demo.servers import Redis
from slabwatch.schemas.errors import SlabwatchError, UsageError
from slabwatch.schemas.health import Heartbeat
from slabwatch.state.address import read_address
from slabwatch.state.connection import RedisConnection
from slabwatch.state.layout import health_key
from slabwatch.state.queries import RedisTables
from slabwatch.state.registry import ALIVE_SECONDS, Registry
from support.clusters import ReplicatedRedis

SPIN = "local start = redis.call('TIME')[1] while redis.call('TIME')[1] - start < 2 do end"


def using(url, work):
    async def working():
        connection = RedisConnection(url)
        try:
            return await work(connection)
        finally:
            await connection.close()

    return asyncio.run(working())


def test_a_sentinel_url_gives_its_parts_and_shows_no_password():
    address = read_address("rediss+sentinel://:p%40ss@a:1,b,[::1]:3/main/2?ssl_ca_certs=ca.pem&sentinel_password=other")
    assert (address.sentinels, address.master_name) == ((("a", 1), ("b", 26379), ("::1", 3)), "main")
    assert address.options.items() >= {"password": "p@ss", "db": 2, "ssl_ca_certs": "ca.pem"}.items()
    assert (address.sentinel_login, address.shown) == ({"password": "other"}, "a:1,b,[::1]:3/main")
    assert "p@ss" not in repr(address) and "other" not in repr(address)


@pytest.mark.parametrize(
    "url",
    [
        "redis+sentinel://:secret@a:1",
        "redis+sentinel://:secret@a:1,/main",
        "redis+sentinel://:secret@a:port/main",
        "redis+sentinel://:secret@a:1/main/first",
        "redis+sentinel://:sec/secret@a:1/main",
        "redis://:secret@a:1?colour=red",
        "http://:secret@a:1",
    ],
)
def test_a_setting_that_is_no_address_is_refused(url):
    with pytest.raises(UsageError, match="The Redis setting") as refused:
        RedisConnection(url)
    assert "secret" not in str(refused.value)


@pytest.mark.servers
def test_sentinels_with_and_without_a_password_and_one_that_is_frozen(tmp_path):
    replicated = ReplicatedRedis(tmp_path, password="s3cret@")
    replicated.sentinels[1].settings["requirepass"] = "s3cret@"
    with contextlib.ExitStack() as started:
        for server in (replicated.servers[0], *replicated.sentinels):
            started.enter_context(server)
        replicated.sentinels[0].freeze()
        assert " db=3 " in using(f"{replicated.url}/3", lambda redis: redis.execute("CLIENT", "INFO")).decode()
        replicated.sentinels[0].kill()
        with pytest.raises(SlabwatchError, match="knows no master named 'mainly'"):
            using(f"{replicated.url}ly", lambda redis: redis.execute("PING"))
        replicated.sentinels[2].kill()
        assert using(replicated.url, lambda redis: redis.execute("PING"))
        with pytest.raises(SlabwatchError, match=r"Sentinel at .* refused the user or password"):
            using(replicated.url.replace("s3cret", "wrong"), lambda redis: redis.execute("PING"))


@pytest.mark.servers
def test_commands_and_pipelines_wait_while_a_long_script_makes_redis_busy(tmp_path):
    async def read_meanwhile(redis):
        await redis.execute("SET", "key", "value")
        script = asyncio.create_task(redis.execute("EVAL", SPIN, 0))
        await asyncio.sleep(0.3)
        reads = [redis.read_all([("GET", "key")] * 2, at_one_instant) for at_one_instant in (False, True)]
        replies = await asyncio.gather(redis.execute("GET", "key"), *reads)
        await script
        return replies, await redis.execute("INFO", "errorstats")

    with Redis(tmp_path, {"busy-reply-threshold": "10"}) as server:
        replies, errors = using(server.url, read_meanwhile)
    assert replies == [b"value", [b"value"] * 2, [b"value"] * 2]
    assert errors["errorstat_BUSY"]["count"] >= 3


def test_a_thousand_reads_at_once(installation):
    async def read():
        tables = RedisTables(installation.redis, installation.prefix)
        try:
            return await asyncio.gather(*(tables.read("books-0", {"head": None}) for _ in range(1000)))
        finally:
            await tables.close()

    assert asyncio.run(read()) == [{"head": {}}] * 1000


def test_commands_and_readers_agree_on_who_is_alive(installation):
    async def ask(redis):
        registry, tables = Registry(redis, installation.prefix), RedisTables(installation.redis, installation.prefix)
        await registry.beat("recent", Heartbeat("worker"))
        now, _ = await redis.execute("TIME")
        silent = f'{{"role":"worker","at":{now - ALIVE_SECONDS - 1}}}'
        await redis.execute("HSET", health_key(installation.prefix), "silent", silent)
        _, vitals = await tables.pulse([])
        await tables.close()
        return await registry.alive("worker"), list(vitals.heartbeats)

    assert using(installation.redis, ask) == (1, ["recent"])
