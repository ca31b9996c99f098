"""MCCIL: the larger side's quantity against the position limit, for clients and trading members."""

from slabwatch.margin.families import Family
from slabwatch.margin.measure import Measure
from slabwatch.margin.netting import LARGER_SIDE

# Spreading each slab over a side's contracts by quantity values it at that side's average price.
_FUTURES = Measure("quantity", "position_limit", "side_average", LARGER_SIDE, False, "trading_member")

FAMILY = Family(lambda readings: _FUTURES, "position_limits")
