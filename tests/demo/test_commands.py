"""`slabwatch demo` and `slabwatch simulate`, as a user runs them."""

import json
import re
import signal
import socket
from decimal import Decimal

import pytest

from support.prometheus import fetch
from support.servers import eventually, slabwatch


def assert_the_day_was_played(output):
    assert re.findall(r"WHALE +up +to slab (\d)", output)[:5] == ["1", "2", "3", "4", "5"]
    assert re.search(r"GOLD +futures +group +ONE-OWNER .* breach", output)
    assert "is final (revision 1)" in output
    [(block, collateral, shortfall)] = re.findall(r"CM\d+ +([\d,.]+) +([\d,.]+) +([1-9][\d,.]+)", output)
    paise = [int(re.sub(r"\D", "", figure)) for figure in (block, collateral, shortfall)]
    assert paise[0] - paise[1] == paise[2]
    blocks = re.findall(r"^CM\d+ +([\d,.]+) +[\d,.]+ +[\d,.]+$", output, re.MULTILINE)
    total = sum(Decimal(amount.replace(",", "")) for amount in blocks)
    assert len(blocks) > 1 and f"Block: Rs {total / 10**7:,.2f} crore" in output
    story = output.partition("opens, and trades until Ctrl-C")[0]
    assert len(story.splitlines()) < 100 and not re.search("warning|accept", story, re.IGNORECASE)


@pytest.mark.servers
def test_the_demo_plays_a_day_stays_and_leaves_nothing_behind_on_ctrl_c(spawn, tmp_path):
    demo = spawn("demo", "--stay", "--seconds", 2, env={"TMPDIR": str(tmp_path), "SLABWATCH_PREFIX": "not-the-demos"})
    demo.wait_for_output("until Ctrl-C", timeout_seconds=200)
    eventually(lambda: re.search(r"WHALE +down to slab", demo.output))
    assert_the_day_was_played(demo.output)
    kafka, redis, console = map(int, dict.fromkeys(re.findall(r"127\.0\.0\.1:(\d+)", demo.output)))
    assert b"WHALE" in fetch(console, "/api/crossings")

    demo.send_signal(signal.SIGINT)

    assert demo.wait(30) == 0
    assert "Traceback" not in demo.output
    for port in (kafka, redis, console):
        with pytest.raises(ConnectionRefusedError):
            socket.create_connection(("127.0.0.1", port))
    assert list(tmp_path.iterdir()) == []


def test_with_no_servers_to_be_had_the_demo_plays_in_memory_and_says_what_to_install(tmp_path):
    done = slabwatch("demo", "--seconds", 1, env={"PATH": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path)})
    assert_the_day_was_played(done.stdout)
    last_words = done.stderr.splitlines()[-1]
    assert all(package in last_words for package in ("redis-server", "default-jre-headless", "maven"))


def test_run_closes_the_days_that_simulate_writes(tmp_path):
    flags = ["--rules", "nccl", "--market-oi", "feed", "--trades", 200, "--days", 2, "--date", "2026-12-24"]
    slabwatch("simulate", *flags, "--out", tmp_path / "days.jsonl")
    done = slabwatch("run", tmp_path / "days.jsonl", "--rules", "nccl", "--out", tmp_path / "out", "--json")
    finals = json.loads(done.stdout)["finals"]
    assert [(final["date"], final["market_oi"]) for final in finals] == [("2026-12-24", "feed"), ("2026-12-28", "feed")]


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (["--date", "2026-12-26"], "not a trading day"),
        (["--date", "26-Dec-2026"], "2026-12-26 is not a trading day"),
        (["--date", "2020-01-06"], "could not close"),
        (["--date", "9999-12-31"], "is not a date from 2000 to 2099"),
        (["--rate", "5"], "go with --send"),
    ],
)
def test_simulate_refuses_what_could_not_work_and_leaves_the_file_alone(tmp_path, flags, complaint):
    (tmp_path / "kept").write_text("kept")
    refused = slabwatch("simulate", *flags, "--out", tmp_path / "kept", check=False)
    assert refused.returncode == 2
    assert complaint in refused.stderr
    assert (tmp_path / "kept").read_text() == "kept"
