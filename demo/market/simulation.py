"""Whole days of a simulated market, from the opening statements to the close."""

import datetime as dt
from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import cycle, islice
from random import Random

import msgspec

from slabwatch.demo.market.commodity import HEDGER, SimulatedCommodity, numbered_accounts
from slabwatch.demo.market.listings import listings
from slabwatch.demo.market.population import Population
from slabwatch.demo.market.scenario import Scenario
from slabwatch.demo.market.session import TradingSession
from slabwatch.files.batches import Batch, CloseLine, Messages
from slabwatch.margin.position_limits.measure import PARTS
from slabwatch.margin.position_limits.terms import LimitTerms, millionths
from slabwatch.margin.terms import DayRules
from slabwatch.schemas.errors import UsageError

_SOURCE = "simulation"
_CLOSE = b'{"type":"close"'
_LAKH = 100_000


class Simulation:
    """Each method gives JSON messages, and moves the market on as they are taken.

    For each of `dates` in turn take `opening`, then `trading` (more than once, for a longer day), then `closing`.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.dates = scenario.dates()
        self._random = random = Random(scenario.seed)
        rules = DayRules(scenario.rulebook, self.dates[0])
        if not rules.in_force:
            raise UsageError(f"{rules.name} is the first version, so a day as early as {rules.date} could not close.")
        listed = listings(rules)
        self._population = Population(scenario, [listing.popularity for listing in listed.values()], random)
        self._commodities = [
            SimulatedCommodity(
                scenario,
                rules.terms(commodity),
                listing,
                numbered_accounts(self._population, small, random),
                self.dates[0],
            )
            for (commodity, listing), small in zip(listed.items(), self._population.small, strict=False)
        ]
        for traded in self._commodities:
            traded.open_positions(random)
        self._session = TradingSession(scenario, self._commodities, self.dates[0], random)
        self._whale_ladder = ladder = self._commodities[0].terms.client_ladder if scenario.whale else None
        # In turn it climbs past the last bound, and falls back below the first.
        self._whale_peak = ladder.bounds[-1] * Decimal("1.1") if ladder else Decimal(0)
        self._whale_goals = cycle([self._whale_peak, ladder.bounds[0] / 2] if ladder else [None])

    @property
    def whale(self) -> tuple[str, dict[str, str]]:
        """The whale's commodity and its account."""
        return self._commodities[0].terms.commodity, msgspec.json.decode(self._population.whale)

    def lines(self, close_last_day: bool = True) -> Iterator[bytes]:
        """All the days."""
        for day in self.dates:
            yield from self.opening(day)
            yield from self.trading()
            if close_last_day or day != self.dates[-1]:
                yield from self.closing()

    def opening(self, day: dt.date) -> Iterator[bytes]:
        """Prices. Also, on the first day, all that stood before it, and on an expiry day the trades that roll over."""
        self._session = TradingSession(self.scenario, self._commodities, day, self._random)
        yield from self._session.rolls()
        yield from self._session.quotes()
        if day == self.dates[0]:
            yield from self._hedge_codes()
            yield from self._collateral()
            yield from self._statements()

    def trading(self) -> Iterator[bytes]:
        return self._session.trades(next(self._whale_goals))

    def one_owner(self, group: str) -> Iterator[bytes]:
        """Group the largest other buyers of the whale's commodity, until together they are over a client's limit."""
        traded = self._commodities[0]
        terms = LimitTerms(self.scenario.rulebook, traded.terms.commodity, self._session.day)
        room = terms.measures[0].limit("group", millionths(traded.base()), 0) if terms.measures else -1
        nets = {
            account: sum(each.held[number] * each.size.units_per_lot for each in traded.contracts)
            for number, account in enumerate(traded.accounts)
            if number > HEDGER
        }
        for account in sorted(nets, key=nets.__getitem__, reverse=True):
            if room < 0 or nets[account] <= 0:
                return
            room -= millionths(Decimal(nets[account])) * PARTS
            yield self._message("group_member", group=group, account=msgspec.json.decode(account))

    def closing(self) -> Iterator[bytes]:
        """The closing quotes, and the `close` line."""
        if not self.scenario.trades:
            yield self._message("no_trades")
        yield from self._session.quotes(closing=True)
        yield self._message("close")

    def _hedge_codes(self) -> Iterator[bytes]:
        for traded in self._commodities:
            yield self._message(
                "hedge_code", commodity=traded.terms.commodity, account=msgspec.json.decode(traded.accounts[HEDGER])
            )

    def _collateral(self) -> Iterator[bytes]:
        """Ample, but the whale and its member have half of what it will be charged. Most clients' is unknown."""
        members = self._population.members
        contracts = [contract for traded in self._commodities for contract in traded.contracts]
        value = sum(each.open_lots * each.size.units_per_lot * each.unit_value for each in contracts)
        for member in members:
            amount = value * self._random.randint(20, 30) / 100 / len(members)
            if member == self._population.whale_member and (ladder := self._whale_ladder):
                base = self._commodities[0].base() * contracts[0].unit_value
                parts = ladder.parts(self._whale_peak * base, base, len(ladder.bounds))
                amount = sum(part * ladder.rates[slab - 1] for slab, part in parts.items()) / 2
                yield self._funds(msgspec.json.decode(self._population.whale), amount)
            yield self._funds({"cm": member}, amount)
        for account in self._population.large[::2]:
            yield self._funds(msgspec.json.decode(account), Decimal(value) / 20)

    def _funds(self, holder: dict[str, str], amount: Decimal | float) -> bytes:
        return self._message("collateral", **holder, amount=f"{int(amount) // _LAKH * _LAKH}.00")

    def _statements(self) -> Iterator[bytes]:
        day = self._session.day.isoformat().encode()
        statement = b'{"type":"position","date":"%b",%%b,"account":%%b,"lots":%%d,"basis":"opening"}' % day
        for traded in self._commodities:
            contracts = traded.contracts
            # The large clients come last, when there is a market to take their share of.
            for number in range(len(traded.accounts) - 1, 0, -1):
                for contract in contracts:
                    if lots := contract.held[number]:
                        yield statement % (contract.fields, traded.accounts[number], lots)
        for member in self._population.members:
            yield self._message("positions_complete", cm=member, basis="opening")

    def _message(self, kind: str, **fields: object) -> bytes:
        return msgspec.json.encode({"type": kind, "date": self._session.day, **fields})


def batches(lines: Iterable[bytes], size: int = 2_000) -> Iterator[Batch]:
    """Simulated lines, as the readers of files would hand them over."""
    rest, row = iter(lines), 1
    while values := list(islice(rest, size)):
        start = 0
        for end in [*(index for index, line in enumerate(values) if line.startswith(_CLOSE)), len(values)]:
            if end > start:
                yield Messages(_SOURCE, list(range(row + start, row + end)), values[start:end])
            if end < len(values):
                yield CloseLine(
                    _SOURCE, row + end, dt.date.fromisoformat(msgspec.json.decode(values[end])["date"]), False
                )
            start = end + 1
        row += len(values)
