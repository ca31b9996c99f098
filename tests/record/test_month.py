"""A month of nights as they really go must end with the finals of one clean run."""

import datetime as dt
import json
import random
from pathlib import Path

import pytest

from slabwatch.margin.calendar import trading_days_between
from slabwatch.margin.loading import load_rulebook
from support.desk import answer
from support.nights import OUT, killed_at, run, write

DAYS = trading_days_between(load_rulebook("mcxccl"), dt.date(2026, 8, 31), dt.date(2026, 10, 1))
OTHERS = ("GOLDM", "SILVER", "CRUDEOIL", "NATURALGAS", "COPPER")
FIGURES = ("date", "applies_to", "rulebook", "market_oi", "eligible", "eligibility", "charges", "blocks")


class Month:
    def __init__(self, seed):
        self.chance = random.Random(seed)
        self.met = set()
        self._put_off = []
        self._hedge_codes = []

    def play(self):
        right = [self._files_of(date) for date in DAYS]
        self.run("pos.csv", *right[0], "--rules", "mcxccl")
        mishaps = [self.late_file, self.wrong_trades, self.wrong_prices, self.missed_night, self.run_twice] * 2
        mishaps += [self.reissue, self.live_runs, self.late_hedge_code] * 3
        mishaps += [lambda *files: self.run(*files[1:])] * (len(DAYS) - 1 - len(mishaps))
        self.chance.shuffle(mishaps)
        for date, files, mishap in zip(DAYS[1:], right[1:], mishaps, strict=True):
            mishap(date, *files)
            while self._put_off and self.chance.random() < 0.4:
                self.run(*self._put_off.pop(self.chance.randrange(len(self._put_off))))
        for command in self._put_off:
            self.run(*command)
        return [*self._hedge_codes, *(name for files in right for name in files)]

    def run(self, *arguments):
        command = ("run", *arguments, "--accept", "gap", "--accept", "missing-input", "--out", OUT)
        if self.chance.random() < 0.4 and killed_at(self.chance.randrange(120), *command):
            self.met.add("kill")
        self.met |= {"restated" for _ in answer(*command)["restated"]}

    def late_file(self, _, trades, prices):
        self.run(prices)
        self._put_off.append((trades, "--add"))

    def wrong_trades(self, date, trades, prices):
        self.run(self._trades(f"wrong-{trades}", date), prices)
        self._put_off.append((trades, prices, "--revise"))

    def wrong_prices(self, date, trades, prices):
        self.run(trades, self._prices(f"wrong-{prices}", date))
        self._put_off.append((prices, "--add"))

    def missed_night(self, _, trades, prices):
        self._put_off.append((trades, prices, "--add"))

    def reissue(self, date, trades, prices):
        """The first issue has a trade too many."""
        Path("first").mkdir(exist_ok=True)
        extra = f"99,{date},50001,60002,A,GOLD,2026-11-05,B,77,135000"
        self.run(write(f"first/{trades}", *Path(trades).read_text().splitlines(), extra), prices)
        self._put_off.append((trades, "--add"))

    def live_runs(self, _, trades, prices):
        heading, first, *rest = Path(trades).read_text().splitlines()
        self.run(write("morning.csv", heading, first), "--live")
        self.run(write("evening.csv", heading, first, *rest), "--live")
        self.run(prices)

    def late_hedge_code(self, date, trades, prices):
        self.run(trades, prices)
        row = f"{date},50001,60002,B,GOLD,{len(self._hedge_codes) % 2 == 0}"
        self._hedge_codes.append(write(f"hedge-{date.day}.csv", "Date,CM,TM,Client,Commodity,Active", row))
        self._put_off.append((self._hedge_codes[-1], "--add"))

    def run_twice(self, _, trades, prices):
        self.run(trades, prices)
        self._put_off.append((prices, trades))

    def _files_of(self, date):
        return self._trades(f"trades-{date.day}.csv", date), self._prices(f"prices-{date.day}.csv", date)

    def _trades(self, name, date):
        choose = self.chance.choice
        rows = (
            f"{number},{date},50001,60002,{choose('ABC')},GOLD,2026-11-05,{choose('BS')},{choose(range(1, 150))},135000"
            for number in range(choose(range(1, 6)))
        )
        return write(name, "Trade No,Date,CM,TM,Client,Symbol,Expiry,Side,Lots,Price", *rows)

    def _prices(self, name, date):
        price, lots = self.chance.randrange(130_000, 140_000), self.chance.randrange(28_000, 32_000)
        return write(
            name,
            "Date,Symbol,Expiry,Close,OI",
            f"{date},GOLD,2026-11-05,{price},{lots}",
            *(f"{date},{symbol},2026-11-05,{price},0" for symbol in OTHERS),
        )


def finals_in(folder):
    finals = [json.loads(path.read_text()) for path in sorted(folder.glob("*/final.json"))]
    return [{name: final[name] for name in FIGURES} for final in finals]


@pytest.mark.parametrize("seed", range(2))
def test_a_month_ends_with_the_finals_of_one_clean_run(inputs, seed):
    held = (f"{DAYS[0]},50001,60002,{client},GOLD,2026-11-05,{lots}" for client, lots in (("A", 2400), ("B", -1500)))
    write("pos.csv", "Date,CM,TM,Client,Symbol,Expiry,Lots", *held)
    month = Month(seed)
    run("pos.csv --rules mcxccl", *month.play(), out="clean")
    clean = finals_in(Path("clean"))
    assert len(clean) == len(DAYS) and all(final["charges"] for final in clean)
    assert finals_in(OUT) == clean
    assert month.met == {"kill", "restated"}
    assert {(day["state"], day["stale"]) for day in answer("audit", "--from", OUT)["days"]} == {("agrees", False)}
