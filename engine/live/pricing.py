"""Which price each series is valued at: a future at its own, and options at their underlying's."""

import datetime as dt

from slabwatch.engine.live.series import FUTURES, LiveSeries
from slabwatch.engine.positions.contracts import ContractTable, closed_on, latest
from slabwatch.schemas.tables import Mark


class Pricing:
    """For the live figure, or for the close if `closing`. `highest_counts` is true where any price can set amounts."""

    def __init__(self, contracts: ContractTable, date: dt.date, closing: bool, highest_counts: bool) -> None:
        self._contracts = contracts
        self._date = date
        self._closing = closing
        self._highest_counts = highest_counts

    def price(self, slot: LiveSeries, same_symbol: list[LiveSeries]) -> tuple[str | None, Mark | None]:
        """The contract that gives the price, and that price."""
        if slot.group == FUTURES:
            return self._of_future(slot)
        level = self._contracts.by_name.get(slot.symbol)
        mark = None if level is None else latest(level.row.prices, self._date)
        if mark is not None:
            return slot.symbol, mark
        for future in same_symbol:
            if future.group == FUTURES and future.expiry >= slot.expiry:
                name, mark = self._of_future(future)
                if mark is not None:
                    return name, mark
        return None, None

    def _of_future(self, slot: LiveSeries) -> tuple[str | None, Mark | None]:
        row = self._contracts.by_name[slot.name].row
        mark = latest(row.prices, self._date)
        if not self._closing:
            mark = mark or row.first_trade
        elif slot.holdings or slot.open_lots:
            # The first trade depends on the order of the day's messages, which a final must not.
            mark = mark or latest(row.highest_trades, self._date)
        elif self._highest_counts and not closed_on(mark, self._date):
            mark = None
        return None if mark is None else slot.name, mark
