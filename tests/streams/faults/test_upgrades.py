"""An upgrade in the middle of a day. This release's events follow on from whatever the earlier one told consumers."""

import json
from collections import defaultdict

import pytest

from slabwatch.demo.servers import Child
from support import kafka
from support.following_days import trade
from support.market import Market
from support.running import DEADLINE, last_words
from support.servers import environment, eventually
from support.upgrades import checked_out, left_by

pytestmark = pytest.mark.timeout(900)


def assert_consumers_are_right(running):
    """No number is missing or has two contents, no story has a jump, and each ends with what the tables hold."""
    events, slabs = sorted(running.read("margin-events"), key=lambda event: event["sequence"]), defaultdict(int)
    for key in running.keys("*:books"):
        for commodity, row in running.rows(key).items():
            for topic, last in (("margin-events", "sequence"), ("limit-events", "limit_sequence")):
                numbers = sorted(event["sequence"] for event in running.read(topic) if event["commodity"] == commodity)
                assert numbers == list(range(1, row[last] + 1)), (topic, commodity)
    for event in events:
        entity = event["commodity"], "\t".join(event[code] for code in ("cm", "tm", "client") if event[code])
        assert event["previous_slab"] == slabs[entity], event
        slabs[entity] = event["slab"]
    exposures = {key.rpartition(":")[2]: running.rows(key) for key in running.keys("*:exposures:*")}
    held = {(commodity, key): row["slab"] for commodity, rows in exposures.items() for key, row in rows.items()}
    assert {entity: slab for entity, slab in slabs.items() if slab} == {
        entity: slab for entity, slab in held.items() if slab
    }


@pytest.mark.parametrize(("release", "keeps_redis"), [("format-1", False), ("format-2", True), ("format-3", False)])
def test_a_crossing_that_the_earlier_release_saw_otherwise_is_announced(running, release, keeps_redis):
    left_by(release, running)
    gold = [event for event in running.read("margin-events") if event["commodity"] == "GOLD"]
    last = max(gold, key=lambda event: event["sequence"])
    true = max((event for event in gold if event["client"] == "ASHA"), key=lambda event: event["sequence"])
    # As if that release had given one more event, which this one's replay does not.
    sequence = last["sequence"] + 1
    name = f"{last['id'].rpartition('-')[0]}-{sequence}"
    fallen = {
        "id": name,
        "sequence": sequence,
        "reason": "slab",
        "slab": 0,
        "previous_slab": true["slab"],
        "amount": "0.00",
    }
    kafka.produce(running.installation, "margin-events", [true | fallen])
    if not keeps_redis:
        running.wipe_redis()

    worker = running.ready("worker")
    running.settle(blocker=False)
    [risen] = [e for e in running.read("margin-events") if e["client"] == "ASHA" and e["cause"] == "upgrade"]
    assert (risen["previous_slab"], risen["slab"]) == (0, true["slab"]) and risen["sequence"] > sequence

    running.produce(trade("rise", "2026-12-22", 5000))
    running.settle(blocker=False)
    assert worker.stop(DEADLINE) == 0
    running.wipe_redis()
    running.produce(trade("rise", "2026-12-22", 5000), trade("fall", "2026-12-22", 5000, cancelled=True))
    running.produce(trade("rise", "2026-12-22", 5000, cancelled=True))
    assert "earlier release" not in running.ready("worker").output
    running.settle(blocker=False)
    assert_consumers_are_right(running)
    assert json.loads(running.command("audit", "--json").stdout)["tallies"]["events"]["compared"]


def test_a_worker_killed_while_it_takes_over_does_it_again_and_none_does_beside_an_old_worker(running):
    left_by("format-3", running)
    beat = {"role": "worker", "at": 2**32}
    running.redis.hset(f"{running.installation.prefix}:health", "worker elsewhere 1", json.dumps(beat))
    hasty = running.start("worker", limits={"services.common.recovery.OTHERS_STOP_SECONDS": 1})
    assert "Stop every worker" in last_words(hasty)
    running.redis.delete(f"{running.installation.prefix}:health", f"{running.installation.prefix}:lease:recovery")

    running.struck("worker", faults=[("sent snapshots", 2)])
    running.redis.delete(f"{running.installation.prefix}:lease:recovery")
    running.ready("worker")
    running.settle(blocker=False)
    assert_consumers_are_right(running)
    running.command("audit")


@pytest.mark.soak
@pytest.mark.parametrize("keeps_redis", [True, False])
@pytest.mark.parametrize("commit", ["6178f73", "66d136d", "72f8dc1"])
def test_a_release_that_is_killed_in_the_middle_of_trading(running, commit, keeps_redis):
    def old(*arguments):
        variables = environment(running.installation, PYTHONPATH=path, TMPDIR=str(running.folder))
        running.children.append(Child(commit, [*command, *arguments], running.folder / arguments[0], variables))
        return running.children[-1]

    command, path = checked_out(commit, running.folder / "release")
    market = Market(days=2, trades=6000)
    first, second = market.dates
    assert (
        old("init", "--rules", market.rules, "--market-oi", market.market_oi, "--partitions", "2").wait(DEADLINE) == 0
    )
    services = [old("worker"), old("blocker")]
    running.produce(*market.messages(first))
    assert old("close", first).wait(DEADLINE) == 0
    opening, trades, closing = market.days[second]
    running.produce(*opening, *trades[:4000])
    eventually(lambda: any(event["date"] == second for event in running.read("margin-events")), DEADLINE)
    for service in services:
        service.kill()
    if not keeps_redis:
        running.wipe_redis()

    running.command("init")
    running.ready("worker")
    running.start("blocker")
    running.produce(*trades[4000:5000])
    running.settle()
    running.wipe_redis()
    running.produce(*trades[5000:], *closing)
    final = running.close(second)
    running.settle()
    assert_consumers_are_right(running)
    undisturbed = market.run(running, running.folder / "undisturbed")
    assert final["blocks"] == json.loads((undisturbed / second / "final.json").read_text())["blocks"]
    running.command("audit")
