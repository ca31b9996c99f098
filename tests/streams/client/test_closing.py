"""`slabwatch close`, and the blocks that follow it."""

import base64
import datetime as dt
import json

from slabwatch.margin.calendar import IST
from support import kafka
from support.guar import FLAT, MONDAY, THURSDAY, TUESDAY, WEDNESDAY, account, blocked, bought, closing_quote, collateral
from support.running import DEADLINE


def test_late_messages_revisions_and_the_order_of_days(running):
    running.init()
    running.start("worker")
    running.produce(FLAT, bought("1", 2400), closing_quote(), bought("2", 100, TUESDAY), closing_quote(TUESDAY))
    assert MONDAY in running.refusal("close", TUESDAY)
    assert "cannot be closed yet" in running.refusal("close", "2099-01-01")

    together = [running.start("close", MONDAY, "--out", running.out) for _ in range(3)]
    assert [child.wait(DEADLINE) for child in together] == [0, 0, 0]
    assert sum("already final" in child.output for child in together) == 2
    [first] = running.read("margin-finals")
    assert (first["revision"], blocked(first)) == (1, {"CM1": "600000.00"})
    assert running.close(MONDAY, "--revise") == first

    running.produce(bought("1", 2400), bought("3", 10))
    assert "Rs 15,000.00 is at stake" in running.refusal("close", MONDAY)
    again = running.command("close", MONDAY, "--json", "--accept", "late")
    assert json.loads(again.stdout) == first and "Late messages: 1." in again.stderr
    status = json.loads(running.command("status", "--json").stdout)
    assert (status["open_days"], status["late"], status["rejects"], status["workers"]) == ([TUESDAY], 1, 0, 1)
    last = {"date": MONDAY, "applies_to": TUESDAY, "revision": 1}
    assert status["last_close"] == last | {"accepted": [], "warnings": [], "stale": False, "author": None}

    second = running.close(MONDAY, "--revise")
    assert (second["revision"], blocked(second)) == (2, {"CM1": "615000.00"})
    assert json.loads((running.out / MONDAY / "final.r1.json").read_text()) == first
    assert running.status().late == 0

    running.produce(bought("4", 1))
    assert "late: " in running.refusal("close", TUESDAY)
    assert blocked(running.close(TUESDAY, "--accept", "late")) == {"CM1": "766500.00"}
    assert running.close(MONDAY) == second
    assert "can no longer be revised" in running.refusal("close", MONDAY, "--revise")
    assert "was never closed" in running.refusal("close", "2026-05-29")
    running.produce(bought("5", 1))
    running.settle(blocker=False)
    assert [reject["code"] for reject in running.read("rejects")] == ["closed-day"]
    assert [(final["date"], final["revision"]) for final in running.read("margin-finals")] == [
        *((MONDAY, 1), (MONDAY, 2), (TUESDAY, 1))
    ]
    shown = running.command("status").stdout
    assert f"{TUESDAY} (revision 1)" in shown and f"Rejects        1 ({MONDAY}: 1)" in shown


def test_each_refusal_changes_nothing_and_can_be_accepted(running):
    running.init(market_oi="book")
    running.start("worker")
    running.produce(FLAT, bought("1", 40_000, sell=account("B", "CM2")), closing_quote())
    running.close(MONDAY)

    running.produce(bought("2", 5, WEDNESDAY), bought("2", 6, WEDNESDAY), bought("3", 0, WEDNESDAY))
    causes = ["conflicts", "gap", "rejects", "stale-quotes", "unbalanced"]
    refusal = running.refusal("close", WEDNESDAY, "--out", running.out)
    assert [cause for cause in causes if cause in refusal] == causes
    flags = [f"--accept={cause}" for cause in causes]
    refusal = running.refusal("close", WEDNESDAY, *flags[1:])
    assert [cause for cause in causes if f"--accept {cause}" in refusal] == ["conflicts"]
    assert not (running.out / WEDNESDAY).exists() and len(running.read("margin-finals")) == 1

    assert sorted(running.close(WEDNESDAY, *flags)["accepted"]) == causes
    assert "stale-quotes" in running.refusal("send", running.file_of([{"type": "close", "date": THURSDAY}]))


def test_a_reject_has_its_source_and_its_bytes_and_a_date_is_judged_by_the_timestamp(running):
    running.init()
    running.start("worker")
    monday_night = dt.datetime(2026, 6, 1, 23, 59, 59, tzinfo=IST).timestamp()
    ahead = {"type": "position", "symbol": "GUARSEED10", "expiry": "2026-08-20", "account": account("A"), "lots": 1}
    sent = [
        (bought("1", 2400), None),
        (bought("2", 1, symbol="NOTHING"), "unknown-symbol"),
        (bought("3", 1, exchange="MCX"), "wrong-exchange"),
        (bought("4", 1, TUESDAY), "future-date"),
        (ahead | {"date": TUESDAY, "basis": "opening"}, None),
        (ahead | {"date": TUESDAY, "basis": "closing"}, "future-date"),
        (ahead | {"date": WEDNESDAY, "basis": "opening"}, "future-date"),
    ]
    values = [kafka.encoded(message) for message, _ in sent]
    offsets = kafka.produce(running.installation, "trades", values, 1, int(monday_night * 1000))
    running.produce(FLAT, closing_quote())
    final = running.close(MONDAY, "--accept", "rejects")

    assert blocked(final) == {"CM1": "600000.00"}
    rejects = sorted(running.read("rejects"), key=lambda reject: reject["source"]["offset"])
    assert [(reject["code"], reject["source"], base64.b64decode(reject["original"])) for reject in rejects] == [
        (code, {"topic": running.installation.topic("trades"), "partition": 1, "offset": offset}, value)
        for (_, code), offset, value in zip(sent, offsets, values, strict=True)
        if code
    ]


def test_blocks_follow_finals_and_collateral(running):
    def standing():
        running.settle()
        fields = ("sequence", "date", "amount", "previous_amount", "collateral", "shortfall")
        return {cm: tuple(block[field] for field in fields) for cm, block in running.blocks().items()}

    running.init()
    running.start("worker")
    running.produce(FLAT, bought("1", 2400), bought("2", 2100, cm="CM2"), closing_quote(), collateral("CM1", "450000"))
    running.close(MONDAY)
    running.start("blocker")
    assert standing() == {
        "CM1": (1, MONDAY, "600000.00", "0.00", "450000.00", "150000.00"),
        "CM2": (1, MONDAY, "150000.00", "0.00", None, None),
    }

    running.start("blocker")
    running.produce(collateral("CM2", 1e6, TUESDAY), collateral("CM1", "450000.00", TUESDAY))
    assert standing()["CM2"] == (2, MONDAY, "150000.00", "150000.00", "1000000.00", "0.00")

    running.produce(bought("3", 400, TUESDAY, buy=None, sell=account("A")), closing_quote(TUESDAY))
    assert blocked(running.close(TUESDAY)) == {"CM2": "150000.00"}
    assert standing() == {
        "CM1": (2, TUESDAY, "0.00", "600000.00", "450000.00", "0.00"),
        "CM2": (3, TUESDAY, "150000.00", "150000.00", "1000000.00", "0.00"),
    }
    assert len(running.read("blocks")) == 5
