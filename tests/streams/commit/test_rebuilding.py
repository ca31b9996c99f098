"""What commits and rebuilds write, in work rather than in seconds."""

import datetime as dt
import json
import random

from simulation.memory import MemoryLog, MemoryStore, Network
from simulation.scheduler import Scheduler, finish
from slabwatch.engine.checks.catalog import CAUSES
from slabwatch.engine.machine import Outgoing
from slabwatch.margin.loading import load_rulebook
from slabwatch.schemas import topics
from slabwatch.schemas.journal import CloseRequest, InputBatch, Seal, Setup
from slabwatch.schemas.journal_records import pack
from slabwatch.streams.commit.committer import Committer
from slabwatch.streams.commit.log import books_unit, read_all
from support.gold import MONDAY, trade

UNIT = books_unit(0)


def journal(*entries):
    network = Network(Scheduler(random.Random(1)))
    log, store = MemoryLog(network), MemoryStore(network)
    for entry in (Setup(load_rulebook("mcxccl"), "feed"), *entries):
        log.append(Outgoing(0, topics.JOURNAL, pack([entry]), partition=0))
    return log, store


def batch(*numbers):
    return InputBatch("trades", list(numbers), [json.dumps(trade(f"T{at}", 1, "A")).encode() for at in numbers], 0)


def seal():
    return Seal("close", CloseRequest("close", dt.date.fromisoformat(MONDAY), 1, CAUSES), sender="closer")


def test_a_rebuild_finds_the_same_legs_again():
    log, store = journal(batch(*range(2500)), seal())
    finish(Committer(UNIT, log, store).reach(3))
    legs = store.units[UNIT.name].tables["legs:20260608"]
    store.restore({})
    finish(Committer(UNIT, log, store).poll())
    assert store.units[UNIT.name].tables["legs:20260608"] == legs


def test_trades_wait_in_memory_for_one_commit_and_a_seal_does_not():
    log, store = journal(*map(batch, range(5)), seal())
    committer, commits = Committer(UNIT, log, store), []
    store.watch = lambda _, commit: commits.append(commit)
    *records, sealing = finish(read_all(log, UNIT.topic, 0))
    for record in records:
        finish(committer.take([record]))
    assert (commits, committer.applied, committer.machine.offset) == ([], 0, 6)
    finish(committer.take([sealing]))
    [commit] = commits
    assert (commit.before.offset, commit.after.offset, committer.uncommitted) == (0, 7, None)
    assert json.loads(commit.changes.written["clients:GOLD"].popitem()[1])["lots"] == [0, 5]
