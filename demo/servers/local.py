"""One Kafka broker and one Redis server, each keeping its port and its folder over restarts."""

import base64
import contextlib
import signal
import tempfile
import uuid
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from slabwatch.demo.servers import programs
from slabwatch.demo.servers.children import LOOPBACK, Child, free_port
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.streams.settings import Installation

_PROTOCOLS = ("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL")
_START_SECONDS = 240


class Server(ABC):
    """As a context manager it starts, and is killed at the end. A change to `settings` holds from the next start."""

    _NAME: str
    _READY: str

    def __init__(self, folder: Path, settings: Mapping[str, str] | None = None) -> None:
        self.folder = folder.resolve()
        self.settings = dict(settings or {})
        self.port = free_port()
        self.child: Child | None = None

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    def start(self) -> None:
        """Returns once the server answers."""
        self.launch()
        self.wait_until_ready()

    def launch(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        self.child = Child(self._NAME, self._prepare(), self.folder / "server.log")

    def wait_until_ready(self) -> None:
        assert self.child is not None
        try:
            self.child.wait_for_output(self._READY, _START_SECONDS)
        except BaseException:
            self.kill()
            raise

    def stop(self) -> None:
        """Shut down in good order."""
        if self.child:
            self.child.stop(timeout_seconds=30)

    def kill(self) -> None:
        """End as in a crash."""
        if self.child:
            self.child.kill()

    def freeze(self) -> None:
        """Stop answering with every connection left open, as when a host drops off the network."""
        if self.child:
            self.child.send_signal(signal.SIGSTOP)

    def thaw(self) -> None:
        if self.child:
            self.child.send_signal(signal.SIGCONT)

    def restart(self) -> None:
        self.stop()
        self.start()

    @abstractmethod
    def _prepare(self) -> list[str | Path]:
        """Write the server's files, and return its command."""


class Redis(Server):
    """`settings` are those of redis.conf. Unless they say otherwise, only a SAVE command outlasts a restart."""

    _NAME = "Redis"
    _READY = "Ready to accept connections"

    @property
    def url(self) -> str:
        return f"redis://{LOOPBACK}:{self.port}"

    def _prepare(self) -> list[str | Path]:
        defaults = {
            "bind": LOOPBACK,
            "port": self.port,
            "dir": self.folder,
            "save": "",
            "maxmemory-policy": "noeviction",
        }
        flags = [str(part) for name, value in (defaults | self.settings).items() for part in (f"--{name}", value)]
        return [programs.require(programs.REDIS), *flags]


class Kafka(Server):
    """`settings` are those of server.properties. `format_options` go to the storage tool, such as `--add-scram`."""

    _NAME = "Kafka"
    _READY = "Kafka Server started"
    _JAVA_OPTIONS = (
        "-XX:+UseSerialGC",
        "-XX:-UsePerfData",
        # It lives for minutes, in which the optimising compiler would take more of the processor than it saves.
        "-XX:TieredStopAtLevel=1",
        "-Djava.net.preferIPv4Stack=true",
        "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
        "-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info",
    )

    def __init__(self, folder: Path, settings: Mapping[str, str] | None = None, format_options: Sequence[str] = ()):
        super().__init__(folder, settings)
        self.controller_port = free_port()
        self.cluster_id = base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")
        self.java_options = ["-Xmx1g"]
        self._format_options = format_options

    @property
    def address(self) -> str:
        return f"{LOOPBACK}:{self.port}"

    @property
    def listeners(self) -> str:
        """The default value of that setting, for a caller to add to."""
        return f"PLAINTEXT://{self.address},CONTROLLER://{LOOPBACK}:{self.controller_port}"

    def _prepare(self) -> list[str | Path]:
        java = [
            programs.require(programs.JAVA),
            *self._JAVA_OPTIONS,
            *self.java_options,
            "-cp",
            programs.kafka_jars() / "*",
        ]
        properties = self.folder / "server.properties"
        lines = (f"{name}={value}\n" for name, value in (self._defaults() | self.settings).items())
        # Java reads this file as Latin-1 with \u escapes, and a folder's name may be in any script.
        properties.write_bytes("".join(lines).encode("raw_unicode_escape"))
        if not (self.folder / "data" / "meta.properties").exists():
            self._format([*map(str, java), "kafka.tools.StorageTool", "format", "--config", str(properties)])
        return [*map(str, java), "kafka.Kafka", properties]

    def _format(self, command: list[str]) -> None:
        command = [*command, f"--cluster-id={self.cluster_id}", *self._format_options]
        with Child("Kafka's storage tool", command, self.folder / "format.log") as tool:
            if tool.wait():
                raise SlabwatchError(f"Kafka could not format {self.folder}: {tool.output}")

    def _defaults(self) -> dict[str, str]:
        return {
            "process.roles": "broker,controller",
            "node.id": "1",
            "controller.quorum.voters": f"1@{LOOPBACK}:{self.controller_port}",
            "controller.listener.names": "CONTROLLER",
            "listeners": self.listeners,
            "listener.security.protocol.map": ",".join(["CONTROLLER:PLAINTEXT", *(f"{n}:{n}" for n in _PROTOCOLS)]),
            "log.dirs": str(self.folder / "data"),
            "auto.create.topics.enable": "false",
            "group.initial.rebalance.delay.ms": "0",
            "offsets.topic.replication.factor": "1",
            "offsets.topic.num.partitions": "1",
            "transaction.state.log.replication.factor": "1",
            "transaction.state.log.num.partitions": "1",
            "transaction.state.log.min.isr": "1",
            "log.cleaner.dedupe.buffer.size": str(16 * 2**20),
        }


@dataclass(frozen=True)
class Servers:
    """Where a running pair answers: Kafka's bootstrap address and Redis's URL."""

    kafka: str
    redis: str

    def installation(self, prefix: str = "slabwatch") -> Installation:
        return Installation(self.kafka, self.redis, prefix)


@contextlib.contextmanager
def local_servers() -> Iterator[Servers]:
    """A new Kafka and a new Redis, of which nothing is left afterwards."""
    programs.require_all()
    with (
        tempfile.TemporaryDirectory(prefix="slabwatch-") as folder,
        Redis(Path(folder, "redis")) as redis,
        Kafka(Path(folder, "kafka")) as kafka,
    ):
        yield Servers(kafka.address, redis.url)
