"""A worker that cannot make progress exits with the cause, and the next one skips nothing."""

import subprocess

import pytest

from support import kafka
from support.market import Market
from support.running import DEADLINE
from support.servers import eventually

pytestmark = pytest.mark.timeout(900)


def test_an_agent_that_raises_a_stuck_router_and_a_stuck_book(running):
    def last_words(fault, **limits):
        limits = {f"services.watchdog.{name}": seconds for name, seconds in limits.items()} | {
            "services.watchdog._LOOK_SECONDS": 0.5
        }
        worker = running.start("worker", faults=[fault], limits=limits)
        assert worker.wait(DEADLINE) == 1
        return worker.output.partition(" stops: ")[2]

    market = Market(days=1, trades=5000)
    running.init(market.rules, market.market_oi)
    running.start("blocker")
    with market.trading(running, market.dates[0]):
        assert "RuntimeError: a planted fault" in last_words(("applying books", 5, "raise"))
        assert "RuntimeError: a planted fault" in last_words(("committed books", 5, "raise"))
        assert "has stood at offset" in last_words(("applying books", 3, str(running.folder / "never")), UNIT_SECONDS=4)
        # This router joins again after each failure, and so it looks well half of the time.
        words = last_words(("sent messages", 1, "lose always"), ROUTER_SECONDS=8)
        assert words.startswith("The router has stood at offset")
        running.start("worker")
    running.close(market.dates[0])
    market.check(running)


def test_a_group_that_cannot_be_joined(running):
    installation = running.installation
    running.init()
    # Kafka admits no member whose way of assigning partitions differs from that of those in the group.
    command = ["kcat", "-b", installation.kafka, "-G", installation.group("agents"), installation.topic("rejects")]
    with subprocess.Popen([*command, "-X", "partition.assignment.strategy=range"], stdout=subprocess.DEVNULL) as other:
        try:
            eventually(lambda: kafka.group_members(installation, "agents") == ("Stable", 1), DEADLINE)
            worker = running.start("worker", limits={"services.worker._JOIN_SECONDS": 5})
            assert worker.wait(DEADLINE) == 1
        finally:
            other.kill()
    assert f"group on Kafka at {installation.kafka}" in worker.output and "is ready" not in worker.output
