"""Kafka and Redis restart, forget, fill up and stay away. These tests have servers of their own to do that to."""

import dataclasses
import os
import signal

import pytest

from slabwatch.demo.servers import Kafka, Redis
from support.clusters import QUICK_START
from support.guar import FLAT, MONDAY, blocked, bought, closing_quote
from support.market import Market
from support.running import DEADLINE, Running, last_words

pytestmark = pytest.mark.timeout(900)
# However long a restart takes on this machine.
PATIENT = {
    "retry.RETRY_FOR_SECONDS": 600,
    "services.worker._JOIN_SECONDS": 600,
    "services.watchdog.ROUTER_SECONDS": 600,
}
HASTY = {"retry.RETRY_FOR_SECONDS": 2}


@pytest.fixture
def redis(tmp_path):
    with Redis(tmp_path / "redis") as server:
        yield server


@pytest.fixture
def on_own_redis(installation, redis, tmp_path):
    with Running(dataclasses.replace(installation, redis=redis.url), tmp_path) as running:
        yield running


def test_the_broker_restarts_crashes_and_stays_away(installation, tmp_path):
    market = Market(days=2, trades=5000)
    with (
        Kafka(tmp_path / "kafka") as broker,
        Running(dataclasses.replace(installation, kafka=broker.address), tmp_path) as running,
    ):
        running.init(market.rules, market.market_oi)
        services = [running.ready(role, limits=PATIENT) for role in ("worker", "blocker")]
        for date, end in zip(market.dates, (broker.stop, broker.kill), strict=True):
            with market.trading(running, date):
                running.wait_for_progress()
                end()
                broker.start()
                running.wait_for_progress()
            running.close(date)
        market.check(running)
        assert [service.stop(DEADLINE) for service in services] == [0, 0]

        services = [running.ready(role, limits=HASTY) for role in ("worker", "blocker")]
        broker.kill()
        for service in services:
            assert f"Kafka at {broker.address}" in last_words(service)


@pytest.mark.parametrize("under_way", [True, pytest.param(False, marks=pytest.mark.soak)])
def test_a_close_rides_out_a_restart_of_kafka(under_way, installation, tmp_path):
    broker, resume = Kafka(tmp_path / "kafka"), tmp_path / "resume"
    broker.java_options = QUICK_START
    with broker, Running(dataclasses.replace(installation, kafka=broker.address), tmp_path) as running:
        running.init()
        worker = running.ready("worker", limits=PATIENT, faults=[("applying closer", 1, str(resume))])
        running.produce(FLAT, bought("1", 2400), closing_quote())
        if under_way:
            closing = running.start("close", MONDAY, "--out", running.out)
            worker.wait_for_output("FAULT", DEADLINE)
            broker.kill()
        else:
            broker.stop()
            closing = running.start("close", MONDAY, "--out", running.out)
            closing.wait_for_output("Trying again", DEADLINE)
        resume.touch()
        broker.start()
        assert closing.wait(DEADLINE) == 0
        assert [blocked(final) for final in running.read("margin-finals")] == [{"CM1": "600000.00"}]
        assert (running.out / MONDAY / "final.json").exists()


def test_redis_restarts_empty_or_from_an_old_dump_and_fills_up(on_own_redis, redis):
    running, market = on_own_redis, Market(days=3, trades=3000)
    running.init(market.rules, market.market_oi)
    worker, blocker = (running.ready(role, limits=PATIENT) for role in ("worker", "blocker"))

    def crash():
        running.wait_for_progress()
        redis.kill()
        redis.start()
        running.redis.close()
        running.wait_for_progress()

    with market.trading(running, market.dates[0]):
        crash()  # Empty, and there is no snapshot yet.
        running.redis.save()
        crash()  # From a moment ago.
    running.close(market.dates[0])
    with market.trading(running, market.dates[1]):
        crash()  # From before the snapshot.
        running.redis.config_set("maxmemory", 1)
        worker.wait_for_output("is full", DEADLINE)
        running.redis.config_set("maxmemory", 0)
        running.wait_for_progress()
    running.close(market.dates[1])
    running.settle()

    # Empty while idle. The legs must be found again, or these repeats would count twice.
    redis.kill()
    (redis.folder / "dump.rdb").unlink()
    redis.start()
    running.redis.close()
    running.settle()
    running.produce(*market.days[market.dates[1]][1], *market.messages(market.dates[2]))
    running.close(market.dates[2])
    market.check(running)
    assert all(f"{unit} has been rebuilt" in worker.output for unit in ("books-0", "books-1", "closer"))
    assert "blocker has been rebuilt" in blocker.output


def test_a_rebuild_is_killed_and_redis_is_lost_again_in_the_middle_of_it(running):
    market = Market(days=2, trades=3000)
    running.init(market.rules, market.market_oi, partitions=1)
    running.start("blocker")
    worker = running.start("worker")
    running.produce(*market.messages(market.dates[0]))
    running.close(market.dates[0])
    worker.stop(DEADLINE)
    running.wipe_redis()
    running.struck("worker", faults=[("committed books-0 rebuild", 1)])
    assert running.redis.hget(running.key("books-0", "fence"), "progress")

    worker = running.start("worker", faults=[("committed books-0 rebuild", 1, "freeze")])
    worker.wait_for_output("FAULT", DEADLINE)
    assert running.status().rebuilding == ["books-0"]
    running.wipe_redis()
    os.killpg(worker.pid, signal.SIGCONT)
    running.produce(*market.days[market.dates[0]][1], *market.messages(market.dates[1]))
    running.close(market.dates[1])
    market.check(running)


def test_a_worker_stops_when_redis_may_evict_stays_full_or_stays_away(on_own_redis, redis):
    running = on_own_redis
    running.init()
    running.produce(FLAT, bought("1", 2400), closing_quote())
    running.redis.config_set("maxmemory", "1gb", "maxmemory-policy", "allkeys-lru")
    assert "noeviction" in last_words(running.start("worker"))
    running.redis.config_set("maxmemory-policy", "noeviction")

    worker = running.ready("worker", limits=HASTY)
    running.redis.config_set("maxmemory", 1)
    running.produce(bought("2", 100))
    assert f"Redis at 127.0.0.1:{redis.port} is full" in last_words(worker)
    running.redis.config_set("maxmemory", 0)

    worker = running.ready("worker", limits=HASTY)
    redis.kill()
    assert f"Cannot reach Redis at 127.0.0.1:{redis.port}" in last_words(worker)
    redis.start()
    running.start("worker")
    assert blocked(running.close(MONDAY)) == {"CM1": "750000.00"}
