"""Memory and time over a whole day, and over many."""

import datetime as dt
import time
from dataclasses import replace

from bench.market import RULES, Market, Shape
from bench.rig import DATE, Rig, check, megabytes, new_rig, report
from slabwatch.demo.servers import Child, Servers
from slabwatch.margin.calendar import next_trading_day
from slabwatch.margin.loading import load_rulebook
from slabwatch.streams.client.waits import wait_until_applied

WHOLE_DAY = Shape(trades=10_000_000, clients=700_000, commodities_each=2)
EACH_OF_MANY_DAYS = Shape(trades=100_000, clients=10_000)
DAYS = 20
WORKER = ("worker", "--log-format", "debug")


async def day(servers: Servers) -> None:
    """10 million trades by 700,000 clients, a restart and the close. Then the next day, on top of the first."""
    await _two_days(servers, Market(WHOLE_DAY))


async def uuids(servers: Servers) -> None:
    """The same two days, with UUIDs for trade ids."""
    await _two_days(servers, Market(replace(WHOLE_DAY, has_uuids=True)))


async def _two_days(servers: Servers, market: Market) -> None:
    async with new_rig(servers) as rig:
        for date in (DATE, DATE + dt.timedelta(days=1)):
            await rig.load(market.day(date))
            began, worker = time.perf_counter(), rig.start(*WORKER)
            await _catch_up(rig)
            report(f"{date}, drained", f"{time.perf_counter() - began:.0f} s; {await _state(rig, worker)}")
            worker.stop()
            began, worker = time.perf_counter(), rig.start(*WORKER)
            await rig.load(market.quote(date, contract, closing=True) for contract in range(market.contracts))
            await _catch_up(rig)
            report("  a restart, until every book applies again", f"{time.perf_counter() - began:.1f} s")
            began, final = time.perf_counter(), await rig.close(date)
            report("  the close", f"{time.perf_counter() - began:.1f} s; {await _state(rig, worker)}")
            worker.stop()
            check(final, market)


async def days(servers: Servers) -> None:
    """Twenty days in a row."""
    market, date, rulebook = Market(EACH_OF_MANY_DAYS), dt.date(2026, 11, 2), load_rulebook(RULES)
    async with new_rig(servers) as rig:
        worker = await rig.ready("worker")
        for number in range(1, DAYS + 1):
            await rig.load(market.day(date))
            check(await rig.close(date), market)
            if number == 1 or number % 5 == 0:
                sizes = f"worker {megabytes(worker, 'VmRSS')} MB, Redis {await rig.redis_megabytes()} MB"
                report(f"After day {number}", sizes)
            date = next_trading_day(rulebook, date)


async def _catch_up(rig: Rig) -> None:
    await wait_until_applied(rig.servers, await rig.servers.setup())


async def _state(rig: Rig, worker: Child) -> str:
    # A worker joins two groups when it starts: the routers' and the agents'.
    rebalances = worker.output.count("Successfully synced group") - 2
    redis = await rig.redis_megabytes("used_memory_peak")
    return f"peaks: worker {megabytes(worker):,} MB, Redis {redis:,} MB; {rebalances} rebalances"
