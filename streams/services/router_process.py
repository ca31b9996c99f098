"""The router runs in a process of its own beside a worker's books, so that the two have a core each.

The worker asks for its status ten times a second. The router ends when the worker does, however that ends. While the
worker is frozen the router leaves its group, since a member of that group stands for a running worker.
"""

import asyncio
import contextlib
import logging
import os
import signal
import socket
from collections import Counter
from typing import NoReturn

import msgspec

from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.journal import Setup
from slabwatch.streams.client.connected import Connected
from slabwatch.streams.commit.log import Place
from slabwatch.streams.kafka.clients import SESSION_SECONDS
from slabwatch.streams.kafka.groups import ROUTERS
from slabwatch.streams.services.fetching import use_bare_records
from slabwatch.streams.services.garbage import collect_garbage
from slabwatch.streams.services.router import RouterLoop, RouterObserver
from slabwatch.streams.services.service import CheckedIn
from slabwatch.streams.settings import Installation

_ASK_SECONDS = 0.1
_FROZEN_SECONDS = SESSION_SECONDS - 1
_SILENT_SECONDS = 60
_STOP_SECONDS = 3
# A line may hold a rulebook.
_LINE_BYTES = 64 << 20
_logger = logging.getLogger("slabwatch")


class RouterStatus(msgspec.Struct):
    """`routed`, `backlog` and `setup` are what is new since the last. `failure` is why the router has stopped."""

    routed: dict[str, int] = {}
    backlog: int | None = None
    setup: Setup | None = None
    assigned: set[Place] = set()
    last_failure: str = ""
    failure: str | None = None


class RouterProcess:
    """The worker's side. It forks, so it must be made before any thread, event loop or connection."""

    def __init__(self, installation: Installation) -> None:
        self.status = RouterStatus()
        self.newer_setup: Setup | None = None
        self._socket, routers_end = socket.socketpair()
        self._pid = os.fork()
        if not self._pid:
            self._socket.close()
            _become_the_router(installation, routers_end)
        routers_end.close()

    async def run(self, admission: CheckedIn, observer: RouterObserver) -> None:
        reader, writer = await asyncio.open_connection(sock=self._socket, limit=_LINE_BYTES)
        try:
            writer.write(msgspec.json.encode(admission) + b"\n")
            while (line := await self._next_status(reader)) is not None:
                self._take(msgspec.json.decode(line, type=RouterStatus), observer)
                await asyncio.sleep(_ASK_SECONDS)
                writer.write(b"\n")
            raise SlabwatchError(f"Its router, process {self._pid}, has ended. The system may have run out of memory.")
        finally:
            with contextlib.suppress(OSError):
                writer.write_eof()
                await asyncio.wait_for(reader.read(), _STOP_SECONDS)
            os.kill(self._pid, signal.SIGKILL)
            os.waitpid(self._pid, 0)

    async def _next_status(self, reader: asyncio.StreamReader) -> bytes | None:
        """Seconds are counted one by one, so that a freeze of the worker itself counts as only one."""
        for _ in range(_SILENT_SECONDS):
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(1):
                    return await _line_from(reader)
        raise SlabwatchError(f"Its router, process {self._pid}, has not answered for {_SILENT_SECONDS} s.")

    def _take(self, status: RouterStatus, observer: RouterObserver) -> None:
        self.status = status
        if status.failure is not None:
            raise SlabwatchError(status.failure)
        self.newer_setup = status.setup or self.newer_setup
        for topic, messages in status.routed.items():
            observer.routed(topic, messages)
        if status.backlog is not None:
            observer.router_cycled(status.backlog)


class _Routing:
    """The router's side."""

    def __init__(self, servers: Connected, admission: CheckedIn) -> None:
        self._servers = servers
        self._identity = admission.identity
        self._told_of = admission.setup
        self._routed = Counter[str]()
        self._backlog: int | None = None
        self._loop = RouterLoop(servers, admission.setup, self)

    def routed(self, topic: str, messages: int) -> None:
        self._routed[topic] += messages

    def router_cycled(self, backlog: int) -> None:
        self._backlog = backlog

    async def serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        """Until the worker ends."""
        routing = asyncio.create_task(self._loop.run(self._identity))
        while True:
            writer.write(msgspec.json.encode(self._status(routing)) + b"\n")
            asking = asyncio.create_task(_line_from(reader))
            is_asked, _ = await asyncio.wait([asking], timeout=_FROZEN_SECONDS)
            if stands_by := not is_asked and not routing.done():
                _logger.warning("The worker has been silent for %d s, so its router stands by.", _FROZEN_SECONDS)
                await _stop(routing)
                with contextlib.suppress(SlabwatchError):
                    await self._servers.groups.remove(ROUTERS, self._identity.id)
            if await asking is None:
                return await _stop(routing)
            if stands_by:
                routing = asyncio.create_task(self._loop.run(self._identity))

    def _status(self, routing: asyncio.Task[None]) -> RouterStatus:
        loop, setup = self._loop, self._loop.router.setup
        new_setup = None if setup is self._told_of else setup
        status = RouterStatus(dict(self._routed), self._backlog, new_setup, loop.assigned, loop.last_failure)
        self._routed, self._backlog, self._told_of = Counter(), None, setup
        if routing.done():
            error = asyncio.CancelledError() if routing.cancelled() else routing.exception()
            status.failure = str(error) if isinstance(error, SlabwatchError) else f"Its router failed: {error!r}"
            if not isinstance(error, SlabwatchError):
                _logger.error("The router failed.", exc_info=error)
        return status


def _become_the_router(installation: Installation, connection: socket.socket) -> NoReturn:
    async def serve() -> None:
        reader, writer = await asyncio.open_connection(sock=connection, limit=_LINE_BYTES)
        if (line := await _line_from(reader)) is not None:
            collecting = asyncio.create_task(collect_garbage())
            await _Routing(Connected(installation), msgspec.json.decode(line, type=CheckedIn)).serve(reader, writer)
            collecting.cancel()

    # A terminal or a service manager may signal both processes. It is the worker that stops its router.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    use_bare_records()
    try:
        asyncio.new_event_loop().run_until_complete(serve())
    except Exception:
        _logger.exception("The router failed.")
    finally:
        os._exit(0)


async def _line_from(reader: asyncio.StreamReader) -> bytes | None:
    """None once the other process has ended."""
    try:
        return await reader.readuntil()
    except (asyncio.IncompleteReadError, ConnectionError):
        return None


async def _stop(routing: asyncio.Task[None]) -> None:
    # A library can swallow a cancellation that comes together with a reply.
    while not routing.done():
        routing.cancel()
        await asyncio.wait([routing], timeout=_STOP_SECONDS)
