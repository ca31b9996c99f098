"""kill -9 at each step of a commit and of a close, and replies that are lost."""

import signal

import pytest

from support.market import Market
from support.running import DEADLINE

pytestmark = pytest.mark.timeout(900)


def test_a_worker_killed_at_each_step_of_a_commit(running):
    market = Market(days=1, trades=9000)
    running.init(market.rules, market.market_oi)
    running.start("blocker")
    with market.trading(running, market.dates[0]):
        running.struck("worker", faults=[("committing books", 1)])
        running.struck("worker", faults=[("committed books.* margin-events", 1), ("sent messages", 5)])
        running.struck("worker", faults=[("loaded books", 2), ("sent margin-events", 1)])
        lost = ("committed books", "committed books.* margin-events", "sent messages", "sent margin-events")
        worker = running.start("worker", faults=[(step, 3, "lose") for step in lost])
        for step in lost:
            worker.wait_for_output(f"FAULT {step}:", DEADLINE)
    running.close(market.dates[0])
    market.check(running)


def test_the_worker_the_blocker_and_the_caller_killed_at_each_step_of_a_close(running):
    market = Market(days=2, trades=3000)
    first, second = market.dates
    running.init(market.rules, market.market_oi)
    running.produce(*market.messages(first))
    with market.trading(running, second):
        worker = running.ready("worker", faults=[("committed closer journal", 1, "kill")])
        caller = running.start("close", first, "--out", running.out)
        assert worker.wait(DEADLINE) == -signal.SIGKILL
        caller.kill()
        assert str(running.status().closing) == first
        steps = ("sent .*snapshots", "committing closer .*margin-finals", "sent margin-finals")
        running.struck("worker", faults=[(step, 1) for step in steps])

        worker = running.ready("worker", faults=[("committed closer .*margin-finals", 1, "kill")])
        assert "already final" in running.command("close", first, "--out", running.out).stderr
        assert (running.out / first / "snapshot").exists()

    # This caller outlives the worker, and gets its answer from the next.
    caller = running.start("close", second, "--out", running.out, limits={"client.waits._STALL_SECONDS": DEADLINE})
    assert worker.wait(DEADLINE) == -signal.SIGKILL
    running.start("worker")
    assert caller.wait(DEADLINE) == 0 and "already final" not in caller.output

    for step in ("committing blocker", "committed blocker", "sent blocks", "sent .*snapshots", "loaded blocker"):
        running.struck("blocker", faults=[(step, 1)])
    running.start("blocker")
    market.check(running)
