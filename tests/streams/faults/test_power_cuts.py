"""Kafka comes back without records that it had acknowledged, while Redis has kept what came of them."""

import dataclasses
import shutil
import subprocess

import pytest

from support import kafka
from support.clusters import quick_broker
from support.guar import FLAT, MONDAY, TUESDAY, blocked, bought, closing_quote, collateral
from support.running import DEADLINE, Running, last_words
from support.servers import eventually

pytestmark = pytest.mark.timeout(900)
PATIENT = {"retry.RETRY_FOR_SECONDS": 600, "services.worker._JOIN_SECONDS": 600}


class Disk:
    """The broker's data as it was at one moment."""

    def __init__(self, broker):
        self._broker, self._data, self._copy = broker, broker.folder / "data", broker.folder / "copy"

    def keep(self):
        self._broker.freeze()
        shutil.rmtree(self._copy, ignore_errors=True)
        shutil.copytree(self._data, self._copy)
        self._broker.thaw()
        self._until_it_serves()

    def cut_the_power(self, only="*"):
        """The partitions whose folders match go back to the copy."""
        self._broker.kill()
        for kept in self._copy.glob(f"{only}/"):
            shutil.rmtree(self._data / kept.name)
            shutil.copytree(kept, self._data / kept.name)
        self._broker.start()
        self._until_it_serves()

    def _until_it_serves(self):
        listing = ["kcat", "-L", "-b", self._broker.address]
        eventually(lambda: b"isrs: 1" in subprocess.run(listing, capture_output=True).stdout, DEADLINE, 0.3)


@pytest.fixture
def site(installation, tmp_path):
    with (
        quick_broker(tmp_path / "kafka") as broker,
        Running(dataclasses.replace(installation, kafka=broker.address), tmp_path) as running,
    ):
        running.init()
        yield running, Disk(broker)


def slabs_told(running):
    events = sorted(running.read("margin-events"), key=lambda event: event["sequence"])
    return [(event["sequence"], event["slab"]) for event in events if event["client"] == "A"]


def test_later_trades_count_and_no_day_closes_until_the_lost_ones_come_again_or_that_is_accepted(site):
    running, disk = site
    services = [running.ready("worker"), running.ready("blocker")]
    running.produce(FLAT, closing_quote(), bought("1", 2400))
    running.settle()
    disk.keep()
    lost = [bought("2", 1000), bought("3", 1000)]
    running.produce(*lost)
    running.settle()
    *_, (last_told, slab) = slabs_told(running)
    assert slab == 2

    for service in services:
        service.kill()
    disk.cut_the_power()
    # The topic of trades is now longer than it was.
    running.produce(*(bought(name, 10) for name in "4567"))
    assert any("Kafka has lost records" in fault for fault in running.status().faults)
    blocker, workers = running.start("blocker", limits=PATIENT), [running.start("worker", limits=PATIENT) for _ in "12"]
    running.wait_for_workers(2)
    running.settle()
    assert sum("Recovered, but for 2 messages in partition 0 of trades" in each.output for each in workers) == 1
    assert running.rows(running.key("books-1", "clients:GUARSEED"))["CM1\tCM1\tA"]["lots"][1] == 2440
    assert {slab for sequence, slab in slabs_told(running) if sequence > last_told} == {1}
    assert "Kafka has lost messages" in running.command("status", "--fail-on", "warning", status=3).stdout
    assert "lost-records: Kafka has lost messages that it had acknowledged: 2 messages" in running.refusal(
        "close", MONDAY
    )
    running.produce(lost[0])
    assert ": 1 message, " in running.refusal("close", MONDAY)
    running.wipe_redis()
    running.produce(lost[1], bought("4", 10))
    disk.keep()
    monday = running.close(MONDAY)
    # 1,500 for each of 2,000 lots, and 2,250 for the client and 1,500 for its member on each of 440 more.
    assert (blocked(monday), monday["accepted"]) == ({"CM1": "4650000.00"}, [])

    # This time the services outlive the broker, and it loses a close too.
    running.produce(bought("8", 100, TUESDAY), collateral("CM1", "5"))
    running.settle()
    disk.cut_the_power()
    running.produce(bought("9", 60, TUESDAY), closing_quote(TUESDAY))
    # Faust can fail on its lost group before the broker answers anything else.
    assert all(last_words(worker).startswith(("Kafka has lost records", "Faust stopped")) for worker in workers)
    assert "Kafka has lost records" in running.ready("worker").output
    assert running.read("margin-finals") == [monday] and running.close(MONDAY) == monday
    assert "lost-records" in running.refusal("close", TUESDAY)
    tuesday = running.close(TUESDAY, "--accept", "lost-records")
    assert (blocked(tuesday), tuesday["accepted"]) == ({"CM1": "4875000.00"}, ["lost-records"])
    eventually(lambda: running.blocks()["CM1"]["amount"] == "4875000.00", DEADLINE)
    assert blocker.poll() is None and running.blocks()["CM1"]["sequence"] == 3
    running.settle()
    running.command("audit")
    assert "lost" not in running.command("status", "--fail-on", "warning").stdout


def test_what_only_the_journal_has_lost_is_read_again_from_its_topic(site):
    running, disk = site
    worker = running.ready("worker")
    running.produce(FLAT, closing_quote(), bought("1", 2400))
    running.settle(blocker=False)
    disk.keep()
    running.produce(bought("2", 100))
    running.settle(blocker=False)
    worker.kill()
    disk.cut_the_power(only="*.journal-*")
    kafka.produce(running.installation, "journal", [b"as long as it was"] * 5, partition=1)

    assert "Kafka has lost records" in running.ready("worker").output
    assert blocked(running.close(MONDAY)) == {"CM1": "750000.00"}
    running.command("export", MONDAY, "--out", "day.jsonl")
    assert (running.folder / "day.jsonl").read_text().count('"trade"') == 2
