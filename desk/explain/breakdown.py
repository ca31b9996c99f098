"""All that goes into one entity's amount in one commodity, taken from the calculation itself."""

import datetime as dt
from collections.abc import Mapping
from decimal import Decimal

from msgspec import Struct

from slabwatch.desk.lots import SIDE_SERIES
from slabwatch.desk.source.holdings import Holdings, contract_lots
from slabwatch.desk.standing import Standing
from slabwatch.schemas.entities import level_of
from slabwatch.schemas.market import Series, series_name
from slabwatch.schemas.numbers import ZERO, exact, plain
from slabwatch.schemas.outputs import Eligibility, Workings
from slabwatch.schemas.tables import ContractRow


class Line(Struct, frozen=True):
    """Signed lots in one contract. `price` is an option's underlying's. A line that is not `counted` is not charged."""

    contract: str
    lots: int
    quantity: str
    price: str | None
    price_date: dt.date | None
    value: str
    counted: bool
    expires_today: bool = False


class Breakdown(Struct, frozen=True):
    """A client has `positions`, and a member `long_side` and `short_side`. `market` is what the share is taken of."""

    commodity: str
    amount: str
    standing: Standing
    positions: list[Line]
    long_side: list[Line]
    short_side: list[Line]
    market: list[Line]
    eligibility: Eligibility
    workings: Workings
    notes: list[str]
    provisional: list[str]


@exact
def break_down(holdings: Holdings, key: str, at_close: Decimal | None, expiring: Mapping[int, int]) -> Breakdown:
    """`expiring` has a client's lots in today's expiring options, by contract number."""
    summary, exposure = holdings.summary, holdings.exposure(key)
    standing = holdings.standing(key, at_close)
    is_client = level_of(key) == "client"
    long, short = ({}, {}) if is_client else holdings.sides(key)
    kind, _ = SIDE_SERIES[exposure.side]
    market = {name: each.open_interest for name, each in summary.market.series.items() if each.kind == kind}
    if exposure.terms.measure.against_limit:
        market = {}
    rests_on = [*(holdings.lots(key) if is_client else [*long, *short]), *(name for name in market if market[name])]
    return Breakdown(
        commodity=summary.commodity,
        amount=standing.amount,
        standing=standing,
        positions=[*_positions(holdings, key), *_expiring(holdings, expiring)] if is_client else [],
        long_side=_lines(holdings, long),
        short_side=_lines(holdings, short),
        market=_lines(holdings, market),
        eligibility=summary.eligibility,
        workings=exposure.workings(),
        notes=caveats(holdings, rests_on),
        provisional=summary.provisional,
    )


def caveats(holdings: Holdings, names: list[str]) -> list[str]:
    """What is doubtful in a figure that rests on these series."""
    summary, products = holdings.summary, holdings.rules.rulebook.products
    used = {name: series for name, series in sorted(summary.market.series.items()) if name in names}
    symbols = sorted({series.symbol for series in used.values()})
    unconfirmed = [symbol for symbol in symbols if symbol in products and products[symbol].evidence == "unconfirmed"]
    unpriced = [name for name, series in used.items() if series.price is None]
    old = [f"{name} ({date})" for name, series in used.items() if (date := _oldest(series)) and date < summary.date]
    return [
        f"{words}: {', '.join(which)}."
        for words, which in (
            ("The lot size is unconfirmed", unconfirmed),
            ("No price is known, so it is valued at nothing", unpriced),
            ("The price or OI is from an earlier day", old),
        )
        if which
    ]


def _oldest(series: Series) -> dt.date | None:
    return min((date for date in (series.price_date, series.open_interest_date) if date), default=None)


def _positions(holdings: Holdings, account: str) -> list[Line]:
    lines = []
    for number, lots in contract_lots(holdings.rows[account]) if account in holdings.rows else ():
        if lots and number in holdings.series_of:
            lines.append(_line(holdings, holdings.series_of[number], _label(holdings.contracts[number]), lots))
    return sorted(lines, key=lambda line: line.contract)


def _expiring(holdings: Holdings, expiring: Mapping[int, int]) -> list[Line]:
    """The market no longer has their series, so they take the price of the future that they would become."""
    lines, listed = [], holdings.summary.market.series.values()
    for number, lots in expiring.items():
        option = holdings.contracts[number]
        size = holdings.rules.rulebook.products[option.symbol].size_for(holdings.summary.date)
        futures = [each for each in listed if each.symbol == option.symbol and each.kind == "future"]
        prices = ((each.price, each.price_date) for each in futures if each.price is not None)
        price, date = next(prices, (None, None))
        figures = plain(size.units_per_lot * lots), None if price is None else plain(price), date
        lines.append(
            Line(_label(option), lots, *figures, plain(abs(price or ZERO) * size.multiplier * lots), False, True)
        )
    return sorted(lines, key=lambda line: line.contract)


def _label(contract: ContractRow) -> str:
    option = f" {contract.strike} {contract.option}" if contract.option else ""
    return series_name(contract.symbol, contract.expiry) + option


def _lines(holdings: Holdings, lots: dict[str, int]) -> list[Line]:
    series = holdings.summary.market.series
    return [_line(holdings, name, name, count) for name, count in sorted(lots.items()) if count and name in series]


def _line(holdings: Holdings, name: str, label: str, lots: int) -> Line:
    series, assessor = holdings.summary.market.series[name], holdings.assessor
    price = None if series.price is None else plain(series.price)
    counted = series.kind in assessor.terms.measure.kinds
    value = plain(assessor.lot_values[name] * lots)
    return Line(label, lots, plain(series.units_per_lot * lots), price, series.price_date, value, counted)
