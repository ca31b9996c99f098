"""What a rebuild costs, in work rather than in seconds."""

import datetime as dt
import json
import random

from simulation.memory import MemoryLog, MemoryStore, Network
from simulation.scheduler import Scheduler, finish
from slabwatch.engine.checks.catalog import CAUSES
from slabwatch.engine.machine import Outgoing
from slabwatch.engine.positions import leg_table
from slabwatch.margin.loading import load_rulebook
from slabwatch.schemas import topics
from slabwatch.schemas.journal import CloseRequest, InputBatch, Seal, Setup
from slabwatch.schemas.journal_records import pack
from slabwatch.streams.commit.committer import Committer
from slabwatch.streams.commit.log import books_unit
from support.gold import MONDAY, trade


def test_the_names_are_read_once_for_a_batch_and_the_indexing_is_kept_off_the_event_loop():
    def names_read():
        lookups = leg_table._numbers_in.cache_info()
        return lookups.hits + lookups.misses

    network, unit = Network(Scheduler(random.Random(1))), books_unit(0)
    log, store = MemoryLog(network), MemoryStore(network)
    trades = [json.dumps(trade(f"T{at}", 1, "A", option="CE", strike=str(at + 1))).encode() for at in range(500)]
    seal = Seal("close", CloseRequest("close", dt.date.fromisoformat(MONDAY), 1, CAUSES), sender="closer")
    for entry in (Setup(load_rulebook("mcxccl"), "feed"), InputBatch("trades", list(range(500)), trades, 0), seal):
        log.append(Outgoing(0, topics.JOURNAL, pack([entry]), partition=0))
    finish(Committer(unit, log, store).reach(3))
    legs = store.units[unit.name].tables["legs:20260608"]
    store.restore({})

    off_the_loop = []

    async def compute(work):
        before, result = names_read(), work()
        off_the_loop.append(names_read() - before)
        return result

    before = names_read()
    finish(Committer(unit, log, store, compute=compute).poll())
    assert store.units[unit.name].tables["legs:20260608"] == legs
    assert names_read() - before == sum(off_the_loop) == 1
