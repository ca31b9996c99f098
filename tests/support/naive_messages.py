"""The messages of a scenario in `naive_days`."""

import datetime as dt
import itertools
from decimal import Decimal

_STEPS = ("trade", "amend", "quote", "statement", "complete_list", "hedge_code", "spread", "stray", "no_trades")
_WEIGHTS = {
    "mixed": (10, 4, 5, 2, 1, 1, 1, 0.3, 0.3),
    "statements": (4, 2, 3, 8, 4, 1, 0, 0, 0.3),
    "spreads": (3, 1, 10, 0.5, 0, 0.5, 4, 0, 0),
    "extreme": (10, 3, 6, 2, 1, 1, 1, 0, 0),
    "crowd": (2, 1, 6, 0, 0, 0.3, 1, 0, 0),
}
# Small round figures, so that shares often fall exactly on a bound.
_LOTS = (1, 1, 2, 3, 4, 5, 5, 8, 10, 10, 15, 16, 17, 20, 30)
_OPEN_INTEREST = (0, 20, 40, 50, 100, 100, 100, 200, 200, 400)
_CROWD = 200


class Desk:
    """Makes up messages for `days`. Each step returns a list of them for the date that it is given."""

    def __init__(self, chance, rulebook, market_oi, days, prices, style, orderly):
        self.chance, self.rulebook, self.market_oi, self.days = chance, rulebook, market_oi, days
        self.style, self.orderly = style, orderly
        self.serial = itertools.count(1)
        self.trades = []
        self.accounts = [_account(number) for number in range(chance.choice([4, 9, 16]))]
        far = [str(dt.date.fromisoformat(days[-1]) + dt.timedelta(ahead)) for ahead in (30, 60)]
        self.futures = [{"symbol": s, "expiry": expiry} for s in prices for expiry in (chance.choice(days), *far)]
        self.options = [
            {"symbol": symbol, "expiry": expiry, "option": option, "strike": strike}
            for symbol in prices
            if symbol in ("MCXBULLDEX", "CRUDEOIL", "GUARSEED10", "DIAMOND1CT")
            for expiry, strike in ((days[-1], "5000"), (far[0], "5000"), (far[0], "5100.5"), (far[1], "5000"))
            for option in ("CE", "PE")
        ]
        self.levels = [{"symbol": "MCXBULLDEX"}] if "MCXBULLDEX" in prices and chance.random() < 0.5 else []
        self.prices = prices

    def play(self, steps):
        """Days overlap: some messages are for an earlier day, closed or not, and some closes come a day late."""
        messages, unclosed, closed = [], [], None
        for number, date in enumerate(self.days):
            unclosed.append(date)
            if self.style == "crowd" and number == 0:
                messages += self._crowd(date)
            for _ in range(steps):
                earlier = number and self.chance.random() < 0.15
                step = self.chance.choices(_STEPS, _WEIGHTS[self.style])[0]
                messages += getattr(self, step)(self.chance.choice(self.days[:number]) if earlier else date)
            messages += self._closing_quotes(date)
            if closed and self.chance.random() < 0.5:
                messages.append({"type": "close", "date": closed, "revise": True})
            if date == self.days[-1] or self.chance.random() < 0.7:
                messages += [{"type": "close", "date": day} for day in unclosed]
                unclosed, closed = [], date
        return messages

    def trade(self, date):
        buyer, seller = self.chance.choice(self.accounts), self.chance.choice(self.accounts)
        sides = self.chance.choice([{"buy": buyer, "sell": seller}] * 4 + [{"buy": buyer}, {"sell": seller}])
        return [self._trade(date, self._contract(), self._lots(), sides)]

    def amend(self, date):
        """A repeat, correction, conflict, give-up or cancel, of one side or both, perhaps before its original."""
        if not self.trades:
            return []
        original = self.chance.choice(self.trades[-12:])
        trade = dict(original)
        if "buy" in trade and "sell" in trade and self.chance.random() < 0.3:
            del trade[self.chance.choice(["buy", "sell"])]
        if "strike" in trade and "." not in trade["strike"]:
            trade["strike"] += ".00"
        side = "buy" if "buy" in trade else "sell"
        changes = [{}, {"lots": self._lots()}, {side: self.chance.choice(self.accounts)}, {"cancelled": True}]
        trade |= self.chance.choice(changes) | {"version": self.chance.choice([0, 1, 1, 2])}
        if self.chance.random() < 0.2:
            renamed = {"id": f"T{next(self.serial)}", "date": date}
            return [trade | renamed, original | renamed]
        return [trade]

    def spread(self, date):
        """A calendar spread far larger than the market's net positions, whose net value turns with the prices."""
        symbol = self.chance.choice(list(self.prices))
        near, far = self.chance.sample([future for future in self.futures if future["symbol"] == symbol], 2)
        one, other = self.chance.sample(self.accounts, 2)
        lots = self.chance.choice([20, 100, 1000])
        opened = self._trade(date, near, lots, {"buy": one, "sell": other})
        return [opened, self._trade(date, far, lots + self.chance.choice([-1, 0, 0, 1]), {"buy": other, "sell": one})]

    def quote(self, date):
        contract = self.chance.choice(self.levels) if self.levels and self.chance.random() < 0.2 else self._contract()
        fields = self.chance.choice([["price"], ["price"], ["open_interest"], ["price", "open_interest"]])
        closing = self.orderly or self.chance.random() < 0.1
        return [self._quote(date, contract, fields if "expiry" in contract else ["price"], closing)]

    def statement(self, date):
        lots = self._lots() * self.chance.choice([1, 1, 1, -1, -1, 0])
        about = {**self._contract(), "account": self.chance.choice(self.accounts), "lots": lots}
        return [{"type": "position", "date": date, **about, "basis": self._basis(), "version": self._version()}]

    def complete_list(self, date):
        account = self.chance.choice(self.accounts)
        member = {code: account[code] for code in self.chance.choice([["cm"], ["cm", "tm"], ["cm", "tm", "client"]])}
        version = self.chance.randint(0, next(self.serial)) if self.orderly else self._version()
        return [{"type": "positions_complete", "date": date, **member, "basis": self._basis(), "version": version}]

    def hedge_code(self, date):
        commodity = self.rulebook.products[self.chance.choice(list(self.prices))].commodity
        code = {"commodity": commodity, "account": self.chance.choice(self.accounts[:3])}
        date = self.chance.choice([date, date, "2020-01-01", self.days[-1]])
        active = self.days[1] != date if self.orderly else self.chance.random() < 0.7
        return [{"type": "hedge_code", "date": date, **code, "active": active}]

    def stray(self, date):
        """What must change nothing, and open no day."""
        trade = self.trade(date)[0] | {"date": self.days[-1]}
        self.trades.pop()
        quote = {"type": "quote", "date": self.days[-1], "symbol": "TIN", "expiry": "2027-06-30", "price": "1"}
        collateral = {"type": "collateral", "date": self.days[-1], "cm": "C0", "amount": "1000"}
        collateral |= {} if len(self.trades) % 2 else trade.get("buy") or trade["sell"]
        return [self.chance.choice([trade | {"symbol": "TIN"}, trade | {"exchange": "NSE"}, quote, collateral])]

    def no_trades(self, date):
        """It opens its day, and changes no position even where there are trades."""
        return [{"type": "no_trades", "date": date}]

    def _crowd(self, date):
        """Hundreds of accounts far below any bound, until the one huge position that hides them drains away."""
        contracts = [c for c in (*self.futures, *self.options) if c["expiry"] > self.days[-1]]
        contracts = self.chance.sample(contracts, 2)
        crowd = [_account(number) for number in range(20, 20 + _CROWD)]
        giant, other = self.accounts[:2]
        messages = [self._quote(date, future, ["price"], False) for future in self.futures]
        messages += [self._trade(date, contract, 40_000, {"buy": giant, "sell": other}) for contract in contracts]
        messages += [self._quote(date, contract, [], False) | {"open_interest": 50_000} for contract in contracts]
        for buyer, seller in zip(crowd[::2], crowd[1::2], strict=True):
            lots = self.chance.choice([1] * 30 + [*_LOTS, 60, 150])
            messages.append(self._trade(date, self.chance.choice(contracts), lots, {"buy": buyer, "sell": seller}))
        left = 40_000
        while left:
            lots = max(int(left * self.chance.uniform(0.2, 0.8)), min(left, 20))
            left -= lots
            for contract in contracts:
                messages.append(self._trade(date, contract, lots, {"buy": other, "sell": giant}))
                if self.market_oi == "feed":
                    messages.append(self._quote(date, contract, [], False) | {"open_interest": left + 60})
        self.accounts += crowd[:20]
        return messages

    def _closing_quotes(self, date):
        """Now and then some are missing, so that older figures must stand in."""
        missing = self.chance.choice([0, 0, 0, 0.3])
        published = ["open_interest"] if self.market_oi == "feed" else []
        wanted = [(level, ["price"]) for level in self.levels] + [(f, ["price", *published]) for f in self.futures]
        wanted += [(option, published) for option in self.options if published]
        kept = [wanted[-1], *(one for one in wanted[:-1] if self.chance.random() >= missing)]
        return [self._quote(date, contract, fields, closing=True) for contract, fields in kept]

    def _trade(self, date, contract, lots, sides):
        about = {"id": f"T{next(self.serial)}", "date": date, **contract, "lots": lots, "price": self._price(contract)}
        self.trades.append({"type": "trade", **about, **sides})
        return self.trades[-1]

    def _quote(self, date, contract, fields, closing):
        figures = {"price": self._price(contract), "open_interest": self._scaled(self.chance.choice(_OPEN_INTEREST))}
        quote = {"type": "quote", "date": date, **contract, **{field: figures[field] for field in fields}}
        return quote | {"closing": True, "version": self._version()} if closing else quote

    def _contract(self):
        return self.chance.choice(self.options if self.options and self.chance.random() < 0.4 else self.futures)

    def _price(self, contract):
        usual = Decimal(self.prices[contract["symbol"]])
        if self.style == "extreme" and self.chance.random() < 0.5:
            return self.chance.choice(["0.0000000001", "999999999999999.9999999999", "-12345678.0123456789", "0"])
        jump = self.chance.choice([1] * 16 + [Decimal("0.01"), Decimal("0.5"), 2, 30, -1, 0])
        return str(usual * jump + Decimal(self.chance.choice([0, self.chance.randint(-9000, 9000)])) / 100)

    def _lots(self):
        return self._scaled(self.chance.choice(_LOTS))

    def _scaled(self, lots):
        if self.style == "extreme" and self.chance.random() < 0.5:
            return min(lots * 33_333_333_333, 999_999_999_999)
        return lots

    def _basis(self):
        return self.chance.choice(["opening", "closing"])

    def _version(self):
        return next(self.serial) if self.orderly else self.chance.choice([0, 0, 0, 1, 2])


def _account(number):
    """Trading members and client codes recur under several members, as different accounts."""
    return {"cm": f"C{number % 3}", "tm": f"T{number % 2}", "client": f"{number // 6:03}"}
