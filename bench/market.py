"""The benchmarks' market: an MCX day in which any client may trade anything, and the final that it must give."""

import datetime as dt
import random
import uuid
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from slabwatch.margin.loading import load_rulebook
from slabwatch.margin.terms import DayRules, Terms

RULES = "mcxccl@2026-05-15"
# Price and tick, in paise.
PRICES = {
    "GOLD": (13_489_400, 100),
    "SILVER": (19_790_100, 100),
    "CRUDEOIL": (514_300, 100),
    "NATURALGAS": (36_720, 10),
    "COPPER": (111_285, 5),
    "ZINC": (31_145, 5),
    "ALUMINIUM": (28_025, 5),
    "LEAD": (18_185, 5),
}
EXPIRIES = ("2027-01-29", "2027-02-26")
CLEARING_MEMBERS = 12
WHALES = 4
Charges = dict[tuple[str, str, str | None, str | None], Decimal]


@dataclass(frozen=True)
class Shape:
    """Each client trades `commodities_each` of the commodities. A `swing` is a whale's trade that the next undoes."""

    trades: int = 1_000_000
    clients: int = 100_000
    commodities: int = 8
    commodities_each: int = 8
    trades_per_quote: int = 100
    trades_per_swing: int = 0
    has_uuids: bool = False


class Market:
    """Positions carry on from one `day` to the next."""

    def __init__(self, shape: Shape) -> None:
        self.shape = shape
        self._random = random.Random(1)
        self._symbols = list(PRICES)[: shape.commodities]
        self._contracts = [(symbol, expiry) for symbol in self._symbols for expiry in EXPIRIES]
        self.contracts = len(self._contracts)
        self._prices = [PRICES[symbol][0] + 60 * PRICES[symbol][1] * EXPIRIES.index(e) for symbol, e in self._contracts]
        self._lots = [[0] * shape.clients for _ in self._contracts]
        self._accounts = ['{{"cm":"{}","tm":"{}","client":"{}"}}'.format(*codes(n)) for n in range(shape.clients)]

    def day(self, date: dt.date) -> Iterator[str]:
        shape, draw = self.shape, self._random.random
        yield from (self.quote(date, contract) for contract in range(self.contracts))
        for number in range(shape.trades):
            contract = int(draw() * self.contracts)
            buyer, seller, lots = self._client(contract), self._client(contract), 1 + int(draw() * 10)
            if draw() < 0.2:
                buyer = int(draw() ** 2 * WHALES)
            name = str(uuid.UUID(int=self._random.getrandbits(128))) if shape.has_uuids else f"T{number}"
            yield self.trade(date, name, contract, buyer, seller, lots)
            if shape.trades_per_swing and number % shape.trades_per_swing == 0:
                yield from self.swing(date, f"S{number}", contract, 5 * number + 1000)
            if number % shape.trades_per_quote == 0:
                self._prices[contract] += PRICES[self._contracts[contract][0]][1] * self._random.choice((-1, 1))
                yield self.quote(date, contract)
        yield from (self.quote(date, contract, closing=True) for contract in range(self.contracts))

    def trade(self, date: dt.date, name: str, contract: int, buyer: int, seller: int, lots: int) -> str:
        self._lots[contract][buyer] += lots
        self._lots[contract][seller] -= lots
        sides = f'"buy":{self._accounts[buyer]},"sell":{self._accounts[seller]}'
        return f'{{"type":"trade","id":"{name}",{self._priced(date, contract)},"lots":{lots},{sides}}}'

    def swing(self, date: dt.date, name: str, contract: int, lots: int) -> list[str]:
        there = self.trade(date, f"{name}a", contract, WHALES, WHALES + 1, lots)
        return [there, self.trade(date, f"{name}b", contract, WHALES + 1, WHALES, lots)]

    def quote(self, date: dt.date, contract: int, closing: bool = False) -> str:
        return f'{{"type":"quote",{self._priced(date, contract)},"closing":{str(closing).lower()}}}'

    def charges(self, date: dt.date) -> Charges:
        """What the close must give now, worked out with none of the engine's arithmetic."""
        rules = DayRules(load_rulebook(RULES), date)
        nets, values, quantities = {}, defaultdict[str, int](int), defaultdict[str, Decimal](Decimal)
        for (symbol, _), price, held in zip(self._contracts, self._prices, self._lots, strict=True):
            size = rules.rulebook.products[symbol].sizes[-1]
            lot_paise, open_lots = price * int(size.multiplier), sum(lots for lots in held if lots > 0)
            so_far = nets.get(symbol, [0] * len(held))
            nets[symbol] = [net + lots * lot_paise for net, lots in zip(so_far, held, strict=True)]
            values[symbol] += open_lots * lot_paise
            quantities[symbol] += open_lots * size.units_per_lot
        charges: Charges = {}
        for symbol in self._symbols:
            terms = rules.terms(symbol)
            assert terms.threshold is not None
            if quantities[symbol] > terms.threshold.amount or 20 * values[symbol] > sum(values.values()):
                charges |= _charges_in(terms, nets[symbol], values[symbol])
        return charges

    def _client(self, contract: int) -> int:
        shape = self.shape
        groups = max(shape.commodities // shape.commodities_each, 1)
        return int(self._random.random() * (shape.clients // groups)) * groups + contract // len(EXPIRIES) % groups

    def _priced(self, date: dt.date, contract: int) -> str:
        (symbol, expiry), (rupees, paise) = self._contracts[contract], divmod(self._prices[contract], 100)
        return f'"date":"{date}","symbol":"{symbol}","expiry":"{expiry}","price":"{rupees}.{paise:02}"'


def codes(client: int) -> tuple[str, str, str]:
    trading_member = client % 301
    return f"CM{trading_member % CLEARING_MEMBERS}", f"TM{trading_member}", f"C{client}"


def _charges_in(terms: Terms, nets: list[int], market: int) -> Charges:
    assert terms.client_ladder is not None and terms.member_ladder is not None
    sized = [
        (codes(client), abs(net), terms.client_ladder) for client, net in enumerate(nets) if 25 * abs(net) > market
    ]
    sides = defaultdict[tuple[str, bool], int](int)
    for client, net in enumerate(nets):
        sides[codes(client)[0], net > 0] += abs(net)
    members = {cm: max(sides[cm, True], sides[cm, False]) for cm, _ in list(sides)}
    charges: Charges = {}
    for who, size, ladder in [*sized, *(((cm, None, None), size, terms.member_ladder) for cm, size in members.items())]:
        edges = [min(Fraction(bound) * market, Fraction(size)) for bound in ladder.bounds] + [Fraction(size)]
        exact = sum(Fraction(rate) * (edges[at + 1] - edges[at]) for at, rate in enumerate(ladder.rates))
        if paise := int(exact + Fraction(1, 2)):
            charges[terms.commodity, *who] = Decimal(paise).scaleb(-2)
    return charges
