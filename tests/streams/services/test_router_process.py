"""A worker and its router's process end together, whichever is struck."""

import os
import signal
import subprocess

from support.running import DEADLINE, last_words
from support.servers import eventually


def running_processes():
    """The parent of each."""
    listed = subprocess.run(["ps", "-A", "-o", "pid=,ppid=,stat="], capture_output=True, text=True, check=True)
    rows = map(str.split, listed.stdout.splitlines())
    return {int(process): int(parent) for process, parent, state in rows if not state.startswith("Z")}


def router_of(worker):
    [router] = [process for process, parent in running_processes().items() if parent == worker.pid]
    return router


def test_neither_outlives_the_other(running):
    running.init(partitions=1)
    router = router_of(worker := running.ready("worker"))
    worker.kill()
    eventually(lambda: router not in running_processes(), DEADLINE)

    router = router_of(worker := running.ready("worker"))
    os.kill(router, signal.SIGKILL)
    assert last_words(worker).startswith(f"Its router, process {router}, has ended.")

    worker = running.ready("worker", limits={"services.router_process._SILENT_SECONDS": 6})
    os.kill(router := router_of(worker), signal.SIGSTOP)
    assert "has not answered for 6 s" in last_words(worker)
    assert router not in running_processes()

    # As Ctrl-C and systemd do.
    router = router_of(worker := running.ready("worker"))
    os.killpg(worker.pid, signal.SIGTERM)
    assert worker.wait(DEADLINE) == 0
    assert router not in running_processes()
    running.wait_for_workers(0)
