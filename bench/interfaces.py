"""Every command, route and `Desk` method, timed on a small book and a large one. None may be passed over in silence."""

import asyncio
import contextlib
import json
import re
import shlex
import shutil
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import aiohttp
import click

from bench.market import RULES
from bench.night import cpu_seconds_of
from bench.rig import COMMAND, cpu_seconds
from slabwatch.cli.main import main
from slabwatch.console.api.routes import EVENTS_PATH, REQUESTS, ROUTES
from slabwatch.demo.servers import Child, Servers, free_port
from slabwatch.desk import Desk

_SMALL, _LARGE = 2000, 100_000
_FIRST_DAY, _LAST_DAY, _OPEN_DAY = "2026-12-21", "2026-12-23", "2026-12-24"
_CIRCULAR = Path(__file__).parent.parent / "examples" / "broker" / "circular.txt"
_LEFT_OUT = {
    "demo": "It trades for a set time, on a market of one size.",
    f"GET {EVENTS_PATH}": "It never ends. The part `latency` times it with 50 readers.",
    "Desk.connect": "It connects only at the first question. The commands on an installation go through it.",
}
# By name, the words that follow it. Each is asked of the folder, and then of an installation.
_QUESTIONS = [
    ("status", ""),
    ("top", ""),
    ("top", "--by group"),
    ("explain", "--client {client}"),
    ("explain", "--cm {cm}"),
    ("explain", "--group LARGE"),
    ("what-if", "--client {client} --symbol {symbol} --expiry {expiry} --buy 100"),
    ("what-if", "--orders orders.csv"),
    ("reduce", "--cm {cm}"),
    ("forecast", ""),
    ("limits", "--above 10"),
    ("history", ""),
    ("calls", ""),
    ("reconcile", "statement.csv"),
    ("rejects", ""),
    ("audit", _LAST_DAY),
]
_ON_FILES = [
    ("inspect", f"days.jsonl --rules {RULES}"),
    ("merge", "statement.csv --from out --column merged --out merged.csv"),
    ("rules show", RULES),
    ("rules check", f"out/{_LAST_DAY}/rulebook.toml"),
    ("rules diff", f"{RULES} mcxccl"),
    ("rules import", "circular.txt --into out"),
    ("run", "open.jsonl --live --out out"),
    ("discard", f"{_OPEN_DAY} --from out"),
]
_ORDER = "client={client}&symbol={symbol}&expiry={expiry}&buy=100"
_PARAMETERS = {
    "/api/search": "q=12",
    "/api/explain": "client={client}",
    "/api/history": "client={client}&commodity={symbol}",
    "/api/contracts": "commodity={symbol}",
    "/api/what-if": _ORDER,
    "/api/what-if/orders": "client={client}&order=buy 1 {symbol} {expiry}&order=sell 9 {symbol} {expiry}",
    "/api/reduce": "cm={cm}",
    "/api/letter": "client={client}",
    "/api/limits/explain": "client={client}",
}


