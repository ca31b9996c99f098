"""This release opens what each release stored, and carries on from it. The stored files must never be made again."""

import json
import shutil
from pathlib import Path

import pytest
import redis

from stored.keeping import PARTITIONS, prefix_of, restore
from support import kafka
from support.following_days import closing_quotes, final_in, trade, written
from support.servers import eventually, slabwatch

each_format = pytest.mark.parametrize("stored", sorted(Path(__file__).parent.glob("format-*")), ids=lambda at: at.name)
# The late trade is a repeat and U1 is corrected, so both need their stored legs.
_AFTERNOON = [trade("L1", "2026-12-21", 50), trade("U1", "2026-12-22", 100, version=1)]


def _size_of_asha(final):
    [charge] = [charge for charge in final["charges"] if (charge["commodity"], charge["client"]) == ("GOLD", "ASHA")]
    return int(charge["workings"]["open_interest"])


def _value(gold_lots):
    """Of these lots of GOLD, with the 2,000 lots of GOLDM that she bought on the first day."""
    return (gold_lots * 100 + 2000 * 10) * 135_000


@each_format
def test_an_installation(stored, servers, spawn, tmp_path):
    installation, rules = servers.installation(prefix_of(stored)), stored / "rulebook.toml"

    def run(*args):
        return slabwatch(*args, installation=installation)

    run("init", "--rules", rules, "--market-oi", "feed", "--partitions", PARTITIONS)
    restore(installation, stored)
    for role in ("worker", "blocker"):
        spawn(role, installation=installation)
    run("send", written(tmp_path / "afternoon.jsonl", _AFTERNOON))
    again = run("close", "2026-12-21", "--out", tmp_path)
    assert "Late messages: 1." in again.stderr
    assert final_in(tmp_path, "2026-12-21") == final_in(stored / "run", "2026-12-21")
    rows = json.loads(run("audit", "--json").stdout)["tallies"]["rows"]
    # Format 1 lacks tables that a replay now fills, so the audit passes over what differs there.
    assert rows["compared"] and (stored.name == "format-1" or not rows["unchecked"])

    # The only snapshots to rebuild from are the stored ones.
    with redis.Redis.from_url(installation.redis) as keys:
        keys.delete(*keys.scan_iter(f"{installation.prefix}:*"))
    run("send", written(tmp_path / "evening.jsonl", closing_quotes("2026-12-22")))
    run("close", "2026-12-22", "--accept", "rejects", "--out", tmp_path)
    final = final_in(tmp_path, "2026-12-22")
    assert (_size_of_asha(final), final["accepted"]) == (_value(1100 + 200 + 50 + 100), ["rejects"])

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
    night = written(tmp_path / "night.jsonl", [_AFTERNOON[1], *closing_quotes("2026-12-22")])
    slabwatch("run", night, "--rules", folder / "2026-12-21" / "rulebook.toml", "--out", folder)
    assert _size_of_asha(final_in(folder, "2026-12-22")) == _value(1100 + 200 + 100)
