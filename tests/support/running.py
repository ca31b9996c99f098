"""A running installation, driven as its operator would drive it."""

import asyncio
import itertools
import json
import signal
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest
import redis
from msgspec.structs import asdict

from slabwatch.demo.servers import Child
from slabwatch.desk import Desk
from slabwatch.margin.loading import load_rulebook
from slabwatch.state.registry import ALIVE_SECONDS
from slabwatch.streams.client.admin import Wanted, initialise
from support import kafka
from support.servers import COMMAND, environment, eventually, slabwatch

# For a slow and busy machine. Nothing waits this long unless a test is about to fail.
DEADLINE = 150


def last_words(service):
    """The cause that a service gives, which must stop by itself with 1."""
    assert service.wait(DEADLINE) == 1 and "Traceback" not in service.output
    return service.output.partition(" stops: ")[2]


class Running:
    """Commands run in `folder`, and days are written to `out`. At the end every process is killed and its log shown."""

    def __init__(self, installation, folder, show_logs=True, replicated=None):
        self.installation = installation
        self.folder = folder
        self.out = folder / "out"
        self._replicated = replicated
        self._clients = {}
        self.children = []
        self._show_logs = show_logs
        self._numbers = itertools.count()

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        for child in self.children:
            child.kill()
            if failure or self._show_logs:
                print(f"--- {child.name}\n{child.output[-4000:]}")
        for client in self._clients.values():
            client.close()

    @property
    def redis(self):
        """A client of the master, if the installation is on a `ReplicatedRedis`."""
        url = self._replicated.master.url if self._replicated else self.installation.redis
        if url not in self._clients:
            self._clients[url] = redis.Redis.from_url(url, decode_responses=True)
        return self._clients[url]

    def init(self, rules="nccl", market_oi="feed", partitions=2):
        asyncio.run(initialise(self.installation, Wanted(load_rulebook(rules), market_oi, partitions)))

    def command(self, *args, **options):
        # On a busy machine a worker can take longer to start than `close` waits for one.
        if args[0] in ("close", "send"):
            eventually(self._workers_have_started, DEADLINE)
        return slabwatch(*args, installation=self.installation, cwd=self.folder, **options)

    def refusal(self, *args):
        """What a command that must exit with 1 says."""
        done = self.command(*args, check=False)
        assert done.returncode == 1 and "Traceback" not in done.stderr, done
        return done.stderr

    def start(self, *args, faults=(), limits=None, **variables):
        """`faults` and `limits` are as support/launcher.py describes."""
        command = COMMAND
        if faults or limits:
            plan = json.dumps({"faults": faults, "limits": limits or {}})
            command = [sys.executable, "-P", Path(__file__).with_name("launcher.py"), plan]
        name = f"{args[0]}-{next(self._numbers)}"
        variables = environment(self.installation, PYTHONUNBUFFERED="1", TMPDIR=str(self.folder), **variables)
        self.children.append(Child(name, [*command, *map(str, args)], self.folder / f"{name}.log", variables))
        return self.children[-1]

    def ready(self, *args, **options):
        child = self.start(*args, **options)
        child.wait_for_output("is ready", DEADLINE)
        return child

    def struck(self, *args, faults):
        """Start the command again and again, until each of the faults has killed it."""
        left = list(faults)
        while left:
            child = self.start(*args, faults=[(step, count, "kill") for step, count in left])
            assert child.wait(DEADLINE) == -signal.SIGKILL
            left = [fault for fault in left if f"FAULT {fault[0]}:" not in child.output]

    def file_of(self, messages):
        path = self.folder / f"messages-{next(self._numbers)}.jsonl"
        path.write_bytes(b"".join(kafka.encoded(message) + b"\n" for message in messages))
        return path

    def produce(self, *messages):
        """As another program would: straight to the input topics."""
        for topic, values in kafka.by_topic(messages).items():
            kafka.produce(self.installation, topic, values)

    def close(self, date, *flags):
        return json.loads(self.command("close", date, "--out", self.out, "--json", *flags).stdout)

    def read(self, topic):
        return kafka.read(self.installation, topic)

    def status(self):
        """With the fields of the command's JSON."""
        where = self.installation
        with Desk.connect(where.redis, where.prefix, where.kafka, where.security) as desk:
            fields = asdict(desk.status())
        return SimpleNamespace(**asdict(fields.pop("servers")), **fields)

    def key(self, unit, table):
        return f"{self.installation.prefix}:{{{unit}}}:{table}"

    def keys(self, pattern="*"):
        return sorted(self.redis.scan_iter(f"{self.installation.prefix}:{pattern}", count=10_000))

    def rows(self, key):
        return {field: json.loads(row) for field, row in self.redis.hgetall(key).items()}

    def wipe_redis(self):
        """Only this installation's keys, and all at one instant."""
        script = "for _, key in ipairs(redis.call('KEYS', ARGV[1])) do redis.call('DEL', key) end"
        self.redis.eval(script, 0, f"{self.installation.prefix}:*")

    def settle(self, blocker=True):
        """Wait until all that has been sent is applied and published."""

        def is_settled():
            if not self.keys("setup"):
                return False
            backlogs = self.status().backlogs
            return not any(count for role, count in backlogs.items() if blocker or role != "blocker")

        # What one unit publishes is work for the next, so this goes round until nothing has moved.
        eventually(lambda: is_settled() and not self.keys("*:outbox") and is_settled(), DEADLINE, 0.3)

    def wait_for_progress(self):
        """Until the books have applied a message that is yet to be sent, from each partition of trades in use."""
        ends = {at: end for at, (_, end) in enumerate(kafka.spans(self.installation, "trades")) if end}

        def has_passed(partition, end):
            origin = f"{self.installation.topic('trades')}/{partition}/"
            head = json.loads(self.redis.hget(self.key(f"books-{partition}", "head"), "head") or "{}")
            return any(name.startswith(origin) and at >= end for name, at in head.get("senders", {}).items())

        assert ends
        eventually(lambda: all(itertools.starmap(has_passed, ends.items())), DEADLINE)

    def blocks(self):
        """What a consumer of the compacted topic would find: each member's last record."""
        records = kafka.records(self.installation, "blocks")
        return {record.key.decode(): json.loads(record.value) for record in records}

    def wait_for_workers(self, count):
        """Until that many share the partitions."""
        groups = ("agents", "router")
        shared = [("Stable" if count else "Empty", count)] * len(groups)
        eventually(lambda: [kafka.group_members(self.installation, name) for name in groups] == shared, DEADLINE, 0.3)
        # A heartbeat that was on its way as a worker stopped counts until it is old.
        eventually(lambda: count or not self._has_a_workers_heartbeat(), DEADLINE, 0.5)

    def _has_a_workers_heartbeat(self):
        beats = self.rows(f"{self.installation.prefix}:health").values()
        return any(beat["role"] == "worker" and time.time() - beat["at"] < ALIVE_SECONDS for beat in beats)

    def _workers_have_started(self):
        beating = {int(name.split()[-1]) for name in self.redis.hkeys(f"{self.installation.prefix}:health")}
        workers = [child for child in self.children if child.name.startswith("worker") and child.poll() is None]
        return not workers or any(worker.pid in beating for worker in workers)


@pytest.fixture
def running(installation, tmp_path):
    with Running(installation, tmp_path) as running:
        yield running