class _Book:
    """Three simulated days and an open one. A tenth of the clients are one group, and another tenth are in fives."""

    def __init__(self, clients: int, times: dict[tuple[str, str, str], list[float]]) -> None:
        self._clients, self._times = clients, times
        self.names: dict[str, str] = {"date": _LAST_DAY, "name": "client_margins.csv", "code": "none"}

    @contextlib.contextmanager
    def timing(self, where: str, name: str, words: str = "") -> Iterator[None]:
        began = time.process_time()
        yield
        self._times[where, name, words].append(time.process_time() - began)

    async def command(self, where: str, name: str, words: str, *origin: str) -> None:
        command = [*COMMAND, *name.split(), *shlex.split(words.format(**self.names)), *origin]
        self._times[where, name, words].append(await cpu_seconds_of(*command, status=1 if name == "reconcile" else 0))

    async def write_inputs(self) -> None:
        size = f"--clients {self._clients} --trades {self._clients // 2}"
        flags = f"{size} --rules {RULES} --date {_FIRST_DAY} --days 4".split()
        await self.command("Folder", "simulate", "--out all.jsonl", *flags)
        closed, close, opened = Path("all.jsonl").read_text().rpartition(f'{{"type":"close","date":"{_LAST_DAY}"}}\n')
        held = [json.loads(line) for line in closed.splitlines() if line.startswith('{"type":"position",')]
        accounts = list({each["account"]["client"]: each["account"] for each in held}.values())
        largest, tenth = max(held, key=lambda each: each["lots"]), len(accounts) // 10
        self.names |= {"symbol": largest["symbol"], "expiry": largest["expiry"], **largest["account"]}
        groups = [
            {
                "type": "group_member",
                "date": _FIRST_DAY,
                "group": "LARGE" if at < tenth else f"G{at // 5}",
                "account": each,
            }
            for at, each in enumerate(accounts[: 2 * tenth])
        ]
        Path("days.jsonl").write_text("".join(f"{json.dumps(each)}\n" for each in groups) + closed + close)
        Path("open.jsonl").write_text(opened.removesuffix(close.replace(_LAST_DAY, _OPEN_DAY)))
        everyone = sorted(set(re.findall('"cm":"([^"]+)","tm":"([^"]+)","client":"([^"]+)"', closed)))
        rows = [f"{_LAST_DAY},{','.join(codes)},0,0\n" for codes in everyone]
        Path("statement.csv").write_text("date,cm,tm,client,margin,merged\n" + "".join(rows))
        orders = [f"{each['client']},{largest['symbol']},{largest['expiry']},buy,5\n" for each in accounts[:100]]
        Path("orders.csv").write_text("client,symbol,expiry,side,lots\n" + "".join(orders))
        shutil.copy(_CIRCULAR, ".")

    async def from_a_folder(self) -> None:
        await self.command("Folder", "run", f"days.jsonl --rules {RULES} --market-oi book --out out")
        for name, words in _QUESTIONS:
            await self.command("Folder", name, words, "--from", "out")
        self._desk_methods()
        for name, words in _ON_FILES:
            await self.command("Folder", name, words)
        Path("inbox").mkdir()
        shutil.copy("open.jsonl", "inbox")
        await self.command("Folder", "watch", "inbox --once --out out")
        await self._console("Folder", "--from", "out")

    async def on_an_installation(self, servers: Servers) -> None:
        installation, where = servers.installation(f"interfaces-{self._clients}"), "Installation"
        flags = "--kafka", installation.kafka, "--redis", installation.redis, "--prefix", installation.prefix
        await self.command(where, "init", f"--rules {RULES} --market-oi book", *flags)
        with contextlib.ExitStack() as children:
            services = {name: await _started(children, "is ready", name, *flags) for name in ("worker", "blocker")}
            await self.command(where, "send", "days.jsonl", *flags)
            for name, child in services.items():
                self._times[where, name, ""].append(sum(cpu_seconds(child)))
            for name, words in _QUESTIONS:
                await self.command(where, name, words, *flags)
            await self.command(where, "export", f"{_LAST_DAY} --out exported.jsonl", *flags)
            await self.command(where, "send", "open.jsonl", *flags)
            await self._console(where, *flags)
            await self.command(where, "close", _OPEN_DAY, *flags)
            await self.command(where, "rules apply", RULES, *flags)

    def _desk_methods(self) -> None:
        """Each after the first finds the folder read."""
        client = {"client": self.names["client"]}
        order = {"symbol": self.names["symbol"], "expiry": self.names["expiry"], "buy": 100}
        asked: dict[str, dict[str, Any]] = {"what_if": client | order, "explain": client, "letter": client}
        asked |= {
            "reduce": client,
            **{name: {} for name in ("top", "limits", "forecast", "history", "calls", "notables")},
        }
        with self.timing("Python", "Desk.open"):
            desk = Desk.open("out")
        with self.timing("Python", "Desk.status"):
            desk.status()
        for name, keywords in asked.items():
            with self.timing("Python", f"Desk.{name}"):
                getattr(desk, name)(**keywords)
        with self.timing("Python", "Desk.reconcile"):
            desk.reconcile("statement.csv")
        with self.timing("Python", "Desk.close"):
            desk.close()

    async def _console(self, where: str, *origin: str) -> None:
        """Each request is the first of its kind, and pays for whatever those before it have not had to read."""
        Path("tokens.toml").write_text('[[tokens]]\nname = "Bench"\ntoken = "bench"\noperator = true\n')
        port, gets = str(free_port()), [*(route.path for route in ROUTES), "/metrics"]
        requests = [("GET", path, None) for path in gets]
        requests += [("POST", path, form) for path, form in self._forms().items() if where == "Folder"]
        with contextlib.ExitStack() as children:
            flags = "--port", port, "--tokens", "tokens.toml", *origin
            console = await _started(children, "http://", "console", *flags)
            self._times[where, "console", ""].append(used := await _once_idle(console))
            token = {"Authorization": "Bearer bench"}
            async with aiohttp.ClientSession(f"http://127.0.0.1:{port}", headers=token) as session:
                for method, path, form in requests:
                    address = f"{path}?{_PARAMETERS.get(path, '')}".format(**self.names)
                    async with session.request(method, address, data=form) as response:
                        assert response.ok or "{code}" in path, f"{address}: {await response.text()}"
                        await response.read()
                    before, used = used, await _once_idle(console)
                    self._times[where, f"{method} {path}", ""].append(used - before)

    def _forms(self) -> dict[str, dict[str, Any]]:
        account = {name: self.names[name] for name in ("cm", "tm", "client")} | {"date": _OPEN_DAY}
        return {
            "/api/tonight/files": {"file": Path("open.jsonl").open("rb")},
            "/api/tonight/hedge-code": account | {"commodity": self.names["symbol"]},
            "/api/tonight/collateral": account | {"amount": "1"},
            "/api/tonight/acceptance": {"date": _OPEN_DAY, "cause": "rejects", "reason": "A benchmark"},
            "/api/tonight/circular/effect": {"file": _CIRCULAR.open("rb")},
            "/api/tonight/circular": {"file": _CIRCULAR.open("rb"), "seen": "nothing"},
        }


