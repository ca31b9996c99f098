"""One commodity's contracts, and who holds what in them."""

import datetime as dt
from array import array
from collections.abc import Iterator
from decimal import Decimal
from random import Random

from slabwatch.demo.market.listings import Listing, Variant
from slabwatch.demo.market.population import LARGE_CLIENTS, Population
from slabwatch.demo.market.scenario import Scenario
from slabwatch.margin.calendar import next_trading_day
from slabwatch.margin.terms import Terms
from slabwatch.schemas.rulebook import Product, Rulebook

# Accounts are numbered: the unseen rest of the exchange, the whale, the large clients, then the small ones.
OUTSIDE, WHALE, HEDGER = 0, 1, 2
FIRST_SMALL = HEDGER + LARGE_CLIENTS
# The large clients' usual positions, and below their largest deal, in percent of the first bound.
_LARGE_PERCENTS = (-120, 115, -103, 96, -70, 40)
_PERCENT_BY_EXPIRY = (55, 30, 15)
_PERCENT_SEEN_BY_A_MEMBER = 4
_COUNTERPARTIES = 20
_BLOCK_PERCENT = 20
_DEFAULT_LOTS = 20_000
_DEFAULT_BOUND = Decimal("0.03")
_LIMITS_IN_A_MARKET = 8

Deal = tuple[int, int, int]  # buyer, seller, lots


class SimulatedContract:
    """`held` has each account's signed lots. `outside_lots` is the OI among those whom a member does not see."""

    def __init__(self, variant: Variant, product: Product, expiry: dt.date, price_paise: int, accounts: int) -> None:
        self.variant = variant
        self.expiry = expiry
        self.size = product.size_for(expiry)
        self.fields = f'"symbol":"{variant.symbol}","expiry":"{expiry}"'.encode()
        self.held = array("q", [0]) * accounts
        self.open_lots = self.usual_open_lots = self.outside_lots = 0
        self.largest_trade = 1
        self.price_paise = price_paise - price_paise % variant.tick_paise
        self.move_price(0)

    def move_price(self, ticks: int) -> None:
        self.price_paise = max(self.price_paise + ticks * self.variant.tick_paise, self.variant.tick_paise)
        self.price = b"%d.%02d" % divmod(self.price_paise, 100)

    @property
    def market_lots(self) -> int:
        return self.open_lots + self.outside_lots

    @property
    def unit_value(self) -> Decimal:
        return self.price_paise * self.size.multiplier / self.size.units_per_lot / 100

    def book(self, buyer: int, seller: int, lots: int) -> None:
        held = self.held
        bought, sold = held[buyer], held[seller]
        held[buyer], held[seller] = bought + lots, sold - lots
        # Positions sum to zero, so the longs are half of all absolute positions.
        self.open_lots += (abs(bought + lots) - abs(bought) + abs(sold - lots) - abs(sold)) // 2

    def deals(self) -> Iterator[Deal]:
        """Trades that would open exactly the positions held."""
        shorts = ((account, -lots) for account, lots in enumerate(self.held) if lots < 0)
        seller = offered = 0
        for buyer, wanted in enumerate(self.held):
            while wanted > 0:
                if not offered:
                    seller, offered = next(shorts)
                lots = min(wanted, offered)
                yield buyer, seller, lots
                wanted, offered = wanted - lots, offered - lots


