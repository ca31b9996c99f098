"""A night's files through `run`, against what a back office would write for itself in pandas or DuckDB."""

import functools
import resource
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from bench import night_files
from bench.market import RULES, codes
from bench.ratios import compare
from bench.rig import COMMAND, report
from bench.rivals import INSTALLED, PEERS

_ACCEPTED = ("--accept", "missing-input", "--accept", "partial-market")


def _peers_python() -> Path:
    python = INSTALLED / "tables" / "bin" / "python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", INSTALLED / "tables"], check=True)
    subprocess.run([python, "-m", "pip", "install", "pandas==3.1.2", "duckdb==2.0.1"], check=True, capture_output=True)
    return python


async def cpu_seconds_of(*command: str | Path, status: int = 0) -> float:
    """Of processor time, in all its threads."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    done = subprocess.run(command, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    assert done.returncode == status, done.stderr.decode()[-2000:]
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


async def _run(folder: Path, *files: Path) -> float:
    shutil.rmtree(folder / "out", ignore_errors=True)
    return await cpu_seconds_of(*COMMAND, "run", *files, "--rules", RULES, "--out", folder / "out", *_ACCEPTED)


async def night(_: object) -> None:
    """`run`'s speed on UDiFF files, against scripts that check and keep nothing. In processor time."""
    python = _peers_python()
    with tempfile.TemporaryDirectory() as name:
        folder, book = Path(name), Path(name, "book.csv")
        for what, open_interest, write in (
            ("2,000 positions", 20_000, lambda: night_files.write_positions(book, night_files.positions(2_000, 5_000))),
            (
                "300,000 positions",
                200_000,
                lambda: night_files.write_positions(book, night_files.positions(300_000, 50_000)),
            ),
            ("1,000,000 trades", 300_000, lambda: night_files.write_trades(book, night_files.trades(1_000_000))),
        ):
            products, bhavcopy = night_files.write_market(folder, open_interest)
            ours = functools.partial(_run, folder, bhavcopy, write())
            report(what, f"{await ours():.2f} s")
            for peer in ("pandas", "duckdb"):
                theirs = functools.partial(cpu_seconds_of, python, PEERS / f"on_{peer}.py", products, bhavcopy, book)
                await compare(f"speed against {peer}", theirs, ours)


async def formats(_: object) -> None:
    """100,000 trades as a FIX log and as a workbook, against the same as CSV. Then `inspect`, and corrections."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _, bhavcopy = night_files.write_market(folder, 30_000)
        runs = {
            suffix: functools.partial(
                _run,
                folder,
                bhavcopy,
                night_files.write_trades(folder / f"trades.{suffix}", night_files.trades(100_000)),
            )
            for suffix in ("csv", "log", "xlsx")
        }
        await compare("FIX against CSV", runs["log"], runs["csv"])
        await compare("xlsx against CSV", runs["xlsx"], runs["csv"])
        inspect = functools.partial(cpu_seconds_of, *COMMAND, "inspect", folder / "trades.xlsx")
        await compare("inspect against run, on xlsx", inspect, runs["xlsx"])
        many, few = (
            functools.partial(_run, folder, bhavcopy, night_files.write_corrections(folder / f"{count}.log", count))
            for count in (10_000, 1_000)
        )
        await compare("10,000 corrections of a fill against 1,000", many, few)


async def questions(_: object) -> None:
    """`reconcile` of 50,000 clients, and the figures of a group of 10,000 of them."""
    with tempfile.TemporaryDirectory() as name:
        folder, groups, statement = Path(name), Path(name, "groups.csv"), Path(name, "statement.csv")
        _, bhavcopy = night_files.write_market(folder, 200_000)
        accounts = [",".join(codes(client)) for client in range(50_000)]
        groups.write_text("group,cm,tm,client\n" + "".join(f"G,{account}\n" for account in accounts[:10_000]))
        await _run(
            folder,
            bhavcopy,
            groups,
            night_files.write_positions(folder / "book.csv", night_files.positions(150_000, 10)),
        )
        origin = "--from", folder / "out"
        for wrong in (1, 500):
            rows = (f"{night_files.DAY},{account},{100 if at < wrong else 0}\n" for at, account in enumerate(accounts))
            statement.write_text("date,cm,tm,client,margin\n" + "".join(rows))
            seconds = await cpu_seconds_of(*COMMAND, "reconcile", statement, *origin, status=1)
            report(f"reconcile, with {wrong} out", f"{seconds:.1f} s")
        for question in ("explain --group G", "top --by group"):
            report(question, f"{await cpu_seconds_of(*COMMAND, *question.split(), *origin):.1f} s")
