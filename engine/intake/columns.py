"""Checks a table's rows with no JSON in between. Shared terms are checked once, in one of their messages."""

from slabwatch.engine.intake.fields import Rejection
from slabwatch.engine.intake.messages import Checked, CheckedStatement, CheckedTrade, read
from slabwatch.schemas.columns import Columns, PositionColumns, TradeColumns


class CheckedColumns:
    def __init__(self, columns: Columns) -> None:
        self._columns = columns
        self._patterns: dict[object, Checked] = columns.checked
        self._terms: list[object] = list(columns.terms)
        self._lots: list[object] = list(columns.lots)
        self._accounts = columns.accounts if isinstance(columns, PositionColumns) else []
        self._ids = columns.ids if isinstance(columns, TradeColumns) else []
        self._prices = columns.prices if isinstance(columns, TradeColumns) else []
        self._buyers = columns.buyers if isinstance(columns, TradeColumns) else []
        self._sellers = columns.sellers if isinstance(columns, TradeColumns) else []

    def read(self, at: int) -> Checked | Rejection:
        like = self._patterns.get(self._terms[at])
        try:
            if isinstance(like, CheckedTrade):
                trade = CheckedTrade(
                    like.day, like.exchange, like.contract, self._ids[at], self._buyers[at], self._sellers[at]
                )
                trade.set_figures(self._lots[at], self._prices[at], like.version, like.cancelled, like.participant)
                return trade
            if isinstance(like, CheckedStatement):
                account, lots = self._accounts[at], self._lots[at]
                return CheckedStatement(
                    like.day, like.exchange, like.contract, account, lots, like.moment, like.version
                )
        except Rejection:
            # It is worded below, as that of any other message.
            pass
        message = read(self._columns[at])
        if isinstance(message, Checked):
            self._patterns[self._terms[at]] = message
        return message
