"""The size of a lot as brokers' terminals count it, which is not always in the commodity's unit."""

import datetime as dt
from decimal import Decimal

from slabwatch.margin.loading.sources import shipped_like
from slabwatch.schemas.numbers import plain
from slabwatch.schemas.rulebook import Rulebook


def broker_lot_size(rulebook: Rulebook, symbol: str, expiry: dt.date) -> Decimal:
    """A rulebook that does not say, as none from the first release does, is taken to count as the shipped one."""
    size = rulebook.products[symbol].size_for(expiry)
    if size.broker_lot_size is not None:
        return size.broker_lot_size
    product = (shipped_like(rulebook) or rulebook).products.get(symbol)
    shipped = product.size_for(expiry) if product else None
    if shipped is None or shipped.broker_lot_size is None:
        return size.units_per_lot
    return Decimal(plain(size.units_per_lot * shipped.broker_lot_size / shipped.units_per_lot))
