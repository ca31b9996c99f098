"""An operator's mistakes: a worker on the wrong Redis, and another program writing to slabwatch's own topics."""

import asyncio
import json
import time

import pytest
import redis

from slabwatch.console.metrics import Metrics
from slabwatch.desk.questions import Books
from slabwatch.desk.source.installation import InstallationReader
from support import kafka
from support.guar import FLAT, MONDAY, TUESDAY, blocked, bought, closing_quote
from support.prometheus import values
from support.running import DEADLINE, last_words
from support.servers import eventually

pytestmark = pytest.mark.timeout(900)
FOREIGN = [bought("astray", 1), b"\n{}", b"\x00\x00\x00\x00\x07avro", None]


def scrape(installation):
    async def scraping():
        source = InstallationReader(installation)
        try:
            return await Metrics(Books(source)).render(time.time())
        finally:
            await source.close()

    return asyncio.run(scraping())


def test_a_service_on_another_database_is_refused_and_a_replaced_redis_is_rebuilt(running):
    installation, elsewhere = running.installation, f"{running.installation.redis}/1"
    running.init()
    worker = running.ready("worker")
    running.produce(FLAT, bought("1", 2400), closing_quote())
    running.settle(blocker=False)
    figures = running.command("top", "--json").stdout

    hasty = {"services.common.one_redis.UNHEARD_SECONDS": 2}
    for stray in [running.start(role, limits=hasty, SLABWATCH_REDIS=elsewhere) for role in ("worker", "blocker")]:
        assert "It uses another Redis or another database" in last_words(stray)
    with redis.Redis.from_url(elsewhere) as other:
        assert other.keys(f"{installation.prefix}:*") == []

    worker.kill()
    running.redis.delete(*running.keys("{books-1}:*"))
    assert "lacks the tables of 1 of 2 partitions (books-1)" in running.refusal("top", "--json")
    assert running.status().missing == ["books-1"]

    running.ready("worker", SLABWATCH_REDIS=elsewhere)
    eventually(lambda: running.command("top", "--json", "--redis", elsewhere, check=False).stdout == figures)


def test_of_two_workers_that_got_in_together_the_one_on_the_empty_database_stops(running):
    running.init()
    limits = {"services.common.one_redis.UNHEARD_SECONDS": 4}
    held = running.folder / "go"
    right = running.start("worker", limits=limits, faults=[("admitted", 1, str(held))])
    right.wait_for_output("FAULT", DEADLINE)
    stray = running.ready("worker", limits=limits, SLABWATCH_REDIS=f"{running.installation.redis}/1")
    held.touch()
    assert "another Redis or another database" in last_words(stray)
    running.produce(FLAT, bought("1", 2400), closing_quote())
    assert blocked(running.close(MONDAY)) == {"CM1": "600000.00"} and right.poll() is None


def test_foreign_records_are_skipped_and_counted_and_a_damaged_one_stops_the_worker(running):
    installation = running.installation
    guarded = ("rules", "control", "journal", "ledger", "manifests", "margin-finals")
    running.init(partitions=1)
    for topic in (*guarded, "answers"):
        kafka.produce(installation, topic, FOREIGN, partition=2 if topic == "manifests" else 0)
    worker, blocker = running.start("worker"), running.start("blocker")
    running.produce(FLAT, bought("1", 2400), closing_quote())
    assert blocked(running.close(MONDAY)) == {"CM1": "600000.00"}
    eventually(lambda: running.status().foreign_records == dict.fromkeys(guarded, len(FOREIGN)))

    # A transaction's marker takes an offset, and no consumer is given it.
    for topic in ("rules", "journal", "control"):
        with kafka.transaction(installation, topic, [b"in a transaction"], commit=True):
            pass
    eventually(lambda: running.status().foreign_records["journal"] == len(FOREIGN) + 2)
    assert values(scrape(installation), "slabwatch_foreign_records_total", topic="journal") == [len(FOREIGN) + 2]
    assert "Another program has written" in running.command("top").stderr

    running.wipe_redis()
    running.produce(bought("2", 100, TUESDAY), closing_quote(TUESDAY))
    assert blocked(running.close(TUESDAY)) == {"CM1": "750000.00"}
    running.settle()
    assert running.blocks()["CM1"]["amount"] == "750000.00"
    assert json.loads(running.command("audit", "--json").stdout)["foreign"] == 4 * len(FOREIGN) + 4
    running.command("export", TUESDAY, "--out", "day.jsonl")
    assert "Skipped" in worker.output and "Skipped" in blocker.output

    ours = kafka.records(installation, "journal")[-1].value
    kafka.produce(installation, "journal", [ours[:-3]])
    assert "is a record of slabwatch's, but is damaged" in last_words(worker)
