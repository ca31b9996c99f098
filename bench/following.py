"""How soon `watch` shows a new row, with no servers."""

import statistics
import subprocess
import tempfile
import time
import urllib.request
from collections.abc import Callable
from pathlib import Path

from bench.market import EXPIRIES, RULES, codes
from bench.night_files import positions, write_market, write_positions
from bench.rig import COMMAND, megabytes, report
from slabwatch.demo.servers import Child, Servers, free_port

_CLIENTS, _EARLIER_TRADES, _TRIALS = 100_000, 200_000, 20
_ACCEPTED = ("--accept=partial-market", "--accept=old-rules")
_HEADINGS = "Date,Trade ID,CM,TM,Client,Symbol,Expiry,Side,Lots,Price\n"


def _fill(number: int, client: int, lots: int) -> str:
    return f"2026-12-22,{number},{','.join(codes(client))},GOLD,{EXPIRIES[0]},B,{lots},135000\n"


def _seconds_until(is_so: Callable[[], object]) -> float:
    began = time.monotonic()
    while not is_so():
        time.sleep(0.05)
    return time.monotonic() - began


async def following(_: Servers) -> None:
    """From a row's being written to its being in `console --from`, with 100,000 clients and 200,000 trades before."""
    with tempfile.TemporaryDirectory() as scratch:
        inbox, out, port = Path(scratch, "inbox"), Path(scratch, "out"), free_port()
        inbox.mkdir()
        _, bhavcopy = write_market(Path(scratch), 1_000_000)
        held = write_positions(Path(scratch, "positions.csv"), positions(3 * _CLIENTS, 10))
        first = [*COMMAND, "run", bhavcopy, held, "--rules", RULES, "--out", out, *_ACCEPTED]
        subprocess.run(first, check=True, stdout=subprocess.DEVNULL)

        def live_blocks() -> list[str]:
            with urllib.request.urlopen(f"http://127.0.0.1:{port}/metrics") as answer:
                return [line for line in answer.read().decode().splitlines() if line.startswith("slabwatch_live_block")]

        def has_moved(before: list[str]) -> bool:
            try:
                return live_blocks() not in (before, [])
            except OSError:
                return False

        watcher = Child("watch", [*COMMAND, "watch", str(inbox), "--out", str(out)], Path(scratch, "watch.log"))
        console = Child("console", [*COMMAND, "console", "--from", str(out), "--port", str(port)], Path(scratch, "log"))
        try:
            with (inbox / "fills.csv").open("w") as fills:
                fills.write(_HEADINGS)
                fills.writelines(_fill(number, number % _CLIENTS, 1) for number in range(_EARLIER_TRADES))
                print(_fill(_EARLIER_TRADES, 0, 500_000), end="", file=fills, flush=True)
                _seconds_until(lambda: has_moved([]))
                time.sleep(20)
                delays = []
                for trial in range(1, _TRIALS + 1):
                    before = live_blocks()
                    print(_fill(_EARLIER_TRADES + trial, 0, 1), end="", file=fills, flush=True)
                    delays.append(_seconds_until(lambda: has_moved(before)))  # noqa: B023 - it is called at once
                    time.sleep(trial % 8)
            figures = f"median {statistics.median(delays):.2f} s, worst {max(delays):.2f} s"
            report("watch, a row to the console", f"{figures}; the watcher used {megabytes(watcher)} MB")
        finally:
            watcher.kill()
            console.kill()