async def interfaces(servers: Servers) -> None:
    """Seconds of processor time for 2,000 and 100,000 clients. A command is a whole process, and a route the server."""
    times: dict[tuple[str, str, str], list[float]] = defaultdict(list)
    for clients in (_SMALL, _LARGE):
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            book = _Book(clients, times)
            await book.write_inputs()
            await book.from_a_folder()
            await book.on_an_installation(servers)
    print(f"{'Clients':>73}{_SMALL:7,}{_LARGE:9,}")
    for (where, name, words), (small, large) in times.items():
        print(f"{where:<13}{f'{name} {words}'[:58]:<60}{small:7.3f}{large:9.3f}")
    for name, reason in _LEFT_OUT.items():
        print(f"Left out: {name}. {reason}")
    untimed = set(_every_name()) - {name for _, name, _ in times} - _LEFT_OUT.keys()
    assert not untimed, f"neither timed nor left out: {sorted(untimed)}"


def _every_name() -> Iterator[str]:
    context = click.Context(main)
    for name in main.list_commands(context):
        command = main.get_command(context, name)
        yield from [f"{name} {each}" for each in command.commands] if isinstance(command, click.Group) else [name]
    yield from (f"GET {path}" for path in (*(route.path for route in ROUTES), EVENTS_PATH))
    yield from (f"POST {route.path}" for route in REQUESTS)
    yield from (f"Desk.{name}" for name in vars(Desk) if not name.startswith("_") and callable(getattr(Desk, name)))


async def _started(children: contextlib.ExitStack, awaited: str, name: str, *flags: str) -> Child:
    child = children.enter_context(Child(name, [*COMMAND, name, *flags], Path(f"{name}.log")))
    await asyncio.to_thread(child.wait_for_output, awaited)
    return child


async def _once_idle(console: Child) -> float:
    """Its processor time so far, with any scan that a request has left going."""
    before, now = -1.0, _thread_seconds(console)
    while now - before > 0.005:
        await asyncio.sleep(0.1)
        before, now = now, _thread_seconds(console)
    return now


def _thread_seconds(child: Child) -> float:
    """Finer than the ticks of `cpu_seconds`."""
    figures = (thread.read_text().partition(" ") for thread in Path(f"/proc/{child.pid}/task").glob("*/schedstat"))
    return sum(int(nanoseconds) for nanoseconds, _, _ in figures) / 1e9
