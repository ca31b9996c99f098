"""The desk's questions on a large book: a forecast from a folder, and what-ifs through the console's API."""

import asyncio
import datetime as dt
import json
import random
import resource
import statistics
import subprocess
import tempfile
import time
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import aiohttp

from bench.market import EXPIRIES, PRICES, Market, Shape, codes
from bench.rig import COMMAND, DATE, cpu_seconds, new_rig, report, run_day
from slabwatch.demo.servers import Servers, free_port

# The near futures of every commodity expire, and roll, on the fourth day of the forecast.
_BEFORE_EXPIRY = dt.date(2027, 1, 22)
_QUESTIONS, _WARM_UP = 2000, 100


async def forecast(_: Servers) -> None:
    """A five-day forecast for 100,000 clients, as a whole process, across an expiry in every commodity."""
    _time_forecast(replace(Shape(), commodities_each=1), "forecast, each client in one commodity")
    _time_forecast(Shape(), "forecast, each client in eight")


def _time_forecast(shape: Shape, what: str) -> None:
    market = Market(shape)
    with tempfile.TemporaryDirectory() as folder:
        day, out = Path(folder, "day.jsonl"), Path(folder, "out")
        with day.open("w") as file:
            file.writelines(f"{line}\n" for line in market.day(_BEFORE_EXPIRY))
        run_day(day, out)
        began, used = time.perf_counter(), _children_cpu_seconds()
        done = subprocess.run([*COMMAND, "forecast", "--from", out, "--json"], check=True, capture_output=True)
        seconds, used = time.perf_counter() - began, _children_cpu_seconds() - used
    days = json.loads(done.stdout)["days"]
    found = {(c["commodity"], c["cm"], c["tm"], c["client"]): Decimal(c["amount"]) for c in days[0]["charges"]}
    assert found == market.charges(_BEFORE_EXPIRY) and days[3]["causes"], "the forecast is wrong"
    report(what, f"{seconds:.1f} s, {used:.1f} s of CPU")


def _children_cpu_seconds() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


async def what_if(servers: Servers) -> None:
    """One dealer's what-ifs, each different and by client code alone, on an installation with 100,000 clients."""
    market, port = Market(Shape()), free_port()
    async with new_rig(servers) as rig:
        await rig.load(market.day(DATE))
        await rig.ready("worker")
        await rig.close()
        console = rig.start("console", "--port", str(port))
        await asyncio.to_thread(console.wait_for_output, "http://")
        async with aiohttp.ClientSession(f"http://127.0.0.1:{port}") as session:
            await _ask(session, market.shape, _WARM_UP)
            used = sum(cpu_seconds(console))
            delays = await _ask(session, market.shape, _QUESTIONS)
            each = (sum(cpu_seconds(console)) - used) * 1000 / _QUESTIONS
    cuts = statistics.quantiles(delays, n=100)
    report("what-if through the API", f"p50 {cuts[49]:.1f} ms, p99 {cuts[98]:.1f} ms; {each:.1f} ms of CPU each")


async def _ask(session: aiohttp.ClientSession, shape: Shape, count: int) -> list[float]:
    """Milliseconds for each."""
    chance, delays = random.Random(count), []
    for _ in range(count):
        account = {"client": codes(chance.randrange(shape.clients))[2]}
        order = {"symbol": chance.choice(list(PRICES)), "expiry": EXPIRIES[0], "buy": str(chance.randint(1, 500))}
        began = time.perf_counter()
        async with session.get("/api/what-if", params=account | order) as response:
            answer = await response.json()
        delays.append((time.perf_counter() - began) * 1000)
        assert answer.get("block") is not None, answer
    return delays
