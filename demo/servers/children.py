"""Child processes that are stopped by their id and never outlive their parent."""

import random
import signal
import socket
import subprocess
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Self

from slabwatch.schemas.errors import SlabwatchError

LOOPBACK = "127.0.0.1"
# Below the ports that systems give to outgoing connections, one of which could take a server's port while it restarts.
_PORTS = range(20_000, 32_000)
# Reading ends with no line only if the parent died without a chance to clean up.
_LIFELINE = 'read -r released || kill -s KILL -- "-$0"'
_POLL_SECONDS = 0.05
_LAST_LINES = 15


def free_port() -> int:
    for port in random.SystemRandom().sample(_PORTS, 200):
        with socket.socket() as probe:
            try:
                probe.bind((LOOPBACK, port))
            except OSError:
                continue
            return port
    raise SlabwatchError(f"Found no free port on {LOOPBACK} between {_PORTS.start} and {_PORTS.stop}.")


class Child:
    """A running program, whose stdout and stderr are appended to `log`.

    It has a session of its own, so Ctrl-C reaches only the parent, which stops its children in the right order.
    """

    def __init__(self, name: str, command: Sequence[str | Path], log: Path, env: Mapping[str, str] | None = None):
        self.name = name
        self.log = log
        with log.open("ab") as output:
            self._log_start = output.tell()
            self._process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, env=env, start_new_session=True
            )
        self._lifeline = subprocess.Popen(
            ["/bin/sh", "-c", _LIFELINE, str(self.pid)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    @property
    def pid(self) -> int:
        return self._process.pid

    @property
    def output(self) -> str:
        with self.log.open("rb") as log:
            log.seek(self._log_start)
            return log.read().decode(errors="replace")

    def poll(self) -> int | None:
        """The exit status, or None while it runs."""
        return None if self._process.poll() is None else self.wait()

    def wait(self, timeout_seconds: float | None = None) -> int:
        status = self._process.wait(timeout_seconds)
        # The id may now go to another process, which the lifeline must never signal.
        if self._lifeline.returncode is None:
            self._lifeline.communicate(b"\n")
        return status

    def send_signal(self, number: signal.Signals) -> None:
        self._process.send_signal(number)

    def kill(self) -> int:
        self._process.kill()
        return self.wait()

    def stop(self, timeout_seconds: float = 10) -> int:
        """Send SIGTERM, and SIGKILL if that has not ended it in time. Returns the exit status."""
        self._process.terminate()
        try:
            return self.wait(timeout_seconds)
        except subprocess.TimeoutExpired:
            return self.kill()

    def check_running(self) -> None:
        if (status := self.poll()) is not None:
            raise self._failure(f"ended with status {status}")

    def wait_for_output(self, text: str, timeout_seconds: float = 90) -> None:
        deadline = time.monotonic() + timeout_seconds
        while True:
            status = self.poll()
            if text in self.output:
                return
            if status is not None:
                raise self._failure(f"ended with status {status}")
            if time.monotonic() > deadline:
                raise self._failure(f"did not say {text!r} within {timeout_seconds:g} s")
            time.sleep(_POLL_SECONDS)

    def _failure(self, what: str) -> SlabwatchError:
        last_lines = "\n".join(self.output.splitlines()[-_LAST_LINES:])
        return SlabwatchError(f"{self.name} {what}. Its last output:\n{last_lines}")
