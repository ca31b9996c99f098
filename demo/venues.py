"""Where the demo plays its market: on real servers, or in memory where they cannot be had."""

import asyncio
import contextlib
import datetime as dt
import importlib.util
import os
import sys
import tempfile
import time
from collections.abc import AsyncIterator, Iterator
from pathlib import Path
from typing import NamedTuple, Protocol

import msgspec

from slabwatch.demo.servers import Child, MissingProgramError, free_port, local_servers
from slabwatch.demo.servers.children import LOOPBACK
from slabwatch.desk.source.installation import InstallationReader
from slabwatch.engine.in_memory import InMemoryEngine
from slabwatch.files.reports.limits import live_limits
from slabwatch.margin.position_limits.assess import by_use
from slabwatch.schemas import topics
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.journal import Answer, Setup
from slabwatch.schemas.outputs import Block, Final, MarginChange
from slabwatch.schemas.position_limits import LimitUse
from slabwatch.streams.client.admin import Wanted, initialise
from slabwatch.streams.client.closes import close_day
from slabwatch.streams.client.connected import Connected, connected
from slabwatch.streams.client.sender import Sender
from slabwatch.streams.client.waits import wait_until_applied
from slabwatch.streams.kafka.facts import KAFKA_CLIENTS, NO_KAFKA_CLIENT
from slabwatch.streams.settings import Installation

_BLOCKER_SECONDS = 30
_POLL_SECONDS = 0.1


class Venue(Protocol):
    async def send(self, values: list[bytes]) -> None: ...

    async def catch_up(self) -> None:
        """Wait until all that was sent has been applied."""

    async def events(self) -> list[MarginChange]:
        """Those since the last call."""

    async def limits(self) -> list[LimitUse]:
        """Who is close to a position limit, or over it."""

    async def close(self, date: dt.date) -> tuple[Final, list[Block]]: ...


class Running(NamedTuple):
    installation: Installation
    console_url: str
    children: list[Child]


@contextlib.contextmanager
def running_installation(setup: Setup, console_port: int | None = None) -> Iterator[Running]:
    """Kafka, Redis, a worker, a blocker and a console, each its own process. Nothing is left of them afterwards."""
    if not all(map(importlib.util.find_spec, KAFKA_CLIENTS)):
        raise MissingProgramError(NO_KAFKA_CLIENT)
    with contextlib.ExitStack() as stack:
        installation = stack.enter_context(local_servers()).installation()
        asyncio.run(initialise(installation, Wanted(setup.rulebook, setup.market_oi)))
        logs, port = Path(stack.enter_context(tempfile.TemporaryDirectory())), console_port or free_port()
        # The user's own settings belong to some other installation.
        variables = {name: value for name, value in os.environ.items() if not name.startswith("SLABWATCH_")}
        variables |= {"SLABWATCH_KAFKA": installation.kafka, "SLABWATCH_REDIS": installation.redis}
        # A worker keeps its id there.
        variables["TMPDIR"] = str(logs)
        children = []
        for name, *flags in (["worker"], ["blocker"], ["console", "--port", str(port)]):
            command = [sys.executable, "-P", "-m", "slabwatch.cli", name, *flags]
            children.append(stack.enter_context(Child(f"The {name}", command, logs / name, variables)))
        for child, announcement in zip(children, ("is ready", "is ready", "Console at"), strict=True):
            child.wait_for_output(announcement)
        yield Running(installation, f"http://{LOOPBACK}:{port}/", children)


@contextlib.asynccontextmanager
async def open_venue(setup: Setup, running: Running | None) -> AsyncIterator[Venue]:
    if running is None:
        yield _WithoutServers(setup)
        return
    installation = running.installation
    source = InstallationReader(installation)
    try:
        async with connected(installation) as servers:
            yield _OnServers(servers, await Sender.start(servers), source, running.children)
    finally:
        await source.close()


class _OnServers:
    def __init__(self, servers: Connected, sender: Sender, source: InstallationReader, children: list[Child]) -> None:
        self._servers = servers
        self._sender = sender
        self._source = source
        self._children = children
        self._positions: dict[str, tuple[int, int]] = {}

    async def send(self, values: list[bytes]) -> None:
        for child in self._children:
            child.check_running()
        await self._sender.send(values)

    async def catch_up(self) -> None:
        await wait_until_applied(self._servers, self._sender.setup)

    async def events(self) -> list[MarginChange]:
        events = []
        while page := await self._source.events(self._positions):
            self._positions |= {logged.unit: logged.position for logged in page}
            events += [logged.event for logged in page]
        return events

    async def limits(self) -> list[LimitUse]:
        return by_use(use for each in (await self._source.overview()).commodities.values() for use in each.limits)

    async def close(self, date: dt.date) -> tuple[Final, list[Block]]:
        final = _final_of((await close_day(self._servers, date, (), False)).answer)
        deadline = time.monotonic() + _BLOCKER_SECONDS
        while time.monotonic() < deadline:
            blocks = [block for block in (await self._source.overview()).blocks.values() if block.date == date]
            if len(blocks) >= len(final.blocks):
                return final, blocks
            await asyncio.sleep(_POLL_SECONDS)
        raise SlabwatchError(f"The blocker issued no blocks within {_BLOCKER_SECONDS} s of the close.")


class _WithoutServers:
    def __init__(self, setup: Setup) -> None:
        self._engine = InMemoryEngine(setup)
        self._sent = 0

    async def send(self, values: list[bytes]) -> None:
        self._engine.feed("demo", list(range(self._sent + 1, self._sent + 1 + len(values))), values)
        self._sent += len(values)

    async def catch_up(self) -> None:
        self._engine.tick()

    async def events(self) -> list[MarginChange]:
        return [msgspec.json.decode(event, type=MarginChange) for event in self._engine.take(topics.EVENTS)]

    async def limits(self) -> list[LimitUse]:
        return live_limits(self._engine.tables())

    async def close(self, date: dt.date) -> tuple[Final, list[Block]]:
        final = _final_of(self._engine.close(date))
        return final, [msgspec.json.decode(block, type=Block) for block in self._engine.take(topics.BLOCKS)]


def _final_of(answer: Answer) -> Final:
    if answer.final is None:
        raise SlabwatchError(" ".join(["The demo's day was not closed.", *(each.message for each in answer.refusals)]))
    return answer.final
