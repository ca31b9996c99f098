"""`slabwatch run`, as a whole process, against `json.loads` on each line of the same file."""

import json
import tempfile
import time
from pathlib import Path

from bench.market import Market, Shape
from bench.ratios import compare
from bench.rig import DATE, check, report, run_day
from slabwatch.demo.servers import Servers
from slabwatch.record.folder import Folder


class DayFile:
    def __init__(self, shape: Shape, what: str, folder: str) -> None:
        self._market = Market(shape)
        self._what = what
        self._path = Path(folder, f"{what}.jsonl")
        with self._path.open("w") as file:
            file.writelines(f"{line}\n" for line in self._market.day(DATE))

    async def run(self) -> float:
        with tempfile.TemporaryDirectory() as out:
            began = time.perf_counter()
            run_day(self._path, Path(out))
            seconds = time.perf_counter() - began
            check(Folder(Path(out)).final(DATE), self._market)
        report(f"run, {self._what}", f"{seconds:.1f} s")
        return seconds

    async def parse(self) -> float:
        began = time.perf_counter()
        with self._path.open() as file:
            for line in file:
                json.loads(line)
        seconds = time.perf_counter() - began
        report(f"json.loads, {self._what}", f"{seconds:.1f} s")
        return seconds


async def run(_: Servers) -> None:
    """`run` on a file, at several sizes."""
    with tempfile.TemporaryDirectory() as folder:
        standard = DayFile(Shape(), "1 million trades", folder)
        await compare("run against json.loads", standard.run, standard.parse)
        many, few = (DayFile(Shape(clients=count), f"{count:,} clients", folder) for count in (300_000, 3_000))
        await compare("300,000 clients against 3,000", many.run, few.run)
        await compare(
            "ten times the trades", standard.run, DayFile(Shape(trades=100_000), "100,000 trades", folder).run
        )
