"""`slabwatch run`, as a whole process, against `json.loads` on each line of the same file."""

import json
import subprocess
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from bench.market import RULES, Market, Shape
from bench.rig import COMMAND, DATE, check, report
from slabwatch.demo.servers import Servers
from slabwatch.files.folder import Folder


def timed_run(shape: Shape, what: str) -> float:
    market = Market(shape)
    with tempfile.TemporaryDirectory() as folder:
        day, out = Path(folder, "day.jsonl"), Path(folder, "out")
        with day.open("w") as file:
            file.writelines(f"{line}\n" for line in market.day(DATE))
        before, began = _parsing_seconds(day), time.perf_counter()
        subprocess.run([*COMMAND, "run", day, "--rules", RULES, "--out", out], check=True, capture_output=True)
        seconds = time.perf_counter() - began
        parsing = (before + _parsing_seconds(day)) / 2
        check(Folder(out).final(DATE), market)
    report(what, f"{seconds:.1f} s, {seconds / parsing:.2f} times json.loads ({parsing:.1f} s)")
    return seconds


def _parsing_seconds(path: Path) -> float:
    began = time.perf_counter()
    with path.open() as file:
        for line in file:
            json.loads(line)
    return time.perf_counter() - began


async def run(_: Servers) -> None:
    """`run` on a file, at several sizes."""
    standard = Shape()
    long = timed_run(standard, "run, 1 million trades")
    short = timed_run(replace(standard, trades=100_000), "run, 100,000 trades")
    report("  ten times the trades", f"{long / short:.1f} times the time")
    few = timed_run(replace(standard, clients=3_000), "run, 3,000 clients")
    many = timed_run(replace(standard, clients=300_000), "run, 300,000 clients")
    report("  300,000 clients against 3,000", f"{many / few:.2f} times the time")
    timed_run(replace(standard, commodities_each=1), "run, each client in one commodity")
    timed_run(replace(standard, trades=200_000, trades_per_quote=1), "run, 200,000 trades, each with a quote")
