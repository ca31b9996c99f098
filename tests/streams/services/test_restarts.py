"""Static membership: a worker that is killed and started again gets its partitions back with no rebalance."""

import contextlib
import tempfile

import pytest

from slabwatch.streams.services.instance_id import instance_id
from slabwatch.streams.settings import Installation
from support import kafka
from support.guar import MONDAY, blocked, bought, closing_quote
from support.running import DEADLINE

# Any wait for the dead worker's session would outlast the test.
ENDLESS_SESSION = {"kafka.clients.SESSION_SECONDS": 500, "services.worker.REQUEST_SECONDS": 500}


def test_workers_on_one_host_have_ids_of_their_own_and_leave_none_behind(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with contextlib.ExitStack() as running:
        ids = {running.enter_context(instance_id(Installation("kafka:9092", "redis://"))) for _ in range(3)}
    assert len(ids - {None}) == 3 and list(tmp_path.glob("*/*")) == []


def test_with_nowhere_to_keep_an_id_a_worker_has_none(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    with instance_id(Installation("kafka:9092", "redis://")) as name:
        assert name is None


@pytest.mark.timeout(400)
def test_a_killed_worker_takes_its_own_place_and_a_stopped_one_hands_over(running):
    running.init()
    leader, other = running.ready("worker", limits=ENDLESS_SESSION), running.ready("worker", limits=ENDLESS_SESSION)
    running.wait_for_workers(2)
    leader.kill()
    running.ready("worker", limits=ENDLESS_SESSION)
    running.wait_for_workers(2)

    # The restarted worker leads the routers without knowing it, and a new partition must be read all the same.
    kafka.add_partitions(running.installation, "trades", 3)
    kafka.produce(running.installation, "trades", [bought("1", 2400)], partition=2)
    running.produce(closing_quote())
    assert blocked(running.close(MONDAY)) == {"CM1": "600000.00"}
    assert other.stop(DEADLINE) == 0
    running.wait_for_workers(1)
