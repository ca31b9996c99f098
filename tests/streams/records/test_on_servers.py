"""`audit`, `export` and `rejects` as an operator uses them, on one installation that stays running."""

import contextlib
import json
import shlex
import uuid
from types import SimpleNamespace

import pytest
import redis

from slabwatch.demo.servers import Child
from support import kafka
from support.following_days import FIRST_DAY, closing_quotes, figures_of, final_in, trade, written
from support.servers import COMMAND, environment, eventually, slabwatch

_BAD_LOTS = json.dumps(trade("B1", "2026-12-22", "many")).encode()


@pytest.fixture(scope="module")
def site(servers, tmp_path_factory):
    """Two closed days and an open one. The second has rejects, and opens on a trade that came late for the first."""
    installation, folder = servers.installation(f"test-{uuid.uuid4().hex[:12]}"), tmp_path_factory.mktemp("records")

    def run(*args, **options):
        return slabwatch(*args, installation=installation, **options)

    run("init", "--rules", "mcxccl", "--market-oi", "feed", "--partitions", 2)
    with contextlib.ExitStack() as running:
        for role in ("worker", "blocker"):
            running.callback(Child(role, [*COMMAND, role], folder / f"{role}.log", environment(installation)).kill)
        run("send", FIRST_DAY)
        spread_over_lines = json.dumps(trade("U1", "2026-12-22", 300), indent=1).encode()
        second = [
            spread_over_lines,
            trade("L1", "2026-12-21", 50),
            _BAD_LOTS,
            b"\xff",
            *closing_quotes("2026-12-22")[1:],
        ]
        kafka.produce(installation, "trades", [*second, trade("V1", "2026-12-23", 7)])
        accepted = [f"--accept={cause}" for cause in ("rejects", "stale-quotes", "late")]
        run("close", "2026-12-22", *accepted, "--out", folder / "closed")
        keys = redis.Redis.from_url(installation.redis)
        running.callback(keys.close)
        ledger = str(kafka.spans(installation, "ledger")[0][1]).encode()
        eventually(lambda: keys.hget(f"{installation.prefix}:{{blocker}}:fence", "offset") == ledger)
        yield SimpleNamespace(installation=installation, folder=folder, run=run, keys=keys)


def audited(site, *args):
    done = site.run("audit", "--json", *args, check=False)
    assert done.stdout, done.stderr
    outcome = json.loads(done.stdout)
    assert done.returncode == (0 if outcome["agrees"] else 1)
    return outcome


def test_the_audit_of_a_sound_installation_compares_everything(site):
    tallies = audited(site)["tallies"]
    assert all(tally["compared"] and not tally["differences"] for tally in tallies.values()), tallies
    assert [tallies[subject]["compared"] for subject in ("finals", "blocks", "rejects")] == [2, 4, 2]
    assert "from the close of 2026-12-21" in site.run("audit", "2026-12-22").stdout


def test_the_audit_names_an_edited_row_and_counts_the_others(site):
    tables, asha = f"{site.installation.prefix}:{{books-1}}:", "CM1\tTM1\tASHA"
    saved = {table: site.keys.dump(tables + table) for table in ("clients:GOLD", "ranking:GOLD", "legs:20261222")}
    row = json.loads(site.keys.hget(tables + "clients:GOLD", asha))
    site.keys.hset(tables + "clients:GOLD", asha, json.dumps(row | {"net": "1"}))
    site.keys.zincrby(tables + "ranking:GOLD", 0.01, asha)
    site.keys.hdel(tables + "legs:20261222", *site.keys.hkeys(tables + "legs:20261222")[:1])
    try:
        done = site.run("audit", check=False)
        without_redis = audited(site, "--no-tables")
    finally:
        for table, content in saved.items():
            site.keys.restore(tables + table, 0, content, replace=True)
    assert done.returncode == 1
    assert "rows: CM1/TM1/ASHA in the table clients:GOLD of books-1" in done.stderr
    assert f'field net\n  found:    "1"\n  expected: "{row["net"]}"' in done.stderr
    assert [line.split()[-1] for line in done.stdout.splitlines() if line.split()[:1] == ["rows"]] == ["3"]
    assert without_redis["agrees"]


