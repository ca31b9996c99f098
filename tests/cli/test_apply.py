"""`slabwatch rules apply`, on real Kafka and Redis."""

import asyncio
import json

from aiokafka import AIOKafkaConsumer

from slabwatch.engine.intake.placement import partition_of
from support import guar
from support.closed_days import DATE, closing_quote, position
from support.running import Running
from support.servers import slabwatch

NEW_PRODUCT = """
extends = "nccl"
[products]
MINI = { commodity = "%s", units_per_lot = 5, multiplier = 50, quoted_per = "quintal" }
"""
LOWER = 'extends = "nccl"\n[[versions]]\neffective = 2026-12-01\ncommodities.GUARSEED.threshold = "40000 MT"'


async def first_charged_event(installation):
    topic = installation.topic("margin-events")
    async with (
        asyncio.timeout(60),
        AIOKafkaConsumer(topic, bootstrap_servers=installation.kafka, auto_offset_reset="earliest") as records,
    ):
        async for record in records:
            if (event := json.loads(record.value))["amount"] != "0.00":
                return event
    return None


def test_new_rules_move_the_live_figure_and_a_final_only_when_revised(installation, spawn, tmp_path):
    def command(*arguments, **options):
        return slabwatch(*arguments, installation=installation, cwd=tmp_path, **options)

    def closed(*flags):
        command("close", DATE, "--out", "out", *flags)
        final = json.loads((tmp_path / "out" / DATE / "final.json").read_text())
        reports = sorted(path.name for path in (tmp_path / "out" / DATE / "reports").iterdir())
        return final["revision"], final["rulebook"], final["blocks"], reports

    messages = [position(("CM1", "TM1", "A"), "GUARSEED10", 520), closing_quote("GUARSEED10", "3100", 10_000)]
    (tmp_path / "day.jsonl").write_text("\n".join(map(json.dumps, messages)))
    (tmp_path / "lower.toml").write_text(LOWER)
    command("init", "--rules", "nccl", "--market-oi", "feed", "--partitions", "2")
    spawn("worker", installation=installation)
    command("send", "day.jsonl")
    before = closed()
    assert before == (1, "nccl@2023-02-27", [], [])

    assert "cannot go on under mcxccl" in command("rules", "apply", "mcxccl", check=False).stderr
    assert "--confirm GUARSEED" in command("rules", "apply", "lower.toml", check=False).stderr
    assert "40,000 MT" in command("rules", "apply", "lower.toml", "--confirm", "GUARSEED").stdout
    assert json.loads(command("rules", "show", "--on", DATE, "--json").stdout)["rulebook"] == "nccl+lower@2026-12-01"
    event = asyncio.run(first_charged_event(installation))
    assert (event["reason"], event["cause"], event["amount"]) == ("eligibility", "rules", "31000.00")

    assert closed() == before
    reports = ["CM1_TM_Con_Margin_21122026.csv", "TM1_Client_Con_Margin_21122026.csv"]
    assert closed("--revise") == (2, "nccl+lower@2026-12-01", [{"cm": "CM1", "amount": "31000.00"}], reports)


def test_a_product_is_refiled_while_nothing_is_held_in_it(installation, tmp_path):
    for name, commodity in (("wrong", "JEERA"), ("right", "GUARSEED")):
        (tmp_path / f"{name}.toml").write_text(NEW_PRODUCT % commodity)
    assert partition_of("JEERA", 3) != partition_of("GUARSEED", 3)
    trade, offset = guar.bought("1", 7, symbol="MINI"), guar.bought("2", 7, symbol="MINI")
    offset["sell"] = offset.pop("buy")
    with Running(installation, tmp_path) as running:
        running.init(partitions=3)
        running.command("rules", "apply", "wrong.toml")
        running.start("worker")
        running.produce(guar.closing_quote(symbol="MINI", open_interest=999_000), trade)
        assert "CM1/CM1/A has a position in MINI" in running.refusal("rules", "apply", "right.toml")
        running.produce(offset)
        assert "can still be corrected" in running.refusal("rules", "apply", "nccl")
        running.produce(trade | {"cancelled": True}, offset | {"cancelled": True})
        assert "Send the quotes of MINI again" in running.command("rules", "apply", "right.toml").stderr

        running.produce(guar.FLAT, guar.bought("3", 2400, symbol="MINI"), guar.closing_quote(symbol="MINI"))
        final = running.close(guar.MONDAY)
        assert guar.blocked(final) == {"CM1": "600000.00"} and "JEERA" not in final["eligible"]
        running.command("audit")
        running.command("export", guar.MONDAY, "--out", "day.jsonl")
        assert "999000" not in (tmp_path / "day.jsonl").read_text()
