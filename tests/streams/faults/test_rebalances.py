"""Partitions that change hands, and owners that do not know it."""

import os
import signal

import pytest

from support import kafka
from support.market import Market
from support.running import DEADLINE
from support.servers import eventually

pytestmark = pytest.mark.timeout(900)


def test_partitions_move_away_and_back_and_during_a_slow_load(running):
    def share_among(count):
        running.wait_for_workers(count)
        running.wait_for_progress()

    market, release = Market(days=1, trades=8000), running.folder / "release"
    running.init(market.rules, market.market_oi, partitions=4)
    running.start("blocker")
    with market.trading(running, market.dates[0]):
        first = running.start("worker")
        share_among(1)
        second = running.start("worker")
        share_among(2)
        assert second.stop(DEADLINE) == 0
        share_among(1)

        slow = running.start("worker", faults=[("loaded books", 1, str(release))])
        slow.wait_for_output("FAULT", DEADLINE)
        third = running.start("worker")
        running.wait_for_workers(3)
        assert first.stop(DEADLINE) == 0
        running.wait_for_workers(2)
        release.touch()
        share_among(2)
        assert third.stop(DEADLINE) == 0
        share_among(1)
    running.close(market.dates[0])
    market.check(running)


def test_frozen_workers_and_a_frozen_blocker_wake_after_they_were_replaced(running):
    market = Market(days=2, trades=4000)
    running.init(market.rules, market.market_oi)
    running.start("worker")
    blocker = running.start("blocker", faults=[("committed blocker .*blocks", 1, "freeze")])
    # One wakes with a commit to make, and the other with messages to publish.
    for date, step in zip(market.dates, ("committing books", "committed books"), strict=True):
        with market.trading(running, date):
            running.wait_for_workers(1)
            frozen = running.start(
                "worker", faults=[(step, 10, "freeze")], limits={"services.worker._JOIN_SECONDS": 900}
            )
            frozen.wait_for_output("FAULT", DEADLINE)
            running.wait_for_workers(1)
            running.wait_for_progress()
        running.close(date)
        os.killpg(frozen.pid, signal.SIGCONT)
        running.wait_for_workers(2)
        if step == "committing books":
            frozen.wait_for_output("have moved", DEADLINE)
            assert frozen.stop(DEADLINE) == 0
            blocker.wait_for_output("FAULT", DEADLINE)
            running.start("blocker")

    running.settle()
    before = kafka.spans(running.installation, "blocks")
    blocker.send_signal(signal.SIGCONT)
    eventually(lambda: kafka.spans(running.installation, "blocks") != before, DEADLINE)
    market.check(running)
