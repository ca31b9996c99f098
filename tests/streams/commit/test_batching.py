"""However a flood of rejects compresses, a worker holds a bounded part of it at a time. bench/ has the memory."""

import asyncio
from types import SimpleNamespace

import pytest

from slabwatch.engine.intake.routing import Router
from slabwatch.margin.loading import load_rulebook
from slabwatch.schemas.journal import Setup
from slabwatch.schemas.journal_records import pack
from slabwatch.streams.commit.batches import one_batch
from slabwatch.streams.commit.log import LogRecord, books_unit
from slabwatch.streams.services.router.fetches import fetch_into, in_journal_records


class Flooded:
    """A consumer that never runs out of one message."""

    def __init__(self, value):
        self._value, self._offset = value, 0

    async def getmany(self, timeout_ms, max_records):
        offsets, self._offset = range(self._offset, self._offset + max_records), self._offset + max_records
        return {0: [SimpleNamespace(offset=at, timestamp=1, value=self._value) for at in offsets]}


@pytest.mark.parametrize("size", [1, 60_000, 900_000])
def test_a_fetch_and_a_commit_take_a_bounded_part_of_a_flood(size):
    fetched, setup, unit = {}, Setup(load_rulebook("nccl"), "feed"), books_unit(0)
    asyncio.run(fetch_into(fetched, Flooded(b"x" * size)))
    assert len(fetched[0]) * size < 16 << 20

    router, [(_, records)] = Router(setup), in_journal_records(list(fetched.items()))[0]
    router.route("trades", 0, records)
    record = pack(router.take()[0])
    batch, _ = one_batch(unit, [LogRecord(offset, record) for offset in range(100)])
    machine = unit.machine({}, 0)
    machine.prepare(batch)
    assert 0 < sum(len(message.value) for message in machine.apply(batch, {})) < 16 << 20
