"""A simulated market played into a running installation, and the check that nothing of it was lost or doubled."""

import asyncio
import contextlib
import datetime as dt
import itertools
import json
import threading
from collections import defaultdict

from slabwatch.demo.market import Scenario, Simulation
from slabwatch.engine.saved_day import SavedDay
from slabwatch.margin.loading import load_rulebook
from slabwatch.schemas.errors import UnavailableError
from slabwatch.streams.client.connected import connected
from slabwatch.streams.client.sender import Sender
from support.servers import eventually, slabwatch

_SENDS_A_SECOND = 5


class Market:
    """`days` holds each day's messages, by date: those of its opening, its trading and its closing."""

    def __init__(self, rules="mcxccl", market_oi="book", days=2, trades=4000, seed=1):
        self.rules, self.market_oi = rules, market_oi
        scenario = Scenario(load_rulebook(rules), trades, 200, days, dt.date(2026, 6, 1), market_oi, seed)
        simulation = Simulation(scenario)
        self.days = {
            str(date): (list(simulation.opening(date)), list(simulation.trading()), list(simulation.closing())[:-1])
            for date in simulation.dates
        }
        self.dates = list(self.days)

    def messages(self, date):
        return list(itertools.chain(*self.days[date]))

    def lines(self, dates=None):
        """With a close line after each day."""
        return [
            line for date in dates or self.dates for line in (*self.messages(date), {"type": "close", "date": date})
        ]

    def run(self, running, out, dates=None):
        rules = ("--rules", self.rules, "--market-oi", self.market_oi)
        slabwatch("run", running.file_of(self.lines(dates)), *rules, "--out", out)
        return out

    @contextlib.contextmanager
    def trading(self, running, date, rate=150):
        """Trades keep coming for as long as the block runs, over again if need be. The whole day is sent at its end."""
        opening, trades, closing = self.days[date]
        stopping, failures, step = threading.Event(), [], rate // _SENDS_A_SECOND

        async def sending():
            async with connected(running.installation) as servers:
                sender = await Sender.start(servers)
                await _insist(sender, opening)
                started.set()
                for at in itertools.count(0, step):
                    if stopping.is_set():
                        await _insist(sender, trades[at:] + closing)
                        return
                    await _insist(sender, trades[at % len(trades) :][:step])
                    await asyncio.sleep(1 / _SENDS_A_SECOND)

        def thread_body():
            try:
                asyncio.run(sending())
            except Exception as error:
                failures.append(error)
                started.set()

        started, thread = threading.Event(), threading.Thread(target=thread_body, daemon=True)
        thread.start()
        started.wait()
        try:
            yield
        finally:
            stopping.set()
        thread.join()
        assert not failures

    def check(self, running):
        """All days are closed. What was published and stored must be what an undisturbed run gives."""
        running.settle()
        undisturbed = self.run(running, running.folder / "undisturbed")
        finals = [json.loads((undisturbed / date / "final.json").read_text()) for date in self.dates]
        assert all(final["blocks"] for final in finals)
        assert running.read("margin-finals") == finals
        assert running.read("rejects") == []
        # A blocker that was replaced may only now be putting right what it sent late.
        eventually(lambda: _check_blocks(running, finals) or True)
        running.command("audit")
        _check_events(running)
        _check_positions(running, SavedDay((undisturbed / self.dates[-1] / "snapshot").read_bytes()).tables())


async def _insist(sender, values):
    for _ in range(300):
        with contextlib.suppress(UnavailableError):
            await sender.send(values)
            return
        await asyncio.sleep(0.5)
    await sender.send(values)


def _check_blocks(running, finals):
    issued, standing = defaultdict(list), running.blocks()
    for block in sorted(running.read("blocks"), key=lambda block: block["sequence"]):
        issued[block["cm"]].append(block)
    for final in finals:
        for due in final["blocks"]:
            assert {block["amount"] for block in issued[due["cm"]] if block["date"] == final["date"]} == {due["amount"]}
    for cm, blocks in issued.items():
        assert [block["sequence"] for block in blocks] == list(range(1, len(blocks) + 1))
        assert standing[cm] == blocks[-1] and standing[cm]["date"] == finals[-1]["date"]


def _check_events(running):
    """No number is missing or used twice, and each entity's story has no jump."""
    events = sorted(running.read("margin-events"), key=lambda event: event["sequence"])
    assert any(event["reason"] == "slab" for event in events)
    for key in running.keys("*:books"):
        for commodity, row in running.rows(key).items():
            numbers = [event["sequence"] for event in events if event["commodity"] == commodity]
            assert numbers == list(range(1, row["sequence"] + 1)), commodity
    slabs = defaultdict(int)
    for event in events:
        entity = tuple(event[field] for field in ("commodity", "level", "cm", "tm", "client"))
        assert event["previous_slab"] == slabs[entity], event
        slabs[entity] = event["slab"]


def _check_positions(running, tables):
    def held(rows):
        return {account: row["net"] for account, row in rows.items() if row["lots"]}

    expected = {
        table: held({account: json.loads(row) for account, row in rows.items()})
        for table, rows in tables.items()
        if table.startswith("clients:")
    }
    stored = {key.partition("}:")[2]: held(running.rows(key)) for key in running.keys("*:clients:*")}
    assert stored == expected