def test_an_export_closes_to_the_same_final_and_a_corrected_one_restates_it(site, tmp_path):
    command = shlex.split(site.run("export", "2026-12-22", "--out", "my day.jsonl", cwd=tmp_path).stdout)
    slabwatch(*command[1:], cwd=tmp_path)
    closed, again = (final_in(folder, "2026-12-22") for folder in (site.folder / "closed", tmp_path / "my day-run"))
    assert (figures_of(again), again["accepted"]) == (figures_of(closed), ["stale-quotes"])
    lines = [json.loads(line) for line in (tmp_path / "my day.jsonl").read_text().splitlines()]
    opening = [line for line in lines if line["type"] == "position" and line["account"]["client"] == "ASHA"]
    assert [line["lots"] for line in opening if line["symbol"] == "GOLD"] == [1100 + 200 + 50]
    assert [line["id"] for line in lines if line["type"] == "trade"] == ["U1"]

    written(tmp_path / "my day.jsonl", [line | {"lots": 30} if line.get("id") == "U1" else line for line in lines])
    slabwatch(*command[1:], "--revise", cwd=tmp_path)
    assert final_in(tmp_path / "my day-run", "2026-12-22")["blocks"] != closed["blocks"]


def test_an_open_day_is_exported_as_it_stands_and_an_unknown_one_leaves_no_file(site, tmp_path):
    exported = json.loads(site.run("export", "2026-12-23", "--out", tmp_path / "open.jsonl", "--json").stdout)
    assert (exported["revision"], exported["messages"]) == (None, 1)
    done = site.run("export", "2026-12-18", "--out", tmp_path / "none.jsonl", check=False)
    assert (done.returncode, "The open days are: 2026-12-23" in done.stderr) == (1, True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["open.jsonl", "open.rulebook.toml"]


def test_rejects_are_listed_once_however_often_they_were_published(site, tmp_path):
    kafka.produce(site.installation, "rejects", [kafka.records(site.installation, "rejects")[0].value])
    groups = json.loads(site.run("rejects", "--json").stdout)["groups"]
    assert [(group["date"], group["code"], group["count"]) for group in groups] == [
        ("2026-12-22", "bad-field", 1),
        (None, "bad-utf8", 1),
    ]
    done = site.run("rejects", "--date", "2026-12-22", "--out", tmp_path / "again.jsonl")
    assert "trades, partition 0, offset" in done.stdout
    assert (tmp_path / "again.jsonl").read_bytes() == _BAD_LOTS + b"\n"


def test_the_audit_names_a_forged_event(installation, spawn):
    slabwatch("init", "--rules", "mcxccl", "--market-oi", "feed", "--partitions", 1, installation=installation)
    worker = spawn("worker", installation=installation)
    spawn("blocker", installation=installation)
    slabwatch("send", FIRST_DAY, installation=installation)
    worker.stop()
    event = kafka.read(installation, "margin-events")[0]
    forged = [
        json.dumps(event | change, separators=(",", ":")).encode() for change in ({"slab": 9}, {"id": "GOLD-1-0"})
    ]
    kafka.produce(installation, "margin-events", forged)
    outcome = json.loads(slabwatch("audit", "--json", installation=installation, check=False).stdout)
    first = outcome["first"]
    assert (first["subject"], first["field"], first["found"]) == ("events", "slab", "9")
    assert (first["where"].startswith(event["id"]), outcome["tallies"]["events"]["differences"]) == (True, 2)


def test_an_audit_during_trading_finds_no_difference(installation, spawn):
    slabwatch("init", "--rules", "mcxccl", "--market-oi", "book", "--partitions", 1, installation=installation)
    spawn("worker", installation=installation)
    spawn("simulate", "--send", "--stay", "--rate", 100, "--trades", 500, "--clients", 200, installation=installation)
    with redis.Redis.from_url(installation.redis) as keys:

        def offset():
            return int(keys.hget(f"{installation.prefix}:{{books-0}}:fence", "offset") or 0)

        eventually(lambda: offset() > 20 and kafka.read(installation, "margin-events"), timeout=150)
        outcome = json.loads(slabwatch("audit", "--json", installation=installation).stdout)
        assert outcome["tallies"]["rows"]["compared"] > 100
        assert eventually(lambda: offset() > outcome["replayed"][-1]["end"])
