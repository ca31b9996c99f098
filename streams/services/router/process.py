"""The router runs in a process of its own, so that it does not take turns with the books on one core.

The worker asks for its status ten times a second. While the worker is frozen the router leaves its group, since a
member of that group stands for a running worker.
"""

import asyncio
import contextlib
import logging
from collections import Counter

import msgspec

from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.journal import Setup
from slabwatch.streams.client.connected import Connected
from slabwatch.streams.commit.log import Place
from slabwatch.streams.kafka.clients import SESSION_SECONDS
from slabwatch.streams.kafka.facts import ROUTERS
from slabwatch.streams.kafka.hooks.calls import use_bare_records
from slabwatch.streams.services.common.child_process import STOP_SECONDS, ChildProcess, Link, failure_of
from slabwatch.streams.services.common.service import CheckedIn
from slabwatch.streams.services.router.loop import RouterLoop, RouterObserver
from slabwatch.streams.settings import Installation

_JOB = "router"
_ASK_SECONDS = 0.1
_FROZEN_SECONDS = SESSION_SECONDS - 1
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
    """The worker's side."""

    def __init__(self, installation: Installation) -> None:
        async def serve(link: Link, admission: CheckedIn) -> None:
            use_bare_records()
            await _Routing(Connected(installation), admission).serve(link)

        self.status = RouterStatus()
        self.newer_setup: Setup | None = None
        self._child = ChildProcess(_JOB, serve)

    async def run(self, admission: CheckedIn, observer: RouterObserver) -> None:
        await self._child.start(admission)
        async with self._child.ending():
            while True:
                self._take(await self._child.receive(), observer)
                await asyncio.sleep(_ASK_SECONDS)
                self._child.send("status")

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

    async def serve(self, link: Link) -> None:
        """Until the worker ends."""
        routing = asyncio.create_task(self._loop.run(self._identity))
        while True:
            link.send(self._status(routing))
            asking = asyncio.create_task(link.receive())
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
            status.failure = failure_of(_JOB, asyncio.CancelledError() if routing.cancelled() else routing.exception())
        return status


async def _stop(routing: asyncio.Task[None]) -> None:
    # A library can swallow a cancellation that comes together with a reply.
    while not routing.done():
        routing.cancel()
        await asyncio.wait([routing], timeout=STOP_SECONDS)
