"""NCCL: quantity against market OI, valued at the commodity's highest price."""

from slabwatch.margin.families import COMMON_READINGS, Family
from slabwatch.margin.measure import Measure
from slabwatch.margin.netting import LARGER_SIDE, NET
from slabwatch.schemas.rulebook import Readings


def _futures(readings: Readings) -> Measure:
    netting = NET if readings.client_oi == "net" else LARGER_SIDE
    return Measure("quantity", "market_oi", "highest", netting, readings.member_oi == "net_clients")


FAMILY = Family(_futures, "seasonal_thresholds", readings=(*COMMON_READINGS, "client_oi"))
