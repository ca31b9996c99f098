"""How fast a backlog is drained and closed: against the peers, at other sizes, at its worst, and by more workers."""

import asyncio
import time
from dataclasses import replace
from functools import partial

from bench import rivals
from bench.market import Market, Shape
from bench.ratios import compare
from bench.rig import DATE, check, cpu_seconds, new_rig, report
from slabwatch.demo.servers import Servers

STANDARD = Shape()
SMALL = Shape(trades=200_000)


async def drain(servers: Servers, shape: Shape, what: str) -> float:
    """Seconds from the first record in the journal to the end of the close. The worker starts on a full topic."""
    market = Market(shape)
    async with new_rig(servers) as rig:
        await rig.load(market.day(DATE))
        spawned, worker = time.perf_counter(), rig.start("worker")
        began = await rig.first_routed()
        worker_before, redis_before = cpu_seconds(worker), await rig.redis_cpu_seconds()
        final = await rig.close()
        seconds = time.perf_counter() - began
        own, router, *engines = (now - was for now, was in zip(cpu_seconds(worker), worker_before, strict=True))
        redis = await rig.redis_cpu_seconds() - redis_before
    check(final, market)
    rate = f"{shape.trades / seconds:,.0f} trades/s"
    cpu = f"CPU: engines {sum(engines):.1f} s, router {router:.1f} s, agents {own:.1f} s, Redis {redis:.1f} s"
    report(what, f"{seconds:.1f} s, {rate} ({cpu}; after {began - spawned:.1f} s to start)")
    return seconds


async def peers(servers: Servers) -> None:
    """One worker against Kafka Streams on two threads."""
    await _against(servers, "Kafka Streams", rivals.kafka_streams())


async def quix(servers: Servers) -> None:
    """One worker against Quix Streams."""
    await _against(servers, "Quix Streams", rivals.quix())


async def _against(servers: Servers, name: str, command: list[str]) -> None:
    trades = [line for line in Market(STANDARD).day(DATE) if line.startswith('{"type":"trade"')]

    async def theirs() -> float:
        async with new_rig(servers) as rig:
            rate = await rivals.trades_a_second(rig, command, await rivals.load_keyed(rig, trades), len(trades))
        report(name, f"{len(trades) / rate:.1f} s, {rate:,} trades/s")
        return len(trades) / rate

    ours = partial(drain, servers, STANDARD, "slabwatch, 1 million trades and the close")
    await compare(f"slabwatch's speed against that of {name}", theirs, ours)


async def sizes(servers: Servers) -> None:
    """More clients, and more trades, on Kafka."""
    many = partial(drain, servers, replace(STANDARD, clients=300_000), "Kafka, 300,000 clients")
    few = partial(drain, servers, replace(STANDARD, clients=3_000), "Kafka, 3,000 clients")
    await compare("300,000 clients against 3,000", many, few)
    long = partial(drain, servers, STANDARD, "Kafka, 1 million trades")
    short = partial(drain, servers, replace(STANDARD, trades=100_000), "Kafka, 100,000 trades")
    await compare("ten times the trades", long, short)


async def worst(servers: Servers) -> None:
    """The worst cases, each with 200,000 trades."""
    await drain(servers, SMALL, "The ordinary market, for comparison")
    await drain(servers, replace(SMALL, commodities=1, commodities_each=1), "All trades in one commodity")
    await drain(servers, replace(SMALL, trades_per_quote=1), "A quote after every trade")
    await drain(servers, replace(SMALL, trades_per_swing=200), "A client swings across every bound 1,000 times")


async def workers(servers: Servers) -> None:
    """How the work divides. The workers are running before the trades are sent."""
    for count in (1, 2, 4):
        market = Market(replace(STANDARD, trades=500_000))
        lines = list(market.day(DATE))
        async with new_rig(servers) as rig:
            children = await asyncio.gather(*(rig.ready("worker") for _ in range(count)))
            await asyncio.sleep(5)
            began, before = time.perf_counter(), [sum(cpu_seconds(child)) for child in children]
            await rig.load(lines)
            final = await rig.close()
            seconds = time.perf_counter() - began
            shares = ", ".join(
                f"{sum(cpu_seconds(child)) - was:.1f}" for child, was in zip(children, before, strict=True)
            )
        check(final, market)
        report(f"500,000 trades sent and closed, workers: {count}", f"{seconds:.1f} s; CPU seconds of each: {shares}")
