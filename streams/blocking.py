"""The blocker's loop: the ledger in, blocks out."""

import asyncio

from slabwatch.engine.blocker import Blocker
from slabwatch.engine.machine import Outgoing, encode
from slabwatch.schemas import topics
from slabwatch.streams.connected import Connected
from slabwatch.streams.health import Health
from slabwatch.streams.keeper import Keeper
from slabwatch.streams.log import BLOCKER, Log
from slabwatch.streams.patience import patiently
from slabwatch.streams.service import Service

_POLL_SECONDS = 0.1


async def run_blocker(servers: Connected, health: Health) -> None:
    """Several may run at once: the fence lets only one of them commit each record."""
    setup = await servers.setup()
    keeper = Keeper(BLOCKER, servers.log, servers.store, health)

    async def step() -> None:
        await keep_blocks(keeper, servers.log)
        health.units_checked({BLOCKER: 0})
        await asyncio.sleep(_POLL_SECONDS)

    await Service(servers, health, lambda: setup).run([patiently(step, forever=True)])


async def keep_blocks(keeper: Keeper, log: Log) -> None:
    await keeper.poll()
    await keeper.reach(await log.end_of(BLOCKER.topic, BLOCKER.partition))
    if keeper.overtaken:
        # Our copy of an old block may have landed after a newer one, and compaction would keep ours.
        await keeper.poll()
        assert isinstance(keeper.machine, Blocker)
        standing = sorted(keeper.machine.blocks.items())
        await log.send([Outgoing(0, topics.BLOCKS, encode(block), cm.encode()) for cm, block in standing])
        keeper.overtaken = False
