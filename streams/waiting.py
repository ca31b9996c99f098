"""Waiting for the workers: for as long as they make progress, and no longer."""

import asyncio
import time
from collections.abc import Callable

from slabwatch.schemas.errors import SlabwatchError, UnavailableError
from slabwatch.schemas.journal import Setup
from slabwatch.streams.connected import Connected
from slabwatch.streams.kafka_log import Place
from slabwatch.streams.log import Unit, books_unit

Progress = Callable[[str], None]
_PATIENCE_SECONDS = 30
# A large book can take a while to load or to seal, and shows no progress meanwhile.
_PATIENCE_WITH_BUSY_WORKERS_SECONDS = 180
_POLL_SECONDS = 0.05


def _silently(_: str) -> None:
    pass


class Wait:
    """Call `pause` with what is left to do, until nothing is."""

    def __init__(self, servers: Connected, progress: Progress = _silently) -> None:
        self._servers = servers
        self._progress = progress
        self._last: object = None
        self._since = time.monotonic()

    async def pause(self, left: object, doing: str, stuck: str = "") -> None:
        """`stuck` is the likely cause where live workers should have made progress at once."""
        if left != self._last:
            self._last, self._since = left, time.monotonic()
            self._progress(doing)
        waited = time.monotonic() - self._since
        if waited > _PATIENCE_SECONDS:
            installation = self._servers.installation
            if not await self._servers.board.alive("worker"):
                raise SlabwatchError(
                    f"No worker of {installation.prefix!r} on Kafka at {installation.kafka} has answered in "
                    f"{_PATIENCE_SECONDS} s. Start `slabwatch worker`, and try again."
                )
            if stuck or waited > _PATIENCE_WITH_BUSY_WORKERS_SECONDS:
                raise SlabwatchError(
                    f"No progress in {waited:.0f} s. {doing}. {stuck or 'See the logs of the workers.'}"
                )
        await asyncio.sleep(_POLL_SECONDS)

    async def until_routed(self, places: list[Place]) -> None:
        """Until all that Kafka has acknowledged by now is in the journal."""
        ends = await self._servers.log.ends(places)
        while left := await self._servers.unrouted(ends):
            topic, partition = next(iter(left))
            where = f"partition {partition} of {self._servers.installation.topic(topic)}"
            stuck = f"A producer's transaction may still be open on {where}."
            await self.pause(left, f"{sum(left.values())} messages wait for the router", stuck)

    async def until_applied(self, units: list[Unit]) -> None:
        """Until the units have applied all that their logs hold now, and published what came of it."""
        ends = await self._servers.log.ends([(unit.topic, unit.partition) for unit in units])
        while left := await self.unapplied(units, ends):
            await self.pause(left, f"{sum(count for count, _ in left.values())} records wait for the books")

    async def unapplied(self, units: list[Unit], ends: dict[Place, int]) -> dict[Unit, tuple[int, str]]:
        """For each unit that is not done, the records left and the step of its rebuild."""
        left = {}
        for unit in units:
            end = ends[unit.topic, unit.partition]
            try:
                fence, waiting = await self._servers.store.outbox_commits(unit.name)
            except UnavailableError:
                if time.monotonic() - self._since > _PATIENCE_SECONDS:
                    raise
                left[unit] = 0, "Redis is away"
                continue
            if fence.offset < end or any(commit <= end for commit in waiting):
                left[unit] = max(end - fence.offset, 0), fence.progress
        return left


async def wait_until_applied(servers: Connected, setup: Setup, places: list[Place] | None = None) -> None:
    """Until the books have applied all that these input partitions, or all of them, hold now."""
    wait = Wait(servers)
    await wait.until_routed(places or await servers.routers_inputs())
    await wait.until_applied([books_unit(partition) for partition in range(setup.partitions)])
