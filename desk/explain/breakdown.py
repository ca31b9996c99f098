"""All that goes into one entity's amount in one commodity, taken from the calculation itself."""

import datetime as dt
from decimal import Decimal

from msgspec import Struct

from slabwatch.desk.source.holdings import Holdings, contract_lots
from slabwatch.desk.standing import Standing, standing_of
from slabwatch.schemas.entities import level_of
from slabwatch.schemas.market import Series, series_name
from slabwatch.schemas.numbers import exact, plain
from slabwatch.schemas.outputs import Eligibility, Workings


class Line(Struct, frozen=True):
    """Signed lots in one contract. `price` is an option's underlying's. A line that is not `counted` is not charged."""

    contract: str
    lots: int
    quantity: str
    price: str | None
    price_date: dt.date | None
    value: str
    counted: bool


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
def break_down(holdings: Holdings, key: str, at_close: Decimal | None) -> Breakdown:
    summary, exposure = holdings.summary, holdings.exposure(key)
    standing = standing_of(key, exposure, summary, key in holdings.hedge_codes, at_close)
    is_client = level_of(key) == "client"
    long, short = ({}, {}) if is_client else holdings.sides(key)
    kind = {"calls": "CE", "puts": "PE"}.get(exposure.side, "future")
    market = {name: each.open_interest for name, each in summary.market.series.items() if each.kind == kind}
    if exposure.terms.measure.against_limit:
        market = {}
    rests_on = [*(holdings.lots(key) if is_client else [*long, *short]), *(name for name in market if market[name])]
    return Breakdown(
        commodity=summary.commodity,
        amount=standing.amount,
        standing=standing,
        positions=_positions(holdings, key) if is_client else [],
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
            contract = holdings.contracts[number]
            label = series_name(contract.symbol, contract.expiry)
            label += f" {contract.strike} {contract.option}" if contract.option else ""
            lines.append(_line(holdings, holdings.series_of[number], label, lots))
    return sorted(lines, key=lambda line: line.contract)


def _lines(holdings: Holdings, lots: dict[str, int]) -> list[Line]:
    series = holdings.summary.market.series
    return [_line(holdings, name, name, count) for name, count in sorted(lots.items()) if count and name in series]


def _line(holdings: Holdings, name: str, label: str, lots: int) -> Line:
    series, assessor = holdings.summary.market.series[name], holdings.assessor
    price = None if series.price is None else plain(series.price)
    counted = series.kind in assessor.terms.measure.kinds
    value = plain(assessor.lot_values[name] * lots)
    return Line(label, lots, plain(series.units_per_lot * lots), price, series.price_date, value, counted)
