"""What a flood of rejects costs in memory, and a killed worker or a lost Redis in time."""

import asyncio
import json
import random
import statistics
import time

from bench.market import Market, Shape
from bench.rig import DATE, PARTITIONS, megabytes, new_rig, report, send_batch
from slabwatch.demo.servers import Servers
from slabwatch.engine.checks.catalog import CAUSES
from slabwatch.schemas import topics
from slabwatch.streams.client.closes import close_day
from slabwatch.streams.client.waits import wait_until_applied

# How many messages, of how many bytes, and whether they are random or all alike.
FLOODS = ((2900, 60_000, False), (11_600, 60_000, False), (2900, 60_000, True), (1_000_000, 1, False))
KILLS = 7
REBUILT_TRADES, REBUILT_CONTRACTS = 200_000, 5000
_BYTES_IN_A_SEND = 500_000


async def flood(servers: Servers) -> None:
    """Peak memory while one worker drains a topic that is full of rejects."""
    chance = random.Random(1)
    for count, size, is_random in FLOODS:
        async with new_rig(servers) as rig:
            step, topic = min(_BYTES_IN_A_SEND // size, 10_000), rig.servers.installation.topic("trades")
            async with rig.servers.kafka.client("sender", 600) as producer:
                for at in range(0, count, step):
                    some = range(min(step, count - at))
                    lines = [chance.randbytes(size // 2).hex() if is_random else "x" * size for _ in some]
                    await asyncio.gather(*await send_batch(producer, topic, at // step % PARTITIONS, lines))
            worker = rig.start("worker")
            await wait_until_applied(rig.servers, await rig.servers.setup())
            peaks = (
                f"worker {megabytes(worker):,} MB, Redis so far {await rig.redis_megabytes('used_memory_peak'):,} MB"
            )
            report(f"{count:,} rejects of {size:,} bytes, {'random' if is_random else 'all alike'}", peaks)


async def restart(servers: Servers) -> None:
    """From `kill -9` of the only worker, restarted at once, to the event of a trade that was sent meanwhile."""
    market, seconds = Market(Shape(trades=20_000, clients=2000)), []
    async with new_rig(servers) as rig:
        events = [(topics.EVENTS, partition) for partition in range(PARTITIONS)]
        day, worker = list(market.day(DATE)), await rig.ready("worker")
        await rig.load(day)
        trade = json.loads(next(line for line in day if line.startswith('{"type":"trade"')))
        for number in range(KILLS):
            await wait_until_applied(rig.servers, await rig.servers.setup())
            await asyncio.sleep(2)  # For the last changes of amount to be reported.
            before, began = await rig.servers.log.ends(events), time.perf_counter()
            worker.kill()
            worker = rig.start("worker")
            buyer = trade["buy"] | {"client": f"WHALE{number}"}
            await rig.load([json.dumps(trade | {"id": f"whale-{number}", "buy": buyer, "lots": 10**7})])
            while await rig.servers.log.ends(events) == before:
                await asyncio.sleep(0.05)
            seconds.append(time.perf_counter() - began)
    report(
        f"Events resume, over {KILLS} kills", f"median {statistics.median(seconds):.1f} s, worst {max(seconds):.1f} s"
    )


async def rebuild(servers: Servers) -> None:
    """From a worker's start until it has drained a day in many contracts, and until it has rebuilt that day."""
    option = {"type": "trade", "date": str(DATE), "symbol": "GOLD", "expiry": "2027-01-29", "option": "CE"}
    fields = (
        {"id": f"T{at}", "strike": str(1 + at % REBUILT_CONTRACTS), "lots": 1, "price": "1"}
        | {"buy": {"cm": "CM", "tm": "TM", "client": f"C{at % 1009}"}}
        for at in range(REBUILT_TRADES)
    )
    async with new_rig(servers) as rig:
        await rig.load(json.dumps(option | each) for each in fields)
        setup, seconds = await rig.servers.setup(), []
        for _ in ("drain", "rebuild"):
            began, worker = time.perf_counter(), rig.start("worker")
            await wait_until_applied(rig.servers, setup)
            seconds.append(time.perf_counter() - began)
            assert (await close_day(rig.servers, DATE, CAUSES, False)).answer.final
            worker.stop()
            redis = rig.servers.redis
            await redis.execute("DEL", *await redis.execute("KEYS", "*:{*"))
    drained, rebuilt = seconds
    report(
        f"{REBUILT_TRADES:,} trades in {REBUILT_CONTRACTS:,} contracts",
        f"drain {drained:.1f} s, rebuild {rebuilt:.1f} s",
    )
