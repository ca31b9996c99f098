"""An installation under test: loads its topics, runs its processes, closes its days and checks each final."""

import asyncio
import contextlib
import datetime as dt
import itertools
import os
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import AsyncIterator, Iterable
from decimal import Decimal
from pathlib import Path
from typing import Any

from bench.market import RULES, Market
from slabwatch.demo.servers import Child, Servers
from slabwatch.margin.loading import load_rulebook
from slabwatch.schemas import topics
from slabwatch.schemas.outputs import Final
from slabwatch.streams.client.admin import Wanted, initialise
from slabwatch.streams.client.closes import close_day
from slabwatch.streams.client.connected import Connected, connected

DATE = dt.date(2026, 12, 21)
COMMAND = [sys.executable, "-m", "slabwatch.cli"]
PARTITIONS = 8
_LINES_IN_A_BATCH = 1000


class Rig:
    def __init__(self, servers: Connected, children: contextlib.ExitStack) -> None:
        self.servers = servers
        self._children = children
        self._logs = Path(children.enter_context(tempfile.TemporaryDirectory()))
        self._turns = itertools.cycle(range(PARTITIONS))

    def start(self, *arguments: str) -> Child:
        installation = self.servers.installation
        flags = ["--kafka", installation.kafka, "--redis", installation.redis, "--prefix", installation.prefix]
        log = self._logs / uuid.uuid4().hex
        return self._children.enter_context(Child(arguments[0], [*COMMAND, *arguments, *flags], log))

    async def ready(self, *arguments: str) -> Child:
        child = self.start(*arguments)
        await asyncio.to_thread(child.wait_for_output, "is ready")
        return child

    async def load(self, lines: Iterable[str]) -> None:
        """With no keys and no compression, and the trades spread over the partitions in turn."""
        lines = iter(lines)
        while some := list(itertools.islice(lines, PARTITIONS * _LINES_IN_A_BATCH)):
            async with self.servers.kafka.client("producer", 120) as producer:
                sent = []
                for at in range(0, len(some), _LINES_IN_A_BATCH):
                    sent += await self.send(producer, some[at : at + _LINES_IN_A_BATCH])
                await asyncio.gather(*sent)

    async def send(self, producer: Any, lines: list[str]) -> list[Any]:
        topic = self.servers.installation.topic
        quotes = [line for line in lines if line.startswith('{"type":"quote"')]
        trades = [line for line in lines if not line.startswith('{"type":"quote"')]
        sent = await send_batch(producer, topic("market"), 0, quotes)
        return sent + await send_batch(producer, topic("trades"), next(self._turns), trades)

    async def first_routed(self) -> float:
        """The time at which the journal gets its first record."""
        while not any((await self.servers.log.ends([(topics.JOURNAL, at) for at in range(PARTITIONS)])).values()):
            await asyncio.sleep(0.02)
        return time.perf_counter()

    async def close(self, date: dt.date = DATE) -> Final:
        # Its first day has only trades.
        answer = (await close_day(self.servers, date, ("missing-input",), False)).answer
        assert answer.final is not None, answer.refusals
        return answer.final

    async def redis_cpu_seconds(self) -> float:
        used = await self.servers.redis.execute("INFO", "cpu")
        return float(used["used_cpu_user"] + used["used_cpu_sys"])

    async def redis_megabytes(self, figure: str = "used_memory") -> int:
        return round((await self.servers.redis.execute("INFO", "memory"))[figure] / 1e6)


@contextlib.asynccontextmanager
async def new_rig(servers: Servers) -> AsyncIterator[Rig]:
    """The servers are the benchmark's own, and are emptied afterwards."""
    installation = servers.installation(f"bench-{uuid.uuid4().hex[:8]}")
    await initialise(installation, Wanted(load_rulebook(RULES), "book", PARTITIONS))
    async with connected(installation) as connection:
        with contextlib.ExitStack() as children:
            yield Rig(connection, children)
        await connection.redis.execute("FLUSHALL")
        async with connection.kafka.client("admin") as admin:
            await admin.delete_topics([name for name in await admin.list_topics() if name.startswith("bench-")])


async def send_batch(
    producer: Any, topic: str, partition: int, lines: list[str], key: bytes | None = None
) -> list[Any]:
    batches = [producer.create_batch()] if lines else []
    for line in lines:
        while batches[-1].append(key=key, value=line.encode(), timestamp=None) is None:
            batches.append(producer.create_batch())
    return [await producer.send_batch(batch, topic, partition=partition) for batch in batches]


def run_day(day: Path, out: Path) -> None:
    """`slabwatch run` on a first day, which has only trades."""
    command = [*COMMAND, "run", day, "--rules", RULES, "--out", out, "--accept", "missing-input"]
    done = subprocess.run(command, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()[-2000:]


def check(final: Final, market: Market) -> None:
    found = {
        (charge.commodity, charge.cm, charge.tm, charge.client): Decimal(charge.amount) for charge in final.charges
    }
    assert found, "the day has no charge to check"
    assert found == market.charges(final.date), "the final is wrong"


def processes_of(child: Child) -> list[Path]:
    """Its own folder in /proc, and then, if it is a worker, its router's and its engines'."""
    children = Path(f"/proc/{child.pid}/task/{child.pid}/children").read_text().split()
    return [Path("/proc", str(pid)) for pid in (child.pid, *children)]


def megabytes(child: Child, figure: str = "VmHWM") -> int:
    """Its processes' peak resident memory, or with `VmRSS` their present."""
    lines = [line.split() for process in processes_of(child) for line in (process / "status").read_text().splitlines()]
    return round(sum(int(words[1]) for words in lines if words[0] == f"{figure}:") * 1024 / 1e6)


def cpu_seconds(child: Child) -> list[float]:
    """Of each of its processes."""
    fields = [(process / "stat").read_text().rpartition(")")[2].split() for process in processes_of(child)]
    return [(int(each[11]) + int(each[12])) / os.sysconf("SC_CLK_TCK") for each in fields]


def report(what: str, result: str) -> None:
    print(f"{what:<58}{result}", flush=True)
