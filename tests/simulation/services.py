"""The loops of a router, a unit's owner and the blocker, around the real routing, commit routine and pruning.

What Faust and Kafka's consumer groups would do is played here at its worst: any number of owners at once, and each
given records from any offset.
"""

import contextlib
from types import SimpleNamespace

import msgspec
from aiokafka import TopicPartition

from simulation.scheduler import pause
from slabwatch.engine.machine import Outgoing
from slabwatch.engine.partition.machine import PartitionMachine
from slabwatch.schemas import tables, topics
from slabwatch.schemas.errors import UnavailableError
from slabwatch.schemas.journal import Tick
from slabwatch.schemas.journal_records import pack
from slabwatch.schemas.tables import Valuation
from slabwatch.streams.commit.committer import Committer, Observer
from slabwatch.streams.commit.log import BLOCKER, books_unit
from slabwatch.streams.commit.retention import prunable
from slabwatch.streams.commit.witness import Witness
from slabwatch.streams.services.blocker import LastBlocks, keep_blocks
from slabwatch.streams.services.router.loop import RouterLoop
from slabwatch.streams.settings import Installation

INSTALLATION = Installation("", "", "simulated")
_IDLE_TICKS = 150


def witness_of(world):
    """A process's own. A second is 500 ticks."""
    return Witness(world.log, world.marks, lambda: world.scheduler.now / 500)


class Counting(Observer):
    def __init__(self, counts):
        self._counts = counts

    def committed(self, unit, records):
        self._counts["commits"] += 1

    def fenced(self, unit):
        self._counts["commits refused by the fence"] += 1

    def rebuilt(self, unit):
        self._counts["rebuilds from a snapshot"] += 1

    def routed(self, topic, messages):
        self._counts["messages routed"] += messages


async def route(world):
    """After any failure a router joins again, at the offsets that were last committed."""
    while True:
        with contextlib.suppress(UnavailableError):
            await _route_until_failure(world)


async def _route_until_failure(world):
    async def setup(with_redis=False):
        await pause()
        return world.setups[-1]

    chance, positions = world.chance, world.routed.copy()
    servers = SimpleNamespace(
        installation=INSTALLATION, log=world.log, setup=setup, marks=world.marks, witness=witness_of(world)
    )
    loop = RouterLoop(servers, await setup(), Counting(world.counts))
    while True:
        fetched = []
        for (topic, partition), records in {**world.users.inputs, (topics.RULES, 0): world.setups}.items():
            start = positions[topic, partition]
            if some := records[start : start + chance.choice([0, 1, 3, 100, 100])]:
                fetched.append((TopicPartition(INSTALLATION.topic(topic), partition), some))
                positions[topic, partition] += len(some)
        if fetched:
            await loop._route(fetched)
        if not fetched or chance.random() < 0.5:
            await world.network.carry("lost requests")
            # Kafka refuses the commit of a member that was replaced, so offsets never go back.
            world.routed |= positions
        await pause(chance.randrange(40))


async def own(world, unit):
    chance, log, place = world.chance, world.log, (unit.topic, unit.partition)
    witness = witness_of(world)
    committer = Committer(unit, log, world.store, Counting(world.counts), _slowly, witness=witness)
    delivered = chance.randint(0, len(log.history[place]))
    while True:
        with contextlib.suppress(UnavailableError):
            delivered, end = max(delivered, log.starts[place]), len(log.history[place])
            if delivered < end and (records := await log.read(*place, delivered, end)):
                await committer.take(records)
                delivered = records[-1].offset + 1
                world.counts["batches left uncommitted"] += committer.uncommitted is not None
                if chance.random() < 0.4:
                    await committer.reach(delivered)
                if chance.random() < 0.7:
                    continue
            await committer.poll()
            await committer.reach(end)
            await _tick(world, committer, witness)
            await _idle(world, place, end)


async def block(world):
    committer = Committer(BLOCKER, world.log, world.store, Counting(world.counts), _slowly, witness=witness_of(world))
    last, place = LastBlocks(), (topics.LEDGER, 0)
    while True:
        with contextlib.suppress(UnavailableError):
            end = len(world.log.history[place])
            await keep_blocks(committer, world.log, last)
            await _idle(world, place, end)


async def prune(world):
    while True:
        with contextlib.suppress(UnavailableError):
            finals = len(world.log.history[topics.FINALS, 0])
            offsets = await prunable(world.log, world.partitions, world.kept_days)
            await world.log.delete_before({at: offset for at, offset in offsets.items() if at[0] == topics.MANIFESTS})
            await world.log.delete_before(offsets)
            await _idle(world, (topics.FINALS, 0), finals, 10 * _IDLE_TICKS)


async def _tick(world, committer, witness):
    heads = (world.store.units[books_unit(at).name].tables.get(tables.HEAD) for at in range(world.partitions))
    valuations = {at: msgspec.json.decode(head["valuation"], type=Valuation) for at, head in enumerate(heads) if head}
    if (
        isinstance(committer.machine, PartitionMachine)
        and committer.machine.wants_tick(valuations)
        and world.chance.random() < 0.4
    ):
        world.counts["ticks"] += 1
        await witness.send([Outgoing(0, topics.JOURNAL, pack([Tick(valuations)]), partition=committer.unit.partition)])


async def _idle(world, place, end, ticks=_IDLE_TICKS):
    for _ in range(5):
        if len(world.log.history[place]) == end:
            await pause(ticks // 5)


async def _slowly(work):
    await pause()
    return work()
