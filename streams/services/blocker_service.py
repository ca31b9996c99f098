"""The blocker's loop: the ledger in, blocks out."""

import asyncio
import contextlib
from collections.abc import Mapping

import msgspec

from slabwatch.engine.close.blocker import Blocker
from slabwatch.engine.machine import Outgoing, encode
from slabwatch.schemas import topics
from slabwatch.schemas.outputs import Block
from slabwatch.streams.client.connected import Connected
from slabwatch.streams.commit.committer import Committer
from slabwatch.streams.commit.log import BLOCKER, Log, read_all
from slabwatch.streams.retry import with_retries
from slabwatch.streams.services.foreign_records import ForeignRecords
from slabwatch.streams.services.health import Health
from slabwatch.streams.services.service import CheckedIn, Service

_POLL_SECONDS = 0.1


async def run_blocker(servers: Connected, health: Health, admission: CheckedIn) -> None:
    """Several may run at once: the fence lets only one of them commit each record."""
    committer = Committer(
        BLOCKER, servers.log, servers.store, health, count_foreign=ForeignRecords(servers, health).count
    )
    last = LastBlocks()

    async def step() -> None:
        await keep_blocks(committer, servers.log, last)
        health.units_checked({BLOCKER: 0})
        await asyncio.sleep(_POLL_SECONDS)

    service = Service(servers, health, admission.identity, lambda: admission.setup)
    await service.run([with_retries(step, forever=True)])


class LastBlocks:
    """Each member's last block in the topic, which is the one that compaction will keep.

    A frozen blocker's copy of an old block, or a send that timed out, can land after a newer one.
    """

    def __init__(self) -> None:
        self._offset = 0
        self._sequences: dict[str, int] = {}

    async def restore(self, log: Log, standing: Mapping[str, Block]) -> None:
        """Send again each block that an older one has followed."""
        for record in await read_all(log, topics.BLOCKS, 0, self._offset):
            self._offset = record.offset + 1
            with contextlib.suppress(msgspec.DecodeError, UnicodeDecodeError):
                block = msgspec.json.decode(record.value, type=Block)
                self._sequences[block.cm] = block.sequence
        if buried := [block for cm, block in sorted(standing.items()) if self._sequences.get(cm, 0) < block.sequence]:
            await log.send([Outgoing(0, topics.BLOCKS, encode(block), block.cm.encode()) for block in buried])


async def keep_blocks(committer: Committer, log: Log, last: LastBlocks) -> None:
    await committer.poll()
    await committer.reach(await log.end_of(BLOCKER.topic, BLOCKER.partition))
    assert isinstance(committer.machine, Blocker)
    await last.restore(log, committer.machine.blocks)
