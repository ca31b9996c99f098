"""Seeded, small and nasty runs of days, for holding the engine against the naive calculator.

    made = scenario("nccl", "book", seed=7)    # .rulebook, .market_oi and .messages, with `close` lines among them

Closes need every cause of refusal accepted.
"""

import datetime as dt
import random
from dataclasses import dataclass
from decimal import Decimal

from msgspec.structs import replace

from slabwatch.margin.loading import load_rulebook
from slabwatch.schemas.rulebook import LotSize, Readings, Rulebook, Threshold
from support.naive_messages import Desk

STYLES = ("mixed", "statements", "spreads", "extreme", "crowd")
FAMILIES = ("mcxccl", "nccl", "mccil")
ALTERNATIVE_READINGS = {
    "slabs": ["flat"],
    "rules_of": ["close_date"],
    "hedgers_in_member_oi": [False],
    "member_oi": ["gross"],
    "client_oi": ["larger_side"],
    "five_percent_test": ["options_in_total", "options_in_both"],
}
_ONLY_UNDER = {"client_oi": "nccl", "five_percent_test": "mcxccl"}
# Each run passes a change of circular, a change of season, a weekend or a holiday.
_DAYS = {
    "mcxccl": [("2026-05-13", "2026-05-14", "2026-05-15"), ("2026-12-23", "2026-12-24", "2026-12-28")],
    "nccl": [("2026-06-29", "2026-06-30", "2026-07-01"), ("2026-09-30", "2026-10-01", "2026-10-05")],
    "mccil": [("2026-06-04", "2026-06-05", "2026-06-08")],
}
# Symbols and their prices, by commodity. The first three of MCX are of like value, so the 5% test goes both ways.
_PRICES = {
    "mcxccl": [
        {"GOLDM": 134_000, "GOLDTEN": 134_500, "GOLDGUINEA": 107_000},
        {"CRUDEOIL": 5_200, "CRUDEOILM": 5_200},
        {"MCXBULLDEX": 32_000},
        {"NICKEL": 1_300},
        {"KAPAS": 1_500},
        {"MENTHAOIL": 950},
        {"CARDAMOM": 2_600},
    ],
    "nccl": [{"JEERAUNJHA": 21_000, "JEERAMINI": 21_050}, {"GUARSEED10": 5_400}, {"KAPAS": 1_500}],
    "mccil": [{"DIAMOND1CT": 3_595, "DIAMOND0.5CT": 1_701}],
}


@dataclass(frozen=True)
class Scenario:
    rulebook: Rulebook
    market_oi: str
    messages: list


def readings_of(family):
    """Each reading that the family can switch, with each of its alternatives."""
    names = [name for name in ALTERNATIVE_READINGS if _ONLY_UNDER.get(name, family) == family]
    return [(name, value) for name in names for value in ALTERNATIVE_READINGS[name]]


def scenario(family, market_oi, seed, style="mixed", readings=None, steps=25, orderly=False):
    """`steps` is about how many messages a day has. With no `readings` given, a few are switched at random.

    An `orderly` run has no two messages of which the later stands, so each day may be shuffled.
    """
    chance = random.Random(f"{family} {market_oi} {style} {seed}")
    if readings is None:
        readings = {name: value for name, value in readings_of(family) if chance.random() < 0.2}
    days = chance.choice(_DAYS[family])
    choices = _PRICES[family]
    count = 1 if style in ("spreads", "crowd") else chance.randint(1, min(len(choices), 4))
    commodities = chance.sample(choices, count, counts=[3 if n < 3 else 1 for n in range(len(choices))])
    prices = {symbol: price for commodity in commodities for symbol, price in commodity.items()}
    rulebook = _small_rulebook(family, Readings(**readings), days, chance)
    desk = Desk(chance, rulebook, market_oi, days, prices, style, orderly)
    return Scenario(rulebook, market_oi, desk.play(steps))


def shuffled(messages, seed):
    """The same messages in another order between each close and the next."""
    chance, result, since_close = random.Random(seed), [], []
    for message in messages:
        if message["type"] == "close":
            result += [*chance.sample(since_close, len(since_close)), message]
            since_close = []
        else:
            since_close.append(message)
    return result + chance.sample(since_close, len(since_close))


def _small_rulebook(family, readings, days, chance):
    """The shipped rules, with thresholds and limits that a few dozen lots pass, and lot sizes that change."""
    shipped = load_rulebook(family)
    versions = []
    for version in shipped.versions:
        rules = {name: _small_rule(shipped, name, rule, days, chance) for name, rule in version.commodities.items()}
        version = replace(version, commodities=rules, readings=readings)
        if family == "mcxccl":
            narrow, broad = Decimal(15_000_000), Decimal(30_000_000)
            version = replace(version, launch_minimum_narrow_rupees=narrow, launch_minimum_broad_rupees=broad)
        versions.append(version)
    products = dict(shipped.products)
    change = dt.date.fromisoformat(days[-1]) + dt.timedelta(45)
    for symbol in products.keys() & {"NICKEL", "GUARSEED10", "DIAMOND0.5CT", "MCXBULLDEX"}:
        sizes = products[symbol].sizes
        resized = LotSize(sizes[-1].units_per_lot * Decimal("0.6"), sizes[-1].multiplier * Decimal("0.6"), change)
        products[symbol] = replace(products[symbol], sizes=(*sizes, resized))
    return replace(shipped, name=f"{family}+small", versions=tuple(versions), products=products)


def _small_rule(rulebook, name, rule, days, chance):
    if rulebook.family == "mccil":
        general = chance.choice([None, Decimal(40), Decimal(60)])
        return replace(rule, client_limit=Decimal(20), member_limit=general, member_limits={"T1": Decimal(50)})
    if rule.threshold is None:
        return rule
    lot = min(product.sizes[-1].units_per_lot for product in rulebook.products.values() if product.commodity == name)

    def some_lots():
        return Threshold(lot * chance.choice([0, 20, 50, 100, 200, 400, 10**6]))

    threshold = Threshold(Decimal(10_000_000), in_rupees=True) if rule.threshold.in_rupees else some_lots()
    rule = replace(rule, threshold=threshold, lean_threshold=some_lots() if rule.lean_threshold else None)
    if rulebook.family == "mcxccl" and rulebook.commodities[name].kind == "agri" and chance.random() < 0.4:
        anniversary = dt.date.fromisoformat(chance.choice(days))
        rule = replace(rule, launched=anniversary.replace(year=anniversary.year - 1))
    return rule
