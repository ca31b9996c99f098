"""Clients' money on real servers. A client pays 1% on its lots above 50, each worth a crore."""

import asyncio
import contextlib
import json
import sqlite3
import subprocess
import sys

from msgspec.structs import replace

from slabwatch.engine.checks.catalog import CAUSES
from slabwatch.engine.machine import Outgoing
from slabwatch.schemas import topics
from slabwatch.schemas.journal_records import pack
from slabwatch.streams.client.connected import connected
from support import kafka
from support.desk import answer
from support.gold import MONDAY, TUESDAY, account, collateral, position, quote
from support.naive_calls import account_of, owed_in
from support.places import ROOT
from support.running import DEADLINE
from support.servers import eventually
from support.upgrades import RELEASED, left_by

_PART = ("--accept", "partial-market")
A, B = '["CM1","CM1","A"]', '["CM1","CM1","B"]'


@contextlib.contextmanager
def manuals_consumer(running):
    """It is killed at the end. Gives a function for the sum and the number of each account's postings."""
    program = ROOT / "examples/ledger.py"
    database, topic = running.folder / "ledger.db", running.installation.topic("client-blocks")

    def postings():
        with contextlib.closing(sqlite3.connect(database)) as ledger, contextlib.suppress(sqlite3.OperationalError):
            rows = ledger.execute("SELECT account, sum(paise), count(*) FROM postings GROUP BY account")
            return {key: (paise, count) for key, paise, count in rows}
        return None

    with subprocess.Popen([sys.executable, program, running.installation.kafka, topic, database]) as consumer:
        try:
            yield postings
        finally:
            consumer.kill()


def test_the_manuals_consumer_keeps_a_ledger_right_and_every_source_gives_the_same_calls(running):
    running.init("mcxccl", "feed")
    running.start("worker")
    running.start("blocker")
    running.produce(quote(), position("A", 60), position("B", 1), collateral("400000", **account("A")))
    running.produce(collateral("7", **account("B")))
    running.close(MONDAY, *_PART)
    with manuals_consumer(running) as postings:
        eventually(lambda: postings() == {A: (10_00_000_00, 1)}, DEADLINE)

    [first, *_] = kafka.records(running.installation, "client-blocks")
    running.produce(position("A", 1, version=1), position("B", 55, version=1))
    running.close(MONDAY, "--revise", *_PART)
    running.settle()
    asyncio.run(_send(running.installation, Outgoing(0, topics.CLIENT_BLOCKS, first.value, first.key)))
    running.wipe_redis()
    running.produce(quote(date=TUESDAY), position("B", 58, date=TUESDAY), collateral("600000", TUESDAY, **account("B")))
    running.close(TUESDAY, *_PART)
    with manuals_consumer(running) as postings:
        eventually(lambda: postings() == {A: (0, 2), B: (8_00_000_00, 2)}, DEADLINE)

    def compacted():
        last = {
            each.key.decode(): json.loads(each.value) for each in kafka.records(running.installation, "client-blocks")
        }
        return {key: (block["amount"], block["shortfall"]) for key, block in last.items()}

    eventually(lambda: compacted() == {A: ("0.00", "0.00"), B: ("800000.00", "200000.00")}, DEADLINE)
    calls = json.loads(running.command("calls", "--json").stdout)
    assert [(row["client"], row["state"]) for row in calls["rows"]] == [("B", "covered"), ("B", "due")]
    assert answer("calls", "--from", running.out) == calls
    assert "B,800000.00,500000.00,300000.00" in (running.out / TUESDAY / "client_blocks.csv").read_text()
    running.command("export", TUESDAY, "--out", "day.jsonl")
    again = running.folder / "again"
    answer("run", running.folder / "day.jsonl", "--rules", "mcxccl", "--market-oi", "feed", "--out", again, *_PART)
    assert answer("calls", "--from", again)["rows"] == calls["rows"][1:]
    assert json.loads(running.command("audit", "--json").stdout)["tallies"]["client-blocks"]["compared"] == 5
    edited = first.value.replace(b"1000000.00", b"1.00")
    asyncio.run(_send(running.installation, Outgoing(0, topics.CLIENT_BLOCKS, edited, first.key)))
    assert "client-blocks" in running.command("audit", status=1).stderr


async def _send(installation, message):
    async with connected(installation) as servers:
        await servers.log.send([message])


async def _forget_the_topic(installation):
    async with connected(installation) as servers:
        setup = await servers.setup()
    ids = {topic: each for topic, each in setup.topic_ids.items() if not topic.endswith("client-blocks")}
    await _send(installation, Outgoing(0, topics.RULES, pack([replace(setup, topic_ids=ids)]), partition=0))


def test_an_installation_of_the_last_release_gains_the_topic_by_init(running):
    left_by(RELEASED[-1], running)
    asyncio.run(_forget_the_topic(running.installation))
    kafka.delete_topic(running.installation, "client-blocks")
    assert "client-blocks. Run `slabwatch init`" in running.refusal("blocker")

    assert "client-blocks" in running.command("init").stdout
    running.ready("worker")
    running.start("blocker")
    every_cause = [f"--accept={cause}" for cause in CAUSES]
    assert kafka.settings_of(running.installation, "client-blocks")["cleanup.policy"] == "compact"
    owed = owed_in(running.close("2026-12-22", *every_cause))
    eventually(lambda: {account_of(each): each["amount"] for each in running.read("client-blocks")} == owed, DEADLINE)
    assert owed and {block["previous_amount"] for block in running.read("client-blocks")} == {"0.00"}
    running.command("audit")
