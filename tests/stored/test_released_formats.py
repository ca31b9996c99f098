"""This release opens what each release stored, and carries on from it. The stored files must never be made again."""

import json
import re
import shutil
from pathlib import Path

import pytest
import redis

from slabwatch.engine.saved_day import SavedDay
from stored.keeping import PARTITIONS, prefix_of, restore
from support import kafka
from support.closed_days import closing_quote
from support.following_days import final_in, trade, written
from support.places import ROOT
from support.servers import eventually, slabwatch

each_format = pytest.mark.parametrize("stored", sorted(Path(__file__).parent.glob("format-*")), ids=lambda at: at.name)
_PART = ("--accept", "partial-market", "--accept", "old-rules")
# The late trade is a repeat and U1 is corrected, so both need their stored legs.
_AFTERNOON = [trade("L1", "2026-12-21", 50), trade("U1", "2026-12-22", 100, version=1)]


def _closing_quotes(stored, date):
    """Those of the stored day, again."""
    contracts = SavedDay((stored / "run/2026-12-21/snapshot").read_bytes()).tables()
    rows = [
        json.loads(row) for table, rows in contracts.items() if table.startswith("contracts:") for row in rows.values()
    ]
    return [
        closing_quote(
            row["symbol"], row["prices"][-1]["value"], row["open_interests"][-1]["value"], row["expiry"], date
        )
        for row in rows
    ]


def _size_of_asha(final):
    [charge] = [charge for charge in final["charges"] if (charge["commodity"], charge["client"]) == ("GOLD", "ASHA")]
    return int(charge["workings"]["open_interest"])


def _value(gold_lots):
    """Of these lots of GOLD, with the 2,000 lots of GOLDM that she bought on the first day."""
    return (gold_lots * 100 + 2000 * 10) * 135_000


@each_format
def test_an_installation(stored, servers, spawn, tmp_path):
    installation, rules = servers.installation(prefix_of(stored)), stored / "rulebook.toml"

    def run(*args, status=0):
        return slabwatch(*args, installation=installation, status=status)

    run("init", "--rules", rules, "--market-oi", "feed", "--partitions", PARTITIONS)
    restore(installation, stored)
    for role in ("worker", "blocker"):
        spawn(role, installation=installation)
    run("send", written(tmp_path / "afternoon.jsonl", _AFTERNOON))
    assert "late:" in run("close", "2026-12-21", status=1).stderr
    again = run("close", "2026-12-21", "--accept", "late", "--out", tmp_path)
    assert "Late messages: 1." in again.stderr
    assert final_in(tmp_path, "2026-12-21").items() >= final_in(stored / "run", "2026-12-21").items()
    rows = json.loads(run("audit", "--json").stdout)["tallies"]["rows"]
    assert rows["compared"] and not rows["unchecked"]

    with redis.Redis.from_url(installation.redis) as keys:
        [table] = keys.scan_iter(f"{installation.prefix}:*:clients:GOLD", count=10_000)
        (account, _), (_, anothers_row), *_ = sorted(keys.hgetall(table).items())
        keys.hset(table, account, anothers_row)
        assert json.loads(run("audit", "--json", status=1).stdout)["tallies"]["rows"]["differences"] == 1
        # The only snapshots to rebuild from are the stored ones.
        keys.delete(*keys.scan_iter(f"{installation.prefix}:*"))
    run("send", written(tmp_path / "evening.jsonl", _closing_quotes(stored, "2026-12-22")))
    run("close", "2026-12-22", "--accept", "rejects", "--accept", "late", *_PART, "--out", tmp_path)
    final = final_in(tmp_path, "2026-12-22")
    assert _size_of_asha(final) == _value(1100 + 200 + 50 + 100)
    assert {"rejects", "late"} <= set(final["accepted"])

    def blocks():
        new = [block for block in kafka.read(installation, "blocks") if block["date"] == "2026-12-22"]
        assert [{"cm": block["cm"], "amount": block["amount"]} for block in new] == final["blocks"]
        return new

    assert [(block["sequence"], block["collateral"]) for block in eventually(blocks)] == [
        (2, "500000000.00"),
        (2, "2500000.00"),
    ]


@each_format
def test_a_folder(stored, tmp_path):
    folder = shutil.copytree(stored / "run", tmp_path / "run")
    assert slabwatch("audit", "--from", folder).stdout
    night = written(tmp_path / "night.jsonl", [_AFTERNOON[1], *_closing_quotes(stored, "2026-12-22")])
    slabwatch("run", night, "--rules", folder / "2026-12-21" / "rulebook.toml", "--out", folder, *_PART)
    assert _size_of_asha(final_in(folder, "2026-12-22")) == _value(1100 + 200 + 100)


@pytest.mark.parametrize(
    "stored", sorted(Path(__file__).parent.glob("format-*/watched")), ids=lambda at: at.parent.name
)
def test_a_watchers_folder(stored, tmp_path):
    folder, inbox = shutil.copytree(stored, tmp_path / "watched"), tmp_path / "inbox"
    for day in ("2026-12-21", "2026-12-22"):
        shutil.copytree(ROOT / "examples/broker" / day, inbox, dirs_exist_ok=True)
    log = slabwatch("watch", inbox, "--out", folder, "--once").stderr
    assert re.findall(r"final: ([\d-]+)", log) == ["2026-12-22"] and "it repeats inbox/Position" in log
    calls = json.loads(slabwatch("calls", "--from", folder, "--json").stdout)["rows"]
    assert {row["collateral"] for row in calls if row["client"] == "A101"} == {"1000.00"}
    assert slabwatch("audit", "--from", folder).stdout
