"""Redis fails over, with Sentinel and without."""

import contextlib
import dataclasses
import tempfile
from pathlib import Path

import pytest
import redis

from slabwatch.demo.servers import Redis
from support.clusters import ReplicatedRedis
from support.guar import FLAT, MONDAY, blocked, bought, closing_quote
from support.market import Market
from support.running import DEADLINE, Running
from support.servers import eventually

pytestmark = pytest.mark.timeout(900)


def test_sentinel_fails_over_under_load_and_during_a_close(installation, tmp_path):
    market, resume = Market(days=1, trades=3000), tmp_path / "resume"
    [date] = market.dates
    with (
        ReplicatedRedis(tmp_path).running() as replicated,
        Running(dataclasses.replace(installation, redis=replicated.url), tmp_path, replicated=replicated) as running,
    ):
        running.init(market.rules, market.market_oi)
        worker = running.ready("worker", faults=[("committed closer .*margin-finals", 1, str(resume))])
        blocker = running.start("blocker")
        with market.trading(running, date):
            running.wait_for_progress()
            first = replicated.master
            # The old master stays up for a while, and takes writes that the new one never has.
            replicated.demote_master()
            eventually(lambda: replicated.master is not first)
            running.wait_for_progress()
            replicated.wait_until_it_can_fail_over()

        closing = running.start("close", date)
        worker.wait_for_output("FAULT", DEADLINE)
        replicated.master.freeze()
        resume.touch()
        assert closing.wait(DEADLINE) == 0
        eventually(lambda: replicated.master is first)
        market.check(running)
        assert "GOLD" in running.command("top").stdout
        assert [worker.poll(), blocker.poll()] == [None, None] and worker.output.count("has failed over") >= 2


def test_a_master_is_demoted_in_place_and_its_address_goes_to_the_new_one(installation, tmp_path):
    """A link to a socket stands for the DNS name or the proxy that a managed Redis moves."""
    old, new = (Redis(tmp_path / name, {"repl-diskless-sync-delay": "0"}) for name in ("old", "new"))
    with tempfile.TemporaryDirectory() as short, contextlib.ExitStack() as started:
        address = Path(short, "master")
        for server in (old, new):
            server.settings["unixsocket"] = f"{short}/{server.port}"
            started.enter_context(server)
        address.symlink_to(old.settings["unixsocket"])
        running = started.enter_context(Running(dataclasses.replace(installation, redis=f"unix://{address}"), tmp_path))
        running.init()
        worker = running.ready("worker")
        running.produce(FLAT, bought("1", 2400), closing_quote())
        running.settle(blocker=False)

        with redis.Redis.from_url(old.url) as demoted:
            demoted.replicaof("127.0.0.1", new.port)
        worker.wait_for_output("is a replica", DEADLINE)
        address.unlink()
        address.symlink_to(new.settings["unixsocket"])
        running.redis.close()
        running.produce(bought("2", 100))
        assert blocked(running.close(MONDAY)) == {"CM1": "750000.00"}
        assert worker.poll() is None
