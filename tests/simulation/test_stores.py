"""The simulator's store and Redis answer alike, so what the simulator shows holds for the real one."""

import asyncio
import random

from simulation.memory import MemoryStore, Network
from simulation.scheduler import Scheduler, finish
from slabwatch.engine.machine import Changes, Outgoing
from slabwatch.state.connection import RedisConnection
from slabwatch.state.redis_store import RedisStore
from slabwatch.state.store import Commit, Fence

_TABLES = ("head", "clients:GOLD", "clients:ZINC", "members:GOLD", "ranking:GOLD")
_LEGS = ("legs:20261221", "legs:20261222")
_FIELDS = ("1", "007", "CM1\tTM1\tक", "a b")


def _commit(chance, fence):
    changes = Changes()
    for table in chance.sample(_TABLES, 2):
        for name in chance.sample(_FIELDS, 2):
            changes.put(table, name, chance.choice([None, chance.random()]))
    changes.dropped = chance.sample(_LEGS, chance.choice([0, 0, 0, 1]))
    stale = [Fence(fence.offset + 1, fence.progress), Fence(fence.offset, "9/9"), Fence()]
    after = Fence(fence.offset + chance.randint(1, 3)) if chance.random() < 0.9 else Fence(0, f"7/{chance.random()}")
    return Commit(
        before=fence if chance.random() < 0.8 else chance.choice(stale),
        after=after,
        changes=changes,
        legs={chance.choice(_LEGS): {chance.choice(_FIELDS): chance.randbytes(9)}},
        outgoing=[Outgoing(fence.offset, "blocks", chance.randbytes(5), b"key")] * chance.randint(0, 2),
        clear=chance.random() < 0.05,
    )


def _call(chance, kept):
    return chance.choice(
        [
            *[("commit", _commit(chance, kept.fence))] * 4,
            ("trim", [*chance.sample(sorted(kept.outbox), len(kept.outbox) // 2), 10**6]),
            ("legs", {table: chance.choices(_FIELDS, k=3) for table in _LEGS}),
            *[("fence",), ("load",), ("outbox",)],
        ]
    )


def test_the_same_calls_get_the_same_replies(installation):
    chance = random.Random(1)
    memory = MemoryStore(Network(Scheduler(chance)))

    async def compare():
        connection = RedisConnection(installation.redis)
        redis, refused = RedisStore(connection, installation.prefix), 0
        try:
            for _ in range(1500):
                unit = chance.choice(["books-0", "books-1"])
                name, *arguments = _call(chance, memory.units[unit])
                reply = await getattr(redis, name)(unit, *arguments)
                assert reply == finish(getattr(memory, name)(unit, *arguments)), (name, arguments)
                refused += reply is None
        finally:
            await connection.close()
        return refused

    assert asyncio.run(compare()) > 50
