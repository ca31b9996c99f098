"""The forecast's assumptions, played out as statements and closing quotes that the naive calculator then closes."""

import random
from collections import Counter
from decimal import Decimal

from slabwatch.desk.source.saved import FolderReader
from slabwatch.record.update import updating
from slabwatch.schemas.rulebook import Readings
from support import naive_rules
from support.naive import Calculator
from support.naive_book import Contract
from support.naive_checks import Engine
from support.naive_days import _DAYS, _PRICES, _small_rulebook, readings_of


class Book:
    """A seeded book on its first day, in which much expires within a week. Everything is quoted."""

    def __init__(self, family, market_oi, seed):
        chance = self.chance = random.Random(f"{family} {market_oi} {seed}")
        self.market_oi, self.date = market_oi, chance.choice(_DAYS[family])[0]
        readings = {name: value for name, value in readings_of(family) if chance.random() < 0.2}
        self.rulebook = _small_rulebook(family, Readings(**readings), chance.choice(_DAYS[family]), chance)
        self.dates = [self.date]
        while len(self.dates) < 7:
            self.dates.append(naive_rules.applies_to(self.rulebook, self.dates[-1]))
        self.prices, self.published, self.positions, self.hedge_codes = {}, {}, Counter(), []
        self.accounts = [(f"C{n % 2}", f"T{n % 3}", f"{n:03}") for n in range(8)]
        for commodity in chance.sample(_PRICES[family], min(3, len(_PRICES[family]))):
            for symbol, price in commodity.items():
                self._list(symbol, price)

    def _list(self, symbol, price):
        chance = self.chance
        expiries = sorted({*chance.sample(self.dates, 2), *["2027-03-31"] * (chance.random() < 0.8)})
        futures = [Contract(symbol, expiry, None, None) for expiry in expiries]
        self.prices |= {future: Decimal(price + chance.choice([-20, 0, 0, 20])) for future in futures}
        if symbol == "MCXBULLDEX" and chance.random() < 0.5:
            self.prices[Contract(symbol, None, None, None)] = Decimal(price)
        options = [
            Contract(symbol, expiry, kind, price + away)
            for expiry in (self.date, chance.choice(self.dates), "2027-03-24")
            for kind in ("CE", "PE")
            for away in (-30, 0, 30)
        ]
        for contract in dict.fromkeys([*futures, *options]):
            self.published[contract] = chance.choice([40, 100, 200])
            for _ in range(chance.choice([0, 1] if contract.option else [1, 3])):
                lots, (buyer, seller) = chance.choice([1, 5, 10, 20]), chance.sample(self.accounts, 2)
                self.positions[buyer, contract] += lots
                self.positions[seller, contract] -= lots
        for date, active in ((self.date, True), (chance.choice(self.dates[1:]), False)):
            about = {"commodity": self.rulebook.products[symbol].commodity, "account": _codes(self.accounts[0])}
            self.hedge_codes.append({"type": "hedge_code", "date": date, **about, "active": active})

    def messages(self, date, basis="opening"):
        held = [
            {"type": "position", **_about(date, contract), "account": _codes(account), "lots": lots, "basis": basis}
            for (account, contract), lots in self.positions.items()
            if lots
        ]
        prices = [_about(date, contract) | {"price": str(price)} for contract, price in self.prices.items()]
        open_lots = [_about(date, contract) | {"open_interest": lots} for contract, lots in self.published.items()]
        quotes = [{"type": "quote", **quote, "closing": True} for quote in (*prices, *open_lots)]
        return [*self.hedge_codes, *held, *quotes]

    def source(self, path):
        """Its first day, still open."""
        engine = Engine(self.rulebook, self.market_oi)
        engine.feed(*self.messages(self.date))
        engine.tick()
        with updating(path) as folder:
            folder.write_live_snapshot(engine.memory.live_snapshot())
        return FolderReader(path)

    def close(self, date):
        calculator = Calculator(self.rulebook, self.market_oi)
        for message in self.messages(date):
            calculator.take(message)
        return calculator.final(date)

    def move_prices(self, percent_in):
        for contract in self.prices:
            self.prices[contract] *= 1 + Decimal(percent_in(self.rulebook.products[contract.symbol].commodity)) / 100

    def devolve(self, date):
        for (account, option), lots in list(self.positions.items()):
            if option.option and option.expiry == date:
                future = self._first_future(option.symbol, lambda expiry: expiry >= date)
                sign = 1 if option.option == "CE" else -1
                if future and option.symbol != "MCXBULLDEX" and sign * (self.prices[future] - option.strike) > 0:
                    self.positions[account, future] += sign * lots

    def roll(self, date):
        for future in [contract for contract in self.prices if contract.expiry == date]:
            if later := self._first_future(future.symbol, lambda expiry: expiry > date):
                self.published[later] += self.published[future]
                for account in self.accounts:
                    self.positions[account, later] += self.positions[account, future]

    def _first_future(self, symbol, fits):
        return min((c for c in self.prices if c.symbol == symbol and c.expiry and fits(c.expiry)), default=None)


def _about(date, contract):
    return {"date": date} | {name: str(value) for name, value in contract._asdict().items() if value is not None}


def _codes(account):
    return dict(zip(("cm", "tm", "client"), account, strict=True))
