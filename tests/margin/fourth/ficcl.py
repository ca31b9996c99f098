"""A made-up clearing corporation: value against market OI, where the smaller side offsets only half of itself."""

from slabwatch.margin.families import Family
from slabwatch.margin.measure import Measure
from slabwatch.margin.netting import Netting

_HALF_OFFSET = Netting("The smaller side offsets the larger by half.", [(2, -1), (-1, 2)], per=2)
_FUTURES = Measure("value", "market_oi", "rupees", _HALF_OFFSET, nets_clients=False, member_level="trading_member")

FAMILY = Family(lambda readings: _FUTURES, "thresholds")
