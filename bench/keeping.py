"""What it costs `run` to keep its inputs."""

import resource
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from bench.market import Market, Shape
from bench.rig import DATE, check, report, run_day
from slabwatch.demo.servers import Servers
from slabwatch.record import layout
from slabwatch.record.copies import blocks_in, keep_copy
from slabwatch.record.folder import Folder
from slabwatch.record.update import updating


def _run_seconds(day: Path, out: Path) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    run_day(day, out)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def _keeping_seconds(day: Path, out: Path) -> float:
    """All that `run` does for it: reading, hashing, compressing and writing the copy, and committing it."""
    began = time.process_time()
    with updating(out) as folder, day.open("rb") as file:
        keep_copy(folder, blocks_in(file))
    return time.process_time() - began


def _measure(shape: Shape, what: str) -> None:
    market = Market(shape)
    with tempfile.TemporaryDirectory() as folder:
        day, out = Path(folder, "day.jsonl"), Path(folder, "out")
        with day.open("w") as file:
            file.writelines(f"{line}\n" for line in market.day(DATE))
        whole, part = _run_seconds(day, out), _keeping_seconds(day, Path(folder, "alone"))
        check(Folder(out).final(DATE), market)
        size, kept = day.stat().st_size, sum(copy.stat().st_size for copy in (out / layout.INPUTS).iterdir())
    report(what, f"{part:.2f} s of {whole:.1f} s, {part / whole:.1%}; {size / 1e6:.0f} MB kept in {kept / 1e6:.1f} MB")


async def keeping(_: Servers) -> None:
    """The processor time of keeping the inputs, against that of the whole `run`. A second core hides most of it."""
    _measure(Shape(), "keeping, 1 million trades")
    _measure(replace(Shape(), trades=100_000), "keeping, 100,000 trades")
