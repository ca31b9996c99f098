"""What a worker puts right before it joins a group or writes anything: lost records, or another release's books."""

import asyncio
import logging
import secrets
import time
from collections.abc import Callable, Coroutine

from slabwatch.schemas import topics
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.journal import Setup
from slabwatch.schemas.numbers import counted
from slabwatch.state.registry import ALIVE_SECONDS
from slabwatch.streams.client.connected import Connected
from slabwatch.streams.kafka.facts import ROUTERS
from slabwatch.streams.recovery.loss import Recovery, has_lost_records, mark_as_lost
from slabwatch.streams.recovery.new_start import EVENT_TOPICS
from slabwatch.streams.recovery.upgrade import outdated_books, take_over

OTHERS_STOP_SECONDS = 4 * ALIVE_SECONDS
_LEASE, _LEASE_SECONDS = "recovery", 15
_LOOK_SECONDS = 0.5
_logger = logging.getLogger("slabwatch")


async def recover_if_needed(servers: Connected, setup: Setup) -> None:
    """Of the workers that start together one does it, and the others wait."""
    holder = secrets.token_hex(8)
    while await _needed(servers, setup):
        while not await servers.registry.lease(_LEASE, holder, _LEASE_SECONDS):
            await asyncio.sleep(_LOOK_SECONDS)
        if work := await _needed(servers, setup):
            tasks = [asyncio.create_task(work(servers, setup)), asyncio.create_task(_keep_the_lease(servers, holder))]
            done, running = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            for task in running:
                task.cancel()
            done.pop().result()
        await servers.registry.lease(_LEASE, holder, 0)


async def _needed(servers: Connected, setup: Setup) -> Callable[[Connected, Setup], Coroutine[None, None, None]] | None:
    if await has_lost_records(servers, setup.partitions):
        return _recover
    return _upgrade if await outdated_books(servers.log, setup.partitions) else None


async def _recover(servers: Connected, setup: Setup) -> None:
    _logger.warning("Kafka has lost records that it had acknowledged. The books go back to what it still holds.")
    await mark_as_lost(servers.marks)
    await _until_no_worker_runs(servers)
    # The members of a killed worker would keep the routers' offsets from being set.
    await servers.groups.remove(ROUTERS, "")
    inputs, events = await servers.places_of(topics.INPUTS), await servers.places_of(EVENT_TOPICS)
    lost = await Recovery(servers, setup).run(inputs, events)
    if lost.places:
        count = counted(len(lost.missing), "message") if lost.is_listed else "messages"
        where = " and ".join(lost.places)
        _logger.warning("Recovered, but for %s %s. Send everything since then again.", count, where)
    else:
        _logger.warning("Recovered. No message that had been read is missing.")


async def _upgrade(servers: Connected, setup: Setup) -> None:
    _logger.info("Taking the books over from an earlier release.")
    await _until_no_worker_runs(servers)
    await take_over(servers.log, servers.store, setup.partitions, await servers.places_of(EVENT_TOPICS))


async def _until_no_worker_runs(servers: Connected) -> None:
    deadline = time.monotonic() + OTHERS_STOP_SECONDS
    while await servers.registry.alive("worker"):
        if time.monotonic() > deadline:
            raise SlabwatchError("Another worker is still running. Stop every worker, and then start them again.")
        await asyncio.sleep(_LOOK_SECONDS)


async def _keep_the_lease(servers: Connected, holder: str) -> None:
    while await servers.registry.lease(_LEASE, holder, _LEASE_SECONDS):
        await asyncio.sleep(_LOOK_SECONDS)
    raise SlabwatchError("Another worker has taken the recovery over, since this one was silent for too long.")
