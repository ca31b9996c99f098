"""From when a trade was due to be sent to when its slab event is read, at a steady 5,000 trades a second."""

import asyncio
import itertools
import statistics
import time
from typing import Any

import aiohttp
import orjson
from aiokafka import TopicPartition

from bench.market import Market, Shape
from bench.ratios import ROUNDS
from bench.rig import DATE, PARTITIONS, Rig, check, cpu_seconds, new_rig, report
from slabwatch.demo.servers import Servers, free_port
from slabwatch.schemas import topics
from slabwatch.streams.kafka import clients

RATE = 5_000
SECONDS = 30
WARM_UP_SECONDS = 3
SENDS_A_SECOND = 200
CONSOLES = 50


async def latency(servers: Servers) -> None:
    """Trade to event, alone and with 50 consoles open, in turn."""
    rounds = [[await _p99(servers, consoles) for consoles in (0, CONSOLES)] for _ in range(ROUNDS)]
    for what, each in zip(("alone", "with consoles"), zip(*rounds, strict=True), strict=True):
        report(f"  p99 {what}", f"{statistics.median(each):.0f} ms ({min(each):.0f} to {max(each):.0f})")


async def _p99(servers: Servers, consoles: int) -> float:
    market = Market(Shape(trades=RATE * SECONDS, trades_per_swing=250))
    async with new_rig(servers) as rig:
        await rig.ready("worker")
        watching = asyncio.create_task(_watch(rig, consoles)) if consoles else None
        delays = await _measure(rig, list(market.day(DATE)))
        if watching is not None:
            watching.cancel()
            await watching
        check(await rig.close(), market)
    cuts = statistics.quantiles(delays, n=100)
    figures = f"p50 {cuts[49]:.0f} ms, p99 {cuts[98]:.0f} ms, worst {max(delays):.0f} ms, of {len(delays)} trades"
    report(f"Trade to slab event, {consoles} consoles open", figures)
    return cuts[98]


async def _measure(rig: Rig, lines: list[str]) -> list[float]:
    """Milliseconds for each swing, to the first event that it caused."""
    installation, seen = rig.servers.installation, dict[str, float]()
    consumer = await clients.start_consumer(installation, auto_offset_reset="earliest")
    consumer.assign([TopicPartition(installation.topic(topics.EVENTS), at) for at in range(PARTITIONS)])
    reading = asyncio.create_task(_read(consumer, seen))
    await asyncio.sleep(2)
    began, is_trade = time.perf_counter(), [line.startswith('{"type":"trade"') for line in lines]
    due = [began + count / RATE for count in itertools.accumulate(is_trade)]
    async with rig.servers.kafka.client("producer", 10 * SECONDS) as producer:
        step, sent = RATE // SENDS_A_SECOND, []
        for at in range(0, len(lines), step):
            await asyncio.sleep(due[min(at + step, len(lines)) - 1] - time.perf_counter())
            sent += await rig.send(producer, lines[at : at + step])
        await asyncio.gather(*sent)
    await asyncio.sleep(2)
    reading.cancel()
    await clients.stop(consumer)
    swings = {orjson.loads(line)["id"]: at for line, at in zip(lines, due, strict=True) if '"id":"S' in line}
    assert swings.keys() <= seen.keys(), "a crossing was not reported"
    return [(seen[name] - at) * 1000 for name, at in swings.items() if at > began + WARM_UP_SECONDS]


async def _read(consumer: Any, seen: dict[str, float]) -> None:
    while True:
        for records in (await consumer.getmany(timeout_ms=1000)).values():
            now = time.perf_counter()
            for event in map(orjson.loads, (record.value for record in records)):
                if event["reason"] == "slab":
                    seen.setdefault(event["cause"], now)


async def _watch(rig: Rig, count: int) -> None:
    """Hold streams open as the page does, until cancelled."""
    port = free_port()
    console = rig.start("console", "--port", str(port))
    await asyncio.to_thread(console.wait_for_output, str(port))
    began, before = time.perf_counter(), sum(cpu_seconds(console))

    async def one(session: aiohttp.ClientSession) -> None:
        async with session.get(f"http://127.0.0.1:{port}/api/events?crossings=true", raise_for_status=True) as response:
            while await response.content.readany():
                pass

    async with aiohttp.ClientSession(timeout=aiohttp.ClientTimeout()) as session:
        try:
            await asyncio.gather(*(one(session) for _ in range(count)))
        except asyncio.CancelledError:
            share = (sum(cpu_seconds(console)) - before) / (time.perf_counter() - began)
            report(f"The console, with {count} streams", f"{share:.0%} of a core")
