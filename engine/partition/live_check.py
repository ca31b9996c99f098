"""Holds the live path against the close, which shares none of its running sums or watch lists."""

from msgspec.structs import replace

from slabwatch.engine.close.findings import Findings
from slabwatch.engine.partition.commodity_book import CommodityBook
from slabwatch.margin.assessor import Assessor
from slabwatch.schemas.entities import entity_key, label_of
from slabwatch.schemas.journal import Finding, SealedBook
from slabwatch.schemas.market import Market
from slabwatch.schemas.numbers import money

_NIL = "0.00"


def live_differences(book: CommodityBook, sealed: SealedBook, closing: Market) -> Finding | None:
    """Whom the live path would charge otherwise at the close's prices, if the commodity proves eligible."""
    live = book.live
    by_value = live.terms.measure.weight == "value"
    if not live.day.is_complete() or (by_value and _prices(live.day.market()) != _prices(closing)):
        # Its sums and lists hold at its own prices only, as where a future that was never quoted takes a trade's.
        live = book.live_on(book.market_day(closing=True))
    market = live.day.market()
    repriced = {name: replace(series, price=closing.series[name].price) for name, series in market.series.items()}
    assessor = Assessor(live.terms, Market(repriced))
    found = {key: money(live.exposure(assessor, key).amount()) for key in live.notable()}
    assessed = {entity_key(charge.cm, charge.tm, charge.client): charge.amount for charge in sealed.charges}
    findings = Findings()
    for key in found | assessed:
        if found.get(key, _NIL) != assessed.get(key, _NIL):
            figures = f"Rs {found.get(key, _NIL)} live, and Rs {assessed.get(key, _NIL)} when worked out afresh"
            findings.add("", f"{sealed.commodity} {label_of(key)} is {figures}")
    return findings.by_code.get("")


def _prices(market: Market) -> list[object]:
    return [series.price for series in market.series.values()]
