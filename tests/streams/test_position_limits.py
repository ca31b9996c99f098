"""Position limits on Kafka, and an installation from before there were any."""

import asyncio
import csv
import json

import pytest
from msgspec.structs import replace

from slabwatch.engine.checks.catalog import CAUSES
from slabwatch.engine.machine import Outgoing
from slabwatch.margin.loading import dump_rulebook
from slabwatch.schemas import topics
from slabwatch.schemas.journal_records import pack
from slabwatch.streams.client.connected import connected
from support import kafka
from support.gold import MONDAY, account, complete, hedge, quote, rest_of_mcx, trade
from support.naive import Calculator
from support.naive_days import scenario
from support.naive_limits import NaiveLimits, changes_between, figures_of, key_of, with_limits

ACCEPT = [f"--accept={cause}" for cause in CAUSES]


def member(code):
    return {"type": "group_member", "date": MONDAY, "group": "G", "account": account(code)}


def report(folder, date, name="limits.csv"):
    return list(csv.DictReader((folder / date / name).read_text().splitlines()))


def test_each_event_and_each_close_agrees_with_the_naive_calculator(running):
    # Kafka takes no day that is still to come.
    scenarios = (with_limits(scenario("mcxccl", "book", seed), seed) for seed in range(1, 20))
    made = next(each for each in scenarios if each.messages[-1]["date"] < "2026-06")
    (running.folder / "rules.toml").write_text(dump_rulebook(made.rulebook))
    running.init(str(running.folder / "rules.toml"), "book", partitions=3)
    running.start("worker")
    days = sorted({message["date"] for message in made.messages if message["type"] == "close"})
    naive, states, expected = NaiveLimits(Calculator(made.rulebook, "book")), {}, []
    for date in days:
        messages = [m for m in made.messages if m["type"] != "close" and max(m["date"], days[0]) == date]
        # One partition of one topic, so that they have one order.
        kafka.produce(running.installation, "positions", messages)
        for message in messages:
            naive.calculator.take(message)
            before, states = states, naive.states()
            cause = message.get("id", message["type"])
            expected += [(key, state, cause) for key, state in changes_between(before, states).items()]
        running.close(date, *ACCEPT)
        assert figures_of(report(running.out, date)) == naive.listed(date)
        naive.close(date)
        naive.calculator.close(date)
    running.settle(blocker=False)
    events = {event["id"]: event for event in running.read("limit-events")}.values()
    assert sorted(((key_of(e), e["state"], e["cause"]) for e in events), key=str) == sorted(expected, key=str)
    assert len(events) > 10
    for percent in (0, 80):
        rows = json.loads(running.command("limits", "--json", "--above", percent).stdout)["rows"]
        assert figures_of(rows) == naive.listed(days[-1], percent)
    audit = json.loads(running.command("audit", "--json").stdout)
    assert audit["tallies"]["limit-events"]["compared"] == len(events)


@pytest.fixture
def before_limits(running):
    """As the first release left it: no topic for the events, and no limits in its rules."""
    running.init("mcxccl", "feed")

    async def forget():
        async with connected(running.installation) as servers:
            setup = await servers.setup()
            ids = {topic: each for topic, each in setup.topic_ids.items() if not topic.endswith("limit-events")}
            old = replace(setup, topic_ids=ids, rulebook=replace(setup.rulebook, limits=()))
            await servers.log.send([Outgoing(0, topics.RULES, pack([old]), partition=0)])

    asyncio.run(forget())
    kafka.delete_topic(running.installation, "limit-events")


def test_an_earlier_installation_gets_limits_by_init_and_rules_apply(before_limits, running):
    assert "limit-events. Run `slabwatch init`" in running.refusal("worker")
    assert "Added" in running.command("init").stdout
    running.start("worker")
    running.produce(complete("opening"), quote(57_000), hedge("A", extra_limit="50"), *map(member, "ABC"))
    running.produce(*(trade(code, 1700, code) for code in "ABC"))
    running.settle(blocker=False)
    assert json.loads(running.command("limits", "--json").stdout)["not_covered"] == ["GOLD"]
    running.command("audit")

    assert "limits.commodities.GOLD.client" in running.command("rules", "apply", "mcxccl").stdout
    running.produce(*rest_of_mcx(), trade("D", 100, sell="A"), trade("E", 200, "A"))
    closed = running.command("close", MONDAY, "--out", running.out, "--fail-on", "limit", check=False)
    assert (closed.returncode, "group G in GOLD futures" in closed.stderr) == (3, True)
    assert [(e["state"], e["position"], e["cause"]) for e in running.read("limit-events")] == [
        ("breach", "5100", "rules"),
        ("near", "5000", "D"),
        ("breach", "5200", "E"),
    ]
    assert [row["cause"] for row in report(running.out, MONDAY, "limit-peaks.csv")] == ["E"]
    assert [use.limit for use in running.status().limit_breaches] == ["5050"]

    running.command("export", MONDAY, "--out", "day.jsonl")
    running.command("run", "day.jsonl", "--rules", "mcxccl", "--market-oi", "feed", "--out", "again")
    assert report(running.folder / "again", MONDAY) == report(running.out, MONDAY)

    kafka.produce(running.installation, "limit-events", [running.read("limit-events")[0] | {"position": "1"}])
    assert "limit-events" in running.command("audit", check=False).stdout
