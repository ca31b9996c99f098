"""Installs and times the peers. They drop repeats, net positions and emit slab changes, and do nothing else."""

import asyncio
import itertools
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

from aiokafka.admin import NewTopic

from bench.market import PRICES
from bench.rig import PARTITIONS, Rig, send_batch

PEERS = Path(__file__).parent.absolute() / "peers"
INSTALLED = PEERS.parent.parent / "build" / "peers"


def kafka_streams() -> list[str]:
    jars = INSTALLED / "jars"
    if not jars.exists():
        gather = ["dependency:copy-dependencies", f"-DoutputDirectory={jars}"]
        done = subprocess.run(["mvn", "--batch-mode", "--file", PEERS / "pom.xml", *gather], capture_output=True)
        assert done.returncode == 0, done.stdout.decode()[-2000:]
    return [
        "java",
        "-XX:+UseParallelGC",
        "-Xms3g",
        "-Dthreads=2",
        "-cp",
        f"{jars}/*",
        str(PEERS / "OnKafkaStreams.java"),
    ]


def quix() -> list[str]:
    python = INSTALLED / "quix" / "bin" / "python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", INSTALLED / "quix"], check=True)
    subprocess.run([python, "-m", "pip", "install", "--quiet", "quixstreams==3.28.1"], check=True, capture_output=True)
    return [str(python), str(PEERS / "on_quix.py")]


async def load_keyed(rig: Rig, trades: list[str]) -> str:
    """The peers need their input keyed by commodity. Return the topic."""
    topic = rig.servers.installation.topic("keyed")
    async with rig.servers.kafka.client("admin") as admin:
        await admin.create_topics([NewTopic(name, PARTITIONS, 1) for name in (topic, f"{topic}-out")])
    remaining = iter(trades)
    while some := list(itertools.islice(remaining, 8000)):
        by_symbol = defaultdict(list)
        for line in some:
            by_symbol[line.partition('"symbol":"')[2].partition('"')[0]].append(line)
        async with rig.servers.kafka.client("producer", 120) as producer:
            sent = []
            for symbol, lines in by_symbol.items():
                sent += await send_batch(producer, topic, list(PRICES).index(symbol), lines, symbol.encode())
            await asyncio.gather(*sent)
    return topic


async def trades_a_second(rig: Rig, command: list[str], topic: str, count: int) -> int:
    """By the peer's own clock, from its first trade to its last."""
    with tempfile.TemporaryDirectory() as folder:
        arguments = [*command, rig.servers.installation.kafka, topic, str(count)]
        done = await asyncio.to_thread(subprocess.run, arguments, cwd=folder, capture_output=True, timeout=900)
    assert done.returncode == 0, done.stderr.decode()[-2000:]
    return int(done.stdout.split()[-1])
