"""Holds the live path against the close, which shares none of its running sums or watch lists."""

from decimal import Decimal

from msgspec.structs import replace

from slabwatch.engine.checks.findings import finding_of
from slabwatch.engine.partition.commodity_book import CommodityBook
from slabwatch.margin.assessor import Assessor
from slabwatch.schemas.entities import entity_key, label_of
from slabwatch.schemas.journal import SealedBook
from slabwatch.schemas.market import Market
from slabwatch.schemas.numbers import money
from slabwatch.schemas.tables import Finding

_NIL = "0.00"


def live_differences(book: CommodityBook, sealed: SealedBook, closing: Market) -> Finding | None:
    """Whom the live path would charge otherwise at the close's prices, if the commodity proves eligible."""
    live = book.live
    held = {series.name for series in live.day.all_series() if series.is_held()}
    if live.terms.measure.weight == "value" and _has_other_weights(live.day.market(), closing, held):
        # Its sums and lists hold at its own prices only, as where a future that was never quoted takes a trade's.
        live = book.live_on(book.market_day(closing=True))
    repriced = {name: replace(each, price=_price_in(closing, name)) for name, each in live.day.market().series.items()}
    assessor = Assessor(live.terms, Market(repriced))
    found = {key: money(live.exposure(assessor, key).amount()) for key in live.notable()}
    assessed = {entity_key(charge.cm, charge.tm, charge.client): charge.amount for charge in sealed.charges}
    return finding_of(
        [
            f"{sealed.commodity} {label_of(key)} is Rs {ours} live, and Rs {theirs} when worked out afresh"
            for key in found | assessed
            if (ours := found.get(key, _NIL)) != (theirs := assessed.get(key, _NIL))
        ]
    )


def _has_other_weights(market: Market, closing: Market, held: set[str]) -> bool:
    counted = [name for name, series in market.series.items() if name in held or series.open_interest]
    return any(market.series[name].price != _price_in(closing, name) for name in counted)


def _price_in(market: Market, name: str) -> Decimal | None:
    return market.series[name].price if name in market.series else None
