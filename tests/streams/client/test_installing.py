"""`init`, `rules apply`, and what every command says when a server is not there."""

import dataclasses
import datetime as dt
import os
import socket
from concurrent.futures import ThreadPoolExecutor

import pytest

from slabwatch.demo.servers import free_port
from slabwatch.margin.calendar import IST
from support import kafka
from support.guar import FLAT, MONDAY, THURSDAY, TUESDAY, blocked, bought, closing_quote
from support.running import DEADLINE
from support.servers import eventually, slabwatch

NEW_PRODUCT = """
extends = "nccl"
[calendar]
holidays = [2026-06-03]
[products]
GUARMINI = { commodity = "GUARSEED", units_per_lot = 1, multiplier = 10, quoted_per = "quintal" }
[[versions]]
effective = 2026-06-01
slabs.broad.rate_percent = [2, 3, 4, 5, 6]
"""
ON_BOTH = [("init",), ("worker",), ("blocker",), ("status",), ("close", MONDAY), ("rules", "apply", "nccl")]
ON_KAFKA = [*ON_BOTH, ("send", __file__)]


def failures(installation, commands):
    """What each says. They run side by side, since some wait out a deadline."""

    def failure(command):
        done = slabwatch(*command, installation=installation, check=False, env={"SLABWATCH_RULES": "nccl"})
        assert done.returncode == 1, done
        assert not any(noise in done.stderr for noise in ("Traceback", "Unclosed", "never retrieved")), done.stderr
        return done.stderr

    with ThreadPoolExecutor(len(commands)) as pool:
        return list(pool.map(failure, commands))


def test_init_is_safe_to_repeat_and_reports_what_differs(running):
    assert running.command("init", check=False).returncode == 2
    first = running.command("init", "--rules", "nccl", "--market-oi", "feed", "--partitions", 2).stdout
    assert "Initialised" in first and "1 replica of each topic. One broker's failure could lose records." in first
    assert "could lose records of every topic: there is one replica" in running.command("status").stdout
    same = running.command("init", "--rules", "nccl", "--market-oi", "feed")
    assert "Already initialised" in same.stdout and not same.stderr

    other = running.command("init", "--rules", "mcxccl", "--partitions", 3)
    assert "nccl" in other.stdout
    assert [line.count("differs") for line in other.stderr.splitlines()] == [1, 1]
    assert kafka.spans(running.installation, "rules") == [(0, 1)]
    assert len(kafka.spans(running.installation, "journal")) == 2

    before = set(os.listdir())  # noqa: PTH208
    worker = running.ready("worker", "--market-oi", "book")
    assert "'book' differs from the recorded 'feed'" in worker.output
    assert not [name for name in set(os.listdir()) - before if running.installation.prefix in name]  # noqa: PTH208
    assert worker.stop(DEADLINE) == 0
    assert running.status().workers == 0


def test_the_source_of_market_oi_can_change_until_the_first_close(running):
    running.init(market_oi="book")
    running.ready("worker")
    running.produce(FLAT, bought("1", 2400), closing_quote())
    assert "unbalanced" in running.refusal("close", MONDAY)

    assert "market OI from the feed" in running.command("init", "--market-oi", "feed").stdout
    final = running.close(MONDAY)
    assert (final["market_oi"], blocked(final)) == ("feed", {"CM1": "600000.00"})

    assert "has closed a day with market OI from the feed" in running.refusal("init", "--market-oi", "book")
    assert running.status().market_oi == "feed"
    running.command("audit")


