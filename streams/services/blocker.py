"""The blocker's loop: the ledger in, blocks out."""

import asyncio
import contextlib
import logging
from collections.abc import Mapping
from functools import partial

import msgspec

from slabwatch.engine.close.blocker import Blocker
from slabwatch.engine.close.client_blocks import key_of
from slabwatch.engine.machine import Outgoing, encode
from slabwatch.schemas import topics
from slabwatch.schemas.entities import entity_key
from slabwatch.schemas.errors import LostRecordsError
from slabwatch.schemas.outputs import Block, ClientBlock
from slabwatch.streams.client.connected import Connected
from slabwatch.streams.commit.committer import Committer
from slabwatch.streams.commit.log import BLOCKER, Log, read_all
from slabwatch.streams.retry import with_retries
from slabwatch.streams.services.common.foreign_records import ForeignRecords
from slabwatch.streams.services.common.health import Health
from slabwatch.streams.services.common.service import CheckedIn, Service

_POLL_SECONDS = 0.1
_LOSS_SECONDS = 1
_logger = logging.getLogger("slabwatch")
_decode = msgspec.json.Decoder(Block | ClientBlock).decode


async def run_blocker(servers: Connected, health: Health, admission: CheckedIn) -> None:
    """Several may run at once: the fence lets only one of them commit each record."""
    service = Service(servers, health, admission.identity, lambda: admission.setup)
    await service.run([_block(servers, health)])


async def _block(servers: Connected, health: Health) -> None:
    """After a loss of records it waits for a worker to recover, and then starts afresh."""

    async def step(committer: Committer, last: LastBlocks) -> None:
        await keep_blocks(committer, servers.log, last)
        health.units_checked({BLOCKER: 0})
        await asyncio.sleep(_POLL_SECONDS)

    count, logged = ForeignRecords(servers, health).count, ""
    while True:
        committer = Committer(BLOCKER, servers.log, servers.store, health, count_foreign=count, witness=servers.witness)
        try:
            await with_retries(partial(step, committer, LastBlocks()), forever=True)
        except LostRecordsError as error:
            if logged != str(error):
                _logger.warning("%s The blocker waits for it.", logged := str(error))
            await asyncio.sleep(_LOSS_SECONDS)


class LastBlocks:
    """Each member's and each client's last block in its topic, which is the one that compaction will keep.

    A frozen blocker's copy of an old block, or a send that timed out, can land after a newer one.
    """

    def __init__(self) -> None:
        self._offsets = dict.fromkeys(topics.COMPACTED, 0)
        # By the key of the member or the client.
        self._sequences: dict[str, int] = {}

    async def restore(self, log: Log, topic: str, standing: Mapping[str, Block | ClientBlock]) -> None:
        """Send again each block that an older one has followed."""
        if not standing:
            return
        for record in await read_all(log, topic, 0, self._offsets[topic]):
            self._offsets[topic] = record.offset + 1
            with contextlib.suppress(msgspec.DecodeError, UnicodeDecodeError):
                block = _decode(record.value)
                holder = block.cm if isinstance(block, Block) else entity_key(block.cm, block.tm, block.client)
                self._sequences[holder] = block.sequence
        if buried := sorted(key for key, block in standing.items() if self._sequences.get(key, 0) < block.sequence):
            await log.send([Outgoing(0, topic, encode(standing[key]), _record_key(topic, key)) for key in buried])


def _record_key(topic: str, holder: str) -> bytes:
    return holder.encode() if topic == topics.BLOCKS else key_of(holder)


async def keep_blocks(committer: Committer, log: Log, last: LastBlocks) -> None:
    await committer.poll()
    await committer.reach(await log.end_of(BLOCKER.topic, BLOCKER.partition))
    assert isinstance(committer.machine, Blocker)
    await last.restore(log, topics.BLOCKS, committer.machine.blocks)
    await last.restore(log, topics.CLIENT_BLOCKS, committer.machine.clients.blocks)
