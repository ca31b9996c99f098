"""Three Kafka brokers, and a replicated Redis under Sentinels, small enough to share one machine."""

import contextlib
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any
from urllib.parse import quote

import redis

from slabwatch.demo.servers import programs
from slabwatch.demo.servers.children import LOOPBACK
from slabwatch.demo.servers.local import Kafka, Redis, Server
from slabwatch.schemas.errors import SlabwatchError

MASTER_NAME = "main"
_NODES = 3
# The second compiler costs more at the start than it gives back in a short run.
QUICK_START = ["-Xmx384m", "-Xshare:auto"]
_SETTLE_SECONDS = 120


class Sentinel(Server):
    """Watches `master` under `name`. `settings` are further lines of sentinel.conf."""

    _NAME = "Redis Sentinel"
    _READY = "+monitor master"

    def __init__(self, folder, master, name, quorum, settings):
        super().__init__(folder, {"sentinel monitor": f"{name} {LOOPBACK} {master.port} {quorum}", **settings})

    def _prepare(self):
        # A Sentinel keeps what it has learnt in this file.
        if not (file := self.folder / "sentinel.conf").exists():
            settings = {"bind": LOOPBACK, "port": self.port, **self.settings}
            file.write_text("".join(f"{name} {value}\n" for name, value in settings.items()))
        return [programs.require(programs.REDIS), file, "--sentinel"]


def quick_broker(folder: Path, settings: Mapping[str, str] | None = None) -> Kafka:
    broker = Kafka(folder, settings)
    broker.java_options = QUICK_START
    return broker


@contextlib.contextmanager
def kafka_cluster(folder: Path, settings: Mapping[str, str] | None = None) -> Iterator[list[Kafka]]:
    """Each broker is a controller too, so any one of them may be lost."""
    brokers = {node: Kafka(folder / f"kafka-{node}") for node in range(1, _NODES + 1)}
    voters = ",".join(f"{node}@{LOOPBACK}:{broker.controller_port}" for node, broker in brokers.items())
    for node, broker in brokers.items():
        broker.cluster_id, broker.java_options = brokers[1].cluster_id, QUICK_START
        broker.settings = {
            "node.id": str(node),
            "controller.quorum.voters": voters,
            "offsets.topic.replication.factor": str(_NODES),
            "offsets.topic.num.partitions": str(_NODES),
            **(settings or {}),
        }
    try:
        with ThreadPoolExecutor(_NODES) as threads:
            list(threads.map(Kafka.start, brokers.values()))
        yield list(brokers.values())
    finally:
        for broker in brokers.values():
            broker.kill()


class ReplicatedRedis:
    """A master, its replica and three Sentinels, which take a second of silence for a failure."""

    def __init__(self, folder: Path, password: str | None = None) -> None:
        self._password = password
        login = {"requirepass": password, "masterauth": password} if password else {}
        self.servers = [Redis(folder / f"redis-{at}", {"repl-diskless-sync-delay": "0", **login}) for at in range(2)]
        self.servers[1].settings["replicaof"] = f"{LOOPBACK} {self.servers[0].port}"
        watching = {"down-after-milliseconds": 1000, "failover-timeout": 3000, "auth-pass": password}
        lines = {f"sentinel {name} {MASTER_NAME}": str(value) for name, value in watching.items() if value}
        self.sentinels = [
            Sentinel(folder / f"sentinel-{at}", self.servers[0], MASTER_NAME, 2, lines) for at in range(_NODES)
        ]

    @contextlib.contextmanager
    def running(self) -> Iterator["ReplicatedRedis"]:
        with contextlib.ExitStack() as started:
            for server in (*self.servers, *self.sentinels):
                started.enter_context(server)
            self.wait_until_it_can_fail_over()
            yield self

    @property
    def url(self) -> str:
        login = f":{quote(self._password, safe='')}@" if self._password else ""
        return f"redis+sentinel://{login}{','.join(f'{LOOPBACK}:{each.port}' for each in self.sentinels)}/{MASTER_NAME}"

    @property
    def master(self) -> Redis:
        with self._sentinel() as sentinel:
            port = sentinel.sentinel_master(MASTER_NAME)["port"]
        return next(server for server in self.servers if server.port == port)

    def demote_master(self) -> None:
        """As for maintenance: the master stays up, and becomes a replica some seconds later."""
        with self._sentinel() as sentinel:
            sentinel.execute_command("SENTINEL", "FAILOVER", MASTER_NAME)

    def rejoin(self, server: Redis) -> None:
        """Start a server that was killed, as a replica of the master."""
        server.settings["replicaof"] = f"{LOOPBACK} {self.master.port}"
        server.start()

    def wait_until_it_can_fail_over(self) -> None:
        deadline = time.monotonic() + _SETTLE_SECONDS
        while not all(map(self._sees_all_well, range(_NODES))):
            if time.monotonic() > deadline:
                raise SlabwatchError(f"The Sentinels saw no replica in step within {_SETTLE_SECONDS} s.")
            time.sleep(0.1)

    def _sees_all_well(self, at: int) -> bool:
        with self._sentinel(at) as sentinel:
            master, replicas = sentinel.sentinel_master(MASTER_NAME), sentinel.sentinel_slaves(MASTER_NAME)
        in_step = [each for each in replicas if each["flags"] == "slave" and each["master-link-status"] == "ok"]
        return master["flags"] == "master" and master["num-other-sentinels"] == _NODES - 1 and bool(in_step)

    def _sentinel(self, at: int = -1) -> Any:
        return redis.Redis(LOOPBACK, self.sentinels[at].port, protocol=2)
