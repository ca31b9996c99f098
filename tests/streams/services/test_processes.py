"""A worker's processes share its books, and end together, whichever is struck."""

import os
import signal
import subprocess
import urllib.error
from pathlib import Path

import pytest

from slabwatch.demo.servers import free_port
from slabwatch.streams.commit.log import CLOSER, books_unit
from slabwatch.streams.services.engines.assigned_units import spread
from support.market import Market
from support.prometheus import fetch
from support.running import DEADLINE, last_words
from support.servers import eventually


def running_processes():
    """The parent of each."""
    listed = subprocess.run(["ps", "-A", "-o", "pid=,ppid=,stat="], capture_output=True, text=True, check=True)
    rows = map(str.split, listed.stdout.splitlines())
    return {int(process): int(parent) for process, parent, state in rows if not state.startswith("Z")}


def children_of(worker):
    """The router, and then the engines."""
    listed = Path(f"/proc/{worker.pid}/task/{worker.pid}/children").read_text()
    return [int(process) for process in listed.split()]


def have_ended(processes):
    return running_processes().keys().isdisjoint(processes)


@pytest.mark.parametrize(("job", "number"), [("router", 0), ("engine", 2)])
def test_a_child_that_is_killed_or_frozen_stops_the_worker(running, job, number):
    running.init(partitions=1)
    children = children_of(worker := running.ready("worker", "--engines", 2))
    os.kill(children[number], signal.SIGKILL)
    assert last_words(worker).startswith(f"Its {job}, process {children[number]}, has ended.")
    assert have_ended(children)

    worker = running.ready("worker", "--engines", 2, limits={"services.common.child_process._SILENT_SECONDS": 6})
    children = children_of(worker)
    os.kill(children[number], signal.SIGSTOP)
    assert last_words(worker).startswith(f"Its {job}, process {children[number]}, has not answered for 6 s.")
    assert have_ended(children)


def test_a_worker_with_a_frozen_engine_is_not_ready(running):
    def readiness():
        try:
            return fetch(port, "/readyz").decode()
        except urllib.error.HTTPError as error:
            return f"{error.code} {error.read().decode()}"

    port = free_port()
    running.init(partitions=1)
    limits = {"services.common.health._FRESH_SECONDS": 4}
    engine = children_of(running.ready("worker", "--engines", 2, "--metrics-port", port, limits=limits))[-1]
    os.kill(engine, signal.SIGSTOP)
    eventually(lambda: readiness().startswith("503 not ready: its engine 2 did not"))
    eventually(
        lambda: "is not ready: its engine 2" in running.command("status", "--fail-on", "warning", status=3).stdout
    )
    os.kill(engine, signal.SIGCONT)
    eventually(lambda: readiness() == "ok\n" and not running.status().faults)


def test_no_child_outlives_the_worker(running):
    running.init(partitions=1)
    children = children_of(worker := running.ready("worker", "--engines", 2))
    os.kill(children[-1], signal.SIGSTOP)
    worker.kill()
    eventually(lambda: have_ended(children), DEADLINE)

    # As Ctrl-C and systemd do.
    children = children_of(worker := running.ready("worker"))
    os.killpg(worker.pid, signal.SIGTERM)
    assert worker.wait(DEADLINE) == 0
    assert have_ended(children)
    running.wait_for_workers(0)


def test_any_number_of_engines_gives_the_same_finals(running):
    market = Market(days=2, trades=2000)
    running.init(market.rules, market.market_oi, partitions=4)
    running.start("blocker")
    for date, engines in zip(market.dates, (3, 1), strict=True):
        worker = running.ready("worker", "--engines", engines)
        assert len(children_of(worker)) == 1 + engines
        running.produce(*market.messages(date))
        running.close(date)
        running.settle()
        assert worker.stop(DEADLINE) == 0
    running.start("worker")
    market.check(running)


def test_books_are_spread_evenly_and_few_move():
    def places(partitions, before):
        before = {books_unit(partition): process for partition, process in before.items()}
        found = spread({CLOSER, *map(books_unit, partitions)}, before, 2)
        assert found.pop(CLOSER) == 1
        return {unit.partition: process for unit, process in found.items()}

    alone = places(range(8), {})
    assert alone == {partition: partition % 2 for partition in range(8)}
    assert places(range(8), alone) == alone
    beside_another = places((0, 2, 4, 6), alone)
    assert beside_another == {0: 0, 2: 0, 4: 1, 6: 1}
    alone_again = places(range(8), beside_another)
    assert beside_another.items() <= alone_again.items() and sum(alone_again.values()) == 4
