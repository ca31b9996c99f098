"""MCXCCL: value against the value of market OI, and for an index its short options."""

from slabwatch.margin.families import COMMON_READINGS, Family
from slabwatch.margin.measure import OPTIONS, Measure
from slabwatch.margin.netting import NET, Netting
from slabwatch.schemas.rulebook import Readings

_NET_SHORT = Netting(
    "Calls and puts are netted apart, and a net long is ignored. The side with the higher share counts.", [(-1, 1)]
)


def _futures(readings: Readings) -> Measure:
    return Measure("value", "market_oi", "rupees", NET, readings.member_oi == "net_clients")


def _index_options(readings: Readings) -> Measure:
    return Measure("value", "market_oi", "rupees", _NET_SHORT, readings.member_oi == "net_clients", kinds=OPTIONS)


FAMILY = Family(
    _futures,
    "thresholds",
    _index_options,
    (*COMMON_READINGS, "five_percent_test"),
    circular_life_days=45,
    mainstays=("COPPER", "CRUDEOIL", "GOLD", "NATURALGAS", "SILVER"),
)
