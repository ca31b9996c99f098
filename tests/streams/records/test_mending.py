"""What an operator is told of a slip on a running installation, and how it is undone."""

import datetime as dt
import json

import pytest

from slabwatch.margin.calendar import IST
from support.gold import MONDAY, TUESDAY, WEDNESDAY, collateral, no_trades, position, quote, trade

SUNDAY, BLOCK = "2026-06-07", "90000000.00"
SOUND = (position("A", 2400), quote(30_000), quote(0, symbol="GOLDM"))


@pytest.fixture
def gold(running):
    running.init("mcxccl")
    running.ready("worker")
    return running


def quotes(date):
    return no_trades(date), quote(30_000, date), quote(0, date, symbol="GOLDM")


def status(running, *flags, exits=0):
    done = running.command("status", "--json", *flags, check=False)
    assert done.returncode == exits, done
    return json.loads(done.stdout)


def test_a_wrong_date_is_discarded_on_the_record(gold):
    assert "empty-day" in gold.refusal("close", "2026-06-01")
    gold.produce(trade("T", 500, buy="A", date=SUNDAY), quote(date="2001-06-08", expiry="2001-08-05"), *SOUND)
    gold.produce(trade("U", 900, buy="A", date="2026-07-08"))
    refusal = gold.refusal("close", MONDAY)
    assert f"still open: 2001-06-08; {SUNDAY}. " in refusal and "slabwatch discard 2001-06-08" in refusal
    shown = json.loads(gold.command("discard", SUNDAY, "--json").stdout)
    assert (shown["discarded"], shown["messages"]) == (False, {"trade": 1})
    assert SUNDAY in status(gold)["open_days"]
    for date in ("2001-06-08", SUNDAY, "2026-07-08"):
        gold.command("discard", date, "--yes")
    now = status(gold)
    assert (now["open_days"], len(now["discarded"])) == ([MONDAY], 3)
    assert gold.close(MONDAY)["blocks"][0]["amount"] == BLOCK
    assert "is not open" in gold.refusal("discard", MONDAY, "--yes")

    gold.wipe_redis()
    gold.produce(*quotes(TUESDAY))
    final = gold.close(TUESDAY)
    assert final["blocks"][0]["amount"] == BLOCK
    gold.settle(blocker=False)
    gold.command("audit")
    gold.command("export", MONDAY, "--out", "monday.jsonl")
    gold.command("run", "monday.jsonl", "--rules", "mcxccl", "--market-oi", "feed", "--out", "again")
    assert json.loads((gold.folder / "again" / MONDAY / "final.json").read_text())["blocks"] == final["blocks"]


def test_rejects_late_messages_and_lost_corrections_are_not_forgotten(gold):
    gold.produce(*SOUND, quote(30_000, version=5), quote(20_000), trade("T", -1, buy="A"))
    refusal = gold.refusal("close", MONDAY)
    assert "rejects --resolve" in refusal and "closing OI of GOLD 2026-08-05" in refusal and "version 6" in refusal
    assert status(gold, "--fail-on", "warning", exits=3)["lost_corrections"]
    [reject] = gold.read("rejects")
    assert "No reject has the id" in gold.refusal("rejects", "--resolve", reject["id"], "x", "--reason", "junk")
    gold.command("rejects", "--resolve", reject["id"], "--reason", "sent again")
    assert "sent again" in gold.command("rejects", "--json").stdout
    gold.produce(quote(30_000, version=6))
    assert gold.close(MONDAY, "--fail-on", "warning")["accepted"] == []

    gold.produce(position("A", 2500, version=1), *quotes(TUESDAY), trade("U", -1, buy="A", date=TUESDAY))
    assert "late: " in gold.refusal("close", MONDAY)
    assert gold.command("close", MONDAY, "--accept", "late", "--fail-on", "late", check=False).returncode == 3
    assert gold.close(MONDAY, "--revise", "--fail-on", "late")["revision"] == 2
    assert status(gold)["rejects"] == 1

    gold.produce(position("A", 2600, version=2))
    assert "late: " in gold.refusal("close", TUESDAY, "--accept", "rejects")
    assert gold.close(TUESDAY, "--accept", "rejects", "--accept", "late")["accepted"] == ["rejects", "late"]
    assert status(gold, "--fail-on", "late", exits=3)["unrevised"] == 1
    gold.produce(*quotes(WEDNESDAY))
    gold.close(WEDNESDAY, "--fail-on", "late")
    gold.settle(blocker=False)
    gold.command("audit")


def test_collateral_dated_ahead_waits_for_its_day(gold):
    gold.ready("blocker")
    today = dt.datetime.now(IST).date()
    gold.produce(*SOUND, collateral("900000000", str(today + dt.timedelta(30))), collateral("1000"))
    assert gold.command("close", MONDAY, "--fail-on", "shortfall", check=False).returncode == 3
    gold.settle()
    assert gold.blocks()["CM1"]["shortfall"] == "89999000.00"
    assert "not yet in force" in gold.command("status").stdout
    gold.produce(collateral("2000", str(today)))
    gold.settle()
    assert gold.blocks()["CM1"]["shortfall"] == "89998000.00"
    assert status(gold, "--fail-on", "shortfall", exits=3)["shortfalls"] == {"CM1": "89998000.00"}
