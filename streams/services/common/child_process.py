"""A worker's further processes, and the socket to each. They end when the worker does, however that ends."""

import asyncio
import atexit
import contextlib
import ctypes
import logging
import multiprocessing
import os
import pickle
import signal
import socket
import sys
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Any, NoReturn, Self

from slabwatch.schemas.errors import SlabwatchError
from slabwatch.streams.services.common.garbage import collect_garbage

STOP_SECONDS = 3
_SILENT_SECONDS = 60
_SIZE_BYTES = 4
_PR_SET_PDEATHSIG = 1
# The reader stops taking from the socket at twice this.
_BUFFER_BYTES = 8 << 20
_logger = logging.getLogger("slabwatch")
_FORK = multiprocessing.get_context("fork")
_workers_ends: list[socket.socket] = []


class Link:
    """One end of the socket. Messages are pickled, which is safe since no other process can reach it.

    A pipe of `multiprocessing` blocks while it is full, so one frozen child would stop the worker's heartbeat.
    """

    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader = reader
        self._writer = writer
        self._size: int | None = None
        self._has_ended = False

    @classmethod
    async def over(cls, connection: socket.socket) -> Self:
        return cls(*await asyncio.open_connection(sock=connection, limit=_BUFFER_BYTES))

    def send(self, message: object) -> None:
        body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
        if not (self._has_ended or self._writer.is_closing()):
            self._writer.write(len(body).to_bytes(_SIZE_BYTES) + body)

    async def receive(self) -> Any:
        """None once the other process has ended. Cancelling it loses nothing."""
        try:
            if self._size is None:
                self._size = int.from_bytes(await self._reader.readexactly(_SIZE_BYTES))
            body, self._size = await self._reader.readexactly(self._size), None
        except (asyncio.IncompleteReadError, ConnectionError):
            return None
        return pickle.loads(body)

    async def end(self) -> None:
        """Tell the other process, and wait a little for it to end too."""
        self._has_ended = True
        with contextlib.suppress(OSError):
            self._writer.write_eof()
            await asyncio.wait_for(self._reader.read(), STOP_SECONDS)


Serve = Callable[[Link, Any], Awaitable[None]]


class ChildProcess:
    """The worker's side. It forks, so it must be made before any thread, event loop or connection.

    `serve` runs in the child, with the message that `start` sends.
    """

    def __init__(self, job: str, serve: Serve) -> None:
        self._socket, childs_end = socket.socketpair()
        _workers_ends.append(self._socket)
        self._process = _FORK.Process(target=_serve_as_child, args=(job, serve, childs_end, os.getpid()), name=job)
        self._process.start()
        # Python waits for its children as it exits, and this one would wait for Python.
        atexit.register(self._process.kill)
        childs_end.close()
        self._name = f"Its {job}, process {self._process.pid},"

    async def start(self, message: object) -> None:
        self._link = await Link.over(self._socket)
        self.send(message)

    def send(self, message: object) -> None:
        self._link.send(message)

    @contextlib.asynccontextmanager
    async def ending(self) -> AsyncIterator[None]:
        try:
            yield
        finally:
            await self._link.end()
            self._process.kill()
            self._process.join()

    async def receive(self) -> Any:
        """Seconds are counted one by one, so that a freeze of the worker itself counts as only one."""
        for _ in range(_SILENT_SECONDS):
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(1):
                    if (message := await self._link.receive()) is None:
                        raise SlabwatchError(f"{self._name} has ended. The system may have run out of memory.")
                    return message
        raise SlabwatchError(f"{self._name} has not answered for {_SILENT_SECONDS} s.")


def failure_of(job: str, error: BaseException | None) -> str:
    """In the child: the words with which the worker is to stop. A fault of ours is logged here, with its traceback."""
    if isinstance(error, SlabwatchError):
        return str(error)
    _logger.error("The %s failed.", job, exc_info=error)
    return f"Its {job} failed: {type(error).__name__}: {error}"


def _end_with(worker: int) -> None:
    """A frozen child would never see its socket close. Linux can kill it when the worker ends."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    if os.getppid() != worker:
        os._exit(0)


def _serve_as_child(job: str, serve: Serve, connection: socket.socket, worker: int) -> NoReturn:
    async def main() -> None:
        link, collecting = await Link.over(connection), asyncio.create_task(collect_garbage())
        if (message := await link.receive()) is not None:
            await serve(link, message)
        collecting.cancel()

    try:
        _end_with(worker)
        # Close the inherited sockets, so that siblings see theirs end with the worker.
        for end in _workers_ends:
            end.close()
        # A terminal or a service manager may signal every process. It is the worker that stops its children.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
        asyncio.new_event_loop().run_until_complete(main())
    except Exception as error:
        failure_of(job, error)
    finally:
        os._exit(0)
