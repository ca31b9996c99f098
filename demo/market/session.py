"""A day's trades and quotes. Lines are filled into templates, which is several times as fast as a JSON encoder."""

import datetime as dt
from bisect import bisect
from collections.abc import Iterator
from decimal import Decimal
from itertools import accumulate
from random import Random

from slabwatch.demo.market.commodity import (
    FIRST_SMALL,
    HEDGER,
    OUTSIDE,
    WHALE,
    Deal,
    SimulatedCommodity,
    SimulatedContract,
)
from slabwatch.demo.market.scenario import Scenario

_WHALE_STEPS = 60
_BLOCK_DEALS_A_DAY = 300
# Each kind of trade has the chances between its figure and the one before.
_CANCELLED, _WRONG_LOTS, _WRONG_CLIENT, _SPREAD, _LARGE = 0.001, 0.002, 0.003, 0.023, 0.05
_TRADES_BEFORE_AMENDMENT = 50


class TradingSession:
    """One trading day."""

    def __init__(self, scenario: Scenario, commodities: list[SimulatedCommodity], day: dt.date, random: Random) -> None:
        self.day = day
        self._scenario = scenario
        self._commodities = commodities
        self._random = random
        self._chance = random.random
        self._sees_everyone = scenario.market_oi == "book"
        self._last_id = 0
        self._amendments: list[bytes] = []
        self._quote = b'{"type":"quote","date":"%b",%%b,"price":"%%b"%%b%%b}' % day.isoformat().encode()
        self._trade = (
            b'{"type":"trade","id":"T%%d","date":"%b",%%b,"lots":%%d,"price":"%%b",' % day.isoformat().encode()
        )
        self._both_sides = self._trade + b'"buy":%b,"sell":%b%b}'
        self._one_side = self._trade + b'"%b":%b%b}'

    def rolls(self) -> Iterator[bytes]:
        for traded in self._commodities:
            for contract, deal in traded.roll(self.day):
                yield self._deal(traded, contract, deal)

    def quotes(self, closing: bool = False) -> Iterator[bytes]:
        return (self._quote_of(contract, closing) for traded in self._commodities for contract in traded.contracts)

    def trades(self, whale_goal: Decimal | None) -> Iterator[bytes]:
        """The scenario's number of trades, in which the whale moves by even steps to a share of `whale_goal`."""
        count, per_quote = self._scenario.trades, self._scenario.trades_per_quote
        steps = min(_WHALE_STEPS, count) if whale_goal is not None else 0
        steps_left_at = {count * step // steps: steps - step + 1 for step in range(1, steps + 1)}
        choices = [
            (traded, chain, contract) for traded in self._commodities for chain in traded.chains for contract in chain
        ]
        weights = list(accumulate(_activity(*choice) for choice in choices))
        chance, total, second_leg = self._chance, weights[-1], None
        for number in range(1, count + 1):
            traded, chain, contract = choices[bisect(weights, chance() * total)]
            kind = chance()
            if whale_goal is not None and number in steps_left_at:
                yield self._whale_trade(whale_goal, steps_left_at[number])
            elif second_leg:
                yield self._deal(*second_leg)
                second_leg = None
            elif kind >= _LARGE:
                yield self._deal(traded, contract, self._small_deal(traded, contract))
            elif kind >= _SPREAD:
                yield self._large_trade(traded)
            elif kind >= _WRONG_CLIENT:
                buyer, seller, lots = self._small_deal(traded, contract)
                yield self._deal(traded, contract, (buyer, seller, lots))
                second_leg = traded, chain[chain.index(contract) - 1], (seller, buyer, lots)
            else:
                yield self._mistaken_trade(traded, contract, kind)
            if not number % per_quote:
                contract.move_price(self._random.choice((-2, -1, -1, 1, 1, 2)))
                yield self._quote_of(contract)
            if self._amendments and (not number % _TRADES_BEFORE_AMENDMENT or number == count):
                yield from self._amendments
                self._amendments.clear()

    def _small_deal(self, traded: SimulatedCommodity, contract: SimulatedContract) -> Deal:
        chance, crowd = self._chance, len(traded.accounts) - FIRST_SMALL
        first = int(chance() * crowd)
        buyer, seller = FIRST_SMALL + first, FIRST_SMALL + (first + 1 + int(chance() * (crowd - 1))) % crowd
        if not self._sees_everyone:
            sells = contract.held[buyer] > 0 if contract.open_lots > contract.usual_open_lots else chance() < 0.5
            buyer, seller = (OUTSIDE, buyer) if sells else (buyer, OUTSIDE)
        elif contract.open_lots > contract.usual_open_lots and contract.held[buyer] > contract.held[seller]:
            # Trades at random would raise OI for ever, so above its usual level the longer of the two sells.
            buyer, seller = seller, buyer
        return buyer, seller, 1 + int(chance() * chance() * contract.largest_trade)

    def _large_trade(self, traded: SimulatedCommodity) -> bytes:
        """Of two large clients, the one that is further above its usual position sells."""
        buyer, seller = sorted(self._random.sample(range(HEDGER, FIRST_SMALL), 2), key=traded.excess_lots)
        if not self._sees_everyone:
            buyer, seller = (buyer, OUTSIDE) if traded.excess_lots(buyer) < 0 else (OUTSIDE, seller)
        # A large market has no more block deals than a small one.
        if self._chance() * self._scenario.trades * (_LARGE - _SPREAD) > _BLOCK_DEALS_A_DAY:
            return self._deal(traded, self._random.choice(traded.chains[0]), (buyer, seller, 1))
        return self._deal(traded, traded.chains[0][0], (buyer, seller, self._random.randint(1, traded.block_lots)))

    def _whale_trade(self, goal: Decimal, steps_left: int) -> bytes:
        traded = self._commodities[0]
        contract, other = self._random.choice(traded.chains[0]), traded.counterparty(self._random)
        held = sum(each.held[WHALE] * each.size.units_per_lot for each in traded.chains[0])
        lots = int((goal * traded.base() - held) / contract.size.units_per_lot / steps_left)
        if lots >= 0:
            return self._deal(traded, contract, (WHALE, other, max(lots, 1)))
        longest = max(traded.chains[0], key=lambda each: each.held[WHALE])
        return self._deal(traded, longest, (other, WHALE, -lots))

    def _mistaken_trade(self, traded: SimulatedCommodity, contract: SimulatedContract, kind: float) -> bytes:
        """A trade that is cancelled or corrected a little later."""
        buyer, seller, lots = deal = self._small_deal(traded, contract)
        if kind < _CANCELLED:
            self._last_id += 1
            self._amendments.append(self._line(traded, contract, deal, b',"cancelled":true'))
            return self._line(traded, contract, deal)
        self._amendments.append(self._deal(traded, contract, deal, b',"version":1'))
        if kind < _WRONG_LOTS:
            return self._line(traded, contract, (buyer, seller, lots + 1))
        mistyped = self._random.randrange(FIRST_SMALL, len(traded.accounts))
        return self._line(traded, contract, (buyer, mistyped, lots) if buyer == OUTSIDE else (mistyped, seller, lots))

    def _deal(self, traded: SimulatedCommodity, contract: SimulatedContract, deal: Deal, extra: bytes = b"") -> bytes:
        contract.book(*deal)
        self._last_id += 1
        return self._line(traded, contract, deal, extra)

    def _line(self, traded: SimulatedCommodity, contract: SimulatedContract, deal: Deal, extra: bytes = b"") -> bytes:
        buyer, seller, lots = deal
        buy, sell = traded.accounts[buyer], traded.accounts[seller]
        if buy and sell:
            return self._both_sides % (self._last_id, contract.fields, lots, contract.price, buy, sell, extra)
        side = b"buy" if buy else b"sell"
        return self._one_side % (self._last_id, contract.fields, lots, contract.price, side, buy or sell, extra)

    def _quote_of(self, contract: SimulatedContract, closing: bool = False) -> bytes:
        published = b"" if self._sees_everyone else b',"open_interest":%d' % contract.market_lots
        return self._quote % (contract.fields, contract.price, published, b',"closing":true' if closing else b"")


def _activity(traded: SimulatedCommodity, chain: list[SimulatedContract], contract: SimulatedContract) -> float:
    """Trades follow the number of clients, and the near month is the busiest."""
    return len(traded.accounts) / len(traded.chains) / (1 + chain.index(contract)) ** 2
