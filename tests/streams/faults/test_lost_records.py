"""Topics that are deleted, and records that are removed before they were read: a clear stop, and the way on."""

import asyncio

import pytest

from slabwatch.streams.client.connected import connected
from slabwatch.streams.kafka.facts import ROUTERS
from support import kafka
from support.guar import FLAT, MONDAY, blocked, bought, closing_quote
from support.market import Market
from support.running import DEADLINE, last_words
from support.servers import eventually

pytestmark = pytest.mark.timeout(900)


def test_an_input_topic_is_made_again_and_then_loses_records_to_retention(running):
    market, installation = Market(days=2, trades=2000), running.installation
    first, second = market.dates
    running.init(market.rules, market.market_oi, partitions=1)
    worker = running.start("worker")
    running.produce(*market.messages(first)[:-1000])
    running.settle(blocker=False)
    assert "Stop every worker" in running.refusal("init", "--adopt", "trades")

    kafka.delete_topic(installation, "trades")
    kafka.create_topic(installation, "trades")
    assert "init --adopt trades" in last_words(worker)
    assert "deleted and made again" in last_words(running.start("worker"))
    assert "deleted and made again" in running.refusal("close", first)

    # As a router leaves it, if it commits once more before it notices.
    async def commit_the_old_position():
        async with connected(installation) as servers:
            await servers.groups.commit(ROUTERS, {("trades", 0): 1500})

    running.produce(*reversed(kafka.by_topic(market.messages(first))["trades"]))
    running.wait_for_workers(0)
    asyncio.run(commit_the_old_position())
    running.command("init", "--adopt", "trades")
    worker = running.start("worker")
    running.produce(*[message for message in market.messages(first) if b'"trade"' not in message])
    running.close(first)

    worker.stop(DEADLINE)
    running.produce(*market.messages(second))
    [(_, end)] = kafka.spans(installation, "trades")
    kafka.delete_records(installation, "trades", 0, end - 500)
    words = last_words(running.start("worker"))
    assert "retention" in words and "init --adopt trades" in words
    running.wait_for_workers(0)
    running.command("init", "--adopt", "trades")
    running.start("worker")
    running.start("blocker")
    running.command("send", running.file_of(market.lines([second])))
    market.check(running)


def test_outputs_are_restored_when_adopted_and_a_lost_journal_is_a_stop(running):
    installation = running.installation
    running.init(partitions=1)
    services = [running.start("worker"), running.start("blocker")]
    running.produce(FLAT, bought("1", 2400), closing_quote())
    final = running.close(MONDAY)
    running.settle()
    blocks = running.blocks()
    assert blocked(final) == {"CM1": blocks["CM1"]["amount"]}

    for topic in ("margin-finals", "blocks"):
        kafka.delete_topic(installation, topic)
    assert all("is missing" in last_words(service) for service in services)
    running.command("init", "--adopt", "margin-finals", "--adopt", "blocks")
    assert running.read("margin-finals") == [final]
    running.start("blocker")
    eventually(lambda: running.blocks() == blocks, DEADLINE)

    running.wipe_redis()
    kafka.delete_records(installation, "journal", 0, kafka.spans(installation, "journal")[0][1])
    assert "Cannot go on with books-0" in last_words(running.start("worker"))
    kafka.delete_topic(installation, "journal")
    kafka.create_topic(installation, "journal")
    assert "Start a new prefix" in last_words(running.start("worker"))
