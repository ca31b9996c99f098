"""Static membership: a worker that is killed and started again gets its partitions back with no rebalance."""

import contextlib
import os
import shutil
import signal
import tempfile
import uuid

import pytest

from slabwatch.streams.services.common.identity import identity_in, take_identity
from slabwatch.streams.settings import Installation
from support import kafka
from support.guar import FLAT, MONDAY, blocked, bought, closing_quote
from support.running import DEADLINE, Running, last_words

# Any wait for the dead worker's session would outlast the test.
ENDLESS_SESSION = {"kafka.clients.SESSION_SECONDS": 500, "services.engines.faust_app.REQUEST_SECONDS": 500}


def taken(held, role="worker", redis_was_empty=False):
    return take_identity(Installation("kafka:9092", "redis://"), role, redis_was_empty, held)


def test_workers_on_one_host_have_ids_of_their_own_in_order_of_rank_and_leave_none_behind(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with contextlib.ExitStack() as held:
        blocker, on_empty, first, second = taken(held, "blocker"), taken(held, "worker", True), taken(held), taken(held)
    assert len({first.instance_id, second.instance_id, on_empty.instance_id} - {None}) == 3
    assert first.rank < second.rank < on_empty.rank < blocker.rank
    assert identity_in(f"{first.id}-{uuid.uuid4()}") == first._replace(is_static=False)
    assert list(tmp_path.glob("*/*")) == []


def test_with_nowhere_to_keep_its_id_a_worker_is_not_static(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    with contextlib.ExitStack() as held:
        assert taken(held).instance_id is None


@pytest.mark.timeout(400)
def test_a_killed_worker_takes_its_own_place_and_a_stopped_one_hands_over(running):
    running.init()
    leader, other = running.ready("worker", limits=ENDLESS_SESSION), running.ready("worker", limits=ENDLESS_SESSION)
    running.wait_for_workers(2)
    leader.kill()
    restarted = running.ready("worker", limits=ENDLESS_SESSION)
    running.wait_for_workers(2)

    # The restarted worker leads the routers without knowing it, and a new partition must be read all the same.
    kafka.add_partitions(running.installation, "trades", 3)
    kafka.produce(running.installation, "trades", [bought("1", 2400)], partition=2)
    running.produce(FLAT, closing_quote())
    assert blocked(running.close(MONDAY)) == {"CM1": "600000.00"}

    # Kafka goes on showing the dead worker's client id, so a newcomer must know the member by its own id.
    running.redis.delete(f"{running.installation.prefix}:health")
    running.ready("blocker")
    assert restarted.stop(DEADLINE) == 0
    running.wait_for_workers(1)
    assert other.poll() is None


def test_a_worker_whose_id_was_copied_takes_another(running, tmp_path_factory):
    def on_a_copy():
        folder = tmp_path_factory.mktemp("copy")
        [ids] = running.folder.glob("slabwatch-workers-*")
        shutil.copytree(ids, folder / ids.name)
        return Running(running.installation, folder)

    running.init()
    original = running.ready("worker", limits={"services.common.one_redis._ID_SECONDS": 6})
    with on_a_copy() as first, on_a_copy() as second:
        assert "takes another" in first.ready("worker", limits={"services.common.one_redis._ID_SECONDS": 6}).output
        running.wait_for_workers(2)
        assert original.poll() is None

        # A frozen worker cannot be told from a dead one.
        os.killpg(original.pid, signal.SIGSTOP)
        successor = second.ready("worker", limits={"services.common.one_redis._ID_SECONDS": 6})
        os.killpg(original.pid, signal.SIGCONT)
        assert "Another worker has taken its id" in last_words(original)
        running.wait_for_workers(2)
        assert successor.poll() is None