class SimulatedCommodity:
    """`chains` has each variant's contracts in order of expiry.

    The large clients trade the first variant, in blocks of up to `block_lots`, around their `usual_lots`.
    """

    def __init__(self, scenario: Scenario, terms: Terms, listing: Listing, accounts: list[bytes], day: dt.date) -> None:
        self.terms = terms
        self.listing = listing
        self.accounts = accounts
        self._rulebook = scenario.rulebook
        self._sees_everyone = scenario.market_oi == "book"
        self.chains = [self._first_chain(variant, day) for variant in listing.variants]
        self.usual_lots: dict[int, int] = {}
        self.block_lots = 1

    @property
    def contracts(self) -> list[SimulatedContract]:
        return [contract for chain in self.chains for contract in chain]

    def base(self) -> Decimal:
        """The quantity that a client's share is taken of."""
        quantities = (contract.market_lots * contract.size.units_per_lot for contract in self.contracts)
        return self.terms.position_limit() or sum(quantities, Decimal(0))

    def excess_lots(self, large: int) -> int:
        return sum(contract.held[large] for contract in self.chains[0]) - self.usual_lots[large]

    def counterparty(self, random: Random) -> int:
        return random.randrange(FIRST_SMALL, len(self.accounts)) if self._sees_everyone else OUTSIDE

    def open_positions(self, random: Random) -> None:
        quantity = self._usual_quantity()
        for chain in self.chains:
            for contract, percent in zip(chain, _PERCENT_BY_EXPIRY, strict=True):
                lots = int(quantity * contract.variant.percent * percent / 10_000 / contract.size.units_per_lot) + 1
                contract.usual_open_lots = lots if self._sees_everyone else lots * _PERCENT_SEEN_BY_A_MEMBER // 100 + 1
                contract.outside_lots = lots - contract.usual_open_lots
        self._open_small_positions(random)
        self._open_large_positions(random)
        for contract in self.contracts:
            contract.usual_open_lots = contract.open_lots

    def roll(self, day: dt.date) -> Iterator[tuple[SimulatedContract, Deal]]:
        """Replace each expired contract by a new far month, with the trades that its holders must make to stay in."""
        for chain in self.chains:
            while chain[0].expiry <= day:
                expired = chain.pop(0)
                listed = self._list(expired.variant, chain[-1].expiry, expired.price_paise)
                listed.usual_open_lots, listed.outside_lots = expired.usual_open_lots, expired.outside_lots
                listed.largest_trade = expired.largest_trade
                chain.append(listed)
                yield from ((listed, deal) for deal in expired.deals())

    def _first_chain(self, variant: Variant, day: dt.date) -> list[SimulatedContract]:
        chain = [self._list(variant, day, variant.price_paise)]
        while len(chain) < len(_PERCENT_BY_EXPIRY):
            chain.append(self._list(variant, chain[-1].expiry, chain[-1].price_paise * 1008 // 1000))
        return chain

    def _list(self, variant: Variant, after: dt.date, price_paise: int) -> SimulatedContract:
        expiry = _next_expiry(self._rulebook, after)
        return SimulatedContract(
            variant, self._rulebook.products[variant.symbol], expiry, price_paise, len(self.accounts)
        )

    def _usual_quantity(self) -> Decimal:
        main, threshold = self.chains[0][0], self.terms.threshold
        if limit := self.terms.position_limit():
            return limit * _LIMITS_IN_A_MARKET
        if threshold is None:
            return _DEFAULT_LOTS * main.size.units_per_lot
        quantity = threshold.amount / main.unit_value if threshold.in_rupees else threshold.amount
        return quantity * self.listing.percent_of_threshold / 100

    def _open_small_positions(self, random: Random) -> None:
        """Clients pair off, and each contract's lots are shared unevenly among its pairs."""
        contracts = self.contracts
        pairs: dict[SimulatedContract, list[int]] = {contract: [] for contract in contracts}
        buyers = range(FIRST_SMALL, len(self.accounts) - 1, 2)
        quantities = [float(contract.usual_open_lots * contract.size.units_per_lot) for contract in contracts]
        # Holders follow quantity, so that none is large, but a contract has no room for more pairs than lots.
        weights = [
            min(contract.usual_open_lots, len(buyers) * (quantity / sum(quantities) + 0.03))
            for contract, quantity in zip(contracts, quantities, strict=True)
        ]
        for buyer, contract in zip(buyers, random.choices(contracts, weights, k=len(buyers)), strict=True):
            pairs[contract].append(buyer)
        for contract in contracts:
            holders = pairs[contract] or [random.choice(buyers)]
            sizes = [random.uniform(0.2, 1.8) for _ in holders]
            lots_per_size = contract.usual_open_lots / sum(sizes)
            for buyer, size in zip(holders, sizes, strict=True):
                contract.book(buyer, buyer + 1, max(round(size * lots_per_size), 1))
            contract.largest_trade = max(int(lots_per_size) // 8, 2)

    def _open_large_positions(self, random: Random) -> None:
        """In steps, since each position adds to the OI that the shares are taken of."""
        ladder, chain = self.terms.client_ladder, self.chains[0]
        bound = ladder.bounds[0] if ladder else _DEFAULT_BOUND
        for steps_left in range(_COUNTERPARTIES, 0, -1):
            lots_at_bound = int(bound * self.base() / chain[0].size.units_per_lot)
            self.block_lots = max(lots_at_bound * _BLOCK_PERCENT // 100, 1)
            for large, percent in enumerate(_LARGE_PERCENTS, start=HEDGER):
                self.usual_lots[large] = lots_at_bound * percent // 100
                lots = -self.excess_lots(large) // steps_left
                random.choice(chain).book(large, self.counterparty(random), lots)


def numbered_accounts(population: Population, small: list[bytes], random: Random) -> list[bytes]:
    """One commodity's, each at its number."""
    return [b"", population.whale, *random.sample(population.large, LARGE_CLIENTS), *small]


def _next_expiry(rulebook: Rulebook, after: dt.date) -> dt.date:
    """Contracts expire on the first trading day from the 20th of each month."""
    month = after.replace(day=19)
    while (expiry := next_trading_day(rulebook, month)) <= after:
        month = (month + dt.timedelta(days=20)).replace(day=19)
    return expiry
