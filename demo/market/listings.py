"""What each simulated exchange lists. Prices and sizes are made up, but of the right order."""

from typing import NamedTuple

from slabwatch.margin.terms import DayRules
from slabwatch.schemas.errors import UsageError


class Variant(NamedTuple):
    """`percent` is its part of the commodity's market OI, by quantity."""

    symbol: str
    price_paise: int
    tick_paise: int
    percent: int = 100


class Listing(NamedTuple):
    """`popularity` weighs the number of clients, and `percent_of_threshold` sets market OI.

    On MCX, none that fails the 5% test is near its threshold, so that no revision of those could change a charge.
    """

    popularity: int
    percent_of_threshold: int
    variants: tuple[Variant, ...]


def _listing(popularity: int, percent_of_threshold: int, *variants: tuple[str, int, int, int]) -> Listing:
    return Listing(popularity, percent_of_threshold, tuple(Variant(*variant) for variant in variants))


_LISTINGS = {
    "MCX": (
        _listing(30, 115, ("GOLD", 134_000_00, 100, 67), ("GOLDM", 133_900_00, 100, 32),
                 ("GOLDPETAL", 13_450_00, 100, 1)),
        _listing(24, 90, ("SILVER", 198_000_00, 100, 60), ("SILVERM", 198_400_00, 100, 25),
                 ("SILVERMIC", 198_450_00, 100, 15)),
        _listing(16, 340, ("CRUDEOIL", 5_150_00, 100, 87), ("CRUDEOILM", 5_153_00, 100, 13)),
        _listing(16, 340, ("NATURALGAS", 350_00, 10, 78), ("NATGASMINI", 350_10, 10, 22)),
        _listing(6, 18, ("COPPER", 1_110_00, 5, 100)),
        _listing(3, 18, ("ZINC", 308_00, 5, 89), ("ZINCMINI", 308_10, 5, 11)),
        _listing(3, 18, ("ALUMINIUM", 280_00, 5, 93), ("ALUMINI", 280_30, 5, 7)),
        _listing(2, 340, ("MENTHAOIL", 930_00, 10, 100)),
    ),
    "NCDEX": (
        _listing(30, 125, ("GUARSEED10", 5_300_00, 100, 100)),
        _listing(20, 115, ("GUARGUM5", 10_200_00, 100, 100)),
        _listing(15, 130, ("JEERAUNJHA", 22_000_00, 500, 100)),
        _listing(15, 60, ("CASTOR", 6_700_00, 100, 100)),
        _listing(10, 70, ("DHANIYA", 9_800_00, 200, 100)),
        _listing(10, 120, ("TMCFGRNZM", 15_500_00, 200, 100)),
    ),
    "ICEX": (_listing(1, 100, ("DIAMOND1CT", 3_500_00, 5, 70), ("DIAMOND0.5CT", 1_600_00, 5, 30)),),
}  # fmt: skip


def listings(rules: DayRules) -> dict[str, Listing]:
    """By commodity, those that the day's rules cover first."""
    products = rules.rulebook.products
    listed = {
        products[listing.variants[0].symbol].commodity: listing
        for listing in _LISTINGS.get(rules.rulebook.exchange, ())
        if all(variant.symbol in products for variant in listing.variants)
    }
    if not listed:
        raise UsageError(f"The simulator knows no product of {rules.name}. Use rules that extend a shipped rulebook.")
    covered_first = sorted(listed, key=lambda commodity: rules.terms(commodity).rule is None)
    return {commodity: listed[commodity] for commodity in covered_first}
