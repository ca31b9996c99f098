"""Waiting for the workers: for as long as they make progress, and no longer."""

import asyncio
import time
from collections.abc import Callable

from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.journal import Setup
from slabwatch.streams.client.connected import Connected
from slabwatch.streams.commit.log import Place, Unit, books_unit

Progress = Callable[[str], None]
_STALL_SECONDS = 30
# A large book can take a while to load or to seal, and shows no progress meanwhile.
_STALL_WITH_BUSY_WORKERS_SECONDS = 180
_OUTAGE_SECONDS = 10
_POLL_SECONDS = 0.05


def _silently(_: str) -> None:
    pass


class Wait:
    """Call `pause` with what is left to do, until nothing is."""

    def __init__(self, servers: Connected, progress: Progress = _silently) -> None:
        self._servers = servers
        self._progress = progress
        self._last: object = None
        self._since = self._paused_at = time.monotonic()

    async def pause(self, left: object, doing: str) -> None:
        self._progress(doing)
        # A long gap between two pauses was an outage of a server, from which the workers have to recover too.
        now = time.monotonic()
        if left != self._last or now - self._paused_at > _OUTAGE_SECONDS:
            self._last, self._since = left, now
        self._paused_at = now
        if self._stalled_seconds > _STALL_SECONDS and not await self._servers.registry.alive("worker"):
            installation = self._servers.installation
            raise SlabwatchError(
                f"No worker of {installation.prefix!r} on Kafka at {installation.kafka} has answered in "
                f"{_STALL_SECONDS} s. Start `slabwatch worker`, and try again."
            )
        if self._stalled_seconds > _STALL_WITH_BUSY_WORKERS_SECONDS:
            raise SlabwatchError(f"No progress in {self._stalled_seconds:.0f} s. {doing}. See the logs of the workers.")
        await asyncio.sleep(_POLL_SECONDS)

    async def until_a_worker_runs(self) -> None:
        while not await self._servers.registry.alive("worker"):
            await self.pause("a worker", "Waiting for a worker")

    async def until_routed(self, places: list[Place]) -> None:
        """Until all that Kafka has acknowledged by now is in the journal."""
        ends = await self._servers.log.ends(places)
        while left := await self._servers.unrouted(ends):
            await self.pause(left, f"{sum(left.values())} messages wait for the router")
            if self._stalled_seconds > _STALL_SECONDS:
                await self._refuse_open_transactions({place: ends[place] for place in left})

    async def until_applied(self, units: list[Unit]) -> None:
        """Until the units have applied all that their logs hold now, and published what came of it."""
        ends = await self._servers.log.ends([(unit.topic, unit.partition) for unit in units])
        await self._until_past(units, ends)
        # A commit can reach past an end, and its messages then wait in the outbox under its own.
        fences = {(unit.topic, unit.partition): await self._servers.store.fence(unit.name) for unit in units}
        await self._until_past(units, {place: max(end, fences[place].offset) for place, end in ends.items()})

    async def unapplied(self, units: list[Unit], ends: dict[Place, int]) -> dict[Unit, tuple[int, str]]:
        """For each unit that is not done, the records left and the step of its rebuild."""
        left = {}
        for unit in units:
            end = ends[unit.topic, unit.partition]
            fence, waiting = await self._servers.store.outbox_commits(unit.name)
            if fence.offset < end or any(commit <= end for commit in waiting):
                left[unit] = max(end - fence.offset, 0), fence.progress
        return left

    async def _until_past(self, units: list[Unit], ends: dict[Place, int]) -> None:
        while left := await self.unapplied(units, ends):
            await self.pause(left, f"{sum(count for count, _ in left.values())} records wait for the books")

    @property
    def _stalled_seconds(self) -> float:
        return time.monotonic() - self._since

    async def _refuse_open_transactions(self, ends: dict[Place, int]) -> None:
        for (topic, partition), committed in (await self._servers.log.ends(list(ends), committed=True)).items():
            if committed < ends[topic, partition]:
                raise SlabwatchError(
                    f"A producer's transaction is still open at offset {committed} of partition {partition} of "
                    f"{self._servers.installation.topic(topic)}, and hides what follows. Try again once it has ended."
                )


async def wait_until_applied(servers: Connected, setup: Setup, places: list[Place] | None = None) -> None:
    """Until the books have applied all that these input partitions, or all of them, hold now."""
    wait = Wait(servers)
    await wait.until_routed(places or await servers.routers_inputs())
    await wait.until_applied([books_unit(partition) for partition in range(setup.partitions)])
