"""A sound night needs no flag, and prints no warning."""

import datetime as dt
import json
import random
from collections import Counter

import pytest

from slabwatch.demo.market import Scenario, Simulation
from slabwatch.margin.loading import load_rulebook
from support.desk import answer, invoke, write_lines


class Broker:
    """Keeps its own positions from the market's messages, and has clients who join, leave and come back."""

    def __init__(self, chance):
        self.chance, self.lots, self.visitors = chance, Counter(), {}

    def note(self, message):
        if message["type"] == "position":
            self.lots[self._key(message, message["account"])] = message["lots"]
        for side, sign in (("buy", 1), ("sell", -1)) if message["type"] == "trade" else ():
            if side in message:
                self.lots[self._key(message, message[side])] += sign * message["lots"]

    def visits(self, trades):
        """Yesterday's visitors sell out, and a few clients buy a lot."""
        last = trades[-1]
        leaving = [
            {name: value for name, value in bought.items() if name != "buy"} | {"sell": bought["buy"]}
            for bought in self.visitors.values()
            if bought["expiry"] >= last["date"]
        ]
        member, terms = last.get("buy") or last["sell"], {name: last[name] for name in ("symbol", "expiry", "price")}
        self.visitors = {
            client: {"type": "trade", **terms, "lots": 1, "buy": member | {"client": f"V{client}"}}
            for client in self.chance.sample(range(10), 3)
        }
        visits = [*leaving, *self.visitors.values()]
        return [trade | {"date": last["date"], "id": f"V{number}"} for number, trade in enumerate(visits)]

    def position_file(self, date):
        """Whoever is flat has no row."""
        rows = (f"{date},{','.join(key)},{lots}\n" for key, lots in self.lots.items() if lots and key[-1] > date)
        return "Date,CM,TM,Client,Symbol,Expiry,Lots\n" + "".join(rows)

    @staticmethod
    def _key(message, account):
        return account["cm"], account["tm"], account["client"], message["symbol"], message["expiry"]


@pytest.mark.parametrize("rules", ["mcxccl", "nccl"])
def test_a_quarter(rules, tmp_path):
    # MCXCCL revises its thresholds monthly, and this desk has checked that they still stand.
    own = tmp_path / "own.toml"
    own.write_text(f'extends = "{rules}"\n[[versions]]\neffective = 2026-05-15\nvalid_until = 2026-12-31\n')
    scenario = Scenario(load_rulebook(rules), 60, 40, 63, dt.date(2026, 6, 1), "feed", trades_per_quote=1000)
    market, chance, out = Simulation(scenario), random.Random(rules), tmp_path / "out"
    broker, kinds, expiries = Broker(chance), Counter(), set()
    for date in market.dates:
        day = [json.loads(line) for line in (*market.opening(date), *market.trading(), *market.closing())]
        day = day[:-1] + broker.visits([message for message in day if message["type"] == "trade"])
        for message in day:
            broker.note(message)
        kind = chance.choice(["trades", "positions", "both"])
        taken = [message for message in day if kind != "positions" or message["type"] != "trade"]
        files = [write_lines(tmp_path / "day.jsonl", taken)]
        if kind != "trades":
            files.append(tmp_path / "positions.csv")
            files[-1].write_text(broker.position_file(str(date)))
        done = invoke("run", *files, "--out", out, "--fail-on", "warning", *([] if kinds else ["--rules", own]))
        assert "Warning" not in done.output
        kinds[kind] += 1
        expiries |= {key[-1] for key in broker.lots if key[-1] <= str(date)}
    assert len(kinds) == 3 and len(expiries) >= 3
    assert len({row["date"] for row in answer("history", "--from", out)["rows"]}) > 30