def test_new_rules_reach_two_running_workers_and_leave_a_closed_final_alone(running):
    running.init()
    workers = [running.start("worker"), running.start("worker")]
    running.wait_for_workers(2)
    running.produce(FLAT, bought("1", 2400), closing_quote())
    before = running.close(MONDAY)

    (running.folder / "new.toml").write_text(NEW_PRODUCT)
    running.command("rules", "apply", "new.toml")
    [event] = eventually(
        lambda: [each for each in running.read("margin-events") if "+new" in each["rulebook"]], DEADLINE
    )
    assert (event["previous_amount"], event["amount"]) == ("600000.00", "1200000.00")
    assert running.close(MONDAY) == before

    ahead = {"type": "positions_complete", "date": THURSDAY, "cm": "CM1", "basis": "opening"}
    tuesday_noon = dt.datetime(2026, 6, 2, 12, tzinfo=IST).timestamp()
    kafka.produce(running.installation, "positions", [ahead], timestamp_ms=int(tuesday_noon * 1000))
    running.settle(blocker=False)

    # One to each router. Only one of them reads the rules topic.
    for partition in (0, 1):
        trade = bought(f"mini-{partition}", 250, TUESDAY, symbol="GUARMINI")
        kafka.produce(running.installation, "trades", [trade], partition)
    running.produce(closing_quote(TUESDAY, open_interest=39_000))
    running.produce(closing_quote(TUESDAY, symbol="GUARMINI", open_interest=5000))
    assert blocked(running.close(TUESDAY)) == {"CM1": "1500000.00"}
    running.produce(closing_quote(THURSDAY), closing_quote(THURSDAY, symbol="GUARMINI", open_interest=0))
    assert "absent from a complete list" in running.refusal("close", THURSDAY)
    assert blocked(running.close(THURSDAY, "--accept", "missing-input")) == {}
    assert [worker.poll() for worker in workers] == [None, None]


def test_every_command_says_that_the_installation_is_not_initialised(installation):
    for message in failures(installation, ON_KAFKA[1:]):
        assert f"Kafka at {installation.kafka} is not initialised" in message and "slabwatch init" in message


def test_every_command_names_the_server_that_is_down(running):
    running.init()
    nowhere = f"127.0.0.1:{free_port()}"
    no_kafka = dataclasses.replace(running.installation, kafka=nowhere)
    # `close` gives a server that may be restarting a while.
    for message in failures(no_kafka, [command for command in ON_KAFKA if command[0] != "close"]):
        assert f"Cannot reach Kafka at {nowhere}" in message and "Redis" not in message
    url = f"redis://desk:secret@{nowhere}"
    for message in failures(dataclasses.replace(running.installation, redis=url), ON_BOTH):
        assert f"Cannot reach Redis at {nowhere}" in message and "Kafka" not in message and "secret" not in message


def test_a_redis_password_that_breaks_the_url_is_not_shown(installation):
    broken = dataclasses.replace(installation, redis=f"redis://127.0.0.1:{free_port()}/secret@127.0.0.1")
    done = slabwatch("status", installation=broken, check=False)
    assert done.returncode == 2 and "Percent-encode" in done.stderr and "secret" not in done.stderr


def test_servers_that_accept_and_never_answer_are_both_named(installation):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        address = f"127.0.0.1:{mute.getsockname()[1]}"
        silent = dataclasses.replace(installation, kafka=address, redis=f"redis://{address}")
        for message in failures(silent, [("status",), ("worker",)]):
            assert f"Kafka at {address}" in message and f"Redis at {address}" in message


@pytest.mark.parametrize("lost", ["wiped", "another's"])
def test_a_redis_that_is_not_this_installations_is_named(lost, running):
    running.init()
    key = f"{running.installation.prefix}:setup"
    if lost == "wiped":
        running.wipe_redis()
    else:
        running.redis.set(key, running.redis.get(key).replace('.rules":"', '.rules":"0'))
    message = running.refusal("status")
    assert running.installation.redis.removeprefix("redis://") in message
    assert ("not initialised" if lost == "wiped" else "another installation") in message


def test_close_with_no_worker_says_so_and_leaves_no_request_behind(running):
    running.init()
    running.produce(FLAT, bought("1", 2400), closing_quote())
    worker = running.start("worker")
    running.settle()
    worker.stop(DEADLINE)
    closing = running.start("close", MONDAY, limits={"client.waits._STALL_SECONDS": 2})
    assert closing.wait(DEADLINE) == 1 and "Start `slabwatch worker`" in closing.output
    assert kafka.spans(running.installation, "control") == [(0, 0)]
