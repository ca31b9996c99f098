"""Whether one rulebook may take over the positions kept under another."""

import datetime as dt
from collections.abc import Collection

from msgspec.structs import replace

from slabwatch.margin.position_limits.terms import limits_on
from slabwatch.margin.terms import DayRules
from slabwatch.schemas.errors import SlabwatchError
from slabwatch.schemas.rulebook import Rulebook


def check_succession(old: Rulebook, new: Rulebook, symbols: Collection[str], where: str) -> None:
    """Refuse new rules under which positions in `symbols`, kept under the old ones, would mean another thing."""
    if new.exchange != old.exchange or new.family != old.family:
        raise SlabwatchError(f"{where} follows {old.family}, and cannot go on under {new.family} rules.")
    for symbol in sorted(refiled(old, new).intersection(symbols)):
        commodity = old.products[symbol].commodity
        raise SlabwatchError(f"{where} has {symbol} as a product of {commodity}, which {new.name} must keep.")


def has_gone_back(old: Rulebook, new: Rulebook, date: dt.date) -> bool:
    """Whether the close of `date` now has an older circular, or a shipped rulebook in place of the user's own."""
    is_older = DayRules(new, date).version.effective < DayRules(old, date).version.effective
    return is_older or (old.name != old.family and new.name == new.family)


def differ_on(old: Rulebook, new: Rulebook, date: dt.date) -> bool:
    """Whether the close of `date`, or its reports on position limits, could come out differently."""

    def terms(rulebook: Rulebook) -> object:
        rules = DayRules(rulebook, date)
        version = replace(rules.version, valid_until=None, confirmed=())
        products = {name: each for name, each in rulebook.products.items() if each.commodity in version.commodities}
        return rules.applies_to, rules.in_force, version, products, limits_on(rulebook, date)

    return terms(old) != terms(new)


def refiled(old: Rulebook, new: Rulebook) -> set[str]:
    """The products that the new rules file under another commodity, or lack."""
    kept = {(symbol, product.commodity) for symbol, product in new.products.items()}
    return {symbol for symbol, product in old.products.items() if (symbol, product.commodity) not in kept}
