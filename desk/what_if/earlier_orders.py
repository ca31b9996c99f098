"""What earlier orders of a file have left, for the next one to start from."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from msgspec.structs import replace

from slabwatch.desk.funding import Amounts
from slabwatch.desk.source.holdings import Holdings
from slabwatch.desk.what_if.scenario import Supposition
from slabwatch.margin.assessor import Lots, Sides
from slabwatch.margin.order import Order
from slabwatch.schemas.market import Series


@dataclass
class CommodityTraded:
    """Each client's orders by contract, its lots after them, its member's sides, and the series, listed or not."""

    orders: dict[str, Lots] = field(default_factory=dict)
    lots: dict[str, Lots] = field(default_factory=dict)
    sides: dict[str, Sides] = field(default_factory=dict)
    series: dict[str, Series] = field(default_factory=dict)


@dataclass(frozen=True)
class _TradedHoldings(Holdings):
    traded: CommodityTraded

    def lots(self, account: str) -> Lots:
        return self.traded.lots[account] if account in self.traded.lots else super().lots(account)

    def sides(self, member: str) -> Sides:
        long, short = self.traded.sides.get(member) or super().sides(member)
        return dict(long), dict(short)


class EarlierOrders:
    """`amounts` stand in place of the live ones, by commodity and entity."""

    def __init__(self) -> None:
        self._by_commodity: Mapping[str, CommodityTraded] = defaultdict(CommodityTraded)
        self.amounts: Amounts = {}

    def orders_in(self, commodity: str) -> Mapping[str, Lots]:
        return self._by_commodity.get(commodity, CommodityTraded()).orders

    def applied_to(self, holdings: Holdings) -> Holdings:
        summary = holdings.summary
        if (traded := self._by_commodity.get(summary.commodity)) is None:
            return holdings
        market = replace(summary.market, series=traded.series | summary.market.series)
        return _TradedHoldings(
            holdings.rules, replace(summary, market=market), holdings.contracts, holdings.rows, traded
        )

    def add(self, order: Order, account: str, member: str, given: Supposition, amounts: Amounts) -> None:
        traded, lots = self._by_commodity[order.assessor.terms.commodity], order.direction * given.lots
        orders = traded.orders.setdefault(account, {})
        orders[given.contract] = orders.get(given.contract, 0) + lots
        held = {**order.held, order.series: order.held.get(order.series, 0) + lots}
        traded.lots[account] = {name: count for name, count in held.items() if count}
        traded.sides[member] = dict(order.others[0]), dict(order.others[1])
        order.assessor.add_client(traded.sides[member], held, order.hedged)
        traded.series[order.series] = order.assessor.market.series[order.series]
        self.amounts.update(amounts)
