"""Quotes that are too far from the last close, the day's trades or the commodity's other futures to be believed."""

import datetime as dt
from decimal import Decimal
from fractions import Fraction
from statistics import median
from typing import NamedTuple, TypeVar

from msgspec.structs import replace

from slabwatch.engine.market.series import SeriesTotals
from slabwatch.engine.positions.contracts import Contract
from slabwatch.engine.positions.marks import last_close, latest_before
from slabwatch.margin.valuation import UnitPrice
from slabwatch.schemas import capacity
from slabwatch.schemas.market import Market
from slabwatch.schemas.numbers import divide, exact, plain
from slabwatch.schemas.rulebook import LotSize
from slabwatch.schemas.tables import Mark

Number = TypeVar("Number", Decimal, Fraction)


class Quoted(NamedTuple):
    """A future or an index level, with its quoted price."""

    contract: Contract
    size: LotSize
    mark: Mark


class Implausible(NamedTuple):
    """`price` or `open_lots` is what would stand in its place. A price of zero may have neither."""

    contract: str
    reason: str
    price: Decimal | None = None
    open_lots: dict[str, int] | None = None


@exact
def implausible_prices(quoted: list[Quoted], date: dt.date, factor: Decimal) -> list[Implausible]:
    found, per_unit, alike = [], None, are_alike(quoted, factor)
    for each in quoted:
        name, price = each.contract.name.text, each.mark.value
        if each.mark.closing and each.mark.date < date:
            continue
        close = last_close(each.contract.row.prices, each.mark.date)
        usual: Decimal | None = None
        if close is not None and close.value:
            usual, source = abs(close.value), "at its last close"
        elif (traded := each.contract.sample.middle_price(each.mark.date)) and _is_far(abs(price), traded, factor):
            usual, source = traded, "in that day's trades"
        elif not alike:
            per_unit = per_unit or _PricesPerUnit(quoted, factor)
            usual, source = per_unit.expected(each), "by the commodity's other futures"
        if usual and _is_far(abs(price), usual, factor):
            found.append(
                Implausible(name, f"{name} is priced at {plain(price)}, against {plain(usual)} {source}", usual)
            )
        elif not price:
            found.append(Implausible(name, f"{name} is priced at 0"))
    return found


@exact
def implausible_open_interest(
    futures: list[tuple[Contract, SeriesTotals]], date: dt.date, factor: Decimal
) -> list[Implausible]:
    """Of the unexpired futures together. The reason names the one that changed the most."""
    marks = [latest_before(contract.row.open_interests, date) for contract, _ in futures]
    if not any(mark is not None and mark.closing for mark in marks):
        return []
    before = {series.name: int(mark.value) if mark else 0 for (_, series), mark in zip(futures, marks, strict=True)}
    then = sum(before[series.name] * series.size.units_per_lot for _, series in futures)
    now = sum(series.published * series.size.units_per_lot for _, series in futures)
    if not then or not _is_far(Decimal(now), Decimal(then), factor):
        return []
    most = max(
        (series for _, series in futures),
        key=lambda series: (abs(series.published - before[series.name]) * series.units, series.name),
    )
    reason = f"{most.name} has an OI of {most.published} lots, against {before[most.name]} at the last close"
    return [Implausible(most.name, reason, open_lots=before)]


@exact
def are_alike(quoted: list[Quoted], factor: Decimal) -> bool:
    """Whether all are within the factor of each other per unit, so that none can be far from the others' median."""
    if not quoted:
        return True
    prices = [UnitPrice(abs(each.mark.value) * each.size.multiplier, each.size.units_per_lot) for each in quoted]
    lowest = highest = prices[0]
    for price in prices:
        if lowest.exceeds(price):
            lowest = price
        elif price.exceeds(highest):
            highest = price
    return highest.rupees > 0 and not highest.exceeds(UnitPrice(factor * lowest.rupees, lowest.units))


def corrected(market: Market, found: list[Implausible]) -> Market:
    """The market with the earlier figures in place of these."""
    prices = {each.contract: each.price for each in found if each.price is not None}
    lots = {name: count for each in found for name, count in (each.open_lots or {}).items()}
    return Market(
        {
            name: replace(
                series,
                price=prices.get(series.priced_by or "", series.price),
                open_interest=lots.get(name, series.open_interest)
                if series.open_interest_date
                else series.open_interest,
            )
            for name, series in market.series.items()
        }
    )


class _PricesPerUnit:
    def __init__(self, quoted: list[Quoted], factor: Decimal) -> None:
        self._factor = Fraction(factor)
        self._all = {each.contract.name.text: _per_unit(each) for each in quoted}
        self._futures = [each.contract.name.text for each in quoted if each.contract.name.expiry is not None]

    def expected(self, quoted: Quoted) -> Decimal | None:
        """The price that the other futures' median gives it."""
        name = quoted.contract.name.text
        others = [self._all[other] for other in self._futures if other != name]
        if len(others) == 2 and not _is_far(
            self._all[name], centre := median([*others, self._all[name]]), self._factor
        ):
            # One wrong price among three would drag the median of the other two along, and accuse the sound ones.
            others = [other for other in others if not _is_far(other, centre, self._factor)]
        if not others:
            return None
        price = median(others) * Fraction(quoted.size.units_per_lot) / Fraction(quoted.size.multiplier)
        return divide(Decimal(price.numerator), Decimal(price.denominator), capacity.DECIMAL_PLACES)


def _per_unit(quoted: Quoted) -> Fraction:
    return Fraction(abs(quoted.mark.value) * quoted.size.multiplier) / Fraction(quoted.size.units_per_lot)


def _is_far(figure: Number, usual: Number, factor: Number) -> bool:
    return figure > usual * factor or figure * factor < usual
