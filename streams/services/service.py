"""What a worker and a blocker have in common: their heartbeat, their watch on the topics, and how they stop."""

import asyncio
import contextlib
import logging
import os
import signal
import socket
from collections.abc import Callable, Coroutine
from typing import Any

from slabwatch.schemas.errors import SlabwatchError, UnavailableError
from slabwatch.schemas.journal import Setup
from slabwatch.streams.client.connected import Connected
from slabwatch.streams.retry import with_retries
from slabwatch.streams.services.health import Health

_BEAT_SECONDS = 1
_STOP_SECONDS = 5
_logger = logging.getLogger("slabwatch")


class Service:
    """Runs jobs until one fails or a signal comes. No job needs to finish: a commit is atomic, and all else repeats."""

    def __init__(self, servers: Connected, health: Health, current_setup: Callable[[], Setup]) -> None:
        self._servers = servers
        self._health = health
        self._current_setup = current_setup
        self._name = f"{health.role} {socket.gethostname()} {os.getpid()}"
        self._announced = False

    async def run(self, jobs: list[Coroutine[Any, Any, None]]) -> None:
        stopping = asyncio.Event()
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, stopping.set)
        await self._servers.registry.forget_the_dead()
        tasks = [asyncio.create_task(job) for job in (*jobs, with_retries(self._beat, forever=True), stopping.wait())]
        done, running = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in running:
            task.cancel()
        await asyncio.wait([*running, asyncio.create_task(self._leave())], timeout=_STOP_SECONDS)
        if not stopping.is_set():
            await self._name_a_lost_topic()
            for task in done:
                task.result()
            raise SlabwatchError("A part of the service ended for no stated reason.")

    async def _beat(self) -> None:
        servers = self._servers
        await servers.registry.beat(self._name, self._health.role, self._health.backlog, self._health.ready)
        await servers.store.refuse_eviction()
        await servers.check_topics(self._current_setup())
        await servers.registry.show_setup(self._current_setup())
        await servers.log.record_published()
        if self._health.ready and not self._announced:
            self._announced = True
            _logger.info("The %s of %s is ready.", self._health.role, servers.installation.prefix)
        await asyncio.sleep(_BEAT_SECONDS if self._announced else _BEAT_SECONDS / 5)

    async def _leave(self) -> None:
        with contextlib.suppress(SlabwatchError):
            await self._servers.registry.forget(self._name)
            await self._servers.log.record_published()

    async def _name_a_lost_topic(self) -> None:
        """A deleted topic shows first as some other failure."""
        with contextlib.suppress(TimeoutError, UnavailableError):
            async with asyncio.timeout(_BEAT_SECONDS):
                await self._servers.check_topics(self._current_setup())
